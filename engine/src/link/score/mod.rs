//! Scores: how good a precoder is for a channel. The index rule, training and rate jobs share them.
//!
//! A score is a [`ScoreFunction`]: what it sees of the precoded channel, and the cost of that. Lower is
//! better, so a rate is negated. To add one, write its file and list it in `scores!` below.

mod ber;
mod chernoff;
mod pep;
mod precoded;
mod rate;
mod scorer;
mod sgcs;
mod shortlist;
mod slopes;

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::columns::Columns;
use super::{CodeKind, IndexRule, InnerCode, Modulation, Receiver};
use crate::channel::Channel;
use crate::matrix::Matrix;
use crate::simd::*;

pub use chernoff::{Chernoff, Costs};
pub use scorer::{Scorer, Viewer};
pub use slopes::Slopes;

/// What a score "sees": the powers, computed from the channel `H` and the precoder `P`, that its
/// cost is a function of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    /// `|H P|^2`, which an orthogonal code collects.
    Power,
    /// `|V^H P|^2`, for the strongest modes `V` of each of the channel's subbands, and `P` clipped.
    Modes,
    /// Each layer's SINR.
    Layers(Receiver),
}

/// One kind of score.
trait ScoreFunction: Sized {
    /// Its name for people, and what it measures.
    const ABOUT: (&str, &str);
    /// Whether the score is the cost negated.
    const IS_GAIN: bool;
    /// Whether it changes with the SNR.
    const DEPENDS_ON_SNR: bool = true;
    /// Whether two layers cost what one does at their joint SINR, `(1 + a) (1 + b) - 1`.
    const JOINS_LAYERS: bool = false;

    /// Fills in what the score depends on, of all that is known about the link.
    fn describe(link: &Design, rule: &mut IndexRule);
    /// The score of `rule`, or the field that it lacks.
    fn new(rule: &IndexRule, antennas: usize) -> Result<Self, &'static str>;
    /// What it sees, and the factor on the channel's power.
    fn view(&self) -> (View, f64);
    /// The cost at one frequency, from the powers of its [`View`]. It must fall as any of them grows.
    fn cost<S: Simd>(&self, simd: S, seen: &[Lanes<S>]) -> Lanes<S>;
    /// The cost's derivative in `seen`, which is one of the `count` powers of its [`View`].
    fn slope<S: Simd>(&self, simd: S, seen: Lanes<S>, count: usize) -> Lanes<S>;
}

/// The link that an index rule or a design assumes.
pub struct Design {
    pub antennas: usize,
    /// The columns of the whole precoder.
    pub layers: usize,
    pub snr_db: f64,
    pub modulation: Modulation,
    pub code: CodeKind,
    pub receiver: Receiver,
}

impl Design {
    fn eta(&self) -> f64 {
        InnerCode::new(self.code, self.modulation, self.layers).eta(
            self.modulation,
            super::from_db(self.snr_db),
            self.antennas,
        )
    }
}

macro_rules! scores {
    ($($variant:ident $name:literal $function:ty,)*) => {
        /// What a codebook or an index rule is meant to improve.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
        #[serde(rename_all = "snake_case")]
        pub enum Criterion {
            $($variant,)*
        }

        impl Criterion {
            /// Each one's name in a spec, its name for people, and what it measures.
            pub const ALL: &[(&str, &str, &str)] = &[$(($name, <$function>::ABOUT.0, <$function>::ABOUT.1),)*];

            /// The criterion that a spec calls `name`.
pub fn named(name: &str) -> Option<Self> {
    [$(($name, Self::$variant),)*].into_iter().find(|(known, _)| *known == name).map(|(_, found)| found)
}

/// The names of those that `is_wanted`.
pub fn names(is_wanted: impl Fn(Self) -> bool) -> Vec<&'static str> {
    Self::ALL.iter().map(|word| word.0).filter(|name| Self::named(name).is_some_and(&is_wanted)).collect()
}

/// Whether its score changes with the SNR.
pub fn depends_on_snr(self) -> bool {
    match self { $(Self::$variant => <$function>::DEPENDS_ON_SNR,)* }
}

/// Whether more of its score is better.
            pub fn is_gain(self) -> bool {
                match self { $(Self::$variant => <$function>::IS_GAIN,)* }
            }

            /// The rule that improves it on `link`, ignoring feedback errors.
            pub fn rule(self, link: &Design) -> IndexRule {
                let criterion = (self != Self::Pep).then_some(self);
                let mut rule = IndexRule { criterion, ..IndexRule::LARGEST_GAIN };
                match self { $(Self::$variant => <$function>::describe(link, &mut rule),)* }
                rule
            }
        }

        /// A criterion with all that it depends on.
        #[derive(Clone, Debug, PartialEq)]
        pub enum Score {
            $($variant($function),)*
        }

        impl Score {
            /// The score of `rule` on this many transmit antennas, or the field that it lacks.
            pub fn try_new(rule: &IndexRule, antennas: usize) -> Result<Self, &'static str> {
                match rule.criterion() {
                    $(Criterion::$variant => <$function>::new(rule, antennas).map(Self::$variant),)*
                }
            }

            /// What it sees, and the factor on the channel's power.
            pub fn view(&self) -> (View, f64) {
                match self { $(Self::$variant(function) => function.view(),)* }
            }

            fn joins_layers(&self) -> bool {
                match self { $(Self::$variant(_) => <$function>::JOINS_LAYERS,)* }
            }

            /// Adds to each of `costs` this `weight` times the cost of its equal share of `seen`.
            #[inline(never)]
            #[simd]
            fn add_costs<S: Simd>(&self, simd: S, seen: &[Lanes<S>], weight: f32, costs: &mut [Lanes<S>]) {
                let share = seen.len() / costs.len();
                let by_precoder = seen.chunks_exact(share);
                match self {
                    // The commonest case is worth a copy without inner loops.
                    Self::Rate(function) if share == 1 => for (cost, seen) in costs.iter_mut().zip(seen.as_chunks::<1>().0) {
                        *cost = fma(function.cost(simd, seen), weight, *cost);
                    }
                    $(Self::$variant(function) => for (cost, seen) in costs.iter_mut().zip(by_precoder) {
                        *cost = fma(function.cost(simd, seen), weight, *cost);
                    })*
                }
            }

            /// Sets the cost's derivative in each of the powers `seen` of one precoder.
            #[inline(never)]
            #[simd]
            fn slopes<S: Simd>(&self, simd: S, seen: &[Lanes<S>], slopes: &mut [Lanes<S>]) {
                for (slope, &value) in slopes.iter_mut().zip(seen) {
                    *slope = match self { $(Self::$variant(function) => function.slope(simd, value, seen.len()),)* };
                }
            }
        }
    };
}

