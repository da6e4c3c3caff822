//! The spec of a design job, and the training options that `covq` curves share with it.

use std::ops::RangeInclusive;

use serde::Serialize;
use utoipa::ToSchema;

use super::link_fields::{check_feedback_size, read_channel, read_feedback, read_signal};
use super::{check_length, read_seed};
use crate::channel::{Correlation, Gaussian};
use crate::codebooks::{Algorithm, Covq, Problem};
use crate::feedback::Feedback;
use crate::link::*;
use crate::spec::fields::{Field, Fields, Read, SpecError};
use crate::spec::limits::Limits;

/// The SNRs for which single precision resolves the costs of training and of the index rule.
pub const DESIGN_SNR_DB: RangeInclusive<f64> = -100.0..=60.0;

/// A round of the printed algorithm cannot be split, and must stay short.
const MAX_PAPER_SAMPLES: u64 = 1_000_000;

pub const TRAINING_FIELDS: [&str; 7] =
    ["dimension", "min_eigenvalue", "algorithm", "m", "training_samples", "starts", "seed"];

pub fn fields() -> Vec<&'static str> {
    let own = [
        "kind",
        "name",
        "antennas",
        "feedback_bits",
        "rho",
        "snr_db",
        "modulation",
        "code",
        "channel",
    ];
    [&own[..], &TRAINING_FIELDS].concat()
}

/// Codebooks to train, one for each `rho`.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct DesignSpec {
    pub name: Option<String>,
    #[schema(minimum = 1, maximum = 8)]
    pub antennas: usize,
    #[schema(minimum = 1, maximum = 8)]
    pub feedback_bits: usize,
    pub rho: DesignRho,
    /// The design SNR.
    #[schema(minimum = -100, maximum = 60)]
    pub snr_db: f64,
    #[schema(required = false)]
    pub modulation: Modulation,
    #[schema(required = false)]
    pub code: CodeKind,
    #[schema(required = false)]
    pub channel: Gaussian,
    #[serde(flatten)]
    pub training: TrainingOptions,
}

/// The feedback links to design for. A range stands for its worst case.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(untagged)]
pub enum DesignRho {
    One(Feedback),
    Several(Vec<Feedback>),
}

/// How a quantizer is trained.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TrainingOptions {
    /// `N`, the antennas that are precoded. The default is the lesser of `antennas` and `2^feedback_bits`.
    #[schema(required = false, minimum = 1, maximum = 8)]
    pub dimension: usize,
    /// The least eigenvalue of each `Q`, whose mean eigenvalue is 1.
    #[schema(required = false, minimum = 0, maximum = 1)]
    pub min_eigenvalue: f64,
    /// `fast`, or `paper`: the gradient method of the paper's Section III-A.
    #[schema(required = false, value_type = String)]
    algorithm: &'static str,
    /// For `paper`: its step size is `(1 + m) / (1 + t)`.
    #[serde(skip_serializing_if = "Option::is_none")]
    m: Option<f64>,
    #[schema(required = false, minimum = 1)]
    pub training_samples: u64,
    #[schema(required = false, minimum = 1)]
    pub starts: usize,
    /// The default is 0, so that equal designs are trained once.
    #[schema(required = false)]
    pub seed: u64,
}

/// The link that a quantizer is trained for.
pub struct Target<'a> {
    pub antennas: usize,
    pub bits: usize,
    pub feedback: &'a Feedback,
    pub eta: f64,
    pub code: CodeKind,
    pub channel: &'a Gaussian,
}

impl DesignSpec {
    pub(super) fn read(root: &Field, limits: &Limits) -> Read<Self> {
        let fields = root.object(&fields())?;
        let antennas = fields.require("antennas", "the transmit antennas, 1 to 8")?;
        let (modulation, code) = read_signal(&fields)?;
        if code == CodeKind::QuasiOrthogonal && antennas.count(4..=4).is_err() {
            return Err(antennas.refuse("4, with the quasi_orthogonal code"));
        }
        let antennas = antennas.count(1..=MAX_INNER_ANTENNAS)?;
        let bits = fields.require("feedback_bits", "1 to 8")?.count(1..=MAX_FEEDBACK_BITS)?;
        let rho =
            fields.require("rho", "the feedback bits' error probability, or a list of them")?;
        check_length(&rho, rho.len(), limits.max_curves, "--max-curves")?;
        let link = |item: Field| {
            let link = read_feedback(&item)?;
            check_feedback_size(&link, bits, &item.path).map(|()| link)
        };
        let mut links = rho.items().map(link).collect::<Read<Vec<_>>>()?;
        let channel =
            fields.or("channel", Gaussian::default(), |f| read_channel(f, Some(antennas)))?;
        Ok(Self {
            name: fields.optional("name", Field::text)?,
            antennas,
            feedback_bits: bits,
            rho: if links.len() == 1 {
                DesignRho::One(links.remove(0))
            } else {
                DesignRho::Several(links)
            },
            snr_db: fields.require("snr_db", "the design SNR in dB")?.number(DESIGN_SNR_DB)?,
            modulation,
            code,
            training: TrainingOptions::read(&fields, antennas, bits, &channel, limits)?,
            channel,
        })
    }

