"""What a broker costs, how many workers a server can feed, and how long a silent node stalls a job.

Needs nats-server. Usage: python3 benches/cluster.py [throughput] [silence]
"""

import json
import os
import signal
import socket
import statistics
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness import Json, Server, beamlab, ber_job, built, run, run_parts, running, server, timed

ROUNDS = 11
FRAMES = 1e7
FOLDING_SECONDS = 10

CURVE = {"antennas": 4, "rho": 0.04, "precoding": {"scheme": "lte"}}


# Blocks of channels, their set of 20 MB, designs, and settings too large for a message.
BULKY_JOB = {
    "kind": "rate",
    "seed": 3,
    "snr_db": list(range(20)),
    "defaults": {"antennas": 8, "rho": 0.04},
    "curves": [
        {
            "channel": {
                "model": "cdl-c",
                "samples": 20_000,
                "frequencies": 8,
                "receive_antennas": 2,
            },
            "precoding": {"scheme": "nr", "panel": [2, 2]},
        },
        {
            "channel": {"model": "cdl-c", "samples": 2000},
            "precoding": {"scheme": "covq", "feedback_bits": 2, "starts": 1},
        },
    ],
}

# A longer time between two units is a stall.
STALL_SECONDS = 2
GIVE_UP_SECONDS = 300


@dataclass
class Node:
    process: subprocess.Popen[str]
    url: str
    monitor: str

    def leads(self) -> list[str]:
        with urllib.request.urlopen(f"{self.monitor}/jsz?consumers=true") as reply:
            state = json.load(reply)
        with urllib.request.urlopen(f"{self.monitor}/varz") as reply:
            name = json.load(reply)["server_name"]
        groups = {"the cluster": state["meta_cluster"]}
        for stream in state["account_details"][0]["stream_detail"]:
            kind = stream["name"].rsplit("_", 1)[1]
            groups[kind] = stream["cluster"]
            for consumer in stream.get("consumer_detail", []):
                groups[f"the consumer of {kind}"] = consumer["cluster"]
        return [title for title, group in groups.items() if group.get("leader") == name]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return int(free.getsockname()[1])


@contextmanager
def broker(*flags: str) -> Iterator[Node]:
    port, monitor = free_port(), free_port()
    command = ["nats-server", "-js", "-a", "127.0.0.1", "-p", str(port), "-m", str(monitor), *flags]
    with tempfile.TemporaryDirectory() as folder, running([*command, "-sd", folder]) as process:
        time.sleep(1)
        yield Node(process, f"nats://127.0.0.1:{port}", f"http://127.0.0.1:{monitor}")


@contextmanager
def three_nodes(config: Path) -> Iterator[list[Node]]:
    routes = [f"nats://127.0.0.1:{free_port()}" for _ in range(3)]
    flags = ["-c", str(config), "--cluster_name", "lab", "--routes", ",".join(routes)]
    with ExitStack() as stack:
        yield [
            stack.enter_context(broker("-n", f"n{place}", "--cluster", route, *flags))
            for place, route in enumerate(routes)
        ]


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
        running([stand_in], env=os.environ | settings, stderr=None),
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


def throughput(_folder: str) -> None:
    with broker() as first:
        seconds_a_frame = compare_workers(first.url)
    with broker() as second:
        fold(second.url, seconds_a_frame)


def watch_stalls(service: Server, path: str) -> str:
    """Follows a job to its end, and describes the times in which no unit came."""
    start = last_unit = time.monotonic()
    job, count = service.call(path), units(service)
    stalls: list[list[tuple[float, bool]]] = [[]]
    while job["status"] == "running" and time.monotonic() < start + GIVE_UP_SECONDS:
        time.sleep(0.1)
        job, now = service.call(path), time.monotonic()
        stalls[-1].append((now - last_unit, job["waiting"] is not None))
        # A worker that is listed anew counts from 0.
        earlier, count = count, units(service)
        if count > earlier:
            last_unit = now
            stalls.append([])
    stalls = [stall for stall in stalls if stall and stall[-1][0] > STALL_SECONDS]
    lengths = [stall[-1][0] for stall in stalls]
    explained = [has_reason for stall in stalls for _, has_reason in stall]
    return (
        f"stalled for {sum(lengths):.0f} s, {max(lengths, default=0):.0f} s at once, with a reason "
        f"{statistics.mean(explained or [True]):.0%} of that time; {job['status']}"
    )


def silence_one(spec: Json, place: int, config: Path) -> str:
    """Stops a node for the rest of a job. The server is on node 0, and the worker on node 1."""
    with (
        three_nodes(config) as nodes,
        server("--workers", "0", "--nats", nodes[0].url, "--nats-replicas", "3") as service,
        running([beamlab(), "worker", "--workers", "1", "--nats", nodes[1].url]),
    ):
        path, node = f"jobs/{service.call('jobs', spec)['id']}", nodes[place]
        while units(service) < 2:
            time.sleep(0.01)
        roles = ", ".join(node.leads()) or "nothing"
        node.process.send_signal(signal.SIGSTOP)
        try:
            stalls = watch_stalls(service, path)
        finally:
            node.process.send_signal(signal.SIGCONT)
        numbers = "the same" if service.call(f"{path}/result") == run(spec).result else "OTHER"
    return f"{stalls} with {numbers} numbers; it led {roles}"


def silence(folder: str) -> None:
    config = Path(folder, "nats.conf")
    # The default is 10 s. Until writes to the silent node time out, NATS 2.9 slows every client.
    for kind, spec, deadline in [
        ("plain", ber_job(CURVE, 10 * FRAMES), 10),
        ("bulky", BULKY_JOB, 10),
        ("bulky", BULKY_JOB, 2),
    ]:
        config.write_text(f'write_deadline: "{deadline}s"\n')
        print(f"a {kind} job, with a write_deadline of {deadline} s")
        for place, node in enumerate(["the server's", "the worker's", "the third"]):
            print(f"  {node} node: {silence_one(spec, place, config)}", flush=True)


if __name__ == "__main__":
    run_parts([throughput, silence])
