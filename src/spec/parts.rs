//! The samples of a set that a job trains on, and those that it measures on.

use super::channel::ChannelSpec;
use super::fields::{Read, SpecError, name_of};
use super::link::LinkSpec;
use super::recognition::Recogniser;
use super::schemes::given;
use super::{ChannelOrigin, LinkRemark, StoredInputs, findings};
use crate::channel::{Part, Split};

/// Gives the sets of a job's curves their splits and parts. Training takes `train`, and all curves are
/// measured on the largest part that none of their codebooks has seen, and that all given precoders cover.
pub fn settle_parts(links: &mut [&mut LinkSpec], stored: &StoredInputs) -> Read<()> {
    let mut job = Sides::new(links, stored);
    for link in links.iter_mut() {
        if let Some(channel) = &mut link.precoding.design_channel {
            job.settle_split(channel, &[]);
            *channel = channel.with_part(channel.part().unwrap_or(Part::Train));
            job.add_training(link);
        }
    }
    for link in links.iter_mut() {
        let parts = link.channel.part().map_or(Part::ALL.into(), |part| vec![part]);
        job.settle_split(&mut link.channel, &parts);
        if link.is_trained() && link.channel.shape().is_some() {
            link.precoding.design_channel.get_or_insert(link.channel.with_part(Part::Train));
        }
        job.add_training(link);
    }
    for link in links {
        let unseen = || job.recogniser.unseen_part(&job.trained, &link.channel, &Part::ALL);
        link.channel =
            link.channel.with_part(link.channel.part().or_else(unseen).unwrap_or(Part::Test));
        let own = link.trained_on(stored);
        let is_split = link.given().is_some_and(|(_, given)| given.part != Part::All)
            || job.recogniser.has_seen(&own, &link.channel.with_part(Part::All));
        // A codebook's own objective is measured on the other side of its design channel.
        let sides = [is_split.then_some(&link.channel), link.precoding.design_channel.as_ref()];
        let mut crossing = None;
        for channel in sides.into_iter().flatten() {
            let path = match channel.stored_name() == link.channel.stored_name() {
                true => format!("{}channel", link.paths.0),
                false => format!("{}design_channel", link.paths.1),
            };
            crossing = crossing.or(job.check_split(channel, &path)?);
        }
        let leak = job.check_unseen(link, &link.channel, &own, ("The codebook", Some))?;
        link.remarks.extend(leak.or(crossing));
        let measured = link.channel.origin(stored);
        let is_assumed =
            own.iter().any(|one| one.part.is_none() && measured.shares_samples_with(one));
        link.remarks.extend(is_assumed.then_some(LinkRemark::AssumedPart));
        findings::add_remarks(link, stored);
    }
    Ok(())
}

/// The same for the links of a design, which trains on its part and is measured on the other.
pub fn settle_designs(links: &mut [&mut LinkSpec], stored: &StoredInputs) -> Read<()> {
    let mut job = Sides::new(links, stored);
    for link in links {
        let part = link.channel.part().unwrap_or(Part::Train);
        job.settle_split(&mut link.channel, part.rest().as_slice());
        link.channel = link.channel.with_part(part);
        if let Some(rest) = part.rest() {
            let crossing = job.check_split(&link.channel, "channel")?;
            let (scored, start) = (link.channel.with_part(rest), job.trained.clone());
            let leak = job.check_unseen(
                link,
                &scored,
                &start,
                ("The codebook of start_from", Part::rest),
            )?;
            link.remarks.extend(leak.or(crossing));
        }
        findings::add_remarks(link, stored);
    }
    Ok(())
}

/// What is known of the splits of a job's sets.
struct Sides<'a> {
    recogniser: Recogniser<'a>,
    /// The channels whose split the spec gives.
    chosen: Vec<ChannelOrigin>,
    /// Those whose split was settled here.
    settled: Vec<ChannelOrigin>,
    /// The samples that the job's codebooks have seen, or that its given precoders do not cover.
    trained: Vec<ChannelOrigin>,
}

