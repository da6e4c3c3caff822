//! One batch of a rate job: each run of 16 channels is reported once, and measured at every point.

use std::sync::atomic::Ordering;

use fearless_simd_macros::simd;

use super::frames::Frames;
use super::keeping::{keep_own, keep_shared};
use super::measured::Drawn;
use super::outcomes::Outcomes;
use super::rank::Rank;
use super::together::Together;
use super::{BLOCK_FRAMES, has_sgcs, measures};
use crate::channel::{Fading, Modes};
use crate::schemes::Observed;
use crate::sim::tally::LaneSums;
use crate::sim::{OperatingPoint, Quantity, Setup, Tally};
use crate::simd::*;

const FEEDBACK_STREAM: u64 = u64::MAX - 1;

/// A point that has one user.
struct Alone {
    /// The sample after its last.
    end: u64,
    /// By quantity.
    sums: Vec<LaneSums>,
    outcomes: Outcomes,
}

impl Kernel for Frames<'_> {
    type Output = Option<Vec<Tally>>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Option<Vec<Tally>> {
        let Self { setup: setup @ Setup { antennas, channel, schemes }, points, options, batch } =
            self;
        let declared = measures(setup, options).into_iter().map(|measure| measure.source);
        let quantities: Vec<_> =
            declared.chain([Quantity::IndexError, Quantity::FeedbackBits]).collect();
        let (single, several): (Vec<_>, Vec<_>) =
            points.iter().copied().partition(|point| point.users == 1);
        let mut ranks: Vec<_> = (0..schemes.len())
            .map(|rank| Rank::new(simd, (setup, rank), &single, options))
            .collect();
        let start = |point: &&OperatingPoint| Alone {
            end: self.samples(point).end,
            sums: vec![LaneSums::default(); quantities.len()],
            outcomes: Outcomes::new(setup, options),
        };
        let mut alone: Vec<_> = single.iter().map(start).collect();
        let mut together = Together::new(simd, &self, &several, &quantities);
        let mut shared = Vec::new();

        let highest = schemes.last()?;
        let modes_of =
            |subbands| Modes::new(simd, channel, *antennas, subbands, highest.layers(*antennas));
        let mut modes = has_sgcs(setup).then(|| modes_of(channel.subbands()));
        // On the channel's own subbands, the modes that SGCS needs are the targets too.
        let are_targets_known =
            |subbands| subbands == channel.subbands() && has_sgcs(setup) && !channel.is_delayed();
        let own_targets = highest
            .outline()
            .filter(|outline| outline.needs_targets && !are_targets_known(outline.subbands));
        let mut targets = own_targets.map(|outline| modes_of(outline.subbands));

        let outage_rate = options.outage_rate.unwrap_or(0.0) as f32;
        let mut fading = Fading::new(simd, channel, *antennas, batch.set);
        let (mut streams, feedback_key) =
            (Streams::new(simd, batch.key), batch.key.child(FEEDBACK_STREAM));
        fading.seek(batch.position());
        let end = points.iter().map(|point| self.samples(point).end).max()?;
        for first in (batch.earlier_frames..end).step_by(LANES) {
            if batch.abandon.load(Ordering::Relaxed) {
                return None;
            }
            let position = batch.first_sample + first;
            if position.is_multiple_of(BLOCK_FRAMES) {
                streams = Streams::new(simd, batch.key.child(position / BLOCK_FRAMES));
            }
            fading.draw(simd, &mut streams);
            if let Some(modes) = &mut modes {
                modes.find(simd, fading.used());
            }
            if let Some(targets) = &mut targets {
                targets.find(simd, fading.fed_back());
            }
            let drawn =
                Drawn { fading: &fading, modes: modes.as_ref(), key: feedback_key.child(position) };
            let observed = Observed {
                gains: fading.fed_back(),
                modes: targets.as_ref().or(drawn.modes),
                given: batch.given.map(|given| (given, position)),
            };
            for rank in &mut ranks {
                rank.report(simd, drawn, observed);
            }
            for (at, point) in alone.iter_mut().enumerate().filter(|(_, point)| first < point.end) {
                let mut best = ranks[0].measure(simd, at, drawn, outage_rate);
                for rank in &mut ranks[1..] {
                    best.keep_better(&rank.measure(simd, at, drawn, outage_rate));
                }
                let wanted = (point.end - first).min(LANES as u64) as usize;
                for (sums, &quantity) in point.sums.iter_mut().zip(&quantities) {
                    sums.record(best.values(quantity), wanted);
                }
                point.outcomes.add_lanes(first, &best, wanted);
                if let Some(kept) = &mut point.outcomes.kept {
                    keep_own(kept, (first, at), setup, &ranks, best.rank.as_array());
                }
            }
            if let Some(subset) = channel.subset().filter(|_| options.keeps_samples) {
                keep_shared(&mut shared, (first, position), subset, &ranks);
            }
            if let Some(together) = &mut together {
                together.add(simd, first, drawn, &mut ranks[0]);
            }
        }

        let mut alone = alone.into_iter().map(|Alone { end, sums, outcomes }| {
            let mut tally = Tally::of_frames(end.saturating_sub(batch.earlier_frames));
            quantities
                .iter()
                .zip(sums)
                .for_each(|(quantity, sums)| tally[*quantity] = sums.total());
            outcomes.added_to(tally)
        });
        let mut together = together.into_iter().flat_map(Together::finish);
        let tallies = points
            .iter()
            .map(|point| if point.users == 1 { alone.next() } else { together.next() });
        let mut tallies: Vec<Tally> = tallies.collect::<Option<_>>()?;
        if let Some(kept) = &mut tallies[0].kept {
            kept.shared = shared;
        }
        Some(tallies)
    }
}
