//! From a link's spec to the supplies that it needs, and from those to its experiment.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::Sets;
use super::generation::Generation;
use super::supplies::{Sources, State, Supplies};
use crate::channel::{Channel, Part, Subset};
use crate::codebooks::{Algorithm, Covq, Packing, Problem, Recipe, Search, Start};
use crate::feedback::Feedback;
use crate::link::*;
use crate::schemes::{Labels, Quantizer, Scheme};
use crate::sim::Experiment;
use crate::sim::{Link, RateLink};
use crate::spec::fields::{Read, SpecError};
use crate::spec::{
    ChannelOrigin, ChannelSpec, CurvesSpec, DESIGN_SNR_DB, DesignSnr, LinkSpec, Mapping, Method,
    SetSource, StoredInputs,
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
#[derive(Clone, Copy)]
pub struct RankNeeds {
    pub layers: usize,
    pub bits: Option<usize>,
    pub codebook: Option<usize>,
    /// The annealing of a fixed codebook.
    pub mapping: Option<usize>,
}

/// What a link needs at one SNR.
pub struct Needs {
    pub channel: Channel,
    pub set: Option<usize>,
    pub ranks: Vec<RankNeeds>,
    /// What tells the channel that its codebook is trained on from `channel`, if they differ.
    pub trained_for: Option<Map<String, Value>>,
    /// Whether its codebook is trained on samples of the set that it is measured on.
    pub is_on_training_set: bool,
}

/// Adds a link's supplies.
struct Adder<'a> {
    spec: &'a LinkSpec,
    snr_db: f64,
    catalogue: Catalogue<'a>,
    supplies: &'a mut Supplies,
}

/// The SNR that a design or an index rule assumes at a point, if the spec sets it.
fn design_snr_db(spec: &LinkSpec, snr_db: f64) -> Option<f64> {
    spec.precoding
        .design_snr_db
        .map(|design| if let DesignSnr::Db(db) = design { db } else { snr_db })
}

/// The rule for the spec's criterion at `snr_db`, ignoring feedback errors.
fn aim(spec: &LinkSpec, layers: usize, snr_db: f64) -> Encoder {
    let LinkSpec { antennas, modulation, code, receiver, .. } = *spec;
    spec.precoding.criterion.unwrap_or(Criterion::Pep).encoder(&Design {
        antennas,
        layers,
        snr_db,
        modulation,
        code,
        receiver,
    })
}

/// Annealing assumes the design's link, or the real one if the design assumes no errors.
fn annealing_link(spec: &LinkSpec) -> Feedback {
    let assumed = spec.precoding.design_rho.as_ref().filter(|link| !link.is_clean());
    assumed.unwrap_or(&spec.rho).worst_case().simplified()
}

