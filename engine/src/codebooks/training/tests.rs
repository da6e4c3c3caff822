//! The training kernels against the naive model, and against each other.

use std::sync::Arc;

use super::pass::{Samples, TrainingContext};
use super::phase::SampleSplit;
use super::*;
use crate::channel::{Correlation, Gaussian};
use crate::codebooks::recipe::Recipe;
use crate::codebooks::{Candidate, ListedRecipe, Packing};
use crate::feedback::{Feedback, Transition};
use crate::link::*;
use crate::matrix;
use crate::schemes::{Labels, Quantizer};
use crate::sim::naive;
use crate::simd::{Isa, Key};
use crate::testing::on_every_isa;

fn problems() -> [Problem; 5] {
    let pep = |eta| IndexRule { eta: Some(eta), ..IndexRule::LARGEST_GAIN };
    let plain = Problem {
        antennas: 4,
        dimension: 3,
        columns: 3,
        bits: 2,
        feedback: Feedback::Symmetric(0.05),
        aim: pep(1.5),
        min_eigenvalue: 0.1,
        is_constant_modulus: false,
        channel: Gaussian::default().into(),
    };
    let still = Gaussian {
        receive_antennas: 2,
        correlation: Correlation::Coefficient(0.6),
        rice_k: 0.5,
        los_angle_deg: 25.0,
        ..Gaussian::default()
    };
    let delayed = Gaussian { time_correlation: 0.8, ..still.clone() };
    let feedback = Feedback::Matrix { matrix: vec![vec![0.9, 0.1], vec![0.3, 0.7]] };
    let design = |code| Design {
        antennas: 4,
        layers: 2,
        snr_db: 3.0,
        modulation: Modulation::Qpsk,
        code,
        receiver: Receiver::Mmse,
    };
    let aim = Criterion::Rate.rule(&design(CodeKind::Multiplexing));
    [
        Problem { channel: delayed.into(), aim: pep(0.4), ..plain.clone() },
        Problem { bits: 1, feedback, ..plain.clone() },
        Problem {
            aim,
            dimension: 4,
            columns: 2,
            bits: 3,
            min_eigenvalue: 0.0,
            channel: still.into(),
            ..plain.clone()
        },
        Problem { aim: Criterion::Ber.rule(&design(CodeKind::Orthogonal)), ..plain.clone() },
        plain,
    ]
}

fn random_factors(problem: &Problem, seed: u64) -> Precoders {
    let mut rng = Key::new(seed).scalar_rng();
    let factor = |_| matrix::random(problem.dimension, problem.columns, &mut rng);
    problem.constrained((0..problem.count()).map(factor).collect())
}

fn context(problem: &Problem) -> TrainingContext<'_> {
    TrainingContext { isa: Isa::selected().unwrap(), problem, channel: &problem.channel, set: None }
}

#[test]
fn the_objective_is_the_naive_one() {
    for problem in problems() {
        let factors = random_factors(&problem, 6).0;
        let fast = context(&problem).cost(&factors, Samples::all(Key::new(1), 1 << 16));
        let (precoders, labels) = (
            Arc::new(problem.precoders(&Precoders(factors))),
            Labels::new(&[problem.count()], &[]),
        );
        let quantizer = Quantizer { precoders, rule: problem.encoder(), labels };
        let (statistics, mut rng) = (problem.gaussian().statistics(4), Key::new(2).scalar_rng());
        let scale =
            if problem.is_on_directions() { 1.0 } else { problem.ln_unprecoded_gain().exp() };
        let cost = |_| {
            let mut h =
                &statistics.root * matrix::random(4, problem.channel.receive_antennas(), &mut rng);
            h.column_iter_mut().for_each(|mut column| column += &statistics.mean);
            scale * naive::expected_costs(&quantizer, &h).into_iter().fold(f64::INFINITY, f64::min)
        };
        let count = if problem.aim.criterion().is_gain() { 5000 } else { 50_000 };
        let costs: Vec<f64> = (0..count).map(cost).collect();
        let mean = costs.iter().sum::<f64>() / f64::from(count);
        let error =
            costs.iter().map(|cost| (cost - mean).powi(2)).sum::<f64>().sqrt() / f64::from(count);
        assert!(
            (fast - mean).abs() < 3.7 * error && error < 0.007 * mean.abs(),
            "{fast} {mean} {error}"
        );
    }
}

