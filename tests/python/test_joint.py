"""A joint codebook goes out and comes back, keeps to its link, and decodes as the manual says."""

# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs

import urllib.request

import numpy as np
import pytest
import scipy.stats

import beamlab
from support import blocks, octave, shared_server

CHANNEL = {"model": "umi", "panel": [2, 1], "frequencies": 3, "samples": 6000}
LINK = {"resource_elements": 15, "element_snr_db": 6, "fading": "rayleigh", "branches": 2}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with shared_server(tmp_path_factory.mktemp("server")) as url:
        yield beamlab.Lab(url)


@pytest.fixture(scope="module")
def designed(lab):
    design = {"kind": "design", "scheme": "joint", "rank": 2, "rho": LINK, "channel": CHANNEL}
    result = lab.run(design)
    assert len(result.to_dataframe()) == 1
    return result["codebooks"][0]["id"]


def keep(lab, codebook, frames, **link):
    precoding = {"scheme": "codebook", "id": codebook}
    curve = {"channel": CHANNEL, "rho": LINK | link, "reports": 1, "precoding": precoding}
    stop = {"rel_error": 0, "max_frames": frames}
    job = {"kind": "rate", "seed": 1, "snr_db": 10, "keep_samples": True, "stop": stop}
    return lab.run(job | {"curves": curve}).samples()


def test_every_export_comes_back_as_the_same_codebook(lab, designed, tmp_path):
    copies = [lab.add_codebook(lab.codebook(designed)), lab.add_codebook(lab.tables(designed))]
    for name in "export.npz", "export.mat":
        urllib.request.urlretrieve(f"{lab.url}/api/v1/codebooks/{designed}/{name}", tmp_path / name)
        copies.append(lab.add_codebook(tmp_path / name))
    assert set(copies) == {designed}
    renamed = lab.add_codebook(tmp_path / "export.mat", name="copy")
    assert renamed != designed
    assert (keep(lab, renamed, 16)["precoders"] == keep(lab, designed, 16)["precoders"]).all()


@pytest.mark.parametrize(
    "link",
    [{}, {"modulation": "64qam"}, {"resource_elements": 4}, {"resource_elements": 200}],
    ids=str,
)
def test_the_manuals_decoder_gives_what_ours_does(lab, designed, link):
    scope = {}
    exec(blocks("docs/uplink.md", "python", "Files")[0], scope)
    kept, tables = keep(lab, designed, 64, **link), lab.tables(designed)
    reports = [{name: array[at] for name, array in kept.items()} for at in range(64)]
    decoded = np.array([scope["decode"](tables, report) for report in reports])
    assert np.sqrt(4 / 2) * decoded == pytest.approx(kept["precoders"], abs=2e-3)


@pytest.mark.parametrize(("modulation", "levels"), [("auto", 0), ("64qam", 8), ("256qam", 16)])
def test_every_report_keeps_to_its_power_and_constellation(lab, designed, modulation, levels):
    symbols = keep(lab, designed, 1000, modulation=modulation)["symbols"].astype(complex)
    assert symbols.shape == (1000, 15)
    assert np.mean(abs(symbols) ** 2, axis=1).max() <= 1 + 1e-6
    if levels:
        steps = symbols.view(float) * np.sqrt(2 * (levels**2 - 1) / 3)
        assert set(np.round(steps, 4).ravel()) <= set(range(1 - levels, levels, 2))


def test_the_link_adds_the_noise_that_it_says(lab, designed):
    kept = keep(lab, designed, 1000)
    gains = 10 ** (-6 / 10) / kept["noise"]
    assert scipy.stats.kstest(gains, scipy.stats.gamma(2, scale=1 / 2).cdf).pvalue > 1e-3
    noise = (kept["received"] - kept["symbols"]) / np.sqrt(kept["noise"] / 2)[:, None]
    assert scipy.stats.kstest(noise.astype(complex).view(float).ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "edit", "cause"),
    [
        ("ports", lambda ports: 2 * ports, "not orthonormal"),
        ("variance", lambda variance: -variance, "variance outside"),
        ("mean", lambda mean: mean * np.nan, "NaN"),
        ("mean", lambda mean: mean[:, 1:], "to fit ports and band"),
        ("share", lambda share: 0 * share, "share outside"),
        ("signatures", lambda signatures: 2 * signatures, "unit signatures"),
    ],
)
def test_a_damaged_table_is_refused_by_name(lab, designed, tmp_path, name, edit, cause):
    tables = lab.tables(designed)
    np.savez(tmp_path / "bad.npz", **(tables | {name: edit(tables[name])}))
    with pytest.raises(beamlab.BeamlabError, match=cause):
        lab.add_codebook(tmp_path / "bad.npz")


@pytest.mark.octave
def test_octave_passes_a_joint_design_back(tmp_path):
    code = """
        link = struct('resource_elements', 6, 'element_snr_db', 5);
        designed = beamlab_run(struct('kind', 'design', 'scheme', 'joint', 'antennas', 2, ...
                                      'rho', link, 'training_samples', 2000));
        spec = struct('kind', 'rate', 'seed', 1, 'snr_db', 10);
        own = struct('scheme', 'joint', 'training_samples', 2000);
        spec.curves = struct('antennas', 2, 'rho', link, 'precoding', own);
        trained = beamlab_run(spec);
        spec.curves.precoding = struct('scheme', 'codebook', 'id', designed.codebooks{1});
        stored = beamlab_run(spec);
        disp(stored.rate == trained.rate);
    """
    assert octave(code, tmp_path).split()[-1] == "1"
