//! The sum over rays of TR 38.901's equations 7.5-22 and 7.5-29, with one sample in each lane.

use std::f32::consts::{FRAC_1_SQRT_2, LN_10};
use std::ops::Range;

use fearless_simd_macros::simd;

use crate::channel::SetShape;
use crate::simd::*;
use crate::work::stop_if_abandoned;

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

/// The rays of one group of samples, and the channels that they add up to.
pub struct RaySum<S: Simd> {
    arrays: Arrays,
    shape: SetShape,
    /// The sine of the downtilt.
    tilt: f32,
    /// The azimuth that the panel faces, in turns.
    pub bearing: Lanes<S>,
    /// How far the receiver is turned from facing the panel, in turns.
    pub heading: Lanes<S>,
    /// The azimuth that the user moves along, in turns, and the largest Doppler shift in kHz.
    pub velocity: Option<(Lanes<S>, Lanes<S>)>,
    /// By ray: its response at each of the panel's positions.
    steering: Vec<ComplexLanes<S>>,
    /// By ray: its field from each slant at each receive antenna.
    fields: Vec<ComplexLanes<S>>,
    /// By ray, if the user moves: its Doppler shift in kHz.
    shifts: Vec<Lanes<S>>,
    /// The rays of each path, which share a delay.
    paths: Vec<Range<usize>>,
    /// By path: the phase that its delay has at each frequency.
    phases: Vec<ComplexLanes<S>>,
}

impl<S: Simd> RaySum<S> {
    /// No rays yet, for samples of this `shape`.
    pub fn new(simd: S, arrays: Arrays, shape: SetShape) -> Self {
        const MOST_RAYS: usize = 25 * RAYS;
        Self {
            arrays,
            shape,
            tilt: libm::sin(arrays.downtilt_deg.to_radians()) as f32,
            bearing: splat(simd, 0.0),
            heading: splat(simd, 0.0),
            velocity: None,
            steering: Vec::with_capacity(MOST_RAYS * shape.antennas / 2),
            fields: Vec::with_capacity(MOST_RAYS * 2 * shape.receive_antennas),
            shifts: Vec::new(),
            paths: Vec::new(),
            phases: Vec::new(),
        }
    }

    /// Appends the first `count` lanes' samples at `times_ms` to `entries`, and starts afresh. If they
    /// are `normalised`, each instant has a mean power of 1. With the first one's factor, a user
    /// who starts in a fade would grow stronger, and delay would seem to help.
    #[inline(never)]
    #[simd]
    pub fn take_samples(
        &mut self,
        simd: S,
        (count, times_ms): (usize, &[f64]),
        is_normalised: bool,
        entries: &mut Vec<Cx32>,
    ) {
        let (size, start) = (self.shape.instant_size(), entries.len());
        let (mut channel, mut paths) = (ComplexLanes::zeros(simd, size), Vec::new());
        entries.resize(start + LANES * times_ms.len() * size, Cx32::ZERO);
        for (at, &time_ms) in times_ms.iter().enumerate() {
            self.add_up(simd, time_ms as f32, &mut paths, &mut channel);
            if is_normalised {
                let power = ComplexLanes::power(simd, &channel) / size as f32;
                ComplexLanes::scale(&mut channel, power.max(f32::MIN_POSITIVE).sqrt().recip());
            }
            ComplexLanes::scatter(
                simd,
                &channel,
                times_ms.len() * size,
                &mut entries[start + at * size..],
            );
        }
        entries.truncate(start + count * times_ms.len() * size);
        for list in [&mut self.steering, &mut self.fields, &mut self.phases] {
            list.clear();
        }
        self.shifts.clear();
        self.paths.clear();
    }

    /// Sets `channel`, `F x R x M`, to that at `time_ms`, by way of each path's `R x M` gains.
    #[inline(never)]
    #[simd]
    fn add_up(
        &self,
        simd: S,
        time_ms: f32,
        paths: &mut Vec<ComplexLanes<S>>,
        channel: &mut [ComplexLanes<S>],
    ) {
        let (positions, of_ray) = (self.shape.antennas / 2, 2 * self.shape.receive_antennas);
        paths.resize(self.paths.len() * of_ray * positions, ComplexLanes::zero(simd));
        let mut turned = Vec::with_capacity(RAYS * of_ray);
        for (rays, gains) in self.paths.iter().zip(paths.chunks_exact_mut(of_ray * positions)) {
            let mut fields = &self.fields[rays.start * of_ray..rays.end * of_ray];
            if time_ms != 0.0 {
                turned.clear();
                for (fields, &shift) in fields.chunks_exact(of_ray).zip(&self.shifts[rays.clone()])
                {
                    let advance = turn(simd, shift * time_ms);
                    for field in fields {
                        turned.push(field.times(advance));
                    }
                }
                fields = &turned;
            }
            let steering = &self.steering[rays.start * positions..rays.end * positions];
            sum_outer_products(simd, (fields, steering), rays.len(), gains);
        }
        sum_outer_products(simd, (&self.phases, paths), self.paths.len(), channel);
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
        let SetShape { antennas, receive_antennas, .. } = self.shape;
        for _ in 0..antennas / 2 / rows {
            let mut response = foot;
            self.steering.push(response);
            for _ in 1..rows {
                response = zero.plus_product(response, up);
                self.steering.push(response);
            }
            foot = zero.plus_product(foot, across);
        }

        let (mut fields, mut next_pair) = (*coupling, zero);
        if receive_antennas > 2 {
            // The receiver faces the panel, so its row runs the other way.
            next_pair = turn(simd, turn(simd, zoa).im * turn(simd, aoa - self.heading).im * -0.5);
        }
        for antenna in 0..receive_antennas {
            let [vertical, horizontal] = &mut fields[antenna % 2];
            if antenna >= 2 {
                *vertical = zero.plus_product(*vertical, next_pair);
                *horizontal = zero.plus_product(*horizontal, next_pair);
            }
            for slant in [-1.0, 1.0] {
                self.fields.push(ComplexLanes {
                    re: vertical.re + horizontal.re * slant,
                    im: vertical.im + horizontal.im * slant,
                });
            }
        }
        if let Some((course, largest)) = self.velocity {
            self.shifts.push(turn(simd, zoa).im * turn(simd, aoa - course).re * largest);
        }
    }

