//! Precoders that were made elsewhere, for the samples of a set.

use serde::{Deserialize, Serialize};

use super::kind::{About, OwnSize, Request, SchemeKind};
use crate::channel::{Part, SetShape, Split};
use crate::schemes::Given;
use crate::spec::fields::{Field, Read, SpecError, name_of};
use crate::spec::link::{LinkSpec, PrecoderSource, RankSpec};
use crate::spec::scope::Scope;
use crate::spec::{ChannelOrigin, StoredInputs};

/// The most bits that they may be said to take. No report is formed, so this is only against a slip.
pub const MAX_GIVEN_BITS: usize = 1_000_000;

/// What such precoders are for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct GivenFor {
    pub channel_set: String,
    /// That set, by which it is also known when a spec gives its model.
    #[schema(value_type = Object)]
    pub origin: ChannelOrigin,
    pub part: Part,
    pub split: Split,
    pub feedback_bits: usize,
}

/// What a curve says of its given precoders, which is all that a run without a server has to go by.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedPrecoders {
    pub id: String,
    pub set: Option<String>,
    pub feedback_bits: Option<usize>,
}

impl NamedPrecoders {
    /// Those of a `curve` as it was given, if it has any.
    pub fn of(curve: &Field) -> Option<Self> {
        curve.at("precoding.scheme").filter(|scheme| scheme.is(GivenKind.name()))?;
        Some(Self {
            id: curve.at("precoding.id")?.text().ok()?,
            set: curve.at("channel.set").and_then(|set| set.text().ok()),
            feedback_bits: curve
                .at("precoding.feedback_bits")
                .and_then(|bits| bits.count(1..=MAX_GIVEN_BITS).ok()),
        })
    }
}

pub struct GivenKind;

fn find<'a>(name: &str, stored: &'a StoredInputs) -> Option<(SetShape, &'a GivenFor)> {
    let set = stored.sets.get(name)?;
    Some((set.shape, set.given.as_ref()?))
}

/// Refuses a size that is not the precoders' `own`.
fn check_own(given: &Field, own: Option<usize>) -> Read<()> {
    let own = own.unwrap_or(0);
    given.check_count(own..=own, format!("{own}, as these precoders were uploaded"))
}

/// The error that a curve lacks the channel of its precoders, if it has any.
pub fn missing_channel(scope: &Scope) -> Option<SpecError> {
    let (_, given) = find(&scope.given("precoding.id")?.text().ok()?, scope.stored)?;
    let expected = format!(r#"{{"set": "{}"}}, which the precoders are for"#, given.channel_set);
    Some(scope.missing("channel", &expected))
}

/// Refuses a link that is measured on samples which its precoders do not cover.
pub fn check_part(link: &LinkSpec) -> Read<()> {
    let Some(((_, given), part)) = link.given().zip(link.channel.part()) else { return Ok(()) };
    let is_split_alike =
        given.part == Part::All || link.channel.split().unwrap_or_default() == given.split;
    let (split, own) = (name_of(&given.split), name_of(&given.part));
    let complaint = format!("must be {split}, as the given precoders were uploaded");
    link.require(is_split_alike, "channel.split", complaint)?;
    let allowed = format!("{own}, the only part that the given precoders were uploaded for");
    let complaint = format!("is {}; allowed: {allowed}", name_of(&part));
    link.require([Part::All, part].contains(&given.part), "channel.part", complaint)
}

/// The samples that a link cannot be measured on, since its precoders are for the others.
pub fn uncovered(link: &LinkSpec, stored: &StoredInputs) -> Option<ChannelOrigin> {
    let (_, Given { part, split, .. }) = link.given()?;
    Some(ChannelOrigin { part: Some(part.rest()?), split, ..link.channel.origin(stored) })
}

impl SchemeKind for GivenKind {
    fn about(&self) -> About {
        let help = "[Precoders made elsewhere](samples.md#precoders-made-elsewhere), one for each sample of a set.";
        About { legend: "given precoders", ..About::new("given", "Given precoders", help) }
    }

    fn takes(&self, field: &str) -> bool {
        ["id", "rank", "feedback_bits"].contains(&field)
    }

    fn ignores(&self, path: &str, _: &Field, _: &StoredInputs) -> bool {
        ["precoding.feedback_bits", "precoding.rank"].contains(&path)
    }

    fn has_crc(&self, _: &Scope) -> bool {
        true
    }

    fn check_id(&self, id: &Field, scope: &Scope) -> Read<()> {
        let allowed =
            "the id of precoders that were uploaded for a channel set, and there are none such";
        id.require(find(&id.text()?, scope.stored).is_some(), allowed)
    }

    fn check_rank(&self, rank: &Field, scope: &Scope) -> Read<()> {
        check_own(rank, self.space_time_rank(scope)?)
    }

    fn own_size(&self, precoding: &Field, _: Option<usize>, stored: &StoredInputs) -> OwnSize {
        let found = precoding.at("id").and_then(|id| find(&id.text().ok()?, stored));
        let (rank, subbands) =
            found.map(|(shape, _)| (shape.receive_antennas, shape.frequencies)).unzip();
        OwnSize { rank, subbands }
    }

    fn space_time_rank(&self, scope: &Scope) -> Read<Option<usize>> {
        Ok(super::own_size(scope).rank)
    }

    fn check_bits(&self, bits: &Field, scope: &Scope) -> Read<()> {
        check_own(bits, self.default_bits(scope)?)
    }

    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        Ok(find(scope.word("id"), scope.stored).map(|(_, given)| given.feedback_bits))
    }

    fn at_rank(&self, &Request { link, stored, .. }: &Request) -> Read<Option<RankSpec>> {
        let name = link.precoding.id.clone().unwrap_or_default();
        let Some((shape, own)) = find(&name, stored) else { return Ok(None) };
        let measured = link.channel.origin(stored);
        if (&measured.set, &measured.fields) != (&own.origin.set, &own.origin.fields) {
            let allowed = format!(r#"allowed: {{"set": "{}"}}"#, own.channel_set);
            link.refuse(
                "channel",
                format!("is not the set that the precoders {name} were made for; {allowed}"),
            )?;
        }
        let given = Given {
            rank: shape.receive_antennas,
            subbands: shape.frequencies,
            bits: own.feedback_bits,
            part: own.part,
            split: own.split,
        };
        Ok(Some(RankSpec {
            layers: given.rank,
            bits: Some(given.bits),
            source: PrecoderSource::Given(name, given),
        }))
    }
}
