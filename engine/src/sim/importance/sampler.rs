//! Weighted frames, 16 at a time.

use fearless_simd_macros::simd;

use super::event::Event;
use super::pair::PairDecoder;
use super::proposal::Proposal;
use crate::channel::Modes;
use crate::feedback::Transition;
use crate::link::{AwgnErrorRate, CodeKind};
use crate::matrix::{Vector, in_lane};
use crate::schemes::{IndexChooser, Scheme};
use crate::sim::Link;
use crate::simd::*;

/// One frame's unbiased estimates are `exp(ln_weight)` times its rates.
#[derive(Clone, Copy, Default)]
pub struct WeightedFrame {
    pub ln_weight: f64,
    pub bit_rate: f64,
    pub frame_rate: f64,
}

impl WeightedFrame {
    /// The weight in units of `exp(ln_unit)`, held where its square is finite.
    pub fn weight(&self, ln_unit: f64) -> f64 {
        libm::exp((self.ln_weight - ln_unit).min(150.0))
    }
}

enum Chooser<S: Simd> {
    OpenLoop,
    Ideal(Modes<S>),
    Listed(Box<IndexChooser<S>>, Transition),
}

enum Decoder {
    Orthogonal { law: AwgnErrorRate, frame_bits: usize },
    Pairs(PairDecoder),
}

/// Draws frames from a proposal.
pub struct Sampler<'a, S: Simd> {
    link: &'a Link,
    proposal: &'a Proposal,
    chooser: Chooser<S>,
    decoder: Decoder,
    channel_mean: Vector,
    /// If the mixture gives only the channel's direction: `M R`, the power at which that is held.
    sphere: Option<f32>,
    /// The components' shares, summed so far and scaled to 2^32.
    thresholds: Vec<f64>,
    /// Each component's `ln share - ln_mean_weight`.
    ln_factors: Vec<f32>,
    streams: Streams<S>,
    rng: ScalarRng,
    white: Vec<ComplexLanes<S>>,
    fed_back: Vec<ComplexLanes<S>>,
    predicted: Vec<ComplexLanes<S>>,
    forms: Vec<Lanes<S>>,
    /// The probability that each component gave the latest channel.
    responsibilities: Vec<Lanes<S>>,
    /// `p(j | i)` for the latest index.
    arrivals: Vec<Lanes<S>>,
    event_shares: Vec<Lanes<S>>,
    /// The latest events.
    chosen: Words<S>,
}

impl<'a, S: Simd> Sampler<'a, S> {
    /// A sampler of the mixture with these `shares`, on the streams at `key`.
    pub fn new(simd: S, link: &'a Link, proposal: &'a Proposal, shares: &[f32], key: Key) -> Self {
        let (antennas, receive_antennas) = (link.antennas, link.channel.receive_antennas());
        let chooser = match &link.scheme {
            Scheme::OpenLoop => Chooser::OpenLoop,
            Scheme::Ideal(ideal) => {
                Chooser::Ideal(Modes::new(simd, &link.channel, antennas, 1, ideal.rank))
            }
            Scheme::Listed(quantizer) => {
                let rule = IndexChooser::new(simd, quantizer, &link.channel, antennas);
                Chooser::Listed(
                    Box::new(rule),
                    Transition::new(&link.feedback, quantizer.labels.bits()),
                )
            }
            _ => unreachable!("specs refuse importance sampling of long reports"),
        };
        let decoder = match link.code {
            CodeKind::QuasiOrthogonal => Decoder::Pairs(PairDecoder::new(link)),
            CodeKind::Multiplexing => unreachable!("specs refuse importance sampling of layers"),
            CodeKind::Orthogonal => Decoder::Orthogonal {
                law: AwgnErrorRate::new(link.modulation),
                frame_bits: link.frame_bits(),
            },
        };
        let total: f64 = shares.iter().copied().map(f64::from).sum();
        let shares = shares.iter().map(|share| f64::from(*share) / total);
        let thresholds = shares.clone().scan(0.0, |sum, share| {
            *sum += share;
            Some(*sum * 4_294_967_296.0)
        });
        let ln_factors = (shares.zip(&proposal.components))
            .map(|(share, component)| libm::log(share) as f32 - component.ln_mean_weight);
        let gains = ComplexLanes::zeros(simd, antennas * receive_antennas);
        Self {
            link,
            proposal,
            chooser,
            decoder,
            channel_mean: super::gaussian(link).statistics(antennas).mean,
            sphere: super::is_on_directions(link).then_some(gains.len() as f32),
            thresholds: thresholds.collect(),
            ln_factors: ln_factors.collect(),
            streams: Streams::new(simd, key),
            rng: key.scalar_rng(),
            white: gains.clone(),
            fed_back: gains.clone(),
            predicted: gains,
            forms: zeros(simd, proposal.factors.len()),
            responsibilities: zeros(simd, proposal.components.len()),
            arrivals: vec![splat(simd, 1.0); link.scheme.label_count()],
            event_shares: zeros(simd, proposal.events.len()),
            chosen: Words::splat(simd, 0),
        }
    }

