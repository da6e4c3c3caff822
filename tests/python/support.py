"""Specs, processes and pages that the package's tests share."""

import re
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pytest
from numpy.typing import NDArray

import beamlab

ROOT = Path(__file__).resolve().parents[2]

SMALL: dict[str, Any] = {
    "kind": "ber",
    "seed": 1,
    "snr_db": [0, 5, 10],
    "curves": [
        {"label": "open loop", "antennas": 4},
        {"label": "LTE", "antennas": 4, "rho": 0.04, "precoding": {"scheme": "lte"}},
    ],
}
ENDLESS = {**SMALL, "stop": {"rel_error": 0, "max_frames": 10**14}}

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it sends signals or forks")


def gaussian(*shape: int) -> NDArray[np.complex128]:
    parts = np.random.default_rng(1).normal(size=(2, *shape))
    return np.asarray((parts[0] + 1j * parts[1]) / np.sqrt(2))


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def has_frames(job: beamlab.Job) -> bool:
    return bool((job.partial_result().array("frames") > 0).any())


def is_listening(url: str) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


@contextmanager
def shared_server(folder: Path, *flags: str, url: str = "http://127.0.0.1:0") -> Iterator[str]:
    """A server that the package did not start. It is killed, not stopped."""
    command = [str(beamlab.find_binary()), "serve", f"--listen={urlsplit(url).netloc}", *flags]
    with running([*command, "--log=error"], cwd=folder) as server:
        assert server.stdout is not None
        yield server.stdout.readline().split()[-1]


@contextmanager
def running(command: list[str], **options: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def blocks(page: str, language: str, heading: str | None = None) -> list[str]:
    """The code on a page of the manual, or under one of its second-level headings."""
    text = (ROOT / page).read_text(encoding="utf-8")
    if heading is not None:
        text = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def output(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def octave(code: str, folder: Path) -> str:
    start = f"addpath('{ROOT / 'matlab'}');\n"
    return output(
        ["octave-cli", "--norc", "--no-history", "--quiet", "--eval", start + code], folder
    )
