//! The uplink against closed forms, bounds, and a decoder that tries every word.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::block::{BASIS, BlockCode};
use super::sampler::Estimate;
use super::*;
use crate::matrix::gaussian;
use crate::simd::Key;
use crate::testing::on_every_isa;
use UplinkCode::Block;
use UplinkFading::Rayleigh;

const UNCODED: UplinkCode = UplinkCode::None;
const STEADY: UplinkFading = UplinkFading::None;

fn patterns(bits: usize, code: UplinkCode, fading: UplinkFading, snr_db: f64) -> Arc<[f64]> {
    Uplink { uplink_snr_db: snr_db, code, fading, branches: 1, coded_bits: None }.patterns(bits)
}

fn index_error(bits: usize, code: UplinkCode, fading: UplinkFading, snr_db: f64) -> f64 {
    patterns(bits, code, fading, snr_db)[1..].iter().sum()
}

/// The length and the words of the code, as the standard writes them.
fn words(bits: usize) -> (usize, Vec<u32>) {
    let (length, basis) = match bits {
        1 => (1, &[1][..]),
        2 => (3, &[0b101, 0b110][..]),
        _ => (32, &BASIS[..bits]),
    };
    let word = |index: u32| (0..bits).fold(0, |word, bit| word ^ (basis[bit] * (index >> bit & 1)));
    (length, (0..1 << bits).map(word).collect())
}

/// How often each index is decoded when zero is sent.
fn decode_naively(bits: usize, fading: UplinkFading, snr_db: f64, reports: usize) -> Vec<f64> {
    let (length, words) = words(bits);
    let mut rng = Key::new(bits as u64).scalar_rng();
    let mut counts = vec![0.0; words.len()];
    for _ in 0..reports {
        let power = if fading == Rayleigh { gaussian(&mut rng).norm_sqr() } else { 1.0 };
        let symbol = (2.0 * power * libm::exp10(snr_db / 10.0) / length as f64).sqrt();
        // What each byte of a word costs: the sum of the received values that it flips.
        let mut costs = [[0.0; 256]; 4];
        for at in 0..length {
            let received = symbol + rng.sample::<f64, _>(StandardNormal);
            let (costs, bit) = (&mut costs[at / 8], 1 << (at % 8));
            (0..bit).for_each(|lower| costs[bit + lower] = costs[lower] + received);
        }
        let mut best = (f64::INFINITY, 0);
        for (index, word) in words.iter().enumerate() {
            let [a, b, c, d] = word.to_le_bytes().map(usize::from);
            let cost = costs[0][a] + costs[1][b] + costs[2][c] + costs[3][d];
            if cost < best.0 {
                best = (cost, index);
            }
        }
        counts[best.1] += 1.0;
    }
    counts
}

/// Compares the counts of each weight of word, and then of each pattern that is common enough.
fn assert_agrees_with_naive(bits: usize, fading: UplinkFading, snr_db: f64, reports: usize) {
    let counts = decode_naively(bits, fading, snr_db, reports);
    let expected: Vec<f64> =
        patterns(bits, Block, fading, snr_db).iter().map(|p| p * reports as f64).collect();
    let words = words(bits).1;
    for weight in 0..=32 {
        let of_weight = |values: &[f64]| -> f64 {
            values
                .iter()
                .zip(&words)
                .filter(|(_, w)| w.count_ones() == weight)
                .map(|(v, _)| v)
                .sum()
        };
        let (seen, expected) = (of_weight(&counts), of_weight(&expected));
        let variance = expected * (1.0 - expected / reports as f64);
        let table_error = if bits > 6 { 0.01 * variance } else { 0.0 };
        assert!(
            (seen - expected).abs() < 4.0 * variance.sqrt() + table_error + 1.0,
            "{bits} bits, {snr_db} dB, weight {weight}: {seen}, not {expected}"
        );
    }
    let common = counts.iter().zip(&expected).skip(1).filter(|(_, expected)| **expected > 2.0);
    let terms: Vec<f64> = common.map(|(seen, mean)| (seen - mean).powi(2) / mean).collect();
    let (chi_square, freedom) = (terms.iter().sum::<f64>(), terms.len() as f64);
    assert!(chi_square <= freedom + 5.0 * (2.5 * freedom).sqrt(), "{bits}: {chi_square} {freedom}");
}

