//! What an eType II report may hold, and the bits that it takes.

use serde::{Deserialize, Serialize};

use crate::link::MAX_RANK;

/// The most subbands for which a layer's taps are a free choice (TS 38.214, 5.2.2.2.5).
pub const MAX_SUBBANDS: usize = 19;

/// The panels that Release 19 adds to those of Type I, as `[N1, N2]`.
pub const LARGE_PANELS: [[usize; 2]; 6] = [[8, 3], [6, 4], [16, 2], [8, 4], [16, 4], [8, 8]];

/// `O1`, and `O2` on a panel of several rows.
pub(super) const OVERSAMPLING: usize = 4;

/// A row of Table 5.2.2.2.5-1.
struct Combination {
    beams: usize,
    /// `1 / p`, at ranks 1 and 2, and then at ranks 3 and 4 if they are allowed.
    subbands_per_tap: (usize, Option<usize>),
    /// `4 beta`.
    quarters_kept: usize,
    least_ports: usize,
}

const fn row(
    beams: usize,
    subbands_per_tap: (usize, Option<usize>),
    quarters_kept: usize,
    least_ports: usize,
) -> Combination {
    Combination { beams, subbands_per_tap, quarters_kept, least_ports }
}

const COMBINATIONS: [Combination; 8] = [
    row(2, (4, Some(8)), 1, 4),
    row(2, (4, Some(8)), 2, 4),
    row(4, (4, Some(8)), 1, 8),
    row(4, (4, Some(8)), 2, 8),
    row(4, (4, Some(4)), 3, 8),
    row(4, (2, Some(4)), 2, 8),
    row(6, (4, None), 2, 32),
    row(6, (4, None), 3, 32),
];

/// One of NR's enhanced Type II codebooks: 3GPP TS 38.214, 5.2.2.2.5, with `R = 1`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Etype2 {
    /// `[N1, N2]`: columns and rows of positions, each with two polarisations.
    pub panel: [usize; 2],
    /// `paramCombination`, 1 to 8.
    pub combination: usize,
    pub rank: usize,
    /// `N3`, at most [`MAX_SUBBANDS`].
    pub subbands: usize,
}

impl Etype2 {
    /// The number of combinations in the standard's table.
    pub const COMBINATIONS: usize = COMBINATIONS.len();

    fn row(&self) -> &'static Combination {
        &COMBINATIONS[self.combination - 1]
    }

    /// Whether the standard allows its combination with its panel, rank and subbands.
    pub fn is_allowed(&self) -> bool {
        let most_layers = if self.row().subbands_per_tap.1.is_some() { MAX_RANK } else { 2 };
        // Each layer has a coefficient at least, for which very few subbands may leave no room.
        2 * self.positions() >= self.row().least_ports
            && self.rank <= most_layers.min(2 * self.coefficient_limit())
    }

    /// `N1 N2`.
    pub fn positions(&self) -> usize {
        self.panel[0] * self.panel[1]
    }

    /// `B`, the beams that all layers and both polarisations share.
    pub fn beams(&self) -> usize {
        self.row().beams
    }

    /// `T`, the delay taps of each layer.
    pub fn taps(&self) -> usize {
        let (low, high) = self.row().subbands_per_tap;
        self.subbands.div_ceil(high.filter(|_| self.rank > 2).unwrap_or(low))
    }

    /// `K0`, the most coefficients of one layer. All layers together have at most twice as many.
    pub fn coefficient_limit(&self) -> usize {
        let taps_at_rank_one = Self { rank: 1, ..*self }.taps();
        (2 * self.beams() * taps_at_rank_one * self.row().quarters_kept).div_ceil(4)
    }

    /// `K0`, or all that a layer's beams and taps have if those are fewer.
    pub fn most_layer_coefficients(&self) -> usize {
        self.coefficient_limit().min(2 * self.beams() * self.taps())
    }

    /// The most coefficients of a whole report.
    pub fn most_coefficients(&self) -> usize {
        (self.rank * self.most_layer_coefficients()).min(2 * self.coefficient_limit())
    }

    /// The bits of a report with this many coefficients: TS 38.212, Table 6.3.2.1.2-1A.
    pub fn bits(&self, coefficients: usize) -> usize {
        let (beams, taps) = (self.beams(), self.taps());
        let rotation = if self.panel[1] > 1 { 4 } else { 2 };
        let strongest = bits_for(if self.rank == 1 { coefficients } else { 2 * beams });
        let each_layer =
            bits_for(choose(self.subbands - 1, taps - 1)) + 2 * beams * taps + 4 + strongest;
        rotation
            + bits_for(choose(self.positions(), beams))
            + self.rank * each_layer
            + 7 * (coefficients - self.rank)
    }

    /// The bits of its largest report.
    pub fn most_bits(&self) -> usize {
        self.bits(self.most_coefficients())
    }
}

fn bits_for(choices: usize) -> usize {
    choices.next_power_of_two().ilog2() as usize
}

fn choose(from: usize, count: usize) -> usize {
    (0..count).fold(1, |ways, taken| ways * (from - taken) / (taken + 1))
}
