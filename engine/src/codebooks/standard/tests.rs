//! The standard codebooks against published entries and an independent implementation.

use std::f64::consts::FRAC_PI_8;

use super::*;
use crate::link::Precoders;
use crate::matrix::identity;

/// A panel, a rank, the sizes of the index's fields, and the sum of
/// `P[k][a][l] exp(i (k^2 + 3 a^2 + 7 l + k a))` over a codebook that equals nr-csi's.
type Fingerprint = ([usize; 2], usize, [usize; 4], [f64; 2]);

const NR_FINGERPRINTS: [Fingerprint; 52] = [
    ([2, 1], 1, [8, 1, 1, 4], [1.15443, -1.33427]),
    ([2, 1], 2, [8, 1, 2, 2], [10.7605, -8.28984]),
    ([2, 1], 3, [8, 1, 1, 2], [8.0905, -4.36952]),
    ([2, 1], 4, [8, 1, 1, 2], [1.11254, -1.68244]),
    ([2, 2], 1, [8, 8, 1, 4], [42.6603, -22.9349]),
    ([2, 2], 2, [8, 8, 4, 2], [-69.3286, -0.805681]),
    ([2, 2], 3, [8, 8, 3, 2], [-18.691, 21.7078]),
    ([2, 2], 4, [8, 8, 3, 2], [-11.9342, 24.0781]),
    ([4, 1], 1, [16, 1, 1, 4], [1.39978, -0.0568828]),
    ([4, 1], 2, [16, 1, 4, 2], [11.5233, -19.1253]),
    ([4, 1], 3, [16, 1, 3, 2], [26.8684, 21.7185]),
    ([4, 1], 4, [16, 1, 3, 2], [12.7817, 17.9967]),
    ([3, 2], 1, [12, 8, 1, 4], [4.50709, -27.3304]),
    ([3, 2], 2, [12, 8, 4, 2], [-0.539241, -82.3355]),
    ([3, 2], 3, [12, 8, 4, 2], [105.943, -76.4323]),
    ([3, 2], 4, [12, 8, 4, 2], [54.6777, -51.2189]),
    ([6, 1], 1, [24, 1, 1, 4], [21.6365, 34.1817]),
    ([6, 1], 2, [24, 1, 4, 2], [-5.56648, 28.9402]),
    ([6, 1], 3, [24, 1, 4, 2], [30.9675, 28.2926]),
    ([6, 1], 4, [24, 1, 4, 2], [10.2907, 24.3494]),
    ([4, 2], 1, [16, 8, 1, 4], [-5.48877, -53.3129]),
    ([4, 2], 2, [16, 8, 4, 2], [-75.1198, -73.3525]),
    ([4, 2], 3, [8, 8, 4, 2], [36.4677, -40.7659]),
    ([4, 2], 4, [8, 8, 4, 2], [43.7316, -64.9093]),
    ([8, 1], 1, [32, 1, 1, 4], [10.3414, -74.7897]),
    ([8, 1], 2, [32, 1, 4, 2], [60.3915, -58.2031]),
    ([8, 1], 3, [16, 1, 4, 2], [12.1038, 6.37845]),
    ([8, 1], 4, [16, 1, 4, 2], [40.892, 0.923779]),
    ([4, 3], 1, [16, 12, 1, 4], [10.0526, -85.3872]),
    ([4, 3], 2, [16, 12, 4, 2], [-4.67282, -222.461]),
    ([4, 3], 3, [8, 12, 4, 2], [248.479, -92.4667]),
    ([4, 3], 4, [8, 12, 4, 2], [231.619, -95.4508]),
    ([6, 2], 1, [24, 8, 1, 4], [-100.722, 52.1557]),
    ([6, 2], 2, [24, 8, 4, 2], [-62.1151, -88.7457]),
    ([6, 2], 3, [12, 8, 4, 2], [63.1333, -261.573]),
    ([6, 2], 4, [12, 8, 4, 2], [1.10249, -136.57]),
    ([12, 1], 1, [48, 1, 1, 4], [14.0626, 18.045]),
    ([12, 1], 2, [48, 1, 4, 2], [100.349, -33.1873]),
    ([12, 1], 3, [24, 1, 4, 2], [37.5859, 28.2047]),
    ([12, 1], 4, [24, 1, 4, 2], [18.499, 51.384]),
    ([4, 4], 1, [16, 16, 1, 4], [46.4704, -148.717]),
    ([4, 4], 2, [16, 16, 4, 2], [229.915, -20.9662]),
    ([4, 4], 3, [8, 16, 4, 2], [-78.9483, -221.321]),
    ([4, 4], 4, [8, 16, 4, 2], [-112.338, -207.877]),
    ([8, 2], 1, [32, 8, 1, 4], [-131.698, 42.1301]),
    ([8, 2], 2, [32, 8, 4, 2], [-273.891, -140.425]),
    ([8, 2], 3, [16, 8, 4, 2], [-57.741, -316.567]),
    ([8, 2], 4, [16, 8, 4, 2], [-123.374, -267.181]),
    ([16, 1], 1, [64, 1, 1, 4], [-43.6928, -66.9517]),
    ([16, 1], 2, [64, 1, 4, 2], [32.2038, -25.8774]),
    ([16, 1], 3, [32, 1, 4, 2], [62.5866, -30.2152]),
    ([16, 1], 4, [32, 1, 4, 2], [30.2873, -20.1982]),
];

