//! The rates of several users. A frame is a group of successive samples, each reported on its own.
//!
//! Reports come with a sample in each lane, and all points share them. They wait in a ring until a
//! point can fill the lanes with its own groups, one lane for each frequency of each.

use std::ops::Range;

use fearless_simd_macros::simd;

use super::RateOptions;
use super::measured::{Measured, rate_score};
use super::outcomes::Outcomes;
use crate::channel::Subbands;
use crate::link::{Scorer, Whitening, ZeroForcing, from_db};
use crate::matrix::identity;
use crate::sim::{MultiUser, OperatingPoint, Quantity, Setup, Tally};
use crate::simd::*;

/// The latest samples' entries, one sample after another.
pub struct Ring {
    entries: Vec<Cx32>,
    slots: usize,
    sample_size: usize,
}

impl Ring {
    /// The samples that may be waiting when groups have up to this many `users`.
    pub fn slots(users: usize, frequencies: usize) -> usize {
        ((LANES / frequencies + 2) * users + LANES).next_multiple_of(LANES)
    }

    pub fn new(slots: usize, sample_size: usize) -> Self {
        // Spare entries let the last sample be gathered in whole registers, as the others are.
        Self { entries: vec![Cx32::ZERO; slots * sample_size + LANES / 2], slots, sample_size }
    }

    /// Takes the 16 samples from `first` on.
    pub fn put<S: Simd>(&mut self, simd: S, first: u64, samples: &[ComplexLanes<S>]) {
        let start = self.slot(first) * self.sample_size;
        ComplexLanes::scatter(simd, samples, &mut self.entries[start..]);
    }

    #[inline(always)]
    fn slot(&self, sample: u64) -> usize {
        (sample % self.slots as u64) as usize
    }

    /// Fills each lane of `target` from the sample `user` places after its `slots`, as its run of
    /// that length numbered in `runs`.
    #[inline(always)]
    fn fetch<S: Simd>(
        &self,
        simd: S,
        (slots, user): (&[usize; LANES], usize),
        runs: &[usize; LANES],
        target: &mut [ComplexLanes<S>],
    ) {
        let starts = std::array::from_fn(|lane| {
            let slot = slots[lane] + user;
            let slot = if slot < self.slots { slot } else { slot - self.slots };
            slot * self.sample_size + runs[lane] * target.len()
        });
        ComplexLanes::gather(simd, &self.entries, &starts, target);
    }
}

/// What has come over one feedback link.
pub struct Arrived {
    /// Each sample's `subbands x L x M` unit columns.
    precoders: Ring,
    /// Each sample's value of the quantities that its report alone decides, by slot.
    values: Vec<(Quantity, Vec<f64>)>,
}

impl Arrived {
    pub fn new(precoders: Ring, quantities: &[Quantity]) -> Self {
        let of_reports = quantities.iter().filter(|quantity| {
            !matches!(quantity, Quantity::Rate | Quantity::UserRate | Quantity::Outage)
        });
        Self {
            values: of_reports.map(|quantity| (*quantity, vec![0.0; precoders.slots])).collect(),
            precoders,
        }
    }

    /// One sample's value of `quantity`, or 0 if that is not measured.
    fn value(&self, quantity: Quantity, sample: u64) -> f32 {
        let values = self.values.iter().find(|(known, _)| *known == quantity);
        values.map_or(0.0, |(_, values)| values[self.precoders.slot(sample)] as f32)
    }

    /// Takes the reports of the 16 samples from `first` on.
    pub fn put<S: Simd>(
        &mut self,
        simd: S,
        first: u64,
        (reports, precoders): (Measured<S>, &[ComplexLanes<S>]),
    ) {
        self.precoders.put(simd, first, precoders);
        for (quantity, values) in &mut self.values {
            values[self.precoders.slot(first)..][..LANES]
                .copy_from_slice(&reports.values(*quantity));
        }
    }
}

/// Roughly the nanoseconds that each sample of a group takes, beyond its report.
pub fn sample_cost(Setup { antennas, channel, schemes }: &Setup, users: usize) -> f64 {
    let rank = schemes[0].layers(*antennas);
    let products = users * rank * (antennas + 8) * (channel.receive_antennas() + 2 * rank);
    if users == 1 { 0.0 } else { channel.frequencies() as f64 * (20.0 + 0.06 * products as f64) }
}

/// One point's groups in a batch.
pub struct Groups<S: Simd> {
    users: usize,
    /// The subband of each frequency.
    subbands: Vec<usize>,
    /// Absent if the precoders are sent on as they are.
    regularisation: Option<f32>,
    amplitude: f32,
    outage_rate: f64,
    /// The first sample of the next group, and its next frequency.
    next: (u64, usize),
    /// The sample after the last group.
    end: u64,
    transmitter: ZeroForcing<S>,
    receiver: Whitening<S>,
    scorer: Scorer<S>,
    gains: Vec<ComplexLanes<S>>,
    /// Minus each user's rate in each lane.
    costs: Vec<Lanes<S>>,
    /// Each user's rate in the next group, from its frequencies so far.
    rates: Vec<f64>,
    tally: Tally,
    pub outcomes: Outcomes,
}