#[test]
fn the_code_has_its_published_least_distances() {
    for bits in 3..=11 {
        let weights = |words: &[u32]| words.iter().map(|w| w.count_ones()).collect::<Vec<_>>();
        let reordered = weights(&BlockCode::new(bits).words);
        assert_eq!(reordered, weights(&words(bits).1));
        let least = [16, 16, 16, 16, 12, 12, 12, 12, 10][bits - 3];
        assert_eq!(reordered[1..].iter().min(), Some(&least));
    }
}

#[test]
fn index_errors_agree_with_two_million_simulated_reports() {
    for (bits, code, fading, snr_db, expected) in [
        (4, UNCODED, STEADY, 8.0, 0.142476),
        (4, UNCODED, Rayleigh, 16.0, 0.0710365),
        (4, Block, STEADY, 8.0, 0.054772),
        (4, Block, Rayleigh, 16.0, 0.0502935),
        (7, UNCODED, STEADY, 8.0, 0.481994),
        (7, UNCODED, Rayleigh, 16.0, 0.166688),
        (7, Block, STEADY, 8.0, 0.216989),
        (7, Block, Rayleigh, 16.0, 0.0977645),
    ] {
        let error = index_error(bits, code, fading, snr_db);
        let table_error = if (bits, code) == (7, Block) { 0.005 * expected } else { 0.0 };
        let tolerance = 3.5 * (expected * (1.0 - expected) / 2e6f64).sqrt() + table_error;
        assert!((error - expected).abs() < tolerance, "{bits} {code:?} {fading:?}: {error}");
    }
}

#[test]
fn a_bit_in_rayleigh_fading_has_the_textbook_error_rate() {
    for (bits, code) in [(1, Block), (1, UNCODED), (5, UNCODED), (11, UNCODED)] {
        for snr_db in [-30.0, -3.0, 12.5, 35.0, 60.0] {
            let snr = libm::exp10(snr_db / 10.0) / bits as f64;
            let expected = 0.5 / (1.0 + snr) / (1.0 + (snr / (1.0 + snr)).sqrt());
            let flips: f64 = patterns(bits, code, Rayleigh, snr_db).iter().skip(1).step_by(2).sum();
            assert!((flips / expected - 1.0).abs() < 1e-10, "{bits} bits, {snr_db} dB: {flips}");
        }
    }
}

#[test]
fn without_a_signal_all_patterns_are_equally_likely() {
    for bits in 1..=11 {
        for chance in patterns(bits, Block, STEADY, -300.0).iter() {
            assert!((chance * f64::from(1 << bits) - 1.0).abs() < 1e-4, "{bits}: {chance}");
        }
    }
}

#[test]
fn patterns_agree_with_a_naive_decoder() {
    for bits in 1..=11 {
        assert_agrees_with_naive(bits, STEADY, 7.0, 30_000);
    }
    for (bits, fading, snr_db) in [(2, Rayleigh, 5.0), (3, STEADY, -5.0), (8, Rayleigh, 10.0)] {
        assert_agrees_with_naive(bits, fading, snr_db, 50_000);
    }
}

#[test]
#[ignore = "slow"]
fn rare_patterns_agree_with_a_naive_decoder() {
    for (bits, snr_db) in [(7, 12.0), (9, -4.0), (10, 11.0), (11, 3.0), (11, 12.5)] {
        assert_agrees_with_naive(bits, STEADY, snr_db, 1_000_000);
    }
}

#[test]
fn the_union_bound_holds_and_becomes_tight() {
    for bits in 1..=11 {
        let (length, words) = words(bits);
        for (snr_db, least) in [(10.0, 0.1), (16.0, 0.8), (20.0, 0.985), (26.0, 0.99)] {
            let energy = 2.0 * libm::exp10(snr_db / 10.0) / length as f64;
            let pairwise = |word: &u32| tail((energy * f64::from(word.count_ones())).sqrt());
            let bound: f64 = words[1..].iter().map(pairwise).sum();
            let ratio = index_error(bits, Block, STEADY, snr_db) / bound;
            assert!((least..1.0 + 1e-9).contains(&ratio), "{bits} bits, {snr_db} dB: {ratio}");
        }
    }
}

