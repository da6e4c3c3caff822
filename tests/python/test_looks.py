"""Colours, markers and bars in Matplotlib, and what a figure says of its options and its text."""

import copy
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure as Canvas

import beamlab
from support import SMALL


def draw(result: beamlab.Result, **options: Any) -> Any:
    return result.plot(Canvas().subplots(), **{"theory": False, **options})


@pytest.fixture(scope="module")
def one_snr(lab: beamlab.Lab) -> beamlab.Result:
    return lab.run({**SMALL, "snr_db": 5})


@pytest.mark.parametrize(
    ("options", "colours"),
    [
        ({}, ["C0", "C1"]),
        ({"color": "red"}, ["red", "red"]),
        ({"color": (0, 0.5, 1)}, [(0, 0.5, 1)] * 2),
        ({"color": ["k", "tab:green"]}, ["k", "tab:green"]),
        ({"color": np.eye(3)}, ["red", "lime"]),
        ({"colours": [None, "#123456"]}, ["#0072b2", "#123456"]),
        ({"colours": ["black", "grey"], "hide": [0]}, ["#808080"]),
    ],
)
def test_colours(result: beamlab.Result, options: dict[str, Any], colours: list[Any]) -> None:
    ax, expected = draw(result, **options), list(map(to_hex, colours))
    assert [to_hex(line.get_color()) for line in ax.lines] == expected
    assert [to_hex(intervals.get_color()[0]) for intervals in ax.collections] == expected


@pytest.mark.parametrize(
    ("options", "markers"),
    [
        ({}, ["o", "s"]),
        ({"marker": "*"}, ["*", "*"]),
        ({"marker": ["p", ""]}, ["p", ""]),
        ({"markers": ["none", "triangle_left"]}, ["none", "<"]),
    ],
)
def test_markers(result: beamlab.Result, options: dict[str, Any], markers: list[str]) -> None:
    assert [line.get_marker() for line in draw(result, **options).lines] == markers


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"colr": "red"}, "colr is not an option of a figure; did you mean color. Allowed: .*ylim"),
        ({"output": "a.pdf"}, "output is not an option"),
        ({"color": "grb"}, "color is 'grb'"),
        ({"color": []}, "color is"),
        ({"color": 7}, "color is 7"),
        ({"marker": "blob"}, "marker is 'blob'"),
        ({"colours": "mauve"}, "^colours is .*allowed: .*blue"),
    ],
)
def test_a_refusal_is_in_pythons_terms(
    result: beamlab.Result, monkeypatch: pytest.MonkeyPatch, options: dict[str, Any], words: str
) -> None:
    monkeypatch.setenv("CLICOLOR_FORCE", "1")
    with pytest.raises(beamlab.InputError, match=words) as caught:
        draw(result, **options)
    assert [caught.value.field] == list(options)
    assert "--" not in caught.value.detail and "\x1b" not in caught.value.detail


def test_a_file_points_from_color_to_its_own_option(result: beamlab.Result, tmp_path: Path) -> None:
    with pytest.raises(beamlab.InputError, match="did you mean colours"):
        result.save(tmp_path / "a.pdf", color="red")


def test_one_snr_gives_bars_with_intervals(lab: beamlab.Lab, one_snr: beamlab.Result) -> None:
    ax = draw(one_snr, order=[1], color=["red", "blue"])
    ber, low, high = (one_snr.array(name)[::-1, 0] for name in ("ber", "ber_low", "ber_high"))
    assert [bar.get_height() for bar in ax.patches] == list(ber)
    assert [bar.get_center()[0] for bar in ax.patches] == pytest.approx([1, 2])
    assert [to_hex(bar.get_facecolor()) for bar in ax.patches] == ["#ff0000", "#0000ff"]
    intervals = [one.get_segments()[0].tolist() for one in ax.collections]
    assert intervals == [[[at + 1, low[at]], [at + 1, high[at]]] for at in range(2)]
    assert [float(text.get_text()) for text in ax.texts] == pytest.approx(ber, rel=5e-3)
    assert ax.get_legend_handles_labels()[1] == ["LTE", "open loop"]
    assert (ax.get_xlabel(), ax.get_yscale()) == ("SNR (dB): 5", "log")

    one_snr.plot(ax)
    assert [bar.get_center()[0] for bar in ax.patches] == pytest.approx([1, 2, 3, 4])
    assert ax.get_xlim()[1] > 4.35 and ax.get_xlabel() == "SNR (dB): 5"
    assert lab.run({**SMALL, "snr_db": 0}).plot(ax).get_xlabel() == "SNR (dB): 5; SNR (dB): 0"


def test_points_stay_points_beside_curves(result: beamlab.Result, one_snr: beamlab.Result) -> None:
    for ax in one_snr.plot(draw(result), theory=False), draw(one_snr, bars=False):
        assert not ax.patches
        np.testing.assert_equal(ax.lines[-1].get_xydata(), [[5, one_snr.array("ber")[1, 0]]])


@pytest.mark.parametrize(("bars", "x"), [(True, 2), (False, 5)])
def test_a_bound_stands_at_the_top_of_its_interval(
    one_snr: beamlab.Result, bars: bool, x: int
) -> None:
    clean = copy.deepcopy(one_snr)
    clean["curves"][1]["points"][0] |= {"ber": 0.0, "ber_low": 0.0, "ber_high": 1e-4}
    assert draw(clean, bars=bars).collections[-1].get_offsets().tolist() == [[x, 1e-4]]


def test_a_figure_warns_of_its_own_text_alone(result: beamlab.Result) -> None:
    doubtful = beamlab.Result({**result, "warnings": ["It was issued with the result."]})
    with pytest.warns(beamlab.BeamlabWarning, match="boxes for") as issued:
        doubtful.figure(labels=["波束"]).render("pdf")
    assert len(issued) == 1
    with pytest.warns(beamlab.BeamlabWarning, match="nonsense"):
        doubtful.figure(labels=[r"$\nonsense$"]).render("svg")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        doubtful.figure(labels=["波束"]).render("svg")


def test_a_hidden_curve_keeps_its_place_among_the_colours(result: beamlab.Result) -> None:
    lines = draw(result, color=["red", "blue"], hide=[0]).lines
    assert [to_hex(line.get_color()) for line in lines] == ["#0000ff"]


def test_the_legend_has_its_keys_and_a_level_line_one_marker(lab: beamlab.Lab) -> None:
    curves = [{"label": "level", "antennas": 1}, {"label": "LTE", "precoding": {"scheme": "lte"}}]
    sweep = {"field": "rho", "values": [0, 0.1, 0.5]}
    spec = {"kind": "ber", "seed": 1, "snr_db": 12, "sweep": sweep, "curves": curves}
    result = lab.run({**spec, "defaults": {"antennas": 4}, "stop": {"max_frames": 200}})
    ax = draw(result, theory=True)
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["level", "LTE", "solid: closed form", "upper bound: no errors seen"]
    assert ax.lines[0].get_markevery() == [False, True, False]
