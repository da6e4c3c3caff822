//! Perfect knowledge of the channel's modes.

use super::kind::{About, Request, SchemeKind};
use crate::schemes::{Ideal, Scheme};
use crate::spec::StoredInputs;
use crate::spec::fields::{Field, Read, is_within};
use crate::spec::link::{RankSpec, Report};
use crate::spec::rules;

pub struct IdealKind;

impl SchemeKind for IdealKind {
    fn about(&self) -> About {
        let help = "Each subband's strongest eigenvectors at equal power, unquantized. `rho` may only be a `loss`.";
        About {
            legend: "ideal beamforming",
            report: Report::Unquantized,
            rules: &[rules::each_layer_has_a_mode],
            ..About::new("ideal_beamforming", "Ideal", help)
        }
    }

    fn takes(&self, field: &str) -> bool {
        ["rank", "subbands"].contains(&field)
    }

    fn ignores(&self, path: &str, _: &Field, _: &StoredInputs) -> bool {
        is_within(path, "rho") && path != "rho.loss"
    }

    fn at_rank(&self, &Request { link, rank, .. }: &Request) -> Read<Option<RankSpec>> {
        let ideal = Ideal { rank: rank.unwrap_or(1), subbands: link.subbands() };
        Ok(Some(RankSpec::of_formula(Scheme::Ideal(ideal), link.antennas)))
    }
}
