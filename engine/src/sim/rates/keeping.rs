//! Keeping each sample's reports: once for all points where they share them, and else for each.

use super::frames::Frames;
use super::rank::{Picks, Rank};
use crate::channel::Subset;
use crate::sample_array::{SampleArray, append_sample};
use crate::sim::{Setup, Tally};
use crate::simd::*;

/// Some arrays, with each lane's reports so far.
#[derive(Clone, Default)]
struct Rows {
    arrays: Vec<SampleArray>,
    reports: [Vec<Vec<SampleArray>>; LANES],
}

impl Rows {
    /// Takes a `report` of the `sample` in `lane`. Several make an array's first axis.
    fn add(&mut self, (sample, lane): (u64, usize), report: Vec<SampleArray>, reports: usize) {
        self.reports[lane].push(report);
        if self.reports[lane].len() == reports {
            let mut all = std::mem::take(&mut self.reports[lane]);
            let row = if reports == 1 { all.remove(0) } else { SampleArray::stacked(all) };
            append_sample(&mut self.arrays, sample, row);
        }
    }
}

pub struct Keeper<'a> {
    setup: &'a Setup,
    subset: &'a Subset,
    first_sample: u64,
    shared: Rows,
    /// By point.
    own: Vec<Rows>,
}

impl<'a> Keeper<'a> {
    /// That of a batch, if it keeps its samples.
    pub fn new(&Frames { setup, points, options, batch }: &Frames<'a>) -> Option<Self> {
        let subset = setup.channel.subset().filter(|_| options.keeps_samples)?;
        Some(Self {
            setup,
            subset,
            first_sample: batch.first_sample,
            shared: Rows::default(),
            own: vec![Rows::default(); points.len()],
        })
    }

    /// Takes one `report` of the 16 samples from `first` on, at every point.
    pub fn add<S: Simd>(
        &mut self,
        simd: S,
        (first, report): (u64, usize),
        ranks: &mut [Rank<S>],
        picks: &[Picks<S>],
    ) {
        let (Setup { antennas, schemes, reporting, .. }, reports) =
            (self.setup, self.setup.reporting.reports);
        let is_shared = self.setup.has_one_report_for_all_points();
        for (sample, lane) in (first..).zip(0..LANES) {
            if report == 0 {
                let row = SampleArray::integers(
                    "sample",
                    &[],
                    [self.subset.sample(self.first_sample + sample)],
                );
                append_sample(&mut self.shared.arrays, sample, [row]);
            }
            if is_shared {
                self.shared.add((sample, lane), ranks[0].describe(simd, 0, lane), reports);
            }
            for (point, (own, picks)) in self.own.iter_mut().zip(picks).enumerate() {
                let picked = picks.sent[lane] as usize;
                let mut arrays = match ranks {
                    _ if is_shared => Vec::new(),
                    [only] => only.describe(simd, point, lane),
                    _ => {
                        let each = Vec::from_iter(
                            ranks.iter_mut().map(|rank| rank.describe(simd, point, lane)),
                        );
                        let rank =
                            SampleArray::integers("rank", &[], [schemes[picked].layers(*antennas)]);
                        padded_to_fit_all(&each, picked).chain([rank]).collect()
                    }
                };
                if reporting.reports > 1 {
                    arrays.push(SampleArray::integers(
                        "lost",
                        &[],
                        [lanes_of(simd, picks.lost)[lane].into()],
                    ));
                }
                own.add((sample, lane), arrays, reports);
            }
        }
    }

    /// Puts what it has kept in the points' `tallies`.
    pub fn add_to(self, tallies: &mut [Tally]) {
        for (tally, own) in tallies.iter_mut().zip(self.own) {
            tally.kept.get_or_insert_default().own.extend(own.arrays);
        }
        tallies[0].kept.get_or_insert_default().shared = self.shared.arrays;
    }
}

/// The `chosen` one of `reports`, with each array large enough for that of any other.
fn padded_to_fit_all(
    reports: &[Vec<SampleArray>],
    chosen: usize,
) -> impl Iterator<Item = SampleArray> {
    reports[chosen].iter().enumerate().map(|(at, array)| {
        let longest =
            |axis| reports.iter().map(|report| report[at].layout.shape[axis]).max().unwrap_or(0);
        array.clone().padded(&Vec::from_iter((0..array.layout.shape.len()).map(longest)))
    })
}
