"""Speed of simulation and design, beside NumPy and IT++.

Usage: python3 benches/speed.py [links] [rates] [others] [itpp] [design] [importance] [presets]

It needs NumPy, and `itpp` needs g++ and libitpp-dev. BEAMLAB_BIN names a binary to measure;
otherwise one is built.
"""

import os

# The baselines get one core, as beamlab does. This must come before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import math
import subprocess
import time
from functools import partial

import numpy_link
from harness import (
    ROOT,
    ROUNDS,
    Case,
    Json,
    beamlab,
    ber_job,
    children_cpu_seconds,
    compare,
    rate_job,
    run,
    run_parts,
    timed,
)

FOUR = {"antennas": 4}
QUASI = FOUR | {"code": "quasi_orthogonal", "modulation": "qpsk"}
ALAMOUTI = {"antennas": 2, "modulation": "qpsk"}
FOUR_BITS = {"kind": "design", "antennas": 4, "feedback_bits": 4, "rho": 0.04, "snr_db": 10}


def bits_a_second(folder: str, curve: Json, frames: float, simd: str) -> float:
    done = run(ber_job(curve, frames), "--codebooks", folder, simd=simd)
    return float(done.result["curves"][0]["points"][0]["bits"] / done.cpu_seconds)


def numpy_bits_a_second(frames: int = 80_000) -> float:
    start = time.process_time()
    ber = numpy_link.open_loop_ber(10, frames)
    assert math.isclose(ber, 1.0387e-3, rel_tol=0.1)
    return frames * numpy_link.FRAME_BITS / (time.process_time() - start)


def designed(folder: str, bits: int) -> Json:
    """A curve on a codebook that is trained beforehand, so that training is not timed."""
    spec = FOUR_BITS | {"feedback_bits": bits, "starts": 2}
    codebook = run(spec, "--codebooks", folder, workers=2).result["codebooks"][0]
    return FOUR | {"rho": 0.04, "precoding": {"scheme": "codebook", "id": codebook["id"]}}


def multiplexing(layers: int) -> Json:
    signal = {"code": "multiplexing", "modulation": "qpsk", "receiver": "mmse"}
    return signal | {"antennas": layers, "channel": {"receive_antennas": layers}}


def links(folder: str) -> None:
    def case(curve: Json, frames: float = 2e6) -> Case:
        return partial(bits_a_second, folder, curve, frames)

    cases = {
        "4 x 1 open loop": case(FOUR),
        "K = 16, rho = 0.04": case(designed(folder, 4)),
        "NR 8 ports, K = 256": case({"antennas": 8, "precoding": nr([2, 2], 1)}),
        "1 x 1 BPSK, one-symbol frames": case({"antennas": 1, "frame_symbols": 1}, 1e8),
        "2 x 2 MMSE, QPSK": case(multiplexing(2), 1e6),
        "4 x 4 MMSE, QPSK": case(multiplexing(4), 7e5),
    }
    compare(numpy_bits_a_second, cases, "Mbit/s")


def nr(panel: list[int], rank: int) -> Json:
    return {"scheme": "nr", "panel": panel, "rank": rank}


def rates(_folder: str) -> None:
    def ours(panel: list[int], frames: float, simd: str) -> float:
        curve = {"antennas": 2 * math.prod(panel), "channel": {"receive_antennas": 2}}
        done = run(rate_job(curve | {"precoding": nr(panel, 2)}, frames), simd=simd)
        if panel == [4, 1]:
            assert math.isclose(done.result["curves"][0]["points"][0]["rate"], rate, rel_tol=0.005)
        return frames / done.cpu_seconds

    def by_numpy(channels: int = 100_000) -> float:
        start = time.process_time()
        numpy_link.nr_rate(10, channels)
        return channels / (time.process_time() - start)

    rate = numpy_link.nr_rate(10, 100_000)
    cases: dict[str, Case] = {
        "NR (4, 1), rank 2": partial(ours, [4, 1], 1.5e6),
        "NR (4, 4), rank 2": partial(ours, [4, 4], 1e5),
    }
    compare(by_numpy, cases, "million channels/s, on (4, 1)")


