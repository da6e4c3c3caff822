//! The rates of a listed codebook, averaged exactly over the indices that may arrive.
//! Open loop is the list of one precoder.

use fearless_simd_macros::simd;

use super::measured::{Drawn, Measured, rate_score};
use super::rules::Rules;
use super::{RateOptions, has_sgcs};
use crate::feedback::{Feedback, FeedbackErrors, Transition};
use crate::link::{CodebookSimilarity, LabelSimilarity, RateCurve, Score, Similarity};
use crate::matrix::identity;
use crate::schemes::Picker;
use crate::sim::{OperatingPoint, Setup};
use crate::simd::*;

/// How the receiver gets from a channel to a label.
enum Choice<S: Simd> {
    /// The index rule compares the very rates that are measured.
    ByRate(Picker<S>),
    /// By its position among the rules.
    ByRule(usize),
}

/// A real feedback link that has errors.
struct Noise<S: Simd> {
    transition: Transition,
    /// The chance of losing each label.
    losses: Vec<f64>,
    /// The same link, to draw from. The mean over arrivals would hide the low rates that errors cause.
    errors: Option<FeedbackErrors>,
    /// The probability that each label arrives.
    arrivals: Vec<Lanes<S>>,
}

/// A real feedback link, with what its latest labels give at any SNR.
struct Carrier<S: Simd> {
    feedback: Feedback,
    noise: Option<Noise<S>>,
    /// Neighbouring points often send the same labels.
    latest: Option<(Words<S>, Measured<S>)>,
}

struct Point<S: Simd> {
    choice: Choice<S>,
    carrier: usize,
    sent: Words<S>,
}

/// One rank's codebook at every point that has one user.
pub struct ListedRates<S: Simd> {
    layers: usize,
    bits: usize,
    rates: RateCurve<S>,
    rules: Rules<S>,
    carriers: Vec<Carrier<S>>,
    points: Vec<Point<S>>,
    /// Present when SGCS is measured on a link without errors.
    sent_sgcs: Option<LabelSimilarity<S>>,
    /// Present when SGCS is summed over what may arrive.
    mean_sgcs: Option<CodebookSimilarity<S>>,
}

impl<S: Simd> ListedRates<S> {
    /// For the scheme at position `rank` in `setup`.
    pub fn new(
        simd: S,
        (setup, rank): (&Setup, usize),
        points: &[&OperatingPoint],
        options: &RateOptions,
    ) -> Self {
        let (antennas, channel, quantizer) =
            (setup.antennas, &setup.channel, setup.schemes[rank].quantizer());
        let table =
            quantizer.map_or_else(|| vec![identity(antennas)], |it| it.whole_table(antennas));
        let bits = table.len().ilog2() as usize;
        let carrier = |feedback: &Feedback| Carrier {
            noise: (quantizer.is_some() && !feedback.is_clean()).then(|| Noise {
                transition: Transition::new(feedback, bits),
                losses: feedback.index_errors(bits),
                errors: options.has_cdf.then(|| FeedbackErrors::new(feedback, bits)),
                arrivals: zeros(simd, table.len()),
            }),
            feedback: feedback.clone(),
            latest: None,
        };
        let (mut rules, mut carriers, mut scores) =
            (Rules::new(), Vec::<Carrier<S>>::new(), Vec::new());
        let start = |point: &&OperatingPoint| {
            let score = rate_score(point, antennas);
            let choice = match point.quantizer(setup, rank) {
                None => Choice::ByRate(Picker::new(simd, None, 1, &[])),
                Some(it) if !channel.is_delayed() && Score::new(&it.rule, antennas) == score => {
                    Choice::ByRate(Picker::of(simd, &it))
                }
                Some(it) => Choice::ByRule(rules.add(simd, setup, &it)),
            };
            let known = carriers.iter().position(|known| known.feedback == point.feedback);
            let carrier = known.unwrap_or_else(|| {
                carriers.push(carrier(&point.feedback));
                carriers.len() - 1
            });
            let is_plain = matches!(&choice, Choice::ByRate(picker) if picker.is_plain());
            scores.push((score, !is_plain || carriers[carrier].noise.is_some()));
            Point { choice, carrier, sent: Words::splat(simd, 0) }
        };
        let points = points.iter().map(start).collect();
        let has_sgcs_on = |is_noisy: bool| {
            has_sgcs(setup) && carriers.iter().any(|carrier| carrier.noise.is_some() == is_noisy)
        };
        Self {
            layers: table[0].ncols(),
            sent_sgcs: has_sgcs_on(false).then(|| LabelSimilarity::new(simd, channel, &table)),
            mean_sgcs: has_sgcs_on(true).then(|| CodebookSimilarity::new(simd, channel, &table)),
            bits,
            rates: RateCurve::new(simd, &table, channel.receive_antennas(), scores.into_iter()),
            rules,
            carriers,
            points,
        }
    }

