"""The baselines in NumPy: the 4 x 1 open-loop link, and the paper's design algorithm as printed."""

import numpy as np
from numpy.typing import NDArray

# The real orthogonal design of size 4: the symbol and its sign, by slot and antenna.
SYMBOLS = np.array([[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]])
SIGNS = np.array([[1, 1, 1, 1], [-1, 1, -1, 1], [-1, 1, 1, -1], [-1, -1, 1, 1]], np.float32)
BLOCKS = 33
FRAME_BITS = 4 * BLOCKS

# Frames at a time. Rates are level from about 2,000 up.
BATCH = 4000


def open_loop_ber(snr_db: float, frames: int) -> float:
    """BPSK over 4 x 1 Rayleigh fading, in single precision with batched matrix products."""
    rng = np.random.Generator(np.random.SFC64(1))
    amplitude = np.float32(np.sqrt(10 ** (snr_db / 10) / 4))
    # The code as a linear map: weights[k, m, t] is the sign with which antenna m sends symbol k.
    weights = np.stack([(SIGNS * (k == SYMBOLS)).T for k in range(4)]) * amplitude
    to_channel = weights.transpose(1, 0, 2).reshape(4, 16)
    errors = 0
    for _ in range(frames // BATCH):
        # Real and imaginary parts lie side by side, so a frame is y = x H + n with H of 4 by 8.
        gains = rng.standard_normal((BATCH * 2, 4), np.float32)
        parts = (gains @ to_channel).reshape(BATCH, 2, 4, 4).transpose(0, 2, 1, 3)
        channel = parts.reshape(BATCH, 4, 8)
        packed = np.frombuffer(rng.bytes(BATCH * FRAME_BITS // 8), np.uint8)
        bits = np.unpackbits(packed).reshape(BATCH, BLOCKS, 4)
        received = (1 - 2 * bits.astype(np.float32)) @ channel
        received += rng.standard_normal(received.shape, np.float32)
        decided = received @ np.ascontiguousarray(channel.transpose(0, 2, 1)) < 0
        errors += int(np.count_nonzero(decided != bits))
    return errors / (frames // BATCH * BATCH * FRAME_BITS)


def printed_design(rho: float = 0.04, eta: float = 2.5, m: float = 1000) -> float:
    """The training objective after 50 rounds of 20 steps on 20,000 samples, for M = 4 and K = 16."""
    size, count, samples = 4, 16, 20_000
    rng = np.random.default_rng(1)

    def gaussian(*shape: int) -> NDArray[np.complex128]:
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    def project(matrices: NDArray[np.complex128]) -> NDArray[np.complex128]:
        values, vectors = np.linalg.eigh((matrices + matrices.conj().transpose(0, 2, 1)) / 2)
        values = np.maximum(values, 0)
        values *= np.sqrt(size) / np.linalg.norm(values, axis=1, keepdims=True)
        return np.asarray((vectors * values[:, None]) @ vectors.conj().transpose(0, 2, 1))

    directions = gaussian(samples, size)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    # With each u u^H as a real row, the gains and the gradient are one matrix product each.
    outer = (directions[:, :, None] * directions.conj()[:, None]).reshape(samples, -1).view(float)
    flips = np.array([[(i ^ j).bit_count() for j in range(count)] for i in range(count)])
    transition = rho**flips * (1 - rho) ** (4 - flips)
    start = gaussian(count, size, size)
    precoders = project(start @ start.conj().transpose(0, 2, 1))
    for _ in range(50):
        for t in range(20):
            powers = precoders @ precoders.conj().transpose(0, 2, 1)
            inverse = 1 / (1 + eta * (outer @ powers.reshape(count, -1).view(float).T))
            costs = np.square(np.square(inverse))
            if t == 0:
                expected = costs @ transition.T
                arrivals = transition[expected.argmin(axis=1)]
            scatter = ((arrivals * costs * inverse).T @ outer).view(complex).reshape(-1, size, size)
            step = (1 + m) / (1 + t) * 2 * size * eta / samples
            precoders = project(precoders + step * scatter @ precoders)
    return float(expected.min(axis=1).mean())
