"""Speed of simulation and design, beside NumPy and IT++. Needs NumPy, g++ and libitpp-dev.

Usage: python3 benches/speed.py [links] [design] [importance] [presets]
"""

import os

# The baselines get one core, as beamlab does. This must come before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import numpy_link
from harness import ROOT, Json, beamlab, ber_job, built, describe_machine, server, timed

ROUNDS = 15


def run(spec: Json, *flags: str, workers: int = 1, simd: str = "") -> tuple[float, Json]:
    """The seconds that the whole command takes, and its result."""
    command = [beamlab(), "run", "-", "--workers", str(workers), *flags]
    environment = os.environ | {"BEAMLAB_SIMD": simd}
    start = partial(subprocess.run, command, capture_output=True, check=True, env=environment)
    seconds, process = timed(lambda: start(input=json.dumps(spec).encode()))
    return seconds, json.loads(process.stdout)


def designed(folder: str, bits: int) -> Json:
    """A curve on a codebook that is trained beforehand, so that training is not timed."""
    design = {"kind": "design", "antennas": 4, "feedback_bits": bits, "rho": 0.04, "snr_db": 10}
    _, result = run(design | {"starts": 2}, "--codebooks", folder, workers=2)
    precoding = {"scheme": "codebook", "id": result["codebooks"][0]["id"]}
    return {"antennas": 4, "rho": 0.04, "precoding": precoding}


def links(folder: str) -> None:
    def ours(curve: Json, frames: float = 1.5e6, workers: int = 1, simd: str = "") -> float:
        job = ber_job(curve, frames)
        seconds, result = run(job, "--codebooks", folder, workers=workers, simd=simd)
        return float(result["curves"][0]["points"][0]["bits"] / seconds)

    def by_numpy() -> float:
        seconds, ber = timed(lambda: numpy_link.open_loop_ber(10, 80_000))
        assert abs(ber / 1.0387e-3 - 1) < 0.1
        return 80_000 * numpy_link.FRAME_BITS / seconds

    def by_itpp() -> float:
        seconds, ber = timed(lambda: subprocess.check_output([f"{folder}/itpp", "15000"]))
        assert abs(float(ber) / 1.7055e-2 - 1) < 0.1
        return 15_000 * 260 / seconds

    source = ROOT / "benches/itpp_link.cpp"
    subprocess.check_call(["g++", "-O3", "-march=native", source, "-litpp", "-o", f"{folder}/itpp"])
    noise, four = built("bench", "noise"), {"antennas": 4}
    quasi = four | {"code": "quasi_orthogonal", "modulation": "qpsk"}
    cases: dict[str, Callable[[], float]] = {
        "NumPy, 4 x 1": by_numpy,
        "4 x 1": partial(ours, four),
        "K = 16": partial(ours, designed(folder, 4)),
        "K = 256": partial(ours, designed(folder, 8), 1e6),
        "6 x 1": partial(ours, {"antennas": 6}, 1e6),
        "4 x 1, 16-QAM": partial(ours, four | {"modulation": "16qam"}, 1e6),
        "quasi-orthogonal, QPSK": partial(ours, quasi, 7e5),
        "Alamouti, QPSK": partial(ours, {"antennas": 2, "modulation": "qpsk"}),
        "IT++, Alamouti, QPSK": by_itpp,
        "noise alone": lambda: float(subprocess.check_output([noise])),
        "4 x 1, two workers": partial(ours, four, 3e6, workers=2),
        "4 x 1, capped at AVX2": partial(ours, four, simd="avx2"),
        "4 x 1, scalar": partial(ours, four, 4e4, simd="scalar"),
    }
    # Taking turns spreads any disturbance over all cases, and the best round is the least disturbed.
    rounds = [{name: case() for name, case in cases.items()} for _ in range(ROUNDS)]
    best = {name: max(rates[name] for rates in rounds) for name in cases}
    for name, rate in best.items():
        print(f"{name:26} {rate / 1e6:7.1f} Mbit/s {rate / best['NumPy, 4 x 1']:6.1f} x NumPy")


def design(_folder: str) -> None:
    spec = {"kind": "design", "antennas": 4, "feedback_bits": 4, "rho": 0.04, "snr_db": 10}
    seconds, result = min((run(spec) for _ in range(ROUNDS)), key=lambda outcome: outcome[0])
    baseline, objective = min(timed(numpy_link.printed_design) for _ in range(2))
    print(f"M = 4, K = 16: {seconds:.2f} s, objective {result['codebooks'][0]['objective']:.4e}")
    print(f"as printed, in NumPy: {baseline:.2f} s ({baseline / seconds:.1f} x), {objective:.4e}")
    seconds, result = run(spec | {"antennas": 8, "feedback_bits": 8}, workers=2)
    print(f"M = 8, K = 256, two workers: {seconds:.0f} s")


def importance(folder: str) -> None:
    job = {"kind": "ber", "seed": 1, "method": "importance"}
    job_to_30_db = job | {"snr_db": {"from": 0, "to": 30, "step": 2}}
    quasi = {"antennas": 4, "code": "quasi_orthogonal", "modulation": "qpsk"}
    sixteen = designed(folder, 4)
    for name, spec in {
        "K = 16, rho = 0.04, 5%": job_to_30_db | {"curves": sixteen},
        "K = 16, rho = 0, 5%": job_to_30_db | {"curves": sixteen | {"rho": 0}},
        "quasi-orthogonal, 10%": job_to_30_db | {"curves": quasi, "stop": {"rel_error": 0.1}},
    }.items():
        seconds, result = run(spec, "--codebooks", folder)
        last = result["curves"][0]["points"][-1]
        print(f"{name}: 16 points in {seconds:.2f} s, down to {last['ber']:.1e}")


def presets(_folder: str) -> None:
    def figure(number: int) -> None:
        command = [beamlab(), "run", "--preset", f"fig{number}", "--workers", "2"]
        subprocess.run(command, capture_output=True, check=True)

    seconds = [timed(partial(figure, number))[0] for number in range(2, 7)]
    print(f"fig2 to fig6, two workers: {sum(seconds):.0f} s")


if __name__ == "__main__":
    with server() as service:
        print(f"{describe_machine()}, {service.call('status')['simd']}")
    parts = {part.__name__: part for part in (links, design, importance, presets)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](scratch)
