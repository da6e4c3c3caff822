"""The manual's examples and walk-throughs work as they are printed."""

import csv
import re
import sys
from pathlib import Path

import pytest

import beamlab
from support import ROOT, blocks, octave, output

CLIENTS, WALKS = "docs/clients.md", "docs/walkthroughs.md"


def python(code: list[str], folder: Path) -> str:
    return output([sys.executable, "-W", "error::UserWarning", "-c", "\n".join(code)], folder)


def shell(code: list[str], folder: Path) -> str:
    return output(["bash", "-euo", "pipefail", "-c", "\n".join(code)], folder)


def assert_prints(printed: str, result: beamlab.Result) -> None:
    assert re.findall(r"\d\.\d\de-\d\d", printed) == [f"{x:.2e}" for x in result.array("ber").flat]


def test_python(result: beamlab.Result, tmp_path: Path) -> None:
    printed = python(blocks(CLIENTS, "python"), tmp_path)
    assert_prints(printed, result)
    assert "seed 3" in (tmp_path / "seeds.svg").read_text(encoding="utf-8")


@pytest.mark.octave
def test_octave(result: beamlab.Result, tmp_path: Path) -> None:
    printed = octave("\n".join(["randn('state', 1);", *blocks(CLIENTS, "matlab")]), tmp_path)
    assert_prints(printed, result)
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    # Between any one beam (4.06) and the bound log2(1 + 10 E[largest eigenvalue]) = 5.97.
    assert 4.5 < float(printed.split()[-2]) < 5.97


@pytest.mark.parametrize("code", blocks("README.md", "python"), ids=lambda _: "README")
def test_the_readmes_python(code: str, tmp_path: Path) -> None:
    python([code], tmp_path)


@pytest.mark.shell
def test_a_papers_figure(tmp_path: Path) -> None:
    shell(blocks(WALKS, "sh", "A paper's figure in five minutes"), tmp_path)
    bpsk = beamlab.Result.load(tmp_path / "fig3.json").to_dataframe()
    at_10_db = bpsk[bpsk["snr_db"] == 10].set_index("label")["ber"]
    assert at_10_db["COVQ, rho = 0.04"] < at_10_db["open loop"] / 3
    qpsk = csv.DictReader((tmp_path / "mine.csv").read_text().splitlines())
    assert float(next(qpsk)["ber"]) > 1.2 * bpsk["ber"][0]
    assert (tmp_path / "two-curves.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.shell
def test_my_codebook_against_the_standards(tmp_path: Path) -> None:
    printed = shell(blocks(WALKS, "sh", "My codebook against the standard's"), tmp_path)
    result = beamlab.Result.load(tmp_path / "compared.json")
    assert result.warnings == []
    assert f"{abs(result['curves'][2]['at_target'][0]['gain_db']):.2f}" in printed


def test_a_codebook_for_my_channels(tmp_path: Path) -> None:
    code = blocks(WALKS, "python", "A codebook for my channels, from a notebook")
    peak = "s = lab.channel_set(mine); print(s['angles_deg'][np.argmax(s['angle_power_db'])])"
    printed = python([*code, "result.save('result.json')", peak], tmp_path)
    assert float(printed.split()[-1]) == pytest.approx(20, abs=1)
    result = beamlab.Result.load(tmp_path / "result.json")
    assert (result.array("rate_low")[1] > result.array("rate_high")[0]).all()
    with beamlab.Lab() as lab:
        saved = lab.codebook(lab.add_codebook(tmp_path / "mine.json"))
    assert (saved["count"], saved["trained_on"][0]["part"]) == (16, "train")


def test_etype2_and_my_own_compressor(tmp_path: Path) -> None:
    first = blocks(WALKS, "python", "eType II on my channels, in five lines of Python")
    second = blocks(WALKS, "python", "My own compressor against the standard")
    printed = python([*first, *second, "result.save('result.json')"], tmp_path)
    assert len(first[1].splitlines()) == 5
    assert re.match(r"\[\[0\.8[78]\d*\]\] \(4000, 13, 32, 1\)", printed)
    result = beamlab.Result.load(tmp_path / "result.json")
    assert result.array("frames").tolist() == [[800, 200]] * 2
    assert (result.array("rate_high")[0] < result.array("rate_low")[1]).all()
    assert result.array("sgcs_1")[0, 0] > 0.3


def test_the_citation_is_of_this_version() -> None:
    assert f"\nversion: {beamlab.__version__}\n" in (ROOT / "CITATION.cff").read_text()
