//! The points of a batch that have several users, and the samples that they wait to group.

use super::arrivals::ListedArrivals;
use super::frames::Frames;
use super::groups::{Arrived, Groups, Ring};
use super::measured::Drawn;
use super::rank::Rank;
use crate::feedback::LongLink;
use crate::sample_array::append_sample;
use crate::sim::{OperatingPoint, Quantity, Setup, Tally};
use crate::simd::*;

pub struct Together<'a, S: Simd> {
    setup: &'a Setup,
    channels: Ring,
    /// Present if the codebook is a listed one.
    listed: Option<ListedArrivals<S>>,
    /// Each different feedback link or index rule, and what has come over it.
    links: Vec<(LongLink, Arrived)>,
    /// Each with the position of its link.
    points: Vec<(usize, Groups<S>)>,
}

impl<'a, S: Simd> Together<'a, S> {
    /// For these `points`, if there are any.
    pub fn new(
        simd: S,
        frames: &Frames<'a>,
        points: &[&OperatingPoint],
        quantities: &[Quantity],
    ) -> Option<Self> {
        let setup @ Setup { antennas, channel, schemes } = frames.setup;
        let slots =
            Ring::slots(points.iter().map(|point| point.users).max()?, channel.frequencies());
        let mut links: Vec<&OperatingPoint> = Vec::new();
        let mut groups = Vec::new();
        for point in points {
            let is_same = |other: &&OperatingPoint| {
                other.feedback == point.feedback && other.rules == point.rules
            };
            let link = links.iter().position(is_same).unwrap_or(links.len());
            links.extend((link == links.len()).then_some(point));
            groups.push((
                link,
                Groups::new(simd, setup, point, frames.samples(point), frames.options),
            ));
        }
        let (subbands, most_bits) =
            schemes[0].outline().map_or((1, None), |all| (all.subbands, all.most_bits));
        let over = |point: &&OperatingPoint| {
            let precoders = Ring::new(slots, subbands * schemes[0].layers(*antennas) * antennas);
            (
                LongLink::new(&point.feedback, most_bits.unwrap_or(0)),
                Arrived::new(precoders, quantities),
            )
        };
        Some(Self {
            setup,
            channels: Ring::new(slots, channel.rows() * antennas),
            listed: ListedArrivals::new(simd, setup, &links),
            links: links.iter().map(over).collect(),
            points: groups,
        })
    }

    /// Takes the 16 samples from `first` on, which `rank` has reported unless it is listed.
    pub fn add(&mut self, simd: S, first: u64, drawn: Drawn<S>, rank: &mut Rank<S>) {
        self.channels.put(simd, first, drawn.fading.used());
        if let Some((listed, quantizer)) =
            self.listed.as_mut().zip(self.setup.schemes[0].quantizer())
        {
            listed.report(simd, drawn);
            for (link, groups) in &mut self.points {
                let Some(kept) = &mut groups.outcomes.kept else { continue };
                for (sample, label) in (first..).zip(listed.sent(*link).to_array()) {
                    append_sample(
                        kept,
                        sample,
                        quantizer.describe(label as usize, self.setup.antennas),
                    );
                }
            }
        }
        for (at, (link, arrived)) in self.links.iter_mut().enumerate() {
            match (&mut self.listed, &mut *rank) {
                (Some(listed), _) => arrived.put(simd, first, listed.send(simd, at, drawn)),
                (None, Rank::Computed(rates)) => {
                    arrived.put(simd, first, rates.send(simd, link, drawn))
                }
                (None, Rank::Listed(_)) => unreachable!("open loop serves one user"),
            }
        }
        for (link, groups) in &mut self.points {
            groups.advance(simd, first + LANES as u64, &self.channels, &self.links[*link].1);
        }
    }

    /// What each point has measured.
    pub fn finish(self) -> impl Iterator<Item = Tally> {
        self.points.into_iter().map(|(_, groups)| groups.finish())
    }
}
