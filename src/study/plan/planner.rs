//! From a link's spec to its blueprint, and to the dependencies that this waits for.

use std::collections::HashMap;
use std::sync::Arc;

use super::Sets;
use super::blueprint::Candidate;
use super::blueprint::{Blueprint, ListedBlueprint, RankBlueprint};
use super::dependencies::{Dependencies, Kind, Order, Product, Products};
use super::generation::Generation;
use crate::channel::{Channel, Moving, Subset};
use crate::codebooks::mapping::Relabelling;
use crate::codebooks::{ListedRecipe, Recipe};
use crate::feedback::{Feedback, LossTable, MOST_BLOCK_BITS, Payload, PolarCode};
use crate::ids::id_of;
use crate::link::Criterion;
use crate::schemes::Memory;
use crate::spec::fields::{Read, SpecError};
use crate::spec::schemes::{Description, DesignRequest};
use crate::spec::{
    ChannelOrigin, ChannelSpec, CodebookSource, DESIGN_SNR_DB, LinkSpec, Mapping, PrecoderSource,
    RankSpec, SetSource, StoredInputs,
};
use crate::study::library::{CodebookRecord, Library, content_id};
use crate::study::plan::{Limits, trial};
use crate::work::{BuildCost, Several, UNIT_COST};

/// Collects the dependencies of a job's links.
pub struct Planner<'a> {
    codebooks: &'a Library,
    sets: &'a Sets,
    /// The same, as the spec knows them.
    pub stored: &'a StoredInputs,
    limits: &'a Limits,
    pub dependencies: Dependencies,
    pub is_design_job: bool,
    /// The position and the size of the largest recipe of each family.
    families: HashMap<String, (usize, usize)>,
    /// What stands for a stored codebook in the id of a design that starts from it, by position.
    start_ids: HashMap<usize, String>,
}

/// A codebook to compute, and what its record will say.
struct Design {
    recipe: Box<dyn Recipe>,
    description: Option<Description>,
    trained_on: Vec<ChannelOrigin>,
    set: Option<usize>,
    /// The codebook that it builds on.
    from: Option<usize>,
}

impl Design {
    fn order(self, id: String) -> Order {
        let Self { recipe, description, trained_on, set, from } = self;
        let (kind, estimate) =
            (Kind::Codebook { is_trained: description.is_some() }, recipe.estimate());
        let record = |built| {
            Product::Codebook(Arc::new(CodebookRecord::built(id, built, description, trained_on)))
        };
        let start = move |products: &Products| {
            let from = from.and_then(|from| products.codebook(from));
            Some(recipe.start(from.map(|record| record.tables())).then(record))
        };
        Order { kind, estimate, set, sources: Vec::from_iter(from), start: Some(Box::new(start)) }
    }
}

impl<'a> Planner<'a> {
    /// For a job that names these stored things.
    pub fn new(
        codebooks: &'a Library,
        sets: &'a Sets,
        stored: &'a StoredInputs,
        limits: &'a Limits,
    ) -> Self {
        let (dependencies, is_design_job, families, start_ids) = Default::default();
        Self { codebooks, sets, stored, limits, dependencies, is_design_job, families, start_ids }
    }

    /// The blueprint of `link` at `snr_db`.
    pub fn blueprint(&mut self, link: &LinkSpec, snr_db: f64) -> Read<Blueprint> {
        if link.design_snr_db(snr_db) > Some(*DESIGN_SNR_DB.end()) {
            let complaint = format!(
                "is per_point, and a point is at {snr_db} dB; allowed: a design SNR up to 60 dB"
            );
            return Err(SpecError::new(format!("{}design_snr_db", link.paths.1), complaint));
        }
        let (channel, set) =
            self.channel(&link.channel, link.channel_subbands.0, link.users, link.time.is_followed);
        let mut candidates = Vec::new();
        for specs in link.candidates.iter().chain([&link.ranks]) {
            let ranks = Vec::from_iter(specs.iter().map(|rank| self.rank(link, rank, snr_db)));
            // A report is padded to the most bits of any rank.
            let longest = specs
                .iter()
                .max_by_key(|rank| rank.bits)
                .map_or(Payload::Nothing, RankSpec::payload);
            let codes = link
                .rho
                .polar_codes(longest)
                .into_iter()
                .map(|code| self.losses(code, &ranks, link))
                .collect();
            candidates.push(Candidate { ranks, trial: None, codes });
        }
        let is_adapted = link.precoding.is_adapted || link.memory() == Memory::Transmitter;
        let (antennas, reporting, adapted_to) =
            (link.antennas, link.time.reporting(), is_adapted.then(|| link.expected_link()));
        let mut blueprint = Blueprint {
            antennas,
            channel,
            set,
            reporting,
            candidates,
            adapted_to,
            choice: Default::default(),
        };
        trial::order_all(&mut self.dependencies, link, &mut blueprint, snr_db);
        self.dependencies.check_memory(self.limits).map(|()| blueprint)
    }

