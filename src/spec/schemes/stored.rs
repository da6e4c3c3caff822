//! A codebook that was uploaded or designed earlier.

use serde_json::json;

use super::kind::{About, INDEX_FIELDS, OwnSize, Request, SchemeKind};
use super::staged;
use crate::channel::{Channel, Correlation};
use crate::link::{IndexRule, MAX_ANTENNAS};
use crate::spec::fields::{Field, Read, SpecError};
use crate::spec::link::{CodebookSource, PrecoderSource, RankSpec};
use crate::spec::scope::Scope;
use crate::spec::{LinkSpec, NamedCodebook, StoredInputs};

pub struct StoredCodebook;

/// The stored codebook of an `id` as it was given.
pub fn named<'a>(id: Option<Field>, stored: &'a StoredInputs) -> Option<&'a NamedCodebook> {
    stored.codebooks.get(&id?.text().ok()?)
}

impl SchemeKind for StoredCodebook {
    fn about(&self) -> About {
        let help = "A codebook that you uploaded or designed, with any index rule that it carries.";
        About { legend: "stored codebook", ..About::new("codebook", "Stored codebook", help) }
    }

    fn takes(&self, field: &str) -> bool {
        ["id", "survivors"].contains(&field) || INDEX_FIELDS.contains(&field)
    }

    fn ignores(&self, path: &str, curve: &Field, stored: &StoredInputs) -> bool {
        ["precoding.feedback_bits", "precoding.survivors"].contains(&path)
            && named(curve.at("precoding.id"), stored)
                .is_none_or(|codebook| codebook.staged.is_none())
    }

    fn own_size(
        &self,
        precoding: &Field,
        antennas: Option<usize>,
        stored: &StoredInputs,
    ) -> OwnSize {
        match named(precoding.at("id"), stored) {
            None => OwnSize::default(),
            Some(NamedCodebook { staged: Some(staged), .. }) => OwnSize {
                rank: Some(staged.layers.len()),
                subbands: Some(staged.first().subbands()),
            },
            Some(NamedCodebook { precoders, .. }) => {
                let antennas = antennas.unwrap_or(0).max(precoders.dimension());
                OwnSize { rank: Some(precoders.inner_antennas(antennas)), subbands: None }
            }
        }
    }

    /// As many beams as antennas, each of fewer entries, are most likely a transposed file.
    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        let NamedCodebook { precoders, encoder, .. } = &scope.stored.codebooks[scope.word("id")];
        let (count, shape) = (precoders.0.len(), precoders.0.first().map(|first| first.shape()));
        match shape.filter(|_| scope.count("antennas") == Some(count) && !encoder.is_designed()) {
            Some((rows, 1)) if rows < count => {
                let complaint = format!(
                    "is missing, and the codebook has {count} beams of only {rows} antennas; give {} if \
                     that is meant, or else upload it transposed, as {rows} beams of {count}",
                    precoders.bits()
                );
                Err(SpecError::new(scope.path_of("feedback_bits"), complaint))
            }
            _ => Ok(None),
        }
    }

    fn check_bits(&self, bits: &Field, scope: &Scope) -> Read<()> {
        let codebook = &scope.stored.codebooks[scope.word("id")];
        codebook.staged.as_ref().map_or_else(
            || check_own_bits(bits, codebook),
            |staged| staged::check_stored_bits(bits, staged),
        )
    }

    fn report_cost(&self, link: &LinkSpec, rank: &RankSpec, channel: &Channel) -> f64 {
        staged::StagedKind.report_cost(link, rank, channel)
    }

    fn at_rank(&self, &Request { link, stored, .. }: &Request) -> Read<Option<RankSpec>> {
        let id = link.precoding.id.clone().unwrap_or_default();
        let NamedCodebook { precoders, encoder, staged, .. } = &stored.codebooks[&id];
        if let Some(codebook) = staged {
            return staged::stored_rank(link, id, codebook).map(Some);
        }
        if link.precoding.survivors.is_some() {
            link.refuse_precoding(
                "survivors",
                format!("has no effect with codebook {id}, which is not staged"),
            )?;
        }
        let (least, most) = match encoder.channel.as_ref().map(|channel| &channel.correlation) {
            Some(Correlation::Matrix(rows)) => (rows.len(), rows.len()),
            _ => (precoders.dimension(), MAX_ANTENNAS),
        };
        if !(least..=most).contains(&link.antennas) {
            let allowed =
                format!("allowed with codebook {id}: at least {least} and at most {most}");
            link.refuse("antennas", format!("is {}; {allowed}", link.antennas))?;
        }
        Ok(Some(RankSpec {
            layers: precoders.inner_antennas(link.antennas),
            bits: Some(precoders.bits()),
            source: PrecoderSource::Listed(CodebookSource::Stored {
                id,
                shape: precoders.0[0].shape(),
            }),
        }))
    }
}

/// Refuses `bits` that are not those of `codebook`.
pub fn check_own_bits(bits: &Field, codebook: &NamedCodebook) -> Read<()> {
    let own = codebook.precoders.bits();
    bits.check_count(own..=own, format!("{own}, the size of this codebook"))
}

/// A stored codebook's encoder, if it has one and the curve asks for no other criterion.
pub fn own_rule<'a>(scope: &Scope<'a>) -> Option<&'a IndexRule> {
    let encoder = &scope.stored.codebooks.get(scope.word("id"))?.encoder;
    let is_asked_for =
        scope.get("criterion").is_none_or(|criterion| *criterion == json!(encoder.criterion()));
    (encoder.is_designed() && is_asked_for).then_some(encoder)
}
