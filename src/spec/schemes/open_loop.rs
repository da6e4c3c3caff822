//! No feedback.

use super::kind::{Request, SchemeKind};
use crate::schemes::Scheme;
use crate::spec::StoredInputs;
use crate::spec::declaration::Word;
use crate::spec::fields::{Field, Read, is_within};
use crate::spec::link::{RankSpec, Report};

pub struct OpenLoop;

impl SchemeKind for OpenLoop {
    fn word(&self) -> Word {
        ("open_loop", "Open loop", "No feedback: P is the identity.")
    }

    fn legend(&self) -> &'static str {
        "open loop"
    }

    fn report(&self) -> Report {
        Report::Nothing
    }

    fn takes(&self, _: &str) -> bool {
        false
    }

    fn ignores(&self, path: &str, _: &Field, _: &StoredInputs) -> bool {
        is_within(path, "rho") || path.ends_with("channel.time_correlation")
    }

    fn at_rank(&self, request: &Request, _: Option<usize>) -> Read<Option<RankSpec>> {
        Ok(Some(RankSpec::of_formula(Scheme::OpenLoop, request.link.antennas)))
    }
}
