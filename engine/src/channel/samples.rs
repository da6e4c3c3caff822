//! Where a set's samples are kept. Kernels ask for 16 rows at a time, so only a small set is in memory.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use super::models::Model;
use super::shape::SetShape;
use crate::packed::{COMPLEX_BYTES, decode_complex, encode_complex};
use crate::simd::Cx32;

/// A model's larger set is made again at each visit, rather than fill the disk.
const MOST_CACHED_BYTES: u64 = 2 << 30;

/// A set's samples: `S x T x F x R x M` entries of `H` in `y = H W x`, the last index fastest, of mean power 1.
pub struct ChannelSet {
    pub id: String,
    pub shape: SetShape,
    storage: Storage,
}

enum Storage {
    Held(Vec<Cx32>),
    /// In a file of their bytes.
    Filed(File),
    /// Made from a model when they are first asked for, and multiplied by `scale`.
    Remade {
        model: Model,
        scale: f32,
        cache: Option<Cache>,
    },
}

/// The samples that have been made so far, in a sparse file. Only a set of one instant has this.
struct Cache {
    file: File,
    /// A bit for each row.
    present: Vec<AtomicU64>,
}

impl Cache {
    fn has(&self, row: usize) -> bool {
        self.present[row / 64].load(Ordering::Acquire) >> (row % 64) & 1 == 1
    }

    /// Keeps a sample, unless the disk is full: it can always be made again.
    fn keep(&self, row: usize, sample: &[Cx32]) {
        let bytes = encode_complex(sample);
        if write_at(&self.file, row as u64 * bytes.len() as u64, &bytes).is_ok() {
            self.present[row / 64].fetch_or(1 << (row % 64), Ordering::Release);
        }
    }
}

impl std::fmt::Debug for ChannelSet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} {:?}", self.id, self.shape)
    }
}

impl ChannelSet {
    /// A set whose entries are in memory.
    pub fn held(id: String, shape: SetShape, entries: Vec<Cx32>) -> Self {
        Self { id, shape, storage: Storage::Held(entries) }
    }

    /// The set whose entries' bytes fill `file`.
    pub fn of_file(id: String, shape: SetShape, file: File) -> io::Result<Self> {
        let filed = Self { id, shape, storage: Storage::Filed(file) };
        if !shape.is_held() {
            return Ok(filed);
        }
        let mut entries = Vec::with_capacity(shape.samples * shape.sample_size());
        for start in (0..shape.bytes()).step_by(1 << 20) {
            entries
                .extend(decode_complex(&filed.bytes(start..shape.bytes().min(start + (1 << 20)))?));
        }
        Ok(Self::held(filed.id, shape, entries))
    }

    /// The samples of `model` times `scale`. Given a `folder`, those that are made are kept in a
    /// nameless file there for as long as the set lasts.
    pub fn remade(id: String, model: Model, scale: f32, folder: Option<&Path>) -> Self {
        let shape = model.shape();
        let file = folder
            .filter(|_| shape.instants == 1 && shape.bytes() <= MOST_CACHED_BYTES)
            .and_then(|folder| tempfile::tempfile_in(folder).ok());
        let cache = file.map(|file| Cache {
            file,
            present: (0..shape.samples.div_ceil(64)).map(|_| AtomicU64::new(0)).collect(),
        });
        Self { id, shape, storage: Storage::Remade { model, scale, cache } }
    }

    /// All its entries, if they are in memory.
    pub fn entries(&self) -> Option<&[Cx32]> {
        if let Storage::Held(entries) = &self.storage { Some(entries) } else { None }
    }

    /// Its model and scale, if any process can make it again from those.
    pub fn recipe(&self) -> Option<(&Model, f32)> {
        if let Storage::Remade { model, scale, .. } = &self.storage {
            Some((model, *scale))
        } else {
            None
        }
    }

    /// Sets `entries` to the whole samples at `rows`, one after another.
    pub fn read(&self, rows: &[usize], entries: &mut Vec<Cx32>) -> io::Result<()> {
        self.read_at(rows, &self.shape.times_ms(), entries)
    }

    /// The same for their instants at `times_ms`.
    pub fn read_at(
        &self,
        rows: &[usize],
        times_ms: &[f64],
        entries: &mut Vec<Cx32>,
    ) -> io::Result<()> {
        let (file, made) = match &self.storage {
            Storage::Held(_) => (None, Vec::new()),
            Storage::Filed(file) => (Some(file), Vec::new()),
            Storage::Remade { cache, .. } => {
                let is_missing = |row: &usize| cache.as_ref().is_none_or(|cache| !cache.has(*row));
                (
                    cache.as_ref().map(|cache| &cache.file),
                    rows.iter().copied().filter(is_missing).collect(),
                )
            }
        };
        let (size, fresh) = (self.shape.instant_size(), self.make(&made, times_ms));
        if made.len() == rows.len() {
            *entries = fresh;
            return Ok(());
        }
        let (mut fresh, mut bytes) =
            (made.iter().zip(fresh.chunks_exact(size)).peekable(), Vec::new());
        entries.clear();
        for (row, time_ms) in
            rows.iter().flat_map(|row| times_ms.iter().map(move |time| (row, *time)))
        {
            let start = row * self.shape.sample_size() + self.shape.offset_of(time_ms);
            match (fresh.next_if(|(made, _)| *made == row), file) {
                (Some((_, instant)), _) => entries.extend_from_slice(instant),
                (None, Some(file)) => {
                    bytes.resize(size * COMPLEX_BYTES, 0);
                    read_at(file, start as u64 * COMPLEX_BYTES as u64, &mut bytes)?;
                    entries.extend(decode_complex(&bytes));
                }
                (None, None) => {
                    entries.extend_from_slice(&self.entries().unwrap_or_default()[start..][..size])
                }
            }
        }
        Ok(())
    }

