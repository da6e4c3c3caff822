use super::*;
use crate::channel::{Gaussian, Reporting};
use crate::codebooks::Tables;
use crate::simd::Isa;
use crate::testing::{build, build_on, on_every_isa};

fn train(isa: Isa, antennas: usize, bits: usize) -> (StagedCodebook, Quality) {
    let channel = Gaussian { receive_antennas: 2, ..Gaussian::default() }.into();
    let built = build(
        isa,
        StagedRecipe {
            antennas,
            subbands: 1,
            rank: 2,
            bits,
            rho: 0.02,
            channel,
            training_samples: 300,
            seed: 1,
        },
    );
    let Tables::Staged(codebook) = built.tables else { panic!() };
    (codebook, built.quality.unwrap())
}

#[test]
fn every_instruction_set_trains_the_same_codebook() {
    for antennas in [3, 6] {
        on_every_isa(antennas, |isa| serde_json::to_string(&train(isa, antennas, 19)).unwrap());
    }
}

#[test]
fn a_shorter_design_is_the_start_of_a_longer_one() {
    let (isa, text) =
        (Isa::selected().unwrap(), |codebook| serde_json::to_string(&codebook).unwrap());
    let (longest, _) = train(isa, 4, 40);
    assert_eq!(longest.fault(), None);
    for bits in [5, 13, 19] {
        assert_eq!(text(train(isa, 4, bits).0), text(longest.within(bits)), "{bits}");
    }
}

fn train_predictive(isa: Isa, bits: usize) -> StagedCodebook {
    let (channel, set) = crate::testing::moving_users(160);
    let staged = StagedRecipe {
        antennas: 4,
        subbands: 2,
        rank: 2,
        bits,
        rho: 0.0,
        channel,
        training_samples: 128,
        seed: 1,
    };
    let recipe = PredictiveRecipe {
        staged,
        reporting: Reporting { reports: 3, period_ms: 5.0, csi_snr_db: None },
    };
    let fresh = build_on(isa, recipe.fresh(), None, Some(&set)).tables;
    let Tables::Staged(codebook) = build_on(isa, recipe, Some(fresh), Some(&set)).tables else {
        panic!()
    };
    codebook
}

#[test]
fn every_instruction_set_trains_the_same_predictive_codebook() {
    on_every_isa(0, |isa| serde_json::to_string(&train_predictive(isa, 22)).unwrap());
}

#[test]
fn a_shorter_predictive_design_is_the_start_of_a_longer_one() {
    let (isa, text) =
        (Isa::selected().unwrap(), |codebook| serde_json::to_string(&codebook).unwrap());
    let longest = train_predictive(isa, 80);
    assert_eq!(longest.fault(), None);
    for bits in [40, 47, 53] {
        assert!(longest.within(bits).bits() <= bits);
        assert_eq!(text(train_predictive(isa, bits)), text(longest.within(bits)), "{bits}");
    }
}
