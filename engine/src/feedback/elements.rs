//! An uplink that is counted in resource elements, as 3GPP counts it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{PolarCode, Uplink, UplinkCode, UplinkFading};

/// The complex symbols that one report may use. Their mean power is at most 1 in every report.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Elements {
    pub resource_elements: usize,
    /// The mean Es/N0 of one, after the base station has combined its antennas.
    pub element_snr_db: f64,
    pub fading: UplinkFading,
    /// A fading report's power gain is the mean of this many independent exponentials.
    #[serde(default = "super::uplink::one_branch", skip_serializing_if = "is_one")]
    pub branches: usize,
    pub modulation: ElementModulation,
}

/// A spec may give `branches` only with fading, and a written link must be readable as one.
fn is_one(branches: &usize) -> bool {
    *branches == 1
}

/// The constellation of each element.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ElementModulation {
    /// For bits, the one that loses the fewest reports. Symbols are sent as they are.
    Auto,
    Qpsk,
    #[serde(rename = "16qam")]
    Qam16,
    #[serde(rename = "64qam")]
    Qam64,
    #[serde(rename = "256qam")]
    Qam256,
}

impl ElementModulation {
    /// By the bits on each axis.
    pub const ALL: [Self; 5] = [Self::Auto, Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256];

    /// The bits on each axis, unless that is open.
    pub fn axis_bits(self) -> Option<usize> {
        Some(self as usize).filter(|bits| *bits > 0)
    }
}

impl Elements {
    /// The mean Es/N0 of one.
    pub fn snr(&self) -> f64 {
        libm::exp10(self.element_snr_db / 10.0)
    }

    /// Shannon's limit on a report's bits, at the mean SNR.
    pub fn capacity(&self) -> f64 {
        self.resource_elements as f64 * libm::log2(1.0 + self.snr())
    }

    /// The block code at the same total energy.
    pub(super) fn as_uplink(&self) -> Uplink {
        let uplink_snr_db = self.element_snr_db + 10.0 * libm::log10(self.resource_elements as f64);
        Uplink {
            uplink_snr_db,
            code: UplinkCode::Block,
            fading: self.fading,
            branches: self.branches,
            coded_bits: None,
        }
    }

    /// The code for so many `bits` with its densest modulation.
    pub(super) fn longest_code(&self, bits: usize) -> PolarCode {
        self.code(bits, self.modulation.axis_bits().unwrap_or(4))
    }

    fn code(&self, bits: usize, axis_bits: usize) -> PolarCode {
        PolarCode { bits, coded_bits: 2 * axis_bits * self.resource_elements, axis_bits }
    }

    /// The codes that may be the best for so many `bits`. A denser modulation loses more reports
    /// while the code rate is under a half, and fewer once that is over 0.85.
    pub(super) fn codes(&self, bits: usize) -> Vec<PolarCode> {
        let rate = |axis_bits| {
            let code = self.code(bits, axis_bits);
            code.least_coded_bits() as f64 / code.coded_bits as f64
        };
        let may_be_best = |axis_bits: &usize| match self.modulation.axis_bits() {
            Some(own) => own == *axis_bits,
            None => {
                (*axis_bits == 4 || rate(*axis_bits) <= 0.85)
                    && (*axis_bits == 1 || rate(axis_bits - 1) > 0.5)
            }
        };
        (1..=4).filter(may_be_best).map(|axis_bits| self.code(bits, axis_bits)).collect()
    }
}
