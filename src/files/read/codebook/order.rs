//! The orders in which tools keep a codebook's axes.

use std::ops::Range;

use crate::files::array::Array;
use crate::files::read::arrays::Tool;
use crate::files::read::axes::Axes;
use crate::files::read::options::Parts;
use crate::files::read::{MAX_PRECODERS, counted};
use crate::link::{MAX_ANTENNAS, MAX_INNER_ANTENNAS};
use crate::matrix::{Cx, Matrix};

/// An array's entries under letters of `knlc`.
#[derive(Clone, Debug)]
pub struct Order {
    /// Their shape may cut an axis of the array in two.
    pub axes: Axes,
    /// Whether it is NumPy's or MATLAB's, apart from axes of length 1.
    pub is_usual: bool,
}

impl Order {
    /// `K`, `N` and `L`.
    pub fn size(&self) -> [usize; 3] {
        ['k', 'n', 'l'].map(|letter| self.axes.length(letter))
    }

    /// The limit that its size breaks, if any.
    pub fn fault(&self) -> Option<String> {
        let [count, rows, columns] = self.size();
        let fits = (2..=MAX_PRECODERS).contains(&count)
            && (1..=MAX_ANTENNAS).contains(&rows)
            && (1..=MAX_INNER_ANTENNAS).contains(&columns);
        (!fits).then(|| format!("the limits are 2 to {MAX_PRECODERS} precoders, {MAX_ANTENNAS} antennas and {MAX_INNER_ANTENNAS} layers"))
    }

    /// Whether it is within the limits, with several antennas and no more layers than those.
    pub fn is_possible(&self) -> bool {
        let [_, rows, columns] = self.size();
        self.fault().is_none() && rows >= columns.max(2)
    }

    pub fn has_few_precoders(&self) -> bool {
        self.axes.length('k') < self.axes.length('n')
    }

    /// Such as "16 beams of 4 antennas".
    pub fn phrase(&self) -> String {
        let [count, rows, columns] = self.size();
        match (columns, counted(rows, "antenna")) {
            (1, antennas) => format!("{} of {antennas}", counted(count, "beam")),
            (_, antennas) => {
                format!("{} of {antennas} and {columns} layers", counted(count, "precoder"))
            }
        }
    }

    /// The precoders. Of several axes `k`, the one nearest the antennas' counts fastest.
    pub fn matrices(&self, entries: &[Cx]) -> Vec<Matrix> {
        let mut order = ['k', 'n', 'l', 'c', '_'].map(|letter| self.axes.positions(letter));
        if order[0].first() > order[1].first() {
            order[0].reverse();
        }
        let array = Array { shape: self.axes.shape.clone(), entries: entries.into() };
        let mut entries = array.permuted(&order.concat()).entries;
        if self.axes.has_parts() {
            entries = entries.chunks(2).map(|parts| Cx::new(parts[0].re, parts[1].re)).collect();
        }
        let [_, rows, columns] = self.size();
        entries
            .chunks((rows * columns).max(1))
            .map(|p| Matrix::from_row_slice(rows, columns, p))
            .collect()
    }

    /// The power of its precoders, if they all have the same, as those of a saved codebook mostly do.
    pub fn power(&self, entries: &[Cx]) -> Option<f64> {
        let powers = Vec::from_iter(self.matrices(entries).iter().map(Matrix::norm_squared));
        // Three digits are enough to tell, unless so few powers could agree by chance.
        let tolerance = if powers.len() < 4 { 2e-3 } else { 1e-2 };
        powers
            .first()
            .copied()
            .filter(|first| powers.iter().all(|power| (power / first - 1.0).abs() < tolerance))
    }

    /// This order with both `parts` along the layers, the antennas or the precoders, where those are even.
    pub fn splits(&self, parts: Parts) -> Vec<Self> {
        if self.axes.has_parts() {
            return vec![self.clone()];
        }
        let split = |at: usize| {
            let (mut axes, place) =
                (self.axes.clone(), at + usize::from(parts == Parts::Alternating));
            axes.shape[at] /= 2;
            axes.shape.insert(place, 2);
            axes.letters.insert(place, 'c');
            Self { axes, ..*self }
        };
        let places = "lnk".chars().filter_map(|letter| self.axes.letters.find(letter));
        places.filter(|at| self.axes.shape[*at].is_multiple_of(2)).map(split).collect()
    }
}

/// The orders of an array of `shape`, the default first. Its `listed` axes count precoders.
pub fn orders(
    shape: &[usize],
    listed: &Range<usize>,
    tool: Tool,
    may_have_parts: bool,
) -> Vec<Order> {
    let rank = shape.len();
    let mut parts_at = vec![None];
    if may_have_parts && rank > 2 {
        parts_at.insert(usize::from(tool != Tool::Json && rank == 3), Some(rank - 1));
        parts_at.extend([Some(0), Some(1)]);
        parts_at.retain(|at| at.is_none_or(|at| shape[at] == 2));
    }
    let mut orders = Vec::new();
    for parts_at in parts_at {
        let count = rank - usize::from(parts_at.is_some());
        for end in ["nl", "ln", "n"].into_iter().filter(|end| end.len() < count) {
            let counts = "k".repeat(count - end.len());
            let mut pair = [format!("{counts}{end}"), format!("{end}{counts}")];
            pair.rotate_left(usize::from(tool == Tool::Matlab));
            for mut letters in pair {
                parts_at.inspect(|at| letters.insert(*at, 'c'));
                let mut axes = Axes::new(letters, shape);
                // A beam is as often a row as a column.
                if end == "nl" && axes.length('n') == 1 && axes.length('l') <= MAX_INNER_ANTENNAS {
                    let swap = |letter| match letter {
                        'n' => 'l',
                        'l' => 'n',
                        other => other,
                    };
                    axes.letters = axes.letters.chars().map(swap).collect();
                }
                let is_usual = end == "nl" || count == 2 || (end == "ln" && axes.length('l') == 1);
                orders.push(Order { axes, is_usual });
            }
        }
    }
    orders.retain(|order| listed.clone().all(|at| order.axes.letters.as_bytes()[at] == b'k'));
    orders
}
