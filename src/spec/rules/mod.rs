//! Whether a link's fields fit one another. Each rule refuses one way in which they may not.

mod code;
mod feedback;
mod users;

pub use feedback::check_link_fits;
pub use users::part_holds_a_group;

use super::fields::{Read, SpecError};
use super::link::{LinkSpec, RankSpec, Report};
use crate::link::{CodeKind, MAX_SQUARE_ANTENNAS};

/// A check of a link at one of its ranks.
pub type Rule = fn(&LinkSpec, &RankSpec) -> Read<()>;

/// Refuses a link that breaks its scheme's `own` rules or those of every link.
pub fn apply(link: &LinkSpec, own: &[Rule]) -> Read<()> {
    let rules = || {
        code::RULES
            .iter()
            .chain(&feedback::RULES)
            .chain(&users::RULES)
            .chain(&super::time::RULES)
            .chain(own)
    };
    link.ranks.iter().try_for_each(|rank| rules().try_for_each(|rule| rule(link, rank)))
}

/// The rule of a scheme whose layers are the modes of each subband.
pub fn each_layer_has_a_mode(link: &LinkSpec, &RankSpec { layers, .. }: &RankSpec) -> Read<()> {
    let (receivers, frequencies) = link.channel.rows();
    let modes = receivers * (frequencies / link.subbands());
    if layers <= modes {
        return Ok(());
    }
    let allowed = format!("at most {modes}, the modes that the receive antennas give");
    link.refuse_precoding("rank", format!("is {layers}; allowed: {allowed}"))
}

/// Refuses a link whose samples cannot be kept.
pub fn check_keeping(link: &LinkSpec) -> Read<()> {
    if link.channel.gaussian().is_none() {
        return Ok(());
    }
    let complaint = format!(
        "is true, but {}channel is Gaussian fading, which has no samples to look up; allowed with a channel set or a model",
        link.paths.0
    );
    Err(SpecError::new("keep_samples", complaint))
}

/// Refuses a link that importance sampling does not cover.
pub fn check_importance(link: &LinkSpec) -> Read<()> {
    let obstacle = match link.code {
        CodeKind::Multiplexing => "the code multiplexing".into(),
        CodeKind::QuasiOrthogonal if link.report == Report::Unquantized => {
            format!("{} with the quasi_orthogonal code", link.precoding.scheme)
        }
        _ if link.channel.gaussian().is_none() => "a channel set or a channel model".into(),
        _ if link.time.csi_snr_db.is_some() && link.report != Report::Nothing => {
            "csi_snr_db".into()
        }
        _ if link.rho.loses(link.ranks[0].payload()) && !link.ranks[0].payload().is_long() => {
            "lost reports".into()
        }
        _ if link.antennas > MAX_SQUARE_ANTENNAS => {
            format!("more than {MAX_SQUARE_ANTENNAS} antennas")
        }
        _ if link.ranks[0].payload().is_long() => {
            format!("the long reports of {}", link.precoding.scheme)
        }
        _ => return Ok(()),
    };
    let curve = link.paths.0.trim_end_matches('.');
    let complaint = format!(
        "is importance, which does not cover {obstacle} ({curve}); allowed here: monte_carlo"
    );
    Err(SpecError::new("method", complaint))
}
