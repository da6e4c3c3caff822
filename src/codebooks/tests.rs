//! The training kernel against the naive model, and the fixed codebooks against their sources.

use proptest::prelude::*;

use super::training::model::{Model, Sampling};
use super::training::pass::{Cells, Pass, Samples, ln_objective};
use super::*;
use crate::channel::{Correlation, Gaussian};
use crate::feedback::{Feedback, Transition};
use crate::link::Precoders;
use crate::matrix::{self, Cx, Matrix};
use crate::sim::naive;
use crate::simd::{Isa, Key};
use crate::testing::NEVER;

fn problems() -> [Problem; 3] {
    let plain = Problem {
        antennas: 4,
        dimension: 3,
        bits: 2,
        feedback: Feedback::Symmetric(0.05),
        eta: 1.5,
        min_eigenvalue: 0.1,
        channel: Gaussian::default(),
    };
    let correlation = Correlation::Coefficient(0.6);
    let channel = Gaussian {
        receive_antennas: 2,
        correlation,
        rice_k: 0.5,
        los_angle_deg: 25.0,
        time_correlation: 0.8,
    };
    let feedback = Feedback::Matrix { matrix: vec![vec![0.9, 0.1], vec![0.3, 0.7]] };
    [
        Problem { channel, eta: 0.4, ..plain.clone() },
        Problem { bits: 1, feedback, ..plain.clone() },
        plain,
    ]
}

fn random_factors(problem: &Problem) -> Precoders {
    let mut rng = Key::new(6).scalar_rng();
    Precoders::normalised(
        (0..problem.count())
            .map(|_| matrix::random(problem.dimension, problem.dimension, &mut rng)),
    )
}

fn build(isa: Isa, recipe: &Recipe) -> Built {
    let (mut search, stages) = (Search::default(), recipe.stages());
    loop {
        let task = search.next_task(&stages).unwrap();
        if let Some(built) = search.fold(recipe, task.id, recipe.run(isa, task, &NEVER).unwrap()) {
            return built;
        }
    }
}

#[test]
fn the_objective_is_the_naive_one() {
    for problem in problems() {
        let factors = random_factors(&problem);
        let fast = ln_objective(
            Isa::selected().unwrap(),
            &problem,
            &factors.0,
            Samples::all(Key::new(1), 1 << 17),
        )
        .exp();
        let precoders: Vec<Matrix> =
            factors.0.iter().map(|f| matrix::sqrt(&problem.power_matrix(f))).collect();
        let (statistics, mut rng) = (problem.channel.statistics(4), Key::new(2).scalar_rng());
        let scale =
            if problem.channel.is_plain() { 1.0 } else { problem.ln_unprecoded_gain().exp() };
        let cost = |_| {
            let mut h =
                &statistics.root * matrix::random(4, problem.channel.receive_antennas, &mut rng);
            h.column_iter_mut().for_each(|mut column| column += &statistics.mean);
            let costs = naive::expected_costs(
                &precoders,
                &problem.encoder(),
                &[0, 1, 2, 3][..problem.count()],
                &h,
            );
            scale * costs.into_iter().fold(f64::INFINITY, f64::min)
        };
        let costs: Vec<f64> = (0..60_000).map(cost).collect();
        let mean = costs.iter().sum::<f64>() / 6e4;
        let error = costs.iter().map(|cost| (cost - mean).powi(2)).sum::<f64>().sqrt() / 6e4;
        assert!((fast - mean).abs() < 3.7 * error && error < 0.007 * mean, "{fast} {mean} {error}");
    }
}

