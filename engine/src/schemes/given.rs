//! Precoders that were made elsewhere, one for each sample of part of a set.

use serde::{Deserialize, Serialize};

use super::codec::{Codec, Computed, Observed, Outline};
use crate::channel::{Channel, Part, Split, Subset};
use crate::simd::*;

/// Their sizes. The precoders themselves come with each batch, as a set of `subbands x L x M` unit
/// columns in the order of [`Subset::slot`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Given {
    pub rank: usize,
    pub subbands: usize,
    /// What their maker says that a report takes.
    pub bits: usize,
    /// The samples that have one.
    pub part: Part,
    pub split: Split,
}

impl Computed for Given {
    fn outline(&self) -> Outline {
        Outline {
            rank: self.rank,
            subbands: self.subbands,
            most_bits: Some(self.bits),
            needs_targets: false,
        }
    }

    fn cost(&self, _: &Channel, antennas: usize) -> f64 {
        100.0 + 3.0 * (self.subbands * self.rank * antennas) as f64
    }

    fn codec<S: Simd>(&self, _: S, channel: &Channel, _: usize) -> Box<dyn Codec<S>> {
        let visited = channel.subset().expect("given precoders belong to a set").clone();
        let covered = Subset {
            part: self.part,
            split: self.split,
            served: visited.shape.users,
            ..visited.clone()
        };
        Box::new(Fetch { visited, covered, bits: self.bits as u32, entries: Vec::new() })
    }
}

struct Fetch {
    visited: Subset,
    covered: Subset,
    bits: u32,
    /// The latest 16 samples' precoders.
    entries: Vec<Cx32>,
}

impl<S: Simd> Codec<S> for Fetch {
    fn encode(&mut self, simd: S, observed: Observed<S>) -> Words<S> {
        let (precoders, position) = observed.given.expect("a unit comes with its given precoders");
        let slot = |lane| self.covered.slot(self.visited.sample(position + lane as u64));
        let slots: [usize; LANES] =
            std::array::from_fn(|lane| slot(lane).expect("the spec was checked"));
        if let Err(error) = precoders.read(&slots, &mut self.entries) {
            panic!("the precoders {} cannot be read: {error}", precoders.id);
        }
        Words::splat(simd, self.bits)
    }

    fn decode(&mut self, simd: S, precoders: &mut [ComplexLanes<S>]) {
        ComplexLanes::gather(
            simd,
            &self.entries,
            &std::array::from_fn(|lane| lane * precoders.len()),
            precoders,
        );
    }
}
