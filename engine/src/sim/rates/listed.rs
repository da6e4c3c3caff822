//! The rates of a listed codebook, averaged exactly over the indices that may arrive.
//! Open loop is the list of one precoder.

use fearless_simd_macros::simd;

use super::measured::{Drawn, Measured, rate_score};
use super::{RateOptions, has_sgcs};
use crate::channel::Fading;
use crate::feedback::{FeedbackErrors, Transition};
use crate::link::{CodebookSimilarity, Lookup, Score, Scorer, Similarity};
use crate::matrix::identity;
use crate::schemes::{IndexRule, Picker, Quantizer};
use crate::sim::{OperatingPoint, Setup};
use crate::simd::*;

/// How the receiver gets from a channel to a label.
enum Choice<S: Simd> {
    OpenLoop,
    /// The index rule compares the very rates that are measured.
    ByRate(Picker<S>),
    ByRule(Box<IndexRule<S>>),
}

/// One rank's codebook at one point.
pub struct ListedRates<S: Simd> {
    /// `M` and `L`.
    shape: (usize, usize),
    frequencies: usize,
    choice: Choice<S>,
    /// The latest labels.
    pub sent: Words<S>,
    rates: Scorer<S>,
    /// Absent when SGCS is not measured, or needs no sum over what arrives.
    sgcs: Option<CodebookSimilarity<S>>,
    /// The real feedback link, and its chance of losing each label.
    transition: Transition,
    losses: Vec<f64>,
    /// The same link, to draw from. The mean over arrivals would hide the low rates that errors cause.
    errors: Option<FeedbackErrors>,
    /// Present when the label sent always arrives, so that only its precoder is measured.
    certain: Option<Lookup<S>>,
    /// Whether the rate is the one that the receiver expects, so that no other is needed.
    is_sure_of_rate: bool,
    /// The probability that each label arrives.
    arrivals: Vec<Lanes<S>>,
    /// `F x L x M`.
    modes: Vec<ComplexLanes<S>>,
}

impl<S: Simd> ListedRates<S> {
    pub fn new(
        simd: S,
        setup: &Setup,
        quantizer: Option<&Quantizer>,
        point: &OperatingPoint,
        options: &RateOptions,
    ) -> Self {
        let (antennas, channel, score) =
            (setup.antennas, &setup.channel, rate_score(point, setup.antennas));
        let choice = match quantizer {
            None => Choice::OpenLoop,
            Some(quantizer)
                if !channel.is_delayed() && Score::new(&quantizer.encoder, antennas) == score =>
            {
                Choice::ByRate(Picker::of(simd, quantizer))
            }
            Some(quantizer) => {
                Choice::ByRule(Box::new(IndexRule::new(simd, quantizer, channel, antennas)))
            }
        };
        let (table, transition, losses) = match quantizer {
            None => (vec![identity(antennas)], Transition::PerBit(Vec::new()), vec![0.0]),
            Some(quantizer) => {
                let (feedback, bits) = (&point.feedback, quantizer.labels.bits());
                (
                    quantizer.whole_table(antennas),
                    Transition::new(feedback, bits),
                    feedback.index_errors(bits),
                )
            }
        };
        let is_certain = quantizer.is_some() && point.feedback.is_clean();
        Self {
            shape: table[0].shape(),
            frequencies: channel.frequencies(),
            certain: is_certain.then(|| Lookup::new(simd, &table, 1.0)),
            is_sure_of_rate: is_certain
                && matches!(&choice, Choice::ByRate(picker) if picker.is_plain()),
            choice,
            sent: Words::splat(simd, 0),
            rates: Scorer::new(simd, &score, &table, channel.receive_antennas()),
            sgcs: (has_sgcs(setup) && !is_certain).then(|| CodebookSimilarity::new(simd, &table)),
            transition,
            losses,
            errors: quantizer
                .filter(|_| options.has_cdf && !is_certain)
                .map(|quantizer| FeedbackErrors::new(&point.feedback, quantizer.labels.bits())),
            arrivals: zeros(simd, table.len()),
            modes: Vec::new(),
        }
    }

    /// Scores the channel that the precoder meets, and returns the label sent with its cost.
    #[inline(always)]
    fn choose(&mut self, simd: S, fading: &Fading<S>) -> (Words<S>, Lanes<S>) {
        if let Choice::ByRate(picker) = &mut self.choice
            && self.is_sure_of_rate
        {
            return picker.pick_by(simd, &mut self.rates, fading.used());
        }
        self.rates.score(simd, fading.used());
        match &mut self.choice {
            Choice::ByRate(picker) => picker.pick(simd, &self.rates.costs),
            Choice::ByRule(rule) => rule.choose(simd, fading.fed_back()),
            Choice::OpenLoop => (Words::splat(simd, 0), self.rates.costs[0]),
        }
    }

    /// What the channels give. A rate under `outage_rate` is an outage.
    #[inline(never)]
    #[simd]
    pub fn measure(&mut self, simd: S, drawn: Drawn<S>, outage_rate: f32) -> Measured<S> {
        let ((sent, cost), (antennas, layers)) = (self.choose(simd, drawn.fading), self.shape);
        self.sent = sent;
        let (mut rates, mut of_sent, mut index_errors) =
            (self.rates.costs.as_slice(), [cost], [0.0; LANES]);
        if self.certain.is_some() {
            if !self.is_sure_of_rate {
                for lane in 0..LANES {
                    of_sent[0][lane] = rates[sent[lane] as usize][lane];
                }
            }
            (rates, self.arrivals[0]) = (&of_sent, splat(simd, 1.0));
        } else {
            self.transition.row(simd, sent, &mut self.arrivals);
            index_errors = sent.to_array().map(|label| self.losses[label as usize]);
        }
        let (zero, bits) = (splat(simd, 0.0), splat(simd, self.arrivals.len().ilog2() as f32));
        let mut measured = Measured {
            cost,
            ..Measured::of_reports(simd, layers, bits, Similarity::zero(simd), index_errors)
        };
        for (&arrival, &cost) in self.arrivals.iter().zip(rates) {
            measured.rate = fma(arrival, -cost, measured.rate);
            measured.outage += cost.simd_gt(-outage_rate).select(arrival, zero);
        }
        measured.drawn_rate = measured.rate;
        if let Some(errors) = &self.errors {
            let arrived = errors.corrupt(simd, &mut Streams::new(simd, drawn.key), sent);
            for lane in 0..LANES {
                measured.drawn_rate[lane] = -rates[arrived[lane] as usize][lane];
            }
        }
        let Some(modes) = drawn.modes else { return measured };
        self.modes.clear();
        for frequency in 0..self.frequencies {
            self.modes.extend_from_slice(modes.of_subband(frequency, layers));
        }
        if let Some(lookup) = &mut self.certain {
            let weight = 1.0 / self.frequencies as f32;
            measured.sgcs.add(simd, lookup.at(simd, sent), (&self.modes, antennas), weight);
        } else if let Some(sgcs) = &mut self.sgcs {
            measured.sgcs = sgcs.mean(simd, &self.modes, &self.arrivals);
        }
        measured
    }
}
