//! MATLAB's level 5 files: numbers, text, cell arrays and structs.

use std::io;

use super::lazy_array::{EntryType, MAX_AXES, NumberType};
use super::node::Budget;
use super::source::{Packing, Stream};
use super::{EntryPart, InputFile, LazyArray, Node, damaged};
use crate::files::level5::*;
use crate::files::read::{ReadError, entry_count};

const MAX_VARIABLES: usize = 10_000;

/// The longest flags, dimensions or name.
const MAX_HEAD_ELEMENT: u64 = 4096;

/// Whether a file that begins with `start` claims to be of level 5.
pub fn is_level_5(start: &[u8]) -> bool {
    let version_and_order = start.get(HEADER_LENGTH - 4..HEADER_LENGTH);
    matches!(version_and_order, Some(b"\x00\x01IM" | b"\x01\x00MI"))
        || start.starts_with(b"MATLAB 5.0 MAT-file")
}

/// What an object of MATLAB's `class` is to a reader.
pub fn object(class: &str) -> Node {
    match class {
        "string" | "datetime" | "duration" | "categorical" | "function_handle" => Node::Other,
        "sparse" => Node::Unreadable("a sparse matrix; save full() of it".into()),
        _ => Node::Unreadable(format!(
            "an object of the class {class}; save its numbers as an array"
        )),
    }
}

/// The variables of a file.
pub fn read(source: &InputFile, budget: &mut Budget) -> io::Result<Node> {
    let stream = Stream::whole(source);
    let is_big_endian = stream.bytes(0, HEADER_LENGTH)?.ends_with(b"MI");
    let mut file = Elements { stream, at: HEADER_LENGTH as u64, end: u64::MAX, is_big_endian };
    let mut variables = Vec::new();
    for _ in 0..MAX_VARIABLES {
        match file.at.checked_sub(source.length) {
            // The last padding may be left out.
            Some(0..8) => return Ok(Node::Record(variables)),
            Some(_) => return Err(io::ErrorKind::UnexpectedEof.into()),
            None => {}
        }
        let element = file.next()?;
        let mut inside = match element.kind {
            MATRIX => file.inside(&element),
            COMPRESSED => {
                let stream = file.stream.part(element.start, element.length, Packing::Zlib);
                let mut inflated = Elements { stream, at: 0, end: u64::MAX, is_big_endian };
                let whole = inflated.next()?;
                inflated.inside(&whole)
            }
            _ => return Err(malformed()),
        };
        let head = inside.head()?;
        // The data of objects comes last, without a name.
        if !head.name.is_empty() {
            budget.spend_text(head.name.len())?;
            let (name, nodes, is_walked) = (head.name.clone(), budget.nodes, head.is_walked());
            let node = inside.variable(head, budget).inspect_err(|_| budget.nodes = nodes);
            if element.kind == MATRIX && is_walked && node.is_ok() {
                file.at = inside.at;
            }
            variables.push((name, node.unwrap_or_else(Node::failed)));
        }
    }
    let complaint = format!("the .mat file is past the limit of {MAX_VARIABLES} variables");
    Err(ReadError::invalid(complaint).into())
}

fn malformed() -> io::Error {
    damaged("it breaks the rules of .mat files")
}

/// A position among elements.
#[derive(Clone)]
struct Elements {
    stream: Stream,
    at: u64,
    end: u64,
    is_big_endian: bool,
}

/// Where an element's data lies.
struct Element {
    kind: u32,
    start: u64,
    length: u64,
}

/// What every value starts with.
struct Head {
    flags: u32,
    shape: Vec<usize>,
    name: String,
}

impl Head {
    /// Whether listing the value steps over all of it. Where it ends is then taken from that,
    /// because Octave declares too great a length for some text, and for whatever holds it.
    fn is_walked(&self) -> bool {
        matches!(self.flags & 0xff, CELL_CLASS | STRUCT_CLASS | CHAR_CLASS)
    }
}