impl<S: Simd> Groups<S> {
    /// For the groups that make up these `samples`.
    pub fn new(
        simd: S,
        setup @ Setup { antennas, channel, schemes }: &Setup,
        point: &OperatingPoint,
        samples: Range<u64>,
        options: &RateOptions,
    ) -> Self {
        let (rank, receivers) = (schemes[0].layers(*antennas), channel.receive_antennas());
        let (columns, snr) = (point.users * rank, from_db(point.snr_db));
        let count = schemes[0].outline().map_or(1, |outline| outline.subbands);
        let subbands = Subbands { count, frequencies: channel.frequencies() };
        let whitened = rate_score(&OperatingPoint { snr_db: 0.0, ..point.clone() }, 1);
        Self {
            users: point.users,
            subbands: (0..count)
                .flat_map(|subband| subbands.run(subband).map(move |_| subband))
                .collect(),
            regularisation: match point.multi_user {
                MultiUser::ZeroForcing(given) => {
                    Some(given.unwrap_or(columns as f64 / (snr * *antennas as f64)) as f32)
                }
                MultiUser::Direct => None,
            },
            amplitude: (snr / columns as f64).sqrt() as f32,
            outage_rate: options.outage_rate.unwrap_or(0.0),
            next: (samples.start, 0),
            end: samples.end,
            transmitter: ZeroForcing::new(simd, *antennas, columns),
            receiver: Whitening::new(simd, receivers, rank, columns),
            scorer: Scorer::new(simd, &whitened, &[identity(rank)], receivers),
            gains: ComplexLanes::zeros(simd, receivers * antennas),
            costs: zeros(simd, point.users),
            rates: vec![0.0; point.users],
            tally: Tally::default(),
            outcomes: Outcomes::new(setup, options),
        }
    }

    /// What it has measured.
    pub fn finish(self) -> Tally {
        self.outcomes.added_to(self.tally)
    }

    /// Measures what it can, now that the samples before `reported` are in the rings.
    #[inline(never)]
    #[simd]
    pub fn advance(&mut self, simd: S, reported: u64, channels: &Ring, arrived: &Arrived) {
        loop {
            let groups = reported.min(self.end).saturating_sub(self.next.0) as usize / self.users;
            let waiting = groups * self.subbands.len() - self.next.1;
            if waiting == 0 || waiting < LANES && reported < self.end {
                return;
            }
            self.score_lanes(simd, channels, &arrived.precoders);
            for lane in 0..waiting.min(LANES) {
                for (rate, costs) in self.rates.iter_mut().zip(&self.costs) {
                    *rate -= f64::from(costs[lane]);
                }
                self.next.1 += 1;
                if self.next.1 == self.subbands.len() {
                    self.close_group(arrived);
                }
            }
        }
    }

    /// Sets [`Self::costs`] for the next 16 frequencies. Lanes past the last hold nothing of use.
    #[inline(always)]
    fn score_lanes(&mut self, simd: S, channels: &Ring, precoders: &Ring) {
        let (mut slots, mut frequencies) = ([0; LANES], [0; LANES]);
        let mut place = (channels.slot(self.next.0), self.next.1);
        for lane in 0..LANES {
            (slots[lane], frequencies[lane]) = place;
            place.1 += 1;
            if place.1 == self.subbands.len() {
                place = (channels.slot((place.0 + self.users) as u64), 0);
            }
        }
        let subbands = frequencies.map(|frequency| self.subbands[frequency]);
        let size = self.transmitter.reported.len() / self.users;
        for (user, columns) in self.transmitter.reported.chunks_exact_mut(size).enumerate() {
            precoders.fetch(simd, (&slots, user), &subbands, columns);
        }
        match self.regularisation {
            Some(regularisation) => self.transmitter.solve(simd, regularisation),
            None => self.transmitter.beams.copy_from_slice(&self.transmitter.reported),
        }
        for (user, cost) in self.costs.iter_mut().enumerate() {
            channels.fetch(simd, (&slots, user), &frequencies, &mut self.gains);
            let beams = &self.transmitter.beams;
            self.scorer
                .score(simd, self.receiver.apply(simd, user, &self.gains, beams, self.amplitude));
            *cost = self.scorer.costs[0];
        }
    }

    /// Adds a finished group to the tally, as one frame.
    fn close_group(&mut self, arrived: &Arrived) {
        let (samples, users) = (self.next.0..self.next.0 + self.users as u64, self.users as f64);
        self.rates.iter_mut().for_each(|rate| *rate /= self.subbands.len() as f64);
        let sum: f64 = self.rates.iter().sum();
        let in_outage = self.rates.iter().filter(|rate| **rate < self.outage_rate).count();
        self.tally.frames += 1;
        self.tally[Quantity::Rate].record(sum);
        self.tally[Quantity::UserRate].record(sum / users);
        self.tally[Quantity::Outage].record(in_outage as f64 / users);
        let first = arrived.precoders.slot(samples.start);
        for (quantity, values) in &arrived.values {
            let own = values[first..].iter().chain(values).take(self.users);
            self.tally[*quantity].record(own.sum::<f64>() / users);
        }
        for (sample, rate) in samples.clone().zip(&mut self.rates) {
            let [sgcs, bits] = [Quantity::Sgcs, Quantity::FeedbackBits]
                .map(|quantity| arrived.value(quantity, sample));
            self.outcomes.add_user(sample, std::mem::take(rate) as f32, sgcs, bits);
        }
        self.next = (samples.end, 0);
    }
}
