"""Figures and result files, as pdflatex, Poppler, SciPy and NumPy read them."""

import json
import re
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.io

import harness

Json = dict[str, Any]

# A document that fails if the picture is wider than IEEEtran's column.
PAPER = r"""\documentclass{article}\usepackage{pgfplots}\begin{document}
\sbox0{\input{figure.tex}}\ifdim\wd0>252pt\errmessage{too wide: \the\wd0}\fi\usebox0
\end{document}"""

LABELS = [
    r"$\rho \leq 10^{-3}$, $N_t$, $x_a^b_c$",
    "a ≤ b, é ł ≠ Ω ° 中 😀",
    r"] \input{x} & 100% #_^~ $5 <|> $\def$",
    "[a long label] " * 12,
]

MATHS = [
    r"$\hat{\mathbf{W}}_k^\mathsf{H} \bm{\theta}_{\bm{x}} \mathbf{\Sigma} \in \mathbb{C}^{N_t}$",
    r"$\mathcal{CN}(\bar{x}, \tilde{\sigma}^2) \dot{\vec{v}}_1^2 \ddot{a} \check{b}_\mathbb{R}$",
    r"$\sqrt{\frac{a+b}{\left\| h \right\|^2}} \overline{\mathrm{SNR}} \vec{AB} \text{a\_b}$",
    r"$\langle \lfloor \lceil \Re \Im \top \forall \cdots \odot \mid \rceil \rfloor \rangle$",
    r"$\sqrt{\hat{" + "x+" * 40 + "y}}$",
]

BER: Json = {
    "kind": "ber",
    "seed": 1,
    "snr_db": [0, 10, 20, 60],
    "target_ber": [0.01, 0.001],
    "stop": {"max_frames": 300},
    "curves": [{"label": label, "antennas": at + 1} for at, label in enumerate(LABELS)],
}
SWEEP: Json = {
    "kind": "rate",
    "seed": 1,
    "snr_db": 10,
    "outage_rate": 3,
    "sweep": {"field": "rho", "values": [0, 0.001, 0.01, 0.1]},
    "stop": {"max_frames": 2000},
    "curves": [{"antennas": 4}, {"antennas": 4, "precoding": {"scheme": "lte"}}],
}
DESIGN: Json = {"kind": "design", "antennas": 3, "feedback_bits": 2, "rho": [0, 0.1], "snr_db": 5}


def command(folder: Path, *words: str) -> str:
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def run(folder: Path, spec: Json, *flags: str) -> Json:
    (folder / "spec.json").write_text(json.dumps(spec))
    command(folder, harness.beamlab(), "run", "spec.json", "-o", "result.json", *flags)
    result: Json = json.loads((folder / "result.json").read_text())
    return result


def arrays(folder: Path) -> list[Any]:
    return [np.load(folder / "a.npz"), scipy.io.loadmat(folder / "a.mat", simplify_cells=True)]


def assert_outline_fonts(folder: Path, pdf: str) -> None:
    fonts = command(folder, "pdffonts", pdf).splitlines()[2:]
    assert fonts and all("Type 3" not in font and font.split()[-5] == "yes" for font in fonts)


