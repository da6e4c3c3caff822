"""Each sample's outcome, the CDF and given precoders, against NumPy."""

import copy
import json
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import beamlab
from support import gaussian, octave, output

H = gaussian(403, 4, 2, 8)
H /= np.sqrt(np.mean(abs(H) ** 2))
MODES = np.linalg.svd(H, full_matrices=False)[2].conj().swapaxes(-1, -2)


@pytest.fixture(scope="module")
def mine(lab: beamlab.Lab) -> str:
    return lab.add_channels(H.reshape(403, 4, 2, 2, 4), "sfrpx")


def job(channel_set: str, curves: object, **changes: object) -> dict[str, Any]:
    spec = {"kind": "rate", "seed": 1, "snr_db": 10, "keep_samples": True, "cdf": True}
    return spec | {"defaults": {"channel": {"set": channel_set}}, "curves": curves, **changes}


def rates(kept: dict[str, NDArray[Any]], users: int = 1) -> NDArray[np.float64]:
    """At 10 dB, from the kept precoders."""
    P = kept["precoders"].repeat(4 // kept["precoders"].shape[1], axis=1) / np.sqrt(8)
    h, rank = H[kept["sample"]].reshape(-1, users, 4, 2, 8), P.shape[-1]
    W = np.concatenate([P[user::users] for user in range(users)], axis=-1)
    if users > 1:
        V = W / np.linalg.norm(W, axis=-2, keepdims=True)
        W = V @ np.linalg.inv(
            V.conj().swapaxes(-1, -2) @ V + np.eye(users * rank) * users * rank / 80
        )
        W /= np.linalg.norm(W, axis=-2, keepdims=True) * np.sqrt(users * rank)

    def capacity(G: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(
            np.log2(np.linalg.det(np.eye(2) + 10 * G @ G.conj().swapaxes(-1, -2)).real)
        )

    own = [np.arange(users * rank) // rank == user for user in range(users)]
    each = [capacity(h[:, u] @ W) - capacity((h[:, u] @ W)[..., ~own[u]]) for u in range(users)]
    return np.asarray(np.stack(each, axis=1).mean(axis=-1).ravel())


@pytest.mark.parametrize("users", [1, 3])
@pytest.mark.parametrize(
    "precoding",
    [
        {"scheme": "nr", "rank": 2},
        {"scheme": "nr", "subbands": 2},
        {"scheme": "etype2", "rank": 2},
        {"scheme": "ideal_beamforming"},
    ],
    ids=str,
)
def test_the_kept_precoders_give_the_kept_rates(
    lab: beamlab.Lab, mine: str, precoding: dict[str, Any], users: int
) -> None:
    result = lab.run(job(mine, {"users": users, "precoding": precoding}, snr_db=[0, 10]))
    kept, point = result.samples(point=1), result["curves"][0]["points"][1]
    assert len(set(kept["sample"])) == users * point["frames"] == 403 - 403 % users
    np.testing.assert_allclose(kept["rate"], rates(kept, users), rtol=1e-4)
    assert users * kept["rate"].mean() == pytest.approx(point["rate"], rel=1e-5)
    assert kept["sgcs"].mean() == pytest.approx(point["sgcs"], rel=1e-5)
    assert kept["feedback_bits"].mean() == pytest.approx(
        point["feedback_bits"] or np.nan, nan_ok=True
    )
    expected = np.percentile(kept["rate"], np.arange(101))
    np.testing.assert_allclose(result.array("rate_percentiles")[0, 1], expected, rtol=0.002)
    if "index" in kept:
        chosen = lab.precoders(point["codebook"])[kept["index"]]
        np.testing.assert_allclose(
            kept["precoders"], chosen.reshape(kept["precoders"].shape), atol=1e-6
        )
    assert copy.deepcopy(result) == result


def assert_same_directions(columns: NDArray[Any], precoders: NDArray[Any]) -> None:
    scale = np.sqrt(8 / columns.shape[-1]) / np.linalg.norm(columns, axis=-2, keepdims=True)
    np.testing.assert_allclose(columns * scale, precoders, atol=1e-4)


def test_etype2s_indices_rebuild_its_precoders(lab: beamlab.Lab, mine: str) -> None:
    kept = lab.run(job(mine, {"precoding": {"scheme": "etype2", "rank": 2}})).samples()
    reference = 2 ** ((kept["k1"] - 15) / 4).repeat(4, axis=-1)[:, :, None]
    weights = (
        kept["k3"] * reference * 2 ** ((kept["k2"] - 7) / 2) * np.exp(2j * np.pi * kept["c"] / 16)
    )
    delays = np.exp(2j * np.pi * kept["taps"][..., None] * np.arange(4) / 4)
    beams = np.exp(
        2j * np.pi * (kept["beams"] + kept["q"][:, :1] / 4)[..., None] * np.arange(4) / 4
    )
    columns = np.einsum("sltpb,sltf,sbx->sfpxl", weights.reshape(403, 2, -1, 2, 4), delays, beams)
    assert_same_directions(columns.reshape(403, 4, 8, 2), kept["precoders"])


@pytest.mark.filterwarnings("ignore::beamlab.BeamlabWarning")
def test_the_stages_rebuild_a_staged_precoder(lab: beamlab.Lab, mine: str) -> None:
    result = lab.run(job(mine, {"precoding": {"scheme": "staged", "feedback_bits": 16}}))
    kept, tables = result.samples(), lab.tables(result["curves"][0]["points"][0]["codebook"])
    stage = np.arange(kept["stages"].shape[1])
    a, b = (tables[name][stage, kept["stages"][..., at]] for at, name in enumerate("ab"))
    assert_same_directions(np.einsum("snf,snt->sft", b, a)[..., None], kept["precoders"])


@pytest.mark.parametrize("scheme", ["nr", "etype2"])
def test_the_receivers_choice_of_rank_is_kept(lab: beamlab.Lab, mine: str, scheme: str) -> None:
    curve = {"label": "auto", "precoding": {"scheme": scheme, "rank": "auto"}}
    low, high = (lab.run(job(mine, curve, snr_db=snr)).samples("auto") for snr in (-3, 10))
    assert set(low["rank"]) == {1, 2}
    assert (low["precoders"][..., 1].any(axis=(1, 2)) == (low["rank"] == 2)).all()
    np.testing.assert_allclose(high["rate"], rates(high), rtol=1e-4)


def test_given_modes_are_ideal_beamforming(lab: beamlab.Lab, mine: str) -> None:
    whole, test, train = (lab.channels(mine, part) for part in ("all", "test", "train"))
    rows = [int(np.flatnonzero(whole[:, 0, 0, 0] == sample[0, 0, 0])[0]) for sample in test]
    assert rows == sorted(rows)
    np.testing.assert_array_equal(train, np.delete(whole, rows, axis=0))
    ids = [
        lab.add_precoders(mine, 3 * MODES[rows], 5000),
        lab.add_precoders(
            mine, MODES.conj().transpose(3, 2, 0, 1), 90, axes="ltsf", conjugate=True
        ),
    ]
    curves = [{"precoding": {"scheme": "given", "id": id}} for id in ids]
    ideal = {"precoding": {"scheme": "ideal_beamforming", "rank": 2, "subbands": 4}}
    result = lab.run(job(mine, [*curves, ideal], sweep={"field": "users", "values": [1, 3]}))
    for field in "rate", "sgcs_2":
        np.testing.assert_allclose(result.array(field), result.array(field)[[2, 2, 2]], rtol=1e-4)
    assert result.array("feedback_bits")[:2, 0].tolist() == [5000, 90]
    assert sorted(result.samples(2)["sample"]) == rows


def test_precoders_that_do_not_fit_their_set_are_named(lab: beamlab.Lab, mine: str) -> None:
    doubts: list[tuple[Any, str, dict[str, Any]]] = [
        (MODES.conj(), "conjugate=true", {"conjugate": False}),
        (MODES[::-1], "order", {"axes": "sftl"}),
        (MODES.real, "are real", {"axes": "sftl"}),
    ]
    for array, cause, cure in doubts:
        with pytest.raises(beamlab.InputError, match=cause):
            lab.add_precoders(mine, array, 10)
        lab.add_precoders(mine, array, 10, **cure)
    with pytest.raises(beamlab.InputError, match="81 samples with part=test"):
        lab.add_precoders(mine, MODES[:81], 10, part="all")
    holed, silent = MODES.copy(), MODES.copy()
    holed[7, 1, 2, 0], silent[9, 3, :, 1] = np.nan, 0
    for array, cause in [
        (MODES[:80], "403 samples.*part=test"),
        (MODES.swapaxes(2, 3), "8 transmit antennas"),
        (MODES.repeat(2, axis=1), "1 to 4 subbands"),
        (holed, r"\[7, 1, 2, 0\].*NaN"),
        (silent, "sample 9, subband 3 and layer 1"),
    ]:
        with pytest.raises(beamlab.InputError, match=cause):
            lab.add_precoders(mine, array, 10)


def test_the_command_reads_precoders_and_writes_samples(tmp_path: Path) -> None:
    np.save(tmp_path / "h.npy", H)
    np.save(tmp_path / "w.npy", MODES)
    given = {"precoding": {"scheme": "given", "id": "w.npy", "feedback_bits": 50}}
    (tmp_path / "spec.json").write_text(json.dumps(job("h.npy", [given, {}], keep_samples=False)))
    output([str(beamlab.find_binary()), "run", "spec.json", "--samples", "out.npz"], tmp_path)
    kept, open_loop = (dict(np.load(tmp_path / f"out-{curve}-0.npz")) for curve in (0, 1))
    assert_same_directions(MODES[kept["sample"]], kept["precoders"])
    assert "precoders" not in open_loop and np.isnan(open_loop["sgcs"]).all()


@pytest.mark.octave
def test_octave_gives_precoders_and_gets_samples(tmp_path: Path) -> None:
    code = """
        randn('state', 1);
        H = complex(randn(2, 4, 3, 51), randn(2, 4, 3, 51));
        W = conj(permute(H, [4, 3, 2, 1]));
        spec = struct('kind', 'rate', 'snr_db', [0, 5], 'keep_samples', true);
        spec.curves.channel.set = H;
        spec.curves.precoding = struct('scheme', 'given', 'id', W, 'feedback_bits', 20);
        result = beamlab_run(spec);
        kept = result.samples{1, 2};
        assert(mean(kept.rate), result.rate(2), 1e-5);
        W = sqrt(2) * W ./ sqrt(sum(abs(W) .^ 2, 3));
        assert(double(kept.precoders), W(kept.sample + 1, :, :, :), 1e-5);
    """
    octave(code, tmp_path)
