use super::*;
use crate::simd::Isa;
use crate::testing::{build_on, moving_users, on_every_isa};

fn train(isa: Isa) -> (Arc<JointCodebook>, Quality) {
    let (channel, set) = moving_users(400);
    let recipe = JointRecipe {
        antennas: 4,
        subbands: 2,
        rank: 2,
        channel,
        training_samples: 320,
        seed: 1,
        scored_on: None,
    };
    let Built { tables: Tables::Joint(codebook), quality: Some(quality), .. } =
        build_on(isa, recipe, None, Some(&set))
    else {
        panic!()
    };
    (codebook, quality)
}

#[test]
fn every_instruction_set_trains_the_same_usable_codebook() {
    on_every_isa(0, |isa| {
        let trained = train(isa);
        assert_eq!(trained.0.fault(), None);
        serde_json::to_string(&trained).unwrap()
    });
}
