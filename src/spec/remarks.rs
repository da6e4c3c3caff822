//! What is said of a link beside its numbers.

use super::{ChannelSpec, LinkSpec, SetSource, Source};
use crate::channel::Part;

/// Remarks on one link.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// What the user should know about it.
    pub notes: Vec<String>,
    /// Why it may not be what was meant.
    pub warnings: Vec<String>,
}

/// Adds what follows from the settings of `link` alone.
pub fn add(link: &mut LinkSpec) {
    let notes = [capped_rank(link), unknown_training(link), lost_reports(link), other_panel(link)];
    link.remarks.notes.extend(notes.into_iter().flatten());
}

fn capped_rank(link: &LinkSpec) -> Option<String> {
    let (top, possible) = (link.ranks.last()?.layers, link.asked_ranks().pop()??);
    (link.picks_rank() && top < possible).then(|| {
        format!("With these settings it stops at rank {top}, although the channel could carry {possible} layers.")
    })
}

fn unknown_training(link: &LinkSpec) -> Option<String> {
    link.given().filter(|(_, given)| given.part != Part::Test).map(|_| {
        "These precoders are not for the part test, so training on the same samples would flatter them.".into()
    })
}

fn lost_reports(link: &LinkSpec) -> Option<String> {
    let is_decoded =
        matches!(link.ranks[0].source, Source::Staged { .. }) && !link.rho.is_coded_whole();
    (link.ranks[0].is_long() && !link.rho.is_clean() && !is_decoded).then(|| {
        "A lost report is replaced by random directions, where a real base station would reuse the last one.".into()
    })
}

fn other_panel(link: &LinkSpec) -> Option<String> {
    let ChannelSpec::Set(SetSource::Model(model), ..) = &link.channel else { return None };
    let own = link.panel().filter(|own| *own != model.panel())?;
    Some(format!("The codebook's panel, {own:?}, is not the channel's, {:?}.", model.panel()))
}
