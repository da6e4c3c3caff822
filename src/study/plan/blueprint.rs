//! A link's schemes, in terms of the dependencies that they wait for.

use std::sync::OnceLock;

use serde::Serialize;

use super::dependencies::Products;
use crate::channel::{Channel, Reporting, Subset};
use crate::feedback::{Elements, Feedback, LossTable};
use crate::link::IndexRule;
use crate::schemes::staged::DEFAULT_SURVIVORS;
use crate::schemes::{Given, Joint, Labels, Quantizer, Scheme, Staged, SubbandIndex};
use crate::sim::Setup;

/// The scheme at one rank. Its numbers are positions among the dependencies.
#[derive(Clone, Serialize)]
pub enum RankBlueprint {
    Formula(Scheme),
    Given(Given, usize),
    Tables { codebook: usize, bits: usize, survivors: Option<usize> },
    Joint { codebook: usize, link: Elements, emphasis: f64 },
    BySubband { codebook: usize, rule: IndexRule, subbands: usize },
    Listed(ListedBlueprint),
}

/// A listed codebook, and how its index is chosen and sent.
#[derive(Clone, Serialize)]
pub struct ListedBlueprint {
    pub codebook: usize,
    /// The index rule that the spec asks for, ignoring feedback errors.
    pub rule: IndexRule,
    /// Whether a rule that the codebook carries for that criterion keeps its own SNR.
    pub keeps_own_snr: bool,
    /// The feedback link that the rule assumes, if the spec sets it.
    pub assumed: Option<Feedback>,
    /// The label of each index, unless that is `annealed`.
    pub labels: Vec<usize>,
    pub annealed: Option<usize>,
}

impl ListedBlueprint {
    fn quantizer(&self, products: &Products) -> Option<Quantizer> {
        let (record, asked) = (products.codebook(self.codebook)?, self.rule.clone());
        let own = &record.encoder;
        let mut rule = match own.is_designed() && own.criterion == asked.criterion {
            true if self.keeps_own_snr => own.clone(),
            true => IndexRule { rho: own.rho.clone(), channel: own.channel.clone(), ..asked },
            false => asked,
        };
        rule.rho = self.assumed.clone().unwrap_or(rule.rho);
        let mapping = self.annealed.map_or(Some(&self.labels), |at| products.mapping(at))?;
        let labels = Labels::new(&record.index_fields(), mapping);
        Some(Quantizer { precoders: record.precoders.clone(), rule, labels })
    }
}

impl RankBlueprint {
    pub fn codebook(&self) -> Option<usize> {
        match self {
            Self::Formula(_) | Self::Given(..) => None,
            Self::Tables { codebook, .. }
            | Self::Joint { codebook, .. }
            | Self::BySubband { codebook, .. }
            | Self::Listed(ListedBlueprint { codebook, .. }) => Some(*codebook),
        }
    }

    pub fn annealed(&self) -> Option<usize> {
        if let Self::Listed(listed) = self { listed.annealed } else { None }
    }

    pub fn given(&self) -> Option<usize> {
        if let Self::Given(_, precoders) = self { Some(*precoders) } else { None }
    }

    pub fn scheme(&self, products: &Products) -> Option<Scheme> {
        Some(match self {
            Self::Formula(scheme) => scheme.clone(),
            Self::Given(given, _) => Scheme::Given(*given),
            &Self::Tables { codebook, bits, survivors } => {
                let codebook = products.codebook(codebook)?.staged.as_ref()?.within(bits);
                Scheme::Staged(Staged {
                    codebook,
                    survivors: survivors.unwrap_or(DEFAULT_SURVIVORS),
                })
            }
            &Self::Joint { codebook, link, emphasis } => Scheme::Joint(Joint::new(
                products.codebook(codebook)?.joint.clone()?,
                link,
                emphasis,
            )),
            &Self::BySubband { codebook, ref rule, subbands } => {
                let record = products.codebook(codebook)?;
                let (precoders, fields) = (record.precoders.clone(), record.index_fields());
                Scheme::SubbandIndex(SubbandIndex {
                    precoders,
                    fields,
                    rule: rule.clone(),
                    subbands,
                })
            }
            Self::Listed(listed) => Scheme::Listed(Box::new(listed.quantizer(products)?)),
        })
    }
}

