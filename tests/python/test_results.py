"""A result as arrays, a table and figures, after its server has gone."""

import copy
import csv
import json
import pickle
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure as Canvas

import beamlab
from support import SMALL, gaussian


def test_arrays_tables_and_files_hold_the_same(result: beamlab.Result, tmp_path: Path) -> None:
    expected = [[point["ber"] for point in curve["points"]] for curve in result["curves"]]
    for ending in "json", "npz", "csv":
        result.save(tmp_path / f"r.{ending}")
    assert result.array("ber").tolist() == np.load(tmp_path / "r.npz")["ber"].tolist() == expected
    table = result.to_dataframe()
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert list(table["ber"]) == [float(row["ber"]) for row in rows] == expected[0] + expected[1]
    assert list(table["label"]) == 3 * ["open loop"] + 3 * ["LTE"]
    assert beamlab.Result.load(tmp_path / "r.json") == pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(beamlab.InputError, match="ber_low"):
        result.array("rate")


def test_rank_and_bits_follow_the_points_columns(result: beamlab.Result) -> None:
    np.testing.assert_array_equal(result.array("rank"), [[4] * 3, [1] * 3])
    np.testing.assert_array_equal(result.array("feedback_bits"), [[np.nan] * 3, [4] * 3])
    older = copy.deepcopy(result)
    for point in (point for curve in older["curves"] for point in curve["points"]):
        del point["rank"], point["feedback_bits"]
    columns = ["label", *older["curves"][0]["points"][0], "rank", "feedback_bits"]
    assert list(result.to_dataframe()) == list(older.to_dataframe())
    assert list(result.to_dataframe())[: len(columns)] == columns
    assert np.isnan(older.array("rank")).all()


