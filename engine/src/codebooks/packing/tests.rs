//! Packings against their bounds, the best known, and random ones.

use super::*;
use crate::codebooks::{ListedRecipe, Tables, mapping};

/// 1 less the least squared chordal distance.
fn largest_overlap(bases: &[Matrix]) -> f64 {
    let own = bases[0].ad_mul(&bases[0]).norm_squared();
    let pairs =
        bases.iter().enumerate().flat_map(|(at, a)| bases[..at].iter().map(move |b| (a, b)));
    pairs.map(|(a, b)| a.ad_mul(b).norm_squared()).fold(0.0, f64::max) / own
}

fn build(packing: Packing) -> Codebook {
    let built = crate::testing::build(Isa::selected().unwrap(), ListedRecipe::Packing(packing));
    let Tables::Listed(codebook) = built.tables else { panic!() };
    codebook
}

fn coherence(dimension: usize, count: usize) -> f64 {
    mapping::coherence(&build(Packing { dimension, rank: 1, count }).precoders)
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
        let built = build(Packing { dimension, rank, count });
        let (precoders, [m, l, k]) = (&built.precoders, [dimension, rank, count].map(|n| n as f64));
        for precoder in &precoders.0 {
            assert!(
                (precoder.ad_mul(precoder) - matrix::identity(rank).scale(m / l)).norm() < 1e-10
            );
        }
        let least = 1.0 - largest_overlap(&precoders.0);
        assert!(
            (least / ((m - l) / m * k / (k - 1.0)) - 1.0).abs() < 0.002,
            "{dimension} {rank} {count}"
        );
    }
}

#[test]
fn a_moving_line_leaves_the_fixed_ones() {
    let axis = |at: usize| Matrix::from_fn(3, 1, |row, _| f64::from(row == at).into());
    let start = matrix::random(3, 1, &mut Key::new(0).scalar_rng());
    let repulsion =
        Repulsion { bases: &[start], fixed: &[axis(0), axis(1), axis(2)], powers: &[8], steps: 50 };
    let (moved, overlap) = Isa::selected().unwrap().run(repulsion);
    assert!((overlap - 1.0 / 3.0).abs() < 1e-3);
    assert!(moved[0].iter().all(|entry| (entry.norm_sqr() - 1.0 / 3.0).abs() < 1e-3));
}

#[test]
fn every_size_has_short_slices() {
    for bits in 1..=11 {
        for (dimension, rank) in [(2, 1), (4, 2), (8, 1), (8, 4), (32, 1), (32, 4)] {
            let packing = Packing { dimension, rank, count: 1 << bits };
            assert!(packing.stages().iter().all(|stage| stage.slice_cost <= UNIT_COST));
            if let Some(plan) = packing.sweeps() {
                let step_cost = packing.step_cost() * plan.window as f64 / packing.count as f64;
                assert!(plan.steps >= 5 && plan.steps as f64 * step_cost <= UNIT_COST);
                assert!(plan.window * plan.slices_in_sweep >= packing.count);
            }
        }
    }
}

/// Of two million random pairs of lines in 8 dimensions, the closest have a coherence of about 0.93.
#[test]
#[ignore = "slow"]
fn the_largest_packings_are_far_better_than_random() {
    let coherence = coherence(8, 2048);
    assert!(coherence < 0.72, "{coherence}");
}
