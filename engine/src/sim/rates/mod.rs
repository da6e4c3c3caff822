//! Rates, outage and SGCS: draw a channel, report it, and measure the precoders that result.

mod listed;
mod measured;
mod unlisted;

use std::sync::atomic::Ordering;

use fearless_simd_macros::simd;

use super::tally::LaneSums;
use super::{Batch, Estimator, Measure, OperatingPoint, Quantity, Setup, Tally};
use crate::channel::{Fading, Modes};
use crate::feedback::Feedback;
use crate::link::{Criterion, Receiver};
use crate::schemes::Scheme;
use crate::simd::*;
use listed::ListedRates;
use measured::{Drawn, Measured, rate_score};
use unlisted::UnlistedRates;

/// Each run of this many frames has its own stream, found by its position. So curves with one key
/// see the same channels, however their batches are cut.
pub const BLOCK_FRAMES: u64 = 256;

const FEEDBACK_STREAM: u64 = u64::MAX - 1;

/// Measures a batch of channels at each of `points`. Its first frame starts a block, unless the channel is a set.
pub fn simulate(
    isa: Isa,
    setup: &Setup,
    points: &[&OperatingPoint],
    outage_rate: Option<f64>,
    batch: Batch,
) -> Option<Vec<Tally>> {
    isa.run(Frames { setup, points, outage_rate, batch })
}

/// What a rate job reports of `setup`: first the outage, if that is asked for.
pub fn measures(setup: &Setup, has_outage: bool) -> Vec<Measure> {
    let mut measures =
        Vec::from_iter(has_outage.then(|| Measure::new(Quantity::Outage, Estimator::Probability)));
    measures.push(Measure::new(Quantity::Rate, Estimator::Mean { most: None }));
    if has_sgcs(setup) {
        // Where the receiver picks the rank, only the first layer is always there.
        let layers = Quantity::LAYER_SGCS.into_iter().take(setup.schemes[0].layers(setup.antennas));
        let sgcs = [Quantity::Sgcs].into_iter().chain(layers);
        measures.extend(
            sgcs.map(|quantity| Measure::new(quantity, Estimator::Mean { most: Some(1.0) })),
        );
    }
    if setup.schemes.len() > 1 {
        measures.push(Measure::new(Quantity::MeanRank, Estimator::Steady));
    }
    measures
}

/// Roughly the nanoseconds that a frame takes, at any one point.
pub fn frame_cost(Setup { antennas, channel, schemes }: &Setup) -> f64 {
    let any_point =
        OperatingPoint { snr_db: 0.0, receiver: Receiver::Ml, feedback: Feedback::CLEAN };
    let (antennas, score) = (*antennas, rate_score(&any_point, *antennas));
    let of = |scheme: &Scheme| {
        let scoring = match scheme.quantizer() {
            // The rule's scores serve again.
            Some(quantizer)
                if quantizer.encoder.criterion() == Criterion::Rate && !channel.is_delayed() =>
            {
                0.0
            }
            Some(quantizer) => score.cost_of(channel, &quantizer.whole_table(antennas)),
            None if scheme.outline().is_none() => {
                score.cost_of(channel, &[crate::matrix::identity(antennas)])
            }
            None => score.cost(channel, (antennas, scheme.layers(antennas)), 1),
        };
        scheme.cost(channel, antennas) + scoring
    };
    10.0 + channel.modes_cost(antennas, channel.frequencies()) + schemes.iter().map(of).sum::<f64>()
}

/// Open loop aims at nothing, and a frequency has no more modes than receive antennas.
fn has_sgcs(setup: &Setup) -> bool {
    setup.schemes.iter().all(|scheme| {
        !matches!(scheme, Scheme::OpenLoop)
            && scheme.layers(setup.antennas) <= setup.channel.receive_antennas()
    })
}

/// One of the ranks among which the receiver picks.
enum Rank<S: Simd> {
    /// For each point.
    Listed(Vec<ListedRates<S>>),
    Unlisted(Box<UnlistedRates<S>>),
}

