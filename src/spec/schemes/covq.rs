//! The channel-optimized vector quantizer, which is trained for its link.

use super::formulas::formulas;
use super::kind::{
    About, INDEX_FIELDS, OwnSize, Request, SchemeKind, check_index_bits, check_rank_up_to,
    missing_index_bits,
};
use super::stored::{check_own_bits, named};
use super::training::{self, stored_start};
use crate::codebooks::{self, Algorithm, ListedRecipe, Problem, Recipe, Start, is_small};
use crate::link::{CodeKind, Criterion, MAX_RANK};
use crate::spec::declaration::Declaration;
use crate::spec::fields::{Field, Read, name_of};
use crate::spec::link::{CodebookSource, LinkSpec, PrecoderSource, RankSpec};
use crate::spec::schemes::{Description, DesignRequest};
use crate::spec::scope::Scope;
use crate::spec::{DesignedFor, Mapping, StoredInputs, schemes};

pub struct Covq;

/// The scheme that `start_from` names, if it names one.
fn formula(name: &str) -> Option<&'static dyn SchemeKind> {
    formulas().into_iter().find(|scheme| scheme.name() == name)
}

impl SchemeKind for Covq {
    fn about(&self) -> About {
        let help = "A channel-optimized vector quantizer, trained for the curve's feedback link and channel.";
        About {
            legend: "COVQ",
            rules: &[
                start_has_the_shape,
                floor_is_on_free_precoders,
                paper_covers_it,
                design_channel_has_the_receivers,
            ],
            ..About::new("covq", "Trained (COVQ)", help)
        }
    }

    fn takes(&self, field: &str) -> bool {
        ["start_from", "rank", "design_channel", "training_samples", "seed"].contains(&field)
            || INDEX_FIELDS.contains(&field)
    }

    fn fields(&self) -> Vec<Declaration> {
        training::options()
    }

    fn check_rank(&self, rank: &Field, scope: &Scope) -> Read<()> {
        formula(scope.word("start_from")).map_or(Ok(()), |start| start.check_rank(rank, scope))?;
        check_rank_up_to(MAX_RANK, rank, scope)
    }

    fn own_size(
        &self,
        precoding: &Field,
        antennas: Option<usize>,
        stored: &StoredInputs,
    ) -> OwnSize {
        let Some(start) = precoding.at("start_from") else { return OwnSize::default() };
        if let Some(formula) = formulas().into_iter().find(|scheme| start.is(scheme.name())) {
            return formula.own_size(precoding, antennas, stored);
        }
        let first = named(Some(start), stored).and_then(|start| start.precoders.0.first());
        OwnSize { rank: first.map(|precoder| precoder.ncols()), subbands: None }
    }

    /// Without one it trains square precoders, which only a criterion of error rates keeps at full rank.
    fn space_time_rank(&self, scope: &Scope) -> Read<Option<usize>> {
        let is_gain = Criterion::named(scope.word("criterion")).is_some_and(Criterion::is_gain);
        if let Some(start) = stored_start(scope) {
            let (rows, columns) = start.precoders.0[0].shape();
            return Ok((is_gain || columns != rows).then_some(columns));
        }
        let sizes =
            [scope.count("antennas"), scope.count("channel.receive_antennas"), Some(MAX_RANK)];
        let modes = sizes.into_iter().flatten().min().filter(|_| is_gain);
        Ok(schemes::own_size(scope).rank.or(modes).or(formula(scope.word("start_from")).map(|_| 1)))
    }

    fn default_panel(&self, scope: &Scope) -> Read<Option<[usize; 2]>> {
        formula(scope.word("start_from")).map_or(Ok(None), |start| start.default_panel(scope))
    }

    fn check_bits(&self, bits: &Field, scope: &Scope) -> Read<()> {
        check_index_bits(bits)?;
        match (formula(scope.word("start_from")), stored_start(scope)) {
            (Some(start), _) => start.check_bits(bits, scope),
            (None, Some(start)) => check_own_bits(bits, start),
            (None, None) => Ok(()),
        }
    }

    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        match (formula(scope.word("start_from")), stored_start(scope)) {
            (Some(start), _) => start.default_bits(scope),
            (None, Some(start)) => Ok(Some(start.precoders.bits())),
            (None, None) => Err(missing_index_bits(scope)),
        }
    }

    fn default_samples(&self, scope: &Scope) -> u64 {
        training::algorithm(scope).default_samples(training::bits(scope))
    }

    fn at_rank(&self, request: &Request) -> Read<Option<RankSpec>> {
        let &Request { link, stored, rank, .. } = request;
        let (precoding, mut bits) = (&link.precoding, link.precoding.feedback_bits);
        let start = match precoding.start_from.as_ref().map(|name| (name, formula(name))) {
            None => None,
            Some((id, None)) => Some(CodebookSource::Stored {
                id: id.clone(),
                shape: stored.codebooks[id].precoders.0[0].shape(),
            }),
            Some((_, Some(start))) => match start.at_rank(request)? {
                Some(RankSpec { source: PrecoderSource::Listed(codebook), bits: own, .. }) => {
                    bits = bits.or(own);
                    Some(codebook)
                }
                _ => return Ok(None),
            },
        };
        let dimension = precoding.dimension.unwrap_or(link.antennas);
        let shape = (dimension, rank.unwrap_or(dimension));
        Ok(Some(RankSpec {
            layers: link.antennas - shape.0 + shape.1,
            bits,
            source: PrecoderSource::Trained { shape, start },
        }))
    }

    fn designs(&self, request: DesignRequest) -> Vec<(Box<dyn Recipe>, Description)> {
        Vec::from_iter(design(request))
    }
}

