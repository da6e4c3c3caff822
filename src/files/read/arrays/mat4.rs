//! MATLAB's level 4 files, which `save -v4` and some C libraries write.
//!
//! A variable is five words (type, rows, columns, whether complex, length of name), its name, its
//! real parts by columns, and its imaginary parts.

use std::io;

use super::lazy_array::{EntryType, NumberType};
use super::node::Budget;
use super::source::Stream;
use super::{EntryPart, InputFile, LazyArray, Node, damaged, mat};

const HEAD_LENGTH: usize = 20;

struct Head {
    number: NumberType,
    /// 0 for numbers, 1 for text, 2 for a sparse matrix.
    class: u32,
    shape: [usize; 2],
    is_complex: bool,
    name_length: usize,
}

fn head(bytes: &[u8]) -> Option<Head> {
    let words: [[u8; 4]; 5] = bytes.get(..HEAD_LENGTH)?.as_chunks().0.try_into().ok()?;
    let is_big_endian = u32::from_be_bytes(words[0]) / 1000 == 1;
    let [code, rows, columns, imaginary, name_length] =
        words.map(if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes });
    let types = [('f', 8), ('f', 4), ('i', 4), ('i', 2), ('u', 2), ('u', 1)];
    let (kind, size) = *types.get((code - 1000 * u32::from(is_big_endian)) as usize / 10)?;
    (code % 10 <= 2 && imaginary <= 1 && (2..=64).contains(&name_length)).then_some(Head {
        number: NumberType::new(kind, size, is_big_endian)?,
        class: code % 10,
        shape: [rows as usize, columns as usize],
        is_complex: imaginary == 1,
        name_length: name_length as usize,
    })
}

/// The format has no signature, but no text begins with a valid head.
pub fn is_level_4(start: &[u8]) -> bool {
    head(start).is_some()
}

/// The variables of a file.
pub fn read(source: &InputFile, budget: &mut Budget) -> io::Result<Node> {
    let (stream, mut at, mut variables) = (Stream::whole(source), 0, Vec::new());
    while at < source.length {
        budget.spend(1, 0)?;
        let Head { number, class, shape, is_complex, name_length } =
            head(&stream.bytes(at, HEAD_LENGTH)?)
                .ok_or_else(|| damaged("it breaks the rules of -v4 .mat files"))?;
        let name = stream.bytes(at + HEAD_LENGTH as u64, name_length - 1)?;
        let (start, count) =
            (at + (HEAD_LENGTH + name_length) as u64, shape[0].saturating_mul(shape[1]));
        let parts = &[EntryPart::Real, EntryPart::Imaginary][..1 + usize::from(is_complex)];
        at =
            start.saturating_add((count as u64).saturating_mul((number.size * parts.len()) as u64));
        let stream = stream.clone();
        let node = match class {
            0 => Node::Numbers(LazyArray::new(shape.into(), true, is_complex, move |sink| {
                let read = |at, part: &EntryPart| {
                    EntryType::packed(number, *part).read(&stream, at, count, sink)
                };
                parts.iter().try_fold(start, read).map(drop)
            })),
            1 => Node::Other,
            _ => mat::object("sparse"),
        };
        variables.push((String::from_utf8_lossy(&name).into_owned(), node));
    }
    Ok(Node::Record(variables))
}
