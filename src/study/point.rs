//! One point of a curve, as a result shows it.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::sim::{Estimate, JobKind, Measure, Quantity, Readout, Tally};

/// What was measured at one SNR. What was not, or has no meaning, is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(remote = "Self")]
#[non_exhaustive]
pub struct Point {
    /// Which fields it has.
    #[serde(skip)]
    pub(crate) kind: JobKind,
    /// Total transmit power over noise power.
    pub snr_db: f64,
    /// The SNR over the bits a slot. A rate job sends no bits.
    pub ebn0_db: Option<f64>,
    /// The bit error rate. When it is 0, only `ber_high` says anything.
    pub ber: Option<f64>,
    /// The low end of the 95% interval.
    pub ber_low: Option<f64>,
    /// The high end of the 95% interval.
    pub ber_high: Option<f64>,
    /// The frame error rate.
    pub fer: Option<f64>,
    /// The mean rate, in bit/s/Hz.
    pub rate: Option<f64>,
    /// The low end of its 95% interval.
    pub rate_low: Option<f64>,
    /// The high end of its 95% interval.
    pub rate_high: Option<f64>,
    /// The mean share of the precoder's power in the strongest modes of each frequency.
    pub sgcs: Option<f64>,
    /// The low end of its 95% interval.
    pub sgcs_low: Option<f64>,
    /// The high end of its 95% interval.
    pub sgcs_high: Option<f64>,
    /// The probability of a rate under `outage_rate`.
    pub outage: Option<f64>,
    /// The low end of its 95% interval.
    pub outage_low: Option<f64>,
    /// The high end of its 95% interval.
    pub outage_high: Option<f64>,
    /// The mean number of layers, where the receiver picks it.
    pub mean_rank: Option<f64>,
    /// Channels seen.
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
    pub warning: Option<String>,
    /// The probability that a report does not arrive as it was sent.
    pub index_error: Option<f64>,
    /// The id of the channel set used.
    pub channel_set: Option<String>,
    /// The value of the swept field.
    pub x: Option<f64>,
    /// The precoder's columns. `None` where the receiver picks them.
    pub rank: Option<usize>,
    /// The mean bits that a report takes. `None` without feedback.
    pub feedback_bits: Option<f64>,
    /// 3GPP's SGCS of the first layer: its column against the strongest mode of each frequency.
    pub sgcs_1: Option<f64>,
    /// The low end of its 95% interval.
    pub sgcs_1_low: Option<f64>,
    /// The high end of its 95% interval.
    pub sgcs_1_high: Option<f64>,
    /// The same for the second layer and mode.
    pub sgcs_2: Option<f64>,
    /// The low end of its 95% interval.
    pub sgcs_2_low: Option<f64>,
    /// The high end of its 95% interval.
    pub sgcs_2_high: Option<f64>,
    /// The same for the third layer and mode.
    pub sgcs_3: Option<f64>,
    /// The low end of its 95% interval.
    pub sgcs_3_low: Option<f64>,
    /// The high end of its 95% interval.
    pub sgcs_3_high: Option<f64>,
    /// The same for the fourth layer and mode.
    pub sgcs_4: Option<f64>,
    /// The low end of its 95% interval.
    pub sgcs_4_low: Option<f64>,
    /// The high end of its 95% interval.
    pub sgcs_4_high: Option<f64>,
    /// The users that are served together, in a job that sets them. `rate` is then their sum, and a
    /// frame is one group of them.
    pub users: Option<usize>,
    /// The mean rate of one of them.
    pub user_rate: Option<f64>,
    /// The low end of its 95% interval.
    pub user_rate_low: Option<f64>,
    /// The high end of its 95% interval.
    pub user_rate_high: Option<f64>,
    /// With `cdf`, the 101 percentiles of a user's rate, from 0 to 100%.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rate_percentiles: Option<Vec<f64>>,
    /// eType II's `paramCombination`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub combination: Option<usize>,
    /// Where link adaptation fell back from eType II to Type I: the subbands of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub type1_subbands: Option<usize>,
    /// That of a polar codeword in resource elements.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uplink_modulation: Option<String>,
}

/// Fields that JSON leaves out while they are null, as it does their intervals.
const OCCASIONAL_FIELDS: [&str; 10] = [
    "mean_rank",
    "warning",
    "channel_set",
    "x",
    "sgcs_1",
    "sgcs_2",
    "sgcs_3",
    "sgcs_4",
    "users",
    "user_rate",
];

/// The quantity that the field `name` is, or is an end of.
fn quantity_of(name: &str) -> &str {
    name.trim_end_matches("_low").trim_end_matches("_high")
}

impl Point {
    fn all_fields(&self) -> Map<String, Value> {
        match Self::serialize(self, serde_json::value::Serializer) {
            Ok(Value::Object(fields)) => fields,
            _ => unreachable!("a point is an object"),
        }
    }

    /// The fields of its kind of job, in the order of a table's columns.
    pub(crate) fn fields(&self) -> Map<String, Value> {
        let only_in = |name: &str| match name {
            "ebn0_db" => Some(JobKind::Ber),
            "users" => Some(JobKind::Rate),
            _ => Quantity::of_field(name)?.about().only_in,
        };
        let mut fields = self.all_fields();
        fields.retain(|name, _| only_in(name).is_none_or(|kind| kind == self.kind));
        fields
    }

    /// The point with what `tally`, which has frames, says of each of `measures`.
    pub(crate) fn with_readings(self, measures: &[Measure], tally: &Tally) -> Self {
        let mut fields = self.all_fields();
        for measure in measures {
            let name = measure.quantity.about().name;
            fields[name] = match measure.read(tally) {
                Readout::Value(value) => value.into(),
                Readout::Count(count) => count.into(),
                Readout::Interval(Estimate { mean, low, high }) => {
                    fields[&format!("{name}_low")] = low.into();
                    fields[&format!("{name}_high")] = high.into();
                    mean.into()
                }
            };
        }
        let read = Self::deserialize(Value::Object(fields))
            .expect("each quantity has a field of its type");
        Self {
            kind: self.kind,
            frames: Some(tally.frames),
            warning: self.stop.and(measures[0].warning(tally)).map(String::from),
            rate_percentiles: tally.rates.as_ref().map(|rates| rates.percentiles()),
            ..read
        }
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = self.fields();
        fields.retain(|name, value| {
            !value.is_null() || !OCCASIONAL_FIELDS.contains(&quantity_of(name))
        });
        fields.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Point {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let fields = Map::deserialize(deserializer)?;
        let kind = if fields.contains_key("rate") { JobKind::Rate } else { JobKind::Ber };
        let read = Self::deserialize(Value::Object(fields)).map_err(serde::de::Error::custom)?;
        Ok(Self { kind, ..read })
    }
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
    /// An earlier point was under `min_ber`, or the curve cannot take the swept value.
    Skipped,
    /// The job was stopped first.
    Cancelled,
    /// The channel set has no more to tell.
    AllSamples,
}
