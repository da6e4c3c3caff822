//! The samples of a set that a job trains on, and those that it measures on.

use super::channel::ChannelSpec;
use super::link::LinkSpec;
use super::schemes::given;
use super::{ChannelOrigin, StoredInputs, findings};
use crate::channel::Part;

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
