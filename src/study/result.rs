//! What a job found. Results hold no times, so equal specs and seeds give equal results.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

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
}

/// A trained codebook.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct DesignedCodebook {
    /// Its id among the stored codebooks.
    pub id: String,
    /// The feedback link that it was trained for: a number, `per_bit` rates or a `matrix`.
    pub rho: Value,
    /// The Chernoff exponent at the design SNR.
    pub eta: f64,
    /// The design objective on fresh samples.
    pub objective: f64,
    /// The objective's standard error.
    pub objective_error: f64,
    /// The Chernoff bound on the pairwise error probability.
    pub pep_bound: f64,
    /// Those of each `P P^H`, descending.
    pub eigenvalues: Vec<Vec<f64>>,
    /// The training objective by round.
    pub history: Vec<f64>,
    /// What the user should know about it.
    pub notes: Vec<String>,
}

/// Error rates of one link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Curve {
    /// The spec's label.
    pub label: String,
    /// A point for each SNR, in the spec's order.
    pub points: Vec<Point>,
    /// The decades of BER lost in 10 dB at the curve's high end.
    pub diversity: Option<f64>,
    /// Half the 95% interval of `diversity`.
    pub diversity_error: Option<f64>,
    /// Where the curve reaches each `target_ber`.
    pub at_target: Vec<Crossing>,
    /// The exact BER at each point that has ended, for the links that have a closed form.
    pub closed_form: Option<Vec<Option<f64>>>,
    /// The bits sent for each index, if annealing chose them for a fixed codebook.
    pub mapping: Option<Vec<usize>>,
    /// What the user should know about the curve.
    pub notes: Vec<String>,
}

/// Where a curve reaches a BER, by interpolating its logarithm. Null if no two points enclose it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Crossing {
    /// The target.
    pub ber: f64,
    /// The SNR needed.
    pub snr_db: Option<f64>,
    /// The Eb/N0 needed.
    pub ebn0_db: Option<f64>,
    /// Half the 95% interval of both, from the points' intervals alone.
    pub error_db: Option<f64>,
    /// How much less than the first curve it needs, on the spec's axis.
    pub gain_db: Option<f64>,
}

/// The error rates at one SNR. What was not measured is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Point {
    /// Total transmit power over noise power.
    pub snr_db: f64,
    /// The SNR over the bits a slot.
    pub ebn0_db: f64,
    /// The bit error rate. When it is 0, only `ber_high` says anything.
    pub ber: Option<f64>,
    /// The low end of the 95% interval.
    pub ber_low: Option<f64>,
    /// The high end of the 95% interval.
    pub ber_high: Option<f64>,
    /// The frame error rate.
    pub fer: Option<f64>,
    /// Channels drawn.
    pub frames: Option<u64>,
    /// Bits sent. Importance sampling sends none.
    pub bits: Option<u64>,
    /// Bits decoded wrongly.
    pub bit_errors: Option<u64>,
    /// Frames with a wrong bit.
    pub frame_errors: Option<u64>,
    /// Why the point ended; `None` while it runs.
    pub stop: Option<StopReason>,
    /// The id of the codebook used.
    pub codebook: Option<String>,
    /// Present when the estimate is less sure than it may look.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

/// Why a point ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// Its interval is narrow enough.
    Precision,
    /// It ran `max_frames`.
    MaxFrames,
    /// An earlier point was under `min_ber`.
    Skipped,
    /// The job was stopped first.
    Cancelled,
}

impl JobResult {
    /// Marks every unfinished point as cancelled.
    pub(crate) fn cancel(&mut self) {
        if let Findings::Ber { curves } = &mut self.findings {
            for point in curves.iter_mut().flat_map(|curve| &mut curve.points) {
                point.stop.get_or_insert(StopReason::Cancelled);
            }
        }
    }

    /// Whether the spec's axis is Eb/N0 rather than SNR.
    pub(crate) fn is_on_ebn0(&self) -> bool {
        self.spec.get("ebn0_db").is_some()
    }

    /// Every note and warning, each once, with the curve that it is about.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        match &self.findings {
            Findings::Design { codebooks } => {
                remarks.extend(codebooks.iter().flat_map(|c| c.notes.clone()))
            }
            Findings::Ber { curves } => {
                for Curve { label, points, notes, .. } in curves {
                    remarks.extend(notes.iter().map(|note| format!("{label:?}: {note}")));
                    let warned = points
                        .iter()
                        .filter_map(|point| Some((point.snr_db, point.warning.as_ref()?)));
                    remarks.extend(
                        warned.map(|(snr_db, warning)| {
                            format!("{label:?} at {snr_db} dB: {warning}")
                        }),
                    );
                }
            }
        }
        remarks.dedup();
        remarks
    }
}

/// Each rank's eigenvalue, averaged over the codebook's precoders.
pub(crate) fn mean_eigenvalues(codebook: &DesignedCodebook) -> Vec<f64> {
    let all = &codebook.eigenvalues;
    (0..all[0].len())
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
