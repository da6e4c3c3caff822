//! MATLAB's level 5 files, which `save -v6`, `save -v7` and SciPy write.
//!
//! After a 128-byte header come elements: a type, a length, and data padded to 8 bytes. A variable
//! is an element of elements: flags, dimensions, name, then its contents by columns.

pub const HEADER_LENGTH: usize = 128;

/// MATLAB loads no larger variable.
pub const MAX_VARIABLE_BYTES: u64 = (1 << 31) - 256;

/// Element types.
pub const INT8: u32 = 1;
pub const UINT16: u32 = 4;
pub const INT32: u32 = 5;
pub const UINT32: u32 = 6;
pub const SINGLE: u32 = 7;
pub const DOUBLE: u32 = 9;
pub const MATRIX: u32 = 14;
pub const COMPRESSED: u32 = 15;
pub const UTF8: u32 = 16;
pub const UTF16: u32 = 17;
pub const UTF32: u32 = 18;

/// Array classes, in the low byte of the flags.
pub const CELL_CLASS: u32 = 1;
pub const STRUCT_CLASS: u32 = 2;
pub const OBJECT_CLASS: u32 = 3;
pub const CHAR_CLASS: u32 = 4;
pub const SPARSE_CLASS: u32 = 5;
pub const DOUBLE_CLASS: u32 = 6;
pub const SINGLE_CLASS: u32 = 7;
pub const UINT64_CLASS: u32 = 15;
/// An object of a `classdef`, which has no dimensions.
pub const OPAQUE_CLASS: u32 = 17;

pub const COMPLEX_FLAG: u32 = 0x800;

/// The start of a little-endian file.
pub fn file_header() -> Vec<u8> {
    let title = format!("{:116}", "MATLAB 5.0 MAT-file, written by beamlab");
    [title.as_bytes(), &[0; 8], b"\x00\x01IM"].concat()
}

/// What comes before an element's data.
pub fn tag(kind: u32, length: usize) -> Vec<u8> {
    [kind.to_le_bytes(), (length as u32).to_le_bytes()].concat()
}

/// A whole element.
pub fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&tag(kind, data.len()), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

/// A variable's flags, dimensions and name.
pub fn matrix_head(name: &str, flags: u32, shape: &[usize]) -> Vec<u8> {
    // MATLAB has no array of fewer than two dimensions, so a list becomes a column.
    let lengths = shape.iter().copied().chain(std::iter::repeat(1)).take(shape.len().max(2));
    let dimensions: Vec<u8> = lengths.flat_map(|length| (length as u32).to_le_bytes()).collect();
    let flags = u64::from(flags).to_le_bytes();
    [element(UINT32, &flags), element(INT32, &dimensions), element(INT8, name.as_bytes())].concat()
}