impl Adder<'_> {
    fn channel(&mut self, spec: &ChannelSpec) -> (Channel, Option<usize>) {
        let (source, part) = match spec {
            ChannelSpec::Gaussian(gaussian) => return (gaussian.clone().into(), None),
            ChannelSpec::Set(source, part) => (source, part.unwrap_or(Part::All)),
        };
        let (shape, set) = match source {
            SetSource::Stored(name, shape) => {
                let record = &self.catalogue.sets[name];
                (
                    *shape,
                    self.supplies.add(record.summary.id.clone(), Sources::default(), || {
                        State::Set(record.clone(), None)
                    }),
                )
            }
            SetSource::Cdl(cdl) => (
                cdl.shape(),
                self.supplies.add(content_id('h', cdl), Sources::default(), || {
                    State::Generating(Generation::new(cdl.clone()))
                }),
            ),
        };
        (Channel::Set(Subset { id: self.supplies.id(set).into(), shape, part }), Some(set))
    }

    fn recipe(
        &mut self,
        recipe: Recipe,
        sources: Sources,
        trained_on: Vec<ChannelOrigin>,
    ) -> usize {
        self.supplies.add(content_id('c', &recipe), sources, || State::Searching {
            stages: recipe.stages(),
            setting: Arc::new(Setting::Recipe(recipe)),
            search: Search::default(),
            trained_on,
        })
    }

    /// The codebook that the link uses as it is, or starts its training from.
    fn given_codebook(&mut self, rank: Option<usize>) -> Option<usize> {
        let (spec, rank) = (self.spec, rank.unwrap_or(1));
        if let Some((family, size)) = spec.standard(rank) {
            return Some(self.supplies.add_standard(format!("{} {size:?}", family.name), || {
                CodebookRecord::standard(family, &size)
            }));
        }
        if spec.precoding.id.is_none() && ["grassmannian", "unitary"].contains(&spec.origin()) {
            let packing = Packing {
                dimension: spec.antennas,
                rank,
                count: 1 << spec.precoding.feedback_bits?,
            };
            return Some(self.recipe(Recipe::Packing(packing), Sources::default(), Vec::new()));
        }
        let record = &self.catalogue.codebooks
            [spec.precoding.id.as_ref().or(spec.precoding.start_from.as_ref())?];
        Some(
            self.supplies.add(record.summary.id.clone(), Sources::default(), || {
                State::Codebook(record.clone())
            }),
        )
    }

    /// The quantizer to train, described in one way however the link was written.
    fn trained_codebook(
        &mut self,
        rank: Option<usize>,
        layers: usize,
        start: Option<usize>,
    ) -> Option<usize> {
        let (spec, precoding) = (self.spec, &self.spec.precoding);
        let (mut channel, set) = self.channel(spec.design_channel());
        if let Channel::Gaussian(channel) = &mut channel {
            *channel = channel.simplified();
        }
        let (dimension, snr_db) =
            (precoding.dimension.unwrap_or(spec.antennas), design_snr_db(spec, self.snr_db)?);
        let aim = aim(spec, layers, snr_db);
        let covq = Covq {
            snr_db: aim.eta.or(aim.snr_db).map(|_| snr_db),
            problem: Problem {
                antennas: spec.antennas,
                dimension,
                columns: rank.unwrap_or(dimension),
                bits: spec.bits(rank, self.catalogue.stored)?,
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
                .map(|start| Start { id: self.supplies.id_as_start(start), precoders: None }),
            mapping: if let Mapping::Permutation(labels) = &precoding.mapping {
                Some(labels.clone()).filter(|labels| !labels.is_sorted())
            } else {
                None
            },
            anneal_for: matches!(precoding.mapping, Mapping::Annealed)
                .then(|| annealing_link(spec)),
            code: spec.code,
        };
        Some(self.recipe(
            Recipe::Covq(Box::new(covq)),
            Sources { set, codebook: start },
            spec.trained_on(self.catalogue.stored),
        ))
    }

    fn rank(&mut self, rank: Option<usize>) -> RankNeeds {
        let (layers, given) =
            (self.spec.layers(rank, self.catalogue.stored), self.given_codebook(rank));
        let bits = self.spec.bits(rank, self.catalogue.stored);
        if self.spec.is_trained() {
            return RankNeeds {
                layers,
                bits,
                codebook: self.trained_codebook(rank, layers, given),
                mapping: None,
            };
        }
        let mapping = given
            .filter(|_| matches!(self.spec.precoding.mapping, Mapping::Annealed))
            .map(|codebook| {
                let feedback = annealing_link(self.spec);
                let id = content_id('m', &(self.supplies.id(codebook), &feedback));
                self.supplies.add(id, Sources { set: None, codebook: given }, || State::Annealing {
                    feedback,
                    is_out: false,
                })
            });
        RankNeeds { layers, bits, codebook: given, mapping }
    }
}

