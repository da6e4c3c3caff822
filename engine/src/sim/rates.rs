//! Rates, outage and SGCS: draw a channel, pick the index, and average exactly over what arrives.

use std::sync::atomic::Ordering;

use fearless_simd_macros::simd;

use super::precoder::Beams;
use super::{Batch, Tally};
use crate::channel::{Fading, Modes};
use crate::feedback::Transition;
use crate::link::{CodebookSimilarity, Criterion, Encoder, Lookup, Score, Scorer, Similarity};
use crate::matrix::identity;
use crate::schemes::{IndexRule, Picker, Quantizer, Scheme};
use crate::sim::RateLink;
use crate::simd::*;

/// Each run of this many frames has its own stream, found by its position. So curves with one key
/// see the same channels, however their batches are cut.
pub const BLOCK_FRAMES: u64 = 256;

/// Measures a batch of channels. Its first frame starts a block, unless the channel is a set.
pub fn simulate(isa: Isa, link: &RateLink, batch: Batch) -> Option<Tally> {
    isa.run(Frames { link, batch })
}

/// Roughly the nanoseconds that a frame takes.
pub fn frame_cost(link: &RateLink) -> f64 {
    let (channel, antennas, score) = (&link.channel, link.antennas, rate_score(link));
    let of = |scheme: &Scheme| {
        let scoring = match scheme.quantizer() {
            // The rule's scores serve again, and only the precoder sent needs an SGCS.
            Some(quantizer) if picks_by_rate(link, quantizer) && quantizer.feedback.is_clean() => {
                0.0
            }
            Some(quantizer) => score.cost_of(channel, &quantizer.whole_table(antennas)),
            None => score.cost(channel, (antennas, scheme.layers(antennas)), 1),
        };
        scheme.cost(channel, antennas) + scoring
    };
    10.0 + channel.modes_cost(antennas, channel.frequencies())
        + link.schemes.iter().map(of).sum::<f64>()
}

/// Whether `link` has an SGCS. Open loop aims at nothing, and a frequency has no more modes
/// than receive antennas.
pub fn has_sgcs(link: &RateLink) -> bool {
    link.schemes.iter().all(|scheme| {
        let layers = scheme.layers(link.antennas);
        !matches!(scheme, Scheme::OpenLoop) && layers <= link.channel.receive_antennas()
    })
}

fn rate_score(link: &RateLink) -> Score {
    let (receiver, snr_db) = (Some(link.receiver), Some(link.snr_db));
    Score::new(
        &Encoder { criterion: Some(Criterion::Rate), receiver, snr_db, ..Encoder::LARGEST_GAIN },
        link.antennas,
    )
}

/// Whether the index rule compares the very rates that are measured.
fn picks_by_rate(link: &RateLink, quantizer: &Quantizer) -> bool {
    !link.channel.is_delayed() && Score::new(&quantizer.encoder, link.antennas) == rate_score(link)
}

/// How a precoding gets from a channel to a label.
enum Choice<S: Simd> {
    OpenLoop,
    /// The identity, behind beams.
    Ideal(Beams<S>),
    ByRate(Picker<S>),
    ByRule(Box<IndexRule<S>>),
}

/// One rank's precoding, ready to run.
struct Contender<S: Simd> {
    layers: usize,
    choice: Choice<S>,
    rates: Scorer<S>,
    bits: usize,
    /// Absent when SGCS is not measured, or needs no sum over what arrives.
    sgcs: Option<CodebookSimilarity<S>>,
    /// The real feedback link, and its chance of losing each label.
    transition: Transition,
    losses: Vec<f64>,
    /// Present when the label sent always arrives, so that only its precoder is measured.
    certain: Option<Lookup<S>>,
    /// Whether the rate is the one that the receiver expects, so that no other is needed.
    is_sure_of_rate: bool,
    /// The probability that each label arrives.
    arrivals: Vec<Lanes<S>>,
    precoded: Vec<ComplexLanes<S>>,
}

