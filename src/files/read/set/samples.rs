//! A set's samples on disk, between their first reading and their last.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::reading::Reading;
use super::{Workspace, gather};
use crate::channel::{SetShape, entries};
use crate::files::read::ReadError;
use crate::files::read::arrays::LazyArray;
use crate::packed::{COMPLEX_BYTES, append_complex, encode_complex};
use crate::simd::Cx32;

/// About the most that is read at a time.
const PIECE_BYTES: usize = 1 << 20;

/// The samples of one drop.
pub type Users<'a> = std::slice::ChunksExact<'a, Cx32>;

/// The samples that `take` keeps, as the file has them.
pub struct Samples<'a> {
    pub shape: SetShape,
    /// Whether each frequency is free of NaN in some sample.
    pub is_measured: Vec<bool>,
    file: File,
    workspace: Workspace<'a>,
}

impl<'a> Samples<'a> {
    /// Collects them from `stored`. It refuses what is not finite, other than NaN if that `may_be_nan`.
    pub fn collect(
        (stored, reading): (LazyArray, &Reading),
        may_be_nan: bool,
        workspace: Workspace<'a>,
        batch_bytes: usize,
    ) -> io::Result<Self> {
        let Reading { layout, selection, .. } = reading;
        let (shape, file, taken) = (selection.shape, workspace.scratch()?, selection.entries());
        let (mut are_all_blocked, mut is_measured) = (true, vec![!may_be_nan; shape.frequencies]);
        let (mut output, mut sample) = (BufWriter::with_capacity(PIECE_BYTES, &file), Vec::new());
        let (mut rows, mut wanted, length) =
            (0.., selection.samples().peekable(), 2 * layout.shape.sample_size());
        gather::in_batches((&stored, layout), workspace, batch_bytes, |batch| {
            for (numbers, row) in batch
                .chunks_exact(length)
                .zip(&mut rows)
                .filter(|(_, row)| wanted.next_if_eq(row).is_some())
            {
                entries::pair_up(numbers, &mut sample);
                if let Some(places) = &taken {
                    sample = Vec::from_iter(places.iter().map(|at| sample[*at]));
                }
                let is_refused =
                    |number: f32| number.is_infinite() || number.is_nan() && !may_be_nan;
                if !entries::are_finite(&sample)
                    && let Some(at) =
                        sample.iter().position(|entry| is_refused(entry.re) || is_refused(entry.im))
                {
                    let at = 2 * taken.as_ref().map_or(at, |places| places[at])
                        + usize::from(!is_refused(sample[at].re));
                    let cure = ". To drop unused carriers and missed samples, give drop_nan=true";
                    let fault = layout.not_finite(row * length + at, numbers[at]);
                    let complaint = fault + if numbers[at].is_nan() { cure } else { "" };
                    return Err(ReadError::invalid(complaint).into());
                }
                // A blocked sample is zero even on the carriers that are never measured.
                let is_blocked = sample.iter().all(|entry| *entry == Cx32::ZERO);
                are_all_blocked &= is_blocked;
                let size = shape.receive_antennas * shape.antennas;
                for (frequency, is_measured) in is_measured.iter_mut().enumerate() {
                    let mut entries = sample
                        .chunks_exact(size)
                        .skip(frequency)
                        .step_by(shape.frequencies)
                        .flatten();
                    *is_measured = *is_measured || !is_blocked && !entries.any(|x| x.is_nan());
                }
                output.write_all(&encode_complex(&sample))?;
            }
            Ok(())
        })?;
        is_measured.iter_mut().for_each(|is_measured| *is_measured |= are_all_blocked);
        output.flush()?;
        drop(output);
        Ok(Self { shape, is_measured, file, workspace })
    }

    /// Gives `visit` each drop, on the frequencies that were measured. What it puts in its second
    /// argument replaces the file's contents, and is never more than the drop.
    pub fn pass(&mut self, mut visit: impl FnMut(Users, &mut Vec<u8>)) -> io::Result<()> {
        let (SetShape { users, instants, frequencies, .. }, length) =
            (self.shape, self.shape.bytes());
        let drop_bytes = users * self.shape.sample_size() * COMPLEX_BYTES;
        let step = PIECE_BYTES.next_multiple_of(drop_bytes);
        let (mut written, mut bytes, mut drop, mut output) = (0, vec![], vec![], vec![]);
        for start in (0..length).step_by(step) {
            self.workspace.check_wanted()?;
            bytes.resize((length - start).min(step as u64) as usize, 0);
            self.file.seek(SeekFrom::Start(start))?;
            self.file.read_exact(&mut bytes)?;
            output.clear();
            for whole in bytes.chunks_exact(drop_bytes) {
                drop.clear();
                let pieces = whole.chunks_exact(drop_bytes / (users * instants * frequencies));
                for (piece, _) in pieces.zip(self.is_measured.iter().cycle()).filter(|x| *x.1) {
                    append_complex(piece, &mut drop);
                }
                visit(drop.chunks_exact(drop.len() / users), &mut output);
            }
            self.file.seek(SeekFrom::Start(written))?;
            self.file.write_all(&output)?;
            written += output.len() as u64;
        }
        Ok(())
    }

    /// The file at its start, once a pass has filled it with a set of this `shape`.
    pub fn into_file(mut self, shape: SetShape) -> io::Result<File> {
        self.file.set_len(shape.bytes())?;
        self.file.rewind().map(|()| self.file)
    }
}
