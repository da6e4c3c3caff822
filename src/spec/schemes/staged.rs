//! The staged quantizer: a long report, trained for its link.

use serde_json::{Value, json};

use super::kind::{About, Request, SchemeKind, given_precoding};
use crate::channel::{Channel, Gaussian, Reporting};
use crate::codebooks::Recipe;
use crate::codebooks::staged::{DEFAULT_SAMPLES, PredictiveRecipe, StagedRecipe};
use crate::feedback::MOST_BLOCK_BITS;
use crate::link::Criterion;
use crate::schemes::staged::{
    DEFAULT_SURVIVORS, MAX_SUBBANDS, MIN_BITS, StageBits, StagedCodebook,
};
use crate::schemes::{MAX_REPORT_BITS, Memory};
use crate::spec::declaration::{Declaration, field};
use crate::spec::fields::{Field, Read, brief, typed};
use crate::spec::link::{LinkSpec, PrecoderSource, RankSpec};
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

    fn has_sizes(&self, _: &Scope) -> bool {
        true
    }

    fn has_crc(&self, scope: &Scope) -> bool {
        given_precoding(scope, "predictive").is_some_and(|given| *given.single() == true)
    }

    fn candidates(&self, &Request { link, fields, rank, .. }: &Request) -> Vec<Value> {
        if !link.precoding.is_adapted {
            return vec![fields.clone()];
        }
        // Which part it trains on is settled later, and is most often four fifths of the set.
        let (rank, held) = (
            rank.unwrap_or(1),
            link.design_channel().shape().map(|shape| 4 * shape.samples as u64 / 5),
        );
        let longest = recipe(link, (rank, MAX_REPORT_BITS), Gaussian::default().into());
        let staged = StagedRecipe {
            training_samples: longest.training_samples.min(held.unwrap_or(u64::MAX)),
            ..longest
        };
        if !link.precoding.predictive {
            return sizes(rank, 0, staged.stage_bits().remove(0));
        }
        let reporting = Reporting { reports: link.time.asked_reports(), ..Reporting::ONCE };
        sizes(
            rank,
            PredictiveRecipe::start_bits(rank),
            PredictiveRecipe { staged, reporting }.stage_bits(),
        )
    }

    fn at_rank(&self, &Request { link, rank, fields, .. }: &Request) -> Read<Option<RankSpec>> {
        let source =
            PrecoderSource::Tables { stored: None, memory: memory(link.precoding.predictive) };
        Ok(Some(RankSpec {
            layers: rank.unwrap_or(1),
            bits: fields.get("feedback_bits").map(typed),
            source,
        }))
    }

    fn designs(
        &self,
        DesignRequest { link, rank, channel, .. }: DesignRequest,
    ) -> Vec<(Box<dyn Recipe>, Description)> {
        let staged @ StagedRecipe { antennas, rank, rho, .. } =
            &recipe(link, (rank.layers, rank.bits.unwrap_or(0)), channel);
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
            ..recipe(link, (rank.layers, rank.bits.unwrap_or(0)), channel.clone())
        };
        let searches = if link.memory() == Memory::None { 1.0 } else { 2.0 };
        searches * recipe.report_cost(link.precoding.survivors.unwrap_or(DEFAULT_SURVIVORS))
    }
}

/// The sizes that link adaptation tries: `rank` layers that each spend `start` bits and end with one of
/// `stages`, or early on with two thirds of one. Each size is an eighth over the last, and the longest is among them.
pub fn sizes(rank: usize, start: usize, stages: Vec<StageBits>) -> Vec<Value> {
    let (mut sizes, mut end) = (Vec::new(), start);
    for (at, stage) in stages.iter().map(|stage| stage.total()).enumerate() {
        for size in (1..3)
            .contains(&at)
            .then_some(end + (2 * stage).div_ceil(3))
            .into_iter()
            .chain([end + stage])
        {
            // A predictive report must not be so short as to take the block code, whose errors go unnoticed.
            let least = if start > 0 { MOST_BLOCK_BITS + 1 } else { MIN_BITS };
            let is_apart =
                8 * rank * size >= 9 * sizes.last().unwrap_or(&0) || at + 1 == stages.len();
            sizes.extend(
                Some(rank * size)
                    .filter(|size| is_apart && (least..=MAX_REPORT_BITS).contains(size)),
            );
        }
        end += stage;
    }
    sizes.extend(sizes.is_empty().then_some(MIN_BITS.max(rank * end)));
    sizes.into_iter().map(|bits| json!({"feedback_bits": bits})).collect()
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
fn recipe(link: &LinkSpec, (rank, bits): (usize, usize), channel: Channel) -> StagedRecipe {
    let (precoding, entries) = (&link.precoding, link.antennas * link.subbands() * rank);
    let rho = precoding.design_rho.as_ref().map(|link| link.design_flip_rate(bits, entries));
    StagedRecipe {
        antennas: link.antennas,
        subbands: link.subbands(),
        rank,
        bits,
        // Rarer errors are lost in single precision, so such links share the design for none.
        rho: rho.filter(|rho| *rho > 1e-7).unwrap_or(0.0),
        channel,
        training_samples: precoding.training_samples,
        seed: precoding.seed,
    }
}

pub fn design_channel_has_the_shape(
    link: &LinkSpec,
    &RankSpec { layers, .. }: &RankSpec,
) -> Read<()> {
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

/// The sizes of a stored `codebook` that link adaptation tries.
pub fn stored_sizes(codebook: &StagedCodebook) -> Vec<Value> {
    let (start, layers) = codebook
        .refining
        .as_ref()
        .map_or((0, &codebook.layers), |it| (it.start_bits(), &it.layers));
    sizes(layers.len(), start, layers[0].iter().map(|stage| stage.bits).collect())
}

/// What a curve with these `fields` is with the stored `codebook` of this `id`.
pub fn stored_rank(fields: &Value, id: String, codebook: &StagedCodebook) -> RankSpec {
    let bits = fields
        .get("feedback_bits")
        .map_or(codebook.bits(), |bits| codebook.bits().min(typed(bits)));
    let source =
        PrecoderSource::Tables { stored: Some(id), memory: memory(codebook.refining.is_some()) };
    RankSpec { layers: codebook.layers.len(), bits: Some(bits), source }
}
