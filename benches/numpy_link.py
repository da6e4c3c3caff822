"""The baselines in NumPy: the 4 x 1 link, NR's rate, and the paper's design as printed."""

import numpy as np
from numpy.typing import NDArray

# The real orthogonal design of size 4: the symbol and its sign, by slot and antenna.
SYMBOLS = np.array([[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]])
SIGNS = np.array([[1, 1, 1, 1], [-1, 1, -1, 1], [-1, 1, 1, -1], [-1, -1, 1, 1]], np.float32)
BLOCKS = 33
FRAME_BITS = 4 * BLOCKS

# Frames at a time. Rates are level from about 2,000 up.
BATCH = 4000

# Channels at a time: few enough that their products stay in the cache.
RATE_BATCH = 250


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


def nr_two_layers() -> NDArray[np.complex64]:
    """NR Type I on a (4, 1) panel at rank 2, by port, layer and precoder, with unit power."""
    beams = np.exp(2j * np.pi * np.outer(np.arange(16), np.arange(4)) / 16)
    precoders = []
    for first in range(16):
        for offset in (0, 4, 8, 12):
            for phase in (1, 1j):
                a, b = beams[first], beams[(first + offset) % 16]
                precoders.append([np.r_[a, phase * a], np.r_[b, -phase * b]])
    return (np.array(precoders).transpose(2, 1, 0) / 4).astype(np.complex64)


def nr_rate(snr_db: float, channels: int) -> float:
    """The mean of the best precoder's log2 det(I + G^H G), with two receive antennas."""
    rng = np.random.Generator(np.random.SFC64(1))
    # Drawn gains have power 2.
    weights = nr_two_layers().reshape(8, -1) * np.float32(np.sqrt(10 ** (snr_db / 10) / 2))
    total = 0.0
    for _ in range(channels // RATE_BATCH):
        gains = rng.standard_normal((2 * RATE_BATCH, 16), np.float32).view(np.complex64)
        (a, b), (c, d) = (gains @ weights).reshape(2, RATE_BATCH, 2, -1).transpose(0, 2, 1, 3)
        # For a 2 x 2 G, that determinant is 1 + |G|^2 + |det G|^2.
        squares = np.square((a * d - b * c).view(np.float32))
        for entry in (a, b, c, d):
            squares += np.square(entry.view(np.float32))
        best = (squares[:, ::2] + squares[:, 1::2]).max(axis=1)
        total += float(np.log2(1 + best).sum())
    return total / (channels // RATE_BATCH * RATE_BATCH)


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
