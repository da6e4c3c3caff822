//! NR's enhanced Type II codebook.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::formulas::standard_rank;
use super::kind::{About, Request, SchemeKind, channel_panel};
use crate::codebooks::standard::FAMILIES;
use crate::codebooks::standard::NR_PANELS;
use crate::link::MAX_RANK;
use crate::schemes::etype2::{LARGE_PANELS, MAX_SUBBANDS};
use crate::schemes::{Etype2, Scheme};
use crate::spec::StoredInputs;
use crate::spec::declaration::{Declaration, Kind, field};
use crate::spec::declared::AUTO;
use crate::spec::fields::{Field, Read, typed};
use crate::spec::link::RankSpec;
use crate::spec::rules;
use crate::spec::scope::Scope;

/// The usual baseline of 3GPP's studies, and the largest combination that every rank allows.
const USUAL_COMBINATION: usize = 6;

pub struct Etype2Kind;

fn panels(scope: &Scope) -> Vec<[usize; 2]> {
    let antennas = scope.count("antennas").unwrap_or(0);
    let all = NR_PANELS.into_iter().chain(LARGE_PANELS);
    all.filter(|[columns, rows]| 2 * columns * rows == antennas && antennas >= 4).collect()
}

/// A combination that the standard allows here.
#[derive(Clone, Copy)]
struct Allowed {
    combination: usize,
    /// Of its largest report at any rank that the receiver may pick.
    bits: usize,
}

fn allowed_combinations(scope: &Scope) -> Read<Vec<Allowed>> {
    let (panel, subbands) =
        (scope.get("panel").map(typed).unwrap_or_default(), scope.count("subbands").unwrap_or(1));
    if !panels(scope).contains(&panel) {
        let allowed = Vec::from_iter(NR_PANELS[1..].iter().chain(&LARGE_PANELS));
        return Err(scope.refuse("panel", format!(" with the scheme etype2: {allowed:?}")));
    }
    let most_layers = scope.count("channel.receive_antennas").unwrap_or(1).min(MAX_RANK);
    let ranks = scope.count("rank").map_or(1..=most_layers, |rank| rank..=rank);
    let allowed = |combination| {
        let sizes = ranks.clone().map(|rank| Etype2 { panel, combination, rank, subbands });
        let bits = sizes.filter(Etype2::is_allowed).map(|size| size.most_bits()).max()?;
        Some(Allowed { combination, bits })
    };
    Ok((1..=Etype2::COMBINATIONS).filter_map(allowed).collect())
}

fn check_combination(given: &Field, scope: &Scope) -> Read<()> {
    let (combination, allowed) =
        (given.count(1..=Etype2::COMBINATIONS)?, allowed_combinations(scope)?);
    let Some(Allowed { bits, .. }) = allowed.iter().find(|one| one.combination == combination)
    else {
        let names = Vec::from_iter(allowed.iter().map(|one| one.combination.to_string()));
        let [ports, rank, subbands] =
            ["antennas", "rank", "subbands"].map(|name| scope.count(name).unwrap_or(1));
        let cause = match combination {
            7.. => "7 and 8 need 32 ports and a rank of 1 or 2".into(),
            3.. if ports == 4 => "Four ports take only 1 and 2".into(),
            _ => format!("With so few subbands, {combination} has fewer coefficients than layers"),
        };
        return Err(given.refuse(format!(
            "{}, which the standard has for {ports} ports, rank {rank} and subbands {subbands}. {cause}",
            names.join(", "),
        )));
    };
    match scope.count("feedback_bits") {
        Some(most) if most < *bits => Err(scope.refuse(
            "feedback_bits",
            format!(": at least {bits}, which combination {combination} may send"),
        )),
        _ => Ok(()),
    }
}

/// Within a budget it stays open, since which is best depends on the channel.
fn default_combination(scope: &Scope) -> Read<Option<Value>> {
    let allowed = allowed_combinations(scope)?.into_iter();
    let least = allowed.clone().map(|one| one.bits).min().unwrap_or(0);
    let usual = allowed.map(|one| one.combination).rfind(|one| *one <= USUAL_COMBINATION);
    match scope.count("feedback_bits") {
        Some(budget) if budget < least => Err(scope.refuse(
            "feedback_bits",
            format!(": at least {least}, which the smallest combination may send"),
        )),
        None if scope.word("feedback_bits") != AUTO => Ok(usual.map(Value::from)),
        _ => Ok(None),
    }
}

impl SchemeKind for Etype2Kind {
    fn about(&self) -> About {
        let help = "3GPP TS 38.214 [enhanced Type II](standards.md#nr-etype-ii): a long report, \
                 with a precoder for each subband.";
        About {
            is_always_long: true,
            most_subbands: MAX_SUBBANDS,
            rules: &[rules::each_layer_has_a_mode],
            ..About::new("etype2", "NR eType II", help)
        }
    }

    fn takes(&self, field: &str) -> bool {
        ["rank", "panel", "subbands", "feedback_bits"].contains(&field)
    }

    fn fields(&self) -> Vec<Declaration> {
        let help =
            "eType II's `paramCombination`, which sets its beams, delay taps and coefficients.";
        let combination =
            field("combination", "Combination", Kind::Count(1..=Etype2::COMBINATIONS as u64), help);
        vec![combination.checked(check_combination).or_derived(
            "the best on a pilot run that fits in `feedback_bits`; else 6, or 2 on four ports",
            default_combination,
        )]
    }

    fn ignores(&self, path: &str, curve: &Field, _: &StoredInputs) -> bool {
        path == "precoding.feedback_bits" && curve.at("precoding.combination").is_some()
    }

    fn default_panel(&self, scope: &Scope) -> Read<Option<[usize; 2]>> {
        let refusal = || {
            scope.refuse("antennas", " with the scheme etype2: 4, 8, 12, 16, 24, 32, 48, 64, 128")
        };
        let fitting = panels(scope);
        channel_panel(scope, &fitting)?.or(fitting.first().copied()).ok_or_else(refusal).map(Some)
    }

    fn has_sizes(&self, scope: &Scope) -> bool {
        scope.given("combination").is_none()
    }

    fn has_crc(&self, _: &Scope) -> bool {
        true
    }

    fn candidates(&self, &Request { link, fields, .. }: &Request) -> Vec<Value> {
        let given = fields.get("combination").map(typed::<usize>);
        let combinations = given.map_or(1..=Etype2::COMBINATIONS, |given| given..=given);
        let fallbacks =
            BTreeSet::from([1, link.subbands()]).into_iter().filter(|_| link.precoding.is_adapted);
        let fallbacks = fallbacks.map(|subbands| json!({"type1_subbands": subbands}));
        fallbacks
            .chain(combinations.map(|combination| json!({"combination": combination})))
            .collect()
    }

    fn at_rank(&self, request: &Request) -> Read<Option<RankSpec>> {
        let &Request { link, fields, rank, .. } = request;
        if let Some(subbands) = fields.get("type1_subbands") {
            let type1 = FAMILIES
                .iter()
                .find(|family| family.has_subband_field)
                .expect("NR's Type I has subbands");
            return Ok(standard_rank(type1, link, rank.unwrap_or(1), typed(subbands)));
        }
        let (panel, combination) = (link.precoding.panel, typed(&fields["combination"]));
        let size =
            Etype2 { panel, combination, rank: rank.unwrap_or(1), subbands: link.subbands() };
        Ok(size.is_allowed().then(|| RankSpec::of_formula(Scheme::Etype2(size), link.antennas)))
    }
}