def test_a_rate_job_has_the_sgcs_of_every_layer(lab: beamlab.Lab) -> None:
    channels = gaussian(300, 2, 4)
    beams = channels[:8, 0] / np.linalg.norm(channels[:8, 0], axis=1, keepdims=True)
    precodings = [
        {"scheme": "codebook", "id": lab.add_codebook(beams), "criterion": "sgcs"},
        {"scheme": "ideal_beamforming", "rank": 2},
    ]
    spec = {"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0}}
    shared = {"channel": {"set": lab.add_channels(channels)}}
    result = lab.run({**spec, "defaults": shared, "curves": [{"precoding": p} for p in precodings]})
    strongest = np.linalg.svd(channels)[2][:, 0]
    best = (abs(strongest @ beams.T) ** 2).max(axis=1).mean()
    expected = [[best, 1], [np.nan, 1], [np.nan] * 2, [np.nan] * 2]
    table = result.to_dataframe()
    for layer, values in enumerate(expected, 1):
        np.testing.assert_allclose(result.array(f"sgcs_{layer}")[:, 0], values, rtol=1e-4)
        np.testing.assert_allclose(table[f"sgcs_{layer}"], values, rtol=1e-4)
    end = list(table).index("sgcs_4_high") + 1
    assert list(table)[end - 14 : end - 10] == ["rank", "feedback_bits", "sgcs_1", "sgcs_1_low"]


def test_the_fields_in_which_curves_differ_come_last(lab: beamlab.Lab) -> None:
    each = {"rho": [0, 0.04], "precoding.panel": [[4, 1], [2, 2]]}
    curve = {"antennas": 8, "precoding": {"scheme": "nr"}}
    spec = {"kind": "rate", "snr_db": [0, 10], "stop": {"max_frames": 1000}}
    alone = list(lab.run({**spec, "curves": curve}).to_dataframe())
    result = lab.run({**spec, "curves": {**curve, "each": each}})
    table = result.to_dataframe()
    assert list(table) == [*alone, "rho", "precoding.panel", "precoding.feedback_bits"]
    assert list(table["rho"]) == 4 * [0] + 4 * [0.04]
    assert list(table["precoding.panel"]) == 2 * [(4, 1), (4, 1), (2, 2), (2, 2)]
    best = table.groupby(["rho", "precoding.panel"], sort=False)["rate"].max()
    assert list(best) == list(result.array("rate")[:, 1])


def test_a_field_that_a_curve_lacks_is_missing_and_a_swept_one_is_x(lab: beamlab.Lab) -> None:
    sweep = {"field": "rho", "values": [0, 0.1]}
    curves = [{"antennas": 4}, {"antennas": 4, "precoding": {"scheme": "lte"}}]
    table = lab.run({**SMALL, "snr_db": 0, "sweep": sweep, "curves": curves}).to_dataframe()
    assert list(table["precoding.scheme"]) == 2 * ["open_loop"] + 2 * ["lte"]
    np.testing.assert_array_equal(table["precoding.feedback_bits"], [np.nan, np.nan, 4, 4])
    assert list(table["x"]) == [0, 0.1, 0, 0.1] and "rho" not in table


@pytest.mark.parametrize(
    ("ending", "mark"),
    [("pdf", b"%PDF"), ("PNG", b"\x89PNG"), ("svg", b"<svg"), ("tex", b"tikz"), ("mat", b"MATLAB")],
)
def test_the_ending_chooses_the_format(
    result: beamlab.Result, tmp_path: Path, ending: str, mark: bytes
) -> None:
    result.save(tmp_path / f"r.{ending}")
    assert mark in (tmp_path / f"r.{ending}").read_bytes()


@pytest.mark.parametrize(
    ("name", "options", "field"),
    [
        ("r.jpg", {}, "path"),
        ("r.csv", {"width": "page"}, "path"),
        ("r.pdf", {"width": 100}, "width"),
        ("r.pdf", {"ylim": (0, np.inf)}, "ylim[1]"),
        ("r.pdf", {"colour": "red"}, "colour"),
        ("r.pdf", {"curves": ["NR"]}, "curves"),
    ],
)
def test_a_refused_save_keeps_the_old_file(
    result: beamlab.Result, tmp_path: Path, name: str, options: dict[str, Any], field: str
) -> None:
    (tmp_path / name).write_text("old")
    with pytest.raises(beamlab.InputError) as caught:
        result.save(tmp_path / name, **options)
    assert caught.value.field == field
    assert (tmp_path / name).read_text() == "old"


def test_matplotlib_gets_the_points_and_the_options(result: beamlab.Result) -> None:
    ax = result.plot(Canvas().subplots(), xlim=(-2, 12), ylim=(1e-6, None), theory=False)
    drawn = [np.asarray(line.get_ydata()).tolist() for line in ax.lines]
    assert drawn == result.array("ber").tolist()
    assert ax.get_legend_handles_labels()[1] == result.labels
    assert (ax.get_yscale(), ax.get_xlim(), ax.get_ylim()[0]) == ("log", (-2, 12), 1e-6)


def test_matplotlib_heeds_the_options_of_the_look(result: beamlab.Result) -> None:
    pyplot.switch_backend("agg")
    ax = result.plot(width="page", height=3, target=[1e-2], legend=False, intervals=False)
    assert list(pyplot.gcf().get_size_inches()) == pytest.approx([516 / 72.27, 3], abs=1e-3)
    assert np.asarray(ax.lines[-1].get_ydata()).tolist() == [1e-2, 1e-2]
    assert ax.get_legend() is None and not ax.collections
    pyplot.close()


def test_labels_stay_text(result: beamlab.Result) -> None:
    labels = ["_cheap <b>", r"-5 $ or $\nonsense{"]
    canvas = Canvas()
    ax = result.plot(canvas.subplots(), labels=labels)
    canvas.draw_without_rendering()
    assert len(ax.get_legend_handles_labels()[1]) == 2
    with pytest.warns(beamlab.BeamlabWarning, match="as typed"):
        svg = ElementTree.fromstring(result.figure(labels=labels)._repr_svg_())
    assert "<b>" in "".join(svg.itertext())


def test_a_figure_takes_curves_from_several_results(
    lab: beamlab.Lab, result: beamlab.Result
) -> None:
    other = lab.run({**SMALL, "seed": 2})
    figure = beamlab.Figure(result, other, curves="LTE", labels=["one", "two"])
    lines, labels = figure.plot(Canvas().subplots()).get_legend_handles_labels()
    assert labels == ["one", "two"]
    assert list(lines[1].get_ydata()) == list(other.array("ber")[1])  # type: ignore[attr-defined]


def test_a_design_has_a_row_for_each_codebook(lab: beamlab.Lab) -> None:
    design = {"kind": "design", "antennas": 2, "feedback_bits": 1, "rho": [0, 0.5], "snr_db": 10}
    result = lab.run({**design, "starts": 1})
    table = result.to_dataframe()
    # With no errors a precoder is a beam, and with useless feedback it is the identity.
    np.testing.assert_allclose(table["eigenvalue_1"], [2, 1], atol=0.1)
    assert result.array("rho").tolist() == [0, 0.5]
    assert "encoder" not in table
    assert lab.precoders(table["id"][0]).shape == (2, 2, 2)
    assert len(result.plot(Canvas().subplots()).lines) == 2


def test_the_warnings_are_the_programs_own_remarks(result: beamlab.Result) -> None:
    remarks: list[dict[str, object]] = [
        {"level": level, "text": f"A {level}.", "curves": []} for level in ("note", "warning")
    ]
    assert beamlab.Result({**result, "remarks": remarks}).warnings == ["A warning."]


def test_a_file_without_remarks_keeps_its_warnings(result: beamlab.Result) -> None:
    old = beamlab.Result(copy.deepcopy(result))
    del old["remarks"]
    old["curves"][0]["warnings"], old["curves"][1]["points"][0]["warning"] = ["Odd."], "Unsure."
    assert old.warnings == ["Odd.", "Unsure."]


def test_the_etype2_example_draws_sgcs_against_bits(lab: beamlab.Lab) -> None:
    spec = json.loads((Path(__file__).parents[2] / "examples/etype2.json").read_text())
    spec["defaults"]["channel"]["samples"] = 100
    result = lab.run(spec)
    bits, sgcs = result.array("feedback_bits"), result.array("sgcs_1")
    assert (bits[0] % 1).any() and (bits[1] == 34).all()
    assert sgcs[0].min() > sgcs[1].max()
    assert list(result.to_dataframe()["feedback_bits"]) == list(bits.flat)

    ax = result.plot(Canvas().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Feedback bits", "SGCS of layer 1")
    for line, x, y in zip(ax.lines, bits, sgcs, strict=True):
        points = np.unique(np.column_stack([x, y]), axis=0)
        np.testing.assert_array_equal(line.get_xydata(), points)
    other = result.plot(Canvas().subplots(), y="sgcs")
    assert (other.get_xlabel(), other.get_ylabel()) == ("Feedback bits", "SGCS")


def test_a_figures_option_is_refused_for_a_table(result: beamlab.Result, tmp_path: Path) -> None:
    with pytest.raises(beamlab.InputError, match="ylim is an option of figures"):
        result.save(tmp_path / "numbers.csv", ylim=(1e-5, None))
