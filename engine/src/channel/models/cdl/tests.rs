//! The generator's repeatability, and its covariances against sums over the tables.

use std::f64::consts::{PI, TAU};

use super::tables::Cluster;
use super::*;
use crate::channel::models::rays::RAY_OFFSETS;
use crate::matrix::{Cx, phasor, widen};
use crate::testing::on_every_isa;

fn cdl(model: CdlModel) -> Cdl {
    Cdl {
        model,
        panel: [2, 2],
        receive_antennas: 5,
        azimuth_range_deg: 120.0,
        frequencies: 2,
        bandwidth_mhz: 2.0,
        delay_spread_ns: 300.0,
        carrier_ghz: None,
        motion: Default::default(),
        samples: 40,
        seed: 7,
    }
}

#[test]
fn a_sample_depends_only_on_the_seed_and_its_position() {
    let (cdl, rows) = (cdl(CdlModel::E), Vec::from_iter(0..40));
    let whole = cdl.generate(&rows);
    assert_eq!(whole.len(), 40 * cdl.shape().sample_size());
    assert_eq!(
        [0..3, 3..3, 3..32, 32..40].map(|block| cdl.generate(&Vec::from_iter(block))).concat(),
        whole
    );
    assert_eq!(Cdl { samples: 1000, ..cdl.clone() }.generate(&rows), whole);
    assert_ne!(Cdl { seed: 8, ..cdl.clone() }.generate(&rows), whole);
    assert!(on_every_isa(&cdl, |isa| isa.run(Scene::new(&cdl, &rows, &[0.0]))) == whole);
}

#[test]
fn more_receive_antennas_add_rows_to_the_same_channel() {
    let with = |receive_antennas| {
        Cdl { receive_antennas, ..cdl(CdlModel::B) }.generate(&Vec::from_iter(5..6))
    };
    for receive_antennas in 1..8 {
        let entries = 8 * receive_antennas;
        assert_eq!(with(receive_antennas)[..entries], with(8)[..entries]);
    }
}

#[test]
fn models_have_their_names_and_a_delay_spread_of_one() {
    for (model, letter) in CdlModel::ALL.into_iter().zip('a'..) {
        assert_eq!(serde_json::to_value(model).unwrap(), format!("cdl-{letter}"));
        let paths = || model.profile().clusters.iter().chain(&model.profile().specular);
        let moment = |n| paths().map(|(t, db, _)| t.powi(n) * 10f64.powf(db / 10.0)).sum::<f64>();
        let spread = (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt();
        assert!((spread - 1.0).abs() < 0.01, "{model:?}: {spread}");
    }
}

/// `E[H_at conj(H_0)]` for a panel that faces azimuth 0, where `at` is a subband, a receive antenna,
/// a polarisation, a column and a row. Within a cluster, each azimuth meets each zenith equally.
fn covariance(cdl: &Cdl, [subband, antenna, polarisation, column, row]: [usize; 5]) -> Cx {
    let profile = cdl.model.profile();
    let path = |&(delay, power_db, centre): &Cluster, spreads: [f64; 4], leakage: f64| {
        let rays = |angle: usize| {
            let offsets = RAY_OFFSETS.into_iter().flat_map(|offset| [offset, -offset]);
            offsets.map(move |offset| centre[angle] + spreads[angle] * offset)
        };
        let mean = |side: usize, of: &dyn Fn(f64, f64) -> Cx| {
            let pairs = rays(side).flat_map(|az| rays(side + 2).map(move |zenith| (az, zenith)));
            pairs.map(|(azimuth, zenith)| of(azimuth, zenith)).sum::<Cx>() / 400.0
        };
        let sideways = |az: f64, zenith: f64| az.to_radians().sin() * zenith.to_radians().sin();
        let departure = mean(0, &|azimuth, zenith| {
            let off = [(azimuth + 180.0).rem_euclid(360.0) - 180.0, zenith - 90.0];
            let gain_db =
                8.0 - off.map(|x| 12.0 * (x / 65.0).powi(2)).iter().sum::<f64>().min(30.0);
            let along = column as f64 * sideways(azimuth, zenith);
            phasor(PI * (along + row as f64 * zenith.to_radians().cos()))
                * 10f64.powf(gain_db / 10.0)
        });
        let arrival =
            mean(1, &|az, zenith| phasor(-PI * (antenna / 2) as f64 * sideways(az, zenith)));
        let spacing_hz = 1e6 * cdl.bandwidth_mhz / cdl.frequencies as f64;
        let lag = phasor(-TAU * subband as f64 * spacing_hz * delay * cdl.delay_spread_ns * 1e-9);
        let sign = [1.0, -1.0][polarisation];
        // Only the line of sight, which leaks nothing, ties a horizontal antenna to a vertical one.
        let fields =
            if antenna % 2 == 0 { 1.0 + sign * leakage } else { sign * f64::from(leakage == 0.0) };
        departure * arrival * lag * 10f64.powf(power_db / 10.0) * fields / 2.0
    };
    let leakage = 10f64.powf(-profile.cross_polarisation_db / 10.0);
    let scattered = profile.clusters.iter().map(|cluster| path(cluster, profile.spreads, leakage));
    scattered.chain(profile.specular.map(|ray| path(&ray, [0.0; 4], 0.0))).sum()
}

#[test]
fn covariances_follow_from_the_tables() {
    const SAMPLES: usize = 8000;
    for model in CdlModel::ALL {
        let cdl = Cdl { azimuth_range_deg: 0.0, ..cdl(model) };
        let (entries, size) =
            (cdl.generate(&Vec::from_iter(0..SAMPLES)), cdl.shape().sample_size());
        for at in 0..size {
            let expected = covariance(&cdl, [at / 40, at / 8 % 5, at / 4 % 2, at / 2 % 2, at % 2]);
            let products =
                || entries.chunks(size).map(|sample| widen(sample[at] * sample[0].conj()));
            let mean = products().sum::<Cx>() / SAMPLES as f64;
            let scatter: f64 = products().map(|product| (product - mean).norm_sqr()).sum();
            let tolerance = 3.5 * scatter.sqrt() / SAMPLES as f64;
            assert!(
                (mean - expected).norm() < tolerance,
                "{model:?}, {at}: {mean}, not {expected}"
            );
        }
    }
}

/// Over all headings, a ray from the zenith `z` has the correlation `J0(2 pi f t sin z)`. CDL-E's line of sight has most of its power.
#[test]
fn a_line_of_sight_turns_at_the_doppler_shift_of_its_speed_and_carrier() {
    let motion = Motion { speed_kmh: Some(54.0), ..Motion::default() };
    let cdl = Cdl {
        carrier_ghz: Some(2.0),
        motion,
        receive_antennas: 1,
        azimuth_range_deg: 0.0,
        ..cdl(CdlModel::E)
    };
    let (entries, size) =
        (cdl.generate_at(&Vec::from_iter(0..20_000), &[0.0, 2.0, 6.0]), cdl.shape().instant_size());
    let product = |at: usize| {
        entries
            .chunks(3 * size)
            .map(|sample| widen(sample[at * size] * sample[0].conj()))
            .sum::<Cx>()
    };
    for (at, seconds) in [(1, 0.002), (2, 0.006)] {
        let expected = libm::j0(TAU * 15.0 / 0.149_896 * seconds * 80.4_f64.to_radians().sin());
        assert!((product(at) / product(0) - expected).norm_sqr() < 12.0 / 20_000.0, "{seconds} s");
    }
}
