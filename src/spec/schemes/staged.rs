//! The staged quantizer: a long report, trained for its link.

use super::kind::{About, Request, SchemeKind};
use crate::channel::Channel;
use crate::codebooks::Recipe;
use crate::codebooks::staged::{DEFAULT_SAMPLES, PredictiveRecipe, StagedRecipe};
use crate::link::Criterion;
use crate::schemes::staged::{DEFAULT_SURVIVORS, MAX_SUBBANDS, MIN_BITS, StagedCodebook};
use crate::schemes::{MAX_REPORT_BITS, Memory};
use crate::spec::declaration::{Declaration, field};
use crate::spec::fields::{Field, Read, brief};
use crate::spec::link::{LinkSpec, Mapping, PrecoderSource, RankSpec};
use crate::spec::schemes::{Description, DesignRequest};
use crate::spec::scope::Scope;
use crate::spec::{DesignedFor, Kind, rules};

pub struct StagedKind;

impl SchemeKind for StagedKind {
    fn about(&self) -> About {
        let help = "The [staged quantizer](staged.md): a long report, trained for the curve's feedback link and channel.";
        About {
            legend: "staged COVQ",
            only_criterion: Some(Criterion::Sgcs),
            is_always_long: true,
            most_subbands: MAX_SUBBANDS,
            rules: &[
                rules::each_layer_has_a_mode,
                design_channel_has_the_shape,
                prediction_has_bits,
            ],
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

    fn fields(&self) -> Vec<Declaration> {
        let help = "Lets a report [refine the last precoder](staged.md#prediction), where users are followed through time.";
        vec![
            field("predictive", "Predictive", Kind::Flag, help).or_derived("`false`", |_| Ok(None)),
        ]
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
        let source =
            PrecoderSource::Tables { stored: None, memory: memory(link.precoding.predictive) };
        Ok(Some(RankSpec { layers: rank.unwrap_or(1), bits: link.precoding.feedback_bits, source }))
    }

    fn designs(
        &self,
        DesignRequest { link, rank, channel, .. }: DesignRequest,
    ) -> Vec<(Box<dyn Recipe>, Description)> {
        let staged @ StagedRecipe { antennas, rank, rho, .. } = &recipe(link, rank, channel);
        let describe = |kind: &str, conditions: String, period_ms| Description {
            title: format!("{kind} COVQ, {antennas} antennas, rank {rank}"),
            conditions,
            designed_for: DesignedFor { period_ms, ..DesignedFor::of_size(*antennas, *rank) },
        };
        let errors =
            format!("rho = {}", brief(&format!("{rho:.3e}").parse().unwrap_or(*rho).into()));
        if !link.precoding.predictive {
            return vec![(Box::new(staged.clone()), describe("Staged", errors, None))];
        }
        let recipe =
            PredictiveRecipe { staged: staged.clone(), reporting: link.training_reports() };
        let (fresh, period_ms) = (recipe.fresh(), recipe.reporting.period_ms);
        vec![
            (Box::new(fresh), describe("Staged", errors, None)),
            (
                Box::new(recipe),
                describe("Predictive staged", format!("every {period_ms} ms"), Some(period_ms)),
            ),
        ]
    }

    fn report_cost(&self, link: &LinkSpec, rank: &RankSpec, channel: &Channel) -> f64 {
        let subbands = link.precoding.subbands.unwrap_or(channel.frequencies());
        let recipe = StagedRecipe {
            subbands,
            training_samples: u64::MAX,
            ..recipe(link, rank, channel.clone())
        };
        let searches = if link.memory() == Memory::None { 1.0 } else { 2.0 };
        searches * recipe.report_cost(link.precoding.survivors.unwrap_or(DEFAULT_SURVIVORS))
    }
}

fn memory(is_predictive: bool) -> Memory {
    if is_predictive { Memory::BothEnds } else { Memory::None }
}

fn prediction_has_bits(link: &LinkSpec, &RankSpec { layers, bits, .. }: &RankSpec) -> Read<()> {
    let (bits, least) = (bits.unwrap_or(0), PredictiveRecipe::least_bits(layers));
    if !link.precoding.predictive || bits >= least {
        return Ok(());
    }
    link.refuse_precoding(
        "feedback_bits",
        format!("is {bits}; allowed: at least {least} for a predictive report of rank {layers}"),
    )
}

/// The codebook that `link` would train on `channel`.
fn recipe(link: &LinkSpec, rank: &RankSpec, channel: Channel) -> StagedRecipe {
    let (precoding, bits) = (&link.precoding, rank.bits.unwrap_or(0));
    let entries = link.antennas * link.subbands() * rank.layers;
    let rho = precoding.design_rho.as_ref().map(|link| link.design_flip_rate(bits, entries));
    StagedRecipe {
        antennas: link.antennas,
        subbands: link.subbands(),
        rank: rank.layers,
        bits,
        // Rarer errors are lost in single precision, so such links share the design for none.
        rho: rho.filter(|rho| *rho > 1e-7).unwrap_or(0.0),
        channel,
        training_samples: precoding.training_samples,
        seed: precoding.seed,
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
    let least = codebook.least_bits();
    bits.check_count(least..=own + spare, format!("{least} to {own}, the size of this codebook"))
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
    let source =
        PrecoderSource::Tables { stored: Some(id), memory: memory(codebook.refining.is_some()) };
    Ok(RankSpec { layers, bits: Some(bits), source })
}
