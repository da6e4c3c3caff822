//! NR's codebooks on CDL channels, against rates on channels that Sionna 2.2 drew. This checks the
//! models, and that both agree on the order of the ports.

use super::nr;
use crate::channel::models::Sampler;
use crate::channel::models::cdl::{Cdl, CdlModel};
use crate::matrix::{Cx, Matrix, identity, widen};

/// A model, a panel, the receive antennas, the azimuth range and the subbands. Then the mean `ml`
/// rate at 10 dB and its standard error, in open loop and with NR at ranks 1 and 2.
type Case = (CdlModel, [usize; 2], usize, f64, usize, [(f64, f64); 3]);

#[rustfmt::skip]
const CASES: [Case; 8] = [
    (CdlModel::A, [4, 1], 2, 120.0, 1, [(5.7557, 0.0131), (6.2418, 0.0091), (8.6431, 0.0171)]),
    (CdlModel::B, [4, 1], 2, 120.0, 1, [(6.4431, 0.0078), (6.0263, 0.0055), (8.6645, 0.0100)]),
    (CdlModel::C, [4, 1], 2, 120.0, 1, [(6.0554, 0.0091), (6.0055, 0.0056), (8.4280, 0.0106)]),
    (CdlModel::D, [4, 1], 2, 120.0, 1, [(6.3611, 0.0124), (6.2147, 0.0074), (9.8686, 0.0145)]),
    (CdlModel::E, [4, 1], 2, 120.0, 1, [(6.4262, 0.0118), (6.1759, 0.0071), (9.8736, 0.0141)]),
    (CdlModel::C, [4, 1], 2, 120.0, 8, [(6.0479, 0.0177), (5.8092, 0.0109), (8.0533, 0.0203)]),
    (CdlModel::C, [4, 1], 2, 0.0, 1, [(6.3423, 0.0108), (6.2653, 0.0073), (8.8818, 0.0140)]),
    (CdlModel::B, [4, 2], 4, 120.0, 1, [(11.9233, 0.0245), (7.8255, 0.0099), (12.4315, 0.0184)]),
];

/// `log2 det(I + snr G G^H)` with `G = H P`, by elimination, for `H` given row by row.
fn rate(channel: &[Cx], precoder: &Matrix, snr: f64) -> f64 {
    let (ports, rows) = (precoder.nrows(), channel.len() / precoder.nrows());
    let mut square = [[Cx::ZERO; 4]; 4];
    for layer in precoder.as_slice().chunks(ports) {
        let mut gains = [Cx::ZERO; 4];
        for (gain, row) in gains.iter_mut().zip(channel.chunks(ports)) {
            *gain = row.iter().zip(layer).map(|(h, p)| h * p).sum();
        }
        for (a, b) in (0..rows).flat_map(|a| (0..rows).map(move |b| (a, b))) {
            square[a][b] += gains[a] * gains[b].conj() * snr;
        }
    }
    let mut determinant = 1.0;
    for at in 0..rows {
        let (pivot_row, pivot) = (square[at], 1.0 + square[at][at].re);
        determinant *= pivot;
        for row in &mut square[at + 1..rows] {
            let factor = row[at] / pivot;
            row.iter_mut().zip(pivot_row).for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    determinant.log2()
}

fn assert_rates(case: Case, samples: usize) {
    let (model, panel, receive_antennas, azimuth_range_deg, frequencies, rates) = case;
    let cdl = Cdl {
        model,
        panel,
        receive_antennas,
        azimuth_range_deg,
        frequencies,
        bandwidth_mhz: 10.0,
        delay_spread_ns: 300.0,
        carrier_ghz: None,
        motion: Default::default(),
        samples,
        seed: 0,
    };
    let shape = cdl.shape();
    let entries: Vec<Cx> =
        cdl.generate(&Vec::from_iter(0..samples)).into_iter().map(widen).collect();
    let power = entries.iter().map(Cx::norm_sqr).sum::<f64>() / entries.len() as f64;
    let snr = 10.0 / power / shape.antennas as f64;
    let codebooks = [vec![identity(shape.antennas)], nr(panel, 1).0, nr(panel, 2).0];
    for (precoders, (expected, error)) in codebooks.iter().zip(rates) {
        let best = |sample: &[Cx]| {
            let subbands = || sample.chunks(receive_antennas * shape.antennas);
            let total = |precoder| subbands().map(|h| rate(h, precoder, snr)).sum::<f64>();
            precoders.iter().map(total).fold(0.0, f64::max) / frequencies as f64
        };
        let seen: Vec<f64> = entries.chunks(shape.sample_size()).map(best).collect();
        let count = samples as f64;
        let mean = seen.iter().sum::<f64>() / count;
        let variance = seen.iter().map(|rate| (rate - mean).powi(2)).sum::<f64>() / count;
        // Normalising the set takes out much of the sampling error, so this is a generous bound.
        let tolerance = 2.5 * (variance / count + error * error).sqrt();
        assert!((mean - expected).abs() < tolerance, "{cdl:?}: {mean}, not {expected}");
    }
}

#[test]
fn rates_agree_with_sionna_with_and_without_a_line_of_sight() {
    assert_rates(CASES[2], 6000);
    assert_rates(CASES[3], 6000);
}

#[test]
#[ignore = "slow"]
fn rates_agree_with_sionna_in_every_case() {
    for (case, samples) in CASES.into_iter().zip([40, 40, 40, 40, 40, 10, 20, 5]) {
        assert_rates(case, 1000 * samples);
    }
}
