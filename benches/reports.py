"""Speed of long reports, of several users, and of curves whose points share their work.

Usage: python3 benches/reports.py [etype2] [staged] [users] [curves] [design]

It needs NumPy 2 and Linux. BEAMLAB_BIN names a binary to measure; otherwise one is built.
"""

import os

# The baselines get one core, as beamlab does. This must come before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import io
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np

import numpy_reports
from harness import (
    ROUNDS,
    Case,
    Json,
    Server,
    compare,
    instruction_sets,
    rate_job,
    run,
    run_parts,
    server,
)
from numpy_reports import Array

UMA = {"model": "uma"}
ETYPE2 = {"scheme": "etype2", "combination": 6, "panel": [8, 2]}
SAMPLES, SNR, USERS = 8192, 10.0, 8

# Channels at a time in NumPy, at which it is fastest.
BATCH = 64


def npy(array: Array) -> bytes:
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def first_point(service: Server, spec: Json) -> Json:
    result = service.call(f"jobs/{service.finish(spec)['id']}/result")
    return dict(result["curves"][0]["points"][0])


@cache
def channels() -> Array:
    with server() as service:
        curve = {"channel": UMA | {"samples": SAMPLES, "seed": 7}}
        drawn = first_point(service, rate_job(curve, 16))["channel_set"]
        return np.asarray(np.load(io.BytesIO(service.fetch(f"channels/{drawn}/export.npy"))))


@cache
def staged_codebook() -> bytes:
    with server() as service:
        spec = {"kind": "design", "scheme": "staged", "feedback_bits": 168, "rho": 0}
        spec |= {"channel": UMA}
        result = service.call(f"jobs/{service.finish(spec)['id']}/result")
        return service.fetch(f"codebooks/{result['codebooks'][0]['id']}/export.npz")


@contextmanager
def servers() -> Iterator[dict[str, Server]]:
    """One for each instruction set, with one worker."""
    with ExitStack() as stack:
        yield {
            simd: stack.enter_context(
                server("--workers", "1", env=os.environ | {"BEAMLAB_SIMD": simd})
            )
            for simd in instruction_sets()
        }


def upload(services: dict[str, Server], path: str, file: bytes) -> str:
    (stored,) = {service.call(path, file)["id"] for service in services.values()}
    return str(stored)


def seconds(service: Server, spec: Json) -> float:
    before = service.cpu_seconds()
    service.finish(spec)
    return service.cpu_seconds() - before


def extra_seconds(service: Server, longer: Json, shorter: Json) -> float:
    """Each job's best round counts. The best of their differences would flatter."""
    rounds = [(seconds(service, longer), seconds(service, shorter)) for _ in range(ROUNDS)]
    return min(first for first, _ in rounds) - min(second for _, second in rounds)


def in_batches(work: Callable[[slice], Any], count: int = SAMPLES) -> Any:
    return np.mean([work(slice(at, at + BATCH)) for at in range(0, count, BATCH)], axis=0)


def numpy_speed(work: Callable[[slice], Any]) -> Callable[[], float]:
    def speed(count: int = 2048) -> float:
        start = time.process_time()
        in_batches(work, count)
        return count / (time.process_time() - start)

    return speed


def race(
    services: dict[str, Server], curve: Json, work: Callable[[slice], Any], quantity: str
) -> None:
    """Checks that NumPy's `work` gives the `quantity` of `curve`, and compares their speed."""
    spec = rate_job(curve, SAMPLES)
    ours, theirs = first_point(services[instruction_sets()[0]], spec)[quantity], in_batches(work)
    print(f"{quantity}: {ours:.4f}, and {theirs:.4f} in NumPy")
    assert math.isclose(ours, theirs, rel_tol=0.02)

    def first(simd: str) -> float:
        # A job on no set makes the server let go of this one.
        services[simd].finish(rate_job({"antennas": 1}, 1))
        return SAMPLES / seconds(services[simd], spec)

    def repeated(simd: str) -> float:
        return SAMPLES / seconds(services[simd], spec)

    cases: dict[str, Case] = {"a job that loads its set": first, "the next job on it": repeated}
    compare(numpy_speed(work), cases, "thousand channels/s", 1e3)


