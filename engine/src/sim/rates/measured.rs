//! What a scheme gives on 16 channels.

use crate::channel::{Modes, Timeline};
use crate::link::{Criterion, IndexRule, Score, Similarity};
use crate::sim::{OperatingPoint, Quantity};
use crate::simd::*;

/// One report of 16 users, and the channels that its precoders meet.
#[derive(Clone, Copy)]
pub struct Moment<'a, S: Simd> {
    pub timeline: &'a Timeline<S>,
    /// After each delay, the modes of each subband. It is empty unless SGCS is measured.
    pub modes: &'a [Modes<S>],
    /// The stream of this report's feedback errors.
    pub key: Key,
    /// A rate under this is an outage.
    pub outage_rate: f32,
}

/// The score that is minus the rate at `point`.
pub fn rate_score(point: &OperatingPoint, antennas: usize) -> Score {
    let (receiver, snr_db) = (Some(point.receiver), Some(point.snr_db));
    Score::new(
        &IndexRule {
            criterion: Some(Criterion::Rate),
            receiver,
            snr_db,
            ..IndexRule::LARGEST_GAIN
        },
        antennas,
    )
}

/// Each frame's outcome at one rank.
#[derive(Clone, Copy)]
pub struct Measured<S: Simd> {
    /// For a listed codebook, the mean over the indices that may arrive.
    pub rate: Lanes<S>,
    /// The rate at one arrival, drawn. It is set only if the rate's distribution is asked for.
    pub drawn_rate: Lanes<S>,
    pub outage: Lanes<S>,
    pub sgcs: Similarity<S>,
    pub rank: Lanes<S>,
    pub bits: Lanes<S>,
    pub index_errors: [f64; LANES],
}

impl<S: Simd> Measured<S> {
    /// What is known of reports before any rate is.
    #[inline(always)]
    pub fn of_reports(
        simd: S,
        rank: usize,
        bits: Lanes<S>,
        sgcs: Similarity<S>,
        index_errors: [f64; LANES],
    ) -> Self {
        let (zero, rank) = (splat(simd, 0.0), splat(simd, rank as f32));
        Self { rate: zero, drawn_rate: zero, outage: zero, sgcs, rank, bits, index_errors }
    }
    /// The same with one certain `rate`.
    #[inline(always)]
    pub fn with_rate(self, rate: Lanes<S>, moment: Moment<S>) -> Self {
        let outage =
            rate.simd_lt(moment.outage_rate).select(splat(rate.simd, 1.0), splat(rate.simd, 0.0));
        Self { rate, drawn_rate: rate, outage, ..self }
    }

    /// Takes the size and the error rate of the report of `other` in the lanes where that is `sent`,
    /// and what its precoders give where those are `in_use`.
    #[inline(always)]
    pub fn take_from(&mut self, other: &Self, sent: Mask<S>, in_use: Mask<S>) {
        self.bits = sent.select(other.bits, self.bits);
        for (lane, is_sent) in lanes_of(self.bits.simd, sent).into_iter().enumerate() {
            if is_sent {
                self.index_errors[lane] = other.index_errors[lane];
            }
        }
        for (own, other) in [
            (&mut self.rate, other.rate),
            (&mut self.drawn_rate, other.drawn_rate),
            (&mut self.outage, other.outage),
            (&mut self.sgcs.whole, other.sgcs.whole),
            // Only the first layer is there at every rank.
            (&mut self.sgcs.layers[0], other.sgcs.layers[0]),
            (&mut self.rank, other.rank),
        ] {
            *own = in_use.select(other, *own);
        }
    }

    /// Each frame's value of `quantity`.
    #[inline(always)]
    pub fn values(&self, quantity: Quantity) -> [f64; LANES] {
        let lanes = match quantity {
            Quantity::IndexError => return self.index_errors,
            Quantity::Rate | Quantity::UserRate => self.rate,
            Quantity::Outage => self.outage.min(1.0),
            Quantity::MeanRank => self.rank,
            Quantity::FeedbackBits => self.bits,
            Quantity::Sgcs => self.sgcs.whole,
            Quantity::Sgcs1 => self.sgcs.layers[0],
            Quantity::Sgcs2 => self.sgcs.layers[1],
            Quantity::Sgcs3 => self.sgcs.layers[2],
            Quantity::Sgcs4 => self.sgcs.layers[3],
            _ => unreachable!("a rate job does not measure {quantity:?}"),
        };
        let mut values = [0.0; LANES];
        for (value, &single) in values.iter_mut().zip(lanes.as_array()) {
            *value = single.into();
        }
        values
    }
}
