//! MATLAB's level 5 files, which `save -v6`, `save -v7` and SciPy write.
//!
//! After a 128-byte header come elements: a type, a length, and data padded to 8 bytes. A variable
//! is an element of elements: flags, dimensions, name, then its contents by columns.

mod read;
mod write;

pub use read::{MatFile, is_hdf5, is_level_5};
pub use write::write;

const HEADER_LENGTH: usize = 128;

/// Element types.
const INT8: u32 = 1;
const UINT16: u32 = 4;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;
const UTF16: u32 = 17;
const UTF32: u32 = 18;

/// Array classes, in the low byte of the flags.
const CELL_CLASS: u32 = 1;
const CHAR_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;
const UINT64_CLASS: u32 = 15;

const COMPLEX_FLAG: u32 = 0x800;
