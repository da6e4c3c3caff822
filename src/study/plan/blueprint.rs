//! From a link's spec to the dependencies that it needs, and from those to its schemes.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::Sets;
use super::dependencies::{Dependencies, Sources, State};
use super::generation::Generation;
use super::trial::Trial;
use crate::channel::{Channel, Subset};
use crate::codebooks::staged::StagedRecipe;
use crate::codebooks::{Algorithm, Covq, Problem, Recipe, Search, Start};
use crate::feedback::{Feedback, design_flip_rate};
use crate::ids::id_of;
use crate::link::*;
use crate::schemes::{Labels, Quantizer, Scheme, Staged, SubbandIndex};
use crate::sim::Setup;
use crate::spec::fields::{Read, SpecError};
use crate::spec::{
    ChannelOrigin, ChannelSpec, CodebookSource, DESIGN_SNR_DB, DesignSnr, LinkSpec, Mapping,
    RankSpec, SetSource, Source, StoredInputs,
};
use crate::study::library::{CodebookRecord, Library, content_id};
use crate::study::unit::Setting;

/// The stored things that a spec names.
#[derive(Clone, Copy)]
pub struct Catalogue<'a> {
    pub codebooks: &'a Library,
    pub sets: &'a Sets,
    /// The same, as the spec knows them.
    pub stored: &'a StoredInputs,
}

/// What one rank needs.
#[derive(Clone, Default, serde::Serialize)]
pub struct RankBlueprint {
    /// The index rule that the spec asks for, ignoring feedback errors.
    rule: Option<IndexRule>,
    pub codebook: Option<usize>,
    /// The annealing of a fixed codebook.
    pub mapping: Option<usize>,
    /// Precoders that were made elsewhere.
    pub given: Option<usize>,
}

/// What a link needs at one SNR.
pub struct Blueprint {
    pub channel: Channel,
    pub set: Option<usize>,
    /// The samples that each frame takes.
    pub users: usize,
    pub ranks: Vec<RankBlueprint>,
    /// The trial of each of its candidates.
    trials: Vec<usize>,
    /// What tells the channel that its codebook is trained on from `channel`, if they differ.
    pub trained_for: Option<Map<String, Value>>,
}

/// Adds a link's dependencies.
struct Planner<'a> {
    spec: &'a LinkSpec,
    snr_db: f64,
    catalogue: Catalogue<'a>,
    dependencies: &'a mut Dependencies,
}

/// The SNR that a design or an index rule assumes at a point, if the spec sets it.
fn design_snr_db(spec: &LinkSpec, snr_db: f64) -> Option<f64> {
    spec.precoding
        .design_snr_db
        .map(|design| if let DesignSnr::Db(db) = design { db } else { snr_db })
}

/// The rule for the spec's criterion, or else for `usual`, ignoring feedback errors.
pub fn aim(spec: &LinkSpec, usual: Criterion, layers: usize, snr_db: f64) -> IndexRule {
    let LinkSpec { antennas, modulation, code, receiver, .. } = *spec;
    let design = Design { antennas, layers, snr_db, modulation, code, receiver };
    spec.precoding.criterion.unwrap_or(usual).rule(&design)
}

/// Annealing assumes the design's link, or the real one if the design assumes no errors.
fn annealing_link(spec: &LinkSpec) -> Feedback {
    let assumed = spec.precoding.design_rho.as_ref().filter(|link| !link.is_clean());
    assumed.unwrap_or(&spec.rho).worst_case().simplified()
}

/// The staged codebook that `spec` would train on `channel`.
pub fn staged_recipe(spec: &LinkSpec, rank: &RankSpec, channel: Channel) -> StagedRecipe {
    let (precoding, bits) = (&spec.precoding, rank.bits.unwrap_or(0));
    let rho = precoding
        .design_rho
        .as_ref()
        .map(|link| design_flip_rate(link, bits, spec.antennas * spec.subbands() * rank.layers));
    StagedRecipe {
        antennas: spec.antennas,
        subbands: spec.subbands(),
        rank: rank.layers,
        bits,
        // Rarer errors are lost in single precision, so such links share the design for none.
        rho: rho.filter(|rho| *rho > 1e-7).unwrap_or(0.0),
        channel,
        training_samples: precoding.training_samples,
        seed: precoding.seed,
    }
}

