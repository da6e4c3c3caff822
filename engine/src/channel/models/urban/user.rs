//! One user's place and clusters: steps 1 to 7 of TR 38.901, section 7.5.

use libm::{exp10, log};
use rand::RngExt;

use super::Urban;
use super::tables::{PARAMETERS, Propagation, Statistics};
use crate::channel::models::motion::doppler_khz;
use crate::matrix::normal;
use crate::simd::{Key, ScalarRng};

/// A cluster this much weaker than the strongest (25 dB) is left out.
const WEAKEST_CLUSTER: f64 = 3.162_277_660_168_379e-3;

/// The most that the spreads of AoD, AoA, ZoD and ZoA may be, in degrees.
const WIDEST_SPREADS: [f64; 4] = [104.0, 104.0, 52.0, 52.0];

/// Degrees of azimuth at departure and at arrival, then of zenith at departure and at arrival.
pub type Angles = [f64; 4];

/// Rays that share a delay and a direction.
#[derive(Clone, Copy, Default)]
pub struct Cluster {
    pub delay_s: f64,
    pub power: f64,
    pub angles: Angles,
}

/// All that sets a user's rays apart from their random coupling and phases.
pub struct User {
    #[cfg(test)]
    pub propagation: Propagation,
    /// As they were drawn, in the order of [`PARAMETERS`].
    #[cfg(test)]
    pub parameters: [f64; PARAMETERS],
    /// Strongest first.
    pub clusters: Vec<Cluster>,
    /// The ray along the line of sight. Without one, it has no power.
    pub direct: Cluster,
    /// The spread of the rays within a cluster.
    pub ray_spreads: Angles,
    pub cluster_delay_spread_ns: f64,
    pub xpr_db: [f64; 2],
    /// The way that the handset faces, in turns.
    pub heading: f64,
    /// The azimuth that it moves along, in turns, and its largest Doppler shift.
    pub course: f64,
    pub doppler_khz: f64,
}

/// Standard normal variables with these correlations, by Cholesky's factor.
fn correlated(correlations: &[f64; 15], rng: &mut ScalarRng) -> [f64; PARAMETERS] {
    let (mut root, mut given) = ([[0.0; PARAMETERS]; PARAMETERS], correlations.iter());
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for row in 0..PARAMETERS {
        for (column, correlation) in given.by_ref().take(row).enumerate() {
            root[row][column] =
                (correlation - dot(&root[row], &root[column])) / root[column][column];
        }
        root[row][row] = (1.0 - dot(&root[row], &root[row])).sqrt();
    }
    let independent: [f64; PARAMETERS] = std::array::from_fn(|_| normal(rng));
    root.map(|row| dot(&row, &independent))
}

/// `c0 + c1 x + c2 x^2 + c3 x^3`.
fn cubic([c0, c1, c2, c3]: [f64; 4], x: f64) -> f64 {
    c0 + x * (c1 + x * (c2 + x * c3))
}

