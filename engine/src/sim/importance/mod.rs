//! Importance sampling: draw the rare channels that carry the errors, and weight them.
//!
//! A frame takes four steps, each of which keeps the estimate unbiased.
//! 1. Draw the channel fed back from a mixture of tilted Gaussians (`proposal`), which a pilot
//!    run has fitted to the link (`pilot`).
//! 2. Choose the index, and draw the one received in proportion to its probability times its
//!    Chernoff bound, so that no feedback error is too rare to meet (`sampler`).
//! 3. With delay, draw the channel used from its conditional law, tilted likewise (`event`). If the
//!    first step kept only the channel's direction, draw its power in the same way.
//! 4. Take the exact error rate on that channel; for the quasi-orthogonal code, decode a pair of
//!    symbols under noise shifted towards a wrong pair (`pair`).

mod event;
mod pair;
mod pilot;
mod proposal;
mod sampler;

use super::{Batch, Estimator, Measure, Quantity, Tally};
use crate::channel::Gaussian;
use crate::link::{CodeKind, Criterion, IndexRule};
use crate::sim::Link;
use crate::simd::*;
use crate::work::stop_if_abandoned;
pub use pilot::{Tuning, tune};
use sampler::Sampler;

/// What importance sampling reports, when its weights are in units of `e^ln_unit`.
pub fn measures(ln_unit: f64) -> Vec<Measure> {
    vec![
        Measure::new(Quantity::Ber, Estimator::Weighted { ln_unit }),
        Measure::new(Quantity::Fer, Estimator::Share { ln_unit }),
    ]
}

/// Draws a batch of frames, and sums their weighted error rates in the tuning's unit.
pub fn simulate(isa: Isa, link: &Link, tuning: &Tuning, batch: Batch) -> Tally {
    isa.run(Frames { link, tuning, batch })
}

fn gaussian(link: &Link) -> &Gaussian {
    link.channel.gaussian().expect("specs allow importance sampling only on a Gaussian channel")
}

/// Whether to draw only the channel's direction from the mixture. A rule that allows for feedback
/// errors fails on many directions, each at many powers, which is too much for a mixture to hold.
/// The power must be independent of the direction and of the index.
fn is_on_directions(link: &Link) -> bool {
    let suits = |rule: &IndexRule| {
        !rule.rho.is_clean() && rule.criterion() == Criterion::Pep && rule.channel.is_none()
    };
    gaussian(link).is_isotropic()
        && !link.channel.decorrelates()
        && link.scheme.quantizer().is_some_and(|quantizer| suits(&quantizer.rule))
}

/// Roughly the nanoseconds that a frame takes. It sizes batches, so it must not be a measurement.
pub fn frame_cost(link: &Link) -> f64 {
    let pairs = (20 + link.frame_blocks()) << (2 * link.modulation.bits());
    channel_cost(link) + if link.code == CodeKind::QuasiOrthogonal { pairs as f64 } else { 0.0 }
}

/// The part of [`frame_cost`] that draws and weights the channel.
fn channel_cost(link: &Link) -> f64 {
    let gains = link.antennas * link.channel.receive_antennas();
    let shapes = if link.code == CodeKind::QuasiOrthogonal { 8 } else { 1 };
    let forms = shapes * link.scheme.label_count() * (link.inner_code().antennas * gains + 20);
    500.0 + 0.15 * forms as f64 + (4 * link.antennas * gains) as f64
}

struct Frames<'a> {
    link: &'a Link,
    tuning: &'a Tuning,
    batch: Batch<'a>,
}

impl Kernel for Frames<'_> {
    type Output = Tally;

    fn run<S: Simd>(self, simd: S) -> Tally {
        let Self { link, tuning, batch } = self;
        let mut sampler =
            Sampler::new(simd, link, tuning.proposal(link), &tuning.shares, batch.key);
        let mut tally = Tally::default();
        while tally.frames < batch.frames {
            stop_if_abandoned();
            let wanted = (batch.frames - tally.frames).min(LANES as u64);
            for frame in &sampler.draw(simd)[..wanted as usize] {
                let weight = frame.weight(tuning.ln_unit);
                tally[Quantity::Ber].record(weight * frame.bit_rate);
                tally[Quantity::Fer].record(weight * frame.frame_rate);
            }
            tally.frames += wanted;
        }

        tally
    }
}
