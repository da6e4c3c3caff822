"""Sets with drops of users, and finished multi-user precoders, against NumPy."""

from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import beamlab
from support import gaussian

# Drops x users x frequencies x receive antennas x transmit antennas.
H = gaussian(75, 3, 2, 2, 8)
H /= np.sqrt(np.mean(abs(H) ** 2))


def adjoint(matrices: NDArray[Any]) -> NDArray[Any]:
    return matrices.conj().swapaxes(-1, -2)


def zero_forcing(drops: NDArray[Any], rank: int) -> NDArray[Any]:
    """Drops x users x frequencies x antennas x layers, on each user's strongest modes."""
    modes = np.linalg.svd(drops)[2][..., :rank, :]
    inverse = np.linalg.pinv(np.concatenate(list(modes.swapaxes(0, 1)), axis=-2))
    return np.stack(np.split(inverse, drops.shape[1], axis=-1), axis=1)


def sum_rate(drops: NDArray[Any], precoders: NDArray[Any]) -> float:
    """At 10 dB, with equal power on each column."""
    users, rank = precoders.shape[1], precoders.shape[-1]
    W = precoders / np.linalg.norm(precoders, axis=-2, keepdims=True) * np.sqrt(10 / users / rank)
    gains = drops[:, :, None] @ W[:, None]
    heard = gains @ adjoint(gains)
    total = np.eye(2) + heard.sum(axis=2)
    rest = total - heard[:, range(users), range(users)]
    return float(users * np.log2(np.linalg.det(total).real / np.linalg.det(rest).real).mean())


def rate(lab: beamlab.Lab, channel_set: str, **curve: Any) -> float:
    curve["channel"] = {"set": channel_set}
    spec = {"kind": "rate", "seed": 1, "snr_db": 10, "stop": {"rel_error": 0}, "curves": curve}
    return float(lab.run(spec).array("rate").item())


@pytest.fixture(scope="module")
def drops(lab: beamlab.Lab) -> str:
    return lab.add_channels(H.transpose(2, 0, 3, 4, 1), axes="fsrtu")


def test_the_record_and_the_list_give_the_users(lab: beamlab.Lab, drops: str) -> None:
    (listed,) = (one for one in lab.channel_sets() if one["id"] == drops)
    for record in listed, lab.channel_set(drops):
        assert (record["samples"], record["users"]) == (225, 3)
    np.testing.assert_allclose(lab.channels(drops).reshape(H.shape), H, atol=1e-6)


@pytest.mark.parametrize("users", [2, 3])
def test_the_first_users_of_each_drop_are_served(lab: beamlab.Lab, drops: str, users: int) -> None:
    ideal = {"scheme": "ideal_beamforming", "subbands": 2}
    expected = sum_rate(H[:, :users], zero_forcing(H[:, :users], 1))
    found = rate(lab, drops, users=users, regularisation=0, precoding=ideal)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize("part", ["all", "test", "train"])
def test_finished_precoders_are_sent_on_as_they_are(
    lab: beamlab.Lab, drops: str, part: Any, rank: int
) -> None:
    own = lab.channels(drops, part).reshape(-1, *H.shape[1:])
    # The noise leaves interference, which inverting them again would change.
    W = zero_forcing(own + 0.3 * gaussian(*own.shape), rank)
    given = {"scheme": "given", "id": lab.add_precoders(drops, W.swapaxes(0, 1), 9, axes="usftl")}
    assert lab.add_precoders(drops, W.reshape(-1, *W.shape[2:]), 9) == given["id"]
    for users in 2, 3:
        found = rate(lab, drops, users=users, multi_user="direct", precoding=given)
        assert found == pytest.approx(sum_rate(own[:, :users], W[:, :users]), rel=1e-4)
    with pytest.raises(beamlab.InputError, match="multi_user"):
        rate(lab, drops, users=3, precoding=given)


def test_precoders_have_the_users_of_their_set(lab: beamlab.Lab, drops: str) -> None:
    with pytest.raises(beamlab.InputError, match="3 users in a drop"):
        lab.add_precoders(drops, gaussian(45, 5, 8), 9, axes="sut")