impl User {
    /// The user at `row` of the set.
    pub fn draw(urban: &Urban, row: usize) -> Self {
        let mut rng = Key::new(urban.seed)
            .child(u64::from_le_bytes(*b"cell use"))
            .child(row as u64)
            .scalar_rng();
        let [area, across, heading, inside, depth, other_depth, sight]: [f64; 7] = rng.random();
        let (scenario, floors) = (urban.model, rng.random_range(4..=8_u32));
        let (floor, is_indoor, least) =
            (rng.random_range(0..floors), inside < urban.indoor, scenario.least_distance_m());
        let distance =
            (least * least + area * (urban.radius_m * urban.radius_m - least * least)).sqrt();
        let height = 1.5 + if is_indoor { 3.0 * f64::from(floor) } else { 0.0 };
        // Under 6 GHz the report keeps its earlier law for the distance indoors (Table 7.4.3-3).
        let depth = 25.0 * if urban.carrier_ghz < 6.0 { depth } else { depth.min(other_depth) };
        let is_clear =
            sight < scenario.line_of_sight(distance - depth * f64::from(is_indoor), height);
        let propagation = match (is_indoor, is_clear) {
            (true, _) => Propagation::Indoor,
            (false, true) => Propagation::LineOfSight,
            (false, false) => Propagation::Obstructed,
        };

        let mut statistics = scenario.statistics(propagation, urban.carrier_ghz, urban.release);
        let zod = scenario.zod(is_clear, (distance, height), urban.carrier_ghz);
        [statistics.means[3], statistics.deviations[3]] = zod.spread;
        let scores = correlated(&statistics.correlations, &mut rng);
        let parameters: [f64; PARAMETERS] =
            std::array::from_fn(|at| statistics.means[at] + statistics.deviations[at] * scores[at]);

        let (azimuth, dip) = (
            120.0 * (across - 0.5),
            libm::atan2(scenario.mast_m() - height, distance).to_degrees(),
        );
        let direct = [azimuth, azimuth + 180.0, 90.0 + dip, 90.0 - dip];
        let centre = [
            direct[0],
            direct[1],
            direct[2] + zod.offset_deg,
            if is_indoor { 90.0 } else { direct[3] },
        ];
        let k_db = (propagation == Propagation::LineOfSight).then_some(parameters[5]);
        let direct_power = k_db.map_or(0.0, |k_db| 1.0 / (1.0 + exp10(-k_db / 10.0)));

        let mut clusters = delays_and_powers(&statistics, exp10(parameters[0]), k_db, &mut rng);
        clusters.iter_mut().for_each(|cluster| cluster.power *= 1.0 - direct_power);
        let spreads = std::array::from_fn(|at| exp10(parameters[1 + at]).min(WIDEST_SPREADS[at]));
        set_angles(
            &mut clusters,
            &statistics,
            (centre, spreads),
            k_db.map(|k_db| (k_db, direct_power)),
            &mut rng,
        );
        clusters.sort_by(|a, b| b.power.total_cmp(&a.power));
        let weakest = clusters[0].power * WEAKEST_CLUSTER;
        clusters.retain(|cluster| cluster.power >= weakest);
        let [of_aod, of_aoa, of_zoa] = statistics.cluster_spreads;
        Self {
            #[cfg(test)]
            propagation,
            #[cfg(test)]
            parameters,
            clusters,
            direct: Cluster { delay_s: 0.0, power: direct_power, angles: direct },
            ray_spreads: [of_aod, of_aoa, 0.375 * exp10(zod.spread[0]), of_zoa],
            cluster_delay_spread_ns: statistics.cluster_delay_spread_ns,
            xpr_db: statistics.xpr_db,
            heading,
            course: rng.random(),
            doppler_khz: doppler_khz(
                if is_indoor { urban.motion.indoor_speed_kmh } else { urban.motion.speed_kmh },
                urban.carrier_ghz,
            ),
        }
    }
}

/// Steps 5 and 6: clusters in the order of their delays, with a total power of 1.
fn delays_and_powers(
    statistics: &Statistics,
    spread_s: f64,
    k_db: Option<f64>,
    rng: &mut ScalarRng,
) -> Vec<Cluster> {
    let scaling = statistics.delay_scaling;
    let mut delays: Vec<f64> =
        (0..statistics.clusters).map(|_| -log(1.0 - rng.random::<f64>())).collect();
    delays.sort_by(f64::total_cmp);
    // A direct ray would narrow the spread, so the delays are stretched to make up for it.
    let shrinkage = k_db.map_or(1.0, |k_db| cubic([0.7705, -0.0433, 0.0002, 0.000_017], k_db));
    let cluster = |delay: &f64| Cluster {
        delay_s: (delay - delays[0]) * scaling * spread_s / shrinkage,
        power: libm::exp((delays[0] - delay) * (scaling - 1.0))
            * exp10(-statistics.shadowing_db * normal(rng) / 10.0),
        angles: [0.0; 4],
    };
    let mut clusters: Vec<Cluster> = delays.iter().map(cluster).collect();
    let total: f64 = clusters.iter().map(|cluster| cluster.power).sum();
    clusters.iter_mut().for_each(|cluster| cluster.power /= total);
    clusters
}

/// Step 7: the weaker a cluster, the farther it lies from the `centre`. With a `direct` ray, whose K
/// factor and power are given, the first cluster lies on the centre itself.
fn set_angles(
    clusters: &mut [Cluster],
    statistics: &Statistics,
    (centre, spreads): (Angles, Angles),
    direct: Option<(f64, f64)>,
    rng: &mut ScalarRng,
) {
    let [mut of_azimuth, mut of_zenith] = statistics.angle_scalings();
    let mut powers: Vec<f64> = clusters.iter().map(|cluster| cluster.power).collect();
    if let Some((k_db, power)) = direct {
        of_azimuth *= cubic([1.1035, -0.028, -0.002, 0.0001], k_db);
        of_zenith *= cubic([1.3086, 0.0339, -0.0077, 0.0002], k_db);
        powers[0] += power;
    }
    let strongest = powers.iter().copied().fold(0.0, f64::max);
    for (cluster, power) in clusters.iter_mut().zip(powers) {
        let weakness = log(strongest / power);
        let distances = [2.0 / 1.4 * weakness.sqrt() / of_azimuth, weakness / of_zenith];
        for (at, angle) in cluster.angles.iter_mut().enumerate() {
            let side = if rng.random() { 1.0 } else { -1.0 };
            *angle = spreads[at] * (side * distances[at / 2] + normal(rng) / 7.0);
        }
    }
    let first = direct.map_or([0.0; 4], |_| clusters[0].angles);
    for cluster in clusters {
        cluster.angles = std::array::from_fn(|at| centre[at] + cluster.angles[at] - first[at]);
    }
}
