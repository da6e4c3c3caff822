"""How cost grows with the work, and how long one unit of work can last. Needs Linux.

Usage: python3 benches/scaling.py [growth] [reports] [units]

BEAMLAB_BIN names a binary to measure; otherwise one is built.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path

from harness import Json, ber_job, rate_job, run_parts, server

DESIGN = {"kind": "design", "antennas": 4, "feedback_bits": 4, "rho": 0.04, "snr_db": 10}
TWO_RECEIVERS = {"receive_antennas": 2}
NR = {"antennas": 8, "channel": TWO_RECEIVERS, "precoding": {"scheme": "nr", "rank": 2}}
NR_32_CODEBOOK = {"scheme": "nr", "panel": [4, 4], "rank": 2}
NR_32 = NR | {"antennas": 32, "precoding": NR_32_CODEBOOK}
ETYPE2 = {"scheme": "etype2", "combination": 6}
LOGGING = ["--workers", "1", "--log", "beamlab::study::unit=debug", "--log-format", "json"]

# Each job of `units` is watched for this many seconds, which is long enough for batches to grow.
WATCH = 12


def on_cdl(samples: float) -> Json:
    channel = TWO_RECEIVERS | {"model": "cdl-c", "samples": samples}
    return rate_job(NR | {"channel": channel}, samples)


def with_precoders(count: float) -> Json:
    """NR's rank 1 on one row of antennas, with an error-aware rule. K is 8 times the ports."""
    precoding = {"scheme": "nr", "panel": [int(count) // 16, 1], "design_rho": "matched"}
    return ber_job({"antennas": int(count) // 8, "rho": 0.04, "precoding": precoding}, 3e6)


def packed(antennas: int, bits: int) -> Json:
    return {"antennas": antennas, "precoding": {"scheme": "grassmannian", "feedback_bits": bits}}


def growth(_folder: str) -> None:
    """Each job gets a server of its own, so that the peak of memory is its own."""
    cases: dict[str, tuple[Callable[[float], Json], float, float]] = {
        "frames of a BER job": (lambda frames: ber_job({"antennas": 4}, frames), 1e7, 1e8),
        "frames of a rate job": (lambda frames: rate_job(NR, frames), 2e6, 2e7),
        "samples of a CDL set": (on_cdl, 1e5, 1e6),
        "samples of a design": (lambda samples: DESIGN | {"training_samples": samples}, 4e6, 4e7),
        "K of a design": (lambda k: DESIGN | {"feedback_bits": int(k).bit_length() - 1}, 16, 256),
        "K of a BER job": (with_precoders, 32, 256),
    }
    for name, (job, *sizes) in cases.items():
        cells = []
        for size in sizes:
            with server("--workers", "2") as service:
                service.finish(job(size))
                seconds, megabytes = service.cpu_seconds(), service.peak_megabytes()
            cells.append(f"{size:>6g}: {seconds:6.2f} s, {megabytes:4.0f} MB")
        print(f"{name:22} {'   '.join(cells)}", flush=True)


def unit_seconds(log: Path) -> list[float]:
    events = map(json.loads, log.read_text().splitlines())
    return [event.get("fields", event)["seconds"] for event in events]


def on_uma(precoding: Json, channel: Json, **more: int) -> Json:
    curve = {"channel": {"model": "uma", "samples": 5000} | channel, "precoding": precoding}
    return rate_job(curve | more, 1e6)


def reports(folder: str) -> None:
    """Long reports on UMa, with the making of its samples and any training."""

    def staged(bits: int) -> Json:
        return {"scheme": "staged", "feedback_bits": bits}

    def in_subbands(count: int) -> Json:
        return on_uma(staged(100), {"frequencies": count})

    def on_antennas(count: int) -> Json:
        return on_uma(staged(100), {"panel": [count // 4, 2]})

    cases: dict[str, tuple[Callable[[int], Json], int, int]] = {
        "samples, eType II": (lambda count: on_uma(ETYPE2, {"samples": count}), 10_000, 100_000),
        "frequencies, eType II": (lambda count: on_uma(ETYPE2, {"frequencies": count}), 13, 130),
        "subbands, staged": (in_subbands, 6, 60),
        "bits, staged": (lambda bits: on_uma(staged(bits), {}), 100, 1000),
        "antennas, staged": (on_antennas, 32, 256),
        "users, eType II": (lambda users: on_uma(ETYPE2, {}, users=users), 2, 16),
    }
    log = Path(folder, "log")
    for name, (job, *sizes) in cases.items():
        cells = []
        for size in sizes:
            with log.open("w") as sink, server(*LOGGING, stderr=sink) as service:
                service.finish(job(size))
                cost = f"{service.cpu_seconds():5.1f} s, {service.peak_megabytes():4.0f} MB"
            cells.append(f"{size:>6}: {cost}, unit {max(unit_seconds(log)):.2f} s")
        print(f"{name:22} {'   '.join(cells)}", flush=True)


def units(folder: str) -> None:
    """The longest unit of each job on scalar code, from the server's log."""
    search = {"antennas": 4, "code": "multiplexing", "modulation": "16qam", "receiver": "ml"}
    aware = {"antennas": 32, "rho": 0.04, "precoding": {"scheme": "nr", "design_rho": "matched"}}
    cdl_design = {"antennas": 8, "feedback_bits": 7, "rank": 2, "criterion": "rate"}
    cdl_design |= {"channel": TWO_RECEIVERS | {"model": "cdl-c", "samples": 10_000}}
    paper = DESIGN | {"feedback_bits": 8, "algorithm": "paper"}
    largest = {"antennas": 32, "feedback_bits": 11, "rank": 2, "criterion": "rate"}
    largest |= {"channel": TWO_RECEIVERS}
    annealed = NR_32 | {"rho": 0.04, "precoding": NR_32_CODEBOOK | {"mapping": "annealed"}}
    jobs = {
        "4 x 1": ber_job({"antennas": 4}, 1e9),
        "ML, 4 layers of 16-QAM": ber_job(search, 1e9),
        "rate, NR (4, 4)": rate_job(NR_32, 1e9),
        "importance, NR, 32 ports": ber_job(aware, 1e9) | {"method": "importance"},
        "design, 8 antennas, 8 bits": DESIGN | {"antennas": 8, "feedback_bits": 8},
        "design by `paper`, 8 bits": paper,
        "the same on 1e6 samples": paper | {"training_samples": 1e6},
        "design for rate on CDL-C": DESIGN | cdl_design,
        "design, 32 antennas, 11 bits": DESIGN | largest,
        "packing, 8 antennas, 8 bits": ber_job(packed(8, 8), 1e3),
        "packing, 32 antennas, 11 bits": ber_job(packed(32, 11), 1e3),
        "annealing, NR (4, 4)": rate_job(annealed, 1e3),
    }
    log, environment = Path(folder, "log"), os.environ | {"BEAMLAB_SIMD": "scalar"}
    for name, spec in jobs.items():
        with log.open("w") as sink, server(*LOGGING, env=environment, stderr=sink) as service:
            job = service.call("jobs", spec)
            job = service.call(f"jobs/{job['id']}?wait={WATCH}")
        seconds = unit_seconds(log)
        if job["status"] == "running":
            # The unit that is still out has had the rest of the time.
            seconds.append(WATCH - sum(seconds))
        print(f"{name:30} {max(seconds):5.2f} s, the longest of {len(seconds)}", flush=True)


if __name__ == "__main__":
    run_parts([growth, reports, units])
