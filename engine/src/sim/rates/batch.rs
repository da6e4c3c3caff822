//! One batch of a rate job: each run of 16 channels is reported once, and measured at every point.

use std::ops::Range;
use std::sync::atomic::Ordering;

use fearless_simd_macros::simd;

use super::arrivals::ListedArrivals;
use super::groups::{Arrived, Groups, Ring};
use super::listed::ListedRates;
use super::measured::{Drawn, Measured};
use super::outcomes::Outcomes;
use super::unlisted::UnlistedRates;
use super::{BLOCK_FRAMES, RateOptions, has_sgcs, measures};
use crate::channel::{Fading, Modes};
use crate::feedback::{Feedback, LongLink};
use crate::schemes::Scheme;
use crate::sim::tally::LaneSums;
use crate::sim::{Batch, OperatingPoint, Quantity, Setup, Tally};
use crate::simd::*;

const FEEDBACK_STREAM: u64 = u64::MAX - 1;

/// One of the ranks among which the receiver picks.
enum Rank<S: Simd> {
    /// For each point that has one user.
    Listed(Vec<ListedRates<S>>),
    Unlisted(Box<UnlistedRates<S>>),
}

impl<S: Simd> Rank<S> {
    fn new(
        simd: S,
        &Frames { setup, options, .. }: &Frames,
        scheme: &Scheme,
        points: &[&OperatingPoint],
    ) -> Self {
        let listed = |point: &&OperatingPoint| {
            ListedRates::new(simd, setup, scheme.quantizer(), point, options)
        };
        match scheme.chain(simd, &setup.channel, setup.antennas) {
            Some(chain) => Self::Unlisted(Box::new(UnlistedRates::new(simd, chain, setup, points))),
            None => Self::Listed(points.iter().map(listed).collect()),
        }
    }

    #[inline(always)]
    fn measure(&mut self, simd: S, point: usize, drawn: Drawn<S>, outage_rate: f32) -> Measured<S> {
        match self {
            Self::Listed(points) => points[point].measure(simd, drawn, outage_rate),
            Self::Unlisted(rates) => rates.measure(simd, point, drawn, outage_rate),
        }
    }
}

/// A point that has one user.
struct Alone {
    /// The sample after its last.
    end: u64,
    /// By quantity.
    sums: Vec<LaneSums>,
    outcomes: Outcomes,
}

/// The points that have several users.
struct Together<S: Simd> {
    channels: Ring,
    /// Present if the codebook is a listed one.
    listed: Option<ListedArrivals<S>>,
    /// Each different feedback link, and what has come over it.
    links: Vec<(LongLink, Arrived)>,
    /// Each with the position of its link.
    points: Vec<(usize, Groups<S>)>,
}

impl<S: Simd> Together<S> {
    fn new(
        simd: S,
        frames: &Frames,
        points: &[&OperatingPoint],
        quantities: &[Quantity],
    ) -> Option<Self> {
        let setup @ Setup { antennas, channel, schemes } = frames.setup;
        let slots =
            Ring::slots(points.iter().map(|point| point.users).max()?, channel.frequencies());
        let mut links: Vec<&Feedback> = Vec::new();
        let mut groups = Vec::new();
        for point in points {
            let link =
                links.iter().position(|link| **link == point.feedback).unwrap_or(links.len());
            links.extend((link == links.len()).then_some(&point.feedback));
            groups.push((
                link,
                Groups::new(simd, setup, point, frames.samples(point), frames.options),
            ));
        }
        let (subbands, most_bits) =
            schemes[0].outline().map_or((1, None), |all| (all.subbands, all.most_bits));
        let over = |link: &&Feedback| {
            let precoders = Ring::new(slots, subbands * schemes[0].layers(*antennas) * antennas);
            (LongLink::new(link, most_bits.unwrap_or(0)), Arrived::new(precoders, quantities))
        };
        Some(Self {
            channels: Ring::new(slots, channel.rows() * antennas),
            listed: schemes[0]
                .quantizer()
                .map(|quantizer| ListedArrivals::new(simd, setup, quantizer, &links)),
            links: links.iter().map(over).collect(),
            points: groups,
        })
    }

    /// Takes the 16 samples from `first` on, which `rank` has reported unless it is listed.
    fn add(&mut self, simd: S, first: u64, drawn: Drawn<S>, rank: &mut Rank<S>) {
        self.channels.put(simd, first, drawn.fading.used());
        if let Some(listed) = &mut self.listed {
            listed.report(simd, drawn);
        }
        for (at, (link, arrived)) in self.links.iter_mut().enumerate() {
            match (&mut self.listed, &mut *rank) {
                (Some(listed), _) => arrived.put(simd, first, listed.send(simd, at, drawn)),
                (None, Rank::Unlisted(rates)) => {
                    arrived.put(simd, first, rates.send(simd, link, drawn))
                }
                (None, Rank::Listed(_)) => unreachable!("open loop serves one user"),
            }
        }
        for (link, groups) in &mut self.points {
            groups.advance(simd, first + LANES as u64, &self.channels, &self.links[*link].1);
        }
    }
}

/// The kernel.
pub struct Frames<'a> {
    pub setup: &'a Setup,
    pub points: &'a [&'a OperatingPoint],
    pub options: &'a RateOptions,
    pub batch: Batch<'a>,
}

impl Frames<'_> {
    /// The samples of the frames that `point` starts in this batch, counted from its very first.
    /// The last group may reach into the next batch.
    fn samples(&self, point: &OperatingPoint) -> Range<u64> {
        let (users, batch) = (point.users as u64, &self.batch);
        let in_set = self.setup.channel.subset().map_or(u64::MAX, |subset| subset.count() / users);
        let edge =
            |sample: u64| sample.div_ceil(users).min(in_set).min(self.options.max_frames) * users;
        edge(batch.earlier_frames)..edge(batch.earlier_frames + batch.frames)
    }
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
        let mut ranks: Vec<_> =
            schemes.iter().map(|scheme| Rank::new(simd, &self, scheme, &single)).collect();
        let start = |point: &&OperatingPoint| Alone {
            end: self.samples(point).end,
            sums: vec![LaneSums::default(); quantities.len()],
            outcomes: Outcomes::new(options),
        };
        let mut alone: Vec<_> = single.iter().map(start).collect();
        let mut together = Together::new(simd, &self, &several, &quantities);

        let (highest, frequencies) = (schemes.last()?, channel.frequencies());
        let modes_of =
            |subbands| Modes::new(simd, channel, *antennas, subbands, highest.layers(*antennas));
        let mut modes = has_sgcs(setup).then(|| modes_of(frequencies));
        // With a subband for each frequency, the modes that SGCS needs are the targets too.
        let are_targets_known =
            |subbands| subbands == frequencies && has_sgcs(setup) && !channel.is_delayed();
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
            for rank in &mut ranks {
                if let Rank::Unlisted(rates) = rank {
                    rates.report(simd, drawn, targets.as_ref().or(drawn.modes));
                }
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
                point.outcomes.add_lanes(&best, wanted);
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
        let mut together =
            together.into_iter().flat_map(|all| all.points).map(|(_, groups)| groups.finish());
        points
            .iter()
            .map(|point| if point.users == 1 { alone.next() } else { together.next() })
            .collect()
    }
}