    /// The next frames.
    pub fn draw(&mut self, simd: S) -> [WeightedFrame; LANES] {
        let ln_weights = self.draw_weights(simd);
        if let Some(gains) = self.sphere {
            self.draw_powers(simd, gains);
        }
        std::array::from_fn(|lane| {
            let (bit_rate, frame_rate) = match &self.decoder {
                // Without delay, the chosen event's form is the very exponent of the nearest error.
                Decoder::Orthogonal { law, frame_bits }
                    if self.proposal.uncertainty.is_none() && !self.proposal.events.is_empty() =>
                {
                    law.scaled_rates(
                        self.forms[self.chosen[lane] as usize][lane].into(),
                        *frame_bits,
                    )
                }
                _ => self.scaled_rates_on_draw(lane),
            };
            WeightedFrame { ln_weight: ln_weights[lane], bit_rate, frame_rate }
        })
    }

    /// Gives each direction a power, from its law weighted by the chosen event's bound. The white
    /// draw's own power serves, since no direction depends on it.
    #[simd]
    fn draw_powers(&mut self, simd: S, gains: f32) {
        let mut stretch = ComplexLanes::power(simd, &self.white);
        for lane in 0..LANES {
            let form = &mut self.forms[self.chosen[lane] as usize][lane];
            stretch[lane] /= gains + *form;
            *form *= stretch[lane];
        }
        let amplitude = stretch.sqrt();
        ComplexLanes::scale(&mut self.predicted, amplitude);
    }

    /// Draws the channel used in `lane`, and gives the bit and frame error rates over their bound.
    fn scaled_rates_on_draw(&mut self, lane: usize) -> (f64, f64) {
        let predicted = in_lane(&self.predicted, self.link.antennas, lane);
        let beam = self.beam_event(lane);
        let event =
            beam.as_ref().unwrap_or_else(|| &self.proposal.events[self.chosen[lane] as usize]);
        let g = event.draw(&predicted, &mut self.rng);
        match &mut self.decoder {
            Decoder::Orthogonal { law, frame_bits } => law.scaled_rates(
                self.proposal.shapes[0][0].norm_sqr() * g.norm_squared(),
                *frame_bits,
            ),
            Decoder::Pairs(pairs) => pairs.scaled_rates(&g, &mut self.rng),
        }
    }

    /// Draws the next channels and events, and returns the logarithms of their weights.
    pub fn draw_weights(&mut self, simd: S) -> [f64; LANES] {
        let ln_density = self.draw_channels(simd);
        let ln_bound;
        (self.chosen, ln_bound) = self.draw_events(simd);
        std::array::from_fn(|lane| {
            let predicted = || in_lane(&self.predicted, self.link.antennas, lane);
            let of_beam = self.beam_event(lane).map(|event| event.ln_bound(&predicted()));
            of_beam.unwrap_or(ln_bound[lane].into()) - f64::from(ln_density[lane])
        })
    }

    /// The event of an ideal beam, which is a new precoder in each frame.
    fn beam_event(&self, lane: usize) -> Option<Event> {
        let Chooser::Ideal(modes) = &self.chooser else { return None };
        let beams = in_lane(modes.beams(), self.link.antennas, lane);
        let precoder = beams.scale((beams.nrows() as f64 / beams.ncols() as f64).sqrt());
        Some(Event::new(&precoder, &self.proposal.shapes[0], self.proposal.uncertainty.as_ref()))
    }

    /// The events' forms on the latest channel in `lane`.
    pub fn fades(&self, lane: usize) -> Vec<f32> {
        self.forms[..self.proposal.events.len()].iter().map(|form| form[lane]).collect()
    }

    /// Shares out the latest frames' `values` among the components that could have drawn them.
    pub fn apportion(&self, values: &[f64; LANES], credit: &mut [f64]) {
        for (credit, responsibility) in credit.iter_mut().zip(&self.responsibilities) {
            let parts = values.iter().zip(responsibility.as_slice());
            *credit += parts.map(|(value, part)| value * f64::from(*part)).sum::<f64>();
        }
    }