    fn make(&self, rows: &[usize], times_ms: &[f64]) -> Vec<Cx32> {
        let (Storage::Remade { model, scale, cache }, false) = (&self.storage, rows.is_empty())
        else {
            return Vec::new();
        };
        let entries = model.generate_scaled(rows, times_ms, *scale);
        if let Some(cache) = cache {
            rows.iter()
                .zip(entries.chunks_exact(self.shape.sample_size()))
                .for_each(|(row, sample)| cache.keep(*row, sample));
        }
        entries
    }

    /// A stretch of its entries' bytes.
    pub fn bytes(&self, span: Range<u64>) -> io::Result<Vec<u8>> {
        let (length, sample_bytes) =
            ((span.end - span.start) as usize, (self.shape.sample_size() * COMPLEX_BYTES) as u64);
        if let Storage::Filed(file) = &self.storage {
            let mut bytes = vec![0; length];
            return read_at(file, span.start, &mut bytes).map(|()| bytes);
        }
        let rows = (span.start / sample_bytes) as usize..span.end.div_ceil(sample_bytes) as usize;
        let mut entries = Vec::new();
        self.read(&Vec::from_iter(rows), &mut entries)?;
        Ok(encode_complex(&entries)[(span.start % sample_bytes) as usize..][..length].to_vec())
    }
}

/// Collects a set's bytes as they arrive: in memory, or for a large set in a nameless file.
pub struct SetWriter {
    shape: SetShape,
    entries: Vec<Cx32>,
    file: Option<File>,
}

impl SetWriter {
    /// For a set of this `shape`. Any file goes in `folder`.
    pub fn new(shape: SetShape, folder: &Path) -> io::Result<Self> {
        let file = (!shape.is_held()).then(|| tempfile::tempfile_in(folder)).transpose()?;
        let entries = Vec::with_capacity(if file.is_some() {
            0
        } else {
            shape.samples * shape.sample_size()
        });
        Ok(Self { shape, entries, file })
    }

    /// Takes the next whole entries.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.file {
            Some(file) => file.write_all(bytes)?,
            None => self.entries.extend(decode_complex(bytes)),
        }
        Ok(())
    }

    /// The set, once all of it is written.
    pub fn finish(self, id: String) -> ChannelSet {
        ChannelSet {
            id,
            shape: self.shape,
            storage: self.file.map_or(Storage::Held(self.entries), Storage::Filed),
        }
    }
}

#[cfg(unix)]
fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    let count = std::os::windows::fs::FileExt::seek_read(file, bytes, offset)?;
    if count == bytes.len() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

#[cfg(windows)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let count = std::os::windows::fs::FileExt::seek_write(file, bytes, offset)?;
    if count == bytes.len() { Ok(()) } else { Err(io::ErrorKind::WriteZero.into()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_storage_gives_the_same_samples_in_any_order() {
        let model = serde_json::json!({
            "model": "cdl-d", "panel": [2, 1], "receive_antennas": 3, "azimuth_range_deg": 120, "frequencies": 2,
            "bandwidth_mhz": 10, "delay_spread_ns": 300, "samples": 70, "seed": 1,
        });
        let model: Model = serde_json::from_value(model).unwrap();
        let (shape, id) = (model.shape(), String::new);
        let entries: Vec<Cx32> =
            model.generate(&Vec::from_iter(0..70)).iter().map(|entry| entry * 0.5).collect();
        let (bytes, mut file) = (encode_complex(&entries), tempfile::tempfile().unwrap());
        file.write_all(&bytes).unwrap();
        for set in [
            ChannelSet::of_file(id(), shape, file.try_clone().unwrap()).unwrap(),
            ChannelSet { id: id(), shape, storage: Storage::Filed(file) },
            ChannelSet::remade(id(), model.clone(), 0.5, None),
            ChannelSet::remade(id(), model, 0.5, Some(&std::env::temp_dir())),
        ] {
            for rows in [[69, 3, 17, 3], [3, 64, 69, 0]] {
                let mut found = Vec::new();
                set.read(&rows, &mut found).unwrap();
                assert_eq!(found, rows.map(|row| &entries[row * 24..][..24]).concat());
            }
            assert_eq!(set.bytes(40..4000).unwrap(), bytes[40..4000]);
        }
    }
}
