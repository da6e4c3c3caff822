//! Precoders for each subband, against a naive search. Three frequencies make subbands of two and one.

use super::sgcs::{SAMPLES, measure};
use super::*;
use crate::codebooks::standard::{nr, nr_fields};
use crate::schemes::SubbandIndex;

#[test]
fn each_subband_has_the_precoder_that_a_naive_search_finds() {
    let mut rng = Key::new(2).scalar_rng();
    let channels: Vec<Matrix> = (0..SAMPLES).map(|_| matrix::random(8, 9, &mut rng)).collect();
    let (receiver, snr_db) = (Some(Receiver::Ml), Some(0.0));
    let rule =
        IndexRule { criterion: Some(Criterion::Rate), receiver, snr_db, ..IndexRule::LARGEST_GAIN };
    let subbands = |h: &Matrix| [Matrix::from(h.columns(0, 6)), h.columns(6, 3).into()];
    let share = |precoder: &Matrix, h: &Matrix| {
        -naive::cost(&rule, precoder, h, 3) * h.ncols() as f64 / 9.0
    };
    for rank in 1..=3 {
        let (precoders, fields) = (Arc::new(nr([2, 2], rank)), nr_fields([2, 2], rank).unwrap());
        let best_of = |choices: &[Matrix], h: &Matrix| {
            choices.iter().map(|p| share(p, h)).fold(0.0, f64::max)
        };
        let of_nr = |h: &Matrix| {
            let of_i1 = |choices| subbands(h).iter().map(|h| best_of(choices, h)).sum::<f64>();
            precoders.0.chunks(fields[3]).map(of_i1).fold(0.0, f64::max)
        };
        let of_modes = |h: Matrix| share(&matrix::with_power(&naive::modes(&h, rank), 8.0), &h);
        let expected = [
            channels.iter().map(of_nr).sum::<f64>(),
            channels.iter().flat_map(subbands).map(of_modes).sum(),
        ];
        let nr = SubbandIndex { precoders, fields: fields.into(), rule: rule.clone(), subbands: 2 };
        for (scheme, expected) in
            [Scheme::SubbandIndex(nr), Scheme::Ideal(Ideal { rank, subbands: 2 })]
                .into_iter()
                .zip(expected)
        {
            let found = measure(&channels, (3, 3), scheme, 0.0)[Quantity::Rate].sum;
            assert!((found / expected - 1.0).abs() < 2e-5, "rank {rank}: {found}, not {expected}");
        }
    }
}
