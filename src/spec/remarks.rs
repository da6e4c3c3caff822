//! What is said of a link beside its numbers: each fact as data, and its words.

use super::fields::SpecError;
use super::{ChannelSpec, LinkSpec, SetSource};
use crate::channel::Part;

/// One thing to know about a link. Its `Display` is the sentence.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LinkRemark {
    #[error("It is skipped at {}, since {cause}.", Vec::from_iter(.values.iter().map(f64::to_string)).join(", "))]
    Skipped { values: Vec<f64>, cause: SpecError },
    #[error("It stops at rank {top}, although the channel could carry {possible} layers.")]
    CappedRank { top: usize, possible: usize },
    #[error("The codebook's panel, {own:?}, is not the channel's, {of_channel:?}.")]
    OtherPanel { own: [usize; 2], of_channel: [usize; 2] },
    #[error("A lost report is replaced by random directions, since each user sends only one.")]
    RandomAfterLoss,
    #[error(
        "Each user sends only {0} reports, as many as fit before the longest delay, so more have random directions after a loss."
    )]
    FewReports(usize),
    #[error("Link adaptation falls back to Type I at the points that have type1_subbands.")]
    FellBack,
    #[error(
        "The users' speed changes nothing here, since no curve has a delay_ms or remembers a report."
    )]
    IdleSpeed,
    #[error("The correlation matrix was repaired, as rounding left it the eigenvalue {0:.1e}.")]
    RepairedCorrelation(f64),
    #[error(
        "Singular precoders lose diversity far above the design SNR; min_eigenvalue 0.05 keeps it."
    )]
    LostDiversity,
    #[error(
        "These precoders are not for the part test, so training on their samples would flatter them."
    )]
    UnknownTraining,
    #[error(
        "The codebook does not say which part of this set it was trained on, so train is assumed."
    )]
    AssumedPart,
    #[error("Many samples are near copies of others, so the intervals are too narrow.")]
    NearCopies,
    /// What a design's record says of its training. A curve is measured on other samples all the same.
    #[error("{0}")]
    OfTraining(String),
    /// What an upload's record says of its file.
    #[error("{0}")]
    OfUpload(String),
    #[error("{0}")]
    MisfitPorts(String),
    #[error("As chosen, {0}.")]
    CrossingCopies(String),
    #[error("{0} was trained on samples that are measured on, which flatters the result.")]
    SeenSamples(&'static str),
}

impl LinkRemark {
    /// Whether the result may mislead because of it.
    pub fn is_warning(&self) -> bool {
        use LinkRemark::*;
        matches!(self, OfUpload(_) | MisfitPorts(_) | CrossingCopies(_) | SeenSamples(_))
    }
}

/// Adds what follows from the settings of `link` alone.
pub fn add(link: &mut LinkSpec) {
    let is_untested = link.given().is_some_and(|(_, given)| given.part != Part::Test);
    link.remarks.extend(capped_rank(link).into_iter().chain(other_panel(link)));

    link.remarks.extend(is_untested.then_some(LinkRemark::UnknownTraining));
}

fn capped_rank(link: &LinkSpec) -> Option<LinkRemark> {
    let (top, possible) = (link.ranks.last()?.layers, link.asked_ranks().pop()??);
    (link.picks_rank() && top < possible).then_some(LinkRemark::CappedRank { top, possible })
}

fn other_panel(link: &LinkSpec) -> Option<LinkRemark> {
    let ChannelSpec::Set(SetSource::Model(model), ..) = &link.channel else { return None };
    let (own, of_channel) = (link.panel()?, model.panel());
    (own != of_channel).then_some(LinkRemark::OtherPanel { own, of_channel })
}
