"""A staged codebook goes out in every format, comes back, and decodes as the manual says."""

import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import beamlab
from support import blocks, octave, shared_server

CHANNEL = {"model": "umi", "panel": [2, 1], "frequencies": 3, "samples": 12_000}
DESIGN = {"kind": "design", "scheme": "staged", "rho": 0.01, "feedback_bits": 40, "rank": 2}


def measure(
    lab: beamlab.Lab, codebook: str, channel: Any = CHANNEL, **precoding: Any
) -> beamlab.Result:
    curve = {"channel": channel, "precoding": {"scheme": "codebook", "id": codebook, **precoding}}
    return lab.run({"kind": "rate", "snr_db": 10, "seed": 1, "curves": curve})


def save(path: Path, arrays: dict[str, Any]) -> None:
    np.savez(path, **arrays)


@pytest.fixture(scope="module")
def lab(tmp_path_factory: pytest.TempPathFactory) -> Iterator[beamlab.Lab]:
    with shared_server(tmp_path_factory.mktemp("server")) as url:
        yield beamlab.Lab(url)


@pytest.fixture(scope="module")
def designed(lab: beamlab.Lab) -> str:
    result = lab.run(DESIGN | {"channel": CHANNEL})
    assert len(result.to_dataframe()) == 1
    return str(result["codebooks"][0]["id"])


@pytest.fixture(scope="module")
def predictive(lab: beamlab.Lab) -> str:
    changes = {"channel": CHANNEL, "rho": 0, "predictive": True, "period_ms": 5}
    return str(lab.run(DESIGN | changes)["codebooks"][0]["id"])


@pytest.mark.parametrize("design", ["designed", "predictive"])
def test_every_export_comes_back_as_the_same_codebook(
    lab: beamlab.Lab, design: str, request: pytest.FixtureRequest, tmp_path: Path
) -> None:
    designed = request.getfixturevalue(design)
    expected = measure(lab, designed, feedback_bits=30)
    assert expected["spec"]["curves"][0]["channel"]["part"] == "test"
    copies = [lab.add_codebook(lab.codebook(designed))]
    for name in "export.npz", "export.mat":
        urllib.request.urlretrieve(f"{lab.url}/api/v1/codebooks/{designed}/{name}", tmp_path / name)
        copies.append(lab.add_codebook(tmp_path / name))
    assert set(copies) == {designed}
    assert measure(lab, copies[0], feedback_bits=30).array("rate") == expected.array("rate")


def test_the_manuals_decoder_gives_what_ours_does(
    lab: beamlab.Lab, designed: str, tmp_path: Path
) -> None:
    """A receiver whose modes are what a report stands for is served perfectly."""
    scope: dict[str, Any] = {}
    exec(blocks("docs/staged.md", "python", "Files")[0], scope)
    tables, rng = lab.tables(designed), np.random.default_rng(1)
    # With one layer of two short stages, the search covers every report.
    tables = {name: tables[name][:2] for name in ("a", "b", "layer")}
    tables |= {"a_bits": np.array([1, 2]), "b_bits": np.array([0, 1])}
    reports = np.stack(
        [rng.integers(2 ** tables[n], size=(64, 2)) for n in ("a_bits", "b_bits")], -1
    )
    precoders = np.array([scope["decode"](tables, report, np.zeros(2, int)) for report in reports])
    channels = lab.add_channels(precoders.conj().transpose(0, 1, 3, 2))
    save(tmp_path / "short.npz", tables)
    codebook = lab.add_codebook(tmp_path / "short.npz")
    result = measure(lab, codebook, {"set": channels}, survivors=16)
    assert result.array("sgcs_1").item() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("bits", [8, 24, 40])
def test_the_manuals_decoder_takes_a_shortened_report_of_two_layers(
    lab: beamlab.Lab, designed: str, bits: int
) -> None:
    scope: dict[str, Any] = {}
    exec(blocks("docs/staged.md", "python", "Files")[0], scope)
    precoding = {"scheme": "codebook", "id": designed, "feedback_bits": bits}
    job = {"kind": "rate", "snr_db": 10, "keep_samples": True, "stop": {"max_frames": 16}}
    kept = lab.run(job | {"curves": {"channel": CHANNEL, "precoding": precoding}}).samples()
    tables = lab.tables(designed)
    reports = zip(kept["stages"], kept["stage_layers"], strict=True)
    decoded = np.array([scope["decode"](tables, *report) for report in reports])
    assert np.sqrt(4 / 2) * decoded == pytest.approx(kept["precoders"], abs=1e-5)
    assert np.abs(np.sum(decoded[..., 0].conj() * decoded[..., 1], axis=-1)).max() < 1e-9


