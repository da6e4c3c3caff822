//! Reports against the standard's formula and limits.

use std::f64::consts::TAU;

use rand::RngExt;

use super::*;
use crate::channel::{Modes, SetShape, Subset};
use crate::feedback::Report;
use crate::matrix::{Matrix, Vector, in_lane, phasor};
use crate::schemes::Observed;
use crate::testing::{in_every_lane, on_every_isa};

/// The column of `layer` at `subband`, straight from the standard's formula.
fn naive_column(size: &Etype2, report: &Indices, layer: usize, subband: usize) -> Vector {
    let ([columns, rows], beams, taps) = (size.panel, size.beams(), size.taps());
    let entry = |port: usize, _| {
        let (polarisation, x, y) = (port / (columns * rows), port / rows % columns, port % rows);
        let term = |at: usize| {
            let (tap, beam) = (at / beams, at % beams);
            let place = ((layer * taps + tap) * 2 + polarisation) * beams + beam;
            let (n1, n2) = (report.beams[beam] % columns, report.beams[beam] / columns);
            let turns = report.c[place] as f64 / 16.0
                + (subband * report.taps[layer * taps + tap]) as f64 / size.subbands as f64
                + x as f64 * (n1 as f64 + report.q[0] as f64 / 4.0) / columns as f64
                + y as f64 * (n2 as f64 + report.q[1] as f64 / 4.0) / rows as f64;
            let exponent = (report.k1[2 * layer + polarisation] as f64 - 15.0) / 4.0
                + (report.k2[place] as f64 - 7.0) / 2.0;
            phasor(TAU * turns) * report.k3[place] as f64 * exponent.exp2()
        };
        (0..taps * beams).map(term).sum()
    };
    Vector::from_fn(2 * columns * rows, entry)
}

fn assert_within_limits(size: &Etype2, report: &Indices) {
    let (beams, taps) = (size.beams(), size.taps());
    let ascends =
        |values: &[usize], end| values.is_sorted_by(|a, b| a < b) && values[values.len() - 1] < end;
    assert!(report.q[0] < 4 && report.q[1] < if size.panel[1] > 1 { 4 } else { 1 });
    assert!(report.beams.len() == beams && ascends(&report.beams, size.positions()));
    assert!(report.taps.chunks(taps).all(|taps| taps[0] == 0 && ascends(taps, size.subbands)));
    assert!(report.k1.iter().all(|k1| (1..=15).contains(k1)));
    assert!(report.k2.iter().all(|k2| *k2 < 8) && report.c.iter().all(|c| *c < 16));
    assert!(report.k3.iter().sum::<usize>() <= 2 * size.coefficient_limit());
    for (layer, sent) in report.k3.chunks(2 * beams * taps).enumerate() {
        assert!(sent.iter().sum::<usize>() <= size.coefficient_limit());
        let is_strongest = |at: usize| {
            let place = layer * sent.len() + at;
            (sent[at], report.k1[2 * layer + at / beams], report.k2[place], report.c[place])
                == (1, 15, 7, 0)
        };
        assert!((0..2 * beams).any(is_strongest), "{size:?}: {report:?}");
    }
}

/// The reports and precoders for `gains` of `receivers` rows at each subband, and their bits.
fn run<S: Simd>(
    simd: S,
    size: &Etype2,
    receivers: usize,
    gains: &[ComplexLanes<S>],
) -> (Vec<Indices>, Vec<ComplexLanes<S>>, [u32; LANES]) {
    let antennas = 2 * size.positions();
    let shape = SetShape::new(1, size.subbands, receivers, antennas);
    let channel = Channel::Set(Subset::whole(String::new(), shape));
    let mut modes = Modes::new(simd, &channel, antennas, size.subbands, size.rank);
    modes.find(simd, gains);
    let (mut encoder, mut report) = (Etype2Encoder::new(simd, size), Report::empty(simd));
    encoder.encode(simd, Observed::new(gains, Some(&modes)), &mut report);
    let mut precoders = ComplexLanes::zeros(simd, size.subbands * size.rank * antennas);
    size.decoder(simd, antennas).decode(simd, &report, None, &mut precoders);
    ((0..LANES).map(|lane| encoder.report(lane)).collect(), precoders, report.bits.to_array())
}

