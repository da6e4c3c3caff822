//! Helpers for the unit tests.

use std::fmt::Debug;
use std::sync::atomic::AtomicBool;

use proptest::test_runner::{Config, RngSeed};

use crate::matrix::{Matrix, narrow};
use crate::simd::*;

/// For work that is never abandoned.
pub static NEVER: AtomicBool = AtomicBool::new(false);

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