/// What one rank gives on 16 channels.
struct Measured<S: Simd> {
    /// What the receiver expects of it: minus a rate.
    cost: Lanes<S>,
    sent: Words<S>,
    rate: Lanes<S>,
    outage: Lanes<S>,
    sgcs: Similarity<S>,
}

impl<S: Simd> Contender<S> {
    fn new(simd: S, link: &RateLink, scheme: &Scheme) -> Self {
        let RateLink { antennas, channel, .. } = link;
        let (layers, score) = (scheme.layers(*antennas), rate_score(link));
        let choice = match scheme {
            Scheme::OpenLoop => Choice::OpenLoop,
            Scheme::Ideal { rank } => Choice::Ideal(Beams::new(simd, channel, *antennas, *rank)),
            Scheme::Listed(quantizer) if picks_by_rate(link, quantizer) => {
                Choice::ByRate(Picker::of(simd, quantizer))
            }
            Scheme::Listed(quantizer) => {
                Choice::ByRule(Box::new(IndexRule::new(simd, quantizer, channel, *antennas)))
            }
        };
        let (table, transition, losses) = match scheme.quantizer() {
            None => (vec![identity(layers)], Transition::PerBit(Vec::new()), vec![0.0]),
            Some(quantizer) => {
                let (feedback, bits) = (&quantizer.feedback, quantizer.labels.bits());
                (
                    quantizer.whole_table(*antennas),
                    Transition::new(feedback, bits),
                    feedback.index_errors(bits),
                )
            }
        };

        let is_certain = scheme.quantizer().is_some_and(|quantizer| quantizer.feedback.is_clean());
        let is_averaged = has_sgcs(link) && scheme.quantizer().is_some() && !is_certain;
        Self {
            certain: is_certain.then(|| Lookup::new(simd, &table, 1.0)),
            is_sure_of_rate: is_certain
                && matches!(&choice, Choice::ByRate(picker) if picker.is_plain()),
            layers,
            choice,
            rates: Scorer::new(simd, &score, &table, channel.receive_antennas()),
            bits: table.len().ilog2() as usize,
            sgcs: is_averaged.then(|| CodebookSimilarity::new(simd, &table)),
            transition,
            losses,
            arrivals: zeros(simd, table.len()),
            precoded: Vec::new(),
        }
    }

    /// Scores the channel that the precoder meets, and returns the label sent with its cost.
    #[inline(always)]
    fn choose(&mut self, simd: S, fading: &Fading<S>, is_delayed: bool) -> (Words<S>, Lanes<S>) {
        let only = Words::splat(simd, 0);
        if let Choice::Ideal(beams) = &mut self.choice {
            beams.modes.find(simd, fading.fed_back());
            let mut rate_on = |gains| {
                beams.precode(simd, gains, &mut self.precoded);
                self.rates.score(simd, &self.precoded);
                self.rates.costs[0]
            };
            let expected = rate_on(fading.fed_back());
            if is_delayed {
                rate_on(fading.used());
            }
            return (only, expected);
        }
        if let Choice::ByRate(picker) = &mut self.choice
            && self.is_sure_of_rate
        {
            return picker.pick_by(simd, &mut self.rates, fading.used());
        }
        self.rates.score(simd, fading.used());
        match &mut self.choice {
            Choice::ByRate(picker) => picker.pick(simd, &self.rates.costs),
            Choice::ByRule(rule) => rule.choose(simd, fading.fed_back()),
            Choice::OpenLoop | Choice::Ideal(_) => (only, self.rates.costs[0]),
        }
    }

