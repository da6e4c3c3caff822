//! The sum over rays of TR 38.901's equations 7.5-22 and 7.5-29, with one sample in each lane.

use std::f32::consts::{FRAC_1_SQRT_2, LN_10};

use fearless_simd_macros::simd;

use crate::channel::SetShape;
use crate::simd::*;

/// The rays lie on both sides of their cluster's centre, at these multiples of the spread.
pub const RAY_OFFSETS: [f64; 10] =
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551];

/// The rays of a cluster.
pub const RAYS: usize = 2 * RAY_OFFSETS.len();

/// How a ray carries each field, vertical then horizontal, from the panel (inner) to the receiver.
pub type Coupling<S> = [[ComplexLanes<S>; 2]; 2];

/// Between the elements of one port's column, in wavelengths.
pub const ELEMENT_SPACING: f32 = 0.8;

/// The transmitter's antennas. Columns are half a wavelength apart, as the receiver's pairs are.
#[derive(Clone, Copy)]
pub struct Arrays {
    /// `[N1, N2]`.
    pub panel: [usize; 2],
    /// In wavelengths.
    pub row_spacing: f32,
    /// A port is a column of this many elements, phased to point `downtilt_deg` below the horizon.
    pub port_elements: usize,
    pub downtilt_deg: f64,
}

/// A scattered ray's coupling: four random phases, with the amplitude `leakage` across polarisations.
#[inline(always)]
pub fn random_coupling<S: Simd>(
    simd: S,
    leakage: Lanes<S>,
    phases: &mut Streams<S>,
) -> Coupling<S> {
    let mut coupling = [[ComplexLanes::zero(simd); 2]; 2];
    for (at, entry) in coupling.as_flattened_mut().iter_mut().enumerate() {
        let phase = turn(simd, phases.uniform());
        *entry = if at % 3 == 0 { phase } else { phase.scaled(leakage) };
    }
    coupling
}

/// The coupling along a line of sight.
#[inline(always)]
pub fn straight_coupling<S: Simd>(simd: S) -> Coupling<S> {
    let zero = ComplexLanes::zero(simd);
    [[ComplexLanes::splat(simd, Cx32::ONE), zero], [zero, ComplexLanes::splat(simd, -Cx32::ONE)]]
}

/// The channels of one group of samples, as their rays are added.
pub struct RaySum<S: Simd> {
    arrays: Arrays,
    /// The sine of the downtilt.
    tilt: f32,
    /// The azimuth that the panel faces, in turns.
    pub bearing: Lanes<S>,
    /// How far the receiver is turned from facing the panel, in turns.
    pub heading: Lanes<S>,
    /// A ray's response at each of the panel's positions.
    steering: Vec<ComplexLanes<S>>,
    /// `R x M`, over the rays of the present path.
    path: Vec<ComplexLanes<S>>,
    /// `F x R x M`, over the finished paths.
    pub channel: Vec<ComplexLanes<S>>,
}

impl<S: Simd> RaySum<S> {
    /// No rays yet, for samples of this `shape`.
    pub fn new(simd: S, arrays: Arrays, shape: SetShape) -> Self {
        Self {
            arrays,
            tilt: libm::sin(arrays.downtilt_deg.to_radians()) as f32,
            bearing: splat(simd, 0.0),
            heading: splat(simd, 0.0),
            steering: ComplexLanes::zeros(simd, shape.antennas / 2),
            path: ComplexLanes::zeros(simd, shape.receive_antennas * shape.antennas),
            channel: ComplexLanes::zeros(simd, shape.sample_size()),
        }
    }

    /// Appends the first `count` lanes' samples to `entries`, and starts afresh.
    pub fn take_samples(&mut self, simd: S, count: usize, entries: &mut Vec<Cx32>) {
        for lane in 0..count {
            entries.extend(self.channel.iter().map(|entry| entry.lane(lane)));
        }
        self.channel.fill(ComplexLanes::zero(simd));
    }

