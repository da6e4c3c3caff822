//! Rates, outage and SGCS: draw a channel, report it, and measure the precoders that result.

mod batch;
mod drawn;
mod exact;
mod frames;
mod groups;
mod keeping;
mod measured;
mod outcomes;
mod rank;
mod ring;
mod together;

use serde::{Deserialize, Serialize};

use super::{Batch, Estimator, Measure, OperatingPoint, Quantity, Setup, Tally};
use crate::feedback::Feedback;
use crate::link::{Criterion, Receiver};
use crate::schemes::Scheme;
use crate::simd::Isa;
use measured::rate_score;
pub use ring::Ring;

/// Each run of this many frames has its own stream, found by its position. So curves with one key
/// see the same channels, however their batches are cut.
pub const BLOCK_FRAMES: u64 = 256;

/// What a rate job asks for, beyond the rate and SGCS.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RateOptions {
    /// A rate under this is an outage.
    pub outage_rate: Option<f64>,
    /// Whether the job is about several users, so that each point gives the rate of one.
    pub has_users: bool,
    /// Whether each point gives the distribution of a user's rate.
    pub has_cdf: bool,
    /// Whether each sample's outcome is kept. The channel is then a set.
    pub keeps_samples: bool,
    /// The frames after which a point ends. Points with more users need more channels for them.
    pub max_frames: u64,
}

/// Measures a batch of channels at each of `points`. Its first frame starts a block, unless the channel is a set.
pub fn simulate(
    isa: Isa,
    setup: &Setup,
    points: &[&OperatingPoint],
    options: &RateOptions,
    batch: Batch,
) -> Vec<Tally> {
    isa.run(frames::Frames { setup, points, options, batch })
}

/// What a rate job reports of `setup`: first the outage, if that is asked for.
pub fn measures(setup: &Setup, options: &RateOptions) -> Vec<Measure> {
    let outage =
        options.outage_rate.map(|_| Measure::new(Quantity::Outage, Estimator::Probability));
    let rates = [Quantity::Rate].into_iter().chain(options.has_users.then_some(Quantity::UserRate));
    let rates = rates.map(|quantity| Measure::new(quantity, Estimator::Mean { most: None }));
    let mut measures = Vec::from_iter(outage.into_iter().chain(rates));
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

/// Roughly the nanoseconds that a user takes, at any one point with this many `users` and each of `delays_ms`.
pub fn sample_cost(setup: &Setup, users: usize, delays_ms: &[f64]) -> f64 {
    let Setup { antennas, channel, schemes, reporting } = setup;
    let any_point = OperatingPoint::alone(0.0, Receiver::Ml, Feedback::CLEAN);
    let (antennas, score) = (*antennas, rate_score(&any_point, *antennas));
    let (reports, uses) =
        (reporting.reports as f64, (reporting.scored().len() * delays_ms.len()) as f64);
    let of = |scheme: &Scheme| {
        let scoring = match scheme.quantizer() {
            // The rule's scores serve again.
            Some(quantizer)
                if quantizer.rule.criterion() == Criterion::Rate
                    && setup.meets_reported_channel(delays_ms[0]) =>
            {
                0.0
            }
            Some(quantizer) => score.cost_of(channel, &quantizer.whole_table(antennas)),
            None if matches!(scheme, Scheme::OpenLoop) => {
                score.cost_of(channel, &[crate::matrix::identity(antennas)])
            }
            None => score.cost(channel, (antennas, scheme.layers(antennas)), 1),
        };
        reports * scheme.cost(channel, antennas) + uses * scoring
    };
    let instants =
        if delays_ms == [0.0] { reporting.reports } else { reporting.instants(delays_ms.len()) };
    10.0 + uses * channel.modes_cost(antennas, channel.subbands())
        + schemes.iter().map(of).sum::<f64>()
        + uses * groups::sample_cost(setup, users)
        + channel.time_cost(antennas, instants)
}

/// Open loop aims at nothing, and a frequency has no more modes than receive antennas.
fn has_sgcs(setup: &Setup) -> bool {
    setup.schemes.iter().all(|scheme| {
        !matches!(scheme, Scheme::OpenLoop)
            && scheme.layers(setup.antennas) <= setup.channel.receive_antennas()
    })
}