impl Planner<'_> {
    /// The channel of `spec`, of whose drops it takes the first `users`, or all.
    fn channel(
        &mut self,
        spec: &ChannelSpec,
        subbands: usize,
        users: Option<usize>,
    ) -> (Channel, Option<usize>) {
        let set = match spec {
            ChannelSpec::Gaussian(gaussian) => return (gaussian.clone().into(), None),
            ChannelSpec::Set(SetSource::Stored(name, _), ..) => self.stored_set(name),
            ChannelSpec::Set(SetSource::Model(model), ..) => {
                let state = || State::Generating(Generation::new(model.clone()));
                self.dependencies.add(content_id('h', model), Sources::default(), state)
            }
        };
        let subset = spec.subset(self.catalogue.stored).expect("it is a set");
        let served = users.unwrap_or(usize::MAX).min(subset.served);
        let id = self.dependencies.id(set).into();
        (Channel::Set(Subset { id, subbands, served, ..subset }), Some(set))
    }

    fn stored_set(&mut self, name: &str) -> usize {
        let record = &self.catalogue.sets[name];
        self.dependencies
            .add(record.summary.id.clone(), Sources::default(), || State::Set(record.clone(), None))
    }

    fn recipe(
        &mut self,
        recipe: Recipe,
        sources: Sources,
        trained_on: Vec<ChannelOrigin>,
    ) -> usize {
        self.dependencies.add(content_id('c', &recipe), sources, || State::Searching {
            stages: recipe.stages(),
            setting: Arc::new(Setting::Recipe(recipe)),
            search: Search::default(),
            trained_on,
        })
    }

    /// The codebook that the link uses as it is, or starts its training from.
    fn given_codebook(&mut self, source: &CodebookSource) -> usize {
        match source {
            CodebookSource::Standard(family, size) => {
                self.dependencies.add_standard(format!("{} {size:?}", family.name), || {
                    CodebookRecord::standard(family, size)
                })
            }
            CodebookSource::Packing(packing) => {
                self.recipe(Recipe::Packing(*packing), Sources::default(), Vec::new())
            }
            CodebookSource::Stored { id, .. } => self.stored_codebook(id),
        }
    }

    fn stored_codebook(&mut self, id: &str) -> usize {
        let record = &self.catalogue.codebooks[id];
        self.dependencies
            .add(record.summary.id.clone(), Sources::default(), || State::Codebook(record.clone()))
    }

    /// The channel to train on, in its simplest form.
    fn design_channel(&mut self) -> (Channel, Option<usize>) {
        match self.channel(self.spec.design_channel(), self.spec.channel_subbands.1, None) {
            (Channel::Gaussian(channel), _) => (channel.simplified().into(), None),
            set => set,
        }
    }

    fn staged_codebook(&mut self, rank: &RankSpec) -> usize {
        let (spec, (channel, set)) = (self.spec, self.design_channel());
        let recipe = staged_recipe(spec, rank, channel);
        let trained_on = spec.trained_on(self.catalogue.stored);
        self.dependencies.add_staged(recipe, Sources { set, codebook: None }, trained_on)
    }

    /// The quantizer to train, described in one way however the link was written.
    fn trained_codebook(
        &mut self,
        rank: &RankSpec,
        (dimension, columns): (usize, usize),
        start: Option<usize>,
    ) -> Option<usize> {
        let (spec, precoding) = (self.spec, &self.spec.precoding);
        let (channel, set) = self.design_channel();
        let snr_db = design_snr_db(spec, self.snr_db)?;
        let aim = aim(spec, Criterion::Pep, rank.layers, snr_db);
        let covq = Covq {
            snr_db: aim.eta.or(aim.snr_db).map(|_| snr_db),
            problem: Problem {
                antennas: spec.antennas,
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
            start: start
                .map(|start| Start { id: self.dependencies.id_as_start(start), precoders: None }),
            mapping: match &precoding.mapping {
                Mapping::Permutation(labels) if !labels.is_sorted() => Some(labels.clone()),
                _ => None,
            },
            anneal_for: matches!(precoding.mapping, Mapping::Annealed)
                .then(|| annealing_link(spec)),
            code: spec.code,
        };
        let trained_on = spec.trained_on(self.catalogue.stored);
        let sources = Sources { set, codebook: start };
        Some(self.recipe(Recipe::Covq(Box::new(covq)), sources, trained_on))
    }

    /// The annealing of a codebook that is used as it is, if the spec asks for that.
    fn annealing(&mut self, codebook: usize) -> Option<usize> {
        matches!(self.spec.precoding.mapping, Mapping::Annealed).then(|| {
            let feedback = annealing_link(self.spec);
            let id = content_id('m', &(self.dependencies.id(codebook), &feedback));
            let sources = Sources { set: None, codebook: Some(codebook) };
            self.dependencies.add(id, sources, || State::Annealing { feedback, is_out: false })
        })
    }

    fn trial(&mut self, trial: Trial, set: Option<usize>) -> usize {
        let (id, sources) = (content_id('t', &trial), Sources { set, codebook: None });
        self.dependencies
            .add(id, sources, || State::Trying { trial: Box::new(trial), is_out: false })
    }

    fn rank(&mut self, rank: &RankSpec) -> RankBlueprint {
        let (spec, mut blueprint) = (self.spec, RankBlueprint::default());
        let snr_db = design_snr_db(spec, self.snr_db).unwrap_or(self.snr_db);
        let rule = spec.precoding.criterion.map(|own| aim(spec, own, rank.layers, snr_db));
        match &rank.source {
            Source::Formula(_) => {}
            Source::Given(name, _) => blueprint.given = Some(self.stored_set(name)),
            Source::Staged { stored: Some(id), .. } => {
                blueprint.codebook = Some(self.stored_codebook(id))
            }
            Source::Staged { .. } => blueprint.codebook = Some(self.staged_codebook(rank)),
            Source::Listed(source) | Source::BySubband(source) => {
                let codebook = self.given_codebook(source);
                (blueprint.rule, blueprint.codebook) = (rule, Some(codebook));
                blueprint.mapping = self.annealing(codebook);
            }
            Source::Trained { shape, start } => {
                let start = start.as_ref().map(|start| self.given_codebook(start));
                (blueprint.rule, blueprint.codebook) =
                    (rule, self.trained_codebook(rank, *shape, start));
            }
        }
        blueprint
    }
}

