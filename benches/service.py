"""A server under load: latency, fairness, memory, many jobs and a large upload. Needs Linux.

Usage: python3 benches/service.py
"""

import http.client
import json
import random
import statistics
import struct
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from harness import Server, ber_job, describe_machine, server, timed

CLIENTS = 50
POLLS = 200
PAUSE_SECONDS = 0.05

# A set of 1 GiB, in blocks of 1 MiB: 1024 samples of 8 x 2 x 8 entries.
UPLOAD_BLOCKS = 1024

FOUR = {"antennas": 4}


def latencies(service: Server, paths: list[str], count: int, pause: float) -> list[float]:
    """The milliseconds of `count` requests on one connection."""
    connection = http.client.HTTPConnection(service.address)
    taken = []
    for number in range(count):
        start = time.perf_counter()
        connection.request("GET", f"/api/v1/{paths[number % len(paths)]}")
        reply = connection.getresponse()
        reply.read()
        taken.append(1e3 * (time.perf_counter() - start))
        assert reply.status == 200
        time.sleep(pause)
    return taken


def under_load(service: Server) -> None:
    alone, _ = timed(lambda: service.finish(ber_job(FOUR, 8e6)))
    endless = ber_job(FOUR, 1e13) | {"snr_db": {"from": 0, "to": 14, "step": 1}}
    job = f"jobs/{service.call('jobs', endless)['id']}"
    paths = [job, f"{job}/result", "jobs"]
    with ThreadPoolExecutor(CLIENTS) as pool:
        polls = pool.map(lambda _: latencies(service, paths, POLLS, PAUSE_SECONDS), range(CLIENTS))
        percentiles = statistics.quantiles((taken for client in polls for taken in client), n=100)
    print(
        f"{CLIENTS} clients, cores busy: p50 {percentiles[49]:.1f} ms, p99 {percentiles[98]:.1f} ms"
    )
    behind, _ = timed(lambda: service.finish(ber_job(FOUR, 8e6)))
    print(f"a short job: {alone:.1f} s alone, {behind:.1f} s behind an endless one")
    answered, _ = timed(lambda: service.call(f"{job}/cancel", {}))
    before = service.cpu_seconds()
    time.sleep(1)
    print(
        f"cancel: {1e3 * answered:.0f} ms, then {service.cpu_seconds() - before:.2f} s of processor"
    )
    service.call("jobs", endless)
    time.sleep(1)
    service.process.terminate()
    print(f"SIGTERM: {1e3 * timed(service.process.wait)[0]:.0f} ms")


def memory(service: Server) -> None:
    curve = FOUR | {"rho": 0.04, "precoding": {"scheme": "covq", "feedback_bits": 4}}
    for frames in (1e7, 1e8):
        service.finish(ber_job(curve, frames))
        print(f"peak memory after {frames:.0e} frames: {service.peak_megabytes():.0f} MB")


def long_list(service: Server) -> None:
    stored = 0
    for wanted in (100, 10_000):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: service.finish(ber_job(FOUR, 1)), range(wanted - stored)))
        stored = wanted
        for path in ("jobs", "jobs?status=failed", "jobs?q=absent"):
            median = statistics.median(latencies(service, [path], 200, 0))
            print(f"GET /{path} with {stored} jobs: {median:.2f} ms")


def channels_file() -> Iterator[bytes]:
    shape = (1024 * UPLOAD_BLOCKS, 8, 2, 8)
    header = f"{{'descr': '<c8', 'fortran_order': False, 'shape': {shape}, }}"
    yield b"\x93NUMPY\x01\x00\x76\x00" + f"{header:117}\n".encode()
    draw = random.Random(1)
    block = b"".join(struct.pack("<f", draw.gauss(0, 1)) for _ in range(1 << 18))
    yield from [block] * UPLOAD_BLOCKS


def large_set(service: Server) -> None:
    def transfer(method: str, path: str, body: Iterator[bytes] | None = None) -> bytes:
        """Makes a request, and returns the start of its answer."""
        connection = http.client.HTTPConnection(service.address)
        connection.request(method, f"/api/v1/{path}", body)
        reply = connection.getresponse()
        start = reply.read(1 << 20)
        while reply.read(1 << 20):
            pass
        assert reply.status < 300, start
        return start

    def measure(method: str, path: str, body: Iterator[bytes] | None = None) -> bytes:
        polls, jobs = [], []
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(timed, lambda: transfer(method, path, body))
            while not running.done():
                polls += latencies(service, ["jobs"], 10, 0.02)
                jobs.append(1e3 * timed(lambda: service.finish(ber_job(FOUR, 1)))[0])
        seconds, answer = running.result()
        print(
            f"{method} of a 1 GiB set: {seconds:.1f} s,",
            f"peak memory {service.peak_megabytes():.0f} MB;",
            f"meanwhile polls: median {statistics.median(polls):.1f} ms, most {max(polls):.0f} ms;",
            f"tiny jobs: median {statistics.median(jobs):.0f} ms, most {max(jobs):.0f} ms",
        )
        return bytes(answer)

    path = f"channels/{json.loads(measure('POST', 'channels', channels_file()))['id']}"
    measure("GET", f"{path}/export.npy")
    measure("DELETE", path)


if __name__ == "__main__":
    print(describe_machine())
    for part in (under_load, memory, long_list, large_set):
        with server() as fresh:
            part(fresh)
