//! A pilot run's trial of one candidate for a link, on channels that the link is not measured on.

use super::blueprint::Candidate;
use crate::channel::{Channel, Part, Reporting};
use crate::feedback::Feedback;
use crate::ids::id_of;
use crate::sim::rates::RateOptions;
use crate::sim::{Experiment, Measurement, OperatingPoint, Outcome, Quantity, Span, Step};
use crate::simd::Key;
use crate::spec::{LinkSpec, USUAL_REPORTS};
use crate::study::plan::blueprint::RankBlueprint;
use crate::study::plan::dependencies::{Kind, Order, Product, Products};
use crate::study::plan::estimate::frame_cost;
use crate::study::plan::{Blueprint, Dependencies};
use crate::work::{BuildCost, Building, Several, UNIT_COST};

/// All candidates see the same channels, so this many tell apart two that differ by 0.002 in SGCS.
const FRAMES: u64 = 2048;
/// What is left of those where a channel takes long.
const LEAST_FRAMES: u64 = 128;

/// The users of link adaptation's trials. Each is followed through all its reports.
const ADAPTING_FRAMES: u64 = 512;
/// The shares of reports lost at which a coded candidate is tried. One trial then serves every SNR.
const LOSSES: [f64; 6] = [0.0, 0.1, 0.25, 0.5, 0.75, 1.0];

/// What a trial's `scores` say of its candidate, where any polar code has this `loss`.
pub fn score(scores: &[f64], loss: Option<f64>) -> f64 {
    let Some(loss) = loss else { return scores[0] };
    let below = LOSSES[1..LOSSES.len() - 1].partition_point(|tried| *tried < loss);
    scores[below]
        + (scores[below + 1] - scores[below]) * (loss - LOSSES[below])
            / (LOSSES[below + 1] - LOSSES[below])
}

/// Orders a trial of each candidate of `link`, if it has several. A score is better if larger.
pub fn order_all(
    dependencies: &mut Dependencies,
    link: &LinkSpec,
    blueprint: &mut Blueprint,
    snr_db: f64,
) {
    if link.candidates.is_empty() {
        return;
    }
    let (mut channel, adapted_to) = (blueprint.channel.clone(), blueprint.adapted_to.clone());
    if let Channel::Set(subset) = &mut channel {
        (subset.part, subset.moving) =
            (Part::Train, subset.moving.take().filter(|_| adapted_to.is_some()));
    }
    // Only rates can be compared across ranks. SGCS needs no SNR, so a curve's points share its trials.
    let (quantity, snr_db) =
        match link.picks_rank() || link.ranks[0].layers > channel.receive_antennas() {
            true => (Quantity::Rate, snr_db),
            false => (Quantity::Sgcs, 0.0),
        };
    let (reporting, delay_ms) = if adapted_to.is_some() {
        (blueprint.reporting, link.time.delay_ms)
    } else {
        (Reporting::ONCE, 0.0)
    };
    let frame_cost = frame_cost(link, &channel, reporting);
    let frames = match adapted_to {
        Some(_) => ADAPTING_FRAMES * (USUAL_REPORTS / reporting.reports).clamp(1, 4) as u64,
        None => ((4.0 * UNIT_COST / frame_cost) as u64).clamp(LEAST_FRAMES, FRAMES),
    };
    let point = |feedback| OperatingPoint {
        delay_ms,
        ..OperatingPoint::alone(snr_db, link.receiver, feedback)
    };
    for candidate in &mut blueprint.candidates {
        let points = match &adapted_to {
            Some(_) if !candidate.codes.is_empty() => {
                LOSSES.map(|loss| point(Feedback::Loss { loss }.simplified())).into()
            }
            link => vec![point(link.clone().unwrap_or(Feedback::CLEAN))],
        };
        let mut ranks = candidate.ranks.clone();
        for rank in &mut ranks {
            // A greedy search is several times as fast, and orders the sizes alike.
            if let RankBlueprint::Tables { survivors, .. } = rank {
                *survivors = Some(1);
            }
        }
        let candidates = vec![Candidate { ranks, trial: None, codes: Vec::new() }];
        let (antennas, set) = (blueprint.antennas, blueprint.set);
        let blueprint = Blueprint {
            antennas,
            channel: channel.clone(),
            set,
            reporting,
            candidates,
            adapted_to: None,
            choice: Default::default(),
        };
        let trial = Trial { blueprint, points, frames, quantity };
        candidate.trial = Some(dependencies.order(id_of('t', &trial), || Order {
            kind: Kind::Finding,
            estimate: BuildCost { nanoseconds: frames as f64 * frame_cost, ..BuildCost::default() },
            set,
            sources: trial.blueprint.dependencies().collect(),
            start: Some(Box::new(|products| trial.start(products))),
        }));
    }
}

#[derive(serde::Serialize)]
struct Trial {
    blueprint: Blueprint,
    points: Vec<OperatingPoint>,
    frames: u64,
    /// What it scores.
    quantity: Quantity,
}

impl Trial {
    fn start(self, products: &Products) -> Option<Box<dyn Building<Product>>> {
        let Self { blueprint, points, frames, quantity } = self;
        let measurement =
            Measurement::Rates(RateOptions { max_frames: frames, ..RateOptions::default() });
        let (count, multiple) =
            (points.len(), measurement.batching(blueprint.set.is_some()).multiple);
        let experiment = Experiment { setup: blueprint.setup(products)?, points, measurement };
        let size = ((UNIT_COST / experiment.frame_cost()) as u64)
            .clamp(1, frames)
            .next_multiple_of(multiple);
        // The seed is fixed, so that jobs on one channel choose alike.
        let span = |earlier_frames| Span {
            key: Key::new(0),
            first_sample: 0,
            earlier_frames,
            frames: size.min(frames - earlier_frames),
        };
        let steps = (0..frames)
            .step_by(size as usize)
            .map(|first| Step::Frames { spans: vec![span(first)], points: (0..count).collect() });
        let scores = move |outcomes: Vec<Outcome>| {
            let mut scores = vec![0.0; count];
            for (point, tally) in outcomes.iter().flat_map(Outcome::tallies).flatten() {
                scores[*point] += tally[quantity].sum / frames as f64;
            }
            Product::Scores(scores)
        };
        Some(Several::start(experiment, steps.collect()).then(scores))
    }
}
