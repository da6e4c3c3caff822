//! A channel set that is being made from a model, block by block.

use std::sync::Arc;

use crate::channel::ChannelSet;
use crate::channel::models::Model;
use crate::packed::{Packed, decode_complex};
use crate::simd::{Cx32, LANES};
use crate::study::set_record::{RecordedSet, SetRecord};
use crate::study::unit::{Setting, Step};
use crate::work::UNIT_COST;

/// About the most entries in a block, which keeps its message small.
const MAX_BLOCK_ENTRIES: usize = 1 << 16;

pub struct Generation {
    model: Model,
    block_samples: usize,
    issued: usize,
    /// Whether each block is in.
    is_in: Vec<bool>,
    /// Empty until the first block comes.
    entries: Vec<Cx32>,
}

impl Generation {
    pub fn new(model: Model) -> Self {
        let block_samples = ((UNIT_COST / model.sample_cost()) as usize)
            .min(MAX_BLOCK_ENTRIES / model.shape().sample_size())
            .max(1)
            .next_multiple_of(LANES);
        Self { model, block_samples, issued: 0, is_in: Vec::new(), entries: Vec::new() }
    }

    fn blocks(&self) -> usize {
        self.model.shape().samples.div_ceil(self.block_samples)
    }

    /// The memory that the set takes.
    pub fn bytes(&self) -> usize {
        self.model
            .shape()
            .samples
            .saturating_mul(self.model.shape().sample_size() * size_of::<Cx32>())
    }

    /// Roughly the nanoseconds of work done, and in all.
    pub fn cost(&self) -> (f64, f64) {
        let (done, block) = (
            self.is_in.iter().filter(|is_in| **is_in).count(),
            self.block_samples as f64 * self.model.sample_cost(),
        );
        (done as f64 * block, self.blocks() as f64 * block)
    }

    /// The next block that has not been handed out.
    pub fn next_block(&mut self) -> Option<(usize, Arc<Setting>, Step)> {
        let (block, first) = (self.issued, self.issued * self.block_samples);
        (block < self.blocks()).then(|| {
            self.issued += 1;
            let samples = first..self.model.shape().samples.min(first + self.block_samples);
            (block, Arc::new(Setting::Model(self.model.clone())), Step::Channels(samples))
        })
    }

    /// Takes in a block. After the last, returns the set at a mean power of 1.
    pub fn fold(&mut self, id: &str, block: usize, Packed(bytes): &Packed) -> Option<RecordedSet> {
        let shape = self.model.shape();
        self.is_in.resize(self.blocks(), false);
        self.entries.resize(shape.samples * shape.sample_size(), Cx32::ZERO);
        *self.is_in.get_mut(block)? = true;
        let entries = &mut self.entries[block * self.block_samples * shape.sample_size()..];
        entries.iter_mut().zip(decode_complex(bytes)).for_each(|(entry, made)| *entry = made);
        if self.is_in.contains(&false) {
            return None;
        }
        let mut entries = std::mem::take(&mut self.entries);
        let power = entries.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>()
            / entries.len() as f64;
        let scale = (1.0 / power.sqrt()) as f32;
        entries.iter_mut().for_each(|entry| *entry *= scale);
        let set = ChannelSet { id: id.into(), shape, entries };
        let (name, note) = self.model.describe();
        let model = Some(crate::spec::ChannelOrigin::of_fields(&self.model).fields);
        let record = SetRecord { model, ..SetRecord::of(&set, Some(name), vec![note]) };
        Some((Arc::new(record), Arc::new(set)))
    }
}
