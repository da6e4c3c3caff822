//! A reader over bytes that come a stretch at a time.

use std::io::{self, Cursor, Read};

/// Reads what a function gives, until that is empty. The function is told how much it has given.
pub struct Stretches<F> {
    fetch: F,
    offset: u64,
    stretch: Cursor<Vec<u8>>,
}

impl<F: FnMut(u64) -> io::Result<Vec<u8>>> Stretches<F> {
    pub fn new(fetch: F) -> Self {
        Self { fetch, offset: 0, stretch: Cursor::default() }
    }
}

impl<F: FnMut(u64) -> io::Result<Vec<u8>>> Read for Stretches<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.stretch.position() == self.stretch.get_ref().len() as u64 {
            self.stretch = Cursor::new((self.fetch)(self.offset)?);
            self.offset += self.stretch.get_ref().len() as u64;
        }
        self.stretch.read(buffer)
    }
}
