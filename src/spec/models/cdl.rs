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
            "No line of sight. Departures spread widely: about 70 degrees in azimuth, and 28 in \
             elevation.",
        ),
        (
            "cdl-b",
            "CDL-B",
            "No line of sight. Departures spread about 40 degrees in azimuth, in broad clusters \
             of 10 degrees.",
        ),
        (
            "cdl-c",
            "CDL-C",
            "No line of sight. Departures spread as in CDL-B, but in narrow clusters of 2 degrees.",
        ),
        ("cdl-d", "CDL-D", "A line of sight, with a first-cluster K factor of 13 dB."),
        ("cdl-e", "CDL-E", "A line of sight, with a first-cluster K factor of 22 dB."),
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
    let turning = "Each sample turns the panel at random within a sector this wide. At 0 a \
         design learns one fixed geometry.";
    let spread = "The RMS delay spread.";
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
