//! The ways in which an array can be read as precoders.

use crate::files::array::Array;
use crate::files::read::arrays::Tool;
use crate::files::read::axes::Axes;
use crate::files::read::grid::Grid;
use crate::files::read::options::Parts;
use crate::files::read::{MAX_PRECODERS, counted, describe};
use crate::link::{MAX_ANTENNAS, MAX_INNER_ANTENNAS};
use crate::matrix::{Cx, Matrix};

/// One way to read a grid's entries.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The entries under a shape of their own, which may cut an axis of the grid in two.
    pub axes: Axes,
    /// The parts, if they share an axis of the grid.
    pub split: Option<Parts>,
    /// Whether each block of lines is a matrix.
    pub is_blocks: bool,
    /// Whether few people would save an array so.
    pub is_unusual: bool,
    /// A phrase for the layout, and the parameters that select it.
    pub how: String,
    pub selector: String,
}

impl Reading {
    pub fn new(axes: Axes) -> Self {
        let how = match axes.letters.as_str() {
            "kn" => "one in each row".into(),
            "nk" => "one in each column".into(),
            _ => format!("from {} with {}", describe(&axes.shape), axes.parameter()),
        };
        Self {
            selector: axes.parameter(),
            how,
            axes,
            split: None,
            is_blocks: false,
            is_unusual: false,
        }
    }

    /// `K`, `N` and `L`.
    pub fn size(&self) -> [usize; 3] {
        ['k', 'n', 'l'].map(|letter| self.axes.length(letter))
    }

    /// Why its size is not allowed, if it is not.
    pub fn fault(&self) -> Option<String> {
        let [count, rows, columns] = self.size();
        if !(2..=MAX_PRECODERS).contains(&count) {
            Some(format!(
                "the codebook has {}; allowed: 2 to {MAX_PRECODERS}",
                counted(count, "precoder")
            ))
        } else if !(1..=MAX_ANTENNAS).contains(&rows)
            || !(1..=MAX_INNER_ANTENNAS).contains(&columns)
        {
            Some(format!(
                "each precoder is {rows} x {columns}; allowed: 1 to {MAX_ANTENNAS} rows and 1 to {MAX_INNER_ANTENNAS} columns"
            ))
        } else {
            None
        }
    }

    /// How unlike a real codebook its size is: 0 for a usual one, and above 1 for a strange one.
    pub fn doubt(&self) -> u8 {
        let [count, rows, columns] = self.size();
        let strange = [self.is_unusual, columns > rows, rows == 1];
        2 * strange.map(u8::from).iter().sum::<u8>() + u8::from(count < rows)
    }

    /// Such as "16 beams of 4 antennas, one in each row".
    pub fn phrase(&self) -> String {
        let ([count, rows, columns], how) = (self.size(), &self.how);
        match (columns, counted(rows, "antenna")) {
            (1, antennas) => format!("{count} beams of {antennas}, {how}"),
            (_, antennas) => format!("{count} precoders of {antennas} and {columns} layers, {how}"),
        }
    }

    /// The precoders. Of several axes `k`, the one nearest the antennas' counts fastest.
    pub fn matrices(&self, entries: &[Cx]) -> Vec<Matrix> {
        let positions = |letter| self.axes.positions(letter);
        let mut counts = positions('k');
        if counts.first() > positions('n').first() {
            counts.reverse();
        }
        let order =
            [counts, positions('n'), positions('l'), positions('c'), positions('_')].concat();
        let array = Array { shape: self.axes.shape.clone(), entries: entries.into() };
        let mut entries = array.permuted(&order).entries;
        if self.axes.has_parts() {
            entries = entries.chunks(2).map(|parts| Cx::new(parts[0].re, parts[1].re)).collect();
        }
        let [_, rows, columns] = self.size();
        entries.chunks(rows * columns).map(|p| Matrix::from_row_slice(rows, columns, p)).collect()
    }

    /// This reading with the first axis under `letter` holding both parts.
    fn with_split(&self, letter: char, parts: Parts) -> Option<Self> {
        let at = *self.axes.positions(letter).first()?;
        if self.axes.has_parts() || !self.axes.shape[at].is_multiple_of(2) {
            return None;
        }
        let (mut axes, is_alternating) = (self.axes.clone(), parts == Parts::Alternating);
        axes.shape[at] /= 2;
        axes.shape.insert(at + usize::from(is_alternating), 2);
        axes.letters.insert(at + usize::from(is_alternating), 'c');
        let (name, layout) = if is_alternating {
            ("alternating", "alternating")
        } else {
            ("halves", "in two halves")
        };
        let along = match letter {
            'l' => "layers",
            'n' => "antennas",
            _ => "precoders",
        };
        Some(Self {
            how: format!("{}, with real and imaginary parts {layout} along the {along}", self.how),
            selector: format!("parts={name}"),
            split: Some(parts),
            axes,
            ..self.clone()
        })
    }
}

