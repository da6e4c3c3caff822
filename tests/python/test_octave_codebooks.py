"""A codebook that goes back into `beamlab_run.m` keeps its index rule and where it was trained."""

from pathlib import Path

import pytest

from support import octave

pytestmark = pytest.mark.octave

START = """
    randn('state', 1);
    H = complex(randn(2, 4, 1000), randn(2, 4, 1000));
    design = struct('kind', 'design', 'criterion', 'rate', 'rank', 1, 'feedback_bits', 2, ...
                    'rho', 0.1, 'snr_db', 10, 'starts', 1, 'channel', struct('set', H));
    spec = struct('kind', 'rate', 'seed', 1, 'snr_db', 10, 'stop', struct('rel_error', 0));
    spec.curves = struct('rho', 0.1, 'channel', struct('set', H));
    trained = struct('scheme', 'covq', 'rank', 1, 'feedback_bits', 2, 'starts', 1);
    stored = @(id) struct('scheme', 'codebook', 'id', id);
    function [rate, part] = measure(spec, precoding)
        spec.curves.precoding = precoding;
        [result, details] = beamlab_run(spec);
        [rate, part] = deal(result.rate, details.spec.curves.channel.part);
    end
"""


def test_precoders_that_are_passed_back_are_the_trained_curve(tmp_path: Path) -> None:
    code = """
        designed = beamlab_run(design);
        W = designed.precoders{1};
        lastwarn('');
        [rate, part] = measure(spec, stored(W));
        assert({part, lastwarn()}, {'test', ''});
        assert(rate, measure(spec, trained), -1e-6);

        [~, part] = measure(spec, stored(struct('precoders', W)));
        assert(part, 'all');
        spec.curves.channel.part = 'test';
        assert(abs(measure(spec, stored(struct('precoders', W))) - rate) > 1e-4);

        spec.curves.channel.part = 'all';
        lastwarn('');
        measure(spec, stored(W));
        [text, id] = lastwarn();
        disp([id ' ' text]);
    """
    printed = octave(START + code, tmp_path)
    assert "beamlab:warning" in printed and "train" in printed


def test_a_saved_codebook_serves_in_another_session(tmp_path: Path) -> None:
    first = """
        designed = beamlab_run(design);
        codebook = designed.codebooks{1};
        assert(codebook.precoders, designed.precoders{1});
        assert(jsondecode(codebook.encoder).rho, 0.1);
        assert(jsondecode(codebook.trained_on).samples, 1000);
        expected = measure(spec, trained);
        save('kept.mat', 'codebook', 'expected', '-v7');
    """
    second = """
        load('kept.mat');
        [rate, part] = measure(spec, stored(codebook));
        assert(part, 'test');
        assert(rate, expected, -1e-6);

        design.antennas = 4;
        design.channel = struct('receive_antennas', 2);
        design.training_samples = 20000;
        design.start_from = codebook;
        refined = beamlab_run(design);
        [~, part] = measure(spec, stored(refined.precoders{1}));
        assert(part, 'test');
    """
    octave(START + first, tmp_path)
    octave(START + second, tmp_path)


def test_a_rule_of_lists_and_a_past_of_odd_text_survive(tmp_path: Path) -> None:
    code = r"""
        design = struct('kind', 'design', 'antennas', 2, 'feedback_bits', 1, 'snr_db', pi, ...
                        'starts', 1, 'training_samples', 20000);
        design.rho.per_bit = {0.1};
        design.channel.correlation = [1, 0.3 + 0.4i; 0.3 - 0.4i, 1];
        spec = struct('kind', 'ber', 'seed', 1, 'snr_db', pi);
        spec.curves = struct('antennas', 2, 'rho', design.rho, 'channel', design.channel);
        spec.curves.precoding = struct('scheme', 'covq', 'feedback_bits', 1, 'starts', 1, ...
                                       'training_samples', 20000);
        expected = beamlab_run(spec);
        spec.curves.precoding = struct('scheme', 'codebook', 'id', expected.precoders{1});
        lastwarn('');
        assert(beamlab_run(spec).bit_errors, expected.bit_errors);
        assert(lastwarn(), '');

        name = 'é "encoder": {[ \';
        design.start_from = expected.codebooks{1};
        design.start_from.trained_on = ['[{"set": "h0123456789abcdef0123", "name": ' ...
                                        jsonencode(name) ', "samples": 9, "part": "all"}]'];
        past = jsondecode(beamlab_run(design).codebooks{1}.trained_on);
        assert(any(cellfun(@(one) isfield(one, 'name') && strcmp(one.name, name), past)));
    """
    octave(code, tmp_path)


@pytest.mark.parametrize(
    ("precoders", "given"),
    [
        ("complex(randn(8, 4), randn(8, 4))", "W"),
        ("complex(randn(8, 3), randn(8, 3))", "W"),
        ("complex(randn(6, 4), randn(6, 4))", "struct('precoders', W)"),
        ("randn(8, 2)", "W"),
        ("randn(8, 4, 2)", "W"),
        ("complex(randn(4, 8), randn(4, 8))", "W.', '--codebook-axes', 'kn'"),
        ("complex(randn(4, 8), randn(4, 8))", "W.', '--rows', 4"),
    ],
)
def test_a_codebook_is_read_as_it_lies(tmp_path: Path, precoders: str, given: str) -> None:
    code = f"""
        randn('state', 1);
        W = {precoders};
        given = {{{given}}};
        if ismatrix(W), W = permute(W, [1, 3, 2]); end
        H = complex(randn(4, rows(W), 200), randn(4, rows(W), 200));
        H = H / sqrt(mean(abs(H(:)) .^ 2));
        for s = 1:200
            for k = 1:size(W, 3)
                G = H(:, :, s) * W(:, :, k) / norm(W(:, :, k), 'fro');
                rates(s, k) = log2(real(det(eye(columns(G)) + 10 * (G' * G))));
            end
        end
        spec = struct('kind', 'rate', 'snr_db', 10, 'stop', struct('rel_error', 0));
        spec.curves.channel.set = H;
        spec.curves.precoding = struct('scheme', 'codebook', 'id', given{{1}});
        lastwarn('');
        assert(beamlab_run(spec, given{{2:end}}).rate, mean(max(rates, [], 2)), -1e-5);
        assert(lastwarn(), '');
    """
    octave(code, tmp_path)