impl<'a> Sides<'a> {
    fn new(links: &[&mut LinkSpec], stored: &'a StoredInputs) -> Self {
        let channels = links
            .iter()
            .flat_map(|link| [&link.channel].into_iter().chain(&link.precoding.design_channel));
        let chosen = channels.filter(|channel| channel.split().is_some());
        let mut job = Self {
            recogniser: Recogniser::new(stored, links.len()),
            chosen: chosen.map(|channel| channel.origin(stored)).collect(),
            settled: Vec::new(),
            trained: Vec::new(),
        };
        for link in links {
            job.add(
                link.stored_id().into_iter().flat_map(|id| stored.codebooks[id].trained_on.clone()),
            );
            job.add(given::uncovered(link, stored));
        }
        job
    }

    fn add(&mut self, channels: impl IntoIterator<Item = ChannelOrigin>) {
        for channel in channels {
            if channel.is_set() && !self.trained.contains(&channel) {
                self.trained.push(channel);
            }
        }
    }

    fn add_training(&mut self, link: &LinkSpec) {
        self.add(link.trained_on(self.recogniser.stored));
    }

    /// Gives a set that has no split that of the first like it in the job, so that all agree on what
    /// the test part is. Failing that, it takes one which leaves any of `parts` unseen.
    fn settle_split(&mut self, channel: &mut ChannelSpec, parts: &[Part]) {
        let ChannelSpec::Set(.., None) = channel else { return };
        let origin = channel.origin(self.recogniser.stored);
        let mut known = self.chosen.iter().chain(&self.settled).chain(&self.trained);
        if let Some(like) = known.find(|other| origin.shares_samples_with(other)) {
            *channel = channel.with_split(like.split);
            return;
        }
        let usual = origin.default_split();
        let split = [usual].into_iter().chain(Split::ALL).find(|split| {
            self.recogniser.unseen_part(&self.trained, &channel.with_split(*split), parts).is_some()
        });
        *channel = channel.with_split(split.unwrap_or(usual));
        self.settled.push(channel.origin(self.recogniser.stored));
    }

    /// Refuses a part of the `channel` at `path` that has near copies in the other, unless the spec
    /// chose the split; then it gives the warning.
    fn check_split(&self, channel: &ChannelSpec, path: &str) -> Read<Option<LinkRemark>> {
        let (origin, findings) =
            (channel.origin(self.recogniser.stored), channel.findings(self.recogniser.stored));
        let Some(findings) = findings.filter(|_| channel.part() != Some(Part::All)) else {
            return Ok(None);
        };
        let is_chosen = self.chosen.iter().any(|other| origin.shares_samples_with(other));
        findings.check_split(origin.split, is_chosen, &format!("{path}.split"))
    }

    /// Refuses a test part that `trained` has seen. Any other part is unseen unless the spec chose
    /// it, and then gets the warning. `field_for` gives the `part` that has a link measured on a part.
    fn check_unseen(
        &mut self,
        link: &LinkSpec,
        measured: &ChannelSpec,
        trained: &[ChannelOrigin],
        (subject, field_for): (&'static str, fn(Part) -> Option<Part>),
    ) -> Read<Option<LinkRemark>> {
        if !self.recogniser.has_seen(trained, measured) {
            return Ok(None);
        }
        if measured.part() != Some(Part::Test) {
            return Ok(Some(LinkRemark::SeenSamples(subject)));
        }
        let mut is_unseen = |channel| !self.recogniser.has_seen(trained, &channel);
        let (field, cure) = if is_unseen(measured.with_part(Part::Train)) {
            ("part", name_of(&field_for(Part::Train)))
        } else if let Some(split) =
            Split::ALL.into_iter().find(|split| is_unseen(measured.with_split(*split)))
        {
            ("split", format!("{}, as in training", name_of(&split)))
        } else if measured.stored_name().is_none() {
            ("seed", "another than in training".into())
        } else {
            ("set", "another set, as no part of this one is clearly unseen".into())
        };
        let complaint = format!(
            "must be {cure}. {subject} was trained on samples of the test part, which would flatter \
             the result. To measure on seen samples all the same, set channel.part to all"
        );
        Err(SpecError::new(format!("{}channel.{field}", link.paths.0), complaint))
    }
}