impl Blueprint {
    /// Adds to `dependencies` what `spec` needs at `snr_db`.
    pub fn new(
        spec: &LinkSpec,
        snr_db: f64,
        catalogue: Catalogue,
        dependencies: &mut Dependencies,
    ) -> Read<Self> {
        if design_snr_db(spec, snr_db) > Some(*DESIGN_SNR_DB.end()) {
            let complaint = format!(
                "is per_point, and a point is at {snr_db} dB; allowed: a design SNR up to 60 dB"
            );
            return Err(SpecError::new(format!("{}design_snr_db", spec.paths.1), complaint));
        }
        let mut planner = Planner { spec, snr_db, catalogue, dependencies };
        let (channel, set) = planner.channel(&spec.channel, spec.channel_subbands.0, spec.users);
        let (trained, own) =
            (spec.trained_on(catalogue.stored), spec.channel.origin(catalogue.stored));
        let trials = Trial::all_of(spec, &channel, snr_db);
        Ok(Self {
            trained_for: trained.first().and_then(|latest| latest.contrast(&own)),
            trials: trials.into_iter().map(|trial| planner.trial(trial, set)).collect(),
            channel,
            set,
            users: spec.group_size(),
            ranks: spec.ranks.iter().map(|rank| planner.rank(rank)).collect(),
        })
    }

    /// The positions of its dependencies.
    pub fn dependencies(&self) -> impl Iterator<Item = usize> {
        let of_ranks = self.ranks.iter().flat_map(|rank| [rank.codebook, rank.mapping, rank.given]);
        of_ranks.chain([self.set]).flatten().chain(self.trials.iter().copied())
    }

