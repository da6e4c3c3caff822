//! What is drawn, against TR 38.901's tables.

use super::tables::Propagation;
use super::tables::Propagation::*;
use super::user::User;
use super::*;
use crate::channel::models::Motion;
use crate::testing::on_every_isa;

fn urban(model: Scenario) -> Urban {
    Urban {
        model,
        panel: [2, 2],
        receive_antennas: 3,
        port_elements: 4,
        downtilt_deg: 12.0,
        frequencies: 3,
        bandwidth_mhz: 10.0,
        carrier_ghz: 28.0,
        radius_m: 115.0,
        indoor: 0.3,
        release: Release::default(),
        motion: Motion { speed_kmh: Some(30.0), ..Motion::default() },
        samples: 100,
        seed: 5,
    }
}

fn users(urban: &Urban, propagation: Propagation) -> Vec<User> {
    (0..40_000)
        .map(|row| User::draw(urban, row))
        .filter(|user| user.propagation == propagation)
        .collect()
}

fn mean(users: &[User], of: impl Fn(&User) -> f64) -> f64 {
    users.iter().map(of).sum::<f64>() / users.len() as f64
}

#[test]
fn a_sample_depends_only_on_its_seed_and_row_and_has_unit_power() {
    let (urban, rows) = (urban(Scenario::Uma), Vec::from_iter(0..40));
    let (whole, size) = (urban.generate(&rows), urban.shape().sample_size());
    assert_eq!(
        urban.generate(&[37, 2]),
        [&whole[37 * size..][..size], &whole[2 * size..][..size]].concat()
    );
    assert_ne!(Urban { seed: 6, ..urban.clone() }.generate(&rows), whole);
    let generate =
        |isa: Isa| isa.run(scene::Generate { urban: &urban, rows: &rows, times_ms: &[0.0, 0.7] });
    assert!(
        Vec::from_iter(on_every_isa(&urban, generate).chunks(size).step_by(2)).concat() == whole
    );
    for sample in whole.chunks(size) {
        assert!((sample.iter().map(Cx32::norm_sqr).sum::<f32>() / size as f32 - 1.0).abs() < 1e-5);
    }
}

/// Table 7.5-6 at 28 GHz, for DS, ASD, ASA, ZSA and K; and its correlations of DS with those and ZSD.
#[test]
fn the_large_scale_parameters_have_the_tabled_moments() {
    #[rustfmt::skip]
    let tabled = [
        (Scenario::Uma, LineOfSight, [-7.094, 1.221, 1.81, 0.95, 9.0], [0.66, 0.28, 0.2, 0.16, 3.5], [0.4, 0.8, 0.0, -0.4]),
        (Scenario::Uma, Obstructed, [-6.575, 1.334, 1.689, 1.044, 0.0], [0.39, 0.28, 0.11, 0.16, 0.0], [0.4, 0.6, 0.0, 0.0]),
        (Scenario::Uma, Indoor, [-6.62, 1.25, 1.76, 1.01, 0.0], [0.32, 0.42, 0.16, 0.43, 0.0], [0.4, 0.4, -0.2, 0.0]),
        (Scenario::Umi, LineOfSight, [-7.491, 1.137, 1.613, 0.584, 9.0], [0.38, 0.41, 0.3, 0.282, 5.0], [0.5, 0.8, 0.2, -0.7]),
        (Scenario::Umi, Obstructed, [-7.181, 1.194, 1.693, 0.862, 0.0], [0.514, 0.491, 0.373, 0.308, 0.0], [0.0, 0.4, 0.0, 0.0]),
    ];
    for (scenario, propagation, means, deviations, correlations) in tabled {
        let users = users(&urban(scenario), propagation);
        let tolerance = 4.0 / (users.len() as f64).sqrt();
        let score = |user: &User, at: usize| {
            (user.parameters[[0, 1, 2, 4, 5][at]] - means[at]) / deviations[at]
        };
        for at in (0..5).filter(|at| deviations[*at] > 0.0) {
            let correlation = if at == 0 { 1.0 } else { correlations[at - 1] };
            let errors = [
                mean(&users, |user| score(user, at)),
                (mean(&users, |user| score(user, at).powi(2)) - 1.0) / 1.5,
                (mean(&users, |user| score(user, at) * score(user, 0)) - correlation) / 1.5,
            ];
            assert!(
                errors.iter().all(|error| error.abs() < tolerance),
                "{scenario:?} {propagation:?} {at}: {errors:?}"
            );
        }
    }
}

/// The ZoD spread's mean depends on the user's place, which a ring outdoors fixes.
#[test]
fn the_zenith_spread_follows_the_distance_and_the_other_spreads() {
    let users = users(&Urban { radius_m: 35.0, indoor: 0.0, ..urban(Scenario::Uma) }, Obstructed);
    let chance = 1.0 - (18.0 / 35.0 + (1.0 - 18.0 / 35.0) * (-35.0_f64 / 63.0).exp());
    assert!((users.len() as f64 / 40_000.0 - chance).abs() < 4.0 * (chance / 40_000.0).sqrt());
    let score = |user: &User| (user.parameters[3] - (0.9 - 2.1 * 0.035)) / 0.49;
    let errors = [
        mean(&users, score),
        mean(&users, |user| score(user) * (user.parameters[0] + 6.575) / 0.39) + 0.5,
        mean(&users, |user| score(user) * (user.parameters[1] - 1.334) / 0.28) - 0.5,
    ];
    assert!(
        errors.iter().all(|error| error.abs() < 4.5 / (users.len() as f64).sqrt()),
        "{errors:?}"
    );
}

/// The report's scaling factors are fitted so that this holds roughly, not exactly.
#[test]
fn the_clusters_have_about_the_spreads_that_were_drawn() {
    for propagation in [LineOfSight, Obstructed, Indoor] {
        let users = users(&urban(Scenario::Uma), propagation);
        let log_spread = |user: &User, of: &dyn Fn(&user::Cluster) -> f64| {
            let moment = |order| {
                user.clusters
                    .iter()
                    .chain([&user.direct])
                    .map(|one| one.power * (of(one) - of(&user.clusters[0])).powi(order))
                    .sum::<f64>()
            };
            (moment(2) - moment(1).powi(2)).sqrt().log10()
        };
        let errors = [
            mean(&users, |user| log_spread(user, &|cluster| cluster.delay_s) - user.parameters[0]),
            mean(&users, |user| {
                log_spread(user, &|cluster| cluster.angles[0]) - user.parameters[1]
            }),
            mean(&users, |user| {
                log_spread(user, &|cluster| cluster.angles[3]) - user.parameters[4]
            }),
        ];
        assert!(errors.iter().all(|error| error.abs() < 0.12), "{propagation:?}: {errors:?}");
    }
}