/// `readings` with their parts sharing an axis: the layers' first, the precoders' last. The
/// selectors of all but the first spell out what sets them apart.
pub fn splits(readings: &[Reading], parts: Parts) -> Vec<Reading> {
    let pairs = "lnk".chars().flat_map(|letter| readings.iter().map(move |base| (letter, base)));
    let mut splits: Vec<Reading> = Vec::new();
    for (letter, base) in pairs {
        if let Some(mut split) = base.with_split(letter, parts) {
            if !splits.is_empty() {
                split.selector += &format!("&{}&rows={}", base.selector, split.size()[1]);
            }
            splits.push(split);
        }
    }
    splits
}

/// The orders of `count` axes, the tool's own first, and whether each is unusual.
fn orders(count: usize, tool: Tool) -> Vec<(String, bool)> {
    let ends: &[&str] = if count == 2 { &["n"] } else { &["nl", "ln", "n"] };
    let mut orders = Vec::new();
    for (at, end) in ends.iter().enumerate().filter(|_| count > 1) {
        let counts = "k".repeat(count - end.len());
        let mut pair = [format!("{counts}{end}"), format!("{end}{counts}")];
        if tool == Tool::Matlab {
            pair.reverse();
        }
        orders.extend(pair.map(|letters| (letters, at > 0)));
    }
    orders
}

/// Every reading of an array's own axes, the likeliest first.
pub fn of_shape(
    shape: &[usize],
    listed: &std::ops::Range<usize>,
    tool: Tool,
    is_real: bool,
) -> Vec<Reading> {
    let with_parts = |at: usize| {
        let mut orders = orders(shape.len().saturating_sub(1), tool);
        orders.retain(|_| is_real && shape[at] == 2);
        orders.iter_mut().for_each(|(letters, _)| letters.insert(at, 'c'));
        orders
    };
    let mut groups = vec![orders(shape.len(), tool)];
    if shape.len() > 2 {
        let is_usual = tool == Tool::Json || shape.len() > 3;
        groups.insert(usize::from(!is_usual), with_parts(shape.len() - 1));
        groups.push(with_parts(0));
        // PyTorch's networks keep the parts as two channels, after the batch.
        groups.extend((tool != Tool::Matlab).then(|| with_parts(1)));
    }
    let counts_items =
        |(letters, _): &(String, bool)| listed.clone().all(|at| letters.as_bytes()[at] == b'k');
    let reading = |(letters, is_unusual): (String, bool)| {
        // A beam is as often a row as a column.
        let is_beams = letters.find('l').is_some_and(|at| shape[at] == 1);
        Reading { is_unusual: is_unusual && !is_beams, ..Reading::new(Axes::new(letters, shape)) }
    };
    groups.into_iter().flatten().filter(counts_items).map(reading).collect()
}

/// The shape of a table's blocks.
pub fn block_shape(grid: &Grid) -> Option<[usize; 3]> {
    grid.block_height.map(|height| [grid.array.shape[0] / height, height, grid.array.shape[1]])
}

/// The readings in which each block is a precoder, or one part of them all.
pub fn of_blocks(grid: &Grid) -> Vec<Reading> {
    let Some(shape) = block_shape(grid) else { return Vec::new() };
    let mut readings = of_shape(&shape, &(0..0), Tool::NumPy, !grid.is_complex);
    readings.retain(|reading| {
        ["knl", "kln", "knc", "ckn", "cnk"].contains(&reading.axes.letters.as_str())
    });
    let mark = |reading: Reading| {
        let how = format!(
            "from {} blocks of {} with {}",
            shape[0],
            describe(&shape[1..]),
            reading.selector
        );
        Reading { is_blocks: true, how, ..reading }
    };
    readings.into_iter().map(mark).collect()
}

/// The readings of `count` numbers in a row as beams of `rows`, one after another.
pub fn of_sequence(count: usize, rows: usize, is_real: bool) -> Vec<Reading> {
    let layouts = [
        ("ckn", Some(Parts::Halves), "with all real parts first", "parts=halves"),
        (
            "knc",
            Some(Parts::Alternating),
            "with real and imaginary parts alternating",
            "parts=alternating",
        ),
        ("kn", None, "one after another", "parts=none"),
    ];
    let reading = |(letters, split, how, selector): (&str, Option<Parts>, &str, &str)| {
        let per_beam = if split.is_some() { 2 * rows } else { rows };
        let length = |letter| match letter {
            'c' => 2,
            'n' => rows,
            _ => count / per_beam,
        };
        let axes = Axes::new(letters, &letters.chars().map(length).collect::<Vec<_>>());
        (count.is_multiple_of(per_beam) && (is_real || split.is_none())).then(|| Reading {
            split,
            how: how.into(),
            selector: selector.into(),
            ..Reading::new(axes)
        })
    };
    layouts.into_iter().filter_map(reading).collect()
}
