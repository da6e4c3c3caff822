//! Where a set's samples are kept. Kernels ask for 16 rows at a time, so only a small set is in memory.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::models::Model;
use super::row_cache::{RowCache, read_at};
use super::shape::SetShape;
use super::{Part, Split, Subset};
use crate::packed::{COMPLEX_BYTES, decode_complex, encode_complex};
use crate::simd::Cx32;

/// A smaller sample is as soon digested again as its digest is read.
const LEAST_DIGESTED_ENTRIES: usize = 512;

/// The kinds of digest that a set keeps at one time.
const MOST_DIGESTS: usize = 6;

/// A digest's own name, and what decides the order of a subset.
type DigestName = ([usize; 3], Part, Split, [usize; 2]);

/// A set's samples: `S x T x F x R x M` entries of `H` in `y = H W x`, the last index fastest, of mean power 1.
pub struct ChannelSet {
    pub id: String,
    pub shape: SetShape,
    storage: Storage,
    /// Where it keeps nameless files, if it may.
    folder: Option<PathBuf>,
    /// What training has made of its samples, latest first.
    digests: Mutex<Vec<(DigestName, Arc<RowCache>)>>,
}

enum Storage {
    Held(Vec<Cx32>),
    /// In a file of their bytes.
    Filed(File),
    /// Made from a model when they are first asked for, and multiplied by `scale`.
    Remade {
        model: Model,
        scale: f32,
        /// Those that have been made so far. Only a set of one instant has this.
        cache: Option<RowCache>,
    },
}

impl std::fmt::Debug for ChannelSet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} {:?}", self.id, self.shape)
    }
}

impl ChannelSet {
    fn new(id: String, shape: SetShape, storage: Storage) -> Self {
        Self { id, shape, storage, folder: None, digests: Mutex::default() }
    }

    /// The same set, which may keep nameless files in `folder` for as long as it lasts.
    pub fn caching_in(self, folder: Option<&Path>) -> Self {
        Self { folder: folder.map(Into::into), ..self }
    }

    /// The place for the digests of this `name` and `size`, if they are worth keeping. Its rows are the
    /// positions of `subset`, so that a stretch of them takes one read.
    pub(super) fn digests(
        &self,
        subset: &Subset,
        name: [usize; 3],
        size: usize,
    ) -> Option<Arc<RowCache>> {
        let name = (name, subset.part, subset.split, [subset.guard, subset.served]);
        let folder =
            self.folder.as_ref().filter(|_| self.shape.instant_size() >= LEAST_DIGESTED_ENTRIES)?;
        let mut digests = self.digests.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, cache)) = digests.iter().find(|(known, _)| *known == name) {
            return Some(cache.clone());
        }
        let cache = Arc::new(RowCache::new(folder, subset.count() as usize, size)?);
        digests.truncate(MOST_DIGESTS - 1);
        digests.insert(0, (name, cache.clone()));
        Some(cache)
    }

    /// A set whose entries are in memory.
    pub fn held(id: String, shape: SetShape, entries: Vec<Cx32>) -> Self {
        Self::new(id, shape, Storage::Held(entries))
    }

    /// The set whose entries' bytes fill `file`.
    pub fn of_file(id: String, shape: SetShape, file: File) -> io::Result<Self> {
        let filed = Self::new(id, shape, Storage::Filed(file));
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
        let cache = folder
            .filter(|_| shape.instants == 1)
            .and_then(|folder| RowCache::new(folder, shape.samples, shape.sample_size()));
        Self::new(id, shape, Storage::Remade { model, scale, cache }).caching_in(folder)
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
    folder: PathBuf,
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
        Ok(Self { shape, entries, file, folder: folder.into() })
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
        let storage = self.file.map_or(Storage::Held(self.entries), Storage::Filed);
        ChannelSet::new(id, self.shape, storage).caching_in(Some(&self.folder))
    }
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
            ChannelSet::new(id(), shape, Storage::Filed(file)),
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
