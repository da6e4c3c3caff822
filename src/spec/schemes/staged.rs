//! The staged quantizer: a long report, trained for its link.

use super::kind::{About, Request, SchemeKind};
use crate::codebooks::staged::DEFAULT_SAMPLES;
use crate::link::Criterion;
use crate::schemes::MAX_REPORT_BITS;
use crate::schemes::staged::{DEFAULT_SURVIVORS, MAX_SUBBANDS, MIN_BITS, StagedCodebook};
use crate::spec::fields::{Field, Read};
use crate::spec::link::{LinkSpec, Mapping, RankSpec, Source};
use crate::spec::rules;
use crate::spec::scope::Scope;

pub struct StagedKind;

impl SchemeKind for StagedKind {
    fn about(&self) -> About {
        let help = "The [staged quantizer](staged.md): a long report, trained for the curve's feedback link and channel.";
        About {
            legend: "staged COVQ",
            only_criterion: Some(Criterion::Sgcs),
            is_always_long: true,
            most_subbands: MAX_SUBBANDS,
            rules: &[rules::each_layer_has_a_mode, design_channel_has_the_shape],
            ..About::new("staged", "Trained in stages", help)
        }
    }

    fn takes(&self, field: &str) -> bool {
        [
            "rank",
            "subbands",
            "feedback_bits",
            "survivors",
            "design_rho",
            "design_channel",
            "training_samples",
            "seed",
        ]
        .contains(&field)
    }

    fn check_bits(&self, bits: &Field, _: &Scope) -> Read<()> {
        bits.count(MIN_BITS..=MAX_REPORT_BITS).map(drop)
    }

    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        Err(scope.missing("feedback_bits", &format!("{MIN_BITS} to {MAX_REPORT_BITS}")))
    }

    fn default_samples(&self, _: &Scope) -> u64 {
        DEFAULT_SAMPLES
    }

    fn at_rank(&self, &Request { link, rank, .. }: &Request) -> Read<Option<RankSpec>> {
        let survivors = link.precoding.survivors.unwrap_or(DEFAULT_SURVIVORS);
        let source = Source::Staged { stored: None, survivors };
        Ok(Some(RankSpec { layers: rank.unwrap_or(1), bits: link.precoding.feedback_bits, source }))
    }
}

fn design_channel_has_the_shape(link: &LinkSpec, &RankSpec { layers, .. }: &RankSpec) -> Read<()> {
    let ((receivers, frequencies), subbands) = (link.design_channel().rows(), link.subbands());
    if layers > receivers {
        let complaint = format!(
            "is {layers}; allowed: at most {receivers}, the receive antennas of the channel that it trains on"
        );
        return link.refuse_precoding("rank", complaint);
    }
    if subbands > frequencies {
        let complaint = format!(
            "is {subbands}; allowed: at most {frequencies}, the frequencies of design_channel"
        );
        return link.refuse_precoding("subbands", complaint);
    }
    Ok(())
}

/// Refuses `bits` that would leave room for a stage that `codebook` does not have.
pub fn check_stored_bits(bits: &Field, codebook: &StagedCodebook) -> Read<()> {
    let (own, rank) = (codebook.bits(), codebook.layers.len());
    // A design leaves up to about a stage of each layer's bits unused, and may be asked for as it was designed.
    let spare =
        rank * codebook.stages().map(|(_, stage)| stage.bits.total()).max().unwrap_or(0).max(12);
    bits.check_count(
        MIN_BITS..=own + spare,
        format!("{MIN_BITS} to {own}, the size of this codebook"),
    )
}

/// What `link` is with the stored `codebook` of this `id`, unless they do not fit.
pub fn stored_rank(link: &LinkSpec, id: String, codebook: &StagedCodebook) -> Read<RankSpec> {
    let (precoding, first, layers) = (&link.precoding, codebook.first(), codebook.layers.len());
    let of_listed = [
        ("criterion", precoding.criterion != Some(Criterion::Sgcs)),
        ("mapping", !matches!(precoding.mapping, Mapping::Identity)),
        ("design_snr_db", precoding.design_snr_db.is_some()),
        ("design_rho", precoding.design_rho.is_some()),
    ];
    if let Some((name, _)) = of_listed.into_iter().find(|(_, is_set)| *is_set) {
        let reason = "which is staged and encodes as it was trained";
        link.refuse_precoding(name, format!("has no effect with codebook {id}, {reason}"))?;
    }
    let (antennas, own) = (link.antennas, first.antennas());
    let complaint = format!("is {antennas}; allowed with codebook {id}: {own}");
    link.require(antennas == own, "antennas", complaint)?;
    let ((receivers, frequencies), subbands) = (link.channel.rows(), first.subbands());
    if layers > receivers * (frequencies / subbands) {
        let complaint = format!(
            "has {frequencies} frequencies and {receivers} receive antennas, too few for the \
                 {subbands} subbands and rank {layers} of codebook {id}"
        );
        link.refuse("channel", complaint)?;
    }
    let bits = precoding.feedback_bits.map_or(codebook.bits(), |bits| bits.min(codebook.bits()));
    let survivors = precoding.survivors.unwrap_or(DEFAULT_SURVIVORS);
    let source = Source::Staged { stored: Some(id), survivors };
    Ok(RankSpec { layers, bits: Some(bits), source })
}
