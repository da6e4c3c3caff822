//! MATLAB's level 5 files, which `save -v6`, `save -v7` and SciPy write.
//!
//! After a 128-byte header come elements: a type, a length, and data padded to 8 bytes. A variable
//! is an element of elements: flags, dimensions, name, then its contents by columns.

pub const HEADER_LENGTH: usize = 128;

/// Element types.
pub const INT8: u32 = 1;
pub const UINT16: u32 = 4;
pub const INT32: u32 = 5;
pub const UINT32: u32 = 6;
pub const DOUBLE: u32 = 9;
pub const MATRIX: u32 = 14;
pub const COMPRESSED: u32 = 15;
pub const UTF8: u32 = 16;
pub const UTF16: u32 = 17;
pub const UTF32: u32 = 18;

/// Array classes, in the low byte of the flags.
pub const CELL_CLASS: u32 = 1;
pub const CHAR_CLASS: u32 = 4;
pub const DOUBLE_CLASS: u32 = 6;
pub const UINT64_CLASS: u32 = 15;

pub const COMPLEX_FLAG: u32 = 0x800;
