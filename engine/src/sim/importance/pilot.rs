//! Fits the mixture to where a link's errors lie. The pilot's frames are not counted.
//!
//! Each round moves the shares by expectation-maximisation. While the weights stay uneven, it
//! also adds components around the heaviest frames.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::proposal::{Proposal, Terms};
use super::sampler::Sampler;
use crate::sim::Link;
use crate::simd::*;
use crate::work::UNIT_COST;
use crate::work::stop_if_abandoned;

const MIN_ROUNDS: u64 = 3;
const MAX_ROUNDS: u64 = 12;

/// The part of the mixture that is spread evenly whatever the pilot sees. It bounds every weight.
const DEFENSIVE_SHARE: f64 = 0.25;

/// While the weights' variance over their squared mean is above this, the mixture is refined.
const UNEVEN: f64 = 3.0;
const MIN_GROUPS: usize = 64;

/// The same on directions, where most weights are so even that a short round would miss the gaps.
const UNEVEN_ON_DIRECTIONS: f64 = 1.0;
const MIN_GROUPS_ON_DIRECTIONS: usize = 512;

/// A frame this many times the mean weight shows a gap in the mixture.
const HEAVY: f64 = 12.0;
const REFINEMENTS_A_ROUND: usize = 48;

/// Roughly the nanoseconds that a round may take.
const ROUND_COST: f64 = 5e7;

/// What a pilot run learns about one link.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tuning {
    /// Each component's share of the mixture.
    pub(super) shares: Vec<f32>,
    pub(super) refinements: Vec<Terms>,
    /// Tallies are in units of `exp(ln_unit)`, which keeps their squares in range.
    pub ln_unit: f64,
    /// The rounds run so far.
    pub rounds: u64,
    /// Whether the pilot has more rounds to run.
    pub is_partial: bool,
    /// Follows from the link and the refinements. A point's batches share it, as it is slow to make.
    #[serde(skip)]
    proposal: OnceLock<Arc<Proposal>>,
}

impl Tuning {
    /// The mixture for `link`, which must be the link that was tuned.
    pub(super) fn proposal(&self, link: &Link) -> &Proposal {
        self.proposal.get_or_init(|| Arc::new(self.new_proposal(link)))
    }

    fn new_proposal(&self, link: &Link) -> Proposal {
        let mut proposal = Proposal::new(link);
        proposal.refine(link, &self.refinements);
        proposal
    }
}

/// Runs the pilot for `link` for a unit's time, going on from a partial tuning if there is one.
pub fn tune(isa: Isa, link: &Link, partial: Option<&Tuning>, key: Key) -> Tuning {
    isa.run(Pilot { link, partial, key })
}

struct Pilot<'a> {
    link: &'a Link,
    partial: Option<&'a Tuning>,
    key: Key,
}

/// What one round saw. Weights are in units of the largest, `exp(ln_unit)`.
struct Round {
    ln_unit: f64,
    mean_weight: f64,
    mean_square: f64,
    /// The weight that each component is responsible for.
    credit: Vec<f64>,
    /// The heaviest frames, heaviest first: the weight's logarithm, and the events' forms.
    heaviest: Vec<(f64, Vec<f32>)>,
}