    /// The ranks of `spec`, once any pilot run has picked among its candidates. The smaller wins a tie.
    pub fn chosen<'a>(
        &self,
        spec: &'a LinkSpec,
        dependencies: &Dependencies,
    ) -> Option<&'a [RankSpec]> {
        let scores: Vec<f64> =
            self.trials.iter().map(|trial| dependencies.score(*trial)).collect::<Option<_>>()?;
        let best = spec.candidates.iter().zip(scores).rev().max_by(|a, b| a.1.total_cmp(&b.1));
        Some(best.map_or(&spec.ranks, |(ranks, _)| ranks))
    }

    /// The channel and schemes of `spec`, once its codebooks are there.
    pub fn setup(&self, spec: &LinkSpec, dependencies: &Dependencies) -> Option<Setup> {
        let ranks = self.ranks.iter().zip(self.chosen(spec, dependencies)?);
        let schemes = ranks
            .map(|(blueprint, rank)| blueprint.scheme(spec, rank, dependencies))
            .collect::<Option<_>>()?;
        Some(Setup { antennas: spec.antennas, channel: self.channel.clone(), schemes })
    }

    /// What is equal for points with one [`Self::setup`], but for the SNR of a listed codebook's rule.
    /// A feedback matrix is too large to share a unit.
    pub fn sharing_key(&self, spec: &LinkSpec) -> Option<String> {
        let precoding = &spec.precoding;
        let is_matrix = |link: &Feedback| matches!(link, Feedback::Matrix { .. });
        if is_matrix(&spec.rho) || precoding.design_rho.as_ref().is_some_and(is_matrix) {
            return None;
        }
        let settings = format!(
            "{:?}",
            (&spec.ranks, &precoding.mapping, precoding.design_snr_db.is_some(), spec.subbands())
        );
        // A staged codebook holds all that its encoder knows of the link.
        let assumed = precoding.design_rho.as_ref().filter(|_| !spec.ranks[0].is_long());
        let mut ranks = self.ranks.clone();
        if !matches!(spec.ranks[0].source, Source::BySubband(_)) {
            for rule in ranks.iter_mut().filter_map(|rank| rank.rule.as_mut()) {
                (rule.snr_db, rule.eta) = (None, None);
            }
        }
        Some(id_of('p', &(spec.antennas, &self.channel, ranks, &self.trials, assumed, settings)))
    }
}

impl RankBlueprint {
    fn scheme(
        &self,
        spec: &LinkSpec,
        rank: &RankSpec,
        dependencies: &Dependencies,
    ) -> Option<Scheme> {
        if let Some(scheme) = rank.source.scheme() {
            return Some(scheme);
        }
        let record = dependencies.codebook(self.codebook?)?;
        if let Source::Staged { survivors, .. } = rank.source {
            let codebook = record.staged.as_ref()?.within(rank.bits?);
            return Some(Scheme::Staged(Staged { codebook, survivors }));
        }
        let asked = self.rule.clone()?;
        let (precoders, fields, own) =
            (record.precoders.clone(), record.index_fields(), &record.encoder);
        if let Source::BySubband(_) = rank.source {
            let index = SubbandIndex { precoders, fields, rule: asked, subbands: spec.subbands() };
            return Some(Scheme::SubbandIndex(index));
        }
        let mapping = match (self.mapping, &spec.precoding.mapping) {
            (Some(annealed), _) => dependencies.mapping(annealed)?.as_slice(),
            (None, Mapping::Permutation(labels)) => labels,
            (None, _) => &[],
        };
        let mut encoder = match own.is_designed() && own.criterion == asked.criterion {
            true if spec.precoding.design_snr_db.is_none() || spec.is_trained() => own.clone(),
            true => IndexRule { rho: own.rho.clone(), channel: own.channel.clone(), ..asked },
            false => asked,
        };
        if let Some(design_rho) = &spec.precoding.design_rho {
            encoder.rho = design_rho.worst_case();
        }
        let labels = Labels::new(&fields, mapping);
        Some(Scheme::Listed(Box::new(Quantizer { precoders, rule: encoder, labels })))
    }
}
