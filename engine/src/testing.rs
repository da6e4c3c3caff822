//! Helpers for the unit tests.

use std::sync::atomic::AtomicBool;

use proptest::test_runner::{Config, RngSeed};

/// For work that is never abandoned.
pub static NEVER: AtomicBool = AtomicBool::new(false);

/// Property tests that try the same cases on every run.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
