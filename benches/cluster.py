"""What a broker costs a worker, and how many workers one server can feed. Needs nats-server.

Usage: python3 benches/cluster.py
"""

import os
import socket
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from harness import Server, beamlab, ber_job, built, describe_machine, running, server, timed

ROUNDS = 11
FRAMES = 1e7
FOLDING_SECONDS = 10

CURVE = {"antennas": 4, "rho": 0.04, "precoding": {"scheme": "lte"}}


@contextmanager
def broker() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        with running(["nats-server", "-js", "-sd", folder, "-a", "127.0.0.1", "-p", str(port)]):
            time.sleep(1)
            yield f"nats://127.0.0.1:{port}"


def units(service: Server) -> int:
    return sum(worker["units"] for worker in service.call("status")["workers"])


def compare_workers(url: str) -> float:
    """Prints the remote worker's rate over the local one's. Returns the seconds in a frame."""
    spec = ber_job(CURVE, FRAMES)
    with (
        server("--workers", "1") as local,
        server("--workers", "0", "--nats", url) as remote,
        running([beamlab(), "worker", "--workers", "1", "--nats", url]),
    ):
        # The same job in turns, so that a disturbance of the machine falls on both sides alike.
        turns = [
            [timed(partial(side.finish, spec)) for side in (local, remote)] for _ in range(ROUNDS)
        ]
        ratio = statistics.median(here[0] / there[0] for here, there in turns)
        busy = statistics.median(job["cpu_seconds"] / seconds for _, (seconds, job) in turns)
        print(
            f"a remote worker: {ratio:.0%} of a local one's rate, computing {busy:.0%} of the time"
        )
    return float(statistics.median(job["cpu_seconds"] for (_, job), _ in turns) / FRAMES)


def fold(url: str, frame_seconds: float) -> None:
    stand_in = built("bench", "instant_worker")
    settings = {"BEAMLAB_NATS": url, "FRAME_SECONDS": str(frame_seconds)}
    with (
        server("--workers", "0", "--nats", url) as service,
        running([stand_in], env=os.environ | settings),
    ):
        job = service.call("jobs", ber_job(CURVE, 1e15) | {"snr_db": list(range(16))})

        def totals() -> tuple[float, float, float]:
            work = service.call(f"jobs/{job['id']}")["cpu_seconds"]
            return units(service), work, service.cpu_seconds()

        time.sleep(2)
        before = totals()
        time.sleep(FOLDING_SECONDS)
        folded, work, cpu = (end - start for start, end in zip(before, totals(), strict=True))
    rate, cores = folded / FOLDING_SECONDS, work / FOLDING_SECONDS
    print(f"{rate:.0f} units a second folded, at {1e6 * cpu / folded:.0f} us of the server each")
    print(f"a unit stands for {1e3 * work / folded:.0f} ms, so that feeds {cores:.0f} cores")


if __name__ == "__main__":
    print(describe_machine())
    with broker() as first:
        seconds_a_frame = compare_workers(first)
    with broker() as second:
        fold(second, seconds_a_frame)
