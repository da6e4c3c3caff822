//! What a job found. Results hold no times, so equal specs and seeds give equal results.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{Point, Remark, StopReason};
use crate::spec::{labels_of, set_labels};

/// What the SNR means, for every file that can say so.
pub(crate) const SNR_DEFINITION: &str = "snr is total transmit power over noise power at each receive \
    antenna, with mean channel power 1; Eb/N0 is snr over the bits a slot";

/// A job's result, finished or so far.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct JobResult {
    /// The numbers.
    #[serde(flatten)]
    pub findings: Findings,
    /// The release that computed them.
    pub version: String,
    /// What the SNR means.
    pub snr_definition: String,
    /// The spec, with every default filled in.
    #[schema(value_type = Object)]
    pub spec: Value,
    /// What the user should know about the whole job.
    #[serde(default)]
    pub notes: Vec<String>,
    /// Where the spec may not say what was meant.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Every note and warning of the job, its curves, points and codebooks, each given once.
    #[serde(default)]
    pub remarks: Vec<Remark>,
}

/// The numbers of a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Findings {
    /// Of a design job.
    #[non_exhaustive]
    Design {
        /// The codebooks finished so far, in the order of `rho`.
        codebooks: Vec<DesignedCodebook>,
    },
    /// Of a BER job.
    #[non_exhaustive]
    Ber {
        /// The curves, in the spec's order.
        curves: Vec<Curve>,
    },
    /// Of a rate job.
    #[non_exhaustive]
    Rate {
        /// The curves, in the spec's order.
        curves: Vec<Curve>,
    },
}

/// A trained codebook.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct DesignedCodebook {
    /// Its id among the stored codebooks.
    pub id: String,
    /// The feedback link that it was trained for: a number, `per_bit` rates or a `matrix`.
    pub rho: Value,
    /// The Chernoff exponent at the design SNR, if the criterion is `pep`.
    pub eta: Option<f64>,
    /// The design objective on fresh samples.
    pub objective: f64,
    /// The objective's standard error.
    pub objective_error: f64,
    /// The Chernoff bound on the pairwise error probability, if the criterion is `pep`.
    pub pep_bound: Option<f64>,
    /// Those of each `P P^H`, descending.
    pub eigenvalues: Vec<Vec<f64>>,
    /// The training objective by round.
    pub history: Vec<f64>,
    /// What the user should know about it.
    pub notes: Vec<String>,
    /// Why it may be worse than it looks.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// On a channel set: the objective on the samples that it was trained on.
    #[serde(default)]
    pub training_objective: Option<f64>,
    /// The id of the channel set that it was trained on.
    #[serde(default)]
    pub channel_set: Option<String>,
    /// `[K][N][L]` of `[re, im]`.
    #[serde(default)]
    pub precoders: Vec<Vec<Vec<[f64; 2]>>>,
    /// The index rule that it was trained with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub encoder: Option<Value>,
    /// The channels that it was trained on, as a spec gives them, the latest first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Object>>)]
    pub trained_on: Option<Value>,
    /// The link that it was trained for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub designed_for: Option<Value>,
    /// The tables of a staged codebook, which has no `precoders` or `eigenvalues`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub(crate) staged: Option<crate::schemes::staged::StagedCodebook>,
    /// The same for a joint codebook.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub(crate) joint: Option<std::sync::Arc<crate::schemes::joint::JointCodebook>>,
}

/// Staged tables have no equality of their own.
impl PartialEq for DesignedCodebook {
    fn eq(&self, other: &Self) -> bool {
        serde_json::json!(self) == serde_json::json!(other)
    }
}

