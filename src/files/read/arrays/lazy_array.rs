//! An array whose numbers are still in its file, and how those numbers are encoded.

use std::io;
use std::ops::Range;
use std::rc::Rc;

use super::Tool;
use super::source::Stream;
use crate::files::array::Array;
use crate::files::read::{ReadError, declared_entries, entry_count};
use crate::matrix::Cx;

/// The bytes that are decoded at a time.
pub const PIECE_BYTES: usize = 1 << 18;

/// The most axes of an array, as in HDF5.
pub const MAX_AXES: usize = 32;

/// Which parts of its entries a [`Run`] holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EntryPart {
    Real,
    Imaginary,
    /// Each real part, then its imaginary part.
    Both,
}

impl EntryPart {
    /// The numbers for each entry.
    pub fn width(self) -> usize {
        if self == Self::Both { 2 } else { 1 }
    }
}

/// Entries that are neighbours in the order of storage. A part that no run holds is zero.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// The position of the first.
    pub start: usize,
    pub part: EntryPart,
    pub numbers: &'a [f64],
}

/// Takes the runs of an array, in any order.
pub type Sink<'a> = dyn FnMut(Run) -> io::Result<()> + 'a;

type Reader = dyn Fn(&mut Sink) -> io::Result<()>;

/// An array, not yet read.
#[derive(Clone)]
pub struct LazyArray {
    /// As the tool that wrote it shows it.
    pub shape: Vec<usize>,
    /// The axes from the slowest in storage to the fastest.
    pub order: Vec<usize>,
    pub is_complex: bool,
    /// The axes that count the items of a list, such as a cell array.
    pub listed: Range<usize>,
    reader: Rc<Reader>,
}

impl LazyArray {
    /// An array whose entries `reader` gives. `is_by_columns` if its first index varies fastest.
    pub fn new(
        shape: Vec<usize>,
        is_by_columns: bool,
        is_complex: bool,
        reader: impl Fn(&mut Sink) -> io::Result<()> + 'static,
    ) -> Self {
        let mut order: Vec<usize> = (0..shape.len()).collect();
        if is_by_columns {
            order.reverse();
        }
        Self { shape, order, is_complex, listed: 0..0, reader: Rc::new(reader) }
    }

    /// An array of `entries`, which are as many as `shape` says.
    pub fn in_memory(array: Array<Cx>, is_by_columns: bool, is_complex: bool) -> Self {
        let Array { shape, entries } = array;
        Self::new(shape, is_by_columns, is_complex, move |sink| {
            let (part, length) = (if is_complex { EntryPart::Both } else { EntryPart::Real }, 4096);
            entries.chunks(length).enumerate().try_for_each(|(at, piece)| {
                let parts = piece.iter().flat_map(|z| [z.re, z.im].into_iter().take(part.width()));
                sink(Run { start: at * length, part, numbers: &parts.collect::<Vec<_>>() })
            })
        })
    }

    /// Real arrays of the same shape and order, as the two parts of one.
    pub fn from_parts(real: Self, imaginary: Self) -> Self {
        let whole = real.clone();
        let reader = move |sink: &mut Sink| {
            real.read(sink)?;
            imaginary.read(&mut |run| sink(Run { part: EntryPart::Imaginary, ..run }))
        };
        Self { is_complex: true, reader: Rc::new(reader), ..whole }
    }

    /// The array with `change` made to each real and imaginary part.
    pub fn mapped(self, change: impl Fn(f64) -> f64 + 'static) -> Self {
        let whole = self.clone();
        let reader = move |sink: &mut Sink| {
            self.read(&mut |run| {
                sink(Run {
                    numbers: &Vec::from_iter(run.numbers.iter().copied().map(&change)),
                    ..run
                })
            })
        };
        Self { reader: Rc::new(reader), ..whole }
    }

