//! A codebook that was uploaded or designed earlier.

use serde_json::{Value, json};

use super::kind::{About, INDEX_FIELDS, OwnSize, Request, SchemeKind, given_precoding};
use super::{joint, staged};
use crate::channel::{Channel, Correlation};
use crate::feedback::Feedback;
use crate::link::{Criterion, IndexRule, MAX_ANTENNAS};
use crate::spec::fields::{Field, Read, SpecError};
use crate::spec::link::{CodebookSource, PrecoderSource, RankSpec};
use crate::spec::scope::Scope;
use crate::spec::{LinkSpec, Mapping, NamedCodebook, StoredInputs};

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
            Some(NamedCodebook { joint: Some(joint), .. }) => {
                OwnSize { rank: Some(joint.layers.len()), subbands: Some(joint.shape.subbands) }
            }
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
        bits.require(codebook.joint.is_none(), "none with a joint codebook, which sends symbols")?;
        codebook.staged.as_ref().map_or_else(
            || check_own_bits(bits, codebook),
            |staged| staged::check_stored_bits(bits, staged),
        )
    }

    fn has_sizes(&self, scope: &Scope) -> bool {
        scope.stored.codebooks[scope.word("id")].staged.is_some()
    }

    fn has_crc(&self, scope: &Scope) -> bool {
        named(given_precoding(scope, "id"), scope.stored)
            .is_some_and(|it| it.staged.as_ref().is_some_and(|staged| staged.refining.is_some()))
    }

    fn candidates(&self, request @ &Request { link, stored, .. }: &Request) -> Vec<Value> {
        match &stored.codebooks[link.precoding.id.as_deref().unwrap_or_default()] {
            NamedCodebook { staged: Some(codebook), .. } if link.precoding.is_adapted => {
                staged::stored_sizes(codebook)
            }
            NamedCodebook { joint: Some(_), .. } => joint::JointKind.candidates(request),
            _ => vec![request.fields.clone()],
        }
    }

    fn report_cost(&self, link: &LinkSpec, rank: &RankSpec, channel: &Channel) -> f64 {
        let kind: &dyn SchemeKind =
            if rank.bits.is_some() { &staged::StagedKind } else { &joint::JointKind };
        kind.report_cost(link, rank, channel)
    }

    fn at_rank(
        &self,
        request @ &Request { link, stored, fields, .. }: &Request,
    ) -> Read<Option<RankSpec>> {
        let id = link.precoding.id.clone().unwrap_or_default();
        let NamedCodebook { precoders, encoder, staged, joint, .. } = &stored.codebooks[&id];
        if let Some(codebook) = staged {
            check_tables(
                link,
                &id,
                [codebook.first().antennas(), codebook.first().subbands(), codebook.layers.len()],
            )?;
            return Ok(Some(staged::stored_rank(fields, id, codebook)));
        }
        if link.precoding.survivors.is_some() {
            link.refuse_precoding(
                "survivors",
                format!("has no effect with codebook {id}, which is not staged"),
            )?;
        }
        if let Some(codebook) = joint {
            check_tables(
                link,
                &id,
                [codebook.shape.antennas, codebook.shape.subbands, codebook.layers.len()],
            )?;
            return joint::rank(request, Some(id), codebook.layers.len()).map(Some);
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

/// Refuses a link that does not fit the tables of a long report, which have this `id` and these sizes.
fn check_tables(link: &LinkSpec, id: &str, [antennas, subbands, layers]: [usize; 3]) -> Read<()> {
    let precoding = &link.precoding;
    let of_listed = [
        ("criterion", precoding.criterion != Some(Criterion::Sgcs)),
        ("mapping", !matches!(precoding.mapping, Mapping::Identity)),
        ("design_snr_db", precoding.design_snr_db.is_some()),
        (
            "design_rho",
            precoding.design_rho.as_ref().is_some_and(|assumed| {
                !matches!([assumed, &link.rho], [Feedback::Elements(_), Feedback::Elements(_)])
            }),
        ),
    ];
    if let Some((name, _)) = of_listed.into_iter().find(|(_, is_set)| *is_set) {
        link.refuse_precoding(
            name,
            format!("has no effect with codebook {id}, which encodes as it was trained"),
        )?;
    }
    link.require(
        link.antennas == antennas,
        "antennas",
        format!("is {}; allowed with codebook {id}: {antennas}", link.antennas),
    )?;
    let (receivers, frequencies) = link.channel.rows();
    let complaint = format!(
        "has {frequencies} frequencies and {receivers} receive antennas, too few for the \
         {subbands} subbands and rank {layers} of codebook {id}"
    );
    link.require(layers <= receivers * (frequencies / subbands), "channel", complaint)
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