#[test]
fn the_gradient_is_the_objectives_slope() {
    let isa = Isa::selected().unwrap();
    for problem in problems() {
        let (factors, samples) = (random_factors(&problem).0, Samples::all(Key::new(1), 1 << 16));
        let pass = Pass {
            problem: &problem,
            model: &Model::new(&problem, problem.eta, &factors, Sampling::Tilted),
            transition: &Transition::new(&problem.feedback, problem.bits),
            samples,
            cells: Cells::Choose,
            with_gradient: true,
        };
        let direction = matrix::random(3, 3, &mut Key::new(9).scalar_rng()) + &factors[1];
        let moved = |step: f64| {
            let mut factors = factors.clone();
            factors[1] += direction.scale(step);
            factors
        };
        let slope = (ln_objective(isa, &problem, &moved(0.01), samples)
            - ln_objective(isa, &problem, &moved(-0.01), samples))
            / 0.02;
        let change = (problem.power_matrix(&moved(0.01)[1])
            - problem.power_matrix(&moved(-0.01)[1]))
        .unscale(0.02);
        let predicted = -problem.eta * isa.run(pass).pulls[1].dotc(&change).re;
        assert!((predicted / slope - 1.0).abs() < 0.02, "{predicted} {slope}");
    }
}

#[test]
fn every_instruction_set_builds_the_same_codebook() {
    let covq = |problem, algorithm| {
        Recipe::Covq(Box::new(Covq {
            problem,
            algorithm,
            training_samples: 1000,
            starts: 1,
            seed: 1,
            mapping: None,
            anneal_for: None,
            code: crate::link::CodeKind::Orthogonal,
        }))
    };
    let [rich, dense, plain] = problems();
    let packing = Recipe::Packing(Packing { dimension: 3, rank: 2, count: 4 });
    // The scalar set is slow, so it runs each recipe's first task rather than all of them.
    for recipe in [
        covq(rich, Algorithm::Fast),
        covq(dense, Algorithm::Fast),
        covq(plain, Algorithm::Paper { m: 100.0 }),
        packing,
    ] {
        let task = Search::default().next_task(&recipe.stages()).unwrap();
        let outcome = |isa| serde_json::to_string(&recipe.run(isa, task.clone(), &NEVER)).unwrap();
        let outcomes: Vec<String> = Isa::available().into_iter().map(outcome).collect();
        assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{recipe:?}");
    }
}

fn coherence(dimension: usize, count: usize) -> f64 {
    let built =
        build(Isa::selected().unwrap(), &Recipe::Packing(Packing { dimension, rank: 1, count }));
    mapping::coherence(&built.codebook.precoders)
}

/// The best known coherences are from Jasper, King and Mixon, "Game of Sloanes" (arXiv:1907.07848).
#[test]
fn small_packings_are_within_half_a_percent_of_the_best_known() {
    #[rustfmt::skip]
    let best = [
        (2, 4, 0.577350), (2, 8, 0.794104), (2, 16, 0.897857), (3, 8, 0.5), (3, 16, 0.647754), (4, 8, 0.377964),
        (4, 16, 0.447214), (5, 8, 0.295208), (5, 16, 0.388093), (6, 8, 0.224009), (6, 16, 0.333333),
        (7, 16, 0.292782), (8, 16, 0.258199),
    ];
    for (dimension, count, best) in best {
        assert!((coherence(dimension, count) / best - 1.0).abs() < 0.005, "{dimension} x {count}");
    }
    assert_eq!(coherence(6, 4), 0.0);
}

#[test]
#[ignore = "slow"]
fn large_packings_are_within_half_a_percent_of_the_best_known() {
    #[rustfmt::skip]
    let best = [
        (2, 32, 0.947), (3, 32, 0.747973), (4, 32, 0.57735), (4, 64, 0.68716), (5, 32, 0.486882),
        (6, 32, 0.377964), (7, 32, 0.352299), (8, 64, 0.333333),
    ];
    for (dimension, count, best) in best {
        assert!((coherence(dimension, count) / best - 1.0).abs() < 0.005, "{dimension} x {count}");
    }
}

