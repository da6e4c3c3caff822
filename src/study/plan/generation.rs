//! A channel set that is being made from a model, block by block.
//!
//! A small set is made whole, and held. Of a large one, only the first samples are made, to describe
//! it, and the power of the rest if that is not known. Units then make the samples that they visit.

use std::ops::Range;
use std::sync::Arc;

use crate::channel::models::Model;
use crate::channel::{ChannelSet, SetShape};
use crate::packed::{COMPLEX_BYTES, decode_complex};
use crate::simd::{Cx32, LANES};
use crate::spec::ChannelOrigin;
use crate::study::set_record::{RecordedSet, SetProfile, SetRecord};
use crate::study::unit::{Outcome, Setting, Step, power_of};
use crate::work::UNIT_COST;

/// About the most entries in a block that is sent back, which keeps its message small.
const MAX_BLOCK_ENTRIES: usize = 1 << 16;

/// The most samples, and entries, that describe a large set.
const DESCRIBING_SAMPLES: usize = 2000;
const DESCRIBING_ENTRIES: usize = 1 << 21;

pub struct Generation {
    model: Model,
    /// The first samples, whose entries are collected.
    collected: SetShape,
    /// The samples in a block of those, and in a block of the rest.
    block_samples: [usize; 2],
    issued: usize,
    /// The power of each block that is in. It and `entries` are empty until the first comes.
    powers: Vec<Option<f64>>,
    entries: Vec<Cx32>,
}

impl Generation {
    pub fn new(model: Model) -> Self {
        let (shape, affordable) = (model.shape(), (UNIT_COST / model.sample_cost()) as usize);
        let describing = DESCRIBING_SAMPLES.min(DESCRIBING_ENTRIES / shape.sample_size()).max(1);
        let collected =
            SetShape { samples: if shape.is_held() { shape.samples } else { describing }, ..shape };
        let most =
            [MAX_BLOCK_ENTRIES / shape.sample_size(), 64 * MAX_BLOCK_ENTRIES / shape.sample_size()];
        let block_samples = most.map(|most| affordable.min(most).max(1).next_multiple_of(LANES));
        Self { model, collected, block_samples, issued: 0, powers: Vec::new(), entries: Vec::new() }
    }

    fn collected_blocks(&self) -> usize {
        self.collected.samples.div_ceil(self.block_samples[0])
    }

    /// The samples that are made here.
    fn samples(&self) -> usize {
        if self.model.is_normalised() { self.collected.samples } else { self.model.shape().samples }
    }

    fn blocks(&self) -> usize {
        self.collected_blocks()
            + (self.samples() - self.collected.samples).div_ceil(self.block_samples[1])
    }

    fn rows(&self, block: usize) -> Range<usize> {
        let ([early, late], collected) = (self.block_samples, self.collected.samples);
        let (first, length, end) = match block.checked_sub(self.collected_blocks()) {
            None => (block * early, early, collected),
            Some(later) => (collected + later * late, late, self.samples()),
        };
        first..end.min(first + length)
    }

    /// The memory that the set takes.
    pub fn bytes(&self) -> usize {
        self.collected.bytes() as usize
    }

    /// Roughly the nanoseconds of work done, and in all. The units on a large set make it once more.
    pub fn cost(&self) -> (f64, f64) {
        let (shape, here) = (self.model.shape(), self.samples() as f64 * self.model.sample_cost());
        let remade = if shape.is_held() { 0 } else { shape.samples.min(100_000) };
        let later = remade as f64 * self.model.sample_cost();
        (here * self.powers.iter().flatten().count() as f64 / self.blocks() as f64, here + later)
    }

    /// The next block that has not been handed out.
    pub fn next_block(&mut self) -> Option<(usize, Arc<Setting>, Step)> {
        let block = Some(self.issued).filter(|block| *block < self.blocks())?;
        self.issued += 1;
        let step = if block < self.collected_blocks() { Step::Channels } else { Step::Power };
        Some((block, Arc::new(Setting::Model(self.model.clone())), step(self.rows(block))))
    }

    /// Takes in a block. After the last, returns the set at a mean power of 1.
    pub fn fold(&mut self, id: &str, block: usize, outcome: Outcome) -> Option<RecordedSet> {
        let size = self.collected.sample_size();
        self.powers.resize(self.blocks(), None);
        self.entries.resize(self.bytes() / COMPLEX_BYTES, Cx32::ZERO);
        *self.powers.get_mut(block)? = Some(match outcome {
            Outcome::Power(power) => power,
            Outcome::Channels(bytes) => {
                let rows = self.rows(block);
                let entries = self.entries.get_mut(rows.start * size..rows.end * size)?;
                entries
                    .iter_mut()
                    .zip(decode_complex(&bytes.0))
                    .for_each(|(entry, made)| *entry = made);
                power_of(entries)
            }
            _ => return None,
        });
        let power =
            self.powers.iter().copied().sum::<Option<f64>>()? / (self.samples() * size) as f64;
        let scale = if self.model.is_normalised() { 1.0 } else { (1.0 / power.sqrt()) as f32 };
        Some(self.finish(id, scale))
    }

    fn finish(&mut self, id: &str, scale: f32) -> RecordedSet {
        let (mut entries, shape) = (std::mem::take(&mut self.entries), self.model.shape());
        entries.iter_mut().for_each(|entry| *entry *= scale);
        let (mut profile, (name, method)) =
            (SetProfile::new(self.collected), self.model.describe());
        profile.add(&entries);
        let mut record = SetRecord {
            model: Some(ChannelOrigin::of_fields(&self.model).fields),
            model_scale: (!shape.is_held()).then_some(scale),
            ..profile.record(id.into(), Some(name), Some(self.model.panel()), vec![method])
        };
        record.summary.shape = shape;
        let remade = record.remade(Some(&std::env::temp_dir()));
        let set = remade.unwrap_or_else(|| ChannelSet::held(id.into(), shape, entries));
        (Arc::new(record), Arc::new(set))
    }
}
