"""Draws UMa or UMi channels with Sionna, laid out as beamlab's own models are.

    pip install sionna-no-rt
    python sionna_urban.py uma 5000 uma.npy

The file holds samples x frequencies x receive antennas x ports, each sample of mean power 1.
With --instants, those come after the samples, and the first has that power.
"""

import argparse

import numpy as np
import torch
from numpy.typing import NDArray
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel
from sionna.phy.channel.tr38901 import PanelArray, UMa, UMi

BATCH = 25
SPACING = 0.8  # Between the elements of a column, in wavelengths.
LIGHT = 299_792_458.0


def port_weights(panel: PanelArray, options: argparse.Namespace) -> NDArray[np.complex64]:
    """Elements x ports: each port is a tilted column of elements, in NR's port order."""
    columns, rows = options.panel
    position = panel.ant_pos.numpy() * options.carrier_ghz * 1e9 / LIGHT
    column = np.rint((position[:, 1] - position[:, 1].min()) / 0.5).astype(int)
    row = np.rint((position[:, 2] - position[:, 2].min()) / SPACING).astype(int)
    polarisation = np.isin(np.arange(len(row)), panel.ant_ind_pol2.numpy()).astype(int)
    port = (polarisation * columns + column) * rows + row // options.port_elements
    step = 2 * np.pi * SPACING * np.sin(np.radians(options.downtilt_deg))
    weights = np.zeros((len(row), 2 * columns * rows), np.complex64)
    weights[np.arange(len(row)), port] = np.exp(1j * step * (row % options.port_elements))
    return weights


def drop(rng: np.random.Generator, options: argparse.Namespace) -> dict[str, torch.Tensor]:
    """One batch of users, each in a cell of its own."""
    mast, least = (25.0, 35.0) if options.model == "uma" else (10.0, 10.0)
    distance = np.sqrt(rng.uniform(least**2, options.radius_m**2, BATCH))
    azimuth = np.radians(rng.uniform(-60, 60, BATCH))
    indoor = rng.random(BATCH) < options.indoor
    height = 1.5 + 3 * indoor * rng.integers(0, rng.integers(4, 9, BATCH))
    zero = np.zeros(BATCH)
    speed = np.where(indoor, options.indoor_speed_kmh, options.speed_kmh) / 3.6
    course = rng.uniform(-np.pi, np.pi, BATCH) if options.instants > 1 else zero
    vectors = {
        "ut_loc": [distance * np.cos(azimuth), distance * np.sin(azimuth), height],
        "bs_loc": [zero, zero, zero + mast],
        "ut_orientations": [rng.uniform(-np.pi, np.pi, BATCH), zero, zero],
        "bs_orientations": [zero, zero, zero],
        "ut_velocities": [speed * np.cos(course), speed * np.sin(course), zero],
    }
    tensors = {
        name: torch.tensor(np.stack(xyz, 1)[:, None]).float() for name, xyz in vectors.items()
    }
    return tensors | {"in_state": torch.tensor(indoor[:, None])}


def draw(options: argparse.Namespace) -> NDArray[np.complex64]:
    """The channels."""
    config.seed = options.seed
    rng, carrier = np.random.default_rng(options.seed), options.carrier_ghz * 1e9
    columns, rows = options.panel
    panel = PanelArray(
        rows * options.port_elements,
        columns,
        "dual",
        "cross",
        "38.901",
        carrier,
        element_vertical_spacing=SPACING,
    )
    handset = PanelArray(1, options.receive_antennas // 2, "dual", "VH", "omni", carrier)
    version = {16: "16.1", 19: "19.2"}[options.release]
    model = (UMa if options.model == "uma" else UMi)(
        carrier, "low", handset, panel, "downlink", False, False, spec_version=version
    )
    places = (np.arange(options.frequencies) + 0.5) / options.frequencies - 0.5
    frequencies = torch.tensor(places * options.bandwidth_mhz * 1e6).float()
    weights, batches = port_weights(panel, options), []
    for _ in range(-(-options.samples // BATCH)):
        model.set_topology(**drop(rng, options))
        paths = model(options.instants, 1e3 / options.interval_ms)
        response = cir_to_ofdm_channel(frequencies, *paths)[:, 0, :, 0].numpy()
        batches.append(response.transpose(0, 3, 4, 1, 2) @ weights)
    channels = np.concatenate(batches)[: options.samples]
    power = np.mean(np.abs(channels) ** 2, axis=(2, 3, 4), keepdims=True)
    scaled = np.asarray(channels / np.sqrt(power), np.complex64)
    return scaled if options.instants > 1 else scaled[:, 0]


def main() -> None:
    """Reads the flags, which are named as the fields of a spec's channel are."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=["uma", "umi"])
    parser.add_argument("samples", type=int)
    parser.add_argument("output")
    parser.add_argument("--panel", type=int, nargs=2, default=[8, 2])
    counts = {"receive_antennas": 4, "port_elements": 4, "frequencies": 13, "seed": 0}
    counts |= {"release": 16, "instants": 1}
    numbers = {
        "downtilt_deg": 12,
        "bandwidth_mhz": 10,
        "carrier_ghz": 4,
        "radius_m": 115,
        "indoor": 0.8,
        "speed_kmh": 30,
        "indoor_speed_kmh": 3,
        "interval_ms": 10,
    }
    for name, default in (counts | numbers).items():
        parser.add_argument(f"--{name}", type=int if name in counts else float, default=default)
    options = parser.parse_args()
    np.save(options.output, draw(options))


if __name__ == "__main__":
    main()
