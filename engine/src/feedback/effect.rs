//! What each link does to each kind of report. Simulators, training and specs all ask here.

use super::bit_errors::BitErrors;
use super::{CRC_BITS, Feedback, IndexErrors, Uplink, UplinkCode, UplinkFading, best_code};

/// A kind of report, with the bits of the largest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Payload {
    /// There is no report.
    Nothing,
    /// Precoders as they are.
    Exact,
    /// One index of a listed codebook.
    Index(usize),
    /// A long report that is decoded as it arrives.
    Bits(usize),
    /// A long report that its CRC rejects if any bit is wrong.
    Checked(usize),
}

impl Payload {
    /// Its most bits, if it has any.
    pub fn bits(self) -> Option<usize> {
        match self {
            Self::Nothing | Self::Exact => None,
            Self::Index(bits) | Self::Bits(bits) | Self::Checked(bits) => Some(bits),
        }
    }

    /// Whether it has too many values to list.
    pub fn is_long(self) -> bool {
        matches!(self, Self::Bits(_) | Self::Checked(_))
    }
}

/// What becomes of a report.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    Nothing,
    /// Its index may become another. See [`Feedback::index_errors`].
    Swaps,
    Flips(BitErrors),
    /// It is lost if any of its bits flips.
    Rejects(BitErrors),
    Loses(f64),
    /// It is lost if the best code for this many bits fails on this uplink.
    LosesCodeword(Uplink, usize),
}

/// Why a link cannot carry a report.
pub enum Misfit {
    /// The report has no bits to corrupt.
    NoBits,
    /// Its code is for long reports.
    LongCode,
    /// It has this, which is only for an index.
    ForIndex(&'static str),
    /// Its `field` has a size that is not the one `needed`.
    Size { field: &'static str, found: usize, needed: usize },
    /// Its codeword of `length` is shorter than the report with its CRC.
    ShortCodeword { length: usize, least: usize },
}

impl Feedback {
    pub(super) fn effect(&self, payload: Payload) -> Result<Effect, Misfit> {
        let swaps = |field, found, needed| match found == needed {
            true => Ok(Effect::Swaps),
            false => Err(Misfit::Size { field, found, needed }),
        };
        let by_bits = |errors| match payload {
            Payload::Index(_) => Effect::Swaps,
            Payload::Bits(_) => Effect::Flips(errors),
            _ => Effect::Rejects(errors),
        };
        let effect = match (self, payload) {
            (_, Payload::Nothing) => Effect::Nothing,
            (&Self::Loss { loss }, _) => Effect::Loses(loss),
            (_, Payload::Exact) => {
                self.is_clean().then_some(Effect::Nothing).ok_or(Misfit::NoBits)?
            }
            (Self::PerBit { per_bit }, Payload::Index(bits)) => {
                swaps("per_bit", per_bit.len(), bits)?
            }
            (Self::PerBit { .. }, _) => return Err(Misfit::ForIndex("per_bit")),
            (Self::Matrix { matrix }, Payload::Index(bits)) => {
                swaps("matrix", matrix.len(), 1 << bits)?
            }
            (Self::Matrix { .. }, _) => return Err(Misfit::ForIndex("a matrix")),
            (&Self::Symmetric(rho), _) => by_bits(BitErrors::Fixed(rho)),
            (&Self::Range { min, max }, _) if min == max => by_bits(BitErrors::Fixed(max)),
            (&Self::Range { min, max }, _) => by_bits(BitErrors::Uniform { min, max }),
            (&Self::Uplink(uplink), _) => match (uplink.code, payload) {
                (UplinkCode::None, _) => by_bits(BitErrors::Bpsk(uplink)),
                (UplinkCode::Block, Payload::Index(_)) => Effect::Swaps,
                (UplinkCode::Block, _) => return Err(Misfit::ForIndex("the block code")),
                (UplinkCode::Best, Payload::Index(_)) => return Err(Misfit::LongCode),
                (UplinkCode::Best, _) => {
                    let least = payload.bits().unwrap_or(0) + CRC_BITS;
                    if let Some(length) = uplink.coded_bits.filter(|length| *length < least) {
                        return Err(Misfit::ShortCodeword { length, least });
                    }
                    Effect::LosesCodeword(uplink, least)
                }
            },
        };
        Ok(if self.is_clean() { Effect::Nothing } else { effect })
    }

    /// Why it cannot carry such a report, if it cannot.
    pub fn misfit(&self, payload: Payload) -> Option<Misfit> {
        self.effect(payload).err()
    }

    /// Whether such a report may be lost, so that the transmitter must do without it.
    pub fn loses(&self, payload: Payload) -> bool {
        matches!(
            self.effect(payload),
            Ok(Effect::Rejects(_) | Effect::Loses(_) | Effect::LosesCodeword(..))
        )
    }

    /// Whether such a report may arrive with wrong bits.
    pub fn flips(&self, payload: Payload) -> bool {
        matches!(self.effect(payload), Ok(Effect::Swaps | Effect::Flips(_)))
    }

    /// How an index of this many `bits` becomes another, unless it is lost.
    pub fn index_errors(&self, bits: usize) -> IndexErrors<'_> {
        match (self.simplified(), self) {
            (Self::Symmetric(rho), _) => IndexErrors::PerBit(vec![rho; bits]),
            (Self::PerBit { per_bit }, _) => IndexErrors::PerBit(per_bit),
            (Self::Range { min, max }, _) => IndexErrors::of_range(min, max, bits),
            (
                Self::Uplink(
                    uplink @ Uplink { code: UplinkCode::None, fading: UplinkFading::None, .. },
                ),
                _,
            ) => IndexErrors::PerBit(vec![
                uplink.patterns(bits).iter().skip(1).step_by(2).sum();
                bits
            ]),
            (Self::Uplink(uplink), _) => IndexErrors::Patterns(uplink.patterns(bits).to_vec()),
            (_, Self::Matrix { matrix }) => IndexErrors::Matrix(matrix),
            (Self::Loss { .. } | Self::Matrix { .. }, _) => IndexErrors::PerBit(vec![0.0; bits]),
        }
    }

    /// For each index of this many `bits`, the probability that it does not arrive as it was sent.
    pub fn index_error_rates(&self, bits: usize) -> Vec<f64> {
        match self.effect(Payload::Index(bits)) {
            Ok(Effect::Loses(loss)) => vec![loss; 1 << bits],
            _ => self.index_errors(bits).error_rates(),
        }
    }

    /// The one bit error rate to train for, when `bits` describe so many complex `entries`.
    pub fn design_flip_rate(&self, bits: usize, entries: usize) -> f64 {
        match self.worst_case().effect(Payload::Bits(bits)) {
            Ok(Effect::Flips(errors)) => errors.design_rate(bits, entries),
            _ => 0.0,
        }
    }
}

impl Effect {
    /// The probability that a long report of this many `bits` does not arrive as it was sent.
    pub fn block_error_rate(self, bits: usize) -> f64 {
        match self {
            Self::Nothing | Self::Swaps => 0.0,
            Self::Flips(errors) | Self::Rejects(errors) => errors.any_wrong(bits),
            Self::Loses(loss) => loss,
            Self::LosesCodeword(uplink, protected) => {
                let symbols = uplink.coded_bits.unwrap_or(3 * protected) as f64;
                uplink.mean_over_fading(symbols, |snr| {
                    best_code::loss(protected as f64, symbols, snr)
                })
            }
        }
    }
}
