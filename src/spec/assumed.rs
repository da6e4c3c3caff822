//! What a link's training and its index rule assume of it.

use super::{DesignSnr, LinkSpec};
use crate::feedback::{Elements, Feedback};
use crate::link::{Criterion, Design, IndexRule};

impl LinkSpec {
    /// The SNR that is assumed at a point, if the spec sets it.
    pub fn design_snr_db(&self, snr_db: f64) -> Option<f64> {
        self.precoding
            .design_snr_db
            .map(|design| if let DesignSnr::Db(db) = design { db } else { snr_db })
    }

    /// The rule for its criterion, or else for `usual`, ignoring feedback errors.
    pub fn aim(&self, usual: Criterion, layers: usize, snr_db: f64) -> IndexRule {
        let Self { antennas, modulation, code, receiver, .. } = *self;
        let design = Design { antennas, layers, snr_db, modulation, code, receiver };
        self.precoding.criterion.unwrap_or(usual).rule(&design)
    }

    /// The link that the report's size, modulation and powers are chosen for.
    pub fn expected_link(&self) -> Feedback {
        match (&self.rho, &self.precoding.design_rho) {
            (Feedback::Elements(real), Some(Feedback::Elements(assumed))) => {
                Feedback::Elements(Elements { modulation: real.modulation, ..*assumed })
            }
            _ => self.rho.clone(),
        }
    }

    /// That link's elements, if it has any.
    pub fn expected_elements(&self) -> Option<Elements> {
        if let Feedback::Elements(elements) = self.expected_link() { Some(elements) } else { None }
    }

    /// Annealing assumes the design's link, or the real one if the design assumes no errors.
    pub fn annealing_link(&self) -> Feedback {
        let assumed = self.precoding.design_rho.as_ref().filter(|link| !link.is_clean());
        assumed.unwrap_or(&self.rho).worst_case().simplified()
    }
}
