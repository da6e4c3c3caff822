//! What makes a job's curves fair to compare: unseen samples, and equal ranks and subbands.

use super::channel::ChannelSpec;
use super::fields::SpecError;
use super::link::{LinkSpec, Report, Source};
use super::schemes::given;
use super::{ChannelOrigin, StoredInputs, findings};
use crate::channel::Part;
use crate::link::CodeKind;

/// Gives each set that has no split that of the first like it among the job's channels, codebooks and
/// given precoders, so that all agree on what the test part is.
pub fn settle_splits(links: &mut [&mut LinkSpec], stored: &StoredInputs) {
    let mut known: Vec<ChannelOrigin> = Vec::new();
    for link in links.iter() {
        let channels = [&link.channel].into_iter().chain(&link.precoding.design_channel);
        known.extend(
            channels
                .filter(|channel| channel.split().is_some())
                .map(|channel| channel.origin(stored)),
        );
    }
    for link in links.iter() {
        known.extend(
            link.stored_id().into_iter().flat_map(|id| stored.codebooks[id].trained_on.clone()),
        );
        known.extend(given::uncovered(link, stored));
    }
    for channel in links
        .iter_mut()
        .flat_map(|link| [&mut link.channel].into_iter().chain(&mut link.precoding.design_channel))
    {
        let origin = channel.origin(stored);
        if let ChannelSpec::Set(.., split @ None) = channel {
            *split = known
                .iter()
                .find(|other| origin.shares_samples_with(other))
                .map(|other| other.split);
        }
    }
}

/// Gives each set its default part. Training takes `train`, and all curves are measured on the
/// largest part that none of their codebooks has seen, and that all given precoders cover.
pub fn settle_parts(links: &mut [&mut LinkSpec], stored: &StoredInputs) {
    settle_splits(links, stored);
    let mut trained: Vec<ChannelOrigin> = Vec::new();
    for link in links.iter_mut() {
        if let (ChannelSpec::Set(source, _, split), true) = (&link.channel, link.is_trained()) {
            link.precoding.design_channel.get_or_insert(ChannelSpec::Set(
                source.clone(),
                None,
                *split,
            ));
        }
        if let Some(ChannelSpec::Set(_, part, _)) = &mut link.precoding.design_channel {
            part.get_or_insert(Part::Train);
        }
        for channel in link.trained_on(stored).into_iter().chain(given::uncovered(link, stored)) {
            if channel.is_set() && !trained.contains(&channel) {
                trained.push(channel);
            }
        }
    }
    for link in links {
        let (mut measured, own) = (link.channel.origin(stored), link.trained_on(stored));
        let is_trained_on_it =
            link.given().is_some() || own.iter().any(|one| measured.shares_samples_with(one));
        findings::add_remarks(link, is_trained_on_it, stored);
        let ChannelSpec::Set(_, part, _) = &mut link.channel else { continue };
        measured.part =
            Some(*part.get_or_insert_with(|| measured.unseen_part(&trained).unwrap_or(Part::Test)));
        link.remarks.warnings.extend(measured.leak_warning(&own));
        link.remarks.notes.extend(measured.doubt(&own));
    }
}

/// Each curve's links, and whether it chose the field that is compared.
type Choices<'a> = [(&'a [LinkSpec], bool)];

/// The first link that left the field at its default, and one at the same point that `is_unlike` it.
fn unchosen_and_unlike<'a>(
    curves: &Choices<'a>,
    is_unlike: impl Fn(&LinkSpec, &LinkSpec) -> bool,
) -> Option<(&'a LinkSpec, &'a LinkSpec)> {
    let points = curves.iter().map(|(links, _)| links.len()).max()?;
    (0..points).find_map(|point| {
        let all = curves.iter().map(|(links, chose)| (&links[point % links.len()], *chose));
        all.clone().filter(|(_, has_chosen)| !has_chosen).find_map(|(link, _)| {
            Some((link, all.clone().find(|(other, _)| is_unlike(link, other))?.0))
        })
    })
}

/// The warning that `link` has `own` of the field `name` by default, while `other` has `theirs`.
fn unequal(name: &str, [(link, own), (other, theirs)]: [(&LinkSpec, String); 2]) -> SpecError {
    let (scheme, place) = (&link.precoding.scheme, other.paths.0.trim_end_matches('.'));
    let complaint = format!(
        "is not set, so {scheme} has {own}, while {place} ({}) has {theirs}. That is not a fair \
         comparison; set precoding.{name} in defaults, or on each curve if that is meant.",
        other.precoding.scheme
    );
    SpecError::new(format!("{}{name}", link.paths.1), complaint)
}

/// The rank of a link that has feedback and layers. A space-time code sends one stream at any rank.
fn rank_text(link: &LinkSpec) -> Option<String> {
    let rank = if link.picks_rank() { "auto".into() } else { link.ranks[0].layers.to_string() };
    (link.code == CodeKind::Multiplexing && link.report != Report::Nothing)
        .then(|| format!("rank {rank}"))
}

/// The warning that curves differ in rank, where one of them took its scheme's default.
pub fn unequal_ranks(curves: &Choices) -> Option<SpecError> {
    let (link, other) = unchosen_and_unlike(curves, |link, other| {
        link.stored_id().is_none()
            && rank_text(link).zip(rank_text(other)).is_some_and(|(own, theirs)| own != theirs)
    })?;
    Some(unequal("rank", [(link, rank_text(link)?), (other, rank_text(other)?)]))
}

/// The warning that a default rank follows the swept field, whose own effect the curve then overstates.
pub fn drifting_rank(curves: &Choices) -> Option<SpecError> {
    curves.iter().filter(|(_, has_chosen)| !has_chosen).find_map(|(links, _)| {
        let first = rank_text(&links[0]).filter(|_| links[0].stored_id().is_none())?;
        let last = links.iter().rev().filter_map(rank_text).find(|rank| *rank != first)?;
        let complaint = format!(
            "is not set, so {} goes from {first} to {last} along the sweep; set it to see the \
             swept field's own effect.",
            links[0].precoding.scheme
        );
        Some(SpecError::new(format!("{}rank", links[0].paths.1), complaint))
    })
}

/// The warning that a curve has fewer subbands by default than another, although it could have as many.
pub fn unequal_subbands(curves: &Choices, stored: &StoredInputs) -> Option<SpecError> {
    let subbands = |link: &LinkSpec| match &link.ranks[0].source {
        Source::Given(_, given) => given.subbands,
        Source::Staged { stored: Some(id), .. } => {
            stored.codebooks[id].staged.as_ref().map_or(1, |staged| staged.first().subbands())
        }
        _ => link.subbands(),
    };
    let (link, other) = unchosen_and_unlike(curves, |link, other| {
        let more = |own| own < subbands(other) && subbands(other) <= link.channel.rows().1;
        link.precoding.subbands.is_some_and(more)
    })?;
    let text = |link| match subbands(link) {
        1 => "one precoder for the whole band".into(),
        count => format!("{count} subbands"),
    };
    Some(unequal("subbands", [(link, text(link)), (other, text(other))]))
}