/// What was measured on one link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Curve {
    /// The spec's label with its fields filled in, or else one made up from the spec.
    pub label: String,
    /// A point for each SNR or swept value, in the spec's order.
    pub points: Vec<Point>,
    /// The decades of BER lost in 10 dB at the curve's high end.
    pub diversity: Option<f64>,
    /// Half the 95% interval of `diversity`.
    pub diversity_error: Option<f64>,
    /// Where the curve reaches each `target_ber` or `target_rate`.
    pub at_target: Vec<Crossing>,
    /// The exact BER or rate at each point, for the links that have a closed form.
    pub closed_form: Option<Vec<Option<f64>>>,
    /// The bits sent for each index, if annealing chose them for a fixed codebook.
    pub mapping: Option<Vec<usize>>,
    /// What the user should know about the curve.
    pub notes: Vec<String>,
    /// Why the curve may not be what was meant, such as a codebook's file having two readings.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The exact outage at each point, for the links that have a closed form.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub closed_form_outage: Option<Vec<Option<f64>>>,
    /// The data bits in a slot, on all layers together. `None` in a rate job, or if a sweep changes it.
    #[serde(default)]
    pub bits_per_slot: Option<f64>,
    /// For an NR codebook: each precoder's `i11`, `i12`, `i13` and `i2`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Object>>)]
    pub indices: Option<Value>,
    /// If its codebook was trained on another channel than the curve's: the fields that tell which.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub trained_for: Option<Value>,
    /// Whether its points do not share one trained codebook, but each has its own.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_trained_at_each_point: bool,
    /// The names of the uploaded codebook, precoders and channel set that it uses, by their ids.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub names: BTreeMap<String, String>,
}

/// Where a curve reaches a BER or a rate, by interpolation. Null if no two points enclose it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Crossing {
    /// The target of a BER job.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ber: Option<f64>,
    /// The target of a rate job.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rate: Option<f64>,
    /// The SNR needed.
    pub snr_db: Option<f64>,
    /// The Eb/N0 needed.
    pub ebn0_db: Option<f64>,
    /// Half the 95% interval of both, from the points' intervals alone.
    pub error_db: Option<f64>,
    /// How much less than the first curve it needs, on the spec's axis.
    pub gain_db: Option<f64>,
}

impl JobResult {
    /// The curves of a BER or rate job; none for a design.
    pub(crate) fn curves(&self) -> &[Curve] {
        match &self.findings {
            Findings::Ber { curves } | Findings::Rate { curves } => curves,
            Findings::Design { .. } => &[],
        }
    }

    pub(crate) fn curves_mut(&mut self) -> &mut [Curve] {
        match &mut self.findings {
            Findings::Ber { curves } | Findings::Rate { curves } => curves,
            Findings::Design { .. } => &mut [],
        }
    }

    /// Marks every unfinished point as cancelled.
    pub(crate) fn cancel(&mut self) {
        for point in self.curves_mut().iter_mut().flat_map(|curve| &mut curve.points) {
            point.stop.get_or_insert(StopReason::Cancelled);
        }
    }

    /// The result under the name and labels of the spec `renamed`.
    pub(crate) fn with_names_of(mut self, renamed: &Value) -> Self {
        self.spec["name"] = renamed["name"].clone();
        set_labels(&mut self.spec, |at| renamed["curves"][at]["label"].as_str());
        let labels = labels_of(&self.spec);
        self.curves_mut().iter_mut().zip(labels).for_each(|(curve, label)| curve.label = label);
        self.with_remarks()
    }

    /// Whether the spec's axis is Eb/N0 rather than SNR.
    pub(crate) fn is_on_ebn0(&self) -> bool {
        self.spec.get("ebn0_db").is_some()
    }
}

/// Each rank's eigenvalue, averaged over the codebook's precoders.
pub(crate) fn mean_eigenvalues(codebook: &DesignedCodebook) -> Vec<f64> {
    let all = &codebook.eigenvalues;
    (0..all.first().map_or(0, Vec::len))
        .map(|rank| all.iter().map(|values| values[rank]).sum::<f64>() / all.len() as f64)
        .collect()
}

/// What a reader needs to repeat a result.
pub(crate) fn provenance(result: &JobResult) -> [(&'static str, String); 3] {
    [
        ("version", result.version.clone()),
        ("snr_definition", result.snr_definition.clone()),
        ("spec", result.spec.to_string()),
    ]
}