impl Needs {
    /// Adds to `supplies` what `spec` needs at `snr_db`.
    pub fn new(
        spec: &LinkSpec,
        snr_db: f64,
        catalogue: Catalogue,
        supplies: &mut Supplies,
    ) -> Read<Self> {
        if design_snr_db(spec, snr_db) > Some(*DESIGN_SNR_DB.end()) {
            let complaint = format!(
                "is per_point, and a point is at {snr_db} dB; allowed: a design SNR up to 60 dB"
            );
            return Err(SpecError::new(format!("{}design_snr_db", spec.paths.1), complaint));
        }
        let mut adder = Adder { spec, snr_db, catalogue, supplies };
        let (channel, set) = adder.channel(&spec.channel);
        let (trained, own) =
            (spec.trained_on(catalogue.stored), spec.channel.origin(catalogue.stored));
        Ok(Self {
            trained_for: trained.first().and_then(|latest| latest.contrast(&own)),
            is_on_training_set: trained
                .first()
                .is_some_and(|latest| latest.shares_samples_with(&own)),
            channel,
            set,
            ranks: spec.ranks().into_iter().map(|rank| adder.rank(rank)).collect(),
        })
    }

    /// The positions of its supplies.
    pub fn supplies(&self) -> impl Iterator<Item = usize> {
        self.ranks.iter().flat_map(|rank| [rank.codebook, rank.mapping]).chain([self.set]).flatten()
    }

    /// What the job measures on the link, once its codebooks are there.
    pub fn experiment(
        &self,
        job: &CurvesSpec,
        spec: &LinkSpec,
        snr_db: f64,
        supplies: &Supplies,
    ) -> Option<Experiment> {
        let mut precodings = self
            .ranks
            .iter()
            .map(|rank| rank.precoding(spec, snr_db, supplies))
            .collect::<Option<Vec<_>>>()?;
        let (LinkSpec { antennas, modulation, code, receiver, frame_symbols, .. }, channel) =
            (spec, self.channel.clone());
        let (antennas, receiver) = (*antennas, *receiver);
        if job.method == Method::Rates {
            return Some(Experiment::Rates(RateLink {
                antennas,
                receiver,
                channel,
                schemes: precodings,
                snr_db,
                outage_rate: job.outage_rate,
            }));
        }
        let (precoding, snr) = (precodings.pop()?, from_db(snr_db));
        let link = Link {
            antennas,
            modulation: *modulation,
            code: *code,
            receiver,
            frame_symbols: *frame_symbols,
            channel,
            scheme: precoding,
            snr,
        };
        Some(if job.method == Method::Importance {
            Experiment::Importance(link, None)
        } else {
            Experiment::MonteCarlo(link)
        })
    }
}

impl RankNeeds {
    fn precoding(&self, spec: &LinkSpec, snr_db: f64, supplies: &Supplies) -> Option<Scheme> {
        let Some(codebook) = self.codebook else {
            return Some(if spec.precoding.scheme == "open_loop" {
                Scheme::OpenLoop
            } else {
                Scheme::Ideal { rank: self.layers }
            });
        };
        let record = supplies.codebook(codebook)?;
        let mapping = match (self.mapping, &spec.precoding.mapping) {
            (Some(annealed), _) => supplies.mapping(annealed)?.as_slice(),
            (None, Mapping::Permutation(labels)) => labels,
            (None, _) => &[],
        };
        let (own, design_db) = (&record.encoder, design_snr_db(spec, snr_db));
        let asked = aim(spec, self.layers, design_db.unwrap_or(snr_db));
        let mut encoder = match own.is_designed() && own.criterion == asked.criterion {
            true if design_db.is_none() || spec.is_trained() => own.clone(),
            true => Encoder { rho: own.rho.clone(), channel: own.channel.clone(), ..asked },
            false => asked,
        };
        if let Some(design_rho) = &spec.precoding.design_rho {
            encoder.rho = design_rho.worst_case();
        }
        let (precoders, labels) =
            (record.precoders.clone(), Labels::new(&record.index_fields(), mapping));
        Some(Scheme::Listed(Box::new(Quantizer {
            precoders,
            encoder,
            labels,
            feedback: spec.rho.simplified(),
        })))
    }
}
