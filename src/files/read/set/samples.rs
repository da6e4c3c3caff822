//! A set's samples on disk, between their first reading and their last.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::Workspace;
use super::gather::Batches;
use super::reading::Reading;
use crate::channel::SetShape;
use crate::files::read::ReadError;
use crate::packed::{COMPLEX_BYTES, decode_complex, encode_complex};
use crate::simd::Cx32;

/// About the most that is read at a time.
const PIECE_BYTES: usize = 1 << 20;

/// The samples that `take` keeps, as the file has them.
pub struct Samples<'a> {
    pub shape: SetShape,
    /// Whether each frequency has a NaN in every sample.
    pub never_measured: Vec<bool>,
    file: File,
    workspace: Workspace<'a>,
}

impl<'a> Samples<'a> {
    /// Collects them from `batches`. It refuses what is not finite, other than NaN if that `may_be_nan`.
    pub fn collect(
        batches: Batches,
        reading: &Reading,
        may_be_nan: bool,
        workspace: Workspace<'a>,
    ) -> io::Result<Self> {
        let Reading { layout, selection, .. } = reading;
        let (shape, file, taken) = (selection.shape(), workspace.scratch()?, selection.entries());
        let mut are_all_blocked = true;
        let mut never_measured = vec![may_be_nan; shape.frequencies];
        let (mut output, mut sample) = (BufWriter::with_capacity(PIECE_BYTES, &file), Vec::new());
        let (mut rows, mut wanted, length) =
            (0.., selection.samples().peekable(), 2 * layout.shape.sample_size());
        batches.assemble(|batch| {
            for (numbers, row) in batch
                .chunks_exact(length)
                .zip(&mut rows)
                .filter(|(_, row)| wanted.next_if_eq(row).is_some())
            {
                let entry = |at: usize| Cx32::new(numbers[2 * at], numbers[2 * at + 1]);
                sample.clear();
                match &taken {
                    Some(entries) => sample.extend(entries.iter().map(|at| entry(*at as usize))),
                    None => sample.extend((0..length / 2).map(entry)),
                }
                let is_refused =
                    |number: f32| number.is_infinite() || number.is_nan() && !may_be_nan;
                if let Some(at) =
                    sample.iter().position(|entry| is_refused(entry.re) || is_refused(entry.im))
                {
                    let at = 2 * taken.as_ref().map_or(at, |entries| entries[at] as usize)
                        + usize::from(!is_refused(sample[at].re));
                    let advice = if numbers[at].is_nan() {
                        ". To drop unused carriers and missed samples, give drop_nan=true"
                    } else {
                        ""
                    };
                    return Err(ReadError::invalid(
                        layout.not_finite(row * length + at, numbers[at]) + advice,
                    )
                    .into());
                }
                // A blocked sample is zero even on the carriers that are never measured.
                let is_blocked = sample.iter().all(|entry| *entry == Cx32::ZERO);
                are_all_blocked &= is_blocked;
                for (is_missing, entries) in never_measured
                    .iter_mut()
                    .zip(sample.chunks_exact(sample.len() / shape.frequencies))
                {
                    *is_missing =
                        *is_missing && (is_blocked || entries.iter().any(|entry| entry.is_nan()));
                }
                output.write_all(&encode_complex(&sample))?;
            }
            Ok(())
        })?;
        never_measured.iter_mut().for_each(|is_missing| *is_missing &= !are_all_blocked);
        output.flush()?;
        drop(output);
        Ok(Self { shape, never_measured, file, workspace })
    }

    /// Gives `visit` each sample, with only the frequencies that are `kept`. What it puts in its
    /// second argument replaces the file's contents, and is never more than the sample.
    pub fn pass(
        &mut self,
        kept: &[bool],
        mut visit: impl FnMut(&[Cx32], &mut Vec<u8>),
    ) -> io::Result<()> {
        let (sample_bytes, mut written) = (self.shape.sample_size() * COMPLEX_BYTES, 0);
        let (step, mut bytes, mut sample, mut output) =
            (PIECE_BYTES.div_ceil(sample_bytes), Vec::new(), Vec::new(), Vec::new());
        for first in (0..self.shape.samples).step_by(step) {
            self.workspace.check_wanted()?;
            bytes.resize(step.min(self.shape.samples - first) * sample_bytes, 0);
            self.file.seek(SeekFrom::Start(first as u64 * sample_bytes as u64))?;
            self.file.read_exact(&mut bytes)?;
            output.clear();
            for whole in bytes.chunks_exact(sample_bytes) {
                sample.clear();
                for (frequency, _) in whole
                    .chunks_exact(sample_bytes / kept.len())
                    .zip(kept)
                    .filter(|(_, is_kept)| **is_kept)
                {
                    sample.extend(decode_complex(frequency));
                }
                visit(&sample, &mut output);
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
