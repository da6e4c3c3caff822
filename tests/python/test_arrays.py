"""Arrays go in and come out as they were meant."""

import json
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import beamlab
from support import gaussian

LAYOUTS: list[Callable[[Any], Any]] = [
    np.asfortranarray,
    lambda array: array.astype(">c16"),
    lambda array: array.astype(np.complex64),
    lambda array: array.astype(np.clongdouble),
    lambda array: np.repeat(array, 2, axis=1)[:, ::2],
    lambda array: array[::-1],
    lambda array: np.sign(array.real).astype(np.int8),
    lambda array: array.tolist(),
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_codebook_comes_back_scaled(lab: beamlab.Lab, layout: Callable[[Any], Any]) -> None:
    given = layout(gaussian(16, 4, 2))
    expected = np.asarray(given, dtype=complex)
    expected = 2 * expected / np.linalg.norm(expected, axis=(1, 2), keepdims=True)
    np.testing.assert_allclose(lab.precoders(lab.add_codebook(given)), expected, atol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_channels_come_back_normalised(lab: beamlab.Lab, layout: Callable[[Any], Any]) -> None:
    given = layout(3 * gaussian(200, 2, 4))
    axes = None if np.iscomplexobj(given) else "srt"
    expected = np.asarray(given, dtype=complex)[:, None]
    expected = expected / np.sqrt(np.mean(abs(expected) ** 2))
    np.testing.assert_allclose(lab.channels(lab.add_channels(given, axes)), expected, atol=1e-5)


def test_the_rate_is_that_of_the_users_own_formula(lab: beamlab.Lab) -> None:
    channels, precoders = gaussian(500, 2, 4), gaussian(8, 4, 2)
    channels /= np.sqrt(np.mean(abs(channels) ** 2))
    precoders /= np.linalg.norm(precoders, axis=(1, 2), keepdims=True)
    curve = {
        "channel": {"set": lab.add_channels(channels.transpose(2, 0, 1), axes="tsr")},
        "precoding": {"scheme": "codebook", "id": lab.add_codebook(precoders)},
    }
    result = lab.run({"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0}, "curves": [curve]})
    gains = np.linalg.svd(channels[:, None] @ precoders, compute_uv=False) ** 2
    expected = np.log2(1 + 10 * gains).sum(axis=2).max(axis=1).mean()
    np.testing.assert_allclose(result.array("rate"), [[expected]], rtol=1e-5)


def test_uploads_take_files_and_options_and_can_be_deleted(
    lab: beamlab.Lab, tmp_path: Path
) -> None:
    name, array = "a&b=c / é", gaussian(64, 4) * np.arange(1, 65)[:, None]
    np.save(tmp_path / "h.npy", array)
    channels = lab.add_channels(tmp_path / "h.npy", name=name, normalise="sample", conjugate=True)
    expected = 2 * array.conj() / np.linalg.norm(array, axis=1, keepdims=True)
    np.testing.assert_allclose(lab.channels(channels)[:, 0, 0], expected, atol=1e-5)
    codebook = lab.add_codebook(str(tmp_path / "h.npy"), name)
    assert lab.channel_set(channels)["name"] == lab.codebook(codebook)["name"] == name
    assert (lab.channel_sets()[0]["id"], lab.codebooks()[0]["id"]) == (channels, codebook)
    lab.delete_channels(channels)
    lab.delete_codebook(codebook)
    for fetch, id in (lab.channels, channels), (lab.precoders, codebook), (lab.codebook, "../jobs"):
        with pytest.raises(beamlab.NotFoundError):
            fetch(id)


def test_a_record_takes_its_rule_and_its_past_to_another_server(
    lab: beamlab.Lab, tmp_path: Path
) -> None:
    channels = gaussian(1000, 2, 4)
    link = {"rho": 0.1, "channel": {"set": lab.add_channels(channels)}}
    design = {"criterion": "rate", "rank": 1, "feedback_bits": 2, "snr_db": 10, "starts": 1}
    [entry] = lab.run({"kind": "design", **design, **link})["codebooks"]
    record = lab.codebook(entry["id"])
    (tmp_path / "c.json").write_text(json.dumps(record))
    with_array = {**record, "precoders": lab.precoders(entry["id"])}

    def measure(server: beamlab.Lab, id: str) -> beamlab.Result:
        curve = {**link, "precoding": {"scheme": "codebook", "id": id}}
        return server.run({"kind": "rate", "seed": 1, "snr_db": 10, "curves": [curve]})

    expected = measure(lab, entry["id"]).array("rate")
    with beamlab.Lab() as other:
        other.add_channels(channels)
        for source in record, entry, with_array, tmp_path / "c.json":
            copy = other.codebook(other.add_codebook(source))
            assert copy["encoder"] == record["encoder"] and copy["encoder"]["rho"] == 0.1
            [seen] = copy["trained_on"]
            assert (seen["set"], seen["part"]) == (other.channel_sets()[0]["id"], "train")
            result = measure(other, copy["id"])
            assert result["spec"]["curves"][0]["channel"]["part"] == "test"
            np.testing.assert_allclose(result.array("rate"), expected, rtol=1e-6)


def test_a_real_array_in_a_record_keeps_its_two_layers(lab: beamlab.Lab) -> None:
    given = np.sign(gaussian(8, 4, 2).real)
    found = lab.precoders(lab.add_codebook({"precoders": given}))
    np.testing.assert_allclose(found, given / np.sqrt(2), atol=1e-6)


@pytest.mark.parametrize(
    "array",
    [
        np.array([["a", "b"]]),
        [[1, 2], [3]],
        np.ma.array(np.eye(4), mask=np.eye(4, dtype=bool)),
        np.full((8, 4), np.nan),
        np.zeros((0, 4)),
        None,
    ],
)
def test_a_bad_array_is_refused(lab: beamlab.Lab, array: Any) -> None:
    for add in lab.add_codebook, lab.add_channels:
        with pytest.raises(beamlab.InputError):
            add(array)


def test_a_large_array_is_not_copied_and_its_refusal_is_heard() -> None:
    large = np.broadcast_to(gaussian(1, 8, 8), (60_000, 8, 8))
    with beamlab.Lab(flags=["--max-channels-mb=1"]) as lab:
        tracemalloc.start()
        with pytest.raises(beamlab.InputError, match="--max-channels-mb"):
            lab.add_channels(large)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < large.nbytes / 4