def etype2(_folder: str) -> None:
    def work(rows: slice) -> float:
        return numpy_reports.etype2_sgcs_and_rate(channels()[rows], SNR)[0]

    with servers() as services:
        channel = {"set": upload(services, "channels", npy(channels()))}
        race(services, {"channel": channel, "precoding": ETYPE2}, work, "sgcs_1")


def staged(_folder: str) -> None:
    """A set of the targets themselves leaves no eigenvectors to find."""
    targets, tables = (
        numpy_reports.strongest_modes(channels()),
        np.load(io.BytesIO(staged_codebook())),
    )
    stages = [
        (a[: 1 << int(a_bits)].astype(np.complex64), b[: 1 << int(b_bits)].astype(np.complex64))
        for a, b, a_bits, b_bits in zip(
            *map(tables.get, ["a", "b", "a_bits", "b_bits"]), strict=True
        )
    ]

    def work(rows: slice) -> float:
        return numpy_reports.sgcs(targets[rows], numpy_reports.staged(targets[rows], stages))

    with servers() as services:
        channel = {"set": upload(services, "channels", npy(targets.conj()[:, :, None]))}
        codebook = {"scheme": "codebook", "id": upload(services, "codebooks", staged_codebook())}
        race(
            services, {"channel": channel, "precoding": codebook | {"survivors": 1}}, work, "sgcs_1"
        )


def users(_folder: str) -> None:
    """Each further point is the sum rate alone. A whole job also finds the SGCS."""
    precoders = numpy_reports.etype2(numpy_reports.strongest_modes(channels()))

    def work(rows: slice) -> float:
        return numpy_reports.sum_rate(channels()[rows], precoders[rows], USERS, SNR)

    with servers() as services:
        stored = upload(services, "channels", npy(channels()))
        path = f"channels/{stored}/precoders?feedback_bits=279"
        given = {"scheme": "given", "id": upload(services, path, npy(precoders[..., None]))}
        curve = {"channel": {"set": stored}, "users": USERS, "precoding": given}
        race(services, curve, work, "rate")

        @cache
        def further(simd: str) -> float:
            one = rate_job(curve, SAMPLES)
            return 15 * SAMPLES / extra_seconds(services[simd], one | {"snr_db": "0:2:30"}, one)

        compare(numpy_speed(work), {"a further point": further}, "thousand channels/s", 1e3)


def curves(_folder: str) -> None:
    def nr(rank: int) -> Json:
        precoding = {"scheme": "nr", "panel": [4, 1], "rank": rank}
        return {"antennas": 8, "channel": {"receive_antennas": 2}, "precoding": precoding}

    with server("--workers", "1") as service:
        stored = {"channel": {"set": service.call("channels", npy(channels()))["id"]}}
        long = {"scheme": "codebook", "id": service.call("codebooks", staged_codebook())["id"]}
        for name, (curve, frames) in {
            "NR (4, 1), rank 2": (nr(2), 2e6),
            "the same with mmse": (nr(2) | {"receiver": "mmse"}, 2e6),
            "the same at rho = 0.04": (nr(2) | {"rho": 0.04}, 1e6),
            "NR (4, 1), rank 1": (nr(1), 4e6),
            "NR (8, 2), rank 1, UMa": (
                stored | {"precoding": {"scheme": "nr", "panel": [8, 2]}},
                SAMPLES,
            ),
            "eType II, UMa": (stored | {"precoding": ETYPE2}, SAMPLES),
            "staged, UMa": (stored | {"precoding": long}, SAMPLES / 4),
        }.items():
            specs = (rate_job(curve, frames) | {"snr_db": snr} for snr in (10, "0:2:30"))
            one, many = (min(seconds(service, spec) for _ in range(3)) for spec in specs)
            print(f"{name:24} 1 point {one:5.2f} s, 16 points {many:5.2f} s ({many / one:.1f} x)")


def design(_folder: str) -> None:
    channel = UMA | {"samples": 50_000, "frequencies": 2}
    spec = {"kind": "design", "feedback_bits": 10, "criterion": "rate", "snr_db": 10, "rho": 0}
    done = run(spec | {"rank": 1, "channel": channel}, workers=2)
    objective = done.result["codebooks"][0]["objective"]
    print(
        f"32 antennas, 10 bits: {done.cpu_seconds:.1f} processor-seconds, objective {objective:.5g}"
    )


if __name__ == "__main__":
    run_parts([etype2, staged, users, curves, design])
