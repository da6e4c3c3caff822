//! Reads numeric arrays and text. Only the variable that is asked for is inflated in full.

use std::borrow::Cow;
use std::io::Read;

use flate2::read::ZlibDecoder;

use super::ReadError;
use super::array::{MAX_ENTRIES, NumberType, declared_entries};
use crate::files::array::Array;
use crate::files::level5::*;
use crate::matrix::Cx;

/// Enough of a variable to hold its flags, dimensions and name.
const HEAD_LENGTH: usize = 512;

/// The longest variable that is read: the largest complex codebook, or an encoder with a full matrix.
const MAX_LENGTH: usize = HEAD_LENGTH + 64 * MAX_ENTRIES;

const MAX_VARIABLES: usize = 10_000;

/// Whether `bytes` is an HDF5 file, as `save -v7.3` writes.
pub fn is_hdf5(bytes: &[u8]) -> bool {
    let has_signature =
        |at: usize| bytes.get(at..).is_some_and(|rest| rest.starts_with(b"\x89HDF"));
    bytes.starts_with(b"MATLAB 7.3") || has_signature(0) || has_signature(512)
}

/// Whether `bytes` claims to be a level 5 file.
pub fn is_level_5(bytes: &[u8]) -> bool {
    let version_and_order = bytes.get(HEADER_LENGTH - 4..HEADER_LENGTH);
    matches!(version_and_order, Some(b"\x00\x01IM" | b"\x01\x00MI"))
        || bytes.starts_with(b"MATLAB 5.0 MAT-file")
}

fn damaged() -> ReadError {
    ReadError::Unreadable(
        "the .mat file is damaged or cut short; curl -d does that, and --data-binary does not"
            .into(),
    )
}

/// A position among elements.
#[derive(Clone, Copy)]
struct Elements<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Elements<'a> {
    fn word(&self, bytes: &[u8]) -> Option<u32> {
        let bytes = *bytes.first_chunk()?;
        Some(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// The next element's type and data.
    fn next(&mut self) -> Option<(u32, &'a [u8])> {
        let (tag, body) = self.rest.split_at_checked(8)?;
        let first = self.word(tag)?;
        if first >> 16 != 0 {
            // A short element packs its length beside its type, and its data into the tag.
            self.rest = body;
            return Some((first & 0xffff, tag[4..].get(..first as usize >> 16)?));
        }
        let data = body.get(..self.word(&tag[4..])? as usize)?;
        let padded = if first == COMPRESSED { data.len() } else { data.len().next_multiple_of(8) };
        self.rest = body.get(padded..).unwrap_or_default();
        Some((first, data))
    }

    fn numbers(&mut self) -> Option<Vec<f64>> {
        let (element, data) = self.next()?;
        let (kind, size) = match element {
            1..=6 => (if element % 2 == 1 { 'i' } else { 'u' }, 1 << ((element - 1) / 2)),
            7 => ('f', 4),
            DOUBLE => ('f', 8),
            12 => ('i', 8),
            13 => ('u', 8),
            _ => return None,
        };
        NumberType { kind, size, is_big_endian: self.is_big_endian }.decode(data)
    }

    /// A variable's flags, shape and name.
    fn head(&mut self) -> Option<(u32, Vec<usize>, String)> {
        let flags = self.next().and_then(|(_, flags)| self.word(flags))?;
        let shape = self.numbers()?.iter().map(|length| *length as usize).collect();
        Some((flags, shape, String::from_utf8_lossy(self.next()?.1).into_owned()))
    }
}

/// A variable, not yet read.
pub struct MatVariable<'a> {
    pub name: String,
    pub shape: Vec<usize>,
    flags: u32,
    stored: Elements<'a>,
    is_compressed: bool,
}

/// The variables of a file.
pub struct MatFile<'a>(pub Vec<MatVariable<'a>>);

