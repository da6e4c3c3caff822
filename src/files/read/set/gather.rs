//! Puts an array's numbers in the order of a set, without holding them all.
//!
//! The file is read once, in whatever order it is stored. Samples are put together a batch at a time.
//! Numbers of a later batch wait on disk, so a file that is in order needs no room there.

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
    /// The numbers that have come for it.
    count: usize,
}

/// Takes the real and imaginary parts of whole samples.
type Taker<'a> = dyn FnMut(&[f32]) -> io::Result<()> + 'a;

/// An array's numbers, sorted by batch.
struct Batches<'a> {
    layout: &'a Layout,
    workspace: Workspace<'a>,
    take: &'a mut Taker<'a>,
    /// The real numbers in a whole batch, which has whole samples.
    batch_length: usize,
    /// The numbers that the file has for each sample.
    stored_length: usize,
    batches: Vec<Batch>,
    /// The position of the batch that is being put together, and its numbers so far.
    open: (usize, Vec<f32>),
    /// A batch keeps this much in memory, so that all of them keep no more than one whole.
    pending_bytes: usize,
    spill: File,
    spill_length: u64,
}

/// Reads `stored`, which `layout` describes, and gives `take` each batch in turn.
pub fn in_batches(
    (stored, layout): (&LazyArray, &Layout),
    workspace: Workspace,
    batch_bytes: usize,
    mut take: impl FnMut(&[f32]) -> io::Result<()>,
) -> io::Result<()> {
    let sample_length = 2 * layout.shape.sample_size();
    let samples = (batch_bytes / size_of::<f32>() / sample_length).clamp(1, layout.shape.samples);
    let count = layout.shape.samples.div_ceil(samples);
    let mut batches = Batches {
        layout,
        workspace,
        take: &mut take,
        batch_length: samples * sample_length,
        stored_length: stored.entries() / layout.shape.samples
            * (1 + usize::from(stored.is_complex)),
        batches: vec![Batch::default(); count],
        open: (0, vec![0.0; samples * sample_length]),
        pending_bytes: (batch_bytes / count).min(1 << 20),
        spill: workspace.scratch()?,
        spill_length: 0,
    };
    stored.read(&mut |run| batches.add(run))?;
    (batches.open.0..count).try_for_each(|_| batches.close())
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
            let Batch { spilled, pending, count: arrived } = &mut self.batches[at];
            *arrived += own.len();
            pending.extend((start as u64).to_le_bytes());
            pending.extend(((own.len() as u32) << 2 | part as u32).to_le_bytes());
            let end = pending.len();
            pending.resize(end + own.len() * size_of::<f32>(), 0);
            for (bytes, number) in pending[end..].as_chunks_mut().0.iter_mut().zip(own) {
                *bytes = (*number as f32).to_le_bytes();
            }
            if at == self.open.0 {
                place(pending, &self.layout.steps, at * self.batch_length, &mut self.open.1);
                pending.clear();
            } else if pending.len() >= self.pending_bytes {
                self.spill.seek(SeekFrom::Start(self.spill_length))?;
                self.spill.write_all(pending)?;
                spilled.push((self.spill_length, pending.len()));
                self.spill_length += pending.len() as u64;
                *pending = Vec::new();
            }
            while self.is_open_batch_whole() {
                self.close()?;
            }
            (start, numbers) = (start + count, rest);
        }
        Ok(())
    }

    fn is_open_batch_whole(&self) -> bool {
        let samples = self.open.1.len() / (2 * self.layout.shape.sample_size());
        self.batches
            .get(self.open.0)
            .is_some_and(|batch| batch.count >= samples * self.stored_length)
    }

    /// Hands over the open batch, and opens the next with what has come for it.
    fn close(&mut self) -> io::Result<()> {
        self.workspace.check_wanted()?;
        let (at, numbers) = &mut self.open;
        (self.take)(numbers)?;
        *at += 1;
        let Some(Batch { spilled, pending, .. }) = self.batches.get_mut(*at) else { return Ok(()) };
        let (samples, first) = (self.layout.shape.samples, *at * self.batch_length);
        numbers.truncate(2 * self.layout.shape.sample_size() * samples - first);
        numbers.fill(0.0);
        let mut bytes = Vec::new();
        for (offset, length) in spilled.drain(..) {
            bytes.resize(length, 0);
            self.spill.seek(SeekFrom::Start(offset))?;
            self.spill.read_exact(&mut bytes)?;
            place(&bytes, &self.layout.steps, first, numbers);
        }
        place(&std::mem::take(pending), &self.layout.steps, first, numbers);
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
            let is_dense = stride == width;
            for (number, bytes) in
                batch[at..].iter_mut().zip(&numbers[..if is_dense { count * width } else { 0 }])
            {
                *number = f32::from_le_bytes(*bytes);
            }
            for offset in (0..width).filter(|_| !is_dense) {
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
