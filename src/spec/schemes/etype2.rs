//! NR's enhanced Type II codebook.

use serde_json::Value;

use super::kind::{Request, SchemeKind, channel_panel};
use crate::codebooks::standard::NR_PANELS;
use crate::link::MAX_RANK;
use crate::schemes::etype2::{LARGE_PANELS, MAX_SUBBANDS};
use crate::schemes::{Etype2, Scheme};
use crate::spec::StoredInputs;
use crate::spec::declaration::{Declaration, Kind, Word, field};
use crate::spec::fields::{Field, Read, typed};
use crate::spec::link::RankSpec;
use crate::spec::rules::{self, Rule};
use crate::spec::scope::Scope;

/// The usual baseline of 3GPP's studies, and the largest combination that every rank allows.
const USUAL_COMBINATION: usize = 6;

pub struct Etype2Kind;

fn panels(scope: &Scope) -> impl Iterator<Item = [usize; 2]> + Clone + use<> {
    let antennas = scope.count("antennas").unwrap_or(0);
    let all = NR_PANELS.into_iter().chain(LARGE_PANELS);
    all.filter(move |[columns, rows]| 2 * columns * rows == antennas && antennas >= 4)
}

/// A combination that the standard allows here.
#[derive(Clone, Copy)]
struct Allowed {
    combination: usize,
    /// The highest rank that it has, of those that the receiver may pick.
    top_rank: usize,
    /// Of its largest report at any such rank.
    bits: usize,
}

fn allowed_combinations(scope: &Scope) -> Read<Vec<Allowed>> {
    let (panel, subbands) =
        (scope.get("panel").map(typed).unwrap_or_default(), scope.count("subbands").unwrap_or(1));
    if !panels(scope).any(|known| known == panel) {
        let allowed = Vec::from_iter(NR_PANELS[1..].iter().chain(&LARGE_PANELS));
        return Err(scope.refuse("panel", format!(" with the scheme etype2: {allowed:?}")));
    }
    let most_layers = scope.count("channel.receive_antennas").unwrap_or(1).min(MAX_RANK);
    let ranks = scope.count("rank").map_or(1..=most_layers, |rank| rank..=rank);
    let allowed = |combination| {
        let sizes = ranks.clone().map(|rank| Etype2 { panel, combination, rank, subbands });
        let mut sizes = sizes.filter(Etype2::is_allowed);
        let bits = sizes.clone().map(|size| size.most_bits()).max()?;
        Some(Allowed { combination, top_rank: sizes.next_back()?.rank, bits })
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

fn default_combination(scope: &Scope) -> Read<Option<Value>> {
    let allowed = allowed_combinations(scope)?.into_iter();
    let found = match scope.count("feedback_bits") {
        None => allowed.clone().rfind(|one| one.combination <= USUAL_COMBINATION),
        // A lost rank costs far more than a larger report can gain.
        Some(most) => allowed
            .clone()
            .filter(|one| one.bits <= most)
            .max_by_key(|one| (one.top_rank, one.bits)),
    };
    let least = allowed.map(|one| one.bits).min().unwrap_or(0);
    let refusal = || {
        scope.refuse(
            "feedback_bits",
            format!(": at least {least}, which the smallest combination may send"),
        )
    };
    Ok(Some(found.ok_or_else(refusal)?.combination.into()))
}

impl SchemeKind for Etype2Kind {
    fn word(&self) -> Word {
        (
            "etype2",
            "NR eType II",
            "3GPP TS 38.214 [enhanced Type II](standards.md#nr-etype-ii): a long report, \
                 with a precoder for each subband.",
        )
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
            "the largest that fits in `feedback_bits`; else 6, or 2 on four ports",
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
        channel_panel(scope, panels(scope)).or(panels(scope).next()).ok_or_else(refusal).map(Some)
    }

    fn most_subbands(&self) -> usize {
        MAX_SUBBANDS
    }

    fn default_subbands(&self, scope: &Scope) -> usize {
        scope.frequencies().min(MAX_SUBBANDS)
    }

    fn at_rank(
        &self,
        Request { link, fields, .. }: &Request,
        rank: Option<usize>,
    ) -> Read<Option<RankSpec>> {
        let (panel, combination) = (link.precoding.panel, typed(&fields["combination"]));
        let size =
            Etype2 { panel, combination, rank: rank.unwrap_or(1), subbands: link.subbands() };
        Ok(size.is_allowed().then(|| RankSpec::of_formula(Scheme::Etype2(size), link.antennas)))
    }

    fn rules(&self) -> &'static [Rule] {
        &[rules::each_layer_has_a_mode]
    }
}
