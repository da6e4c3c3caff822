//! What a first look at a set's samples finds: what is empty, how the power is spread, and any offset.

use std::io;

use super::samples::{Samples, Users};
use crate::channel::{SetShape, entries};
use crate::files::read::{ReadError, counted};
use crate::matrix::Cx;
use crate::simd::Cx32;

/// Powers are counted in steps of this many decibels, from the least that a single can have.
const STEP_DB: f64 = 0.5;
const LEAST_DB: f64 = -1000.0;
const STEPS: usize = 4000;

/// Path loss is what puts the 10th and 90th percentiles of power further apart than this. With one
/// Rayleigh entry a sample, the most uneven set without it, they are 13 dB apart.
const MOST_SPREAD_DB: f64 = 20.0;

/// The mean of all entries is an offset if it holds this share of the power, beyond chance, and its
/// two parts differ by less than this share of it. A fixed line of sight has no reason for the last.
const OFFSET_POWER: f64 = 0.1;
const OFFSET_IMBALANCE: f64 = 0.1;

fn count(flags: &[bool]) -> usize {
    flags.iter().filter(|flag| **flag).count()
}

pub struct Survey {
    /// That of the samples, on the frequencies that were measured.
    shape: SetShape,
    unmeasured: usize,
    /// The drops with a user that is all zeros, and with a NaN. Without drops, each sample is one.
    pub blocked: usize,
    missed: usize,
    /// The samples that are left.
    kept: usize,
    /// Whether each drop is among those.
    pub is_kept: Vec<bool>,
    /// Whether each frequency, receive antenna and transmit antenna is ever not zero in those.
    pub is_used: [Vec<bool>; 3],
    /// The samples and their summed power, for each step of power.
    histogram: Vec<(usize, f64)>,
    /// The sum of each sample's mean entry.
    means: Cx,
}

impl Survey {
    /// Looks at all `samples`, and refuses a set of which too little is left.
    pub fn of(samples: &mut Samples) -> io::Result<Self> {
        let frequencies = count(&samples.is_measured);
        if frequencies == 0 {
            let complaint = "every frequency has a NaN in every sample; if an antenna was not measured, leave it out with take";
            return Err(ReadError::invalid(complaint).into());
        }
        let shape = SetShape { frequencies, ..samples.shape };
        let mut survey = Self {
            shape,
            unmeasured: samples.shape.frequencies - frequencies,
            blocked: 0,
            missed: 0,
            kept: 0,
            is_kept: Vec::new(),
            is_used: [frequencies, shape.receive_antennas, shape.antennas].map(|n| vec![false; n]),
            histogram: vec![(0, 0.0); STEPS],
            means: Cx::ZERO,
        };
        samples.pass(|users, _| survey.add(users))?;
        if survey.kept >= 2 * shape.users {
            return Ok(survey);
        }
        let (Self { blocked, missed, .. }, all) = (survey, shape.samples / shape.users);
        let what = if shape.users > 1 { "drops have a user of" } else { "samples are" };
        let complaint = format!(
            "{blocked} of the {all} {what} all zeros, and {missed} hold a NaN; allowed: at least 2 others"
        );
        Err(ReadError::invalid(complaint).into())
    }

    fn add(&mut self, users: Users) {
        let users = Vec::from_iter(users.map(|sample| (entries::moments(sample), sample)));
        let unfit = users
            .iter()
            .map(|((power, _), _)| *power)
            .find(|power| power.is_nan() || *power == 0.0);
        self.is_kept.push(unfit.is_none());
        if let Some(power) = unfit {
            *if power == 0.0 { &mut self.blocked } else { &mut self.missed } += 1;
            return;
        }
        for ((power, mean), sample) in users {
            let step =
                &mut self.histogram[((10.0 * libm::log10(power) - LEAST_DB) / STEP_DB) as usize];
            *step = (step.0 + 1, step.1 + power);
            self.kept += 1;
            self.means += mean;
            if !self.is_used.iter().any(|axis| axis.contains(&false)) {
                continue;
            }
            let [frequencies, receivers, antennas] = &mut self.is_used;
            for (at, row) in sample.chunks_exact(antennas.len()).enumerate() {
                antennas.iter_mut().zip(row).for_each(|(is_used, x)| *is_used |= *x != Cx32::ZERO);
                if row.iter().any(|x| *x != Cx32::ZERO) {
                    let rows = receivers.len();
                    let frequency = at / rows % frequencies.len();
                    (frequencies[frequency], receivers[at % rows]) = (true, true);
                }
            }
        }
    }

