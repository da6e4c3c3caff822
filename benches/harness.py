"""Builds and starts what the benchmarks measure. Everything runs on loopback."""

import ctypes
import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Json = dict[str, Any]

ROUNDS = 9

# Work done in a second of one core, on an instruction set.
Case = Callable[[str], float]


@cache
def built(kind: str, name: str) -> str:
    """The path of a binary or a benchmark, built for release."""
    command = ["cargo", "build", "--release", "--quiet", "--message-format=json", f"--{kind}", name]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    artifacts = (json.loads(line) for line in lines)
    return next(
        str(item["executable"])
        for item in artifacts
        if item.get("executable") and item["target"]["name"] == name
    )


def beamlab() -> str:
    given = os.environ.get("BEAMLAB_BIN")
    return os.path.abspath(given) if given else built("bin", "beamlab")


def describe_machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return f"{next(names, platform.processor())}, {os.cpu_count()} cores"


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    outcome = work()
    return time.perf_counter() - start, outcome


def ber_job(curve: Json, frames: float) -> Json:
    """Exactly `frames` frames at 10 dB."""
    stop = {"rel_error": 0, "max_frames": frames}
    return {"kind": "ber", "seed": 1, "snr_db": 10, "stop": stop, "curves": [curve]}


def rate_job(curve: Json, frames: float) -> Json:
    """Exactly `frames` channels at 10 dB."""
    return ber_job(curve, frames) | {"kind": "rate"}


@dataclass
class Run:
    """A whole `beamlab run` command, start-up included."""

    seconds: float
    cpu_seconds: float
    result: Json


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(spec: Json, *flags: str, workers: int = 1, simd: str = "") -> Run:
    command = [beamlab(), "run", "-", "--workers", str(workers), *flags]
    environment = os.environ | {"BEAMLAB_SIMD": simd}
    before, start = children_cpu_seconds(), time.perf_counter()
    process = subprocess.run(
        command, input=json.dumps(spec), capture_output=True, text=True, env=environment
    )
    seconds, cpu_seconds = time.perf_counter() - start, children_cpu_seconds() - before
    if process.returncode != 0:
        raise RuntimeError(process.stderr)
    return Run(seconds, cpu_seconds, json.loads(process.stdout))


def run_parts(parts: list[Callable[[str], None]]) -> None:
    """Runs the parts named on the command line, or all. Each gets a folder to work in."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(by_name)}")
    print(f"{describe_machine()}, {widest_simd()}")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or by_name:
            print(f"\n== {name}", flush=True)
            by_name[name](folder)


@cache
def widest_simd() -> str:
    with server() as service:
        return str(service.call("status")["simd"])


def instruction_sets() -> list[str]:
    return ["avx2", "avx512"] if widest_simd() == "avx512" else [widest_simd()]


def compare(
    baseline: Callable[[], float], cases: Mapping[str, Case], unit: str, size: float = 1e6
) -> None:
    """Prints each case's rate in units of this `size`, and over the baseline's, on each instruction set."""
    sets = instruction_sets()
    base, best = 0.0, dict.fromkeys(((name, simd) for name in cases for simd in sets), 0.0)
    # Taking turns spreads any disturbance over all cases, and the best round is the least disturbed.
    for _ in range(ROUNDS):
        base = max(base, baseline())
        best = {(name, simd): max(rate, cases[name](simd)) for (name, simd), rate in best.items()}
    print(f"{'baseline':34} {base / size:8.3f} {unit}")
    for name in cases:
        rates = ((simd, best[name, simd]) for simd in sets)
        cells = (f"{simd} {rate / size:8.3f} ({rate / base:5.1f} x)" for simd, rate in rates)
        print(f"{name:34} {'   '.join(cells)}")


@contextmanager
def running(command: list[str], **options: Any) -> Iterator[subprocess.Popen[str]]:
    options = {"stderr": subprocess.DEVNULL} | options
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@dataclass
class Server:
    process: subprocess.Popen[str]
    address: str

    def fetch(self, path: str, data: bytes | None = None) -> bytes:
        with urllib.request.urlopen(f"http://{self.address}/api/v1/{path}", data) as reply:
            return bytes(reply.read())

    def call(self, path: str, body: Json | bytes | None = None) -> Json:
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        return dict(json.loads(self.fetch(path, data)))

    def finish(self, spec: Json) -> Json:
        """Posts a job, and returns it once it has succeeded."""
        job = self.call(f"jobs/{self.call('jobs', spec)['id']}?wait=600")
        if job["status"] != "succeeded":
            raise RuntimeError(job)
        return job

    def cpu_seconds(self) -> float:
        """By the process's own clock, which counts nanoseconds where /proc counts hundredths."""
        clock = ctypes.c_int()
        ctypes.CDLL(None).clock_getcpuclockid(self.process.pid, ctypes.byref(clock))
        return time.clock_gettime(clock.value)

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024


@contextmanager
def server(*flags: str, binary: str = "", **options: Any) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder:
        command = [binary or beamlab(), "--listen", "127.0.0.1:0", *flags]
        with running(command, cwd=folder, stdout=subprocess.PIPE, **options) as process:
            assert process.stdout is not None
            yield Server(process, process.stdout.readline().strip().rsplit("/", 1)[1])
