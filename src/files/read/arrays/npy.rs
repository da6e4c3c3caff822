//! NumPy's `.npy` files, and `.npz` archives of them.

use std::io;

use serde::Deserialize;
use serde_json::Value;
use zip::CompressionMethod;

use super::lazy_array::{EntryType, MAX_AXES, NumberType};
use super::node::Budget;
use super::source::{Packing, Stream};
use super::{EntryPart, FROM_TORCH, InputFile, LazyArray, Node, damaged};
use crate::files::read::{ReadError, describe, entry_count, names};
use crate::spec::json;

/// The first bytes of every `.npy` file.
pub const MAGIC: &[u8] = b"\x93NUMPY";

/// A numeric array's header is some 128 bytes.
const MAX_HEADER: usize = 4096;

const NOT_NUMBERS: &str = "not a plain array of numbers";

#[derive(Deserialize)]
struct Header {
    /// A type such as `<c8`, or a list of fields, each with a name and a type.
    descr: Value,
    fortran_order: bool,
    shape: Vec<usize>,
}

/// The array of a `.npy` file.
pub fn read(source: &InputFile) -> io::Result<Node> {
    member(Stream::whole(source), None)
}

/// The arrays of a `.npz` file.
pub fn read_archive(source: &InputFile, budget: &mut Budget) -> io::Result<Node> {
    let whole = Stream::whole(source);
    let directory = io::BufReader::new(source.window(0..source.length));
    let mut archive = zip::ZipArchive::new(directory).map_err(damaged)?;
    budget.spend(archive.len(), 0)?;
    let mut fields = Vec::new();
    for at in 0..archive.len() {
        let file = archive.by_index_raw(at).map_err(damaged)?;
        let path = file.name().map_err(damaged)?;
        let Some(name) = path.strip_suffix(".npy").filter(|name| !name.starts_with("__MACOSX"))
        else {
            continue;
        };
        let is_deflated = file.compression() == CompressionMethod::DEFLATE;
        let is_known = is_deflated || file.compression() == CompressionMethod::STORE;
        let node = match file.data_start().filter(|_| is_known && !file.encrypted()) {
            Some(start) => {
                let packing = Packing::Zip { is_deflated, crc: file.crc32() };
                let stream = whole.part(start, file.compressed_size(), packing);
                member(stream, Some(budget)).unwrap_or_else(Node::failed)
            }
            None => {
                Node::Unreadable("encrypted, or packed in a way that NumPy does not use".into())
            }
        };
        fields.push((name.replace('/', "."), node));
    }
    if fields.is_empty() {
        let advice = "this is a zip archive without .npy files, such as .xlsx or PyTorch's; \
            save the sheet as CSV, or";
        return Err(ReadError::Unreadable(format!("{advice} {FROM_TORCH}")).into());
    }
    Ok(Node::Record(fields))
}

/// Text is read only where there is a `budget` for it.
fn member(stream: Stream, budget: Option<&mut Budget>) -> io::Result<Node> {
    let bytes = header_bytes(&stream)?;
    let Header { descr, fortran_order, shape } = parse_header(&bytes)?;
    let (count, offset) = (entry_count(&shape), bytes.len() as u64);
    let Some(entry) = entry_type(&descr) else {
        let Some(dtype) = descr.as_str() else { return Ok(Node::Unreadable(NOT_NUMBERS.into())) };
        let (kind, size) = kind_and_size(dtype).unwrap_or_default();
        return Ok(match (kind, budget) {
            ('U', Some(budget)) if count == 1 => {
                let length = size.saturating_mul(4);
                budget.spend_text(length)?;
                let bytes = stream.bytes(offset, length)?;
                let units = bytes.as_chunks().0.iter().map(|unit| u32::from_le_bytes(*unit));
                Node::Text(units.filter(|unit| *unit != 0).filter_map(char::from_u32).collect())
            }
            ('U' | 'S', Some(_)) => Node::Other,
            ('O', _) => Node::Unreadable(
                "pickled Python objects (dtype object); save one array, as numpy.stack gives"
                    .into(),
            ),
            _ => Node::Unreadable(format!(
                "of the dtype {dtype}; allowed: integers, and half, single or double precision"
            )),
        });
    };
    let mut after = [0; 8];
    let end = offset.saturating_add(count as u64 * entry.size as u64);
    if budget.is_none() && stream.read_at(end, &mut after).is_ok() && after != [0; 8] {
        let complaint = "more follows the file's first array, as when several arrays are appended; \
            call numpy.load on the open file once for each, and save their numpy.concatenate";
        return Err(ReadError::invalid(complaint).into());
    }

    Ok(Node::Numbers(LazyArray::new(
        shape,
        fortran_order,
        entry.part == EntryPart::Both,
        move |sink| stream.verify_end(entry.read(&stream, offset, count, sink)?),
    )))
}

