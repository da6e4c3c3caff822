//! Antenna selection: each layer has an antenna to itself.

use crate::link::Precoders;
use crate::matrix::Matrix;

/// The ways to choose `rank` of the antennas.
pub fn subsets(antennas: usize, rank: usize) -> usize {
    (0..rank).fold(1, |ways, chosen| ways * antennas.saturating_sub(chosen) / (chosen + 1))
}

/// The first `count` subsets in colexicographic order, which uses up the lower antennas first.
pub fn antenna_selection(antennas: usize, rank: usize, count: usize) -> Precoders {
    assert!(count <= subsets(antennas, rank), "there are not {count} subsets");
    Precoders::normalised((0..count).map(|mut index| {
        let mut precoder = Matrix::zeros(antennas, rank);
        // A subset's index is the sum of C(antenna, layer + 1) over its layers.
        for layer in (0..rank).rev() {
            let antenna = (1..antennas).take_while(|at| subsets(*at, layer + 1) <= index).count();
            index -= subsets(antenna, layer + 1);
            precoder[(antenna, layer)] = 1.0.into();
        }
        precoder
    }))
}