    /// Draws the channels fed back, and returns the log of the mixture's density over the true one.
    #[simd]
    fn draw_channels(&mut self, simd: S) -> Lanes<S> {
        let components = &self.proposal.components;
        self.streams.fill_gaussian(simd, &mut self.white);
        let draws = self.streams.words();
        for lane in 0..LANES {
            let picked = self.thresholds.partition_point(|sum| *sum <= f64::from(draws[lane]));
            components[picked].draw.apply_in_lane(lane, &self.white, &mut self.fed_back);
        }
        if let Some(gains) = self.sphere {
            let scale = (ComplexLanes::power(simd, &self.fed_back).recip() * gains).sqrt();
            ComplexLanes::scale(&mut self.fed_back, scale);
        }
        let a = super::gaussian(self.link).time_correlation;
        let gains = self.predicted.iter_mut().zip(&self.fed_back);
        for ((predicted, gain), mean) in gains.zip(self.channel_mean.iter().cycle()) {
            predicted.re = fma(gain.re, a as f32, (mean.re * (1.0 - a)) as f32);
            predicted.im = fma(gain.im, a as f32, (mean.im * (1.0 - a)) as f32);
        }
        self.proposal.forms.evaluate(simd, &self.predicted, &mut self.forms);
        for (at, component) in components.iter().enumerate() {
            let mut form = splat(simd, 0.0);
            for &(term, multiple) in &component.terms {
                form = fma(self.forms[term], multiple, form);
            }
            self.responsibilities[at] =
                splat(simd, self.ln_factors[at]) - exponent(form, self.sphere);
        }
        normalise_logs(simd, &mut self.responsibilities)
    }

    /// Draws an event in proportion to its probability times its bound. Returns it with the log
    /// of the sum of those products.
    #[simd]
    fn draw_events(&mut self, simd: S) -> (Words<S>, Lanes<S>) {
        let mut chosen = Words::splat(simd, 0);
        match &mut self.chooser {
            Chooser::OpenLoop => {}
            Chooser::Ideal(modes) => {
                modes.find(simd, &self.fed_back);
                return (chosen, splat(simd, 0.0));
            }
            Chooser::Listed(rule, transition) => {
                transition.row(simd, rule.choose(simd, &self.fed_back).0, &mut self.arrivals);
            }
        }
        let (events, shapes) = (&self.proposal.events, self.proposal.shapes.len());
        let receive_antennas = self.link.channel.receive_antennas() as f64;
        for (precoder, &arrival) in self.arrivals.iter().enumerate() {
            let possible = arrival.simd_ge(f32::MIN_POSITIVE);
            let ln_arrival = possible.select(ln(arrival), splat(simd, -1e30));
            for (at, event) in events.iter().enumerate().skip(precoder * shapes).take(shapes) {
                let offset = (event.ln_det * receive_antennas) as f32;
                self.event_shares[at] = ln_arrival - exponent(self.forms[at], self.sphere) - offset;
            }
        }
        let ln_sum = normalise_logs(simd, &mut self.event_shares);
        // The last event that starts before the draw, passing over those of no real share.
        let mut left = self.streams.uniform();
        for (at, &share) in self.event_shares.iter().enumerate() {
            let reached = left.simd_ge(0.0) & share.simd_gt(1e-20);
            chosen = reached.select(Words::splat(simd, at as u32), chosen);
            left -= share;
        }
        (chosen, ln_sum)
    }
}

/// The exponent of the bound `exp(-form)`. On a `sphere`, that of its mean over the channel's power.
#[inline(always)]
fn exponent<S: Simd>(form: Lanes<S>, sphere: Option<f32>) -> Lanes<S> {
    match sphere {
        Some(gains) => ln(fma(form, 1.0 / gains, 1.0)) * gains,
        None => form,
    }
}

/// Turns logarithms into shares that sum to 1, and returns the logarithm of what they summed to.
#[inline(always)]
fn normalise_logs<S: Simd>(simd: S, values: &mut [Lanes<S>]) -> Lanes<S> {
    let mut largest = values[0];
    for &value in values.iter() {
        largest = largest.max(value);
    }
    let mut sum = splat(simd, 0.0);
    for value in values.iter_mut() {
        *value = exp((*value - largest).max(-60.0));
        sum += *value;
    }
    let scale = sum.recip();
    for value in values {
        *value *= scale;
    }
    largest + ln(sum)
}
