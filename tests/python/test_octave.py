"""`beamlab_run.m` hands specs and arrays over whole, and reports what goes wrong."""

import json
from pathlib import Path

import numpy as np
import pytest

from support import octave

pytestmark = pytest.mark.octave

SPEC = "spec = struct('kind', 'ber', 'seed', 1, 'snr_db', 0, 'curves', struct('antennas', 2));\n"


def test_a_spec_arrives_exactly(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    scratch = tmp_path / "it's $HOME"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    code = r"""
        spec.seed = uint64(2)^53 - 1;
        spec.snr_db = [pi; 1e-20];
        spec.name = 'é "50%" \ `x`';
        spec.curves.channel.correlation = [1, 0.3 + 0.4i; 0.3 - 0.4i, 1];
        spec.curves.precoding.scheme = 'grassmannian';
        spec.curves.rho = single(0.04);
        spec.curves.each = containers.Map({'precoding.feedback_bits'}, {[1 2]});
        result = beamlab_run(spec, '-o', 'it''s; $x.json', '--workers', 1);
        assert(size(result.precoders{2, 1}), [2, 1, 4]);
    """
    octave(SPEC + code, tmp_path)
    spec = json.loads((tmp_path / "it's; $x.json").read_bytes())["spec"]
    assert (spec["seed"], spec["snr_db"]) == (2**53 - 1, [np.pi, 1e-20])
    assert spec["name"] == 'é "50%" \\ `x`'
    assert spec["curves"][1]["rho"] == 0.04
    assert spec["curves"][1]["channel"]["correlation"][0][1] == [0.3, 0.4]
    assert not any(scratch.iterdir())


def test_a_seed_arrives_exactly(tmp_path: Path) -> None:
    code = """
        [~, flagged] = beamlab_run(spec, '--seed', 20261220);
        spec.seed = 20261220;
        [~, direct] = beamlab_run(spec);
        fprintf('%d ', flagged.spec.seed, direct.spec.seed);
    """
    assert octave(SPEC + code, tmp_path).split() == ["20261220"] * 2


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ("[1e6, -1234567890, 2^53, 2^63]", f"1000000,-1234567890,{2**53},{2**63}"),
        ("[0.1 + 0.2, 1234567.5, 1e-20, 1e300]", "0.30000000000000004,1234567.5,1e-20,1e+300"),
        ("single([0.04, 20261220])", "0.04,20261220"),
        ("intmax('uint64')", str(2**64 - 1)),
        ("intmin('int64')", str(-(2**63))),
        ("{'red', '', 20261220}", "red,,20261220"),
    ],
)
def test_a_flags_numbers_arrive_exactly(tmp_path: Path, numbers: str, text: str) -> None:
    code = f"try, beamlab_run(spec, '--seed', {numbers}); catch fault, disp(fault.message); end"
    echo = tmp_path / "echo"
    echo.write_text('#!/bin/sh\necho "$@" >&2; exit 1')
    echo.chmod(0o755)
    printed = octave(f"{SPEC}setenv('BEAMLAB_BIN', '{echo}'); {code}", tmp_path)
    assert f" --seed {text} " in printed


def test_the_rate_is_that_of_the_users_own_formula(tmp_path: Path) -> None:
    code = """
        randn('state', 1);
        H = complex(randn(2, 4, 200), randn(2, 4, 200));
        H = H / sqrt(mean(abs(H(:)) .^ 2));
        W = complex(randn(4, 2, 8), randn(4, 2, 8));
        for s = 1:200
            for k = 1:8
                G = H(:, :, s) * W(:, :, k) / norm(W(:, :, k), 'fro');
                rates(s, k) = log2(real(det(eye(2) + 10 * (G' * G))));
            end
        end
        spec = struct('kind', 'rate', 'snr_db', 10, 'stop', struct('rel_error', 0));
        spec.curves.channel.set = H;
        spec.curves.precoding = struct('scheme', 'codebook', 'id', W);
        result = beamlab_run(spec);
        fprintf('%.9f ', result.rate, mean(max(rates, [], 2)));
    """
    measured, expected = map(float, octave(code, tmp_path).split())
    assert measured == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("spec.curves.antennas = 400;", "beamlab:failed curves.antennas is 400"),
        ("spec.curves.channel.rice_k = Inf;", "beamlab:input curves.channel.rice_k"),
        ("spec.snr_db = [0, NaN];", "beamlab:input snr_db"),
        ("spec.snr_db = 3 + 4i;", "beamlab:input snr_db is complex"),
        ("spec.curves.precoding.id = struct('W', 1);", "beamlab:input curves.precoding.id is a"),
        ("spec = 'quickstrat';", "quickstart"),
        ("spec = 'missing.json';", "beamlab:failed cannot read missing.json"),
        ("setenv('BEAMLAB_BIN', 'no such program');", "beamlab:missing"),
    ],
)
def test_an_error_names_its_cause(tmp_path: Path, change: str, words: str) -> None:
    code = "try, beamlab_run(spec); catch fault, disp([fault.identifier ' ' fault.message]); end"
    assert words in octave(SPEC + change + code, tmp_path)


SEEN = """
    spec.curves = struct('antennas', 2, 'precoding', struct('scheme', 'covq', 'feedback_bits', 1));
    spec.curves.channel = struct('model', 'cdl-a', 'samples', 200, 'part', 'all');
"""


def test_a_warning_becomes_octaves_own(tmp_path: Path) -> None:
    code = "beamlab_run(spec); [text, id] = lastwarn(); disp([id ' ' text])"
    printed = octave(SPEC + SEEN + code, tmp_path)
    assert "beamlab:warning" in printed and "flatters the result" in printed


def test_it_works_in_tcsh(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    scratch = tmp_path / "it's $HOME!x"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    # Octave's own system() always uses sh, where MATLAB's uses the user's shell.
    (tmp_path / "system.m").write_text("""
        function [status, text] = system(command)
            setenv('COMMAND', command);
            disp('through tcsh');
            [status, text] = builtin('system', 'tcsh -f -c "$COMMAND"');
        end
    """)
    code = """
        beamlab_run(spec, '-o', 'é!x.json');
        disp(lastwarn());
        try, beamlab_run('missing.json'); catch fault, disp(fault.message); end
    """
    printed = octave(SPEC + SEEN + code, tmp_path)
    for words in "through tcsh", "flatters the result", "cannot read missing.json":
        assert words in printed
    assert json.loads((tmp_path / "é!x.json").read_bytes())["spec"]["seed"] == 1


def test_an_error_has_no_escape_codes(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("CLICOLOR_FORCE", "1")
    code = "try, beamlab_run(spec, '--nonsense'); catch fault, disp(fault.message); end"
    printed = octave(SPEC + code, tmp_path)
    assert printed.startswith("unexpected argument '--nonsense'") and "\x1b" not in printed
