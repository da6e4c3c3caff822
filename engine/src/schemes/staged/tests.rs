//! The encoder and decoder against sums written out in full.

use proptest::prelude::*;

use super::*;
use crate::feedback::{Feedback, Payload, Report, Transmission};
use crate::matrix::{self, Cx, Matrix, narrow_rows, widen};
use crate::schemes::ends::orthonormalise;
use crate::testing::in_every_lane;

const BITS: StageBits = StageBits { a: 2, b: 3 };

fn random_stage(
    (antennas, subbands): (usize, usize),
    rho: f64,
    rng: &mut ScalarRng,
) -> std::sync::Arc<StageTables> {
    let mut table = |bits: usize, width: usize, norm: f64| {
        let rows = Vec::from_iter(
            (0..1 << bits).map(|_| matrix::random(width, 1, rng).normalize().scale(norm)),
        );
        rows.iter().flat_map(narrow_rows).collect()
    };
    StageTables::new(BITS, rho, table(BITS.a, antennas, 1.0), table(BITS.b, subbands, 0.3))
}

/// `b[j] a[i]^T`, for `label = i + 4 j`.
fn term(stage: &StageTables, label: usize) -> Matrix {
    let (antennas, subbands) = (stage.antennas(), stage.subbands());
    Matrix::from_fn(subbands, antennas, |f, m| {
        widen(stage.b[label / 4 * subbands + f] * stage.a[label % 4 * antennas + m])
    })
}

/// The mean of what arrives when `label` is sent, and its variance.
fn arrival(stage: &StageTables, label: usize) -> (Matrix, f64) {
    let chances = &Feedback::Symmetric(stage.rho).matrix(BITS.total())[label];
    let mean: Matrix = (0..32).map(|other| term(stage, other).scale(chances[other])).sum();
    let variance =
        (0..32).map(|other| chances[other] * (term(stage, other) - &mean).norm_squared()).sum();
    (mean, variance)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, ..crate::testing::seeded() })]

    #[test]
    fn a_greedy_stage_is_the_best_of_all_its_pairs(seed: u64, antennas in 2..=9usize, subbands in 1..=3usize, is_noisy: bool) {
        let (simd, mut rng, rho) = (scalar(), Key::new(seed).scalar_rng(), if is_noisy { 0.1 } else { 0.0 });
        let [first, second] = [(); 2].map(|()| random_stage((antennas, subbands), rho, &mut rng));
        let (sum, mut left) = (arrival(&first, 0).0, matrix::random(subbands, antennas, &mut rng));
        let rows = in_every_lane(&left.transpose());
        for (mut row, sum) in left.row_iter_mut().zip(sum.row_iter()) {
            let overlap = row.dotc(&sum);
            row *= overlap / Cx::from(overlap.norm_sqr().sqrt());
            row -= sum;
        }
        let cost = |label| {
            let (mean, variance) = arrival(&second, label);
            (&left - mean).norm_squared() + f64::from(variance_weight(rho)) * variance
        };
        let mut search = BeamSearch::new(simd, antennas, subbands, 1);
        search.targets.copy_from_slice(&rows);
search.restart(simd);
        search.follow(simd, &first, Words::splat(simd, 0));
        let chosen = search.choose(simd, &second).0[5] as usize;
        let least = (0..32).map(cost).fold(f64::INFINITY, f64::min);
        prop_assert!(cost(chosen % 4 + 4 * (chosen >> A_FIELD)) < least + 1e-3);
    }

    #[test]
    fn a_report_never_passes_its_budget_and_wastes_under_a_stage(budget in 1..400usize, a in 1..=8usize, b in 0..=9usize) {
        let used: usize = StageBits::within(std::iter::repeat(StageBits { a, b }), budget).iter().map(|bits| bits.total()).sum();
        prop_assert!(used <= budget && 3 * (budget - used) < 2 * (a + b));
    }
}

#[test]
fn layers_become_those_of_a_qr_factorisation_and_a_parallel_one_stays() {
    let (simd, mut rng) = (scalar(), Key::new(3).scalar_rng());
    let distinct = matrix::random(5, 3, &mut rng);
    let mut columns = in_every_lane(&distinct.select_columns(&[0, 1, 0, 2]));
    orthonormalise(simd, &mut columns, &mut ComplexLanes::zeros(simd, 5));
    let found = matrix::in_lane(&columns, 5, 0);
    let expected = distinct.qr().q().select_columns(&[0, 1, 0, 2]);
    for (found, expected) in found.column_iter().zip(expected.column_iter()) {
        assert!((found.dotc(&expected).norm() - 1.0).abs() < 1e-6);
        assert!((found.norm() - 1.0).abs() < 1e-6);
    }
}

#[test]
fn flipped_reports_decode_to_each_term_as_often_as_the_link_says() {
    let (simd, mut rng, link) =
        (scalar(), Key::new(1).scalar_rng(), Feedback::Range { min: 0.0, max: 0.4 });
    let stage = random_stage((2, 1), 0.0, &mut rng);
    let codebook = StagedCodebook { layers: vec![vec![stage.clone()]], refining: None };
    let (mut decoder, mut link_in_use) = (
        Staged { codebook, survivors: 1 }.decoder(simd, 2),
        Transmission::new(simd, &link, Payload::Bits(5)),
    );
    let [i, j, bits] = [1, 6, 5].map(|word| Words::splat(simd, word));
    let report = Report { indices: vec![i, j], widths: vec![2, 3], bits, ..Report::empty(simd) };
    let (mut streams, mut decoded, mut counts) =
        (Streams::new(simd, Key::new(2)), ComplexLanes::zeros(simd, 2), [0.0; 32]);
    let terms = Vec::from_iter((0..32).map(|label| term(&stage, label).normalize()));
    for _ in 0..2000 {
        decoder.decode(
            simd,
            link_in_use.carry(simd, &report, &mut streams).corrupted.unwrap(),
            None,
            &mut decoded,
        );
        for lane in 0..LANES {
            let is_it = |term: &Matrix| {
                (0..2).all(|m| (term[m] - widen(decoded[m].lane(lane))).norm_sqr() < 1e-10)
            };
            counts[terms.iter().position(is_it).unwrap()] += 1.0;
        }
    }
    for (count, chance) in counts.into_iter().zip(&link.matrix(5)[1 + 4 * 6]) {
        assert!(
            (count - 32_000.0 * chance).abs() < 4.0 * (32_000.0 * chance).sqrt(),
            "{count} for {chance}"
        );
    }
}