@pytest.mark.parametrize("bits", [12, 27, 40])
def test_the_manuals_decoder_follows_predictive_reports_through_losses(
    lab: beamlab.Lab, predictive: str, bits: int
) -> None:
    scope: dict[str, Any] = {}
    exec(blocks("docs/staged.md", "python", "Files")[0], scope)
    precoding = {"scheme": "codebook", "id": predictive, "feedback_bits": bits}
    curve = {"channel": CHANNEL, "precoding": precoding, "rho": {"loss": 0.3}}
    job = {"kind": "rate", "snr_db": 10, "keep_samples": True, "stop": {"max_frames": 480}}
    kept, tables = lab.run(job | {"seed": 1, "curves": curve}).samples(), lab.tables(predictive)
    names = "stages", "stage_layers", "starts", "lost", "precoders"
    for user in zip(*(kept[name] for name in names), strict=True):
        last = None
        for *report, lost, expected in zip(*user, strict=True):
            decoded = scope["decode"](tables, *report, last)
            assert np.sqrt(4 / 2) * decoded == pytest.approx(expected, abs=1e-4)
            last = last if lost else decoded
    # The first layer starts afresh, from itself, and from the second.
    assert set((kept["starts"][..., 0].ravel() - 1) // 4) == {-1, 0, 1}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"weights": lambda weights: weights[::-1]}, "ascending weights"),
        ({"weights": lambda weights: weights * np.nan}, "ascending weights"),
        ({"refines": lambda refines: 2 * refines}, "0 and 1"),
        ({"refines": lambda refines: refines[1:]}, "one entry for each stage"),
        ({"design_rho": lambda rho: rho + 0.1}, "a rho of 0"),
    ],
)
def test_a_damaged_predictive_table_is_refused_by_name(
    lab: beamlab.Lab, predictive: str, tmp_path: Path, change: Any, cause: str
) -> None:
    test_a_damaged_table_is_refused_by_name(lab, predictive, tmp_path, change, cause)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"a": lambda a: 2 * a}, "not a unit vector"),
        ({"b": lambda b: b * np.nan}, "NaN"),
        ({"b": lambda b: 0 * b}, "b is zero"),
        ({"a_bits": lambda _: np.ones(2000)}, "2000 stages; allowed: at most 1024 bits"),
        ({"a_bits": lambda bits: bits + 70}, "up to 8"),
        ({"layer": lambda layer: layer[::-1]}, "count up from 0"),
        ({"b": lambda b: b[1:]}, "stages x"),
    ],
)
def test_a_damaged_table_is_refused_by_name(
    lab: beamlab.Lab, designed: str, tmp_path: Path, change: Any, cause: str
) -> None:
    tables = lab.tables(designed)
    save(tmp_path / "bad.npz", tables | {name: edit(tables[name]) for name, edit in change.items()})
    with pytest.raises(beamlab.BeamlabError, match=cause):
        lab.add_codebook(tmp_path / "bad.npz")


@pytest.mark.parametrize(
    "precoding",
    [{"feedback_bits": 200}, {"criterion": "rate"}, {"design_rho": 0.1}, {"mapping": "annealed"}],
)
def test_what_a_staged_codebook_cannot_do_is_refused(
    lab: beamlab.Lab, designed: str, precoding: Any
) -> None:
    with pytest.raises(beamlab.BeamlabError, match=next(iter(precoding))):
        measure(lab, designed, **precoding)


@pytest.mark.octave
def test_octave_passes_a_staged_design_back(tmp_path: Path) -> None:
    code = """
        designed = beamlab_run(struct('kind', 'design', 'scheme', 'staged', 'antennas', 2, ...
                                      'rho', 0, 'feedback_bits', 9));
        spec = struct('kind', 'rate', 'seed', 1, 'snr_db', 10);
        spec.curves = struct('antennas', 2, 'precoding', struct('scheme', 'staged', 'feedback_bits', 9));
        trained = beamlab_run(spec);
        spec.curves.precoding = struct('scheme', 'codebook', 'id', designed.codebooks{1});
        stored = beamlab_run(spec);
        disp(stored.rate == trained.rate);
    """
    assert octave(code, tmp_path).split()[-1] == "1"