/// Encodes random channels, of which one is zero and one is a single ray, and checks the reports.
struct Trial(Etype2);

impl Kernel for Trial {
    type Output = Vec<Indices>;

    fn run<S: Simd>(self, simd: S) -> Vec<Indices> {
        let (size, antennas) = (self.0, 2 * self.0.positions());
        let mut gains = ComplexLanes::zeros(simd, size.subbands * 4 * antennas);
        Streams::new(simd, Key::new(antennas as u64)).fill_gaussian(simd, &mut gains);
        for gain in &mut gains {
            gain.set_lane(0, Cx32::ZERO);
            gain.set_lane(1, Cx32::ONE);
        }
        let (reports, precoders, bits) = run(simd, &size, 4, &gains);
        for (lane, report) in reports.iter().enumerate() {
            assert_within_limits(&size, report);
            assert_eq!(bits[lane] as usize, size.bits(report.k3.iter().sum()));
            for (at, found) in in_lane(&precoders, antennas, lane).column_iter().enumerate() {
                let expected = naive_column(&size, report, at % size.rank, at / size.rank);
                // Taps may cancel at a subband, which leaves nothing to scale.
                assert!(
                    expected.norm() < 1e-3 || (found - expected.normalize()).norm() < 1e-4,
                    "{size:?}"
                );
            }
        }
        reports
    }
}

#[test]
fn every_report_is_within_the_limits_and_decodes_as_the_formula_says() {
    let panels = [[2, 1], [2, 2], [4, 1], [3, 2], [4, 3], [16, 1], [8, 2], [4, 4], [8, 3], [8, 8]];
    let (mut rng, mut tried) = (Key::new(1).scalar_rng(), 0);
    while tried < 60 {
        let size = Etype2 {
            panel: panels[rng.random_range(0..panels.len())],
            combination: rng.random_range(1..=8),
            rank: rng.random_range(1..=4),
            subbands: rng.random_range(1..=MAX_SUBBANDS),
        };
        if size.is_allowed() {
            Isa::selected().unwrap().run(Trial(size));
            tried += 1;
        }
    }
}

#[test]
fn every_instruction_set_sends_the_same_reports() {
    let size = Etype2 { panel: [4, 2], combination: 5, rank: 3, subbands: 7 };
    on_every_isa(size, |isa| isa.run(Trial(size)));
}

#[test]
fn a_channel_that_is_a_codeword_is_found_whatever_its_subbands_phases() {
    let (simd, size) = (scalar(), Etype2 { panel: [4, 2], combination: 2, rank: 1, subbands: 8 });
    let sent = Indices {
        q: [3, 1],
        beams: vec![1, 6],
        taps: vec![0, 3],
        k1: vec![15, 11],
        k2: vec![7, 0, 7, 0, 0, 4, 0, 5],
        k3: vec![1, 0, 1, 0, 0, 1, 0, 1],
        c: vec![0, 0, 5, 0, 0, 11, 0, 2],
    };
    let turned =
        |subband| naive_column(&size, &sent, 0, subband) * phasor((subband * subband) as f64);
    let gains = in_every_lane(&Matrix::from_columns(&Vec::from_iter((0..8).map(turned))));
    assert_eq!(run(simd, &size, 1, &gains).0[0], sent);
}

/// For 32 ports in two rows and 13 subbands, by rank and then combination, as nr-csi counts them.
#[test]
fn the_largest_reports_have_the_standards_bits() {
    let most: [&[usize]; 4] = [
        &[62, 91, 111, 168, 225, 279, 243, 328],
        &[113, 169, 207, 319, 431, 539, 467, 635],
        &[100, 156, 187, 299, 471, 527],
        &[111, 167, 207, 319, 511, 567],
    ];
    for (rank, most) in (1..).zip(most) {
        let sizes =
            (1..=8).map(|combination| Etype2 { panel: [8, 2], combination, rank, subbands: 13 });
        let found: Vec<_> = sizes.filter(Etype2::is_allowed).map(|size| size.most_bits()).collect();
        assert_eq!(found, most);
    }
}