    fn rank(&mut self, link: &LinkSpec, rank: &RankSpec, snr_db: f64) -> RankBlueprint {
        let precoding = &link.precoding;
        let rule =
            || link.aim(Criterion::Pep, rank.layers, link.design_snr_db(snr_db).unwrap_or(snr_db));
        let (codebook, annealed) = match &rank.source {
            PrecoderSource::Formula(scheme) => return RankBlueprint::Formula(scheme.clone()),
            PrecoderSource::Given(name, given) => {
                return RankBlueprint::Given(*given, self.stored_set(name));
            }
            PrecoderSource::Tables { stored, .. } => {
                let codebook = self.tables(link, rank, stored.as_deref());
                return RankBlueprint::Tables {
                    codebook,
                    bits: rank.bits.unwrap_or(0),
                    survivors: precoding.survivors,
                };
            }
            &PrecoderSource::Joint { ref stored, emphasis } => {
                let (codebook, link) =
                    (self.tables(link, rank, stored.as_deref()), link.expected_elements());
                return RankBlueprint::Joint {
                    codebook,
                    link: link.expect("specs give joint feedback elements"),
                    emphasis,
                };
            }
            PrecoderSource::BySubband(source) => {
                return RankBlueprint::BySubband {
                    codebook: self.codebook(source),
                    rule: rule(),
                    subbands: link.subbands(),
                };
            }
            PrecoderSource::Listed(source) => {
                let codebook = self.codebook(source);
                let is_annealed = matches!(precoding.mapping, Mapping::Annealed);
                (codebook, is_annealed.then(|| self.annealing(codebook, link.annealing_link())))
            }
            PrecoderSource::Trained { start, .. } => {
                let start = start.as_ref().map(|start| self.codebook(start));
                (self.trained_codebook(link, rank, snr_db, start), None)
            }
        };
        RankBlueprint::Listed(ListedBlueprint {
            codebook,
            rule: rule(),
            keeps_own_snr: precoding.design_snr_db.is_none() || link.is_trained(),
            assumed: precoding.design_rho.as_ref().map(Feedback::worst_case),
            labels: if let Mapping::Permutation(labels) = &precoding.mapping {
                labels.clone()
            } else {
                Vec::new()
            },
            annealed,
        })
    }

    /// The tables of a long report. All of a link's candidates use those of the largest.
    fn tables(&mut self, link: &LinkSpec, rank: &RankSpec, stored: Option<&str>) -> usize {
        let largest =
            link.ranks.iter().find(|largest| largest.layers == rank.layers).unwrap_or(rank);
        match stored {
            Some(id) => self.stored_codebook(id),
            None => self.trained_codebook(link, largest, 0.0, None),
        }
    }

    /// The losses of `code`, with the bits that `ranks` turn out to send of their budget.
    fn losses(&mut self, code: PolarCode, ranks: &[RankBlueprint], link: &LinkSpec) -> usize {
        // Link adaptation needs dozens of tables, and uses each only where it loses few reports.
        let (antennas, units) = (link.antennas, if link.precoding.is_adapted { 8 } else { 32 });
        let budgeted = Vec::from_iter(
            ranks.iter().filter(|rank| matches!(rank, RankBlueprint::Tables { .. })).cloned(),
        );
        let (id, sources) = (
            id_of('l', &(code, &budgeted, units)),
            budgeted.iter().filter_map(RankBlueprint::codebook).collect(),
        );
        let start = move |products: &Products| {
            let sent = budgeted
                .iter()
                .filter_map(|rank| rank.scheme(products)?.outline(antennas).payload.bits())
                .max();
            let code =
                PolarCode { bits: sent.unwrap_or(code.bits).max(MOST_BLOCK_BITS + 1), ..code };
            Some(
                Several::start(code, (0..units).collect())
                    .then(move |units| Product::Losses(LossTable::new(code, &units))),
            )
        };
        let estimate =
            BuildCost { nanoseconds: units as f64 * code.unit_cost(), ..BuildCost::default() };
        self.dependencies.order(id, || Order {
            kind: Kind::Finding,
            estimate,
            set: None,
            sources,
            start: Some(Box::new(start)),
        })
    }

    /// The channel of `spec`, of whose drops it takes the first `users`, or all. They move if they are `followed`.
    fn channel(
        &mut self,
        spec: &ChannelSpec,
        subbands: usize,
        users: Option<usize>,
        are_followed: bool,
    ) -> (Channel, Option<usize>) {
        let mut moving = None;
        let set = match spec {
            ChannelSpec::Gaussian(gaussian) => return (gaussian.clone().into(), None),
            ChannelSpec::Set(SetSource::Stored(name, _), ..) => self.stored_set(name),
            ChannelSpec::Set(SetSource::Model(model), ..) => {
                if are_followed && model.shape().instants == 1 {
                    moving = Some(Box::new(Moving { model: model.clone(), scale: 1.0 }));
                }
                let (id, model) = (content_id('h', &model.of_set()), model.of_set());
                self.dependencies.order(id.clone(), || Generation::order(id, model))
            }
        };
        let subset = spec.subset(self.stored).expect("it is a set");
        let (id, served) =
            (self.dependencies.id(set).into(), users.unwrap_or(usize::MAX).min(subset.served));
        (Channel::Set(Subset { id, subbands, served, moving, ..subset }), Some(set))
    }

