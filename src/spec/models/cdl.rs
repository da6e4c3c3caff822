//! The clustered delay line models.

use serde_json::Value;

use super::{Defaults, ModelKind};
use crate::channel::models::Model;
use crate::spec::declaration::{Declaration, Kind, field};
use crate::spec::fields::typed;
use crate::spec::remarks::Remarks;

const DELAY_SPREAD_NS: f64 = 300.0;

/// A shorter spread than any room has was most likely given in seconds or microseconds.
const LEAST_LIKELY_DELAY_SPREAD_NS: f64 = 1.0;

pub const CDL: ModelKind = ModelKind {
    words: &[
        (
            "cdl-a",
            "CDL-A",
            "One fixed geometry without a line of sight, whose paths leave over a wide angle.",
        ),
        ("cdl-b", "CDL-B", "The same kind, with its power spread over many clusters."),
        ("cdl-c", "CDL-C", "The same kind, and the usual choice for an urban cell."),
        ("cdl-d", "CDL-D", "With a line of sight, at a K factor of 13 dB."),
        ("cdl-e", "CDL-E", "With a line of sight, at 22 dB."),
    ],
    defaults: Defaults {
        antennas: None,
        two_rows_from: usize::MAX,
        receive_antennas: 1,
        frequencies: 1,
    },
    fields,
    read: |resolved| Model::Cdl(typed(resolved)),
    wideband_settings: |resolved| {
        Vec::from_iter(
            (resolved["delay_spread_ns"] != DELAY_SPREAD_NS).then_some("delay_spread_ns"),
        )
    },
    remark,
};

fn fields() -> Vec<Declaration> {
    let turning = "Each sample turns the panel by a uniform angle within half of this. At 0 a \
         design learns one fixed geometry.";
    let spread = "The root mean square, in nanoseconds.";
    vec![
        field("azimuth_range_deg", "Azimuth range (deg)", Kind::Number(0.0..=360.0), turning)
            .or(120.0)
            .advanced(),
        field("delay_spread_ns", "Delay spread (ns)", Kind::Number(0.0..=100_000.0), spread)
            .or(DELAY_SPREAD_NS)
            .advanced(),
    ]
}

fn remark(resolved: &Value, remarks: &mut Remarks) {
    let spread: f64 = typed(&resolved["delay_spread_ns"]);
    if spread > 0.0 && spread < LEAST_LIKELY_DELAY_SPREAD_NS {
        let warning = "delay_spread_ns is under 1 ns, which makes the channel flat. It is in nanoseconds: \
                   for 3e-7 seconds, give 300.";
        remarks.warnings.push(warning.into());
    }
}
