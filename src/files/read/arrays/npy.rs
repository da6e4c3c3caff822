//! NumPy's `.npy` files, and `.npz` archives of them.

use std::io;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use zip::CompressionMethod;

use super::lazy_array::{EntryType, MAX_AXES, NumberType};
use super::node::Budget;
use super::source::{Packing, Stream};
use super::{EntryPart, FROM_TORCH, InputFile, LazyArray, Node, damaged};
use crate::files::read::{ReadError, entry_count, names};

/// The first bytes of every `.npy` file.
pub const MAGIC: &[u8] = b"\x93NUMPY";

/// A numeric array's header is some 128 bytes.
const MAX_HEADER: usize = 4096;

/// Those of a header whose entries are records of two fields.
const MAX_BRACKETS: usize = 5;

const NOT_NUMBERS: &str = "not a plain array of numbers";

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
    let bytes = without_long_marks(header_bytes(&stream)?);
    let Some(header) = parse_header(&bytes)? else {
        return Ok(Node::Unreadable(NOT_NUMBERS.into()));
    };
    let shape: Vec<usize> = header.shape().iter().map(|length| *length as usize).collect();
    let (count, offset) = (entry_count(&shape), bytes.len() as u64);
    let Some(entry) = entry_type(&header.dtype()) else {
        let DType::Plain(dtype) = header.dtype() else {
            return Ok(Node::Unreadable(NOT_NUMBERS.into()));
        };
        return Ok(match (dtype.type_char(), budget) {
            (TypeChar::UnicodeStr, Some(budget)) if count == 1 => {
                let length = (dtype.size_field() as usize).saturating_mul(4);
                budget.spend_text(length)?;
                let bytes = stream.bytes(offset, length)?;
                let units = bytes.as_chunks().0.iter().map(|unit| u32::from_le_bytes(*unit));
                Node::Text(units.filter(|unit| *unit != 0).filter_map(char::from_u32).collect())
            }
            (TypeChar::UnicodeStr | TypeChar::ByteStr, Some(_)) => Node::Other,
            (TypeChar::Object, _) => Node::Unreadable(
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
    let is_by_columns = header.order() == Order::Fortran;
    Ok(Node::Numbers(LazyArray::new(
        shape,
        is_by_columns,
        entry.part == EntryPart::Both,
        move |sink| stream.verify_end(entry.read(&stream, offset, count, sink)?),
    )))
}

fn entry_type(dtype: &DType) -> Option<EntryType> {
    match dtype {
        DType::Plain(_) => number_type(dtype).map(|(number, part)| EntryType::packed(number, part)),
        DType::Record(fields) => {
            let [first, second] = fields.as_slice() else { return None };
            let (number, part) = number_type(&first.dtype)?;
            let (real, imaginary) =
                *names::pairs(&[&first.name, &second.name], &names::PARTS).first()?;
            let offsets = [real * number.size, imaginary * number.size];
            (part == EntryPart::Real && first.dtype == second.dtype)
                .then(|| EntryType::record(number, offsets, 2 * number.size))?
        }
        _ => None,
    }
}

fn number_type(dtype: &DType) -> Option<(NumberType, EntryPart)> {
    let DType::Plain(dtype) = dtype else { return None };
    let (kind, part) = match dtype.type_char() {
        TypeChar::Complex => ('f', EntryPart::Both),
        TypeChar::Float => ('f', EntryPart::Real),
        TypeChar::Int => ('i', EntryPart::Real),
        TypeChar::Uint | TypeChar::Bool => ('u', EntryPart::Real),
        _ => return None,
    };
    let size = dtype.size_field() as usize / part.width();
    Some((NumberType::new(kind, size, dtype.endianness() == Endianness::Big)?, part))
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

/// Python 2 wrote a shape as `(3L, 4L)`.
fn without_long_marks(mut header: Vec<u8>) -> Vec<u8> {
    for at in 12..header.len().saturating_sub(1) {
        if header[at] == b'L' && header[at - 1].is_ascii_digit() && b",)".contains(&header[at + 1])
        {
            header[at] = b' ';
        }
    }
    header
}

/// `npyz` parses the header recursively and multiplies its shape unchecked, so both are bounded
/// first. `None` is for a header with more in it than numbers need.
fn parse_header(bytes: &[u8]) -> io::Result<Option<NpyHeader>> {
    let text = String::from_utf8_lossy(&bytes[if bytes[MAGIC.len()] == 1 { 10 } else { 12 }..]);
    if text.matches(['(', '[', '{']).count() > MAX_BRACKETS {
        return Ok(None);
    }
    let groups = text.split('(').skip(1).filter_map(|rest| rest.split_once(')'));
    let mut shapes = groups.map(|group| group.0).filter(|group| !group.contains(['\'', '"']));
    let (Some(shape), None) = (shapes.next(), shapes.next()) else { return Ok(None) };
    let lengths = shape.split(',').map(str::trim).filter(|length| !length.is_empty());
    let lengths: Result<Vec<usize>, _> =
        lengths.map(|x| x.parse().map(|x: usize| x.max(1))).collect();
    let lengths = lengths.map_err(|_| damaged("its shape is too large, or not whole numbers"))?;
    if lengths.len() > MAX_AXES || entry_count(&lengths) > usize::MAX / 64 {
        let complaint = format!("the array is too large: it is declared as ({shape})");
        return Err(ReadError::invalid(complaint).into());
    }
    NpyHeader::from_reader(bytes).map(Some).map_err(damaged)
}
