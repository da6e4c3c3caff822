//! No feedback.

use super::kind::{About, Request, SchemeKind};
use crate::schemes::Scheme;
use crate::spec::StoredInputs;
use crate::spec::fields::{Field, Read, is_within};
use crate::spec::link::{RankSpec, Report};

pub struct OpenLoop;

impl SchemeKind for OpenLoop {
    fn about(&self) -> About {
        About {
            legend: "open loop",
            report: Report::Nothing,
            ..About::new("open_loop", "Open loop", "No feedback: P is the identity.")
        }
    }

    fn takes(&self, _: &str) -> bool {
        false
    }

    fn ignores(&self, path: &str, _: &Field, _: &StoredInputs) -> bool {
        is_within(path, "rho") || path == "csi_snr_db" || path.ends_with("channel.time_correlation")
    }

    fn at_rank(&self, request: &Request) -> Read<Option<RankSpec>> {
        Ok(Some(RankSpec::of_formula(Scheme::OpenLoop, request.link.antennas)))
    }
}
