//! The schemes that a spec may name. Each declares its fields, defaults and rules of fit in one place.

mod covq;
mod etype2;
mod formulas;
pub mod given;
mod ideal;
mod joint;
mod kind;
mod open_loop;
mod staged;
mod stored;
pub mod training;

pub use formulas::formulas;
pub use kind::{Description, DesignRequest, OwnSize, Request, SchemeKind, check_codebook_id};
pub use stored::own_rule;

use super::RankSpec;
use super::fields::Field;
use super::scope::Scope;
use crate::link::Criterion;

/// Every scheme, in the order in which they are offered. The first is the default.
pub fn all() -> Vec<&'static dyn SchemeKind> {
    let first: [&dyn SchemeKind; 4] =
        [&open_loop::OpenLoop, &ideal::IdealKind, TRAINED, &stored::StoredCodebook];
    let last: [&dyn SchemeKind; 4] =
        [&etype2::Etype2Kind, &staged::StagedKind, &joint::JointKind, &given::GivenKind];
    first.into_iter().chain(formulas()).chain(last).collect()
}

/// What a design job trains, unless it names another scheme.
pub const TRAINED: &dyn SchemeKind = &covq::Covq;

/// The scheme that a resolved spec calls `name`.
pub fn named(name: &str) -> Option<&'static dyn SchemeKind> {
    all().into_iter().find(|scheme| scheme.name() == name)
}

/// The scheme of the curve or design that is being resolved.
pub fn of(scope: &Scope) -> &'static dyn SchemeKind {
    named(scope.word("scheme")).unwrap_or(TRAINED)
}

/// The sizes of that scheme, while its precoding is being resolved.
pub fn own_size(scope: &Scope) -> OwnSize {
    let (precoding, _) = &scope.objects[scope.objects.len() - 1];
    of(scope).own_size(precoding, scope.count("antennas"), scope.stored)
}

/// The scheme of a `curve` as it was given, unless that names none that exists.
pub fn of_curve(curve: &Field) -> Option<&'static dyn SchemeKind> {
    let given = curve.at("precoding.scheme");
    all().into_iter().find(|scheme| given.as_ref().is_none_or(|name| name.is(scheme.name())))
}

/// Whether the reports of the curve or design that is being resolved have a CRC.
pub fn has_crc(scope: &Scope) -> bool {
    let given = kind::given_precoding(scope, "scheme");
    all().into_iter().any(|scheme| {
        given.as_ref().is_some_and(|name| name.is(scheme.name())) && scheme.has_crc(scope)
    })
}

/// The names of the schemes that take the shared `field`.
pub fn taking(field: &str) -> Vec<&'static str> {
    all().into_iter().filter(|scheme| scheme.takes(field)).map(|scheme| scheme.name()).collect()
}

/// Fills in what the scheme of `link` makes of it, and refuses it if its fields do not fit one
/// another. `fields` is its resolved precoding.
pub fn complete(
    link: &mut super::LinkSpec,
    fields: &serde_json::Value,
    stored: &super::StoredInputs,
) -> super::fields::Read<()> {
    let scheme = link.scheme();
    (link.precoding.scheme, link.report) = (scheme.name().into(), scheme.about().report);
    if link.precoding.is_adapted {
        // A fall back to Type I aims at what the pilot run scores.
        link.precoding.criterion.get_or_insert(if link.picks_rank() {
            Criterion::Rate
        } else {
            Criterion::Sgcs
        });
    }
    let ranks_with = |fields: &serde_json::Value| {
        let at_rank = |rank| scheme.at_rank(&Request { link, fields, stored, rank }).transpose();
        link.asked_ranks().into_iter().filter_map(at_rank).collect()
    };
    let request = Request { link, fields, stored, rank: link.asked_ranks()[0] };
    let mut candidates: Vec<Vec<RankSpec>> =
        scheme.candidates(&request).iter().map(ranks_with).collect::<Result<_, _>>()?;
    let most_bits = |ranks: &[RankSpec]| ranks.iter().filter_map(|rank| rank.bits).max();
    if candidates.len() > 1 {
        let budget = link.precoding.feedback_bits;
        candidates
            .retain(|ranks| !ranks.is_empty() && (budget.is_none() || most_bits(ranks) <= budget));
    }
    candidates.sort_by_key(|ranks| (ranks.len(), most_bits(ranks)));
    if let Some(elements) = link.expected_elements().filter(|_| link.precoding.is_adapted) {
        // Short reports stay in at any SNR, so that a sweep's points share one training.
        let useful = |ranks: &[RankSpec]| (elements.capacity() as usize).max(64 * ranks[0].layers);
        let fits = |ranks: &[RankSpec]| {
            most_bits(ranks) <= Some(useful(ranks))
                && ranks.iter().all(|rank| link.rho.misfit(rank.payload()).is_none())
        };
        // If none is left, the rules say what is wrong with the first.
        let first = candidates[0].clone();
        candidates.retain(|ranks| fits(ranks));
        candidates.extend(candidates.is_empty().then_some(first));
    }
    for ranks in &candidates {
        link.ranks.clone_from(ranks);
        super::rules::apply(link, scheme.about().rules)?;
    }
    candidates.pop();
    link.candidates = candidates;
    super::remarks::add(link);
    Ok(())
}

/// Refuses a link that does not fit the part of a set that it has been given.
pub fn check_part(link: &super::LinkSpec, stored: &super::StoredInputs) -> super::fields::Read<()> {
    given::check_part(link).and_then(|()| super::rules::part_holds_a_group(link, stored))
}

/// What the receiver of a resolved `curve` sends.
pub fn report_of(curve: &serde_json::Value) -> super::Report {
    of_curve(&Field::root(curve)).map_or(super::Report::Bits, |scheme| scheme.about().report)
}
