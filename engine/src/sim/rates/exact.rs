//! The fast path: a listed codebook's rates for one user, averaged exactly over the indices that may
//! arrive. Open loop is the list of one precoder.

use fearless_simd_macros::simd;

use super::measured::{Measured, Moment, rate_score};
use super::{RateOptions, has_sgcs};
use crate::feedback::{Feedback, FeedbackErrors, Transition};
use crate::link::{CodebookSimilarity, LabelSimilarity, Score, Scorer, Similarity};
use crate::matrix::identity;
use crate::place_in;
use crate::schemes::{IndexChooser, Picker};
use crate::sim::{OperatingPoint, Setup};
use crate::simd::*;

/// The latest labels, and the cost that the receiver expects of them.
type Sent<S> = (Words<S>, Lanes<S>);

/// How the receiver gets from a channel to a label.
enum Choice<S: Simd> {
    /// The index rule compares the very rates that are measured.
    ByRate(Picker<S>),
    /// By the position of its chooser.
    ByRule(usize),
}

/// A link that has errors.
struct Errors<S: Simd> {
    transition: Transition,
    /// The chance of an error for each label.
    rates: Vec<f64>,
    /// The same link, to draw from. The mean over arrivals would hide the low rates that errors cause.
    draws: Option<FeedbackErrors>,
    /// The probability that each label arrives.
    arrivals: Vec<Lanes<S>>,
}

/// A feedback link, with what its latest labels give at any SNR.
struct FeedbackLink<S: Simd> {
    errors: Option<Errors<S>>,
    /// Neighbouring points often send the same labels.
    latest: Option<(Words<S>, Measured<S>)>,
}

struct Point<S: Simd> {
    choice: Choice<S>,
    link: usize,
    sent: Sent<S>,
}

/// One rank's codebook, at some points that share a delay.
pub struct ExactRates<S: Simd> {
    layers: usize,
    bits: usize,
    /// The position of that delay.
    delay: usize,
    rates: Scorer<S>,
    /// One for each different index rule, with its latest choice.
    choosers: Vec<(IndexChooser<S>, Sent<S>)>,
    links: Vec<FeedbackLink<S>>,
    points: Vec<Point<S>>,
    /// Present when SGCS is measured on a link without errors.
    sent_sgcs: Option<LabelSimilarity<S>>,
    /// Present when SGCS is summed over what may arrive.
    mean_sgcs: Option<CodebookSimilarity<S>>,
}

impl<S: Simd> ExactRates<S> {
    /// For the scheme at position `rank` in `setup`.
    pub fn new(
        simd: S,
        (setup, rank): (&Setup, usize),
        (points, delay): (&[&OperatingPoint], usize),
        options: &RateOptions,
    ) -> Self {
        let (antennas, channel, quantizer) =
            (setup.antennas, &setup.channel, setup.schemes[rank].quantizer());
        let table =
            quantizer.map_or_else(|| vec![identity(antennas)], |it| it.whole_table(antennas));
        let (bits, nothing) =
            (table.len().ilog2() as usize, (Words::splat(simd, 0), splat(simd, 0.0)));
        let is_noisy = |feedback: &Feedback| quantizer.is_some() && !feedback.is_clean();
        let (mut rules, mut choosers, mut feedbacks, mut scores) = (vec![], vec![], vec![], vec![]);
        let mut started = Vec::new();
        for point in points {
            let (score, scheme) = (rate_score(point, antennas), point.scheme(setup, rank));
            let choice = match scheme.quantizer() {
                None => Choice::ByRate(Picker::new(simd, None, 1, &[])),
                Some(own)
                    if setup.meets_reported_channel(point.delay_ms)
                        && Score::new(&own.rule, antennas) == score =>
                {
                    Choice::ByRate(Picker::of(simd, own))
                }
                Some(own) => {
                    let at = place_in(&mut rules, own.rule.clone());
                    choosers.resize_with(rules.len(), || {
                        (IndexChooser::new(simd, own, channel, antennas), nothing)
                    });
                    Choice::ByRule(at)
                }
            };
            let is_plain = matches!(&choice, Choice::ByRate(picker) if picker.is_plain());
            scores.push((score, !is_plain || is_noisy(&point.feedback)));
            started.push(Point {
                choice,
                link: place_in(&mut feedbacks, &point.feedback),
                sent: nothing,
            });
        }
        let link = |feedback: &&Feedback| FeedbackLink {
            errors: is_noisy(feedback).then(|| Errors {
                transition: Transition::new(feedback, bits),
                rates: feedback.index_error_rates(bits),
                draws: options.has_cdf.then(|| FeedbackErrors::new(feedback, bits)),
                arrivals: zeros(simd, table.len()),
            }),
            latest: None,
        };
        let has_sgcs_on = |noisy: bool| {
            has_sgcs(setup) && feedbacks.iter().any(|feedback| is_noisy(feedback) == noisy)
        };
        let needs_only_the_best = scores.iter().any(|(_, needs_all)| !needs_all);
        let mut rates = Scorer::at_several_snrs(simd, scores, &table, channel.receive_antennas());
        if needs_only_the_best {
            rates.use_shortlist(simd, &table, channel);
        }
        Self {
            layers: table[0].ncols(),
            bits,
            delay,
            rates,
            choosers,
            links: feedbacks.iter().map(link).collect(),
            points: started,
            sent_sgcs: has_sgcs_on(false).then(|| LabelSimilarity::new(simd, channel, &table)),
            mean_sgcs: has_sgcs_on(true).then(|| CodebookSimilarity::new(simd, channel, &table)),
        }
    }