def others(folder: str) -> None:
    cases: dict[str, Case] = {
        name: partial(bits_a_second, folder, curve, 1e6)
        for name, curve in {
            "K = 256, trained": designed(folder, 8),
            "6 x 1 open loop": {"antennas": 6},
            "4 x 1, 16-QAM": FOUR | {"modulation": "16qam"},
            "quasi-orthogonal, QPSK": QUASI,
        }.items()
    }
    cases["4 x 1, scalar code"] = lambda _: bits_a_second(folder, FOUR, 5e4, "scalar")
    cases["4 x 1, two workers, by the clock"] = lambda simd: (
        4e6 * numpy_link.FRAME_BITS / run(ber_job(FOUR, 4e6), workers=2, simd=simd).seconds
    )
    compare(numpy_bits_a_second, cases, "Mbit/s")


def itpp(folder: str) -> None:
    def by_itpp(frames: int = 15_000) -> float:
        start = children_cpu_seconds()
        ber = float(subprocess.check_output([f"{folder}/itpp", str(frames)]))
        assert math.isclose(ber, 1.7055e-2, rel_tol=0.1)
        return frames * 260 / (children_cpu_seconds() - start)

    source = ROOT / "benches/itpp_link.cpp"
    subprocess.check_call(["g++", "-O3", "-march=native", source, "-litpp", "-o", f"{folder}/itpp"])
    compare(by_itpp, {"Alamouti, QPSK": partial(bits_a_second, folder, ALAMOUTI, 2e6)}, "Mbit/s")


def design(_folder: str) -> None:
    def report(name: str, spec: Json, workers: int, rounds: int = 1) -> float:
        runs = (run(spec, workers=workers) for _ in range(rounds))
        best = min(runs, key=lambda done: done.seconds)
        objective = best.result["codebooks"][0]["objective"]
        print(f"{name}: {best.seconds:.2f} s, objective {objective:.5g}", flush=True)
        return best.seconds

    seconds = report("4 antennas, 4 bits, one worker", FOUR_BITS, 1, ROUNDS)
    baseline, objective = min(timed(numpy_link.printed_design) for _ in range(2))
    print(f"as printed, in NumPy: {baseline:.2f} s ({baseline / seconds:.1f} x), {objective:.5g}")
    eight = FOUR_BITS | {"antennas": 8, "feedback_bits": 8}
    report("8 antennas, 8 bits, two workers", eight, 2)
    cdl = {"model": "cdl-c", "receive_antennas": 2}
    for_rate = eight | {"feedback_bits": 7, "rank": 2, "criterion": "rate", "channel": cdl}
    report("CDL-C, 8 ports, 2 layers, 7 bits, two workers", for_rate, 2)


def importance(folder: str) -> None:
    job = {"kind": "ber", "seed": 1, "method": "importance", "snr_db": "0:2:30"}
    sixteen = designed(folder, 4)
    aware = FOUR | {"rho": 1e-6, "precoding": {"scheme": "lte", "design_rho": "matched"}}
    eight = {"antennas": 8, "rho": 0.04, "precoding": nr([2, 2], 1)}
    eight_aware = eight | {"rho": 1e-6, "precoding": nr([2, 2], 1) | {"design_rho": "matched"}}
    for name, spec in {
        "K = 16, rho = 0.04, 5%": job | {"curves": sixteen},
        "K = 16, rho = 0, 5%": job | {"curves": sixteen | {"rho": 0}},
        "LTE, error-aware, rho = 1e-6, 5%": job | {"curves": aware},
        "NR, K = 256, rho = 0.04, 5%": job | {"curves": eight},
        "NR, error-aware, rho = 1e-6, 5%": job | {"curves": eight_aware},
        "quasi-orthogonal, 10%": job | {"curves": QUASI, "stop": {"rel_error": 0.1}},
    }.items():
        done = run(spec, "--codebooks", folder)
        last = done.result["curves"][0]["points"][-1]
        print(f"{name}: 16 points in {done.cpu_seconds:.2f} s, down to {last['ber']:.1e}")


def presets(_folder: str) -> None:
    def figure(number: int) -> None:
        command = [beamlab(), "run", "--preset", f"fig{number}", "--workers", "2"]
        subprocess.run(command, capture_output=True, check=True)

    seconds = [timed(partial(figure, number))[0] for number in range(2, 7)]
    print(f"fig2 to fig6, two workers: {sum(seconds):.0f} s")


if __name__ == "__main__":
    run_parts([links, rates, others, itpp, design, importance, presets])
