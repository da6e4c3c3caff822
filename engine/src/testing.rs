//! Helpers for the unit tests.

use std::fmt::Debug;

use proptest::test_runner::{Config, RngSeed};

use crate::channel::models::Model;
use crate::channel::{Channel, ChannelSet, Moving, Part, Subset};
use crate::codebooks::Tables;
use crate::codebooks::{Built, Recipe};
use crate::matrix::{Matrix, narrow};
use crate::simd::*;
use crate::work::Context;
use std::sync::Arc;

/// Property tests that try the same cases on every run.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// What `run` gives, which must be the same on every instruction set.
#[track_caller]
pub fn on_every_isa<T: PartialEq>(case: impl Debug, run: impl Fn(Isa) -> T) -> T {
    let scalar = run(Isa::Scalar);
    for isa in &Isa::available()[1..] {
        assert!(run(*isa) == scalar, "{} differs on {case:?}", isa.name());
    }
    scalar
}

/// The entries of `matrix` by columns, the same in every lane.
pub fn in_every_lane(matrix: &Matrix) -> Vec<ComplexLanes<Scalar>> {
    matrix.iter().map(|entry| ComplexLanes::splat(scalar(), narrow(*entry))).collect()
}

/// What a unit that needs no set runs with.
pub fn context(isa: Isa) -> Context<'static> {
    Context { isa, set: None, given: None }
}

/// The codebook of `recipe`, built one unit after another.
pub fn build(isa: Isa, recipe: impl Recipe) -> Built {
    build_on(isa, recipe, None, None)
}

/// The same, on top of the tables `from` and with the samples of `set`.
pub fn build_on(
    isa: Isa,
    recipe: impl Recipe,
    from: Option<Tables>,
    set: Option<&Arc<ChannelSet>>,
) -> Built {
    let mut building = Box::new(recipe).start(from);
    loop {
        let (number, work, step) = building.next_unit().unwrap();
        let outcome = work.run(step, Context { set, ..context(isa) }).unwrap();
        if let Some(built) = building.fold(number, outcome).unwrap() {
            return built;
        }
    }
}

/// The training part of a small cell's users, on 4 ports and 2 frequencies, and their set.
pub fn moving_users(samples: usize) -> (Channel, Arc<ChannelSet>) {
    let fields = serde_json::json!({"model": "umi", "panel": [2, 1], "receive_antennas": 2, "port_elements": 1,
        "downtilt_deg": 0, "frequencies": 2, "bandwidth_mhz": 10, "carrier_ghz": 4, "radius_m": 100, "indoor": 0.5,
        "speed_kmh": 10, "indoor_speed_kmh": 3, "samples": samples, "seed": 0});
    let model: Model = serde_json::from_value(fields).unwrap();
    let whole = Subset::whole("h".into(), model.shape());
    let set = Arc::new(ChannelSet::remade("h".into(), model.of_set(), 1.0, None));
    (
        Channel::Set(Subset {
            part: Part::Train,
            moving: Some(Box::new(Moving { model, scale: 1.0 })),
            ..whole
        }),
        set,
    )
}