#[test]
fn subspace_packings_are_orthonormal_and_meet_the_simplex_bound() {
    for (dimension, rank, count) in [(6, 2, 4), (4, 2, 8), (4, 3, 4)] {
        let built =
            build(Isa::selected().unwrap(), &Recipe::Packing(Packing { dimension, rank, count }));
        let (precoders, [m, l, k]) =
            (&built.codebook.precoders, [dimension, rank, count].map(|n| n as f64));
        for precoder in &precoders.0 {
            assert!(
                (precoder.ad_mul(precoder) - matrix::identity(rank).scale(m / l)).norm() < 1e-10
            );
        }
        let distances = mapping::chordal_distances(precoders);
        let least = (0..count).flat_map(|a| distances[a][..a].to_vec()).fold(1.0, f64::min);
        assert!(
            (least * least / ((m - l) / m * k / (k - 1.0)) - 1.0).abs() < 0.002,
            "{dimension} {rank} {count}"
        );
    }
}

#[test]
fn annealing_finds_a_gray_code_for_beams_on_a_circle() {
    let order = [5, 0, 3, 6, 1, 4, 7, 2];
    let beam = |step: i32| {
        Matrix::from_column_slice(
            2,
            1,
            &[Cx::ONE, matrix::phasor(f64::from(step) * std::f64::consts::FRAC_PI_4)],
        )
    };
    let precoders = Precoders::normalised(order.map(beam));
    let feedback = Feedback::Symmetric(0.01);
    let (distances, p) = (mapping::chordal_distances(&precoders), feedback.matrix(3));
    let cost = |labels: &[usize]| {
        (0..64).map(|at| p[labels[at / 8]][labels[at % 8]] * distances[at / 8][at % 8]).sum::<f64>()
    };
    let gray = order.map(|step| (step ^ step >> 1) as usize);
    assert!(cost(&mapping::anneal(&precoders, &feedback, &NEVER).unwrap()) <= cost(&gray) + 1e-12);
    assert!(cost(&gray) < 0.8 * cost(&[0, 1, 2, 3, 4, 5, 6, 7]));
}

#[test]
fn standard_codebooks_have_the_published_entries() {
    let assert_turns = |precoder: &Matrix, sixteenths: &[u8]| {
        let expected = sixteenths
            .iter()
            .map(|turns| matrix::phasor(f64::from(*turns) * std::f64::consts::FRAC_PI_8));
        assert!(
            (precoder - Matrix::from_iterator(sixteenths.len(), 1, expected)).norm() < 1e-12,
            "{sixteenths:?}"
        );
    };
    let lte = standard::lte(4);
    for (index, turns) in [
        (0, [0, 0, 0, 0]),
        (1, [0, 4, 8, 12]),
        (5, [0, 6, 12, 2]),
        (9, [0, 4, 0, 4]),
        (15, [0, 8, 8, 8]),
    ] {
        assert_turns(&lte.0[index], &turns);
    }
    assert_turns(&standard::lte(2).0[2], &[0, 4]);
    let nr = standard::NR_PANELS.map(standard::nr);
    assert_turns(&nr[0].0[2], &[0, 8]);
    assert_turns(&nr[1].0[5], &[0, 2, 4, 6]);
    assert_turns(&nr[2].0[5], &[0, 1, 2, 3, 4, 5, 6, 7]);
    // i11 = 1, i12 = 3, i2 = 2 on two by two.
    assert_turns(&nr[3].0[46], &[0, 6, 2, 8, 8, 14, 10, 0]);
    assert_eq!(nr[4].0[96..], nr[4].0[..32]);
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    /// Repeated, zero and nearly repeated eigenvalues are where an eigensolver goes wrong.
    #[test]
    fn the_hermitian_root_squares_back(
        seed: u64,
        values in prop::collection::vec(prop_oneof![Just(0.0), Just(1.0), 1.0..1.000001, 0.0..8.0], 1..=8),
        mixing in prop_oneof![Just(0.0), Just(1e-9), Just(1e-4), Just(1.0)],
    ) {
        let size = values.len();
        let turn = (matrix::identity(size) + matrix::random(size, size, &mut Key::new(seed).scalar_rng()).scale(mixing)).qr().q();
        let root = &turn * Matrix::from_fn(size, size, |a, b| (f64::from(a == b) * values[a]).into()) * turn.adjoint();
        let square = matrix::gram(&root);
        prop_assert!((matrix::gram(&matrix::sqrt(&square)) - square).norm() < 1e-10);
    }
}
