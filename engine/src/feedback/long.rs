//! The feedback link of a long report, whose error patterns are too many to list.

use super::uplink::tail;
use super::{CRC_BITS, Feedback, Uplink, UplinkCode, UplinkFading, best_code};
use crate::simd::LANES;

/// The values that a random word may have.
const WORDS: f64 = 4_294_967_296.0;

/// A feedback link that treats all bits alike.
pub struct LongLink {
    feedback: Feedback,
    /// What [`Self::spoiling`] has worked out, by the report's bits.
    known: Vec<Option<f64>>,
}

impl LongLink {
    /// The link of `feedback`, for reports of up to `most_bits`.
    pub fn new(feedback: &Feedback, most_bits: usize) -> Self {
        Self { feedback: feedback.simplified(), known: vec![None; most_bits + 1] }
    }

    /// Whether every report arrives as it was sent.
    #[inline(always)]
    pub fn is_clean(&self) -> bool {
        matches!(self.feedback, Feedback::Symmetric(0.0))
    }

    /// The probability that a report of this many bits does not arrive intact.
    pub fn spoiling(&mut self, bits: usize) -> f64 {
        let bits = if self.feedback.is_coded_whole() { self.known.len() - 1 } else { bits };
        *self.known[bits].get_or_insert_with(|| spoiling(&self.feedback, bits))
    }

    /// For a report of `bits` in each lane, the random word under which a bit flips. `words` draws
    /// the state of a link that varies. A coded link flips no bits: it loses whole reports.
    pub fn flip_thresholds(
        &self,
        bits: usize,
        words: impl FnOnce() -> [u32; LANES],
    ) -> Option<[u32; LANES]> {
        let uniform = || words().map(|word| (f64::from(word) + 0.5) / WORDS);
        let rates = match self.feedback {
            _ if self.feedback.is_coded_whole() => return None,
            Feedback::Range { min, max } => uniform().map(|u| min + u * (max - min)),
            Feedback::Uplink(uplink @ Uplink { fading: UplinkFading::Rayleigh, .. }) => {
                let snr = symbol_snr(&uplink, bits as f64);
                uniform().map(|u| flip_rate(-snr * libm::log(u)))
            }
            _ => [mean_flip_rate(&self.feedback, bits); LANES],
        };
        Some(rates.map(|rate| (rate * WORDS).round() as u32))
    }
}

/// The probability that one bit of a report of `bits` is decoded wrongly, on average over reports.
fn mean_flip_rate(feedback: &Feedback, bits: usize) -> f64 {
    match *feedback {
        _ if feedback.is_coded_whole() => 0.0,
        Feedback::Uplink(uplink) => mean_over_fading(&uplink, bits as f64, flip_rate),
        _ => spoiling(&feedback.simplified(), 1),
    }
}

/// The one error rate to train for on this link, when `bits` describe so many complex `entries`.
///
/// With fading, most errors fall in reports that no design could save. Where bits are scarce, the
/// mean rate then makes too cautious a codebook. So each gain is weighed by roughly the share of the
/// SGCS that is left at its rate, `(1 - 2 rho)^k`. The exponent is fitted to the best rates found by trial.
pub fn design_flip_rate(feedback: &Feedback, bits: usize, entries: usize) -> f64 {
    let mean = mean_flip_rate(&feedback.worst_case(), bits);
    let Feedback::Uplink(
        uplink @ Uplink { code: UplinkCode::None, fading: UplinkFading::Rayleigh, .. },
    ) = feedback
    else {
        return mean;
    };
    let scarcity = (4.0 * libm::log(6.0 * entries as f64 / bits as f64)).clamp(0.0, 12.0);
    let weight =
        |snr| libm::pow(1.0 - 2.0 * flip_rate(snr), scarcity * libm::pow(1.0 - 2.0 * mean, 3.0));
    let lost = mean_over_fading(uplink, bits as f64, |snr| 1.0 - weight(snr));
    mean_over_fading(uplink, bits as f64, |snr| weight(snr) * flip_rate(snr)) / (1.0 - lost)
}

/// BPSK's error rate at an Es/N0 of `snr`.
fn flip_rate(snr: f64) -> f64 {
    tail((2.0 * snr).sqrt())
}