    /// The latest labels at one point.
    pub fn sent(&self, point: usize) -> Words<S> {
        self.points[point].sent
    }

    /// Does what all points share on these channels.
    pub fn report(&mut self, simd: S, drawn: Drawn<S>) {
        if self.points.is_empty() {
            return;
        }
        self.rates.score(simd, drawn.fading.used());
        self.rules.choose(simd, drawn.fading);
        self.carriers.iter_mut().for_each(|carrier| carrier.latest = None);
        if let Some((similarity, modes)) = self.mean_sgcs.as_mut().zip(drawn.modes) {
            similarity.score(simd, modes);
        }
    }

    /// What the labels `sent` give over one link, apart from their rate.
    #[inline(always)]
    fn carry(&mut self, simd: S, carrier: usize, sent: Words<S>, drawn: Drawn<S>) -> Measured<S> {
        let (carrier, layers) = (&mut self.carriers[carrier], self.layers);
        if let Some((labels, measured)) = &carrier.latest
            && labels.simd_eq(sent).all_true()
        {
            return *measured;
        }
        let (mut sgcs, mut index_errors) = (Similarity::zero(simd), [0.0; LANES]);
        if let Some(noise) = &mut carrier.noise {
            noise.transition.row(simd, sent, &mut noise.arrivals);
            index_errors = sent.to_array().map(|label| noise.losses[label as usize]);
            if let Some(similarity) = &self.mean_sgcs {
                sgcs = similarity.mean(simd, &noise.arrivals);
            }
        } else if let Some((similarity, modes)) = self.sent_sgcs.as_mut().zip(drawn.modes) {
            sgcs = similarity.at(simd, sent, modes);
        }
        let bits = splat(simd, self.bits as f32);
        carrier
            .latest
            .insert((sent, Measured::of_reports(simd, layers, bits, sgcs, index_errors)))
            .1
    }

    /// What the latest channels give at one point. A rate under `outage_rate` is an outage.
    #[inline(never)]
    #[simd]
    pub fn measure(
        &mut self,
        simd: S,
        at: usize,
        drawn: Drawn<S>,
        outage_rate: f32,
    ) -> Measured<S> {
        let (point, rates) = (&mut self.points[at], &self.rates.points[at]);
        let (sent, cost) = match &mut point.choice {
            Choice::ByRate(picker) => rates.best.unwrap_or_else(|| picker.pick(simd, &rates.costs)),
            Choice::ByRule(rule) => self.rules.chosen[*rule],
        };
        point.sent = sent;
        let carrier = point.carrier;
        let mut measured = Measured { cost, ..self.carry(simd, carrier, sent, drawn) };
        let (rates, zero) = (&self.rates.points[at], splat(simd, 0.0));
        let rate_of = |labels: Words<S>| {
            let rates: [f32; LANES] =
                std::array::from_fn(|lane| -rates.costs[labels[lane] as usize][lane]);
            Lanes::from_slice(simd, &rates)
        };
        let Some(noise) = &self.carriers[carrier].noise else {
            let rate = if rates.best.is_some() { -cost } else { rate_of(sent) };
            let outage = rate.simd_lt(outage_rate).select(splat(simd, 1.0), zero);
            return Measured { rate, drawn_rate: rate, outage, ..measured };
        };
        for (&arrival, &cost) in noise.arrivals.iter().zip(&rates.costs) {
            measured.rate = fma(arrival, -cost, measured.rate);
            measured.outage += cost.simd_gt(-outage_rate).select(arrival, zero);
        }
        if let Some(errors) = &noise.errors {
            measured.drawn_rate =
                rate_of(errors.corrupt(simd, &mut Streams::new(simd, drawn.key), sent));
        }
        measured
    }
}
