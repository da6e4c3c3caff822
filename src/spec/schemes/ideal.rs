//! Perfect knowledge of the channel's modes.

use super::kind::{Request, SchemeKind};
use crate::schemes::{Ideal, Scheme};
use crate::spec::StoredInputs;
use crate::spec::declaration::Word;
use crate::spec::fields::{Field, Read, is_within};
use crate::spec::link::{RankSpec, Report};
use crate::spec::rules::{self, Rule};

pub struct IdealKind;

impl SchemeKind for IdealKind {
    fn word(&self) -> Word {
        (
            "ideal_beamforming",
            "Ideal",
            "Each subband's strongest eigenvectors at equal power, unquantized. `rho` must be 0.",
        )
    }

    fn legend(&self) -> &'static str {
        "ideal beamforming"
    }

    fn report(&self) -> Report {
        Report::Unquantized
    }

    fn takes(&self, field: &str) -> bool {
        ["rank", "subbands"].contains(&field)
    }

    fn ignores(&self, path: &str, _: &Field, _: &StoredInputs) -> bool {
        is_within(path, "rho")
    }

    fn at_rank(
        &self,
        Request { link, .. }: &Request,
        rank: Option<usize>,
    ) -> Read<Option<RankSpec>> {
        let ideal = Ideal { rank: rank.unwrap_or(1), subbands: link.subbands() };
        Ok(Some(RankSpec::of_formula(Scheme::Ideal(ideal), link.antennas)))
    }

    fn rules(&self) -> &'static [Rule] {
        &[rules::each_layer_has_a_mode]
    }
}
