//! The spec of a BER job.

use std::ops::RangeInclusive;

use serde::Serialize;
use utoipa::ToSchema;

use super::label::default_label;
use super::link_fields::{read_channel, read_feedback, read_signal};
use super::{PrecodingSpec, check_length, read_seed};
use crate::channel::Gaussian;
use crate::feedback::Feedback;
use crate::link::{CodeKind, MAX_ANTENNAS, Modulation};
use crate::spec::fields::{Field, Read, SpecError};
use crate::spec::limits::Limits;

pub const FIELDS: &[&str] =
    &["kind", "name", "seed", "snr_db", "ebn0_db", "method", "stop", "target_ber", "curves"];

const SNR_DB: RangeInclusive<f64> = -100.0..=100.0;

/// Counts of bit errors are held as doubles, and a frame's in 32 bits.
const MAX_FRAMES: u64 = 1_000_000_000_000_000;
const MAX_FRAME_SYMBOLS: usize = 500_000_000;

/// Curves of error rate against SNR.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct BerSpec {
    pub name: Option<String>,
    /// Drawn and recorded if absent.
    #[schema(required = false, maximum = 9007199254740991u64)]
    pub seed: u64,
    /// Total transmit power over noise power. Give this or `ebn0_db`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Axis>)]
    pub snr_db: Option<Vec<f64>>,
    /// The SNR over the bits a slot.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Axis>)]
    pub ebn0_db: Option<Vec<f64>>,
    #[schema(required = false)]
    pub method: Method,
    #[schema(required = false)]
    pub stop: Stop,
    /// Error rates at which to report each curve's SNR, and its gain over the first curve.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Option<Rates>)]
    pub target_ber: Vec<f64>,
    pub curves: Vec<CurveSpec>,
}

/// The values of an axis in dB: a single one, several, or steps up to and including `to`.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Axis {
    One(f64),
    List(Vec<f64>),
    Range { from: f64, to: f64, step: f64 },
}

/// One error rate, or a list.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes the field")]
enum Rates {
    One(f64),
    List(Vec<f64>),
}

/// How error rates are measured.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    MonteCarlo,
    Importance,
}

/// When a point is finished.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Stop {
    /// Half the 95% interval over the BER. With 0, exactly `max_frames` are run.
    #[schema(required = false, minimum = 0, maximum = 1)]
    pub rel_error: f64,
    /// The frames that must err before `rel_error` can end a point.
    #[schema(required = false)]
    pub min_frame_errors: u64,
    #[schema(required = false, minimum = 1)]
    pub max_frames: u64,
    /// Once a point is under this, the curve's later points at a higher SNR are skipped.
    pub min_ber: Option<f64>,
}

/// One link.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct CurveSpec {
    #[schema(required = false)]
    pub label: String,
    /// Transmit antennas.
    #[schema(minimum = 1, maximum = 32)]
    pub antennas: usize,
    #[schema(required = false)]
    pub modulation: Modulation,
    #[schema(required = false)]
    pub code: CodeKind,
    /// Symbols that share one channel, rounded up to whole blocks.
    #[schema(required = false, minimum = 1)]
    pub frame_symbols: usize,
    /// The real feedback link.
    #[schema(required = false)]
    pub rho: Feedback,
    #[schema(required = false)]
    pub channel: Gaussian,
    #[schema(required = false)]
    pub precoding: PrecodingSpec,
    /// Where the curve stood in the spec, for errors that are found later.
    #[serde(skip)]
    pub path: String,
}