    /// A quantizer for each `rho`.
    pub fn quantizers(&self) -> Vec<Covq> {
        let code = InnerCode::new(self.code, self.modulation, self.antennas);
        let eta = code.eta(self.modulation, from_db(self.snr_db), self.antennas);
        let links = match &self.rho {
            DesignRho::One(link) => std::slice::from_ref(link),
            DesignRho::Several(links) => links,
        };
        let (antennas, bits, channel) = (self.antennas, self.feedback_bits, &self.channel);
        let quantizer = |feedback| {
            self.training.quantizer(Target {
                antennas,
                bits,
                feedback,
                eta,
                code: self.code,
                channel,
            })
        };
        links.iter().map(quantizer).collect()
    }
}

impl TrainingOptions {
    pub(super) fn read(
        fields: &Fields,
        antennas: usize,
        bits: usize,
        channel: &Gaussian,
        limits: &Limits,
    ) -> Read<Self> {
        let name = fields.or("algorithm", "fast", |field| field.choice(&["fast", "paper"]))?;
        let m = match (name, fields.get("m")) {
            ("paper", _) if !channel.is_plain() => {
                let complaint =
                    "is paper, which covers only the default channel; allowed here: fast";
                return Err(SpecError::new(fields.path_of("algorithm"), complaint));
            }
            ("paper", _) => Some(fields.or("m", 1000.0, |m| m.number(0.0..=1e12))?),
            (_, Some(m)) => {
                return Err(m.refuse(r#"only with "algorithm": "paper", whose step it sets"#));
            }
            (_, None) => None,
        };
        let algorithm = algorithm(m);
        let read_samples = |field: &Field| {
            let samples = field.limited(limits.max_training_samples, "--max-training-samples")?;
            if m.is_some() && samples > MAX_PAPER_SAMPLES {
                return Err(
                    field.refuse(format!("at most {MAX_PAPER_SAMPLES} with the paper algorithm"))
                );
            }
            Ok(samples)
        };
        let default_samples = algorithm.default_samples(bits).min(limits.max_training_samples);
        Ok(Self {
            dimension: fields
                .or("dimension", antennas.min(1 << bits), |f| f.count(1..=antennas))?,
            min_eigenvalue: fields.or("min_eigenvalue", 0.0, |f| f.number(0.0..=1.0))?,
            algorithm: name,
            m,
            training_samples: fields.or("training_samples", default_samples, read_samples)?,
            starts: fields.or("starts", algorithm.default_starts(bits), |f| f.count(1..=1000))?,
            seed: fields.or("seed", 0, read_seed)?,
        })
    }

    /// The quantizer for `target`, described in one way however the link was written.
    pub fn quantizer(&self, target: Target) -> Covq {
        let mut channel = target.channel.clone();
        if channel.rice_k == 0.0 {
            channel.los_angle_deg = 0.0;
        }
        if channel.is_isotropic() {
            channel.correlation = Correlation::Coefficient(0.0);
        }
        Covq {
            problem: Problem {
                antennas: target.antennas,
                dimension: self.dimension,
                bits: target.bits,
                feedback: target.feedback.worst_case().simplified(),
                eta: target.eta,
                min_eigenvalue: self.min_eigenvalue,
                channel,
            },
            algorithm: algorithm(self.m),
            training_samples: self.training_samples,
            starts: self.starts,
            seed: self.seed,
            mapping: None,
            anneal_for: None,
            code: target.code,
        }
    }
}

fn algorithm(m: Option<f64>) -> Algorithm {
    m.map_or(Algorithm::Fast, |m| Algorithm::Paper { m })
}