@pytest.mark.parametrize(
    ("spec", "flags"),
    [
        (BER, []),
        (BER, ["--xlim", "9.999,10.001", "--yscale", "linear", "--ylabel", "a, b] = c"]),
        (BER, ["--hide", "0,1,2,3"]),
        (BER, ["--ylim", "0.00102,0.00104"]),
        (BER, ["--ylim", "0.0230001,0.0230002", "--xlim", "9.99,10.01", "--xscale", "log"]),
        (SWEEP, ["--xlim", "0.009999,0.010001", "--ylim", "3.30001,3.30002"]),
        (BER | {"snr_db": 10}, ["--colours", "red,#123abc", "--markers", "none,x"]),
        (SWEEP | {"sweep": None}, []),
        (SWEEP, []),
        (SWEEP, ["--y", "outage", "--legend", "below", "--target", "0.1"]),
        (DESIGN, []),
    ],
)
def test_tex_compiles_within_a_column(tmp_path: Path, spec: Json, flags: list[str]) -> None:
    run(tmp_path, spec, "-o", "figure.tex", *flags)
    (tmp_path / "paper.tex").write_text(PAPER)
    command(tmp_path, "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
    assert "Missing character" not in (tmp_path / "paper.log").read_text(errors="replace")
    assert_outline_fonts(tmp_path, "paper.pdf")


@pytest.mark.parametrize("packages", ["pgfplots", "pgfplots,amsmath,amssymb,bm"])
def test_maths_is_set_with_or_without_packages(tmp_path: Path, packages: str) -> None:
    spec = BER | {"curves": [{"label": label, "antennas": 1} for label in MATHS]}
    run(tmp_path, spec, "-o", "figure.tex", "-o", "a.pdf")
    (tmp_path / "paper.tex").write_text(PAPER.replace("pgfplots", packages).replace("252pt", "5in"))
    command(tmp_path, "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
    assert_outline_fonts(tmp_path, "paper.pdf")
    assert all(font in command(tmp_path, "pdffonts", "paper.pdf") for font in ("MSBM", "CMMIB"))
    text = command(tmp_path, "pdftotext", "a.pdf", "-")
    assert "\N{DOUBLE-STRUCK CAPITAL C}" in text and not set(text) & set("\\$\ufffd")


@pytest.mark.parametrize("extension", ["pdf", "png"])
@pytest.mark.parametrize(("width", "points"), [("column", 252), ("page", 516)])
def test_a_file_fills_its_width_in_tex(
    tmp_path: Path, extension: str, width: str, points: int
) -> None:
    run(tmp_path, SWEEP, "-o", f"a.{extension}", "--width", width)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{graphicx}\begin{document}"
        rf"\sbox0{{\includegraphics{{a.{extension}}}}}\typeout{{wide \the\wd0}}x\end{{document}}"
    )
    log = command(tmp_path, "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
    assert points - 0.2 < float(re.findall(r"wide ([\d.]+)pt", log)[0]) <= points


def test_the_pdf_has_searchable_text(tmp_path: Path) -> None:
    result = run(tmp_path, BER, "-o", "a.pdf", "-o", "a.svg")
    assert_outline_fonts(tmp_path, "a.pdf")
    text = command(tmp_path, "pdftotext", "a.pdf", "-")
    assert all(words in text for words in ("Bit error rate", "SNR (dB)", "a ≤ b, é ł ≠ Ω"))
    svg = ET.parse(tmp_path / "a.svg").getroot()
    assert LABELS[1] in svg.itertext()
    assert json.loads(svg.findtext("{*}desc", "").split("spec: ")[1]) == result["spec"]


@pytest.mark.parametrize("spec", [BER, SWEEP])
def test_arrays_hold_what_the_json_does(tmp_path: Path, spec: Json) -> None:
    result = run(tmp_path, spec, "-o", "a.npz", "-o", "a.mat")
    curves = result["curves"]

    def assert_same(found: Any, expected: Any) -> None:
        assert np.array_equal(found, np.array(expected, float), equal_nan=True)

    for file in arrays(tmp_path):
        assert list(file["labels"]) == [curve["label"] for curve in curves]
        for name, value in curves[0]["points"][0].items():
            if isinstance(value, int | float):
                assert_same(file[name], [[p[name] for p in curve["points"]] for curve in curves])
        assert file["stop"][1][2] == curves[1]["points"][2]["stop"]
        assert_same(file["closed_form"][0], curves[0]["closed_form"])
        assert_same(file["bits_per_slot"], [curve["bits_per_slot"] for curve in curves])
        assert json.loads(str(file["spec"])) == result["spec"]
        assert str(file["version"]) == result["version"]
        assert all(note in np.atleast_1d(file["notes"]) for note in result["notes"])
        if spec is BER:
            assert_same(file["targets"], BER["target_ber"])
            for name in ("snr_db", "gain_db"):
                found = [[at[name] for at in curve["at_target"]] for curve in curves]
                assert_same(file[f"target_{name}"], found)
        else:
            assert_same(file["closed_form_outage"][0], curves[0]["closed_form_outage"])


def test_a_design_s_precoders_are_read_back(tmp_path: Path) -> None:
    result = run(tmp_path, DESIGN, "-o", "a.npz", "-o", "a.mat", "--codebooks", ".")
    npz, matlab = arrays(tmp_path)
    for name in ("eigenvalues", "objective", "rho"):
        expected = [codebook[name] for codebook in result["codebooks"]]
        assert np.array_equal(npz[name], expected) and np.array_equal(matlab[name], expected)
    precoders = np.array(result["codebooks"][1]["precoders"]) @ [1, 1j]
    assert np.array_equal(npz["precoders_2"], precoders)
    assert np.array_equal(matlab["precoders_2"], precoders.transpose(1, 2, 0))

    def rate(name: str, *flags: str) -> float:
        curve = {"antennas": 3, "precoding": {"scheme": "codebook", "id": name}}
        spec = {"kind": "rate", "seed": 1, "snr_db": 5, "curves": [curve]}
        found = run(tmp_path, spec, "--codebooks", ".", *flags)
        return float(found["curves"][0]["points"][0]["rate"])

    assert rate("a.npz", "--variable", "precoders_2") == rate("a.mat", "--variable", "precoders_2")


def test_a_channel_set_is_found_beside_its_spec(tmp_path: Path) -> None:
    random = np.random.default_rng(1)
    channels = random.normal(size=(4, 500, 2)) + 1j * random.normal(size=(4, 500, 2))
    (tmp_path / "study").mkdir()
    np.save(tmp_path / "study/h.npy", channels)
    curve = {"antennas": 4, "channel": {"set": "h.npy"}}
    spec = {"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0}, "curves": [curve]}
    (tmp_path / "study/spec.json").write_text(json.dumps(spec))
    flags = ("--axes", "tsr", "--normalise", "sample")
    result = json.loads(command(tmp_path, harness.beamlab(), "run", "study/spec.json", *flags))

    h = channels.transpose(1, 2, 0)
    h = h / np.sqrt(np.mean(abs(h) ** 2, axis=(1, 2), keepdims=True))
    rates = np.log2(np.linalg.det(np.eye(2) + 10 / 4 * h @ h.conj().transpose(0, 2, 1)).real)
    assert result["curves"][0]["points"][0]["rate"] == pytest.approx(rates.mean(), rel=1e-4)
