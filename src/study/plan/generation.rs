//! A channel set that is being made from a model, block by block.
//!
//! A small set is made whole, and held. Of a large one, only the first samples are made, to describe
//! it, and the power of the rest if that is not known. Units then make the samples that they visit.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::channel::models::Model;
use crate::channel::{ChannelSet, SetShape};
use crate::packed::{Packed, decode_complex, encode_complex};
use crate::simd::{Cx32, LANES};
use crate::spec::ChannelOrigin;
use crate::study::plan::dependencies::{Kind, Order, Product, Products};
use crate::study::set_record::{SetProfile, SetRecord};
use crate::work::{Build, BuildCost, Building, Context, UNIT_COST, Work};

/// About the most entries in a block that is sent back, which keeps its message small.
const MAX_BLOCK_ENTRIES: usize = 1 << 16;

/// The most samples, and entries, that describe a large set.
const DESCRIBING_SAMPLES: usize = 2000;
const DESCRIBING_ENTRIES: usize = 1 << 21;

/// The work of drawing some rows of a model's set at some times, for the power of their first instants and perhaps their entries.
#[derive(Serialize, Deserialize)]
pub struct Drawing(Model, Vec<f64>);

impl Work for Drawing {
    const NAME: &str = "drawing";
    type Step = (Range<usize>, bool);
    type Outcome = (f64, Packed);

    fn run(&self, (rows, are_wanted): Self::Step, _: Context) -> Option<Self::Outcome> {
        let (entries, size) =
            (self.0.generate_at(&Vec::from_iter(rows), &self.1), self.0.shape().instant_size());
        let first_instants = entries.chunks(size).step_by(self.1.len()).flatten();
        let power = first_instants.map(|entry| f64::from(entry.norm_sqr())).sum();
        Some((power, Packed(if are_wanted { encode_complex(&entries) } else { Vec::new() })))
    }
}

pub struct Generation {
    id: String,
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
    /// The order of the set of `model`, under `id`.
    pub fn order(id: String, model: Model) -> Order {
        let shape = model.shape();
        let describing = DESCRIBING_SAMPLES
            .min(DESCRIBING_ENTRIES / shape.instant_size())
            .clamp(1, shape.samples);
        let collected =
            if shape.is_held() { shape } else { SetShape { samples: describing, ..shape.still() } };
        let affordable = (UNIT_COST / model.cost_of(collected.instants)) as usize;
        let most = [1, 64].map(|blocks| blocks * MAX_BLOCK_ENTRIES / collected.sample_size());
        let block_samples = most.map(|most| affordable.min(most).max(1).next_multiple_of(LANES));
        let (powers, entries) = Default::default();
        let generation = Self { id, model, collected, block_samples, issued: 0, powers, entries };
        // The units on a large set make it once more.
        let remade = if shape.is_held() { 0 } else { shape.samples.min(100_000) };
        let estimate = BuildCost {
            nanoseconds: (generation.samples() + remade) as f64 * generation.model.sample_cost(),
            kept_bytes: collected.bytes() as usize,
            working_bytes: 0,
        };
        let start = |_: &Products| Some(<dyn Building<_>>::of(generation));
        Order {
            kind: Kind::Set,
            estimate,
            set: None,
            sources: Vec::new(),
            start: Some(Box::new(start)),
        }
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

    fn finish(&mut self, scale: f32) -> Product {
        let (mut entries, shape) = (std::mem::take(&mut self.entries), self.model.shape());
        entries.iter_mut().for_each(|entry| *entry *= scale);
        let (mut profile, (name, method)) =
            (SetProfile::new(self.collected), self.model.describe());
        profile.add(&entries);
        let mut record = SetRecord {
            model: Some(ChannelOrigin::of_fields(&self.model).fields),
            model_scale: Some(scale),
            ..profile.record(self.id.clone(), Some(name), Some(self.model.panel()), vec![method])
        };
        record.summary.shape = shape;
        let remade = record.remade(Some(&std::env::temp_dir()));
        let set = remade.unwrap_or_else(|| ChannelSet::held(self.id.clone(), shape, entries));
        Product::Set(Arc::new(record), Some(Arc::new(set)))
    }
}

/// A set that was half made is made again.
impl Build for Generation {
    type Work = Drawing;
    type Place = usize;
    type Saved = ();
    type Product = Product;

    fn next_unit(&mut self) -> Option<(usize, Arc<Drawing>, (Range<usize>, bool))> {
        let block = Some(self.issued).filter(|block| *block < self.blocks())?;
        self.issued += 1;
        Some((
            block,
            Arc::new(Drawing(self.model.clone(), self.collected.times_ms())),
            (self.rows(block), block < self.collected_blocks()),
        ))
    }

    /// After the last block, it returns the set at a mean power of 1.
    fn fold(&mut self, block: usize, (power, Packed(bytes)): (f64, Packed)) -> Option<Product> {
        let size = self.collected.sample_size();
        self.powers.resize(self.blocks(), None);
        self.entries.resize(self.collected.samples * size, Cx32::ZERO);
        self.powers[block] = Some(power);
        let first = self.rows(block).start * size;
        self.entries
            .iter_mut()
            .skip(first)
            .zip(decode_complex(&bytes))
            .for_each(|(entry, made)| *entry = made);
        let power = self.powers.iter().copied().sum::<Option<f64>>()?
            / (self.samples() * self.collected.instant_size()) as f64;
        Some(self.finish(if self.model.is_normalised() {
            1.0
        } else {
            (1.0 / power.sqrt()) as f32
        }))
    }

    fn save(&self) {}

    fn resume(&mut self, (): ()) {}

    fn work_done(&self) -> f64 {
        let share = self.powers.iter().flatten().count() as f64 / self.blocks() as f64;
        share * self.samples() as f64 * self.model.sample_cost()
    }
}
