//! The clustered delay line models.

use super::{Defaults, ModelKind};
use crate::channel::models::Model;
use crate::spec::declaration::{Declaration, Kind, field};
use crate::spec::fields::{Field, Read, typed};
use crate::spec::scope::Scope;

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
        speed_kmh: 3.0,
    },
    fields,
    read: |resolved| Model::Cdl(typed(resolved)),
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
            .or(300.0)
            .idle(super::at_one_frequency)
            .checked(check_spread)
            .advanced(),
    ]
}

/// A shorter spread than any room has was most likely given in seconds or microseconds.
fn check_spread(given: &Field, _: &Scope) -> Read<()> {
    match given.as_number().is_some_and(|spread| spread > 0.0 && spread < 1.0) {
        true => Err(given.refuse("0, or at least 1, in nanoseconds: for 3e-7 seconds, give 300")),
        false => Ok(()),
    }
}
