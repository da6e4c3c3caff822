//! The sum over rays of TR 38.901's equations 7.5-22 and 7.5-29, with one sample in each lane.

use std::f32::consts::{FRAC_1_SQRT_2, LN_10};
use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd_macros::simd;

use super::Cdl;
use super::tables::{Cluster, RAY_OFFSETS};
use crate::channel::models::Sampler;
use crate::matrix::{narrow, phasor};
use crate::simd::*;

/// The rays of a cluster.
pub const RAYS: usize = 2 * RAY_OFFSETS.len();

/// How a ray carries each field, vertical then horizontal, from the panel (inner) to the receiver.
type Coupling<S> = [[ComplexLanes<S>; 2]; 2];

/// Rays that share a delay: a cluster, or the line of sight.
struct Path {
    /// Each ray's angles in turns, in the order of the tables.
    angles: [[f32; RAYS]; 4],
    /// Of each ray.
    amplitude: f32,
    /// The phase that the delay gives each subband.
    subbands: Vec<Cx32>,
}

/// What all samples have in common.
pub struct Scene<'a> {
    cdl: &'a Cdl,
    clusters: Vec<Path>,
    specular: Option<Path>,
    /// The amplitude across polarisations, relative to that within one.
    leakage: f32,
}

impl<'a> Scene<'a> {
    pub fn new(cdl: &'a Cdl) -> Self {
        let profile = cdl.model.profile();
        let path = |&(delay, power_db, centre): &Cluster, spreads: [f64; 4], rays: usize| {
            let offset = |ray: usize| RAY_OFFSETS[ray / 2] * [1.0, -1.0][ray % 2];
            let turns = |angle: usize, ray| (centre[angle] + spreads[angle] * offset(ray)) / 360.0;
            let turns_in_band = delay * cdl.delay_spread_ns * cdl.bandwidth_mhz * 1e-3;
            let place = |subband: usize| (subband as f64 + 0.5) / cdl.frequencies as f64 - 0.5;
            Path {
                angles: [0, 1, 2, 3]
                    .map(|angle| std::array::from_fn(|ray| turns(angle, ray) as f32)),
                amplitude: (libm::exp10(power_db / 10.0) / rays as f64).sqrt() as f32,
                subbands: (0..cdl.frequencies)
                    .map(|subband| narrow(phasor(-TAU * turns_in_band * place(subband))))
                    .collect(),
            }
        };
        Self {
            cdl,
            clusters: profile.clusters.iter().map(|at| path(at, profile.spreads, RAYS)).collect(),
            specular: profile.specular.map(|ray| path(&ray, [0.0; 4], 1)),
            leakage: libm::exp10(-profile.cross_polarisation_db / 20.0) as f32,
        }
    }

    /// These samples' entries.
    pub fn generate(&self, isa: Isa, samples: Range<usize>) -> Vec<Cx32> {
        isa.run(Generate { scene: self, samples })
    }
}

struct Generate<'a> {
    scene: &'a Scene<'a>,
    samples: Range<usize>,
}

impl Kernel for Generate<'_> {
    type Output = Vec<Cx32>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Vec<Cx32> {
        let Self { scene, samples } = self;
        let (cdl, shape) = (scene.cdl, scene.cdl.shape());
        let mut entries = Vec::with_capacity(samples.len() * shape.sample_size());
        let zero = ComplexLanes::zero(simd);
        let mut sum = RaySum {
            cdl,
            bearing: zero.re,
            steering: ComplexLanes::zeros(simd, shape.antennas / 2),
            path: ComplexLanes::zeros(simd, shape.receive_antennas * shape.antennas),
            channel: ComplexLanes::zeros(simd, shape.sample_size()),
        };
        for group in samples.start / LANES..samples.end.div_ceil(LANES) {
            // Each kind of draw has its own stream, so that the arrays do not change the rays.
            let key =
                Key::new(cdl.seed).child(u64::from_le_bytes(*b"cdl rays")).child(group as u64);
            let mut phases = Streams::new(simd, key.child(0));
            let mut departures = Streams::new(simd, key.child(1));
            let mut arrivals = Streams::new(simd, key.child(2));
            sum.bearing = (phases.uniform() - 0.5) * (cdl.azimuth_range_deg / 360.0) as f32;
            sum.channel.fill(zero);
            for cluster in &scene.clusters {
                let mut angles = [[zero.re; RAYS]; 4];
                for (lanes, turns) in angles.iter_mut().zip(&cluster.angles) {
                    for (lanes, turns) in lanes.iter_mut().zip(turns) {
                        *lanes = splat(simd, *turns);
                    }
                }
                shuffle(simd, &mut angles[2], &mut departures);
                // A single pair of isotropic antennas cannot tell where a ray arrives from.
                if cdl.receive_antennas > 2 {
                    shuffle(simd, &mut angles[1], &mut arrivals);
                    shuffle(simd, &mut angles[3], &mut arrivals);
                }
                let [aod, aoa, zod, zoa] = &angles;
                for ray in 0..RAYS {
                    let mut coupling = [[zero; 2]; 2];
                    for (at, entry) in coupling.as_flattened_mut().iter_mut().enumerate() {
                        let share = if at % 3 == 0 { 1.0 } else { scene.leakage };
                        *entry = turn(simd, phases.uniform()).scaled(splat(simd, share));
                    }
                    let angles = [aod[ray], aoa[ray], zod[ray], zoa[ray]];
                    sum.add_ray(simd, cluster.amplitude, &angles, &coupling);
                }
                sum.finish_path(simd, cluster);
            }
            if let Some(ray) = &scene.specular {
                let one = ComplexLanes::splat(simd, Cx32::ONE);
                let coupling = [[one, zero], [zero, ComplexLanes::splat(simd, -Cx32::ONE)]];
                let angles = ray.angles.map(|turns| splat(simd, turns[0]));
                sum.add_ray(simd, ray.amplitude, &angles, &coupling);
                sum.finish_path(simd, ray);
            }
            for lane in (0..LANES).filter(|lane| samples.contains(&(group * LANES + lane))) {
                entries.extend(sum.channel.iter().map(|entry| entry.lane(lane)));
            }
        }
        entries
    }
}

