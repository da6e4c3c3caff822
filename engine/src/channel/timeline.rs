//! A user's channel over its reports: as the receiver sees it, and as each precoder later meets it.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::{Channel, ChannelSet, Fading};
use crate::place_in;
use crate::simd::*;

/// How often a user reports, and how well it knows its channel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reporting {
    pub reports: usize,
    pub period_ms: f64,
    /// The SNR of each entry of the channel that a report is chosen from, unless that is exact.
    pub csi_snr_db: Option<f64>,
}

impl Reporting {
    /// One report of the true channel.
    pub const ONCE: Self = Self { reports: 1, period_ms: 0.0, csi_snr_db: None };

    /// The reports that count. The earlier half only gives the ends something to remember.
    pub fn scored(&self) -> Range<usize> {
        self.reports / 2..self.reports
    }

    /// The most instants that a [`Timeline`] with this many `delays` holds for its scored reports.
    pub fn instants(&self, delays: usize) -> usize {
        self.reports + delays * self.scored().len()
    }
}

/// Draws 16 users at a time, and steps through their reports.
pub struct Timeline<S: Simd> {
    pub fading: Fading<S>,
    /// The entries of an instant.
    size: usize,
    /// For each report, where its instant starts, and then that of each delay after it. It is empty
    /// if there is only one instant.
    starts: Vec<Vec<usize>>,
    report: usize,
    /// The amplitude of the estimate's error, and the latest estimate, unless it is exact.
    estimate: Option<(f32, Vec<ComplexLanes<S>>)>,
}

impl<S: Simd> Timeline<S> {
    /// For the reports from `first_sent` on, of which those from `first_used` on are used after each of `delays_ms`.
    pub fn new(
        simd: S,
        (channel, antennas, set): (&Channel, usize, Option<&Arc<ChannelSet>>),
        reporting: &Reporting,
        (first_sent, first_used): (usize, usize),
        delays_ms: &[f64],
    ) -> Self {
        let (size, mut times_ms) = (channel.rows() * antennas, Vec::new());
        let mut starts_of = |report: usize| {
            let delays = [0.0]
                .iter()
                .filter(|_| report >= first_sent)
                .chain(delays_ms.iter().filter(|_| report >= first_used));
            // Whole nanoseconds let one report's delay land on another's instant.
            let times = delays
                .map(|delay| ((report as f64 * reporting.period_ms + delay) * 1e6).round() / 1e6);
            times.map(|time| size * place_in(&mut times_ms, time)).collect()
        };
        let mut starts: Vec<_> = (0..reporting.reports).map(&mut starts_of).collect();
        starts.retain(|_| times_ms.len() > 1);
        let error =
            |snr_db: f64| (libm::exp10(-snr_db / 20.0) as f32, ComplexLanes::zeros(simd, size));
        let fading = Fading::at_times(simd, channel, antennas, set, &times_ms);
        Self { fading, size, starts, report: 0, estimate: reporting.csi_snr_db.map(error) }
    }

    /// Goes to one `report` of the users just drawn. `streams` draws any error of their estimates.
    #[inline(always)]
    pub fn go_to(&mut self, simd: S, report: usize, streams: &mut Streams<S>) {
        self.report = report;
        if self.estimate.is_some() {
            self.estimate_channel(simd, streams);
        }
    }

    #[inline(never)]
    #[simd]
    fn estimate_channel(&mut self, simd: S, streams: &mut Streams<S>) {
        let Some((amplitude, mut gains)) = self.estimate.take() else { return };
        streams.fill_gaussian(simd, &mut gains);
        for (gain, truth) in gains.iter_mut().zip(self.reported()) {
            *gain = ComplexLanes {
                re: fma(gain.re, amplitude, truth.re),
                im: fma(gain.im, amplitude, truth.im),
            };
        }
        self.estimate = Some((amplitude, gains));
    }

    /// The channel from which the receiver chooses this report.
    #[inline(always)]
    pub fn reported(&self) -> &[ComplexLanes<S>] {
        match (&self.estimate, self.starts.get(self.report)) {
            (Some((_, gains)), _) => gains,
            (None, Some(starts)) => &self.fading.fed_back()[starts[0]..][..self.size],
            (None, None) => self.fading.fed_back(),
        }
    }

    /// The channel that its precoder meets, after the delay at this position.
    #[inline(always)]
    pub fn used(&self, delay: usize) -> &[ComplexLanes<S>] {
        match self.starts.get(self.report) {
            Some(starts) => &self.fading.fed_back()[starts[1 + delay]..][..self.size],
            None => self.fading.used(),
        }
    }
}
