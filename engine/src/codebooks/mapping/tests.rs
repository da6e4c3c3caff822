//! Annealing against exhaustive search and known good mappings, scored naively.

use std::f64::consts::FRAC_PI_4;

use rand::RngExt;

use super::*;
use crate::codebooks::standard::{nr, nr_fields};
use crate::matrix::{self, Cx, Matrix};
use crate::simd::Key;

/// The mean squared chordal distance, over the errors that are at least as likely as `least`.
fn distortion(
    precoders: &Precoders,
    fields: &[usize],
    feedback: &Feedback,
    mapping: &[usize],
    least: f64,
) -> f64 {
    let labels = Labels::new(fields, mapping);
    let table = labels.table(precoders);
    let patterns = feedback.index_errors(labels.bits()).patterns().unwrap_or_default();
    let overlap = |a: &Matrix, b: &Matrix| -> f64 {
        let product = |a: &[Cx], b: &[Cx]| a.iter().zip(b).map(|(a, b)| a.conj() * b).sum::<Cx>();
        let with_b = |a: &[Cx]| -> f64 {
            b.as_slice().chunks(a.len()).map(|b| product(a, b).norm_sqr()).sum()
        };
        a.as_slice().chunks(a.nrows()).map(with_b).sum()
    };
    let norms: Vec<f64> = table.iter().map(|p| overlap(p, p).sqrt()).collect();
    let mut sum = 0.0;
    for a in (0..table.len()).filter(|label| !labels.unsent.contains(label)) {
        for b in 0..table.len() {
            let p = if let Feedback::Matrix { matrix } = feedback {
                matrix[a][b]
            } else {
                patterns[a ^ b]
            };
            if p >= least && a != b {
                sum += p * (1.0 - overlap(&table[a], &table[b]) / (norms[a] * norms[b]));
            }
        }
    }
    sum / precoders.count() as f64
}

fn annealed(precoders: &Precoders, fields: &[usize], feedback: &Feedback) -> Vec<usize> {
    let table = Precoders(Labels::new(fields, &[]).table(precoders));
    let mapping = anneal(&table, fields, feedback);
    let mut sorted = mapping.clone();
    sorted.sort_unstable();
    assert!(sorted.into_iter().eq(0..table.count()));
    mapping
}

fn random(count: usize, antennas: usize, rank: usize) -> Precoders {
    let mut rng = Key::new(count as u64).scalar_rng();
    Precoders::normalised((0..count).map(|_| matrix::random(antennas, rank, &mut rng)))
}

#[test]
fn coherence_is_the_largest_product_of_any_pair() {
    let beams = random(37, 5, 1);
    let pairs = (0..37).flat_map(|a| (0..a).map(move |b| (a, b)));
    let largest = pairs.map(|(a, b)| beams.0[a].dotc(&beams.0[b]).norm()).fold(0.0, f64::max);
    assert!((coherence(&beams) - largest / 5.0).abs() < 1e-14);
}

#[test]
fn each_field_has_its_own_gray_code() {
    let codes: Vec<usize> = (0..8).map(|index| gray(index, &[2, 1, 3])).collect();
    assert_eq!(codes, [0, 1, 3, 2, 4, 5, 7, 6]);
}

#[test]
fn annealing_finds_a_gray_code_for_beams_on_a_circle() {
    let order = [5, 0, 3, 6, 1, 4, 7, 2];
    let beam = |step: u8| {
        Matrix::from_fn(2, 1, |at, _| matrix::phasor(at as f64 * f64::from(step) * FRAC_PI_4))
    };
    let (precoders, feedback) = (Precoders::normalised(order.map(beam)), Feedback::Symmetric(0.01));
    let cost = |mapping: &[usize]| distortion(&precoders, &[8], &feedback, mapping, 0.0);
    let gray = order.map(|step| usize::from(step ^ step >> 1));
    assert!(cost(&annealed(&precoders, &[8], &feedback)) <= cost(&gray) + 1e-12);
    assert!(cost(&gray) < 0.8 * cost(&[]));
}

#[test]
fn annealing_matches_exhaustive_search_on_any_link() {
    let mut rng = Key::new(2).scalar_rng();
    let mut row = || {
        let row = [(); 8].map(|()| rng.random::<f64>().powi(4));
        row.map(|p| p / row.iter().sum::<f64>()).to_vec()
    };
    let lopsided = Feedback::Matrix { matrix: (0..8).map(|_| row()).collect() };
    for feedback in [Feedback::PerBit { per_bit: vec![1e-9, 3e-9, 0.0] }, lopsided] {
        let precoders = random(8, 3, 2);
        let (p, grams) = (feedback.matrix(3), precoders.0.iter().map(matrix::gram));
        let units: Vec<Matrix> = grams.map(|gram| gram.normalize()).collect();
        let distances: Vec<f64> =
            (0..64).map(|at| 1.0 - units[at / 8].dotc(&units[at % 8]).re).collect();
        let cost = |labels: &[usize]| -> f64 {
            let pairs = (0..64).filter(|at| at / 8 != at % 8);
            pairs.map(|at| p[labels[at / 8]][labels[at % 8]] * distances[at]).sum()
        };
        let permutation = |mut number: usize| {
            let mut labels = [0, 1, 2, 3, 4, 5, 6, 7];
            for at in 1..8 {
                labels.swap(at, number % (at + 1));
                number /= at + 1;
            }
            labels
        };
        let least = (0..40_320).map(|at| cost(&permutation(at))).fold(f64::INFINITY, f64::min);
        assert!(cost(&annealed(&precoders, &[8], &feedback)) < least * (1.0 + 1e-6));
    }
}

#[test]
fn the_identity_stays_when_nothing_is_better() {
    let orthogonal = crate::codebooks::standard::antenna_selection(8, 1, 8);
    for (precoders, rho) in [(random(8, 4, 1), 0.0), (random(8, 4, 1), 0.5), (orthogonal, 0.1)] {
        assert!(annealed(&precoders, &[8], &Feedback::Symmetric(rho)).into_iter().eq(0..8));
    }
}

/// What annealing leaves of the distortion from single errors.
fn share_left(precoders: &Precoders, fields: &[usize]) -> f64 {
    let feedback = Feedback::Symmetric(0.01);
    let cost = |mapping: &[usize]| distortion(precoders, fields, &feedback, mapping, 1e-3);
    cost(&annealed(precoders, fields, &feedback)) / cost(&[])
}

#[test]
fn annealing_improves_an_index_with_wrapped_fields() {
    let left = share_left(&nr([6, 1], 1), &nr_fields([6, 1], 1).unwrap());
    assert!(left < 0.9, "{left}");
}

#[test]
#[ignore = "slow"]
fn annealing_improves_the_largest_codebooks() {
    let left = share_left(&nr([4, 4], 2), &nr_fields([4, 4], 2).unwrap());
    assert!(left < 0.9, "{left}");
    let left = share_left(&random(2048, 4, 1), &[2048]);
    assert!(left < 0.55, "{left}");
}
