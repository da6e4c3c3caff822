//! What each link does to each kind of report. Simulators, training and specs all ask here.

use super::bit_errors::BitErrors;
use super::polar::crc_bits;
use super::uplink::block_length;
use super::{
    Elements, Feedback, IndexErrors, LossTable, MOST_BLOCK_BITS, MOST_POLAR_BITS, PolarCode,
    Uplink, UplinkCode, UplinkFading, best_code,
};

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
    /// Complex symbols, as many as its link has elements.
    Symbols,
}

impl Payload {
    /// Its most bits, if it has any.
    pub fn bits(self) -> Option<usize> {
        match self {
            Self::Nothing | Self::Exact | Self::Symbols => None,
            Self::Index(bits) | Self::Bits(bits) | Self::Checked(bits) => Some(bits),
        }
    }

    /// Whether it has too many values to list.
    pub fn is_long(self) -> bool {
        matches!(self, Self::Bits(_) | Self::Checked(_) | Self::Symbols)
    }
}

/// What becomes of a report.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    Nothing,
    /// Its index, or all its few bits, may become another. See [`Feedback::index_errors`].
    Swaps,
    Flips(BitErrors),
    /// It is lost if any of its bits flips.
    Rejects(BitErrors),
    Loses(f64),
    /// It is lost if the best code for this many bits fails on this uplink.
    LosesCodeword(Uplink, usize),
    /// It is lost if the block code for this many bits errs.
    LosesBlock(Uplink, usize),
    /// It is lost as a [`LossTable`] says. A simulator is given that [`Feedback::Loss`] instead.
    LosesPolarWord,
    /// Its symbols fade and gain noise.
    Noise(Elements),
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
    /// Its elements are too few to hold the report, or too many for one codeword.
    Elements { found: usize, least: usize, most: usize },
    /// The report takes the block code, which is sent in QPSK.
    DenseModulation,
    /// The report is longer than any polar code.
    TooLong,
    /// The report is symbols, and it has no elements.
    NoElements,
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
        let bits = payload.bits().unwrap_or(0);
        let of_nr = |uplink| match payload {
            _ if bits > MOST_POLAR_BITS => Err(Misfit::TooLong),
            _ if bits > MOST_BLOCK_BITS => Ok(Effect::LosesPolarWord),
            Payload::Checked(_) => Ok(Effect::LosesBlock(uplink, bits)),
            _ => Ok(Effect::Swaps),
        };
        let effect = match (self, payload) {
            (_, Payload::Nothing) => Effect::Nothing,
            (&Self::Elements(elements), Payload::Symbols) => Effect::Noise(elements),
            (_, Payload::Symbols) => return Err(Misfit::NoElements),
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
                (code, _) => {
                    let polar = uplink.polar_code(bits);
                    let least = if code == UplinkCode::Best {
                        bits + crc_bits(bits)
                    } else {
                        polar.least_coded_bits()
                    };
                    match code {
                        _ if polar.coded_bits < least => {
                            return Err(Misfit::ShortCodeword { length: polar.coded_bits, least });
                        }
                        UplinkCode::Best => Effect::LosesCodeword(uplink, least),
                        _ => of_nr(uplink)?,
                    }
                }
            },
            (Self::Elements(elements), _) => {
                let (effect, code) = (of_nr(elements.as_uplink())?, elements.longest_code(bits));
                let (found, least) = match bits {
                    ..=MOST_BLOCK_BITS if elements.modulation.axis_bits() > Some(1) => {
                        return Err(Misfit::DenseModulation);
                    }
                    // A punctured word would do worse than its energy says.
                    ..=MOST_BLOCK_BITS => {
                        (elements.resource_elements, block_length(bits).div_ceil(2))
                    }
                    _ => (
                        elements.resource_elements,
                        code.least_coded_bits().div_ceil(2 * code.axis_bits),
                    ),
                };
                let most =
                    code.most_coded_bits() / (2 * elements.modulation.axis_bits().unwrap_or(1));
                if !(least..=most).contains(&found) {
                    return Err(Misfit::Elements { found, least, most });
                }
                effect
            }
        };
        Ok(if self.is_clean() { Effect::Nothing } else { effect })
    }

    /// The polar codes of which one carries such a report, if any does.
    pub fn polar_codes(&self, payload: Payload) -> Vec<PolarCode> {
        match (self, self.effect(payload), payload.bits()) {
            (Self::Uplink(uplink), Ok(Effect::LosesPolarWord), Some(bits)) => {
                vec![uplink.polar_code(bits)]
            }
            (Self::Elements(elements), Ok(Effect::LosesPolarWord), Some(bits)) => {
                elements.codes(bits)
            }
            _ => Vec::new(),
        }
    }

    /// The share of reports that it loses with the code of `table`.
    pub fn polar_loss(&self, table: &LossTable) -> f64 {
        // The noise on an axis is half of N0, which is all that BPSK meets.
        let (uplink, axes) = match self {
            Self::Uplink(uplink) => (*uplink, table.code.coded_bits),
            Self::Elements(elements) => (elements.as_uplink(), 2 * elements.resource_elements),
            _ => return 0.0,
        };
        uplink.mean_over_fading(axes as f64 / 2.0, |snr| table.loss(snr))
    }

    /// Why it cannot carry such a report, if it cannot.
    pub fn misfit(&self, payload: Payload) -> Option<Misfit> {
        self.effect(payload).err()
    }

    /// Whether such a report may be lost, so that the transmitter must do without it.
    pub fn loses(&self, payload: Payload) -> bool {
        matches!(
            self.effect(payload),
            Ok(Effect::Rejects(_)
                | Effect::Loses(_)
                | Effect::LosesCodeword(..)
                | Effect::LosesBlock(..)
                | Effect::LosesPolarWord)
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
            (Self::Elements(elements), _) => {
                IndexErrors::Patterns(elements.as_uplink().patterns(bits).to_vec())
            }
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

impl Uplink {
    fn polar_code(&self, bits: usize) -> PolarCode {
        PolarCode {
            bits,
            coded_bits: self.coded_bits.unwrap_or(3 * (bits + crc_bits(bits))),
            axis_bits: 1,
        }
    }
}

impl Effect {
    /// The probability that a long report of this many `bits` does not arrive as it was sent.
    pub fn block_error_rate(self, bits: usize) -> f64 {
        match self {
            Self::Nothing | Self::Swaps | Self::Noise(_) => 0.0,
            Self::LosesBlock(uplink, bits) => uplink.patterns(bits)[1..].iter().sum(),
            Self::LosesPolarWord => unreachable!("a plan works out what the polar code loses"),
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
