//! Importance sampling: draw the rare channels that carry the errors, and weight them.
//!
//! A frame takes four steps, each of which keeps the estimate unbiased.
//! 1. Draw the channel fed back from a mixture of tilted Gaussians (`proposal`).
//! 2. Choose the index, and draw the one received in proportion to its probability times its
//!    Chernoff bound, so that no feedback error is too rare to meet (`sampler`).
//! 3. With delay, draw the channel used from its conditional law, tilted likewise (`event`).
//! 4. Take the exact error rate on that channel; for the quasi-orthogonal code, decode a pair of
//!    symbols under noise shifted towards a wrong pair (`pair`).

mod event;
mod pair;
mod proposal;
mod sampler;

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::{Batch, Tally};
use crate::link::{CodeKind, Link};
use crate::simd::*;
use proposal::Proposal;
use sampler::Sampler;

const PILOT_ROUNDS: u64 = 3;

/// The part of the mixture that the pilot may not move. It bounds every weight.
const DEFENSIVE_SHARE: f64 = 0.2;

/// What a pilot run learns about one link. Its frames are not counted in the estimate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tuning {
    /// Each component's share of the mixture.
    shares: Vec<f32>,
    /// Tallies are in units of `exp(ln_unit)`, which keeps their squares in range.
    pub ln_unit: f64,
}

/// Fits the mixture's shares to where the errors lie, by a few rounds of expectation-maximisation.
pub fn tune(isa: Isa, link: &Link, key: Key, abandon: &AtomicBool) -> Option<Tuning> {
    isa.run(Pilot { link, key, abandon })
}

/// Draws a batch of frames. Each frame's errors are its weighted BER, in the tuning's unit.
pub fn simulate(isa: Isa, link: &Link, tuning: &Tuning, batch: Batch) -> Option<Tally> {
    isa.run(Frames { link, tuning, batch })
}

/// Roughly the nanoseconds that a frame takes. It sizes batches, so it must not be a measurement.
pub fn frame_cost(link: &Link) -> f64 {
    let gains = link.antennas * link.channel.receive_antennas;
    let forms = link.codebook_size() * (link.inner_code().antennas * gains + 20);
    let channel = 500.0 + 0.15 * forms as f64 + (4 * link.antennas * gains) as f64;
    match link.code {
        CodeKind::Orthogonal => channel,
        CodeKind::QuasiOrthogonal => {
            4.0 * channel + ((20 + link.frame_blocks()) << (2 * link.modulation.bits())) as f64
        }
    }
}

struct Pilot<'a> {
    link: &'a Link,
    key: Key,
    abandon: &'a AtomicBool,
}

impl Kernel for Pilot<'_> {
    type Output = Option<Tuning>;

    fn run<S: Simd>(self, simd: S) -> Option<Tuning> {
        // Frame length does not change the BER, and short frames are cheaper.
        let link = Link { frame_symbols: 1, ..self.link.clone() };
        let proposal = Proposal::new(&link);
        let initial = proposal.initial_shares();
        let groups = (2 * initial.len()).clamp(64, 1024);
        let mut tuning = Tuning { shares: initial.clone(), ln_unit: 0.0 };
        for round in 0..PILOT_ROUNDS {
            let key = self.key.child(round);
            let mut sampler = Sampler::new(simd, &link, &proposal, &tuning.shares, key);
            let mut credit = vec![0.0; initial.len()];
            let mut ln_unit = f64::MIN;
            for _ in 0..groups {
                if self.abandon.load(Ordering::Relaxed) {
                    return None;
                }
                let frames = sampler.draw(simd);
                let ln_largest = frames.iter().map(|frame| frame.ln_weight).fold(ln_unit, f64::max);
                if ln_largest > ln_unit {
                    let shrink = libm::exp(ln_unit - ln_largest);
                    credit.iter_mut().for_each(|credit| *credit *= shrink);
                    ln_unit = ln_largest;
                }
                // The weights alone, without the decoder's noise, show best where to draw.
                sampler.apportion(&frames.map(|frame| frame.weight(ln_unit)), &mut credit);
            }
            let total: f64 = credit.iter().sum();
            let share = |(credit, &initial): (&f64, &f32)| {
                ((1.0 - DEFENSIVE_SHARE) * credit / total + DEFENSIVE_SHARE * f64::from(initial))
                    as f32
            };
            tuning = Tuning { shares: credit.iter().zip(&initial).map(share).collect(), ln_unit };
        }
        Some(tuning)
    }
}

struct Frames<'a> {
    link: &'a Link,
    tuning: &'a Tuning,
    batch: Batch<'a>,
}

impl Kernel for Frames<'_> {
    type Output = Option<Tally>;

    fn run<S: Simd>(self, simd: S) -> Option<Tally> {
        let Self { link, tuning, batch } = self;
        let proposal = Proposal::new(link);
        let mut sampler = Sampler::new(simd, link, &proposal, &tuning.shares, batch.key);
        let mut tally = Tally::default();
        while tally.frames < batch.frames {
            if batch.abandon.load(Ordering::Relaxed) {
                return None;
            }
            let wanted = (batch.frames - tally.frames).min(LANES as u64);
            for frame in &sampler.draw(simd)[..wanted as usize] {
                let weight = frame.weight(tuning.ln_unit);
                tally.record(weight * frame.bit_rate, weight * frame.frame_rate);
            }
            tally.frames += wanted;
        }
        Some(tally)
    }
}
