"""An array stands in a spec wherever the id of a set or of a codebook can."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import beamlab
from support import gaussian

H, W = gaussian(300, 2, 4), gaussian(8, 4, 1)
RATE = {"kind": "rate", "seed": 1, "snr_db": 10, "stop": {"rel_error": 0}}
COVQ = {"scheme": "covq", "feedback_bits": 3, "rank": 1}
DESIGN = {"kind": "design", "seed": 1, "criterion": "rate", "rank": 1, "snr_db": 10, "rho": 0.1}


def link(channels: Any, codebook: Any) -> dict[str, Any]:
    return {"channel": {"set": channels}, "precoding": {"scheme": "codebook", "id": codebook}}


PLACES: list[Callable[[Any, Any], dict[str, Any]]] = [
    lambda h, w: {**RATE, "curves": [link(h, w)]},
    lambda h, w: {**RATE, "curves": link(h, w)},
    lambda h, w: {**RATE, "defaults": link(h, w), "curves": [{}, {"rho": 0.1}]},
    lambda h, w: {**RATE, "curves": {"each": {"channel.set": [h]}, "precoding": {"scheme": "lte"}}},
    lambda h, w: {**RATE, "curves": {**link(h, None), "each": {"precoding.id": (w,)}}},
    lambda h, w: {**RATE, "curves": {**link(None, w), "each": {"channel": [{"set": h}]}}},
    lambda h, w: {
        **RATE,
        "curves": {"antennas": 4, "precoding": {**COVQ, "design_channel": {"set": h}}},
    },
    lambda h, w: {**RATE, "curves": {"antennas": 4, "precoding": {**COVQ, "start_from": w}}},
    lambda h, w: {**DESIGN, "feedback_bits": 3, "channel": {"set": h}, "start_from": w},
]


@pytest.mark.filterwarnings("ignore::beamlab.BeamlabWarning")
@pytest.mark.parametrize("place", PLACES)
def test_an_array_means_what_its_id_does(
    lab: beamlab.Lab, place: Callable[[Any, Any], dict[str, Any]]
) -> None:
    assert lab.check(place(H, W)) == lab.check(place(lab.add_channels(H), lab.add_codebook(W)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [3, 4, 16])
def test_beams_are_rows_however_few(lab: beamlab.Lab, count: int) -> None:
    channels, beams = gaussian(300, 8), gaussian(count, 8)
    spec: dict[str, Any] = {**RATE, "curves": [link(channels, beams)]}
    gains = abs(channels @ beams.T) ** 2 / np.sum(abs(beams) ** 2, axis=1)
    expected = np.log2(1 + 10 * gains.max(axis=1) / np.mean(abs(channels) ** 2)).mean()
    np.testing.assert_allclose(lab.run(spec).array("rate"), [[expected]], rtol=1e-5)
    assert spec["curves"][0]["channel"]["set"] is channels


@pytest.mark.filterwarnings("ignore::beamlab.BeamlabWarning")
def test_trained_precoders_are_not_measured_on_their_training_part(lab: beamlab.Lab) -> None:
    def part(codebook: Any, lab: beamlab.Lab = lab) -> Any:
        return lab.check({**RATE, "curves": link(H, codebook)})["curves"][0]["channel"]["part"]

    design = {**DESIGN, "feedback_bits": 1, "starts": 1, "channel": {"set": H}}
    [record] = lab.run(design)["codebooks"]
    trained = lab.precoders(record["id"])
    assert part(trained) == part(trained.copy()) == part(trained[..., 0]) == part(record) == "test"
    assert part({"precoders": trained}) == "test"
    assert part({"precoders": trained, "name": "another"}) == part(trained.conj()) == "all"
    with beamlab.Lab() as another:
        assert part(trained, another) == "test"


def test_an_array_of_ids_stays_a_list(lab: beamlab.Lab) -> None:
    ids = np.array([lab.add_codebook(W), lab.add_codebook(W.conj())])
    curves = lab.check({**RATE, "curves": {**link(H, None), "each": {"precoding.id": ids}}})
    assert [curve["precoding"]["id"] for curve in curves["curves"]] == list(ids)


@pytest.mark.parametrize(
    ("curve", "field", "words"),
    [
        (link(H * np.nan, W), "channel.set", "NaN"),
        (link(H, 0 * W), "precoding.id", "zero"),
        (link(H, np.ma.array(W, mask=W.real > 0)), "precoding.id", "masked"),
        ({"each": {"channel.set": np.stack([H, H])}}, "each.channel.set", "a list of arrays"),
        ({"precoding": {"scheme": "given", "id": W}}, "precoding.id", "add_precoders"),
    ],
)
def test_a_bad_array_is_named(lab: beamlab.Lab, curve: Any, field: str, words: str) -> None:
    with pytest.raises(beamlab.InputError, match=words) as caught:
        lab.check({**RATE, "curves": [curve]})
    assert caught.value.field == f"curves[0].{field}"
