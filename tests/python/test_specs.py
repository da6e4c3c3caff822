"""Specs as Python writes them, and what comes back when they are wrong."""

import json
import pickle
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import beamlab
from support import SMALL


def with_curve(**fields: Any) -> dict[str, Any]:
    return {**SMALL, "curves": [{"antennas": 2, **fields}]}


@pytest.mark.parametrize(
    "snr_db",
    [
        np.arange(0, 11, 5),
        np.linspace(0, 10, 3, dtype=np.float32),
        np.array([0, 5, 10], dtype=complex),
        pd.Series([0, 5, 10]),
        range(0, 11, 5),
        (np.int8(0), np.float16(5), np.array(10.0)),
    ],
)
def test_numpy_values_mean_what_plain_ones_do(lab: beamlab.Lab, snr_db: Any) -> None:
    curve = {**SMALL["curves"][1], "rho": np.float32(0.04), "label": np.str_("LTE")}
    spec = {**SMALL, "seed": np.uint64(1), "snr_db": snr_db, "curves": (SMALL["curves"][0], curve)}
    assert lab.check(spec) == lab.check(SMALL)


def test_a_complex_matrix_becomes_pairs(lab: beamlab.Lab) -> None:
    matrix = np.array([[1, 0.3 + 0.4j], [0.3 - 0.4j, 1]], dtype=np.complex64)
    checked = lab.check(with_curve(channel={"correlation": matrix}))
    pairs = [[[1, 0], [0.3, 0.4]], [[0.3, -0.4], [1, 0]]]
    assert checked["curves"][0]["channel"]["correlation"] == pairs


@pytest.mark.parametrize(
    ("spec", "field"),
    [
        ({**SMALL, "snr_db": np.array([0, np.inf])}, "snr_db[1]"),
        ({**SMALL, "snr_db": np.ma.array([0, 5], mask=[False, True])}, "snr_db[1]"),
        ({**SMALL, "snr_db": 3 + 4j}, "snr_db"),
        ({**SMALL, "snr_db": {0, 5}}, "snr_db"),
        (with_curve(channel={"rice_k": float("inf")}), "curves[0].channel.rice_k"),
        (with_curve(rho=np.float32("nan")), "curves[0].rho"),
        (
            with_curve(channel={"correlation": np.array([[1, complex(0, np.nan)], [0, 1]])}),
            "curves[0].channel.correlation[0][1]",
        ),
        (with_curve(antennas=40), "curves[0].antennas"),
        (with_curve(antenas=4), "curves[0].antenas"),
    ],
)
def test_an_error_carries_its_field(lab: beamlab.Lab, spec: dict[str, Any], field: str) -> None:
    with pytest.raises(beamlab.InputError) as caught:
        lab.run(spec)
    assert field in str(caught.value)
    assert pickle.loads(pickle.dumps(caught.value)).field == field


def test_a_spec_may_be_text_a_file_or_a_preset(lab: beamlab.Lab, tmp_path: Path) -> None:
    path = tmp_path / "spec.json"
    path.write_text(json.dumps(SMALL))
    assert (
        lab.check(path) == lab.check(str(path)) == lab.check(path.read_text()) == lab.check(SMALL)
    )
    assert "quickstart" in lab.presets()
    assert lab.check("quickstart") == lab.check(lab.preset("quickstart"))
    with pytest.raises(beamlab.NotFoundError, match="quickstart"):
        lab.run("quickstrat")
    with pytest.raises(FileNotFoundError):
        lab.run("missing.json")


SEEN = {
    "kind": "rate",
    "snr_db": 0,
    "curves": {
        "channel": {"model": "cdl-a", "panel": [1, 1], "samples": 200, "part": "all"},
        "precoding": {"scheme": "covq", "feedback_bits": 1, "starts": 1},
    },
}


def test_a_warning_is_issued_once_at_the_users_line(lab: beamlab.Lab) -> None:
    with pytest.warns(beamlab.BeamlabWarning, match="flatters") as issued:
        result = lab.run(SEEN)
    assert [warning.filename for warning in issued] == [__file__]
    assert result.warnings == [str(issued[0].message)]


def test_a_warning_that_is_an_error_leaves_no_job(lab: beamlab.Lab) -> None:
    with warnings.catch_warnings(), pytest.raises(beamlab.BeamlabWarning):
        warnings.simplefilter("error", beamlab.BeamlabWarning)
        lab.run({**SEEN, "name": "doubtful"})
    assert lab.jobs(search="doubtful") == []