    /// The same entries in another `shape`, as the `reshape` of `tool` would give.
    pub fn reshaped(self, shape: Vec<usize>, tool: Tool) -> Self {
        let (is_by_columns, is_complex) = (tool == Tool::Matlab, self.is_complex);
        // The length of each axis, the fastest in storage first, and its stride in the tool's own order.
        let stride = |axis: usize| {
            entry_count(if is_by_columns { &self.shape[..axis] } else { &self.shape[axis + 1..] })
        };
        let axes = self.order.iter().rev().map(|axis| (self.shape[*axis], stride(*axis)));
        let axes: Vec<_> = axes.filter(|(length, _)| *length > 1).collect();
        Self::new(shape, is_by_columns, is_complex, move |sink| {
            if axes.is_sorted_by_key(|(_, stride)| stride) {
                return self.read(sink);
            }
            self.read(&mut |Run { start, part, numbers }| {
                (start..).zip(numbers.chunks(part.width())).try_for_each(|(position, numbers)| {
                    let step = |(rest, start), &(length, stride): &(usize, usize)| {
                        (rest / length, start + rest % length * stride)
                    };
                    sink(Run { start: axes.iter().fold((position, 0), step).1, part, numbers })
                })
            })
        })
    }

    /// `items` as one array, if they are alike. MATLAB's lists become its last axes, as with
    /// `cat`, and NumPy's its first, as with `stack`.
    pub fn stacked(items: Vec<Self>, list_shape: &[usize], tool: Tool) -> Option<Self> {
        let first = items.first().filter(|first| items.iter().all(|item| item.is_like(first)))?;
        let item_entries = first.entries();
        let (inner, outer): (&[usize], Vec<usize>) = match item_entries {
            1 => (&[], list_shape.into()),
            _ => (&first.shape, list_shape.iter().copied().filter(|length| *length > 1).collect()),
        };
        let (inner_axes, axes) = (inner.len(), inner.len() + outer.len());
        let inner_order = first.order.iter().copied().take(inner_axes);
        let was_listed = first.listed.len();
        let (shape, order, listed) = match tool {
            Tool::Matlab => (
                [inner, &outer].concat(),
                (inner_axes..axes).rev().chain(inner_order).collect(),
                inner_axes.saturating_sub(was_listed)..axes,
            ),
            _ => (
                [&outer, inner].concat(),
                (0..outer.len()).chain(inner_order.map(|axis| axis + outer.len())).collect(),
                0..outer.len() + was_listed,
            ),
        };
        let listed = if item_entries == 1 { 0..0 } else { listed };
        let is_complex = items.iter().any(|item| item.is_complex);
        let reader = move |sink: &mut Sink| {
            items.iter().enumerate().try_for_each(|(at, item)| {
                item.read(&mut |run| sink(Run { start: at * item_entries + run.start, ..run }))
            })
        };
        (axes <= MAX_AXES).then(|| Self {
            shape,
            order,
            is_complex,
            listed,
            reader: Rc::new(reader),
        })
    }

    /// Whether both are laid out the same way.
    pub fn is_like(&self, other: &Self) -> bool {
        self.shape == other.shape && self.order == other.order
    }

    /// What it shares only with its clones, as an array does with the links to it.
    pub fn identity(&self) -> usize {
        Rc::as_ptr(&self.reader).addr()
    }

    /// The entries that it declares.
    pub fn entries(&self) -> usize {
        entry_count(&self.shape)
    }

    /// Whether it is more than a number or a vector.
    pub fn is_matrix(&self) -> bool {
        self.entries() > 0 && self.shape.iter().filter(|length| **length > 1).count() > 1
    }

    /// Passes every number to `sink`. The caller has checked that there are not too many.
    pub fn read(&self, sink: &mut Sink) -> io::Result<()> {
        if self.entries() == 0 { Ok(()) } else { (self.reader)(sink) }
    }

    /// The whole array, if it is no larger than a codebook.
    pub fn load(&self) -> Result<Array<Cx>, ReadError> {
        let mut entries = vec![Cx::ZERO; declared_entries(&self.shape)?];
        self.read(&mut |Run { start, part, numbers }| {
            for (entry, parts) in entries[start..].iter_mut().zip(numbers.chunks(part.width())) {
                match part {
                    EntryPart::Real => entry.re = parts[0],
                    EntryPart::Imaginary => entry.im = parts[0],
                    EntryPart::Both => *entry = Cx::new(parts[0], parts[1]),
                }
            }
            Ok(())
        })?;
        let shape = self.order.iter().map(|axis| self.shape[*axis]).collect();
        let mut shown: Vec<usize> = (0..self.order.len()).collect();
        shown.sort_by_key(|at| self.order[*at]);
        Ok(Array { shape, entries }.permuted(&shown))
    }
}

