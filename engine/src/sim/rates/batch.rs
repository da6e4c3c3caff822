//! One batch of a rate job: each run of 16 users is drawn and reported once, and measured at every point.

use fearless_simd_macros::simd;

use super::frames::Frames;
use super::keeping::Keeper;
use super::measured::Moment;
use super::outcomes::Alone;
use super::rank::{Picks, Rank};
use super::together::Together;
use super::{BLOCK_FRAMES, has_sgcs, measures};
use crate::channel::{Modes, Timeline};
use crate::place_in;
use crate::schemes::Observed;
use crate::sim::{Quantity, Setup, Tally};
use crate::simd::*;
use crate::work::stop_if_abandoned;

const FEEDBACK_STREAM: u64 = u64::MAX - 1;
const ESTIMATE_STREAM: u64 = u64::MAX - 2;

impl Kernel for Frames<'_> {
    type Output = Vec<Tally>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Vec<Tally> {
        let Self { setup, points, options, batch } = self;
        let Setup { antennas, channel, schemes, reporting } = setup;
        let declared = measures(setup, options).into_iter().map(|measure| measure.source);
        let quantities =
            Vec::from_iter(declared.chain([Quantity::IndexError, Quantity::FeedbackBits]));
        let mut delays = Vec::new();
        let placed = Vec::from_iter(
            points.iter().map(|point| (*point, place_in(&mut delays, point.delay_ms))),
        );
        let mut ranks = Vec::from_iter(
            (0..schemes.len()).map(|rank| Rank::new(simd, (setup, rank), &placed, options)),
        );
        let start =
            |at: usize| (points[at].users == 1).then(|| Alone::new(&self, points[at], &quantities));
        let mut alone = Vec::from_iter((0..points.len()).map(start));
        let mut together = Together::new(simd, &self, (&placed, &mut ranks[0]), &quantities);
        let mut keeper = Keeper::new(&self);
        let mut picks = vec![Picks::new(simd); points.len()];

        let remembers = |at: usize| {
            ranks.iter_mut().any(|rank| {
                rank.drawn(at)
                    .is_some_and(|(drawn, _)| drawn.chains.remembers(&points[at].feedback))
            })
        };
        let remembering = Vec::from_iter((0..points.len()).map(remembers));
        let scored = reporting.scored();
        let first_measured = if keeper.is_some() { 0 } else { scored.start };
        let first_sent = if remembering.contains(&true) { 0 } else { first_measured };
        let mut timeline = Timeline::new(
            simd,
            (channel, *antennas, batch.set),
            reporting,
            (first_sent, first_measured),
            &delays,
        );

        let highest = schemes[schemes.len() - 1].outline(*antennas);
        let modes_of = |subbands| Modes::new(simd, channel, *antennas, subbands, highest.rank);
        let mut modes = Vec::from_iter(
            delays.iter().filter(|_| has_sgcs(setup)).map(|_| modes_of(channel.subbands())),
        );
        let mut targets = highest.needs_targets.then(|| modes_of(highest.subbands));
        // On the channel's own subbands, the modes that SGCS needs may be the targets too.
        let known_targets = delays.iter().position(|delay| setup.meets_reported_channel(*delay));
        let known_targets =
            known_targets.filter(|_| highest.subbands == channel.subbands() && has_sgcs(setup));

        let outage_rate = options.outage_rate.unwrap_or(0.0) as f32;
        let [feedback_key, estimate_key] =
            [FEEDBACK_STREAM, ESTIMATE_STREAM].map(|stream| batch.key.child(stream));
        let (mut streams, mut estimates) =
            (Streams::new(simd, batch.key), Streams::new(simd, estimate_key));
        timeline.fading.seek(batch.position());
        let end = points.iter().map(|point| self.samples(point).end).max().unwrap_or(0);
        for first in (batch.earlier_frames..end).step_by(LANES) {
            let position = batch.first_sample + first;
            if position.is_multiple_of(BLOCK_FRAMES) {
                streams = Streams::new(simd, batch.key.child(position / BLOCK_FRAMES));
            }
            timeline.fading.draw(simd, &mut streams);
            ranks.iter_mut().for_each(|rank| rank.forget(simd));
            picks.fill(Picks::new(simd));
            for report in first_sent..scored.end {
                stop_if_abandoned();
                let key_under = |root: Key| {
                    if report == 0 {
                        root.child(position)
                    } else {
                        root.child(position).child(report as u64)
                    }
                };
                if reporting.csi_snr_db.is_some() {
                    estimates = Streams::new(simd, key_under(estimate_key));
                }
                timeline.go_to(simd, report, &mut estimates);
                let is_measured = report >= first_measured;
                for (delay, modes) in modes.iter_mut().enumerate().filter(|_| is_measured) {
                    modes.find(simd, timeline.used(delay));
                }
                let known = known_targets.filter(|_| is_measured).map(|delay| &modes[delay]);
                if let (None, Some(targets)) = (known, &mut targets) {
                    targets.find(simd, timeline.reported());
                }
                let given =
                    batch.given.map(|given| (given, position, report as f64 * reporting.period_ms));
                let observed = Observed {
                    given,
                    ..Observed::new(timeline.reported(), known.or(targets.as_ref()))
                };
                let moment = Moment {
                    timeline: &timeline,
                    modes: &modes,
                    key: key_under(feedback_key),
                    outage_rate,
                };
                for rank in &mut ranks {
                    rank.report(simd, observed, moment, is_measured);
                }
                for (at, (picks, alone)) in picks.iter_mut().zip(&mut alone).enumerate() {
                    stop_if_abandoned();
                    if is_measured || remembering[at] {
                        picks.send(simd, &mut ranks, at, moment);
                    }
                    if let Some(alone) =
                        alone.as_mut().filter(|alone| report >= scored.start && first < alone.end)
                    {
                        alone.add(
                            (first, report),
                            &picks.measure(simd, &mut ranks, at, moment),
                            &quantities,
                        );
                    }
                }
                if let Some(keeper) = &mut keeper {
                    keeper.add(simd, (first, report), &mut ranks, &picks);
                }
                if let Some(together) = together.as_mut().filter(|_| report >= scored.start) {
                    together.add(simd, (first, report), moment, &mut ranks[0]);
                }
            }
        }
        let mut together = together.into_iter().flat_map(Together::finish);
        let finish = |alone: Option<Alone>| {
            alone
                .map(|alone| alone.finish(batch.earlier_frames, &quantities))
                .or_else(|| together.next())
        };
        let mut tallies: Vec<Tally> = alone.into_iter().filter_map(finish).collect();
        if let Some(keeper) = keeper {
            keeper.add_to(&mut tallies);
        }
        tallies
    }
}