impl BerSpec {
    pub(super) fn read(root: &Field, limits: &Limits) -> Read<Self> {
        let fields = root.object(FIELDS)?;
        let axis = |name| fields.optional(name, |field| Axis::read(field)?.values(field, limits));
        let (snr_db, ebn0_db) = (axis("snr_db")?, axis("ebn0_db")?);
        if snr_db.is_some() == ebn0_db.is_some() {
            let fault =
                if snr_db.is_some() { "and ebn0_db are both set" } else { "is missing or empty" };
            let allowed =
                r#"one of snr_db and ebn0_db: a number, a list, or {"from", "to", "step"}"#;
            return Err(SpecError::new("snr_db", format!("{fault}; give {allowed}")));
        }
        let curves = fields.require("curves", r#"a list of curves, such as [{"antennas": 4}]"#)?;
        check_length(&curves, curves.len(), limits.max_curves, "--max-curves")?;
        let read_targets = |targets: &Field| {
            check_length(targets, targets.len(), limits.max_points, "--max-points")?;
            targets.items().map(|target| read_rate(&target)).collect()
        };
        let methods = [Method::MonteCarlo, Method::Importance];
        Ok(Self {
            name: fields.optional("name", Field::text)?,
            // A drawn seed is short enough to type, and for MATLAB to write without an exponent.
            seed: fields.or("seed", rand::random_range(0..1_000_000_000), read_seed)?,
            snr_db,
            ebn0_db,
            method: fields.or("method", methods[0], |field| field.choice(&methods))?,
            stop: fields.or("stop", Stop::DEFAULT, Stop::read)?,
            target_ber: fields.or("target_ber", Vec::new(), read_targets)?,
            curves: read_curves(&curves, limits)?,
        })
    }

    /// The values of whichever axis was given.
    pub fn axis_db(&self) -> &[f64] {
        self.snr_db.as_ref().or(self.ebn0_db.as_ref()).map_or(&[], Vec::as_slice)
    }
}

fn read_curves(field: &Field, limits: &Limits) -> Read<Vec<CurveSpec>> {
    let mut curves: Vec<CurveSpec> = Vec::new();
    for item in field.items() {
        let mut curve = CurveSpec::read(&item, limits)?;
        if curve.label.is_empty() {
            // The label is a curve's only key in a table, so one that is made up must be its own.
            curve.label = default_label(&curve);
            if curves.iter().any(|earlier| earlier.label == curve.label) {
                curve.label += &format!(", curve {}", curves.len() + 1);
            }
        }
        curves.push(curve);
    }
    Ok(curves)
}

fn read_rate(field: &Field) -> Read<f64> {
    field.number(1e-300..=0.5).map_err(|_| field.refuse("an error rate above 0, up to 0.5"))
}

impl Axis {
    fn read(field: &Field) -> Read<Self> {
        if field.single().is_object() {
            let fields = field.object(&["from", "to", "step"])?;
            let number = |name, range| fields.require(name, "a number of dB")?.number(range);
            let (from, to) = (number("from", SNR_DB)?, number("to", SNR_DB)?);
            return Ok(Self::Range { from, to, step: number("step", -200.0..=200.0)? });
        }
        match field.value.is_array() {
            true => {
                field.items().map(|item| item.number(SNR_DB)).collect::<Read<_>>().map(Self::List)
            }
            false => field.number(SNR_DB).map(Self::One).map_err(|_| {
                field.refuse(r#"a number from -100 to 100, a list, or {"from", "to", "step"}"#)
            }),
        }
    }

    fn values(self, field: &Field, limits: &Limits) -> Read<Vec<f64>> {
        let check = |length| check_length(field, length, limits.max_points, "--max-points");
        match self {
            Self::One(value) => Ok(vec![value]),
            Self::List(values) => check(values.len()).map(|()| values),
            Self::Range { from, to, step } if step == 0.0 || (to - from) * step.signum() < 0.0 => {
                let complaint =
                    format!("is {step}; allowed: a step that leads from {from} to {to}");
                Err(SpecError::new(format!("{}.step", field.path), complaint))
            }
            Self::Range { from, to, step } => {
                // The slack and the rounding make 0 to 0.3 by 0.1 end on exactly 0.3.
                let length = ((to - from) / step + 1e-9 + 1.0) as usize;
                check(length)?;
                Ok((0..length)
                    .map(|at| ((from + step * at as f64) * 1e10).round() / 1e10 + 0.0)
                    .collect())
            }
        }
    }
}

impl Stop {
    const DEFAULT: Self =
        Self { rel_error: 0.05, min_frame_errors: 100, max_frames: 10_000_000, min_ber: None };

    fn read(field: &Field) -> Read<Self> {
        let fields = field.object(&["rel_error", "min_frame_errors", "max_frames", "min_ber"])?;
        let Self { rel_error, min_frame_errors, max_frames, .. } = Self::DEFAULT;
        Ok(Self {
            rel_error: fields.or("rel_error", rel_error, |f| f.number(0.0..=1.0))?,
            min_frame_errors: fields
                .or("min_frame_errors", min_frame_errors, |f| f.integer(0..=MAX_FRAMES))?,
            max_frames: fields.or("max_frames", max_frames, |f| f.integer(1..=MAX_FRAMES))?,
            min_ber: fields.optional("min_ber", read_rate)?,
        })
    }
}

impl CurveSpec {
    fn read(field: &Field, limits: &Limits) -> Read<Self> {
        let known = [
            "label",
            "antennas",
            "modulation",
            "code",
            "frame_symbols",
            "rho",
            "channel",
            "precoding",
        ];
        let fields = field.object(&known)?;
        let antennas = fields
            .require("antennas", "the transmit antennas, 1 to 32")?
            .count(1..=MAX_ANTENNAS)?;
        let (modulation, code) = read_signal(&fields)?;
        let longest = limits.max_frame_symbols.min(MAX_FRAME_SYMBOLS) as u64;
        let frame_symbols =
            fields.or("frame_symbols", 130, |f| f.limited(longest, "--max-frame-symbols"))?;
        let mut curve = Self {
            label: fields.or("label", String::new(), Field::text)?,
            antennas,
            modulation,
            code,
            frame_symbols: frame_symbols as usize,
            rho: fields.or("rho", Feedback::CLEAN, read_feedback)?,
            channel: fields
                .or("channel", Gaussian::default(), |f| read_channel(f, Some(antennas)))?,
            precoding: PrecodingSpec::default(),
            path: field.path.clone(),
        };
        if let Some(precoding) = fields.get("precoding") {
            curve.precoding = PrecodingSpec::read(&precoding, &curve, limits)?;
        }
        if let Some(inner_antennas) = curve.precoding.inner_antennas(antennas) {
            curve.check_fit(inner_antennas, curve.precoding.feedback_bits)?;
        }
        Ok(curve)
    }
}