fn entry_type(descr: &Value) -> Option<EntryType> {
    if let Some(dtype) = descr.as_str() {
        return number_type(dtype).map(|(number, part)| EntryType::packed(number, part));
    }
    let [[first, dtype], [second, other]] = <[[&str; 2]; 2]>::deserialize(descr).ok()?;
    let (number, part) = number_type(dtype)?;
    let (real, imaginary) = *names::pairs(&[first, second], &names::PARTS).first()?;
    let offsets = [real * number.size, imaginary * number.size];
    (part == EntryPart::Real && dtype == other)
        .then(|| EntryType::record(number, offsets, 2 * number.size))?
}

/// The letter and the number of a type such as `<c8`.
fn kind_and_size(dtype: &str) -> Option<(char, usize)> {
    let mut letters = dtype.strip_prefix(['<', '>', '|'])?.chars();
    Some((letters.next()?, letters.as_str().parse().unwrap_or(0)))
}

fn number_type(dtype: &str) -> Option<(NumberType, EntryPart)> {
    let (kind, size) = kind_and_size(dtype)?;
    let (kind, part) = match kind {
        'c' => ('f', EntryPart::Both),
        'b' => ('u', EntryPart::Real),
        other => (other, EntryPart::Real),
    };
    Some((NumberType::new(kind, size / part.width(), dtype.starts_with('>'))?, part))
}

/// All that comes before the data.
fn header_bytes(stream: &Stream) -> io::Result<Vec<u8>> {
    let start = stream.bytes(0, 12)?;
    let length = match start[MAGIC.len()..] {
        [1, _, a, b, ..] => 10 + usize::from(u16::from_le_bytes([a, b])),
        [2 | 3, _, a, b, c, d] => (u32::from_le_bytes([a, b, c, d]) as usize).saturating_add(12),
        _ => return Err(damaged("its version of .npy is not 1, 2 or 3")),
    };
    if !(start.len()..=MAX_HEADER).contains(&length) {
        return Err(damaged("its .npy header is too long or too short"));
    }
    Ok([start, stream.bytes(12, length - 12)?].concat())
}

/// A header is a Python dictionary, which differs from JSON only in its marks. Python 2 wrote a shape as `(3L, 4L)`.
fn parse_header(bytes: &[u8]) -> io::Result<Header> {
    let text = String::from_utf8_lossy(&bytes[if bytes[MAGIC.len()] == 1 { 10 } else { 12 }..]);
    let marks = [
        ("'", "\""),
        ("(", "["),
        (")", "]"),
        ("L,", ","),
        ("L]", "]"),
        ("True", "true"),
        ("False", "false"),
    ];
    let text = marks.iter().fold(text.into_owned(), |text, (own, json)| text.replace(own, json));
    let header =
        json::parse(&text, MAX_AXES).ok().and_then(|value| Header::deserialize(value).ok());
    let header = header.ok_or_else(|| {
        damaged("its header has no type, or its shape is too large, or not whole numbers")
    })?;
    let lengths = Vec::from_iter(header.shape.iter().map(|length| *length.max(&1)));
    if lengths.len() > MAX_AXES || entry_count(&lengths) > usize::MAX / 64 {
        let complaint =
            format!("the array is too large: it is declared as {}", describe(&header.shape));
        return Err(ReadError::invalid(complaint).into());
    }
    Ok(header)
}