    /// Ends the present path, whose delay has these `phases` at the frequencies.
    pub fn finish_path(&mut self, phases: &[ComplexLanes<S>]) {
        let rays = self.fields.len() / (2 * self.shape.receive_antennas);
        self.paths.push(self.paths.last().map_or(0, |last| last.end)..rays);
        self.phases.extend_from_slice(phases);
    }
}

/// Sets the matrix `sums` to the sum of `a_k b_k^T` over the `count` rows of `a` and `b`, in order.
#[inline(never)]
#[simd]
fn sum_outer_products<S: Simd>(
    simd: S,
    factors: (&[ComplexLanes<S>], &[ComplexLanes<S>]),
    count: usize,
    sums: &mut [ComplexLanes<S>],
) {
    // Only AVX-512 has the registers for four sums at a time.
    let mut done = 0;
    if S::f32s::LEN == LANES {
        done = sum_columns::<S, 4>(simd, factors, (count, done), sums);
    }
    done = sum_columns::<S, 2>(simd, factors, (count, done), sums);
    sum_columns::<S, 1>(simd, factors, (count, done), sums);
}

/// Sets the columns from `first` on, `N` at a time, and returns the first that is left.
#[inline(always)]
fn sum_columns<S: Simd, const N: usize>(
    simd: S,
    (a, b): (&[ComplexLanes<S>], &[ComplexLanes<S>]),
    (count, mut first): (usize, usize),
    sums: &mut [ComplexLanes<S>],
) -> usize {
    let (height, width) = (a.len() / count, b.len() / count);
    while first + N <= width {
        stop_if_abandoned();
        for row in 0..height {
            let mut block = [ComplexLanes::zero(simd); N];
            for term in 0..count {
                let (left, right) = (a[term * height + row], &b[term * width + first..][..N]);
                for at in 0..N {
                    block[at] = block[at].plus_product(left, right[at]);
                }
            }
            sums[row * width + first..][..N].copy_from_slice(&block);
        }
        first += N;
    }
    first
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Rays that arrive evenly from all round the horizon make Jakes's model.
    #[test]
    fn isotropic_rays_have_the_correlation_j0() {
        let (simd, times_ms, doppler_khz) = (scalar(), [0.0, 1.0, 2.5, 4.0, 9.0], 0.111);
        let arrays =
            Arrays { panel: [1, 1], row_spacing: 0.5, port_elements: 1, downtilt_deg: 0.0 };
        let (mut sum, mut entries) =
            (RaySum::new(simd, arrays, SetShape::new(1, 1, 1, 2)), Vec::new());
        let (mut streams, [zero, horizon, one]) =
            (Streams::new(simd, Key::new(1)), [0.0, 0.25, 1.0].map(|x| splat(simd, x)));
        for _ in 0..2000 {
            sum.velocity = Some((streams.uniform(), splat(simd, doppler_khz as f32)));
            for _ in 0..RAYS {
                let angles = [zero, streams.uniform(), horizon, horizon];
                sum.add_ray(simd, one, &angles, &random_coupling(simd, zero, &mut streams));
            }
            sum.finish_path(&[ComplexLanes::splat(simd, Cx32::ONE)]);
            sum.take_samples(simd, (LANES, &times_ms), false, &mut entries);
        }
        let product = |at: usize| {
            entries
                .chunks(2 * times_ms.len())
                .map(|sample| sample[2 * at] * sample[0].conj())
                .sum::<Cx32>()
        };
        for (at, time_ms) in times_ms.into_iter().enumerate() {
            let expected = libm::j0(std::f64::consts::TAU * doppler_khz * time_ms) as f32;
            // Each of the 32,000 products has a variance of at most 1.
            assert!(
                (product(at) / product(0) - expected).norm_sqr() < 12.0 / 32_000.0,
                "{time_ms} ms"
            );
        }
    }
}