impl<'a> MatFile<'a> {
    /// Lists the variables.
    pub fn open(bytes: &'a [u8]) -> Result<Self, ReadError> {
        let (header, rest) = bytes.split_at_checked(HEADER_LENGTH).ok_or_else(damaged)?;
        let mut elements = Elements { rest, is_big_endian: header.ends_with(b"MI") };
        let mut variables = Vec::new();
        for _ in 0..MAX_VARIABLES {
            if elements.rest.is_empty() {
                return Ok(Self(variables));
            }
            let (kind, data) = elements.next().ok_or_else(damaged)?;
            let (stored, is_compressed) = (Elements { rest: data, ..elements }, kind == COMPRESSED);
            if kind != MATRIX && !is_compressed {
                return Err(damaged());
            }
            let start = contents(data, is_compressed, HEAD_LENGTH)?;
            // Objects are laid out otherwise, and their data has no name; both are passed over.
            if let Some((flags, shape, name)) = (Elements { rest: &start, ..elements }).head()
                && !name.is_empty()
            {
                variables.push(MatVariable { name, shape, flags, stored, is_compressed });
            }
        }
        Err(ReadError::invalid(format!(
            "the .mat file is past the limit of {MAX_VARIABLES} variables"
        )))
    }

    /// The variable called `name`.
    pub fn get(&self, name: &str) -> Option<&MatVariable<'a>> {
        self.0.iter().find(|variable| variable.name == name)
    }
}

/// At most `limit` bytes of a variable's elements.
fn contents(stored: &[u8], is_compressed: bool, limit: usize) -> Result<Cow<'_, [u8]>, ReadError> {
    if !is_compressed {
        return Ok(stored[..stored.len().min(limit)].into());
    }
    let mut inflated = Vec::new();
    ZlibDecoder::new(stored)
        .take(limit as u64 + 8)
        .read_to_end(&mut inflated)
        .map_err(|_| damaged())?;
    // What is compressed is a whole element, with its own tag.
    Ok(inflated.get(8..).ok_or_else(damaged)?.to_vec().into())
}

impl MatVariable<'_> {
    /// Whether it is a full array of numbers.
    pub fn is_numeric(&self) -> bool {
        (DOUBLE_CLASS..=UINT64_CLASS).contains(&(self.flags & 0xff))
    }

    fn read<T>(&self, read: impl FnOnce(Elements) -> Option<T>) -> Result<T, ReadError> {
        let contents = contents(self.stored.rest, self.is_compressed, MAX_LENGTH)?;
        let mut elements = Elements { rest: &contents, ..self.stored };
        elements.head().and_then(|_| read(elements)).ok_or_else(damaged)
    }

    /// Its numbers.
    pub fn array(&self) -> Result<Array<Cx>, ReadError> {
        let count = declared_entries(&self.shape)?;
        let entries = self.read(|mut elements| {
            let mut part = || elements.numbers().filter(|numbers| numbers.len() == count);
            let real = part()?;
            let imaginary = if self.flags & COMPLEX_FLAG == 0 { vec![0.0; count] } else { part()? };
            Some(real.into_iter().zip(imaginary).map(|(re, im)| Cx::new(re, im)).collect())
        })?;
        Ok(Array { shape: self.shape.iter().rev().copied().collect(), entries }.reversed())
    }

    /// Its text, if it is one row of characters.
    pub fn text(&self) -> Option<String> {
        let is_text = self.flags & 0xff == CHAR_CLASS && self.shape.first() == Some(&1);
        let decode = |mut elements: Elements| {
            let (kind, data) = elements.next()?;
            let encoding = match (kind, elements.is_big_endian) {
                (UTF32, _) => {
                    return data
                        .chunks(4)
                        .map(|unit| char::from_u32(elements.word(unit)?))
                        .collect();
                }
                (UINT16 | UTF16, true) => encoding_rs::UTF_16BE,
                (UINT16 | UTF16, false) => encoding_rs::UTF_16LE,
                _ => encoding_rs::UTF_8,
            };
            Some(encoding.decode_without_bom_handling(data).0.into_owned())
        };
        is_text.then(|| self.read(decode).ok()).flatten()
    }
}
