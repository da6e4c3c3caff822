//! Reading NumPy's `.npy` files.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::ReadError;
use super::array::{NumberType, declared_entries};
use crate::files::array::Array;
use crate::matrix::Cx;

/// The first bytes of every `.npy` file.
pub const MAGIC: &[u8] = b"\x93NUMPY";

/// A numeric array's header is some 128 bytes.
const MAX_HEADER: usize = 4096;

/// Reads an array of real or complex numbers.
pub fn read(bytes: &[u8]) -> Result<Array<Cx>, ReadError> {
    check_header(bytes)?;
    let mut data = bytes;
    let header = NpyHeader::from_reader(&mut data).map_err(|error| damaged(&error.to_string()))?;
    let shape: Vec<usize> = header.shape().iter().map(|length| *length as usize).collect();
    let count = declared_entries(&shape)?;
    let unsupported = || {
        let found = header.dtype().descr();
        ReadError::invalid(format!(
            "the array's dtype is {found}; allowed: integers, and single or double precision"
        ))
    };
    let DType::Plain(dtype) = header.dtype() else { return Err(unsupported()) };
    let (kind, parts) = match dtype.type_char() {
        TypeChar::Complex => ('f', 2),
        TypeChar::Float => ('f', 1),
        TypeChar::Int => ('i', 1),
        TypeChar::Uint => ('u', 1),
        _ => return Err(unsupported()),
    };
    let size = dtype.size_field() as usize / parts;
    let stored =
        data.get(..count * parts * size).ok_or_else(|| damaged("it ends before its data does"))?;
    let number_type =
        NumberType { kind, size, is_big_endian: dtype.endianness() == Endianness::Big };
    let numbers = number_type.decode(stored).ok_or_else(unsupported)?;
    let entries =
        numbers.chunks(parts).map(|z| Cx::new(z[0], z.get(1).copied().unwrap_or(0.0))).collect();
    Ok(match header.order() {
        Order::C => Array { shape, entries },
        Order::Fortran => Array { shape: shape.into_iter().rev().collect(), entries }.reversed(),
    })
}

fn damaged(cause: &str) -> ReadError {
    ReadError::Unreadable(format!(
        "the .npy file is damaged: {}; curl -d does that, and --data-binary does not",
        cause.lines().next().unwrap_or_default()
    ))
}

/// `npyz` allocates the header's declared length, parses it recursively, and multiplies its shape
/// unchecked, so all three are bounded first.
fn check_header(bytes: &[u8]) -> Result<(), ReadError> {
    let (length, rest) = match bytes.get(MAGIC.len()..) {
        Some([1, _, a, b, rest @ ..]) => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        Some([2 | 3, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return Err(damaged("its version is not 1, 2 or 3")),
    };
    let header = rest.get(..length as usize).filter(|header| header.len() <= MAX_HEADER);
    let header = String::from_utf8_lossy(
        header.ok_or_else(|| damaged("its header is too long or cut short"))?,
    );
    let shape = header.split_once('(').and_then(|(_, rest)| rest.split_once(')'));
    let Some((shape, _)) = shape.filter(|_| header.matches(['(', '[', '{']).count() == 2) else {
        return Err(ReadError::invalid("the .npy file does not hold a plain array of numbers"));
    };
    let lengths = shape.split(',').map(str::trim).filter(|length| !length.is_empty());
    let lengths: Result<Vec<usize>, _> = lengths.map(str::parse).collect();
    let lengths = lengths.map_err(|_| damaged("its shape is too large, or not whole numbers"))?;
    declared_entries(&lengths.iter().map(|length| *length.max(&1)).collect::<Vec<_>>()).map(drop)
}