impl Elements {
    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn word_at(&self, offset: u64) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.stream.read_at(offset, &mut bytes).map(|()| self.word(bytes))
    }

    /// Steps over the next element, reading none of its data.
    fn next(&mut self) -> io::Result<Element> {
        let first = self.word_at(self.at)?;
        let element = match first >> 16 {
            0 => Element {
                kind: first,
                start: self.at + 8,
                length: self.word_at(self.at + 4)?.into(),
            },
            // A short element packs its length beside its type, and its data into the tag.
            length @ 1..=4 => {
                Element { kind: first & 0xffff, start: self.at + 4, length: length.into() }
            }
            _ => return Err(malformed()),
        };
        let end = element.start + element.length;
        if end > self.end {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.at +=
            if first == COMPRESSED { end - self.at } else { (end - self.at).next_multiple_of(8) };
        Ok(element)
    }

    fn inside(&self, element: &Element) -> Self {
        Self { at: element.start, end: element.start + element.length, ..self.clone() }
    }

    fn data(&self, element: &Element) -> io::Result<Vec<u8>> {
        self.stream.bytes(element.start, element.length as usize)
    }

    fn next_short(&mut self) -> io::Result<Vec<u8>> {
        let element = self.next()?;
        if element.length > MAX_HEAD_ELEMENT { Err(malformed()) } else { self.data(&element) }
    }

    fn next_words(&mut self) -> io::Result<Vec<u32>> {
        Ok(self.next_short()?.as_chunks().0.iter().map(|bytes| self.word(*bytes)).collect())
    }

    fn next_name(&mut self) -> io::Result<String> {
        Ok(String::from_utf8_lossy(&self.next_short()?).into_owned())
    }

    fn head(&mut self) -> io::Result<Head> {
        let flags = *self.next_words()?.first().ok_or_else(malformed)?;
        let lengths = if flags & 0xff == OPAQUE_CLASS { Vec::new() } else { self.next_words()? };
        if lengths.len() > MAX_AXES {
            return Err(malformed());
        }
        let shape = lengths.into_iter().map(|length| length as usize).collect();
        Ok(Head { flags, shape, name: self.next_name()? })
    }

    /// A value at the top of the file. To list what is inside one, all of it is inflated.
    fn variable(&mut self, head: Head, budget: &mut Budget) -> io::Result<Node> {
        if !matches!(head.flags & 0xff, CELL_CLASS | STRUCT_CLASS) {
            return self.value(head, budget, 0);
        }
        budget.spend_inflated(self.end.saturating_sub(self.at))?;
        let node = self.value(head, budget, 0)?;
        self.stream.verify_end(self.at.min(self.end)).map(|()| node)
    }

    fn value(&mut self, head: Head, budget: &mut Budget, depth: usize) -> io::Result<Node> {
        let Head { flags, shape, .. } = head;
        let count = entry_count(&shape);
        Ok(match flags & 0xff {
            DOUBLE_CLASS..=UINT64_CLASS => {
                self.numbers(shape, flags & COMPLEX_FLAG != 0, depth == 0)
            }
            CHAR_CLASS if self.at < self.end => self.text(shape.first() == Some(&1), budget)?,
            CELL_CLASS => {
                budget.spend(count, depth + 1)?;
                let items = (0..count).map(|_| self.item(budget, depth + 1));
                Node::List { items: items.collect::<io::Result<_>>()?, shape }
            }
            STRUCT_CLASS => {
                let names = self.field_names(budget)?;
                budget.spend(count.saturating_mul(names.len() + 1), depth + 1)?;
                budget.spend_text(count * names.iter().map(String::len).sum::<usize>())?;
                let mut field = |name: &String| Ok((name.clone(), self.item(budget, depth + 1)?));
                let mut record = || names.iter().map(&mut field).collect::<io::Result<_>>();
                let items = (0..count).map(|_| record().map(Node::Record));
                Node::List { items: items.collect::<io::Result<_>>()?, shape }
            }
            SPARSE_CLASS => object("sparse"),
            OBJECT_CLASS => object(&self.next_name()?),
            // The name of the type system comes before that of the class.
            OPAQUE_CLASS => object(&self.next_name().and_then(|_| self.next_name())?),
            _ => Node::Other,
        })
    }

    /// The next item of a cell array, or field of a struct.
    fn item(&mut self, budget: &mut Budget, depth: usize) -> io::Result<Node> {
        let element = self.next()?;
        let mut inside = self.inside(&element);
        match element {
            Element { kind: MATRIX, length: 0, .. } => Ok(inside.numbers(vec![0, 0], false, false)),
            Element { kind: MATRIX, .. } => {
                let head = inside.head()?;
                let is_walked = head.is_walked();
                let node = inside.value(head, budget, depth)?;
                self.at = if is_walked { inside.at } else { self.at };
                Ok(node)
            }
            _ => Err(malformed()),
        }
    }

    fn field_names(&mut self, budget: &mut Budget) -> io::Result<Vec<String>> {
        let width = *self.next_words()?.first().ok_or_else(malformed)? as usize;
        let element = self.next()?;
        budget.spend_text(element.length as usize)?;
        budget.spend(element.length as usize / width.max(1), 0)?;
        let name = |padded: &[u8]| {
            String::from_utf8_lossy(padded.split(|byte| *byte == 0).next().unwrap_or_default())
                .into()
        };
        Ok(self.data(&element)?.chunks(width.max(1)).map(name).collect())
    }

    fn numbers(&self, shape: Vec<usize>, is_complex: bool, ends_stream: bool) -> Node {
        let (start, count) = (self.clone(), entry_count(&shape));
        Node::Numbers(LazyArray::new(shape, true, is_complex, move |sink| {
            let (mut elements, mut end) = (start.clone(), 0);
            for part in [EntryPart::Real, EntryPart::Imaginary]
                .into_iter()
                .take(1 + usize::from(is_complex))
            {
                let element = elements.next()?;
                let number = elements.number_type(element.kind);
                let number = number.filter(|x| element.length == count as u64 * x.size as u64);
                let entry = EntryType::packed(number.ok_or_else(malformed)?, part);
                end = entry.read(&elements.stream, element.start, count, sink)?;
            }
            if ends_stream { elements.stream.verify_end(end) } else { Ok(()) }
        }))
    }

    /// MATLAB stores whole numbers in the narrowest type, whatever the array's class.
    fn number_type(&self, element: u32) -> Option<NumberType> {
        let (kind, size) = match element {
            1..=6 => (if element % 2 == 1 { 'i' } else { 'u' }, 1 << ((element - 1) / 2)),
            SINGLE => ('f', 4),
            DOUBLE => ('f', 8),
            12 => ('i', 8),
            13 => ('u', 8),
            _ => return None,
        };
        NumberType::new(kind, size, self.is_big_endian)
    }

    fn text(&mut self, is_one_row: bool, budget: &mut Budget) -> io::Result<Node> {
        let element = self.next()?;
        if !is_one_row || budget.spend_text(element.length as usize).is_err() {
            return Ok(Node::Other);
        }
        let data = self.data(&element)?;
        let encoding = match (element.kind, self.is_big_endian) {
            (UTF32, _) => {
                let units = data.as_chunks().0.iter().map(|unit| self.word(*unit));
                return Ok(Node::Text(units.filter_map(char::from_u32).collect()));
            }
            (UINT16 | UTF16, true) => encoding_rs::UTF_16BE,
            (UINT16 | UTF16, false) => encoding_rs::UTF_16LE,
            _ => encoding_rs::UTF_8,
        };
        Ok(Node::Text(encoding.decode_without_bom_handling(&data).0.into_owned()))
    }
}
