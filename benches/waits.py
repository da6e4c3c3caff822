"""What users wait for: the slowest work beside another build, and each feature through each interface.

Usage: python3 benches/waits.py [beside] [features]

It needs NumPy, the beamlab package and Linux. BEAMLAB_BIN names a binary to measure; otherwise one
is built. `beside` also measures the one that BEAMLAB_OLD names.
"""

import io
import os
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import beamlab as client
from harness import Json, Server, beamlab, ber_job, rate_job, run, run_parts, server, timed

UMA = {"model": "uma"}
SAMPLES = 4096

# The seconds of some work, and its score if it has one.
Outcome = tuple[float, float | None]


def job_outcome(service: Server, spec: Json, score: str) -> tuple[Outcome, Json]:
    """A job's processor time and `score`, and its first point or codebook."""
    before = service.cpu_seconds()
    job = service.finish(spec)["id"]
    seconds, result = service.cpu_seconds() - before, service.call(f"jobs/{job}/result")
    first = result["curves"][0]["points"][0] if "curves" in result else result["codebooks"][0]
    return (seconds, first[score]), first | {"job": job}


def best_of_three(work: Callable[[], Outcome]) -> Outcome:
    return min((work() for _ in range(3)), key=lambda outcome: outcome[0])


def slowest_work(service: Server) -> Iterator[tuple[str, Outcome]]:
    """Jobs count processor time, and the rest the clock's."""
    cell = UMA | {"samples": SAMPLES, "seed": 7}

    def measured(precoding: Json, score: str, frames: int = SAMPLES) -> Outcome:
        spec = rate_job({"channel": cell | {"part": "all"}, "precoding": precoding}, frames)
        return best_of_three(lambda: job_outcome(service, spec, score)[0])

    def fetched(path: str) -> Outcome:
        return best_of_three(lambda: (timed(lambda: service.fetch(path))[0], None))

    for rank in 1, 2, 3, 4, "auto":
        yield f"Type I, rank {rank}", measured({"scheme": "nr", "rank": rank}, "rate")
    design = {"kind": "design", "rho": 0, "rank": 1, "channel": UMA}
    covq = design | {"feedback_bits": 8, "criterion": "rate", "snr_db": 10}
    yield "covq design, 8 bits", job_outcome(service, covq, "objective")[0]
    # Another seed keeps it from finding the samples that the last design made.
    staged = design | {"scheme": "staged", "feedback_bits": 168, "channel": UMA | {"seed": 1}}
    outcome, codebook = job_outcome(service, staged, "objective")
    yield "staged design, 168 bits", outcome
    yield "staged encoding", measured({"scheme": "codebook", "id": codebook["id"]}, "sgcs_1")
    for name in "export.npz", "export.mat":
        yield f"its {name}", fetched(f"codebooks/{codebook['id']}/{name}")
    curve = ber_job({"antennas": 4}, 1e5) | {"snr_db": "0:2:10"}
    yield "a small PNG", fetched(f"jobs/{service.finish(curve)['id']}/result.png")
    file, rng = io.BytesIO(), np.random.default_rng(0)
    np.save(file, rng.standard_normal((12_000, 13, 4, 64), np.float32).view(np.complex64))
    yield "uploading 160 MB", (timed(lambda: service.call("channels", file.getvalue()))[0], None)


def beside(_folder: str) -> None:
    with (
        server("--workers", "1", binary=os.environ["BEAMLAB_OLD"]) as old,
        server("--workers", "1") as new,
    ):
        for (name, before), (_, now) in zip(slowest_work(old), slowest_work(new), strict=True):
            kept = f"{now[1] / before[1]:.2%} of the score" if now[1] and before[1] else ""
            times = f"{before[0]:8.3f} s {now[0]:8.3f} s {before[0] / now[0]:5.1f} x"
            print(f"{name:26} {times}   {kept}", flush=True)


def feature_jobs(is_large: bool) -> dict[str, Json]:
    size = {"panel": [4, 3], "frequencies": 18} if is_large else {"panel": [2, 1], "frequencies": 3}
    cell = {"model": "umi", "receive_antennas": 2, "samples": 10_000 if is_large else 2000} | size
    link = {"rho": {"resource_elements": 48, "element_snr_db": 4, "fading": "rayleigh"}}
    etype2, staged = {"scheme": "etype2"}, {"scheme": "staged", "feedback_bits": 50}
    curves: dict[str, Json] = {
        "Type I": {"precoding": {"scheme": "nr", "rank": 2}},
        "with subbands": {"precoding": {"scheme": "nr", "rank": 2, "subbands": 3}},
        "with feedback errors": {"precoding": {"scheme": "nr", "rank": 2}, "rho": 0.02},
        "eType II": {"precoding": etype2},
        "with delay and loss": {"precoding": etype2, "delay_ms": 4, "rho": {"loss": 0.1}},
        "with link adaptation": {"precoding": etype2} | link,
        "with 4 users": {"precoding": etype2, "users": 4},
        "covq": {"precoding": {"scheme": "covq", "feedback_bits": 5, "rank": 1}},
        "staged": {"precoding": staged},
        "with prediction": {"precoding": staged | {"predictive": True}},
        "joint": {"precoding": {"scheme": "joint"}} | link,
    }
    frames = 2000 if is_large else 100
    jobs = {name: rate_job(curve | {"channel": cell}, frames) for name, curve in curves.items()}
    return {"error rate": ber_job({"antennas": 4}, 1e7 if is_large else 1e4)} | jobs


def features(_folder: str) -> None:
    """Each job starts from nothing, on two workers. The command line's time includes its start."""
    os.environ["BEAMLAB_BIN"] = beamlab()
    print(f"{'seconds':32}    HTTP  command   Python")
    for size in "small", "large":
        for name, spec in feature_jobs(size == "large").items():
            with server("--workers", "2") as service, client.Lab(workers=2) as lab:
                lab.check(spec)
                ways = service.finish, partial(run, workers=2), lab.run
                times = (f"{timed(partial(way, spec))[0]:8.2f}" for way in ways)
                print(f"{name:24} {size:6}", *times, flush=True)


if __name__ == "__main__":
    run_parts([beside, features])
