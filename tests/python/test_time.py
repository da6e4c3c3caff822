"""Sets with instants, and what a job makes of them, against NumPy."""

# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs

import io
from urllib.request import urlopen

import numpy as np
import pytest
import scipy.io

import beamlab
from support import gaussian, shared_server

# Users x instants x frequencies x receive antennas x transmit antennas. Each instant is like the last.
H = np.cumsum(gaussian(90, 7, 2, 2, 4), axis=1)
H /= np.sqrt(np.mean(abs(H) ** 2))
BEAMS = np.linalg.svd(H)[2][..., 0, :, None].conj()
IDEAL = {"scheme": "ideal_beamforming"}


@pytest.fixture(scope="module")
def moving(lab):
    return lab.add_channels(H, interval_ms=2.5)


def run(lab, channel_set, curves, **job):
    spec = {"kind": "rate", "seed": 1, "snr_db": 10, "stop": {"rel_error": 0}, "curves": curves}
    return lab.run(spec | {"defaults": {"channel": {"set": channel_set}}} | job)


def rates(channels, beams):
    return np.log2(1 + 10 * (abs(channels @ beams) ** 2).sum(axis=(-1, -2))).mean(axis=-1)


def test_a_set_is_the_same_in_any_order_and_exports_as_it_came(lab, moving, tmp_path):
    record = lab.channel_set(moving)
    assert (record["samples"], record["instants"], record["interval_ms"]) == (90, 7, 2.5)
    np.testing.assert_allclose(lab.channels(moving), H, atol=1e-6)
    assert lab.add_channels(H.transpose(3, 0, 4, 2, 1), "rstfn", interval_ms=2.5) == moving
    assert lab.add_channels(H, interval_ms=5) != moving
    scipy.io.savemat(tmp_path / "h.mat", {"H": H.transpose(3, 4, 2, 1, 0)})
    assert lab.add_channels(tmp_path / "h.mat", interval_ms=2.5) == moving
    with shared_server(tmp_path) as url:
        assert beamlab.Lab(url).add_channels(H, interval_ms=2.5) == moving
        with urlopen(f"{url}/api/v1/channels/{moving}/export.mat") as file:
            exported = scipy.io.loadmat(io.BytesIO(file.read()))["H"]
    np.testing.assert_allclose(exported, H.transpose(3, 4, 2, 1, 0), atol=1e-6)


def test_taking_every_third_instant_triples_the_interval(lab):
    holed = H.copy()
    holed[:, :, 1] = np.nan
    taken = lab.add_channels(holed, interval_ms=2.5, take="n:0:7:3", drop_nan=True)
    assert taken == lab.add_channels(H[:, ::3, :1], interval_ms=7.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"axes": "snfrt"}, "interval_ms is missing"), ({"axes": "ssfrt", "interval_ms": 1}, "mark")],
)
def test_instants_and_their_interval_come_together(lab, options, cause):
    with pytest.raises(beamlab.InputError, match=cause):
        lab.add_channels(H, **options)


def test_a_late_precoder_meets_the_later_instant(lab, moving):
    result = run(
        lab, moving, {"precoding": IDEAL}, sweep={"field": "delay_ms", "values": [0, 5, 15]}
    )
    expected = [rates(H[:, later], BEAMS[:, 0]).mean() for later in (0, 2, 6)]
    np.testing.assert_allclose(result.array("rate").ravel(), expected, rtol=1e-5)


@pytest.mark.parametrize("is_given", [False, True])
def test_the_transmitter_keeps_the_last_precoder_that_arrived(lab, moving, is_given):
    precoding = (
        {"scheme": "given", "id": lab.add_precoders(moving, BEAMS, 9)} if is_given else IDEAL
    )
    curve = {"precoding": precoding, "rho": {"loss": 0.3}, "period_ms": 5, "delay_ms": 2.5}
    kept = run(lab, moving, curve, keep_samples=True).samples(0, 0)
    assert kept["lost"].shape == (90, 3)
    assert kept["precoders"].shape == (90, 3, 2, 4, 1)
    checked = 0
    for sample, lost, rate in zip(kept["sample"], kept["lost"], kept["rate"], strict=True):
        arrived = np.flatnonzero(lost == 0)
        if len(arrived) and arrived[0] <= 1:
            latest = [arrived[arrived <= report].max() for report in (1, 2)]
            expected = rates(H[sample, [3, 5]], BEAMS[sample, 2 * np.array(latest)]).mean()
            assert rate == pytest.approx(expected, rel=1e-5)
            checked += lost[1:].any()
    assert checked > 20


def test_precoders_for_one_instant_leave_nothing_to_remember(lab, moving):
    given = {"scheme": "given", "id": lab.add_precoders(moving, BEAMS[:, 0], 9)}
    result = run(lab, moving, [{"precoding": given}, {"precoding": IDEAL, "rho": {"loss": 0.1}}])
    assert [curve["reports"] for curve in result["spec"]["curves"]] == [1, 1]
    with pytest.raises(beamlab.InputError, match="axis n"):
        run(lab, moving, {"precoding": given, "reports": 2})


def test_a_models_set_over_time_gives_the_models_numbers(lab):
    model = {"model": "cdl-b", "panel": [2, 1], "samples": 200, "speed_kmh": 40}
    curve = {"precoding": IDEAL, "delay_ms": 4, "period_ms": 6, "reports": 3, "rho": {"loss": 0.2}}
    free = run(lab, None, curve | {"channel": model})
    gridded = run(lab, None, curve | {"channel": model | {"instants": 9}})
    assert gridded.array("rate") == pytest.approx(free.array("rate"), rel=1e-6)
    over_time, still = (one["curves"][0]["points"][0]["channel_set"] for one in (gridded, free))
    assert lab.channel_set(over_time)["interval_ms"] == 2
    np.testing.assert_array_equal(lab.channels(over_time)[:, 0], lab.channels(still))
    assert run(lab, over_time, curve).array("rate") == gridded.array("rate")
    with pytest.raises(beamlab.InputError, match="one instant"):
        run(lab, still, curve)
