//! A pilot run's trial of one candidate for a link, on channels that the link is not measured on.

use crate::channel::{Channel, Part, Reporting, Subset};
use crate::feedback::Feedback;
use crate::ids::id_of;
use crate::sim::rates::RateOptions;
use crate::sim::{Experiment, Measurement, OperatingPoint, Outcome, Quantity, Span, Step};
use crate::simd::Key;
use crate::spec::LinkSpec;
use crate::study::plan::blueprint::RankBlueprint;
use crate::study::plan::dependencies::{Kind, Order, Product, Products};
use crate::study::plan::estimate::frame_cost;
use crate::study::plan::{Blueprint, Dependencies};
use crate::work::{BuildCost, Building, Once, UNIT_COST};

/// All candidates see the same channels, so this many tell apart two that differ by 0.002 in SGCS.
const FRAMES: u64 = 2048;
/// What is left of those where a channel takes long.
const LEAST_FRAMES: u64 = 128;

/// Orders a trial of each candidate of `link`, if it has several. Its score is better if larger.
pub fn order_all(
    dependencies: &mut Dependencies,
    link: &LinkSpec,
    blueprint: &Blueprint,
    snr_db: f64,
) -> Vec<usize> {
    if link.candidates.is_empty() {
        return Vec::new();
    }
    let channel = match blueprint.channel.subset() {
        Some(subset) => Channel::Set(Subset { part: Part::Train, moving: None, ..subset.clone() }),
        None => blueprint.channel.clone(),
    };
    // Only rates can be compared across ranks. SGCS needs no SNR, so a curve's points share its trials.
    let (quantity, snr_db) =
        match link.picks_rank() || link.ranks[0].layers > channel.receive_antennas() {
            true => (Quantity::Rate, snr_db),
            false => (Quantity::Sgcs, 0.0),
        };
    let frame_cost = frame_cost(link, &channel, Reporting::ONCE);
    let frames = ((4.0 * UNIT_COST / frame_cost) as u64).clamp(LEAST_FRAMES, FRAMES);
    let point = OperatingPoint::alone(snr_db, link.receiver, Feedback::CLEAN);
    let order = |ranks: &Vec<RankBlueprint>| {
        let blueprint = Blueprint {
            channel: channel.clone(),
            reporting: Reporting::ONCE,
            candidates: vec![ranks.clone()],
            ..blueprint.clone()
        };
        let trial = Trial { blueprint, point: point.clone(), frames, quantity };
        dependencies.order(id_of('t', &trial), || Order {
            kind: Kind::Finding,
            estimate: BuildCost { nanoseconds: frames as f64 * frame_cost, ..BuildCost::default() },
            set: trial.blueprint.set,
            sources: trial.blueprint.dependencies().collect(),
            start: Some(Box::new(|products| trial.start(products))),
        })
    };
    blueprint.candidates.iter().map(order).collect()
}

#[derive(serde::Serialize)]
struct Trial {
    blueprint: Blueprint,
    point: OperatingPoint,
    frames: u64,
    /// What it scores.
    quantity: Quantity,
}

impl Trial {
    fn start(self, products: &Products) -> Option<Box<dyn Building<Product>>> {
        let Self { blueprint, point, frames, quantity } = self;
        let measurement =
            Measurement::Rates(RateOptions { max_frames: frames, ..RateOptions::default() });
        let experiment =
            Experiment { setup: blueprint.setup(products)?, points: vec![point], measurement };
        // The seed is fixed, so that jobs on one channel choose alike.
        let span = Span { key: Key::new(0), first_sample: 0, earlier_frames: 0, frames };
        let score = move |outcome: Outcome| {
            let tallies = outcome.tallies().iter().flatten();
            Product::Score(
                tallies.map(|(_, tally)| tally[quantity].sum / tally.frames as f64).sum(),
            )
        };
        Some(
            Once::start(experiment, Step::Frames { spans: vec![span], points: vec![0] })
                .then(score),
        )
    }
}
