//! The probability that the index received is not the one sent.

use super::{Batch, Quantity, Sums, Tally};
use crate::channel::Timeline;
use crate::schemes::{IndexChooser, Quantizer};
use crate::sim::Link;
use crate::simd::*;

/// The groups of channels that a batch draws to learn how often each index is sent.
const GROUPS: usize = 256;
const STREAM: u64 = 1;

/// `tally`, with the size and the errors of the indices that its frames sent, if they sent any.
pub fn added_to(mut tally: Tally, isa: Isa, link: &Link, batch: Batch) -> Tally {
    if let Some(quantizer) = link.scheme.quantizer() {
        let frames = tally.frames as f64;
        tally[Quantity::IndexError] =
            Sums::of_equal(probability(isa, link, quantizer, batch), frames);
        tally[Quantity::FeedbackBits] = Sums::of_equal(quantizer.labels.bits() as f64, frames);
    }
    tally
}

/// It is exact unless a matrix loses some indices more often than others. It then depends on how
/// often each is sent, which channels of its own estimate.
fn probability(isa: Isa, link: &Link, quantizer: &Quantizer, batch: Batch) -> f64 {
    let losses = link.feedback.index_error_rates(quantizer.labels.bits());
    if losses.iter().all(|loss| (loss - losses[0]).abs() <= 1e-12 * loss) {
        return losses[0];
    }
    isa.run(Usage { link, quantizer, losses, batch })
}

struct Usage<'a> {
    link: &'a Link,
    quantizer: &'a Quantizer,
    losses: Vec<f64>,
    batch: Batch<'a>,
}

impl Kernel for Usage<'_> {
    type Output = f64;

    fn run<S: Simd>(self, simd: S) -> f64 {
        let Self { link, quantizer, losses, batch } = self;
        let mut streams = Streams::new(simd, batch.key.child(STREAM));
        let source = (&link.channel, link.antennas, batch.set);
        let mut timeline = Timeline::new(simd, source, &link.reporting, (0, 0), &[0.0]);
        let mut rule = IndexChooser::new(simd, quantizer, &link.channel, link.antennas);
        timeline.fading.seek(batch.position());
        // Past 8 bits a matrix makes each draw slow.
        let groups = GROUPS >> (2 * quantizer.labels.bits().saturating_sub(8));
        let mut total = 0.0;
        for _ in 0..groups {
            timeline.fading.draw(simd, &mut streams);
            timeline.go_to(simd, 0, &mut streams);
            let (sent, _) = rule.choose(simd, timeline.reported());
            total += sent.as_slice().iter().map(|label| losses[*label as usize]).sum::<f64>();
        }
        total / (groups * LANES) as f64
    }
}
