//! Joint source-channel feedback: symbols, with no channel code.

use serde_json::{Value, json};

use super::kind::{About, Description, DesignRequest, Request, SchemeKind};
use super::staged::design_channel_has_the_shape;
use crate::channel::Channel;
use crate::codebooks::Recipe;
use crate::codebooks::joint::JointRecipe;
use crate::codebooks::staged::DEFAULT_SAMPLES;
use crate::link::{Criterion, MAX_RANK};
use crate::schemes::joint::{JointShape, LEAST_ELEMENTS};
use crate::schemes::staged::MAX_SUBBANDS;
use crate::spec::fields::{Field, Read, SpecError, typed};
use crate::spec::link::{LinkSpec, PrecoderSource, RankSpec};
use crate::spec::scope::Scope;
use crate::spec::{DesignedFor, rules};

/// The factors on a signature's usual energy that a pilot run tries.
const EMPHASES: [f64; 4] = [0.75, 1.0, 1.35, 1.8];

pub struct JointKind;

impl SchemeKind for JointKind {
    fn about(&self) -> About {
        let help = "[Joint source-channel feedback](uplink.md#joint-feedback): symbols in `resource_elements`, with no channel code.";
        About {
            legend: "joint feedback",
            only_criterion: Some(Criterion::Sgcs),
            is_always_long: true,
            most_subbands: MAX_SUBBANDS,
            rules: &[rules::each_layer_has_a_mode, design_channel_has_the_shape],
            ..About::new("joint", "Joint source-channel", help)
        }
    }

    fn takes(&self, field: &str) -> bool {
        ["rank", "subbands", "design_rho", "design_channel", "training_samples", "seed"]
            .contains(&field)
    }

    fn check_rank(&self, rank: &Field, scope: &Scope) -> Read<()> {
        rank.count(1..=scope.count("antennas").unwrap_or(1).min(MAX_RANK)).map(drop)
    }

    fn default_samples(&self, _: &Scope) -> u64 {
        DEFAULT_SAMPLES
    }

    fn candidates(&self, _: &Request) -> Vec<Value> {
        EMPHASES.map(|emphasis| json!({"emphasis": emphasis})).into()
    }

    fn at_rank(&self, request: &Request) -> Read<Option<RankSpec>> {
        rank(request, None, request.rank.unwrap_or(1)).map(Some)
    }

    fn designs(
        &self,
        DesignRequest { link, rank, channel, is_design_job, .. }: DesignRequest,
    ) -> Vec<(Box<dyn Recipe>, Description)> {
        let (antennas, rank, scored_on) =
            (link.antennas, rank.layers, link.expected_elements().filter(|_| is_design_job));
        let (training_samples, seed) = (link.precoding.training_samples, link.precoding.seed);
        let recipe = JointRecipe {
            antennas,
            subbands: link.subbands(),
            rank,
            channel,
            training_samples,
            seed,
            scored_on,
        };
        let description = Description {
            title: format!("Joint feedback, {antennas} antennas, rank {rank}"),
            conditions: format!(
                "scored on {}",
                crate::feedback::Feedback::Elements(recipe.exam_link())
            ),
            designed_for: DesignedFor::of_size(antennas, rank),
        };
        vec![(Box::new(recipe), description)]
    }

    fn report_cost(&self, link: &LinkSpec, rank: &RankSpec, channel: &Channel) -> f64 {
        let elements = link.expected_elements().map_or(0, |elements| elements.resource_elements);
        JointShape::largest(link.antennas, channel.subbands()).report_cost(rank.layers, elements)
    }
}

/// What a request is with so many `layers` of the codebook that is `stored` under an id, or else of its own.
pub fn rank(
    &Request { link, fields, .. }: &Request,
    stored: Option<String>,
    layers: usize,
) -> Read<RankSpec> {
    let (found, least) = (
        link.expected_elements().map(|elements| elements.resource_elements),
        LEAST_ELEMENTS * layers,
    );
    if let Some(found) = found.filter(|found| *found < least) {
        let complaint =
            format!("is {found}; allowed: at least {least}, for joint feedback of rank {layers}");
        return Err(SpecError::new(format!("{}.resource_elements", link.rho_path), complaint));
    }
    Ok(RankSpec {
        layers,
        bits: None,
        source: PrecoderSource::Joint { stored, emphasis: typed(&fields["emphasis"]) },
    })
}