    /// `modes` are those of the channel used, by strength.
    #[inline(never)]
    #[simd]
    fn measure(
        &mut self,
        simd: S,
        link: &RateLink,
        fading: &Fading<S>,
        modes: &[ComplexLanes<S>],
    ) -> Measured<S> {
        let (sent, cost) = self.choose(simd, fading, link.channel.is_delayed());
        let (mut rates, mut of_sent) = (self.rates.costs.as_slice(), [cost]);
        if self.certain.is_some() {
            if !self.is_sure_of_rate {
                for lane in 0..LANES {
                    of_sent[0][lane] = rates[sent[lane] as usize][lane];
                }
            }
            (rates, self.arrivals[0]) = (&of_sent, splat(simd, 1.0));
        } else {
            self.transition.row(simd, sent, &mut self.arrivals);
        }
        let (zero, least) = (splat(simd, 0.0), link.outage_rate.unwrap_or(0.0) as f32);
        let mut measured =
            Measured { cost, sent, rate: zero, outage: zero, sgcs: Similarity::zero(simd) };
        for (&arrival, &cost) in self.arrivals.iter().zip(rates) {
            measured.rate = fma(arrival, -cost, measured.rate);
            measured.outage += cost.simd_gt(-least).select(arrival, zero);
        }
        if modes.is_empty() {
            return measured;
        }
        let (antennas, frequencies) = (link.antennas, link.channel.frequencies());
        self.precoded.clear();
        for frequency in modes.chunks_exact(modes.len() / frequencies) {
            self.precoded.extend_from_slice(&frequency[..self.layers * antennas]);
        }
        let (modes, weight) = ((&self.precoded[..], antennas), 1.0 / frequencies as f32);
        if let Choice::Ideal(beams) = &self.choice {
            measured.sgcs.add(simd, beams.modes.beams(), modes, weight);
            measured.sgcs.whole *= antennas as f32 / self.layers as f32;
        } else if let Some(lookup) = &mut self.certain {
            measured.sgcs.add(simd, lookup.at(simd, sent), modes, weight);
        } else if let Some(sgcs) = &mut self.sgcs {
            measured.sgcs = sgcs.mean(simd, modes.0, &self.arrivals);
        }
        measured
    }
}

struct Frames<'a> {
    link: &'a RateLink,
    batch: Batch<'a>,
}

impl Kernel for Frames<'_> {
    type Output = Option<Tally>;

    fn run<S: Simd>(self, simd: S) -> Option<Tally> {
        let Self { link, batch } = self;
        let mut fading = Fading::new(simd, &link.channel, link.antennas, batch.set);
        fading.seek(batch.first);
        let mut contenders: Vec<_> =
            link.schemes.iter().map(|scheme| Contender::new(simd, link, scheme)).collect();
        let most_layers = contenders.iter().map(|contender| contender.layers).max()?;
        let mut modes = has_sgcs(link).then(|| {
            Modes::new(simd, &link.channel, link.antennas, link.channel.frequencies(), most_layers)
        });
        let (mut streams, mut tally, mut measured) =
            (Streams::new(simd, batch.key), Tally::default(), Vec::new());
        while tally.frames < batch.frames {
            if batch.abandon.load(Ordering::Relaxed) {
                return None;
            }
            let position = batch.first + tally.frames;
            if position.is_multiple_of(BLOCK_FRAMES) {
                streams = Streams::new(simd, batch.key.child(position / BLOCK_FRAMES));
            }
            fading.draw(simd, &mut streams);
            let beams = modes.as_mut().map_or(&[][..], |modes| {
                modes.find(simd, fading.used());
                modes.beams()
            });
            measured.clear();
            measured.extend(
                contenders
                    .iter_mut()
                    .map(|contender| contender.measure(simd, link, &fading, beams)),
            );
            for lane in 0..(batch.frames - tally.frames).min(LANES as u64) as usize {
                let ranks = measured.iter().zip(&contenders);
                let (best, contender) =
                    ranks.min_by(|a, b| a.0.cost[lane].total_cmp(&b.0.cost[lane]))?;
                tally.rate.record(best.rate[lane].into());
                tally.sgcs.record(best.sgcs.whole[lane].into());
                for (sums, sgcs) in
                    tally.layer_sgcs.iter_mut().zip(&best.sgcs.layers).take(contender.layers)
                {
                    sums.record(sgcs[lane].into());
                }
                tally.feedback_bits += contender.bits as u64;
                tally.record(best.outage[lane].min(1.0).into(), 0.0);
                tally.ranks += contender.layers as u64;
                tally.lost_indices += contender.losses[best.sent[lane] as usize];
                tally.frames += 1;
            }
        }
        Some(tally)
    }
}