fn symbol_snr(uplink: &Uplink, symbols: f64) -> f64 {
    libm::exp10(uplink.uplink_snr_db / 10.0) / symbols
}

fn spoiling(feedback: &Feedback, bits: usize) -> f64 {
    let (protected, bits) = (bits + CRC_BITS, bits as f64);
    match *feedback {
        Feedback::Symmetric(rho) if bits == 1.0 => rho,
        Feedback::Symmetric(rho) => any_wrong(rho, bits),
        // The integral of (1 - rho)^n has the power n + 1.
        Feedback::Range { min, max } => {
            let integral = (any_wrong(max, bits + 1.0) - any_wrong(min, bits + 1.0)) / (bits + 1.0);
            (1.0 - integral / (max - min)).max(0.0)
        }
        Feedback::Uplink(uplink) if feedback.is_coded_whole() => {
            let symbols = uplink.coded_bits.unwrap_or(3 * protected) as f64;
            mean_over_fading(&uplink, symbols, |snr| {
                best_code::loss(protected as f64, symbols, snr)
            })
        }
        Feedback::Uplink(uplink) => {
            mean_over_fading(&uplink, bits, |snr| any_wrong(flip_rate(snr), bits))
        }
        Feedback::PerBit { .. } | Feedback::Matrix { .. } => {
            unreachable!("specs allow these only for a listed codebook")
        }
    }
}

/// `1 - (1 - rho)^bits`.
fn any_wrong(rho: f64, bits: f64) -> f64 {
    -libm::expm1(bits * libm::log1p(-rho))
}

/// The mean of `loss` at the Es/N0 of each of a report's `symbols`, which share one gain.
fn mean_over_fading(uplink: &Uplink, symbols: f64, loss: impl Fn(f64) -> f64) -> f64 {
    // A long report goes from lost to safe within a decibel, so the steps in ln(gain) are fine.
    const STEP: f64 = 1.0 / 32.0;
    let snr = symbol_snr(uplink, symbols);
    if uplink.fading == UplinkFading::None {
        return loss(snr);
    }
    // Stronger gains are too rare to count, or leave no errors.
    let strongest = (100.0 / snr).min(40.0);
    let gains = (0..800).map(|node| strongest * libm::exp(-STEP * f64::from(node)));
    gains.map(|gain| STEP * gain * libm::exp(-gain) * loss(snr * gain)).sum::<f64>().min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use UplinkFading::{None as Steady, Rayleigh};

    fn uplink(uplink_snr_db: f64, code: UplinkCode, fading: UplinkFading) -> Feedback {
        Feedback::Uplink(Uplink { uplink_snr_db, code, fading, coded_bits: None })
    }
    #[test]
    fn the_best_code_loses_reports_as_a_separate_quadrature_says() {
        for (bits, uplink_snr_db, fading, expected) in [
            (62, 19.0, Steady, 0.090034),
            (62, 21.0, Steady, 3.8465e-5),
            (62, 25.0, Rayleigh, 0.17682),
            (279, 25.5, Steady, 2.6985e-4),
            (279, 35.0, Rayleigh, 0.077215),
        ] {
            let link = uplink(uplink_snr_db, UplinkCode::Best, fading);
            // A shorter report is padded to the longest.
            let ratio = LongLink::new(&link, bits).spoiling(bits - 9) / expected;
            assert!((ratio - 1.0).abs() < 1e-3, "{link}: {ratio}");
        }
    }

    #[test]
    fn a_fading_uplink_flips_bits_at_the_closed_form_rate() {
        let found = mean_flip_rate(&uplink(30.0, UplinkCode::None, Rayleigh), 100);
        assert!((found - (1.0 - (10.0f64 / 11.0).sqrt()) / 2.0).abs() < 1e-8);
    }

    #[test]
    fn a_short_report_is_spoilt_as_often_as_an_index_of_its_length() {
        for feedback in [
            Feedback::Symmetric(1e-9),
            Feedback::Range { min: 0.01, max: 0.2 },
            uplink(14.0, UplinkCode::None, Steady),
            uplink(14.0, UplinkCode::None, Rayleigh),
        ] {
            let ratio = LongLink::new(&feedback, 9).spoiling(9) / feedback.index_errors(9)[0];
            assert!((ratio - 1.0).abs() < 1e-6, "{feedback}: {ratio}");
        }
    }
}
