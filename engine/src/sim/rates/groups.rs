//! The rates of several users. A frame is a group of successive samples, each reported on its own.

use std::ops::Range;

use fearless_simd_macros::simd;

use super::RateOptions;
use super::measured::rate_score;
use super::outcomes::Outcomes;
use crate::channel::Subbands;
use crate::link::{Scorer, Whitening, ZeroForcing, from_db};
use crate::matrix::identity;
use crate::sim::rates::Ring;
use crate::sim::rates::ring::Held;
use crate::sim::{MultiUser, OperatingPoint, Quantity, Setup, Tally};
use crate::simd::*;
use crate::work::stop_if_abandoned;

/// Roughly the nanoseconds that each sample of a group takes, beyond its report.
pub fn sample_cost(Setup { antennas, channel, schemes, .. }: &Setup, users: usize) -> f64 {
    let rank = schemes[0].layers(*antennas);
    let products = users * rank * (antennas + 8) * (channel.receive_antennas() + 2 * rank);
    if users == 1 { 0.0 } else { channel.frequencies() as f64 * (20.0 + 0.06 * products as f64) }
}

/// One point's groups in a batch.
pub struct Groups<S: Simd> {
    users: usize,
    /// The subband of each frequency.
    subbands: Vec<usize>,
    /// Those of each user that are scored.
    reports: usize,
    /// Absent if the precoders are sent on as they are.
    regularisation: Option<f32>,
    amplitude: f32,
    outage_rate: f64,
    /// The first sample of the next group, its next report, and the next frequency of that.
    next: (u64, usize, usize),
    /// The sample after the last group.
    end: u64,
    transmitter: ZeroForcing<S>,
    receiver: Whitening<S>,
    scorer: Scorer<S>,
    gains: Vec<ComplexLanes<S>>,
    /// Minus each user's rate in each lane.
    costs: Vec<Lanes<S>>,
    /// Each user's rate at the next report, from its frequencies so far.
    rates: Vec<f64>,
    /// The same over the group's reports so far, and how often one was in outage.
    means: Vec<f64>,
    outages: usize,
    tally: Tally,
    outcomes: Outcomes,
}

impl<S: Simd> Groups<S> {
    /// For the groups that make up these `samples`.
    pub fn new(
        simd: S,
        setup @ Setup { antennas, channel, schemes, reporting }: &Setup,
        point: &OperatingPoint,
        samples: Range<u64>,
        options: &RateOptions,
    ) -> Self {
        let (rank, receivers) = (schemes[0].layers(*antennas), channel.receive_antennas());
        let (columns, snr) = (point.users * rank, from_db(point.snr_db));
        let count = schemes[0].outline(*antennas).subbands;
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
            reports: reporting.scored().len(),
            next: (samples.start, 0, 0),
            end: samples.end,
            transmitter: ZeroForcing::new(simd, *antennas, columns),
            receiver: Whitening::new(simd, receivers, rank, columns),
            scorer: Scorer::new(simd, &whitened, &[identity(rank)], receivers),
            gains: ComplexLanes::zeros(simd, receivers * antennas),
            costs: zeros(simd, point.users),
            rates: vec![0.0; point.users],
            means: vec![0.0; point.users],
            outages: 0,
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
    pub fn advance(&mut self, simd: S, reported: u64, channels: &Ring, held: &Held) {
        loop {
            stop_if_abandoned();
            let (groups, (_, report, frequency)) = (
                reported.min(self.end).saturating_sub(self.next.0) as usize / self.users,
                self.next,
            );
            let waiting = (groups * self.reports - report) * self.subbands.len() - frequency;
            if waiting == 0 || waiting < LANES && reported < self.end {
                return;
            }
            self.score_lanes(simd, channels, &held.precoders);
            for lane in 0..waiting.min(LANES) {
                for (rate, costs) in self.rates.iter_mut().zip(&self.costs) {
                    *rate -= f64::from(costs[lane]);
                }
                let (sample, report, _) = self.next;
                self.next = self.after(self.next);
                if self.next.1 != report || self.next.0 != sample {
                    self.close_report();
                }
                if self.next.0 != sample {
                    self.close_group(sample, held);
                }
            }
        }
    }

    /// What follows one frequency of one report of the group that starts at `sample`.
    #[inline(always)]
    fn after(&self, (sample, report, frequency): (u64, usize, usize)) -> (u64, usize, usize) {
        match () {
            () if frequency + 1 < self.subbands.len() => (sample, report, frequency + 1),
            () if report + 1 < self.reports => (sample, report + 1, 0),
            () => (sample + self.users as u64, 0, 0),
        }
    }

    /// Sets [`Self::costs`] for the next 16 frequencies. Lanes past the last hold nothing of use.
    #[inline(always)]
    fn score_lanes(&mut self, simd: S, channels: &Ring, precoders: &Ring) {
        let (mut slots, mut frequencies, mut place) = ([0; LANES], [(0, 0); LANES], self.next);
        for lane in 0..LANES {
            (slots[lane], frequencies[lane]) = (channels.slot(place.0), (place.1, place.2));
            place = self.after(place);
        }
        let subbands = frequencies.map(|(report, frequency)| (report, self.subbands[frequency]));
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
            *cost = self
                .scorer
                .score(simd, self.receiver.apply(simd, user, &self.gains, beams, self.amplitude))
                [0];
        }
    }

    fn close_report(&mut self) {
        for (sum, mean) in self.rates.iter_mut().zip(&mut self.means) {
            let rate = std::mem::take(sum) / self.subbands.len() as f64;
            self.outages += usize::from(rate < self.outage_rate);
            self.outcomes.add_rates(&[rate as f32]);
            *mean += rate / self.reports as f64;
        }
    }

    /// Adds the finished group that starts at `first` to the tally, as one frame.
    fn close_group(&mut self, first: u64, held: &Held) {
        let (sum, users) = (self.means.iter().sum::<f64>(), self.users as f64);
        self.tally.frames += 1;
        self.tally[Quantity::Rate].record(sum);
        self.tally[Quantity::UserRate].record(sum / users);
        self.tally[Quantity::Outage]
            .record(std::mem::take(&mut self.outages) as f64 / (users * self.reports as f64));
        for (quantity, values) in &held.values {
            let own = values[held.precoders.slot(first)..].iter().chain(values).take(self.users);
            self.tally[*quantity].record(own.sum::<f64>() / users);
        }
        for (sample, rate) in (first..).zip(self.means.iter_mut().map(std::mem::take)) {
            self.outcomes.keep(sample, |quantity| {
                if quantity == Quantity::Rate { rate } else { held.value(quantity, sample) }
            });
        }
    }
}