    fn stored_set(&mut self, name: &str) -> usize {
        let record = &self.sets[name];
        let (id, shape) = (record.summary.id.clone(), record.summary.shape);
        let bytes = if shape.is_held() { shape.bytes() as usize } else { 0 };
        self.dependencies.hold(
            id,
            Kind::Set { is_drawn_whole: false },
            bytes,
            Product::Set(record.clone(), None),
        )
    }

    /// A codebook that the link uses as it is, or starts its training from.
    fn codebook(&mut self, source: &CodebookSource) -> usize {
        match source {
            CodebookSource::Stored { id, .. } => self.stored_codebook(id),
            CodebookSource::Packing(packing) => {
                let recipe = Box::new(ListedRecipe::Packing(*packing));
                self.design(Design {
                    recipe,
                    description: None,
                    trained_on: Vec::new(),
                    set: None,
                    from: None,
                })
            }
            // It takes no work, but may not be stored yet.
            CodebookSource::Standard(family, size) => {
                let key = id_of('s', &(family.name, size));
                self.dependencies.position(&key).unwrap_or_else(|| {
                    let position =
                        self.hold_codebook(Arc::new(CodebookRecord::standard(family, size)));
                    self.dependencies.new_products.push(position);
                    self.dependencies.alias(key, position);
                    position
                })
            }
        }
    }

    fn stored_codebook(&mut self, id: &str) -> usize {
        self.hold_codebook(self.codebooks[id].clone())
    }

    fn hold_codebook(&mut self, record: Arc<CodebookRecord>) -> usize {
        let (id, kind) = (record.summary.id.clone(), Kind::Codebook { is_trained: false });
        self.dependencies.hold(id, kind, record.bytes(), Product::Codebook(record))
    }

    fn trained_codebook(
        &mut self,
        link: &LinkSpec,
        rank: &RankSpec,
        snr_db: f64,
        from: Option<usize>,
    ) -> usize {
        let (channel, set) = self.channel(
            link.design_channel(),
            link.channel_subbands.1,
            None,
            link.memory() == Memory::BothEnds,
        );
        let channel =
            channel.gaussian().map_or(channel.clone(), |gaussian| gaussian.simplified().into());
        let start = from.map(|from| match self.dependencies.products.codebook(from) {
            Some(record) => {
                self.start_ids.entry(from).or_insert_with(|| record.id_as_start()).clone()
            }
            None => self.dependencies.id(from).into(),
        });
        let designs = link.scheme().designs(DesignRequest {
            link,
            rank,
            snr_db,
            channel,
            start,
            is_design_job: self.is_design_job,
        });
        let trained = designs.into_iter().fold(from, |from, (recipe, description)| {
            let (description, trained_on) = (Some(description), link.trained_on(self.stored));
            Some(self.design(Design { recipe, description, trained_on, set, from }))
        });
        trained.expect("a scheme that trains has a design")
    }

    fn design(&mut self, design: Design) -> usize {
        let id = content_id('c', &design.recipe.content());
        let Some((family, size)) = design.recipe.family() else {
            return self.dependencies.order(id.clone(), || design.order(id));
        };
        let family = id_of('f', &family);
        let position = match self.families.get(&family) {
            Some(&(position, largest)) if largest >= size => return position,
            Some(&(position, _)) => {
                self.dependencies.reorder(position, id.clone(), design.order(id));
                position
            }
            None => self.dependencies.order(id.clone(), || design.order(id)),
        };
        self.families.insert(family, (position, size));
        position
    }

    /// The annealing of the indices of `codebook` for `feedback`.
    fn annealing(&mut self, codebook: usize, feedback: Feedback) -> usize {
        let id = id_of('m', &(codebook, &feedback));
        let start = move |products: &Products| {
            let record = products.codebook(codebook)?;
            let work =
                Relabelling { table: record.by_index(), fields: record.index_fields(), feedback };
            Some(Several::start(work, vec![()]).then(|found| Product::Mapping(found.concat())))
        };
        let estimate = BuildCost { nanoseconds: UNIT_COST, ..BuildCost::default() };
        let (sources, kind) = (vec![codebook], Kind::Finding);
        self.dependencies.order(id, || Order {
            kind,
            estimate,
            set: None,
            sources,
            start: Some(Box::new(start)),
        })
    }
}
