//! A file's bytes, read at any offset, and the compressed streams inside them.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use flate2::CrcReader;
use flate2::read::{DeflateDecoder, ZlibDecoder};

use super::damaged;

trait Medium: Read + Seek + Send {}

impl<T: Read + Seek + Send> Medium for T {}

/// A file, on disk or in memory. Clones share it.
#[derive(Clone)]
pub struct InputFile {
    medium: Arc<Mutex<dyn Medium>>,
    pub length: u64,
}

impl InputFile {
    pub fn new(mut medium: impl Read + Seek + Send + 'static) -> io::Result<Self> {
        let length = medium.seek(SeekFrom::End(0))?;
        Ok(Self { medium: Arc::new(Mutex::new(medium)), length })
    }

    /// A reader of the bytes in `range`.
    pub fn window(&self, range: Range<u64>) -> Window {
        Window { source: self.clone(), position: range.start, end: range.end.min(self.length) }
    }

    /// The first `length` bytes, or all if there are fewer.
    pub fn start(&self, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.length.min(length as u64) as usize];
        self.window(0..self.length).read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

/// A position in a [`InputFile`], counted from the source's start.
pub struct Window {
    source: InputFile,
    position: u64,
    end: u64,
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.end.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if length == 0 {
            return Ok(0);
        }
        let mut medium = self.source.medium.lock().unwrap_or_else(PoisonError::into_inner);
        medium.seek(SeekFrom::Start(self.position))?;
        let length = medium.read(&mut buffer[..length])?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.end.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(self.position)
    }
}

/// How a [`Stream`] is stored.
#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Plain,
    Zlib,
    /// A member of a zip archive.
    Zip {
        is_deflated: bool,
        crc: u32,
    },
}

/// Part of a file, addressed as it is once inflated. Reading forward is cheap, and reading
/// backward starts again.
#[derive(Clone)]
pub struct Stream {
    source: InputFile,
    range: Range<u64>,
    packing: Packing,
    /// Shared by all the streams of a file, since an inflater takes some 80 kB.
    cursor: Rc<RefCell<Option<Cursor>>>,
}

struct Cursor {
    range: Range<u64>,
    position: u64,
    reader: CrcReader<Box<dyn Read>>,
}

impl Stream {
    /// All of `source`.
    pub fn whole(source: &InputFile) -> Self {
        let range = 0..source.length;
        Self { source: source.clone(), range, packing: Packing::Plain, cursor: Rc::default() }
    }

    /// Another stream of the same file.
    pub fn part(&self, start: u64, length: u64, packing: Packing) -> Self {
        Self { range: start..start.saturating_add(length), packing, ..self.clone() }
    }

    /// Fills `buffer` from `offset`.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if self.packing == Packing::Plain {
            let start = self.range.start.saturating_add(offset);
            return self.source.window(start..self.range.end).read_exact(buffer);
        }
        let mut cursor = self.cursor_at(offset)?;
        cursor.reader.read_exact(buffer)?;
        cursor.position += buffer.len() as u64;
        self.cursor.replace(Some(cursor));
        Ok(())
    }

    /// The `length` bytes at `offset`.
    pub fn bytes(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read_at(offset, &mut bytes).map(|()| bytes)
    }

    /// Checks the stream's checksum, given that only padding follows `offset`.
    pub fn verify_end(&self, offset: u64) -> io::Result<()> {
        if self.packing == Packing::Plain {
            return Ok(());
        }
        let mut reader = self.cursor_at(offset)?.reader;
        // Zlib checks its own sum on reaching the end.
        let has_ended = io::copy(&mut reader.by_ref().take(64), &mut io::sink())? < 64;
        match self.packing {
            Packing::Zip { crc, .. } if has_ended && crc != reader.crc().sum() => {
                Err(damaged("its checksum is wrong"))
            }
            _ => Ok(()),
        }
    }

    fn cursor_at(&self, offset: u64) -> io::Result<Cursor> {
        let is_behind = |cursor: &Cursor| cursor.range == self.range && cursor.position <= offset;
        let mut cursor = self.cursor.take().filter(is_behind).unwrap_or_else(|| {
            let stored = self.source.window(self.range.clone());
            let reader: Box<dyn Read> = match self.packing {
                Packing::Zlib => Box::new(ZlibDecoder::new(stored)),
                Packing::Zip { is_deflated: true, .. } => Box::new(DeflateDecoder::new(stored)),
                _ => Box::new(stored),
            };
            Cursor { range: self.range.clone(), position: 0, reader: CrcReader::new(reader) }
        });
        let gap = offset - cursor.position;
        if io::copy(&mut cursor.reader.by_ref().take(gap), &mut io::sink())? < gap {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(Cursor { position: offset, ..cursor })
    }
}