impl Kernel for Pilot<'_> {
    type Output = Tuning;

    fn run<S: Simd>(self, simd: S) -> Tuning {
        let link = self.link;
        let mut tuning = self.partial.cloned().unwrap_or_default();
        let mut proposal = tuning.new_proposal(link);
        if tuning.shares.is_empty() {
            tuning.shares = blend(&[], &proposal);
        }
        let group_cost = LANES as f64 * super::channel_cost(link);
        let (most_groups, mut spent) =
            (((ROUND_COST / group_cost) as usize).clamp(MIN_GROUPS, 2048), 0.0);
        let (uneven, least_groups) = match super::is_on_directions(link) {
            true => (UNEVEN_ON_DIRECTIONS, MIN_GROUPS_ON_DIRECTIONS.min(most_groups)),
            false => (UNEVEN, MIN_GROUPS),
        };
        for number in tuning.rounds..MAX_ROUNDS {
            let groups = (4 * proposal.components.len()).clamp(least_groups, most_groups);
            let mut sampler =
                Sampler::new(simd, link, &proposal, &tuning.shares, self.key.child(number));
            let round = self.round(simd, &mut sampler, groups, proposal.components.len());
            let ln_heavy = round.ln_unit + libm::log(HEAVY * round.mean_weight);
            // The first round's shares are not fitted yet, and the last's gaps could not be.
            let may_refine = (1..MAX_ROUNDS - 1).contains(&number)
                && link.scheme.label_count() > 1
                && round.mean_square > (1.0 + uneven) * round.mean_weight * round.mean_weight;
            let gaps =
                round.heaviest.iter().filter(|(ln_weight, _)| may_refine && *ln_weight > ln_heavy);
            let added: Vec<Terms> =
                gaps.map(|(_, fades)| proposal.refinement_around(link, fades)).collect();
            proposal.refine(link, &added);
            tuning.shares = blend(&round.credit, &proposal);
            tuning.ln_unit = round.ln_unit;
            tuning.rounds = number + 1;
            tuning.is_partial = !added.is_empty() || tuning.rounds < MIN_ROUNDS;
            tuning.refinements.extend(added);
            spent += groups as f64 * group_cost;
            if !tuning.is_partial || spent > UNIT_COST / 2.0 {
                break;
            }
        }
        tuning
    }
}

impl Pilot<'_> {
    /// The weights alone, without the decoder's noise, show best where to draw.
    fn round<S: Simd>(
        &self,
        simd: S,
        sampler: &mut Sampler<S>,
        groups: usize,
        components: usize,
    ) -> Round {
        let (mut credit, mut heaviest) = (vec![0.0; components], Vec::new());
        let (mut ln_unit, mut squares) = (f64::MIN, 0.0);
        for _ in 0..groups {
            stop_if_abandoned();
            let group = sampler.draw_weights(simd);
            let ln_largest = group.into_iter().fold(ln_unit, f64::max);
            if ln_largest > ln_unit {
                let shrink = libm::exp(ln_unit - ln_largest);
                credit.iter_mut().for_each(|credit| *credit *= shrink);
                (ln_unit, squares) = (ln_largest, squares * shrink * shrink);
            }
            let weights = group.map(|ln_weight| libm::exp(ln_weight - ln_unit));
            squares += weights.iter().map(|weight| weight * weight).sum::<f64>();
            sampler.apportion(&weights, &mut credit);
            for (lane, ln_weight) in group.into_iter().enumerate() {
                let rank = heaviest.partition_point(|(heavier, _)| *heavier >= ln_weight);
                if rank < REFINEMENTS_A_ROUND {
                    heaviest.truncate(REFINEMENTS_A_ROUND - 1);
                    heaviest.insert(rank, (ln_weight, sampler.fades(lane)));
                }
            }
        }
        let frames = (groups * LANES) as f64;
        let (mean_weight, mean_square) = (credit.iter().sum::<f64>() / frames, squares / frames);
        Round { ln_unit, mean_weight, mean_square, credit, heaviest }
    }
}

/// Shares in proportion to `credit`, with the defensive part added. Components past its end have
/// only that part.
fn blend(credit: &[f64], proposal: &Proposal) -> Vec<f32> {
    let total: f64 = credit.iter().sum();
    let earned = credit.iter().map(|credit| credit / total).chain(std::iter::repeat(0.0));
    let share = |(even, earned): (f64, f64)| {
        (DEFENSIVE_SHARE * even + (1.0 - DEFENSIVE_SHARE) * earned) as f32
    };
    proposal.even_shares().into_iter().zip(earned).map(share).collect()
}
