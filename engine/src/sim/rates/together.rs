//! The points of a batch that have several users, and the samples that they wait to group.

use std::collections::BTreeMap;
use std::ops::Range;

use fearless_simd_macros::simd;

use super::frames::Frames;
use super::groups::Groups;
use super::measured::Moment;
use super::rank::Rank;
use super::ring::{Held, Ring};
use crate::sim::{OperatingPoint, Quantity, Setup, Tally};
use crate::simd::*;

pub struct Together<S: Simd> {
    scored: Range<usize>,
    /// By the position of each delay.
    channels: BTreeMap<usize, Ring>,
    /// By that of each route, with a point that takes it.
    held: BTreeMap<usize, (usize, Held)>,
    /// Each with its delay and its route.
    points: Vec<(usize, usize, Groups<S>)>,
    /// Present for a listed codebook, whose columns may differ in power: their length, and room to scale them.
    columns: Option<(usize, Vec<ComplexLanes<S>>)>,
}

impl<S: Simd> Together<S> {
    /// For those of `points` that have several users, if any has. Each comes with the position of its delay.
    pub fn new(
        simd: S,
        frames: &Frames,
        (points, rank): (&[(&OperatingPoint, usize)], &mut Rank<S>),
        quantities: &[Quantity],
    ) -> Option<Self> {
        let setup @ Setup { antennas, channel, schemes, reporting } = frames.setup;
        let most_users =
            points.iter().map(|(point, _)| point.users).max().filter(|users| *users > 1)?;
        let (scored, outline) = (reporting.scored(), schemes[0].outline(*antennas));
        let size = (scored.len(), Ring::slots(most_users, channel.frequencies()));
        let (mut channels, mut held, mut groups) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for (at, &(point, delay)) in
            points.iter().enumerate().filter(|(_, (point, _))| point.users > 1)
        {
            let route = rank.drawn(at).map(|(drawn, at)| drawn.route(at))?;
            channels.entry(delay).or_insert_with(|| Ring::new(size, channel.rows() * antennas));
            held.entry(route).or_insert_with(|| {
                (at, Held::new(size, outline.subbands * outline.rank * antennas, quantities))
            });
            groups.push((
                delay,
                route,
                Groups::new(simd, setup, point, frames.samples(point), frames.options),
            ));
        }
        let columns = schemes[0].quantizer().map(|_| (*antennas, Vec::new()));
        Some(Self { scored, channels, held, points: groups, columns })
    }

    /// Takes one scored `report` of the 16 samples from `first` on, which `rank` has sent.
    #[inline(never)]
    #[simd]
    pub fn add(
        &mut self,
        simd: S,
        (first, report): (u64, usize),
        moment: Moment<S>,
        rank: &mut Rank<S>,
    ) {
        let place = (first, report - self.scored.start);
        for (delay, channels) in &mut self.channels {
            channels.put(simd, place, moment.timeline.used(*delay));
        }
        for (point, held) in self.held.values_mut() {
            let Some((drawn, at)) = rank.drawn(*point) else { continue };
            let measured = drawn.measure_precoders(simd, at, moment);
            let mut precoders = drawn.chains.precoders(drawn.chain(at));
            if let Some((antennas, columns)) = &mut self.columns {
                precoders.clone_into(columns);
                for column in columns.chunks_exact_mut(*antennas) {
                    ComplexLanes::normalise(simd, column);
                }
                precoders = columns;
            }
            held.put(simd, place, &measured, precoders);
        }
        for (delay, route, groups) in
            self.points.iter_mut().filter(|_| report + 1 == self.scored.end)
        {
            groups.advance(simd, first + LANES as u64, &self.channels[delay], &self.held[route].1);
        }
    }

    /// What each point has measured.
    pub fn finish(self) -> impl Iterator<Item = Tally> {
        self.points.into_iter().map(|(.., groups)| groups.finish())
    }
}