/// The channels of one group of samples, as their rays are added.
struct RaySum<'a, S: Simd> {
    cdl: &'a Cdl,
    /// The azimuth that the panel faces, in turns.
    bearing: Lanes<S>,
    /// A ray's response at each of the panel's positions.
    steering: Vec<ComplexLanes<S>>,
    /// `R x M`, over the rays of the present path.
    path: Vec<ComplexLanes<S>>,
    /// `F x R x M`, over the finished paths.
    channel: Vec<ComplexLanes<S>>,
}

impl<S: Simd> RaySum<'_, S> {
    #[inline(never)]
    #[simd]
    fn add_ray(&mut self, simd: S, amplitude: f32, angles: &[Lanes<S>; 4], coupling: &Coupling<S>) {
        let zero = ComplexLanes::zero(simd);
        let [aod, aoa, zod, zoa] = *angles;
        let (azimuth, zenith) = (wrapped(aod - self.bearing), turn(simd, zod));
        let across = turn(simd, zenith.im * turn(simd, azimuth).im * 0.5);
        let rows = self.cdl.panel[1];
        let up = if rows > 1 { turn(simd, zenith.re * 0.5) } else { zero };
        // Each slanted element puts half its power in each field.
        let gain = element_amplitude(azimuth, zod) * (amplitude * FRAC_1_SQRT_2);
        let mut foot = ComplexLanes { re: gain, im: zero.im };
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
        if self.cdl.receive_antennas > 2 {
            // The receiver faces the panel, so its row runs the other way.
            next_pair = turn(simd, turn(simd, zoa).im * turn(simd, aoa).im * -0.5);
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

    /// Adds the rays so far to every subband, at the delay of `path`.
    #[inline(never)]
    #[simd]
    fn finish_path(&mut self, simd: S, path: &Path) {
        for (subband, delay) in self.channel.chunks_exact_mut(self.path.len()).zip(&path.subbands) {
            for (entry, rays) in subband.iter_mut().zip(&self.path) {
                *entry = entry.plus_product(ComplexLanes::splat(simd, *delay), *rays);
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
fn wrapped<S: Simd>(turns: Lanes<S>) -> Lanes<S> {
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
fn turn<S: Simd>(_: S, turns: Lanes<S>) -> ComplexLanes<S> {
    let (cos, sin) = cos_sin_quarter_turns(wrapped(turns) * 2.0);
    ComplexLanes { re: (cos - sin) * (cos + sin), im: cos * sin * 2.0 }
}

/// Fisher and Yates's shuffle, in each lane by itself.
#[inline(never)]
#[simd]
fn shuffle<S: Simd>(_: S, rays: &mut [Lanes<S>; RAYS], streams: &mut Streams<S>) {
    for last in 1..RAYS {
        let pick = nearest(streams.uniform() * (last + 1) as f32 - 0.5);
        let mut held = rays[last];
        for (place, ray) in rays[..last].iter_mut().enumerate() {
            let is_picked = pick.simd_eq(place as f32);
            (*ray, held) = (is_picked.select(held, *ray), is_picked.select(*ray, held));
        }
        rays[last] = held;
    }
}