impl<S: Simd> Rank<S> {
    fn new(simd: S, setup: &Setup, scheme: &Scheme, points: &[&OperatingPoint]) -> Self {
        let listed = |point: &&OperatingPoint| {
            ListedRates::new(simd, setup, scheme.quantizer(), point, has_sgcs(setup))
        };
        match scheme.chain(simd, &setup.channel, setup.antennas) {
            Some(chain) => Self::Unlisted(Box::new(UnlistedRates::new(simd, chain, setup, points))),
            None => Self::Listed(points.iter().map(listed).collect()),
        }
    }

    #[inline(always)]
    fn measure(&mut self, simd: S, point: usize, drawn: Drawn<S>, outage_rate: f32) -> Measured<S> {
        match self {
            Self::Listed(points) => points[point].measure(simd, drawn, outage_rate),
            Self::Unlisted(rates) => rates.measure(simd, point, drawn, outage_rate),
        }
    }
}

struct Frames<'a> {
    setup: &'a Setup,
    points: &'a [&'a OperatingPoint],
    outage_rate: Option<f64>,
    batch: Batch<'a>,
}

impl Kernel for Frames<'_> {
    type Output = Option<Vec<Tally>>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Option<Vec<Tally>> {
        let Self {
            setup: setup @ Setup { antennas, channel, schemes },
            points,
            outage_rate,
            batch,
        } = self;
        let mut ranks: Vec<_> =
            schemes.iter().map(|scheme| Rank::new(simd, setup, scheme, points)).collect();
        let (highest, frequencies) = (schemes.last()?, channel.frequencies());
        let modes_of =
            |subbands| Modes::new(simd, channel, *antennas, subbands, highest.layers(*antennas));
        let mut modes = has_sgcs(setup).then(|| modes_of(frequencies));
        // With a subband for each frequency, the modes that SGCS needs are the targets too.
        let are_targets_known =
            |subbands| subbands == frequencies && has_sgcs(setup) && !channel.is_delayed();
        let own_targets = highest
            .outline()
            .filter(|outline| outline.needs_targets && !are_targets_known(outline.subbands));
        let mut targets = own_targets.map(|outline| modes_of(outline.subbands));

        let declared =
            measures(setup, outage_rate.is_some()).into_iter().map(|measure| measure.source);
        let quantities: Vec<_> =
            declared.chain([Quantity::IndexError, Quantity::FeedbackBits]).collect();
        let mut sums = vec![LaneSums::default(); points.len() * quantities.len()];
        let outage_rate = outage_rate.unwrap_or(0.0) as f32;
        let mut fading = Fading::new(simd, channel, *antennas, batch.set);
        let (mut streams, feedback_key) =
            (Streams::new(simd, batch.key), batch.key.child(FEEDBACK_STREAM));
        fading.seek(batch.position());
        for done in (0..batch.frames).step_by(LANES) {
            if batch.abandon.load(Ordering::Relaxed) {
                return None;
            }
            let position = batch.position() + done;
            if position.is_multiple_of(BLOCK_FRAMES) {
                streams = Streams::new(simd, batch.key.child(position / BLOCK_FRAMES));
            }
            fading.draw(simd, &mut streams);
            if let Some(modes) = &mut modes {
                modes.find(simd, fading.used());
            }
            if let Some(targets) = &mut targets {
                targets.find(simd, fading.fed_back());
            }
            let drawn =
                Drawn { fading: &fading, modes: modes.as_ref(), key: feedback_key.child(position) };
            for rank in &mut ranks {
                if let Rank::Unlisted(rates) = rank {
                    rates.report(simd, drawn, targets.as_ref().or(drawn.modes));
                }
            }
            let wanted = (batch.frames - done).min(LANES as u64) as usize;
            for (point, sums) in sums.chunks_exact_mut(quantities.len()).enumerate() {
                let mut best = ranks[0].measure(simd, point, drawn, outage_rate);
                for rank in &mut ranks[1..] {
                    best.keep_better(&rank.measure(simd, point, drawn, outage_rate));
                }
                for (sums, &quantity) in sums.iter_mut().zip(&quantities) {
                    sums.record(best.values(quantity), wanted);
                }
            }
        }
        let tally = |sums: &[LaneSums]| {
            let mut tally = Tally::of_frames(batch.frames);
            quantities
                .iter()
                .zip(sums)
                .for_each(|(quantity, sums)| tally[*quantity] = sums.total());
            tally
        };
        Some(sums.chunks_exact(quantities.len()).map(tally).collect())
    }
}
