//! NR's Type I single-panel codebooks in mode 1: 3GPP TS 38.214, section 5.2.2.2.1.

use super::of_phases;
use crate::link::Precoders;

/// Each panel's `[N1, N2]`: columns and rows of positions, each with two polarisations.
pub const NR_PANELS: [[usize; 2]; 14] = [
    [1, 1],
    [2, 1],
    [4, 1],
    [2, 2],
    [6, 1],
    [3, 2],
    [8, 1],
    [4, 2],
    [12, 1],
    [6, 2],
    [4, 3],
    [16, 1],
    [8, 2],
    [4, 4],
];

/// `O1`, and `O2` on a panel of several rows.
const OVERSAMPLING: usize = 4;

/// Every phase on every panel is a multiple of `2 pi / TURN`.
const TURN: usize = 192;

/// The beams along a side with this many positions.
fn beams(positions: usize) -> usize {
    if positions > 1 { OVERSAMPLING * positions } else { 1 }
}

/// Whether each beam spans half the columns, as it does for 3 or 4 layers from 16 ports up.
fn is_split([columns, rows]: [usize; 2], rank: usize) -> bool {
    rank > 2 && 2 * columns * rows >= 16
}

/// For each `i13`, how many orthogonal beams the second lies from the first, across and down:
/// Tables 5.2.2.2.1-3 and 4.
fn second_beams(panel: [usize; 2], rank: usize) -> &'static [[usize; 2]] {
    match (rank, panel) {
        (1, _) | (_, [1, 1]) => &[[0, 0]],
        (2, [2, 1]) => &[[0, 0], [1, 0]],
        (2, [_, 1]) => &[[0, 0], [1, 0], [2, 0], [3, 0]],
        (2, [columns, rows]) if columns == rows => &[[0, 0], [1, 0], [0, 1], [1, 1]],
        (2, _) => &[[0, 0], [1, 0], [0, 1], [2, 0]],
        (_, [2, 1]) => &[[1, 0]],
        (_, [4, 1]) => &[[1, 0], [2, 0], [3, 0]],
        (_, [6, 1]) => &[[1, 0], [2, 0], [3, 0], [4, 0]],
        (_, [2, 2]) => &[[1, 0], [0, 1], [1, 1]],
        (_, [3, 2]) => &[[1, 0], [0, 1], [1, 1], [2, 0]],
        // A split panel has one beam, and `i13` co-phases its halves.
        _ => &[[0, 0]; 4],
    }
}

/// The sizes of `i11`, `i12`, `i13` and `i2`, if the panel has a codebook of this rank.
pub fn nr_fields(panel: [usize; 2], rank: usize) -> Option<[usize; 4]> {
    let [columns, rows] = panel;
    let exists = NR_PANELS.contains(&panel) && (1..=4.min(2 * columns * rows)).contains(&rank);
    exists.then(|| {
        let across = if is_split(panel, rank) { beams(columns / 2) } else { beams(columns) };
        [across, beams(rows), second_beams(panel, rank).len(), if rank == 1 { 4 } else { 2 }]
    })
}

/// The codebook for which [`nr_fields`] gives the sizes, with `i2` fastest. Ports run over
/// polarisation (slowest), column, then row.
pub fn nr(panel: [usize; 2], rank: usize) -> Precoders {
    let [across, down, pairings, cophases] =
        nr_fields(panel, rank).expect("the panel has a codebook of this rank");
    let [columns, rows] = panel;
    let positions = columns * rows;
    let beam_columns = if is_split(panel, rank) { columns / 2 } else { columns };
    let precoder = |index: usize| {
        let (beam, i13) = (index / cophases / pairings, index / cophases % pairings);
        let (i11, i12, i2) = (beam / down, beam % down, index % cophases);
        of_phases((2 * positions, rank), TURN, |port, layer| {
            let (polarisation, column, row) =
                (port / positions, port % positions / rows, port % rows);
            let (half, column) = (column / beam_columns, column % beam_columns);
            let is_second = layer % 2;
            let [k1, k2] = second_beams(panel, rank)[i13].map(|k| is_second * OVERSAMPLING * k);
            let is_opposed = if rank == 2 { layer } else { layer / 2 };
            (i11 + k1) * column * (TURN / across)
                + (i12 + k2) * row * (TURN / down)
                + half * (i13 + 4 * is_second) * (TURN / 8)
                + polarisation * (i2 + 2 * is_opposed) * (TURN / 4)
        })
    };
    Precoders((0..across * down * pairings * cophases).map(precoder).collect())
}
