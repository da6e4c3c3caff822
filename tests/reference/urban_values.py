"""The values that tests/numbers/urban.rs quotes, in plain NumPy, from a file of sionna_urban.py.

python urban_values.py uma.npy 8 2
"""

import sys

import numpy as np
from numpy.typing import NDArray

SNR = 10.0


def type_one(columns: int, rows: int) -> NDArray[np.complex128]:
    """NR's Type I beams at rank 1, by rows, each of unit norm."""

    def beams(side: int) -> NDArray[np.complex128]:
        count = 4 * side if side > 1 else 1
        return np.exp(2j * np.pi * np.outer(np.arange(count), np.arange(side)) / count)

    cophases = np.stack([np.ones(4), 1j ** np.arange(4)], axis=1)
    whole = np.kron(cophases, np.kron(beams(columns), beams(rows)))
    return np.asarray(whole / np.sqrt(2 * columns * rows), np.complex128)


def values(channels: NDArray[np.complex64], panel: list[int]) -> dict[str, NDArray[np.float64]]:
    """Each sample's rates at 10 dB, and the SGCS of its wideband eigenvector."""
    samples, _, _, ports = channels.shape
    _, gains, modes = np.linalg.svd(channels, full_matrices=False)
    wideband = np.linalg.svd(channels.reshape(samples, -1, ports), full_matrices=False)[2][:, 0]
    beams = type_one(*panel).T
    of_beams = (np.log2(1 + SNR * np.sum(np.abs(h @ beams) ** 2, axis=1)) for h in channels)
    overlaps = np.einsum("sfm,sm->sf", modes[:, :, 0], wideband.conj())
    return {
        "open loop": np.log2(1 + SNR / ports * gains**2).sum(axis=2).mean(axis=1),
        "Type I": np.array([rates.mean(axis=0).max() for rates in of_beams]),
        "ideal, by subband": np.log2(1 + SNR * gains[:, :, 0] ** 2).mean(axis=1),
        "SGCS of the wideband eigenvector": np.mean(np.abs(overlaps) ** 2, axis=1),
    }


if __name__ == "__main__":
    for name, each in values(np.load(sys.argv[1]), [int(side) for side in sys.argv[2:]]).items():
        print(f"{name}: {each.mean():.4f}, standard error {each.std() / np.sqrt(len(each)):.4f}")
