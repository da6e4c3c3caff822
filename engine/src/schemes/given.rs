//! Precoders that were made elsewhere, one for each sample of part of a set.

use serde::{Deserialize, Serialize};

use crate::channel::{Channel, Part, Split, Subset};
use crate::feedback::{Payload, Report};
use crate::schemes::ends::Verbatim;
use crate::schemes::{Decoder, Encoder, Observed, Outline, Precoding};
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

impl Precoding for Given {
    fn outline(&self, _: usize) -> Outline {
        Outline::new(self.rank, self.subbands, Payload::Checked(self.bits))
    }

    fn cost(&self, _: &Channel, antennas: usize) -> f64 {
        100.0 + 3.0 * (self.subbands * self.rank * antennas) as f64
    }

    fn decoder<S: Simd>(&self, _: S, _: usize) -> Box<dyn Decoder<S>> {
        Box::new(Verbatim)
    }

    fn encoder<S: Simd>(&self, _: S, channel: &Channel, _: usize) -> Box<dyn Encoder<S>> {
        let visited = channel.subset().expect("given precoders belong to a set").clone();
        let covered = Subset {
            part: self.part,
            split: self.split,
            served: visited.shape.users,
            ..visited.clone()
        };
        Box::new(Fetch { visited, covered, bits: self.bits, entries: Vec::new() })
    }
}

struct Fetch {
    visited: Subset,
    covered: Subset,
    bits: usize,
    /// The latest 16 samples' precoders.
    entries: Vec<Cx32>,
}

impl<S: Simd> Encoder<S> for Fetch {
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        let (precoders, position, time_ms) =
            observed.given.expect("a unit comes with its given precoders");
        let slot = |lane| self.covered.slot(self.visited.sample(position + lane as u64));
        let slots: [usize; LANES] =
            std::array::from_fn(|lane| slot(lane).expect("the spec was checked"));
        if let Err(error) = precoders.read_at(&slots, &[time_ms], &mut self.entries) {
            panic!("the precoders {} cannot be read: {error}", precoders.id);
        }
        let size = precoders.shape.instant_size();
        report.start(simd, self.bits);
        report.values.resize(size, ComplexLanes::zero(simd));
        ComplexLanes::gather(
            simd,
            &self.entries,
            &std::array::from_fn(|lane| lane * size),
            &mut report.values,
        );
    }
}
