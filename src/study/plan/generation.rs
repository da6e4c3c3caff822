//! A channel set that is being made from a model, block by block.
//!
//! A small set is made whole, and held. Of a large one, only the first samples are made, to describe
//! it, and the power of the rest if that is not known. Units then make the samples that they visit.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::channel::models::{Model, scale_entries};
use crate::channel::{ChannelSet, SetShape};
use crate::packed::{Packed, decode_complex, encode_complex};
use crate::simd::{Cx32, LANES};
use crate::spec::ChannelOrigin;
use crate::study::plan::dependencies::{Kind, Order, Product, Products};
use crate::study::set_record::{ProfileSums, SetProfile, SetRecord, SetSummary};
use crate::work::{Build, BuildCost, Building, Context, UNIT_COST, Work};

/// About the most entries in a block that is sent back, which keeps its message small.
const MAX_BLOCK_ENTRIES: usize = 1 << 16;

/// The most samples, and entries, that describe a large set.
const DESCRIBING_SAMPLES: usize = 2000;
const DESCRIBING_ENTRIES: usize = 1 << 21;

/// The work of drawing some rows of a model's set, for the power of their first instants. Those
/// within the collected shape also give their entries and their profile.
#[derive(Serialize, Deserialize)]
pub struct Drawing(Model, SetShape);

impl Work for Drawing {
    const NAME: &str = "drawing";
    type Step = Range<usize>;
    type Outcome = (f64, Packed, ProfileSums);

    fn run(&self, rows: Range<usize>, _: Context) -> Self::Outcome {
        let (Self(model, collected), first) = (self, rows.start);
        let mut entries = model.generate_at(&Vec::from_iter(rows), &collected.times_ms());
        let first_instants =
            entries.chunks(collected.instant_size()).step_by(collected.instants).flatten();
        let power = first_instants.map(|entry| f64::from(entry.norm_sqr())).sum();
        if first >= collected.samples {
            entries.clear();
        }
        let mut profile = SetProfile::new(*collected, first);
        profile.add(&entries);
        (power, Packed(encode_complex(&entries)), profile.sums(Some(model.panel())))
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
    /// The power and the profile of each block that is in. It and `entries` are empty until the first comes.
    found: Vec<Option<(f64, ProfileSums)>>,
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
        let (found, entries) = Default::default();
        let generation = Self { id, model, collected, block_samples, issued: 0, found, entries };
        // The units on a large set make it once more.
        let remade = if shape.is_held() { 0 } else { shape.samples.min(100_000) };
        let estimate = BuildCost {
            nanoseconds: (generation.samples() + remade) as f64 * generation.model.sample_cost(),
            kept_bytes: collected.bytes() as usize,
            working_bytes: 0,
        };
        let start = |_: &Products| Some(<dyn Building<_>>::of(generation));
        Order {
            kind: Kind::Set { is_drawn_whole: shape.is_held() },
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

    /// The set at a mean power of 1, from the summed `power` and `profile` of its blocks.
    fn finish(&mut self, (power, profile): (f64, ProfileSums)) -> Product {
        let (mut entries, shape) = (std::mem::take(&mut self.entries), self.model.shape());
        let power = power / (self.samples() * shape.instant_size()) as f64;
        let scale = if self.model.is_normalised() { 1.0 } else { (1.0 / power.sqrt()) as f32 };
        let ((name, method), folder) = (self.model.describe(), std::env::temp_dir());
        let record = SetRecord {
            model: Some(ChannelOrigin::of_fields(&self.model).fields),
            model_scale: Some(scale),
            ..profile
                .record(SetSummary { id: self.id.clone(), name: Some(name), shape }, vec![method])
        };
        let set = (!shape.is_held())
            .then(|| record.remade(Some(&folder)))
            .flatten()
            .unwrap_or_else(|| {
                scale_entries(&mut entries, scale);
                ChannelSet::held(self.id.clone(), shape, entries).caching_in(Some(&folder))
            });
        Product::Set(Arc::new(record), Some(Arc::new(set)))
    }
}

/// A set that was half made is made again.
impl Build for Generation {
    type Work = Drawing;
    type Place = usize;
    type Saved = ();
    type Product = Product;

    fn next_unit(&mut self) -> Option<(usize, Arc<Drawing>, Range<usize>)> {
        let block = Some(self.issued).filter(|block| *block < self.blocks())?;
        self.issued += 1;
        Some((block, Arc::new(Drawing(self.model.clone(), self.collected)), self.rows(block)))
    }

    fn fold(
        &mut self,
        block: usize,
        (power, Packed(bytes), profile): (f64, Packed, ProfileSums),
    ) -> Option<Product> {
        let size = self.collected.sample_size();
        self.found.resize(self.blocks(), None);
        self.entries.resize(self.collected.samples * size, Cx32::ZERO);
        self.found[block] = Some((power, profile));
        let first = self.rows(block).start * size;
        let own = self.entries.iter_mut().skip(first);
        own.zip(decode_complex(&bytes)).for_each(|(entry, made)| *entry = made);
        self.found.iter().all(Option::is_some).then_some(())?;
        let sums =
            self.found.iter().flatten().cloned().reduce(|a, b| (a.0 + b.0, a.1.plus(b.1)))?;
        Some(self.finish(sums))
    }

    fn save(&self) {}

    fn resume(&mut self, (): ()) {}

    fn work_done(&self) -> f64 {
        let share = self.found.iter().flatten().count() as f64 / self.blocks() as f64;
        share * self.samples() as f64 * self.model.sample_cost()
    }
}
