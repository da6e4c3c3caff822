//! From users' clusters to their channels, a user in each lane: steps 8 to 11 of TR 38.901, section 7.5.

use std::f32::consts::{LN_10, SQRT_2};
use std::ops::Range;

use fearless_simd_macros::simd;

use super::Urban;
use super::user::{Cluster, User};
use crate::channel::models::Sampler;
use crate::channel::models::rays::*;
use crate::simd::*;

/// A cluster's pairs of rays, by their place in [`RAY_OFFSETS`], ordered so that each sub-cluster is a run.
const PAIRS: [usize; RAYS / 2] = [0, 1, 2, 3, 9, 4, 5, 8, 6, 7];

/// Rays that share a delay, and that delay in units of the cluster's delay spread.
type SubCluster = (Range<usize>, f64);

/// The two strongest clusters are spread over three delays: Table 7.5-5.
const SPREAD: &[SubCluster] = &[(0..10, 0.0), (10..16, 1.28), (16..RAYS, 2.56)];
const WHOLE: &[SubCluster] = &[(0..RAYS, 0.0)];

/// Makes the samples at some rows of a set.
pub struct Generate<'a> {
    pub urban: &'a Urban,
    pub rows: &'a [usize],
    pub times_ms: &'a [f64],
}

impl Kernel for Generate<'_> {
    type Output = Vec<Cx32>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Vec<Cx32> {
        let (Self { urban, rows, times_ms }, shape) = (&self, self.urban.shape());
        let &Urban { panel, port_elements, downtilt_deg, .. } = *urban;
        let arrays = Arrays {
            panel,
            row_spacing: ELEMENT_SPACING * port_elements as f32,
            port_elements,
            downtilt_deg,
        };
        let (mut sum, mut entries) = (
            RaySum::new(simd, arrays, shape),
            Vec::with_capacity(
                rows.len().next_multiple_of(LANES) * times_ms.len() * shape.instant_size(),
            ),
        );
        let root = Key::new(urban.seed).child(u64::from_le_bytes(*b"cell ray"));
        for rows in rows.chunks(LANES) {
            let users: Vec<User> = rows.iter().map(|row| User::draw(urban, *row)).collect();
            let mut group = Group {
                urban,
                users: &users,
                streams: Streams::of_rows(simd, rows, |group| root.child(group)),
                phases: ComplexLanes::zeros(simd, shape.frequencies),
            };
            sum.heading = group.each(simd, |user| user.heading);
            if times_ms != &[0.0] {
                sum.velocity = Some((
                    group.each(simd, |user| user.course),
                    group.each(simd, |user| user.doppler_khz),
                ));
            }
            for cluster in 0..users.iter().map(|user| user.clusters.len()).max().unwrap_or(0) {
                group.add_cluster(simd, &mut sum, cluster);
            }
            let angles =
                [0, 1, 2, 3].map(|at| group.each(simd, |user| user.direct.angles[at] / 360.0));
            sum.add_ray(
                simd,
                group.each(simd, |user| user.direct.power.sqrt()),
                &angles,
                &straight_coupling(simd),
            );
            group.finish_path(simd, &mut sum, splat(simd, 0.0));
            sum.take_samples(simd, (rows.len(), times_ms), true, &mut entries);
        }
        entries
    }
}

/// Up to 16 users.
struct Group<'a, S: Simd> {
    urban: &'a Urban,
    users: &'a [User],
    streams: Streams<S>,
    /// A path's phase at each frequency.
    phases: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Group<'_, S> {
    /// A number of each user.
    #[inline(always)]
    fn each(&self, simd: S, of: impl Fn(&User) -> f64) -> Lanes<S> {
        let mut lanes = splat(simd, 0.0);
        for (lane, user) in self.users.iter().enumerate() {
            lanes[lane] = of(user) as f32;
        }
        lanes
    }

    /// Adds each user's `number`-th cluster. A user with fewer gets one of no power.
    #[inline(never)]
    #[simd]
    fn add_cluster(&mut self, simd: S, sum: &mut RaySum<S>, number: usize) {
        let cluster =
            |user: &User| -> Cluster { user.clusters.get(number).copied().unwrap_or_default() };
        let parts = if number < 2 { SPREAD } else { WHOLE };
        let mut angles = [[splat(simd, 0.0); RAYS]; 4];
        for (at, rays) in angles.iter_mut().enumerate() {
            let centre = self.each(simd, |user| (cluster(user).angles[at] / 360.0).fract());
            let spread = self.each(simd, |user| user.ray_spreads[at] / 360.0);
            for (ray, angle) in rays.iter_mut().enumerate() {
                let offset = RAY_OFFSETS[PAIRS[ray / 2]] * [1.0, -1.0][ray % 2];
                let turns = wrapped(fma(spread, offset as f32, centre));
                // A zenith past the pole is reflected.
                *angle = if at < 2 { turns } else { turns.abs() };
            }
            // Shuffling three of the angles couples all four at random.
            for (part, _) in parts.iter().filter(|_| at > 0) {
                shuffle(simd, &mut rays[part.clone()], &mut self.streams);
            }
        }
        let mut normals = [ComplexLanes::zero(simd); RAYS / 2];
        self.streams.fill_gaussian(simd, &mut normals);
        let [xpr_db, deviation] = [0, 1].map(|at| self.each(simd, |user| user.xpr_db[at]));
        let (amplitude, [aod, aoa, zod, zoa]) =
            (self.each(simd, |user| (cluster(user).power / RAYS as f64).sqrt()), &angles);
        for (part, lag) in parts {
            for ray in part.clone() {
                let normal =
                    if ray % 2 == 0 { normals[ray / 2].re } else { normals[ray / 2].im } * SQRT_2;
                let leakage = exp(fma(normal, deviation, xpr_db) * (-LN_10 / 20.0));
                let coupling = random_coupling(simd, leakage, &mut self.streams);
                sum.add_ray(simd, amplitude, &[aod[ray], aoa[ray], zod[ray], zoa[ray]], &coupling);
            }
            let step_hz = self.urban.bandwidth_mhz * 1e6 / self.urban.frequencies as f64;
            let turns = |user: &User| {
                ((cluster(user).delay_s + lag * user.cluster_delay_spread_ns * 1e-9) * step_hz
                    / 2.0)
                    .fract()
            };
            self.finish_path(simd, sum, self.each(simd, turns));
        }
    }

    /// Ends a path whose delay turns its phase by `turns` over half the step between frequencies.
    #[inline(always)]
    fn finish_path(&mut self, simd: S, sum: &mut RaySum<S>, turns: Lanes<S>) {
        let count = self.phases.len() as f32;
        for (at, phase) in self.phases.iter_mut().enumerate() {
            *phase = turn(simd, turns * (count - 1.0 - 2.0 * at as f32));
        }
        sum.finish_path(&self.phases);
    }
}