/// Checks a precoder's phases, in sixteenths of a turn, column after column.
fn assert_phases(precoder: &Matrix, sixteenths: &[u8]) {
    let (ports, layers) = precoder.shape();
    assert_eq!(sixteenths.len(), ports * layers);
    let entries = sixteenths.iter().map(|phase| phasor(f64::from(*phase) * FRAC_PI_8));
    let expected = Matrix::from_iterator(ports, layers, entries).unscale((layers as f64).sqrt());
    assert!((precoder - expected).norm() < 1e-12, "{sixteenths:?}");
}

fn assert_orthogonal_with_full_power(precoders: &Precoders) {
    for precoder in &precoders.0 {
        let (ports, layers) = precoder.shape();
        let expected = identity(layers).scale(ports as f64 / layers as f64);
        assert!((precoder.adjoint() * precoder - expected).norm() < 1e-13);
    }
}

#[test]
fn nr_has_the_right_entries_in_the_right_order() {
    for (panel, rank, fields, [re, im]) in NR_FINGERPRINTS {
        assert_eq!(nr_fields(panel, rank), Some(fields));
        let precoders = nr(panel, rank);
        assert_eq!(precoders.count(), fields.iter().product::<usize>());
        assert_orthogonal_with_full_power(&precoders);
        let mut sum = Cx::ZERO;
        for (k, precoder) in precoders.0.iter().enumerate() {
            for (at, entry) in precoder.iter().enumerate() {
                let (a, l) = (at % precoder.nrows(), at / precoder.nrows());
                sum += entry * phasor((k * k + 3 * a * a + 7 * l + k * a) as f64);
            }
        }
        let is_close = |a: f64, b: f64| (a / b - 1.0).abs() < 5e-6;
        assert!(is_close(sum.re, re) && is_close(sum.im, im), "{panel:?}, rank {rank}: {sum}");
    }
}

#[test]
fn a_beam_has_the_same_bits_wherever_it_appears() {
    // The second beam of (i11, i12, i13) = (0, 0, 1) is the first of (4, 0, 0), co-phased by -1.
    let precoders = nr([6, 2], 2).0;
    let (second, first) = (precoders[2].column(1), precoders[4 * 8 * 4 * 2].column(0));
    assert_eq!(second.rows(0, 12), first.rows(0, 12));
    assert_eq!(second.rows(12, 12), -first.rows(12, 12));
}

#[test]
fn two_ports_have_the_published_entries() {
    for (index, (in_nr, in_lte)) in [(0, 0), (4, 8), (8, 4), (12, 12)].into_iter().enumerate() {
        assert_phases(&nr([1, 1], 1).0[index], &[0, in_nr]);
        assert_phases(&lte(2, 1).0[index], &[0, in_lte]);
    }
    assert_eq!(nr_fields([1, 1], 2), Some([1, 1, 1, 2]));
    assert_eq!(lte(2, 2), nr([1, 1], 2));
    assert_phases(&lte(2, 2).0[0], &[0, 0, 0, 8]);
    assert_phases(&lte(2, 2).0[1], &[0, 4, 0, 12]);
}

#[test]
fn sizes_outside_the_standards_have_no_codebook() {
    for (panel, rank) in [([1, 1], 3), ([4, 1], 0), ([4, 1], 5), ([3, 1], 1), ([2, 4], 1)] {
        assert_eq!(nr_fields(panel, rank), None);
    }
    for (antennas, rank) in [(2, 3), (4, 0), (4, 5), (3, 1), (8, 1)] {
        assert_eq!(lte_count(antennas, rank), None);
    }
}

#[test]
fn lte_takes_the_published_columns_of_each_reflection() {
    const COLUMNS: [&str; 3] = [
        "14 12 12 12 14 14 13 13 12 14 13 13 12 13 13 12",
        "124 123 123 123 124 124 134 134 124 134 123 134 123 123 123 123",
        "1234 1234 3214 3214 1234 1234 1324 1324 1234 1234 1324 1324 1234 1324 3214 1234",
    ];
    let beams = lte(4, 1).0;
    for (index, phases) in [(1, [0, 4, 8, 12]), (5, [0, 6, 12, 2]), (9, [0, 4, 0, 4])] {
        assert_phases(&beams[index], &phases);
    }
    for (rank, columns) in (2..).zip(COLUMNS) {
        let precoders = lte(4, rank);
        assert_orthogonal_with_full_power(&precoders);
        for ((precoder, beam), columns) in precoders.0.iter().zip(&beams).zip(columns.split(' ')) {
            // The first column, (1, -u_2, -u_3, -u_4) / 2, gives back u.
            let mut u = -beam;
            u[0] = Cx::ONE;
            let reflection = identity(4) - (&u * u.adjoint()).scale(0.5);
            let columns: Vec<usize> = columns.bytes().map(|at| usize::from(at - b'1')).collect();
            let expected = reflection.select_columns(&columns).scale(2.0 / (rank as f64).sqrt());
            assert!((precoder - expected).norm() < 1e-14);
        }
    }
}

#[test]
fn antenna_subsets_come_in_the_order_of_their_bit_masks() {
    assert_eq!([subsets(32, 4), subsets(4, 4), subsets(3, 4)], [35_960, 1, 0]);
    for (antennas, rank) in [(5, 1), (4, 2), (9, 3), (4, 4), (12, 4)] {
        let precoders = antenna_selection(antennas, rank, subsets(antennas, rank));
        assert_orthogonal_with_full_power(&precoders);
        let mask =
            |p: &Matrix| (0..antennas).map(|at| u32::from(p.row(at).norm() > 0.0) << at).sum();
        let masks = (0..1u32 << antennas).filter(|mask| mask.count_ones() as usize == rank);
        assert_eq!(precoders.0.iter().map(mask).collect::<Vec<u32>>(), masks.collect::<Vec<_>>());
        assert_eq!(antenna_selection(antennas, rank, 1).0, precoders.0[..1]);
    }
}