scores! {
    Pep "pep" pep::Pep,
    Ber "ber" ber::Ber,
    Rate "rate" rate::Rate,
    Sgcs "sgcs" sgcs::Sgcs,
}

impl Score {
    /// The score of an encoder that has been checked.
    pub fn new(rule: &IndexRule, antennas: usize) -> Self {
        Self::try_new(rule, antennas).expect("an rule has what its criterion needs")
    }

    /// Whether a [`crate::channel::Sketch`] ranks precoders of this `rank` as it does. A linear receiver's
    /// rate turns on each frequency's own interference, and an error rate on its fades, which a sketch blurs.
    pub fn suits_a_sketch(&self, rank: usize) -> bool {
        matches!(self, Self::Rate(_)) && (rank == 1 || self.view().0 == View::Layers(Receiver::Ml))
    }

    /// The cost of a precoder of which it sees one number.
    #[inline(always)]
    fn cost_at<S: Simd>(&self, simd: S, seen: Lanes<S>) -> Lanes<S> {
        let mut cost = [splat(simd, 0.0)];
        self.add_costs(simd, &[seen], 1.0, &mut cost);
        cost[0]
    }

    /// Roughly the nanoseconds to score `count` unrelated precoders of this shape on one channel.
    pub fn cost(&self, channel: &Channel, shape: (usize, usize), count: usize) -> f64 {
        self.cost_with(channel, shape, count, count * shape.0 * shape.1)
    }

    /// As [`Self::cost`] for `table`, whose precoders may have pieces in common.
    pub fn cost_of(&self, channel: &Channel, table: &[Matrix]) -> f64 {
        self.cost_with(channel, table[0].shape(), table.len(), Columns::shared(table, 1.0).cost())
    }

    fn cost_with(
        &self,
        channel: &Channel,
        (antennas, layers): (usize, usize),
        count: usize,
        products: usize,
    ) -> f64 {
        let (receivers, view) = (channel.receive_antennas(), self.view().0);
        let (told_apart, rows) = if layers > crate::channel::MAX_RECEIVE_ANTENNAS {
            (receivers, layers)
        } else {
            (layers, receivers)
        };
        let parting =
            if view == View::Power { 0 } else { told_apart * told_apart * (5 * rows + told_apart) };
        let operations = 4 * products * receivers + count * (parting + 20 * layers);
        match view {
            View::Modes => {
                channel.modes_cost(antennas, channel.subbands())
                    + 0.025 * (channel.subbands() * operations) as f64
            }
            _ => 0.025 * (channel.frequencies() * operations) as f64,
        }
    }
}

/// `e^-x` up to `x` = 40. Beyond, it falls ever more slowly towards `e^-60`, so that single
/// precision still ranks precoders whose errors are too rare to count. Also gives the slope of its
/// logarithm, negated.
#[inline(always)]
fn decay<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let beyond = (x - 40.0).max(0.0);
    let slowing = (beyond * 0.05 + 1.0).recip();
    (exp(-fma(beyond, slowing, x.min(40.0))), slowing * slowing)
}
