//! Packings and mappings against their bounds.

use proptest::prelude::*;

use super::*;
use crate::feedback::Feedback;
use crate::link::Precoders;
use crate::matrix::{self, Cx, Matrix};
use crate::simd::{Isa, Key};
use crate::testing::NEVER;

fn build(isa: Isa, recipe: &Recipe) -> Built {
    let (mut search, stages) = (Search::default(), recipe.stages());
    loop {
        let task = search.next_task(&stages).unwrap();
        if let Some(built) =
            search.fold(recipe, task.id, recipe.run(isa, task, None, &NEVER).unwrap())
        {
            return built;
        }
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
    assert!(
        cost(&mapping::anneal(&precoders, &[8], &feedback, &NEVER).unwrap()) <= cost(&gray) + 1e-12
    );
    assert!(cost(&gray) < 0.8 * cost(&[0, 1, 2, 3, 4, 5, 6, 7]));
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
