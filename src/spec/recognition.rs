//! Telling whether training has seen a set's samples: by the set's id or seed, or else by content.

use std::sync::{Arc, OnceLock};

use serde_json::json;

use super::fields::Field;
use super::limits::Limits;
use super::scope::Scope;
use super::{ChannelOrigin, ChannelSpec, StoredInputs, declared, models};
use crate::channel::models::Model;
use crate::channel::{Fingerprinter, Fingerprints, Overlap, Part, SampleIndex, Subset};
use crate::simd::LANES;

/// The most samples of a model that are drawn to recognise it, and the nanoseconds that they may take.
const MOST_DRAWN: usize = 1 << 14;
const DRAWING_COST: f64 = 3e8;
/// In a job of more links than this, each of which may have its own model, each gets less.
const FULLY_DRAWN_LINKS: usize = 10;

/// What an uploaded set's samples are recognised by.
pub struct SetIndex {
    samples: Arc<SampleIndex>,
    /// By part and split. Every point of a sweep asks for them.
    carried: [[OnceLock<Arc<Fingerprints>>; 3]; 3],
}

impl SetIndex {
    pub fn new(samples: Arc<SampleIndex>) -> Self {
        Self { samples, carried: Default::default() }
    }

    /// What a codebook carries that is trained on `subset`.
    pub(super) fn carried(&self, subset: &Subset) -> Arc<Fingerprints> {
        let known = &self.carried[subset.part as usize][subset.split as usize];
        known.get_or_init(|| self.samples.carried(subset).into()).clone()
    }
}

/// Compares the sets of one job with what was trained on, and remembers the outcomes.
pub struct Recogniser<'a> {
    pub stored: &'a StoredInputs,
    drawing_cost: f64,
    drawn: Vec<(Model, Arc<SampleIndex>)>,
    /// For a whole set, and a channel that was trained on.
    overlaps: Vec<([ChannelOrigin; 2], Option<Overlap>)>,
}

/// The model of `origin`, if it has one. A codebook's file may say anything, so it is checked as a curve's.
fn model_of(origin: &ChannelOrigin) -> Option<Model> {
    let (curve, stored) = (json!({"channel": origin.fields}), StoredInputs::default());
    let mut scope = Scope::new(&Limits::NONE, &stored, Default::default());
    let channel = &scope.object(&Field::root(&curve), &declared::CURVE).ok()?["channel"];
    models::of(channel).map(|kind| (kind.read)(channel))
}

impl<'a> Recogniser<'a> {
    /// For a job of this many `links`.
    pub fn new(stored: &'a StoredInputs, links: usize) -> Self {
        let drawing_cost = DRAWING_COST / links.div_ceil(FULLY_DRAWN_LINKS) as f64;
        Self { stored, drawing_cost, drawn: Vec::new(), overlaps: Vec::new() }
    }

    /// Whether any of `trained` has seen samples of `channel`'s part, or cannot be shown not to have.
    pub fn has_seen(&mut self, trained: &[ChannelOrigin], channel: &ChannelSpec) -> bool {
        let Some(subset) = channel.subset(self.stored) else { return false };
        let origin = channel.origin(self.stored);
        trained.iter().any(|one| match origin.shares_samples_with(one) {
            true => !origin.is_other_side_of(one),
            false => self.overlap(channel, &origin, one).is_some_and(|seen| !seen.spares(&subset)),
        })
    }

    /// The first of `parts` of `channel` that none of `trained` has seen.
    pub fn unseen_part(
        &mut self,
        trained: &[ChannelOrigin],
        channel: &ChannelSpec,
        parts: &[Part],
    ) -> Option<Part> {
        parts.iter().copied().find(|part| !self.has_seen(trained, &channel.with_part(*part)))
    }

    fn overlap(
        &mut self,
        channel: &ChannelSpec,
        origin: &ChannelOrigin,
        trained: &ChannelOrigin,
    ) -> Option<&Overlap> {
        // Two models share samples only by their seed.
        if channel.index(self.stored).is_none() && trained.fingerprints.is_none() {
            return None;
        }
        let whole = ChannelOrigin { part: None, split: Default::default(), ..origin.clone() };
        let key = [whole, trained.clone()];
        let at = self.overlaps.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
            let overlap = self.compare(channel, &key);
            self.overlaps.push((key, overlap));
            self.overlaps.len() - 1
        });
        self.overlaps[at].1.as_ref()
    }

    fn compare(
        &mut self,
        channel: &ChannelSpec,
        [own, trained]: &[ChannelOrigin; 2],
    ) -> Option<Overlap> {
        let size = channel.shape()?.instant_size();
        let seen = match &trained.fingerprints {
            Some(carried) => Some(carried.clone()).filter(|seen| seen.sample_size == size)?,
            None => {
                let model =
                    model_of(trained).filter(|model| model.shape().instant_size() == size)?;
                let whole = Subset::whole(String::new(), model.shape());
                let part = Subset { part: trained.seen_part(), split: trained.split, ..whole };
                self.draw(model).of(&part).into()
            }
        };
        match channel.index(self.stored) {
            Some(index) => index.samples.overlap(&seen),
            None => self.draw(model_of(own)?).overlap(&seen),
        }
    }

    /// The index of samples from all over `model`'s set.
    fn draw(&mut self, model: Model) -> Arc<SampleIndex> {
        if let Some((_, index)) = self.drawn.iter().find(|(known, _)| *known == model) {
            return index.clone();
        }
        let (set, size) =
            (Subset::whole(String::new(), model.shape()), model.shape().instant_size());
        let count = MOST_DRAWN.min((self.drawing_cost / model.sample_cost()) as usize) as u64;
        let rows = Vec::from_iter((0..count.min(set.count())).map(|position| set.sample(position)));
        let mut fingerprinter = Fingerprinter::new(size);
        for rows in rows.chunks(LANES) {
            for (row, sample) in rows.iter().zip(model.generate_at(rows, &[0.0]).chunks_exact(size))
            {
                fingerprinter.add(*row, sample);
            }
        }
        let index = Arc::new(fingerprinter.finish());
        self.drawn.push((model, index.clone()));
        index
    }
}