    /// The shape that is left, and whether each entry of a sample is in it. `notes` get what is not.
    pub fn left(&self, notes: &mut Vec<String>) -> (SetShape, Vec<bool>) {
        let SetShape { users, frequencies: measured, .. } = self.shape;
        let [frequencies, receive_antennas, antennas] = self.is_used.each_ref().map(|x| count(x));
        for (before, after, what) in [
            (measured + self.unmeasured, measured, "frequencies, which have a NaN"),
            (measured, frequencies, "frequencies, which are zero"),
            (self.shape.receive_antennas, receive_antennas, "receive antennas, which are zero"),
            (self.shape.antennas, antennas, "transmit antennas, which are zero"),
        ] {
            let note = || format!("Dropped {} of {before} {what} in every sample.", before - after);
            notes.extend((after < before).then(note));
        }
        let (noun, empty) = if users > 1 {
            ("drop", "with a user of all zeros")
        } else {
            ("sample", "of all zeros")
        };
        for (count, what, later) in
            [(self.missed, "with a NaN", self.blocked), (self.blocked, empty, 0)]
        {
            let (dropped, left) = (counted(count, noun), self.kept / users + later);
            notes.extend(
                (count > 0).then(|| format!("Dropped {dropped} {what}, which leaves {left}.")),
            );
        }
        let is_used = self.is_used.iter().fold(vec![true; self.shape.instants], |slower, axis| {
            slower.iter().flat_map(|outer| axis.iter().map(move |inner| outer & inner)).collect()
        });
        (
            SetShape { samples: self.kept, frequencies, receive_antennas, antennas, ..self.shape },
            is_used,
        )
    }

    /// The share of a sample's entries that are left.
    fn used_share(&self) -> f64 {
        let used: usize = self.is_used.iter().map(|axis| count(axis)).product();
        used as f64 / self.shape.instant_size() as f64
    }

    /// The mean power of an entry that is left.
    pub fn power(&self) -> f64 {
        self.histogram.iter().map(|step| step.1).sum::<f64>() / self.kept as f64 / self.used_share()
    }

    /// The decibels from the 10th to the 90th percentile of a sample's power, if that takes path loss.
    pub fn path_loss_db(&self) -> Option<f64> {
        let percentile = |place: usize| {
            let mut passed = 0;
            let (count, power) = self.histogram.iter().find(|(count, _)| {
                passed += count;
                passed > place
            })?;
            Some(power / *count as f64)
        };
        let tenth = self.kept / 10;
        let spread = percentile(self.kept - 1 - tenth)? / percentile(tenth)?;
        Some(10.0 * libm::log10(spread)).filter(|spread| *spread > MOST_SPREAD_DB)
    }

    /// What both parts of the entries seem to be stored around.
    pub fn offset(&self) -> Option<f64> {
        let mean = self.means / self.kept as f64 / self.used_share();
        let (share, offset) = (mean.norm_sqr() / self.power(), (mean.re + mean.im) / 2.0);
        let is_even = (mean.re - mean.im).abs() < 2.0 * OFFSET_IMBALANCE * offset.abs();
        let by_chance = 15.0 / (self.kept * self.shape.sample_size()) as f64;
        (is_even && share > OFFSET_POWER.max(by_chance)).then_some(offset)
    }
}
