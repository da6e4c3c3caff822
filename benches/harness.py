"""Builds and starts what the benchmarks measure. Everything runs on loopback."""

import json
import os
import platform
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Json = dict[str, Any]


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
    return os.environ.get("BEAMLAB_BIN") or built("bin", "beamlab")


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


@contextmanager
def running(command: list[str], **options: Any) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, text=True, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@dataclass
class Server:
    process: subprocess.Popen[str]
    address: str

    def call(self, path: str, body: Json | None = None) -> Json:
        data = None if body is None else json.dumps(body).encode()
        with urllib.request.urlopen(f"http://{self.address}/api/v1/{path}", data) as reply:
            answer: Json = json.load(reply)
            return answer

    def finish(self, spec: Json) -> Json:
        """Posts a job, and returns it once it has succeeded."""
        job = self.call(f"jobs/{self.call('jobs', spec)['id']}?wait=600")
        if job["status"] != "succeeded":
            raise RuntimeError(job)
        return job

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024


@contextmanager
def server(*flags: str) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder:
        command = [beamlab(), "--listen", "127.0.0.1:0", *flags]
        with running(command, cwd=folder, stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            yield Server(process, process.stdout.readline().strip().rsplit("/", 1)[1])
