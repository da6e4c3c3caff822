//! Puts an array's numbers in the order of a set, without holding them all.
//!
//! The file is read once, in whatever order it is stored. Each run of numbers goes to the batch of
//! samples that it belongs to, and waits on disk. Then the batches are put together one at a time.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::Workspace;
use super::layout::{Layout, Step};
use crate::files::read::arrays::{EntryPart, LazyArray, MAX_AXES, Run};

/// A run waits as its position, its length and its part, followed by its numbers as singles.
const HEAD_BYTES: usize = 12;

const PARTS: [EntryPart; 3] = [EntryPart::Real, EntryPart::Imaginary, EntryPart::Both];

#[derive(Clone, Default)]
struct Batch {
    /// The offset and length of each piece on disk.
    spilled: Vec<(u64, usize)>,
    pending: Vec<u8>,
}

/// All of an array's numbers, sorted by batch.
pub struct Batches<'a> {
    layout: &'a Layout,
    workspace: Workspace<'a>,
    /// The real numbers in a whole batch, which has whole samples.
    batch_length: usize,
    batches: Vec<Batch>,
    /// A batch keeps this much in memory, so that all of them keep no more than one whole.
    pending_bytes: usize,
    spill: File,
    spill_length: u64,
}

/// Reads `stored`, which `layout` describes.
pub fn sort<'a>(
    stored: &LazyArray,
    layout: &'a Layout,
    workspace: Workspace<'a>,
    batch_bytes: usize,
) -> io::Result<Batches<'a>> {
    let sample_length = 2 * layout.shape.sample_size();
    let samples = (batch_bytes / size_of::<f32>() / sample_length).max(1);
    let count = layout.shape.samples.div_ceil(samples);
    let mut batches = Batches {
        layout,
        workspace,
        batch_length: samples * sample_length,
        batches: vec![Batch::default(); count],
        pending_bytes: (batch_bytes / count).min(1 << 20),
        spill: workspace.scratch()?,
        spill_length: 0,
    };
    stored.read(&mut |run| batches.add(run))?;
    Ok(batches)
}

/// Where the entry at `position` in storage goes, counted in real numbers.
fn destination(steps: &[Step], mut position: usize) -> usize {
    steps.iter().fold(0, |destination, step| {
        let index = position % step.length;
        position /= step.length;
        destination + index * step.stride
    })
}

impl Batches<'_> {
    /// The batch of the entry at `position`, and how many entries from there on share it.
    fn batch_at(&self, position: usize) -> (usize, usize) {
        let steps = &self.layout.steps;
        let destination = destination(steps, position);
        let room = self.batch_length - destination % self.batch_length;
        // Until the fastest axis of samples starts again, the sample only rises.
        let axis = steps.iter().position(|step| step.is_sample).unwrap_or(0);
        let block: usize = steps[..axis].iter().map(|step| step.length).product();
        let Step { length, stride, .. } = steps[axis];
        let blocks = room.div_ceil(stride).min(length - position / block % length);
        (destination / self.batch_length, blocks * block - position % block)
    }

    fn add(&mut self, Run { mut start, part, mut numbers }: Run) -> io::Result<()> {
        self.workspace.check_wanted()?;
        while !numbers.is_empty() {
            let (at, count) = self.batch_at(start);
            let (own, rest) = numbers.split_at(numbers.len().min(count * part.width()));
            let Batch { spilled, pending } = &mut self.batches[at];
            pending.extend((start as u64).to_le_bytes());
            pending.extend(((own.len() as u32) << 2 | part as u32).to_le_bytes());
            let end = pending.len();
            pending.resize(end + own.len() * size_of::<f32>(), 0);
            for (bytes, number) in pending[end..].as_chunks_mut().0.iter_mut().zip(own) {
                *bytes = (*number as f32).to_le_bytes();
            }
            if pending.len() >= self.pending_bytes {
                self.spill.write_all(pending)?;
                spilled.push((self.spill_length, pending.len()));
                self.spill_length += pending.len() as u64;
                *pending = Vec::new();
            }
            (start, numbers) = (start + count, rest);
        }
        Ok(())
    }

    /// Gives `take` each batch in turn, as the real and imaginary parts of whole samples.
    pub fn assemble(
        mut self,
        mut take: impl FnMut(&mut [f32]) -> io::Result<()>,
    ) -> io::Result<()> {
        let total = 2 * self.layout.shape.sample_size() * self.layout.shape.samples;
        let (mut numbers, mut bytes) = (Vec::new(), Vec::new());
        for (batch, first) in self.batches.into_iter().zip((0..).step_by(self.batch_length)) {
            self.workspace.check_wanted()?;
            numbers.clear();
            numbers.resize(self.batch_length.min(total - first), 0.0);
            for (offset, length) in batch.spilled {
                bytes.resize(length, 0);
                self.spill.seek(SeekFrom::Start(offset))?;
                self.spill.read_exact(&mut bytes)?;
                place(&bytes, &self.layout.steps, first, &mut numbers);
            }
            place(&batch.pending, &self.layout.steps, first, &mut numbers);
            take(&mut numbers)?;
        }
        Ok(())
    }
}

/// Copies waiting `runs` into `batch`, which starts at the number `first` of the set.
fn place(mut runs: &[u8], steps: &[Step], first: usize, batch: &mut [f32]) {
    while let Some(([start @ .., a, b, c, d], rest)) = runs.split_first_chunk::<HEAD_BYTES>() {
        let (mut start, word) =
            (u64::from_le_bytes(*start) as usize, u32::from_le_bytes([*a, *b, *c, *d]));
        let data;
        (data, runs) = rest.split_at((word >> 2) as usize * size_of::<f32>());
        let part = PARTS[word as usize & 3];
        let (width, mut numbers) = (part.width(), data.as_chunks().0);
        // An odometer saves dividing for every line, which may be as short as two entries.
        let mut at = destination(steps, start) - first + usize::from(part == EntryPart::Imaginary);
        let mut indices = [0; MAX_AXES];
        for (index, step) in indices.iter_mut().zip(steps) {
            (*index, start) = (start % step.length, start / step.length);
        }
        while !numbers.is_empty() {
            let count = (steps[0].length - indices[0]).min(numbers.len() / width);
            let stride = steps[0].stride;
            for offset in 0..width {
                for entry in 0..count {
                    batch[at + entry * stride + offset] =
                        f32::from_le_bytes(numbers[entry * width + offset]);
                }
            }
            numbers = &numbers[count * width..];
            let mut carry = count;
            for (index, step) in indices.iter_mut().zip(steps) {
                *index += carry;
                at = at.wrapping_add(carry * step.stride);
                if *index < step.length {
                    break;
                }
                (*index, at, carry) = (0, at.wrapping_sub(step.length * step.stride), 1);
            }
        }
    }
}