    /// Adds a ray to the present path. Its `angles` are in turns: the azimuths of departure and
    /// arrival, then the zeniths.
    #[inline(never)]
    #[simd]
    pub fn add_ray(
        &mut self,
        simd: S,
        amplitude: Lanes<S>,
        angles: &[Lanes<S>; 4],
        coupling: &Coupling<S>,
    ) {
        let zero = ComplexLanes::zero(simd);
        let [aod, aoa, zod, zoa] = *angles;
        let (azimuth, zenith) = (wrapped(aod - self.bearing), turn(simd, zod));
        let across = turn(simd, zenith.im * turn(simd, azimuth).im * 0.5);
        let Arrays { panel: [_, rows], row_spacing, port_elements, .. } = self.arrays;
        let up = if rows > 1 { turn(simd, zenith.re * row_spacing) } else { zero };
        // Each slanted element puts half its power in each field.
        let gain = element_amplitude(azimuth, zod) * (amplitude * FRAC_1_SQRT_2);
        let element = ComplexLanes { re: gain, im: zero.im };
        let mut foot = element;
        if port_elements > 1 {
            let next = turn(simd, (zenith.re + self.tilt) * ELEMENT_SPACING);
            for _ in 1..port_elements {
                foot = element.plus_product(foot, next);
            }
        }
        for column in self.steering.chunks_exact_mut(rows) {
            column[0] = foot;
            for row in 1..rows {
                column[row] = zero.plus_product(column[row - 1], up);
            }
            foot = zero.plus_product(foot, across);
        }

        let positions = self.steering.len();
        let mut fields = *coupling;
        let mut next_pair = zero;
        if self.path.len() > 4 * positions {
            // The receiver faces the panel, so its row runs the other way.
            next_pair = turn(simd, turn(simd, zoa).im * turn(simd, aoa - self.heading).im * -0.5);
        }
        for (antenna, ports) in self.path.chunks_exact_mut(2 * positions).enumerate() {
            let [vertical, horizontal] = &mut fields[antenna % 2];
            if antenna >= 2 {
                *vertical = zero.plus_product(*vertical, next_pair);
                *horizontal = zero.plus_product(*horizontal, next_pair);
            }
            for (ports, slant) in ports.chunks_exact_mut(positions).zip([-1.0, 1.0]) {
                let field = ComplexLanes {
                    re: vertical.re + horizontal.re * slant,
                    im: vertical.im + horizontal.im * slant,
                };
                for (port, response) in ports.iter_mut().zip(&self.steering) {
                    *port = port.plus_product(field, *response);
                }
            }
        }
    }

    /// Adds the present path to each frequency, at the phase that its delay has there.
    #[inline(never)]
    #[simd]
    pub fn finish_path(&mut self, simd: S, phases: &[ComplexLanes<S>]) {
        for (frequency, &phase) in self.channel.chunks_exact_mut(self.path.len()).zip(phases) {
            for (entry, rays) in frequency.iter_mut().zip(&self.path) {
                *entry = entry.plus_product(phase, *rays);
            }
        }
        self.path.fill(ComplexLanes::zero(simd));
    }
}

/// The element of Table 7.3-1: 8 dBi, 65 degrees wide, and at most 30 dB down. Angles are in turns.
#[inline(always)]
fn element_amplitude<S: Simd>(azimuth: Lanes<S>, zenith: Lanes<S>) -> Lanes<S> {
    const WIDTHS_IN_A_TURN: f32 = 360.0 / 65.0;
    let (across, down) = (azimuth * WIDTHS_IN_A_TURN, (zenith - 0.25) * WIDTHS_IN_A_TURN);
    let loss_db = ((across * across + down * down) * 12.0).min(30.0);
    exp((loss_db - 8.0) * (-LN_10 / 20.0))
}

/// The same angle, within half a turn of zero.
#[inline(always)]
pub fn wrapped<S: Simd>(turns: Lanes<S>) -> Lanes<S> {
    turns - nearest(turns)
}

/// The nearest whole number. Not every instruction set can round, but adding 1.5 * 2^23 does.
#[inline(always)]
fn nearest<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const ROUNDER: f32 = 12_582_912.0;
    (x + ROUNDER) - ROUNDER
}

/// `e^(2 pi i turns)`.
#[inline(never)]
#[simd]
pub fn turn<S: Simd>(_: S, turns: Lanes<S>) -> ComplexLanes<S> {
    let (cos, sin) = cos_sin_quarter_turns(wrapped(turns) * 2.0);
    ComplexLanes { re: (cos - sin) * (cos + sin), im: cos * sin * 2.0 }
}

/// Fisher and Yates's shuffle, in each lane by itself.
#[inline(never)]
#[simd]
pub fn shuffle<S: Simd>(_: S, rays: &mut [Lanes<S>], streams: &mut Streams<S>) {
    for last in 1..rays.len() {
        let pick = nearest(streams.uniform() * (last + 1) as f32 - 0.5);
        let mut held = rays[last];
        for (place, ray) in rays[..last].iter_mut().enumerate() {
            let is_picked = pick.simd_eq(place as f32);
            (*ray, held) = (is_picked.select(held, *ray), is_picked.select(*ray, held));
        }
        rays[last] = held;
    }
}