/// How one number is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NumberType {
    /// `f`, `i` or `u`, as NumPy writes them.
    pub kind: char,
    pub size: usize,
    is_big_endian: bool,
}

impl NumberType {
    /// The type, if it is one that can be read.
    pub fn new(kind: char, size: usize, is_big_endian: bool) -> Option<Self> {
        matches!((kind, size), ('f', 2 | 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8)).then_some(Self {
            kind,
            size,
            is_big_endian,
        })
    }

    /// The number at the start of `bytes`.
    pub fn decode(self, bytes: &[u8]) -> f64 {
        let (bytes, push) = (&bytes[..self.size], |word: u64, byte: &u8| word << 8 | *byte as u64);
        let word = match self.is_big_endian {
            true => bytes.iter().fold(0, push),
            false => bytes.iter().rev().fold(0, push),
        };
        let unused_bits = 64 - 8 * self.size;
        match (self.kind, self.size) {
            ('f', 8) => f64::from_bits(word),
            ('f', 4) => f32::from_bits(word as u32).into(),
            ('f', _) => half_precision(word),
            ('u', _) => word as f64,
            _ => ((word << unused_bits) as i64 >> unused_bits) as f64,
        }
    }
}

fn half_precision(word: u64) -> f64 {
    let fraction = (word & 0x3ff) as f64;
    let size = match (word >> 10 & 0x1f) as i32 {
        0 => libm::ldexp(fraction, -24),
        31 => f64::NAN,
        exponent => libm::ldexp(1024.0 + fraction, exponent - 25),
    };
    if word >> 15 == 1 { -size } else { size }
}

/// How one entry is stored.
#[derive(Clone, Copy, Debug)]
pub struct EntryType {
    pub size: usize,
    pub part: EntryPart,
    pub number: NumberType,
    /// Where its numbers start.
    offsets: [usize; 2],
}

impl EntryType {
    /// Numbers with nothing between them.
    pub fn packed(number: NumberType, part: EntryPart) -> Self {
        Self { size: number.size * part.width(), part, number, offsets: [0, number.size] }
    }

    /// Records of `size` bytes, with the real and the imaginary part at `offsets`.
    pub fn record(number: NumberType, offsets: [usize; 2], size: usize) -> Option<Self> {
        let is_inside = |offset: &usize| offset.saturating_add(number.size) <= size;
        (size <= 64 && offsets.iter().all(is_inside)).then_some(Self {
            size,
            part: EntryPart::Both,
            number,
            offsets,
        })
    }

    /// Replaces `numbers` with those of the entries in `bytes`.
    pub fn decode(self, bytes: &[u8], numbers: &mut Vec<f64>) {
        numbers.clear();
        let (number, width) = (self.number, self.part.width());
        let is_packed = self.size == width * number.size && self.offsets[0] == 0;
        match (is_packed && !number.is_big_endian, number.kind, number.size) {
            (true, 'f', 4) => numbers
                .extend(bytes.as_chunks().0.iter().map(|x| f64::from(f32::from_le_bytes(*x)))),
            (true, 'f', 8) => {
                numbers.extend(bytes.as_chunks().0.iter().map(|x| f64::from_le_bytes(*x)));
            }
            _ => numbers.extend(bytes.chunks_exact(self.size).flat_map(|entry| {
                self.offsets.into_iter().take(width).map(|at| number.decode(&entry[at..]))
            })),
        }
    }

    /// Passes on the `count` entries at `offset`, and returns where they end.
    pub fn read(
        self,
        stream: &Stream,
        offset: u64,
        count: usize,
        sink: &mut Sink,
    ) -> io::Result<u64> {
        let (mut numbers, piece) = (Vec::new(), PIECE_BYTES / self.size);
        let position = |entry: usize| offset.saturating_add(entry as u64 * self.size as u64);
        for start in (0..count).step_by(piece) {
            let bytes = stream.bytes(position(start), piece.min(count - start) * self.size)?;
            self.decode(&bytes, &mut numbers);
            sink(Run { start, part: self.part, numbers: &numbers })?;
        }
        Ok(position(count))
    }
}
