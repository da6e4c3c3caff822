//! A channel set that is being made from a CDL model, block by block.

use std::sync::Arc;

use super::supplies::RecordedSet;
use crate::channel::ChannelSet;
use crate::channel::models::cdl::Cdl;
use crate::packed::Packed;
use crate::simd::{Cx32, LANES};
use crate::spec::fields::name_of;
use crate::study::set_record::SetRecord;
use crate::study::unit::{Setting, Step};
use crate::work::UNIT_COST;

/// About the most entries in a block, which keeps its message small.
const MAX_BLOCK_ENTRIES: usize = 1 << 16;

pub struct Generation {
    cdl: Cdl,
    block_samples: usize,
    issued: usize,
    /// Whether each block is in.
    is_in: Vec<bool>,
    /// Empty until the first block comes.
    entries: Vec<Cx32>,
}

impl Generation {
    pub fn new(cdl: Cdl) -> Self {
        let block_samples = ((UNIT_COST / cdl.sample_cost()) as usize)
            .min(MAX_BLOCK_ENTRIES / cdl.shape().sample_size())
            .max(1)
            .next_multiple_of(LANES);
        Self { cdl, block_samples, issued: 0, is_in: Vec::new(), entries: Vec::new() }
    }

    fn blocks(&self) -> usize {
        self.cdl.samples.div_ceil(self.block_samples)
    }

    /// The memory that the set takes.
    pub fn bytes(&self) -> usize {
        self.cdl.samples.saturating_mul(self.cdl.shape().sample_size() * size_of::<Cx32>())
    }

    /// Roughly the nanoseconds of work done, and in all.
    pub fn cost(&self) -> (f64, f64) {
        let (done, block) = (
            self.is_in.iter().filter(|is_in| **is_in).count(),
            self.block_samples as f64 * self.cdl.sample_cost(),
        );
        (done as f64 * block, self.blocks() as f64 * block)
    }

    /// The next block that has not been handed out.
    pub fn next_block(&mut self) -> Option<(usize, Arc<Setting>, Step)> {
        let (block, first) = (self.issued, self.issued * self.block_samples);
        (block < self.blocks()).then(|| {
            self.issued += 1;
            let samples = first..self.cdl.samples.min(first + self.block_samples);
            (block, Arc::new(Setting::Cdl(self.cdl.clone())), Step::Channels(samples))
        })
    }

    /// Takes in a block. After the last, returns the set at a mean power of 1.
    pub fn fold(&mut self, id: &str, block: usize, Packed(bytes): &Packed) -> Option<RecordedSet> {
        let shape = self.cdl.shape();
        self.is_in.resize(self.blocks(), false);
        self.entries.resize(shape.samples * shape.sample_size(), Cx32::ZERO);
        *self.is_in.get_mut(block)? = true;
        let entries = &mut self.entries[block * self.block_samples * shape.sample_size()..];
        for (entry, [re, im]) in entries.iter_mut().zip(bytes.as_chunks().0.as_chunks().0) {
            *entry = Cx32::new(f32::from_le_bytes(*re), f32::from_le_bytes(*im));
        }
        if self.is_in.contains(&false) {
            return None;
        }
        let mut entries = std::mem::take(&mut self.entries);
        let power = entries.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>()
            / entries.len() as f64;
        let scale = (1.0 / power.sqrt()) as f32;
        entries.iter_mut().for_each(|entry| *entry *= scale);
        let set = ChannelSet { id: id.into(), shape, entries };
        let Cdl {
            model,
            panel: [columns, rows],
            azimuth_range_deg,
            bandwidth_mhz,
            delay_spread_ns,
            seed,
            ..
        } = &self.cdl;
        let name = format!(
            "{}, panel ({columns}, {rows}), {} receive antennas",
            name_of(model).to_uppercase(),
            shape.receive_antennas
        );
        let note = format!(
            "Made from 3GPP TR 38.901 with seed {seed}, an azimuth range of {azimuth_range_deg} degrees, \
             a bandwidth of {bandwidth_mhz} MHz and a delay spread of {delay_spread_ns} ns."
        );
        let model = Some(crate::spec::ChannelOrigin::of_fields(&self.cdl).fields);
        let record = SetRecord { model, ..SetRecord::of(&set, Some(name), vec![note]) };
        Some((Arc::new(record), Arc::new(set)))
    }
}
