//! A CDL model's rays, with one sample in each lane.

use crate::channel::models::motion::doppler_khz;
use std::f64::consts::TAU;

use fearless_simd_macros::simd;

use super::Cdl;
use super::tables::Cluster;
use crate::channel::models::Sampler;
use crate::channel::models::rays::{
    Arrays, RAY_OFFSETS, RAYS, RaySum, random_coupling, shuffle, straight_coupling,
};
use crate::matrix::{narrow, phasor};
use crate::simd::*;

/// Rays that share a delay: a cluster, or the line of sight.
struct Path {
    /// Each ray's angles in turns, in the order of the tables.
    angles: [[f32; RAYS]; 4],
    /// Of each ray.
    amplitude: f32,
    /// The phase that the delay gives each subband.
    subbands: Vec<Cx32>,
}

/// Makes the samples at some rows of a set, from what they all have in common.
pub struct Scene<'a> {
    cdl: &'a Cdl,
    rows: &'a [usize],
    times_ms: &'a [f64],
    clusters: Vec<Path>,
    specular: Option<Path>,
    /// The amplitude across polarisations, relative to that within one.
    leakage: f32,
}

impl<'a> Scene<'a> {
    pub fn new(cdl: &'a Cdl, rows: &'a [usize], times_ms: &'a [f64]) -> Self {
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
            rows,
            times_ms,
            clusters: profile.clusters.iter().map(|at| path(at, profile.spreads, RAYS)).collect(),
            specular: profile.specular.map(|ray| path(&ray, [0.0; 4], 1)),
            leakage: libm::exp10(-profile.cross_polarisation_db / 20.0) as f32,
        }
    }
}

impl Kernel for Scene<'_> {
    type Output = Vec<Cx32>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Vec<Cx32> {
        let Self { cdl, rows, times_ms, clusters, specular, leakage } = self;
        let (shape, zero) = (cdl.shape(), ComplexLanes::zero(simd));
        let mut entries = Vec::with_capacity(
            rows.len().next_multiple_of(LANES) * times_ms.len() * shape.instant_size(),
        );
        let arrays =
            Arrays { panel: cdl.panel, row_spacing: 0.5, port_elements: 1, downtilt_deg: 0.0 };
        let (mut sum, mut delays) = (RaySum::new(simd, arrays, shape), Vec::new());
        let mut finish = |sum: &mut RaySum<S>, path: &Path| {
            delays.clear();
            delays.extend(path.subbands.iter().map(|phase| ComplexLanes::splat(simd, *phase)));
            sum.finish_path(&delays);
        };
        let root = Key::new(cdl.seed).child(u64::from_le_bytes(*b"cdl rays"));
        for rows in rows.chunks(LANES) {
            // Each kind of draw has its own stream, so that the arrays do not change the rays.
            let [mut phases, mut departures, mut arrivals, mut courses] = [0, 1, 2, 3]
                .map(|kind| Streams::of_rows(simd, rows, |group| root.child(group).child(kind)));
            sum.bearing = (phases.uniform() - 0.5) * (cdl.azimuth_range_deg / 360.0) as f32;
            let largest = doppler_khz(cdl.motion.speed_kmh, cdl.carrier_ghz.unwrap_or(0.0)) as f32;
            sum.velocity = (times_ms != [0.0]).then_some((courses.uniform(), splat(simd, largest)));
            for cluster in &clusters {
                let mut angles = [[zero.re; RAYS]; 4];
                for (lanes, turns) in angles.iter_mut().zip(&cluster.angles) {
                    for (lanes, turns) in lanes.iter_mut().zip(turns) {
                        *lanes = splat(simd, *turns);
                    }
                }
                shuffle(simd, &mut angles[2], &mut departures);
                // A single pair of isotropic antennas at rest cannot tell where a ray arrives from.
                if cdl.receive_antennas > 2 || sum.velocity.is_some() {
                    shuffle(simd, &mut angles[1], &mut arrivals);
                    shuffle(simd, &mut angles[3], &mut arrivals);
                }
                let [aod, aoa, zod, zoa] = &angles;
                for ray in 0..RAYS {
                    let coupling = random_coupling(simd, splat(simd, leakage), &mut phases);
                    let angles = [aod[ray], aoa[ray], zod[ray], zoa[ray]];
                    sum.add_ray(simd, splat(simd, cluster.amplitude), &angles, &coupling);
                }
                finish(&mut sum, cluster);
            }
            if let Some(ray) = &specular {
                let angles = ray.angles.map(|turns| splat(simd, turns[0]));
                sum.add_ray(simd, splat(simd, ray.amplitude), &angles, &straight_coupling(simd));
                finish(&mut sum, ray);
            }
            sum.take_samples(simd, (rows.len(), times_ms), false, &mut entries);
        }
        entries
    }
}
