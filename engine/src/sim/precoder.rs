//! From the channel to `g = P^H h`, for frames of data: choose the report, send it, precode.

use std::ops::Range;

use super::{Batch, Link};
use crate::channel::{ChannelSet, Modes, Timeline, pick_frequencies};
use crate::place_in;
use crate::schemes::{Chains, Observed, Scheme};
use crate::simd::*;

/// A chain, a delay, and the precoded channel that they give.
struct Route<S: Simd> {
    chain: usize,
    delay: usize,
    /// `g` at every frequency. With one report it is that of the intact one, once that has arrived.
    /// With more, it has each scored report in turn.
    g: Vec<ComplexLanes<S>>,
}

/// Precodes the frames of some links that differ only in their operating points.
pub struct Precoder<'a, S: Simd> {
    pub timeline: Timeline<S>,
    chains: Chains<S>,
    targets: Option<Modes<S>>,
    given: Option<&'a ChannelSet>,
    /// The reports that are sent, and the first that is scored.
    reports: (Range<usize>, usize),
    period_ms: f64,
    is_open_loop: bool,
    routes: Vec<Route<S>>,
    /// That of each link.
    route_of: Vec<usize>,
    corrupted: Vec<ComplexLanes<S>>,
    one_frequency: Vec<ComplexLanes<S>>,
}

impl<'a, S: Simd> Precoder<'a, S> {
    pub fn new(simd: S, links: &[Link], batch: Batch<'a>) -> Self {
        let Link { antennas, channel, scheme, reporting, .. } = &links[0];
        let mut chains = Chains::new(simd, scheme, (channel, *antennas), reporting.reports);
        let (mut delays, mut routes) = (Vec::new(), Vec::new());
        let route = |link: &Link| {
            let chain = chains.add(simd, (scheme, channel), &link.feedback, false);
            place_in(&mut routes, (chain, place_in(&mut delays, link.delay_ms)))
        };
        let (route_of, scored) = (links.iter().map(route).collect(), reporting.scored());
        let first = if links.iter().any(|link| chains.remembers(&link.feedback)) {
            0
        } else {
            scored.start
        };
        Self {
            timeline: Timeline::new(
                simd,
                (channel, *antennas, batch.set),
                reporting,
                (first, scored.start),
                &delays,
            ),
            targets: chains.target_modes(simd, channel),
            given: batch.given,
            reports: (first..scored.end, scored.start),
            period_ms: reporting.period_ms,
            is_open_loop: matches!(scheme, Scheme::OpenLoop) && scored.end == 1,
            routes: routes
                .into_iter()
                .map(|(chain, delay)| Route { chain, delay, g: Vec::new() })
                .collect(),
            route_of,
            corrupted: Vec::new(),
            one_frequency: ComplexLanes::zeros(
                simd,
                channel.receive_antennas() * chains.outline.rank,
            ),
            chains,
        }
    }

    /// Draws the next 16 users, who are at `position` if they are of a set, and has them report.
    #[inline(always)]
    pub fn draw(&mut self, simd: S, position: u64, streams: &mut Streams<S>) {
        self.timeline.fading.seek(position);
        self.timeline.fading.draw(simd, streams);
        if self.is_open_loop {
            return;
        }
        self.routes.iter_mut().for_each(|route| route.g.clear());
        self.chains.forget(simd);
        for report in self.reports.0.clone() {
            self.timeline.go_to(simd, report, streams);
            let gains = self.timeline.reported();
            if let Some(targets) = &mut self.targets {
                targets.find(simd, gains);
            }
            let given = self.given.map(|given| (given, position, report as f64 * self.period_ms));
            self.chains
                .encode(simd, Observed { given, ..Observed::new(gains, self.targets.as_ref()) });
            if self.reports.0.end > 1 {
                self.send_in_turn(simd, report, streams);
            }
        }
    }

    /// Sends one of several reports. Each depends on those before, so a user's frames share their errors.
    fn send_in_turn(&mut self, simd: S, report: usize, streams: &mut Streams<S>) {
        // Each link takes the same draws, whichever others there are.
        let key = Key::new(streams.words()[0].into()).child(streams.words()[0].into());
        for chain in 0..self.chains.count() {
            self.chains.send(simd, chain, None, &mut Streams::new(simd, key));
        }
        for Route { chain, delay, g } in self.routes.iter_mut().filter(|_| report >= self.reports.1)
        {
            self.chains.precode(simd, self.chains.precoders(*chain), self.timeline.used(*delay), g);
        }
    }

    /// `g` by receive antenna for one frame of the link at `at`, on a frequency and a scored report at random.
    /// A single report serves any number of frames, each with its own feedback errors.
    #[inline(always)]
    pub fn frame(&mut self, simd: S, at: usize, streams: &mut Streams<S>) -> &[ComplexLanes<S>] {
        let Route { chain, delay, g } = &mut self.routes[self.route_of[at]];
        let (chains, gains) = (&mut self.chains, self.timeline.used(*delay));
        let g = if self.is_open_loop {
            gains
        } else if self.reports.0.end > 1 {
            g
        } else {
            chains.send(simd, *chain, None, streams);
            self.corrupted.clear();
            let g = if chains.is_intact(*chain) { g } else { &mut self.corrupted };
            if g.is_empty() {
                chains.precode(simd, chains.precoders(*chain), gains, g);
            }
            g
        };
        if g.len() == self.one_frequency.len() {
            return g;
        }
        pick_frequencies(streams.words().as_array(), g, &mut self.one_frequency);
        &self.one_frequency
    }

    /// See [`Chains::bits_and_error_rates`].
    pub fn bits_and_error_rates(&mut self, at: usize) -> (Words<S>, [f64; LANES]) {
        self.chains.bits_and_error_rates(self.routes[self.route_of[at]].chain)
    }
}
