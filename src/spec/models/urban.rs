//! The urban macro and micro cells.

use super::{Defaults, ModelKind};
use crate::channel::models::Model;
use crate::channel::models::urban::Scenario;
use crate::spec::declaration::{Declaration, Kind, field};
use crate::spec::fields::typed;

pub const URBAN: ModelKind = ModelKind {
    words: &[
        ("uma", "UMa", "An urban macro cell. Each sample is a user with its own clusters."),
        ("umi", "UMi", "An urban micro cell in a street canyon, sampled likewise."),
    ],
    // Those of 3GPP's studies of CSI compression.
    defaults: Defaults {
        antennas: Some(32),
        two_rows_from: 16,
        receive_antennas: 4,
        frequencies: 13,
        speed_kmh: 30.0,
    },
    fields,
    read: |resolved| Model::Urban(typed(resolved)),
};

pub const INDOOR_SPEED_KMH: f64 = 3.0;

fn fields() -> Vec<Declaration> {
    let elements = "A port is a column of this many elements, 0.8 wavelengths apart.";
    let tilt = "How far below the horizon a port points.";
    let radius = "The distance to the farthest users.";
    let indoor = "The share of users who are indoors.";
    vec![
        field(
            "indoor_speed_kmh",
            "Speed indoors (km/h)",
            super::SPEED,
            "That of the users who are indoors.",
        )
        .or(INDOOR_SPEED_KMH),
        field(
            "release",
            "Release",
            Kind::Count(16..=19),
            "The tables of TR 38.901: 16 for V16.1, or 19 for V19.2.",
        )
        .or(16)
        .advanced()
        .checked(|given, _| {
            given.require(matches!(given.as_number(), Some(16.0 | 19.0)), "16 or 19")
        }),
        field("radius_m", "Cell radius (m)", Kind::Number(10.0..=5000.0), radius)
            .or(115.0)
            .advanced()
            .checked(|given, scope| {
                let scenario: Scenario = typed(&scope.word("model").into());
                given.number(scenario.least_distance_m()..=5000.0).map(drop)
            }),
        field("indoor", "Share indoors", Kind::Number(0.0..=1.0), indoor).or(0.8).advanced(),
        field("port_elements", "Elements in a port", Kind::Count(1..=16), elements)
            .or(4)
            .advanced(),
        field("downtilt_deg", "Downtilt (deg)", Kind::Number(-90.0..=90.0), tilt)
            .or(12.0)
            .idle(|scope| {
                (scope.count("port_elements") == Some(1))
                    .then_some("with one element in a port; set port_elements")
            })
            .advanced(),
    ]
}