/// One of the reports among which a link's pilot run picks.
#[derive(Clone, Serialize)]
pub struct Candidate {
    pub ranks: Vec<RankBlueprint>,
    /// Its pilot run, if there are several candidates.
    pub trial: Option<usize>,
    /// The losses of each polar code that may carry it.
    pub codes: Vec<usize>,
}

impl Candidate {
    /// Of its polar codes, if it has any, the one that loses the least on the `expected` link.
    pub fn best_code<'a>(
        &self,
        products: &'a Products,
        expected: &Feedback,
    ) -> Option<&'a LossTable> {
        let losses = self
            .codes
            .iter()
            .filter_map(|code| products.losses(*code))
            .map(|table| (expected.polar_loss(table), table));
        losses.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, table)| table)
    }
}

/// All that decides a link's [`Setup`] at one SNR.
#[derive(Clone, Serialize)]
pub struct Blueprint {
    pub antennas: usize,
    pub channel: Channel,
    pub set: Option<usize>,
    pub reporting: Reporting,
    /// The largest is last.
    pub candidates: Vec<Candidate>,
    /// The link whose errors the choice among them allows for.
    pub adapted_to: Option<Feedback>,
    /// The position of the best, once that is known.
    #[serde(skip)]
    pub choice: OnceLock<usize>,
}

impl Blueprint {
    /// The ranks of its largest candidate.
    pub fn ranks(&self) -> &[RankBlueprint] {
        &self.candidates[self.candidates.len() - 1].ranks
    }

    /// The positions of its dependencies.
    pub fn dependencies(&self) -> impl Iterator<Item = usize> {
        let ranks = self.candidates.iter().flat_map(|candidate| &candidate.ranks);
        let of_ranks = ranks.flat_map(|rank| [rank.codebook(), rank.annealed(), rank.given()]);
        let findings = self
            .candidates
            .iter()
            .flat_map(|candidate| candidate.trial.iter().chain(&candidate.codes));
        of_ranks.chain([self.set]).flatten().chain(findings.copied())
    }

    /// The best candidate, once the pilot runs have told. The smaller wins a tie.
    pub fn chosen(&self, products: &Products) -> Option<&Candidate> {
        if let Some(choice) = self.choice.get() {
            return Some(&self.candidates[*choice]);
        }
        let score = |candidate: &Candidate| {
            candidate.codes.iter().try_for_each(|code| products.losses(*code).map(drop))?;
            let Some(trial) = candidate.trial else { return Some(0.0) };
            let loss = self
                .adapted_to
                .as_ref()
                .and_then(|link| Some(link.polar_loss(candidate.best_code(products, link)?)));
            Some(super::trial::score(products.scores(trial)?, loss))
        };
        let scores: Vec<f64> = self.candidates.iter().map(score).collect::<Option<_>>()?;
        let best = (0..scores.len()).rev().max_by(|a, b| scores[*a].total_cmp(&scores[*b]))?;
        Some(&self.candidates[*self.choice.get_or_init(|| best)])
    }

    /// Its setup, once its dependencies are there.
    pub fn setup(&self, products: &Products) -> Option<Setup> {
        let schemes = self
            .chosen(products)?
            .ranks
            .iter()
            .map(|rank| rank.scheme(products))
            .collect::<Option<_>>()?;
        let mut channel = self.channel.clone();
        if let Channel::Set(Subset { moving: Some(moving), .. }) = &mut channel {
            moving.scale = products.set(self.set?)?.0.model_scale?;
        }
        Some(Setup { antennas: self.antennas, channel, schemes, reporting: self.reporting })
    }

    /// Itself without the SNR of a listed codebook's rule, in which points that share a pass may differ.
    pub fn shared_part(&self) -> Self {
        let mut shared = self.clone();
        for rank in shared.candidates.iter_mut().flat_map(|candidate| &mut candidate.ranks) {
            if let RankBlueprint::Listed(ListedBlueprint { rule, .. }) = rank {
                (rule.snr_db, rule.eta) = (None, None);
            }
        }
        shared
    }
}
