//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

use crate::spec::limits::Limits;
use crate::study::Spec;
use crate::study::library::Library;
use crate::study::plan::{Plan, Sets};

/// Property tests that try the same cases on every run.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The plan of a valid spec.
pub fn plan(spec: &serde_json::Value) -> Plan {
    let spec = Spec::read(spec, &Limits::DEFAULT).unwrap();
    Plan::new(spec, &Library::new(), &Sets::new(), &Limits::DEFAULT).unwrap()
}
