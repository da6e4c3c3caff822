//! Helpers for the unit tests.

use std::fmt::Debug;
use std::sync::atomic::AtomicBool;

use proptest::test_runner::{Config, RngSeed};

use crate::codebooks::{Built, Recipe};
use crate::matrix::{Matrix, narrow};
use crate::simd::*;
use crate::work::Context;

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

/// What a unit that needs no set runs with.
pub fn context(isa: Isa) -> Context<'static> {
    Context { isa, set: None, given: None, abandon: &NEVER }
}

/// The codebook of `recipe`, built one unit after another.
pub fn build(isa: Isa, recipe: impl Recipe) -> Built {
    let mut building = Box::new(recipe).start(None);
    loop {
        let (number, work, step) = building.next_unit().unwrap();
        let outcome = work.run(step, context(isa)).unwrap().unwrap();
        if let Some(built) = building.fold(number, outcome).unwrap() {
            return built;
        }
    }
}