#[test]
fn the_pull_is_the_objectives_slope() {
    for problem in problems() {
        let (factors, samples) =
            (random_factors(&problem, 6).0, Samples::all(Key::new(1), 1 << 16));
        let pull = &context(&problem).pulls(
            &factors,
            &Transition::new(&problem.feedback, problem.bits),
            samples,
        )[1];
        let direction =
            matrix::random(problem.dimension, problem.columns, &mut Key::new(9).scalar_rng())
                .scale(0.5)
                + &factors[1];
        let cost = |step: f64| {
            let mut factors = factors.clone();
            factors[1] += direction.scale(step);
            context(&problem).cost(&factors, samples)
        };
        let free = 1.0 - problem.min_eigenvalue;
        let scale =
            if problem.is_tilted() { problem.eta() * free * cost(0.0) } else { free.sqrt() };
        let (slope, predicted) =
            ((cost(0.01) - cost(-0.01)) / 0.02, -2.0 * scale * pull.dotc(&direction).re);
        assert!((predicted / slope - 1.0).abs() < 0.02, "{predicted} {slope}");
    }
}

#[test]
fn every_instruction_set_builds_the_same_codebook() {
    let covq = |(problem, algorithm)| {
        let code = CodeKind::Orthogonal;
        ListedRecipe::Covq(Box::new(Covq {
            problem,
            snr_db: None,
            algorithm,
            training_samples: 200,
            starts: 1,
            seed: 1,
            start: None,
            mapping: None,
            anneal_for: None,
            code,
        }))
    };
    let algorithms = [
        Algorithm::Fast,
        Algorithm::Fast,
        Algorithm::Fast,
        Algorithm::Fast,
        Algorithm::Paper { m: 100.0 },
    ];
    let packing = ListedRecipe::Packing(Packing { dimension: 3, rank: 2, count: 4 });
    // The scalar set is slow, so it runs each recipe's first task rather than all of them.
    for recipe in problems().into_iter().zip(algorithms).map(covq).chain([packing]) {
        let (_, work, task) = Box::new(recipe.clone()).start(None).next_unit().unwrap();
        let outcome = |isa| {
            serde_json::to_string(&work.run(task.clone(), crate::testing::context(isa)).unwrap())
                .unwrap()
        };
        on_every_isa(&recipe, outcome);
    }
}

/// The printed algorithm's steps are sums over the samples, so parts of them must add up.
#[test]
fn the_printed_algorithm_is_the_same_in_parts_and_across_slices() {
    let [.., problem] = problems();
    let start = random_factors(&problem, 1);
    let train = |parts: SampleSplit, slice: usize| {
        let (mut candidate, steps) = (Candidate::new(start.clone()), 25 * parts.count);
        for first in (0..steps).step_by(slice) {
            let steps = (30.0, first..steps.min(first + slice as u64));
            let samples = (Samples::all(Key::new(2), 37), parts);
            paper::iterate(context(&problem), steps, samples, &mut candidate);
        }
        candidate
    };
    let whole = train(SampleSplit { count: 1, groups: 37 }, 25);
    assert_eq!(whole.matrices, train(SampleSplit { count: 1, groups: 37 }, 7).matrices);
    let cut = train(SampleSplit { count: 3, groups: 16 }, 2);
    for (a, b) in whole.matrices.0.iter().zip(&cut.matrices.0) {
        assert!((a - b).norm() < 1e-4);
    }
    assert!(whole.history[1] < 0.9 * whole.history[0] && cut.history.len() == 2);
    assert!((cut.history[1] / whole.history[1] - 1.0).abs() < 1e-4);
}
