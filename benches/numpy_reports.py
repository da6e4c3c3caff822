"""The baselines of long reports in NumPy, batched and in single precision.

Channels are S x F x R x M. Targets and precoders are S x F x M, with y = H w x.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.complex64]

# eType II's combination 6 on the default panel.
COLUMNS, ROWS, BEAMS, TAPS, KEPT = 8, 2, 4, 7, 28
PASSES = 4


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def power(values: Array) -> NDArray[np.float32]:
    return np.asarray(values.real**2 + values.imag**2)


def unit(rows: Array) -> Array:
    return np.asarray(rows * (1 / np.sqrt(power(rows).sum(-1, keepdims=True))))


def phase(values: Array) -> Array:
    return values * (1 / np.maximum(np.abs(values), 1e-20))


def largest(values: NDArray[np.float32], count: int) -> NDArray[np.intp]:
    return np.argpartition(-values, count - 1, axis=-1)[..., :count]


def strongest_modes(channels: Array) -> Array:
    """From the R x R matrix H H^H, which is far smaller than H^H H."""
    left = np.linalg.eigh(channels @ adjoint(channels))[1][..., -1:]
    return unit((adjoint(channels) @ left)[..., 0])


def dft(size: int, shift: float = 0) -> Array:
    places = np.arange(size)
    waves = np.exp(2j * np.pi * np.outer(places, places + shift) / size) / np.sqrt(size)
    return np.asarray(waves, np.complex64)


# By rotation, port and beam.
GRIDS = np.stack(
    [np.kron(dft(COLUMNS, x / 4), dft(ROWS, y / 4)) for x in range(4) for y in range(4)]
)
ALL_BEAMS = np.concatenate(list(GRIDS), axis=1).conj()


def quantised(coefficients: Array) -> Array:
    """The strongest of S x taps x 2 x beams, on the standard's amplitudes and phases."""
    flat = coefficients.reshape(len(coefficients), -1)
    flat = flat / np.take_along_axis(flat, power(flat).argmax(-1)[:, None], -1)
    sizes = np.abs(flat)
    sizes[sizes < np.partition(sizes, -KEPT, axis=-1)[:, [-KEPT]]] = 0
    sizes = sizes.reshape(coefficients.shape)
    levels = np.log2(np.maximum(sizes, 1e-9))
    k1 = np.clip(np.round(4 * levels.max((1, 3), keepdims=True)), -14, 0) / 4
    k2 = np.clip(np.round(2 * (levels - k1)), -7, 0) / 2
    turns = np.round(np.angle(flat) * (8 / np.pi)).astype(int).reshape(sizes.shape)
    phases = np.exp(1j * np.pi / 8 * np.arange(16)).astype(np.complex64)
    return np.asarray(np.exp2(k1 + k2) * (sizes > 0) * phases[turns], np.complex64)


def etype2(targets: Array) -> Array:
    """The decoded precoders. Each pass turns the subbands towards the last one's result."""
    count, subbands, _ = targets.shape
    halves, delays = targets.reshape(count, 2 * subbands, -1), dft(subbands)
    gains = power(halves.reshape(-1, COLUMNS * ROWS) @ ALL_BEAMS)
    gains = gains.reshape(count, 2 * subbands, len(GRIDS), -1).sum(1)
    rotation = np.partition(gains, -BEAMS, axis=-1)[..., -BEAMS:].sum(-1).argmax(-1)
    chosen = largest(gains[np.arange(count), rotation], BEAMS)
    beams = np.take_along_axis(GRIDS[rotation], chosen[:, None], -1)
    wanted = (halves @ beams.conj()).reshape(count, subbands, -1)
    best = power(wanted).sum(1).argmax(-1)
    turn = phase(np.take_along_axis(wanted, best[:, None, None], -1)).conj()
    for _ in range(PASSES):
        by_tap = adjoint(delays) @ (wanted * turn)
        taps = largest(power(by_tap).sum(-1), TAPS)
        kept = np.take_along_axis(by_tap, taps[..., None], 1).reshape(count, TAPS, 2, BEAMS)
        found = delays.T[taps].swapaxes(1, 2) @ quantised(kept).reshape(count, TAPS, -1)
        turn = phase((wanted.conj() * found).sum(-1, keepdims=True))
    ports = found.reshape(count, 2 * subbands, BEAMS) @ beams.swapaxes(1, 2)
    return unit(ports.reshape(targets.shape))


def sgcs(targets: Array, precoders: Array) -> float:
    return float(power((targets.conj() * precoders).sum(-1)).mean())


def etype2_sgcs_and_rate(channels: Array, snr: float) -> tuple[float, float]:
    targets = strongest_modes(channels)
    precoders = etype2(targets)
    gains = power(channels @ precoders[..., None]).sum((-1, -2))
    return sgcs(targets, precoders), float(np.log2(1 + snr * gains).mean())


def staged(targets: Array, stages: list[tuple[Array, Array]], shortlist: int = 4) -> Array:
    """The decoded precoders of a greedy search through stages of `a` and `b`."""
    count, subbands, ports = targets.shape
    rows, total, left = np.arange(count), np.zeros_like(targets), targets
    for at, (a, b) in enumerate(stages):
        projections = (left.reshape(-1, ports) @ adjoint(a)).reshape(count, subbands, -1)
        parts = projections.view(np.float32)
        powers = np.einsum("sfk,sfk->sk", parts, parts)
        listed = largest(powers[:, ::2] + powers[:, 1::2], shortlist)
        seen = projections[rows[:, None], :, listed]
        if at == 0:
            seen = np.abs(seen).astype(np.complex64)
        gains = seen.reshape(-1, subbands).view(np.float32) @ (2 * b.view(np.float32).T)
        gains -= power(b).sum(-1)
        i, j = np.divmod(gains.reshape(count, -1).argmax(-1), len(b))
        total += b[j][:, :, None] * a[listed[rows, i]][:, None]
        left = targets * phase(np.vecdot(targets, total))[..., None] - total
    return unit(total)


def sum_rate(channels: Array, precoders: Array, users: int, snr: float) -> float:
    """Of groups of successive samples, with regularised zero forcing and one layer each."""
    _, subbands, receivers, ports = channels.shape
    v = precoders.reshape(-1, users, subbands, ports).transpose(0, 2, 3, 1)
    gram = adjoint(v) @ v + np.eye(users, dtype=np.float32) * (users / (snr * ports))
    beams = adjoint(unit(np.linalg.solve(gram, adjoint(v)))) * (snr / users) ** 0.5
    # By group, user, subband, receive antenna and layer.
    seen = channels.reshape(-1, users, subbands, receivers, ports) @ beams[:, None]
    each = np.arange(users)
    own = seen[:, each, :, :, each].swapaxes(0, 1)
    seen[:, each, :, :, each] = 0
    noise = seen @ adjoint(seen) + np.eye(receivers, dtype=np.float32)
    sinrs = np.vecdot(own, np.linalg.solve(noise, own[..., None])[..., 0]).real
    return float(np.log2(1 + sinrs).mean() * users)