/// An independent estimate of a rare error: force one word to beat the word sent, chosen in
/// proportion to the chance of that, and divide the union bound by the number that then do.
#[test]
fn rare_errors_agree_with_sampling_of_the_union() {
    const DRAWS: usize = 12_000;
    for (bits, snr_db) in [(7, 14.0), (8, 16.5), (10, 15.0), (11, 17.0)] {
        let words = &words(bits).1[1..];
        let symbol = (2.0 * libm::exp10(snr_db / 10.0) / 32.0).sqrt();
        let margin = |word: u32| symbol * f64::from(word.count_ones()).sqrt();
        let mut bound = 0.0;
        let mut add = |word: &u32| {
            bound += tail(margin(*word));
            bound
        };
        let cumulative: Vec<f64> = words.iter().map(&mut add).collect();
        let mut rng = Key::new(3).scalar_rng();
        let (mut sum, mut squares) = (0.0, 0.0);
        for draw in 0..DRAWS {
            let place = bound * (draw as f64 + 0.5) / DRAWS as f64;
            let forced = words[cumulative.partition_point(|below| *below < place)];
            // Marsaglia's method for the normal tail.
            let beyond = loop {
                let x = (margin(forced).powi(2) - 2.0 * libm::log(rng.random())).sqrt();
                if rng.random::<f64>() * x < margin(forced) {
                    break x;
                }
            };
            let over = |word: u32, values: &[f64; 32]| {
                let (mut rest, mut sum) = (word, 0.0);
                while rest != 0 {
                    sum += values[rest.trailing_zeros() as usize];
                    rest &= rest - 1;
                }
                sum
            };
            let noise = [(); 32].map(|()| rng.sample::<f64, _>(StandardNormal));
            let weight = f64::from(forced.count_ones());
            let shift = -beyond / weight.sqrt() - over(forced, &noise) / weight;
            let received =
                std::array::from_fn(|at| symbol + noise[at] + shift * f64::from(forced >> at & 1));
            let share = 1.0 / words.iter().filter(|w| over(**w, &received) < 0.0).count() as f64;
            (sum, squares) = (sum + share, squares + share * share);
        }
        let mean = sum / DRAWS as f64;
        let deviation = ((squares / DRAWS as f64 - mean * mean) / DRAWS as f64).sqrt();
        let ratio = index_error(bits, Block, STEADY, snr_db) / bound;
        assert!((ratio - mean).abs() < 3.0 * deviation + 0.006 * mean, "{bits}: {ratio} {mean}");
    }
}

#[test]
fn every_link_is_a_distribution_that_improves_with_snr() {
    for bits in 1..=11 {
        for (code, fading, step_db) in [
            (UNCODED, STEADY, 1.0),
            (UNCODED, Rayleigh, 1.0),
            (Block, STEADY, 0.1),
            (Block, Rayleigh, 7.5),
        ] {
            let mut previous = 1.0;
            for step in 0..=(90.0 / step_db) as u32 {
                let snr_db = -30.0 + step_db * f64::from(step);
                let patterns = patterns(bits, code, fading, snr_db);
                let error: f64 = patterns[1..].iter().sum();
                let case = format!("{bits} bits, {code:?}, {fading:?}, {snr_db} dB");
                assert!(patterns.iter().all(|p| (0.0..=patterns[0]).contains(p)), "{case}");
                assert!((patterns[0] + error - 1.0).abs() < 1e-15, "{case}");
                assert!(error < previous || error == 0.0, "{case}");
                previous = error;
            }
        }
    }
}

#[test]
fn every_instruction_set_estimates_the_same_bits() {
    let code = BlockCode::new(8);
    on_every_isa(8, |isa| isa.run(Estimate { code: &code, amplitude: 6.0, groups: 20 }));
}
