//! What has been worked out for some rows of a set, in a sparse file that has no name.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::packed::{COMPLEX_BYTES, append_complex, encode_complex};
use crate::simd::Cx32;

/// More is worked out again at each visit, rather than fill the disk.
const MOST_BYTES: usize = 2 << 30;

pub(super) struct RowCache {
    pub file: File,
    row_bytes: usize,
    /// A bit for each row.
    present: Vec<AtomicU64>,
}

impl RowCache {
    /// One in `folder` for so many `rows` of `size` entries, unless it is too large or cannot be made.
    pub fn new(folder: &Path, rows: usize, size: usize) -> Option<Self> {
        let row_bytes =
            Some(size * COMPLEX_BYTES).filter(|bytes| bytes.saturating_mul(rows) <= MOST_BYTES)?;
        let present = (0..rows.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        Some(Self { file: tempfile::tempfile_in(folder).ok()?, row_bytes, present })
    }

    pub fn has(&self, row: usize) -> bool {
        self.present[row / 64].load(Ordering::Acquire) >> (row % 64) & 1 == 1
    }

    /// Keeps a row, unless the disk is full: it can always be worked out again.
    pub fn keep(&self, row: usize, entries: &[Cx32]) {
        if write_at(&self.file, (row * self.row_bytes) as u64, &encode_complex(entries)).is_ok() {
            self.present[row / 64].fetch_or(1 << (row % 64), Ordering::Release);
        }
    }

    /// Sets `entries` to those of `rows`, if it has them all.
    pub fn fetch(&self, rows: &[usize], entries: &mut Vec<Cx32>) -> Option<()> {
        rows.iter().all(|row| self.has(*row)).then_some(())?;
        entries.clear();
        for run in rows.chunk_by(|row, next| row + 1 == *next) {
            let mut bytes = vec![0; run.len() * self.row_bytes];
            read_at(&self.file, (run[0] * self.row_bytes) as u64, &mut bytes).ok()?;
            append_complex(&bytes, entries);
        }
        Some(())
    }
}

#[cfg(unix)]
pub(super) fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
pub(super) fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    let count = std::os::windows::fs::FileExt::seek_read(file, bytes, offset)?;
    if count == bytes.len() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

#[cfg(windows)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let count = std::os::windows::fs::FileExt::seek_write(file, bytes, offset)?;
    if count == bytes.len() { Ok(()) } else { Err(io::ErrorKind::WriteZero.into()) }
}