    /// The latest labels at one point, and the cost that the receiver expects of them.
    #[inline(always)]
    pub fn sent(&self, point: usize) -> (Words<S>, Lanes<S>) {
        self.points[point].sent
    }

    /// Scores every precoder, and chooses each point's labels.
    #[inline(never)]
    #[simd]
    pub fn report(&mut self, simd: S, moment: Moment<S>) {
        self.rates.score_all(simd, moment.timeline.used(self.delay));
        for (chooser, chosen) in &mut self.choosers {
            *chosen = chooser.choose(simd, moment.timeline.reported());
        }
        for (point, rates) in self.points.iter_mut().zip(&self.rates.points) {
            point.sent = match (&mut point.choice, rates.best) {
                (Choice::ByRate(_), Some(best)) => best,
                (Choice::ByRate(picker), None) => picker.pick(simd, &rates.costs),
                (Choice::ByRule(rule), _) => self.choosers[*rule].1,
            };
        }
        self.links.iter_mut().for_each(|link| link.latest = None);
        if let Some(similarity) = &mut self.mean_sgcs {
            similarity.score(simd, &moment.modes[self.delay]);
        }
    }

    /// What the labels `sent` give over one link, apart from their rate.
    #[inline(always)]
    fn carry(&mut self, simd: S, link: usize, sent: Words<S>, moment: Moment<S>) -> Measured<S> {
        let link = &mut self.links[link];
        if let Some((labels, measured)) = &link.latest
            && labels.simd_eq(sent).all_true()
        {
            return *measured;
        }
        let (mut sgcs, mut index_errors) = (Similarity::zero(simd), [0.0; LANES]);
        if let Some(errors) = &mut link.errors {
            errors.transition.row(simd, sent, &mut errors.arrivals);
            index_errors = sent.to_array().map(|label| errors.rates[label as usize]);
            if let Some(similarity) = &self.mean_sgcs {
                sgcs = similarity.mean(simd, &errors.arrivals);
            }
        } else if let Some(similarity) = &mut self.sent_sgcs {
            sgcs = similarity.at(simd, sent, &moment.modes[self.delay]);
        }
        let bits = splat(simd, self.bits as f32);
        link.latest
            .insert((sent, Measured::of_reports(simd, self.layers, bits, sgcs, index_errors)))
            .1
    }

    /// What the latest report gives at one point.
    #[inline(never)]
    #[simd]
    pub fn measure(&mut self, simd: S, at: usize, moment: Moment<S>) -> Measured<S> {
        let Point { link, sent: (sent, cost), .. } = self.points[at];
        let mut measured = self.carry(simd, link, sent, moment);
        let (rates, zero) = (&self.rates.points[at], splat(simd, 0.0));
        let rate_of = |labels: Words<S>| {
            let rates: [f32; LANES] =
                std::array::from_fn(|lane| -rates.costs[labels[lane] as usize][lane]);
            Lanes::from_slice(simd, &rates)
        };
        let Some(errors) = &self.links[link].errors else {
            return measured
                .with_rate(if rates.best.is_some() { -cost } else { rate_of(sent) }, moment);
        };
        for (&arrival, &cost) in errors.arrivals.iter().zip(&rates.costs) {
            measured.rate = fma(arrival, -cost, measured.rate);
            measured.outage += cost.simd_gt(-moment.outage_rate).select(arrival, zero);
        }
        if let Some(draws) = &errors.draws {
            measured.drawn_rate =
                rate_of(draws.corrupt(simd, &mut Streams::new(simd, moment.key), sent));
        }
        measured
    }
}