fn design(request: DesignRequest) -> Option<(Box<dyn Recipe>, Description)> {
    let DesignRequest { link, rank, channel, start, .. } = request;
    let PrecoderSource::Trained { shape: (dimension, columns), .. } = rank.source else {
        return None;
    };
    let (precoding, snr_db) = (&link.precoding, link.design_snr_db(request.snr_db)?);
    let aim = link.aim(Criterion::Pep, rank.layers, snr_db);
    let covq = codebooks::Covq {
        snr_db: aim.eta.or(aim.snr_db).map(|_| snr_db),
        problem: Problem {
            antennas: link.antennas,
            dimension,
            columns,
            bits: rank.bits?,
            feedback: precoding.design_rho.as_ref()?.worst_case().simplified(),
            aim,
            min_eigenvalue: precoding.min_eigenvalue,
            is_constant_modulus: precoding.constraint == "constant_modulus",
            channel,
        },
        algorithm: precoding.m.map_or(Algorithm::Fast, |m| Algorithm::Paper { m }),
        training_samples: precoding.training_samples,
        starts: precoding.starts,
        seed: precoding.seed,
        start: start.map(|id| Start { id, precoders: None }),
        mapping: match &precoding.mapping {
            Mapping::Permutation(labels) if !labels.is_sorted() => Some(labels.clone()),
            _ => None,
        },
        anneal_for: matches!(precoding.mapping, Mapping::Annealed).then(|| link.annealing_link()),
        code: link.code,
    };
    let description = describe(&covq);
    Some((Box::new(ListedRecipe::Covq(Box::new(covq))), description))
}

fn describe(covq: &codebooks::Covq) -> Description {
    let Problem { aim, antennas, dimension, columns, feedback, .. } = &covq.problem;
    let rank = if columns == dimension { String::new() } else { format!(", rank {columns}") };
    let snr = covq.snr_db.map(|snr_db| format!(", {} dB", (snr_db * 100.0).round() / 100.0));
    Description {
        title: format!("COVQ for {}, {antennas} antennas{rank}", name_of(&aim.criterion())),
        conditions: format!("rho = {feedback}{}", snr.unwrap_or_default()),
        designed_for: DesignedFor::of_recipe(covq),
    }
}

fn start_has_the_shape(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let PrecoderSource::Trained { shape, start: Some(start) } = &rank.source else { return Ok(()) };
    let (rows, columns) = start.shape();
    if (rows, columns) == *shape {
        return Ok(());
    }
    let complaint = format!(
        "has precoders of {rows} x {columns}, but the design's are {} x {}",
        shape.0, shape.1
    );
    link.refuse_precoding("start_from", complaint)
}

/// Whether square precoders are trained from nothing for a space-time code, with no constraint.
fn is_free(link: &LinkSpec, rank: &RankSpec) -> bool {
    matches!(rank.source, PrecoderSource::Trained { shape, start: None } if shape.0 == shape.1)
        && link.precoding.constraint == "none"
        && (link.precoding.criterion == Some(Criterion::Pep) || link.code != CodeKind::Multiplexing)
}

fn floor_is_on_free_precoders(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let floor = link.precoding.min_eigenvalue;
    if floor == 0.0 || is_free(link, rank) {
        return Ok(());
    }
    let allowed = "0, unless square precoders are trained for a space-time code, with no constraint or start_from";
    link.refuse_precoding("min_eigenvalue", format!("is {floor}; allowed: {allowed}"))
}

fn paper_covers_it(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let is_covered = link.precoding.criterion == Some(Criterion::Pep)
        && is_free(link, rank)
        && is_small(1 << rank.bits.unwrap_or(0), link.precoding.dimension.unwrap_or(link.antennas))
        && link.design_channel().gaussian().is_some_and(|channel| channel.is_plain());
    if link.precoding.m.is_none() || is_covered {
        return Ok(());
    }
    let complaint = "is paper, which covers only square precoders for pep on the default channel; allowed here: fast";
    link.refuse_precoding("algorithm", complaint)
}

/// On too few receive antennas it would be trained for fewer layers than it carries.
fn design_channel_has_the_receivers(
    link: &LinkSpec,
    &RankSpec { layers, .. }: &RankSpec,
) -> Read<()> {
    let (receivers, needed) = (link.design_channel().rows().0, layers.min(link.channel.rows().0));
    let is_for_layers =
        link.code == CodeKind::Multiplexing && link.precoding.criterion != Some(Criterion::Pep);
    if !is_for_layers || needed <= receivers {
        return Ok(());
    }
    let complaint = format!("is {receivers}; allowed: at least {needed}, to tell the layers apart");
    link.refuse_precoding("design_channel.receive_antennas", complaint)
}
