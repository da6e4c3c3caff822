//! The fields of a curve's `precoding` that schemes share. Each scheme says which it takes, and has
//! the last word on their values.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{channel, feedback};
use crate::feedback::Feedback;
use crate::link::{Criterion, MAX_FEEDBACK_BITS, MAX_INNER_ANTENNAS};
use crate::schemes::staged::{DEFAULT_SURVIVORS, MAX_SURVIVORS};
use crate::spec::MAX_GIVEN_BITS;
use crate::spec::declaration::{self, Declaration, Kind, When, Word, field};
use crate::spec::fields::{Field, Read, SpecError, name_of};
use crate::spec::schemes::training::{self, DESIGN_SNR_DB};
use crate::spec::schemes::{self, SchemeKind, own_rule};
use crate::spec::scope::Scope;

/// The rank that the receiver picks, or the size that a pilot run does.
pub const AUTO: &str = "auto";

/// They follow the rest of the curve.
pub fn precoding() -> Vec<Declaration> {
    let words: Vec<Word> = schemes::all().iter().map(|scheme| scheme.about().word).collect();
    let scheme =
        field("scheme", "Scheme", Kind::Word(words.clone()), "Where the precoders come from.")
            .or(words[0].0);
    let id =
        field("id", "Codebook", Kind::Text, "The id of a stored codebook, or of given precoders.")
            .required()
            .checked(|id, scope| schemes::of(scope).check_id(id, scope));
    let shared = [
        id,
        criterion(),
        start_from(),
        rank(),
        panel(),
        subbands(),
        feedback_bits(),
        survivors(),
        mapping(),
        design_rho(),
        design_snr_db(),
        design_channel(),
    ];
    [scheme].into_iter().chain(shared.map(if_taken)).chain(own_fields()).collect()
}

/// A shared `field`, for the schemes that take it.
fn if_taken(field: Declaration) -> Declaration {
    let is_taken = When::Is("scheme", schemes::taking(field.name));
    let applies = match field.name {
        "panel" => When::Any(vec![is_taken, starts_from_panel()]),
        "design_rho" => When::Any(vec![is_taken, When::Set("rho.resource_elements")]),
        _ => is_taken,
    };
    field.when(applies)
}

/// The fields that belong to `scheme` alone.
pub fn fields_of(scheme: &dyn SchemeKind) -> Vec<Declaration> {
    let mut fields = scheme.fields();
    fields.iter_mut().for_each(|field| field.when.insert(0, When::is("scheme", &[scheme.name()])));
    fields
}

fn own_fields() -> impl Iterator<Item = Declaration> {
    schemes::all().into_iter().flat_map(fields_of).chain(training::shared_options().map(if_taken))
}

fn formula_words() -> Vec<Word> {
    schemes::formulas().iter().map(|scheme| scheme.about().word).collect()
}

/// The condition that training starts from a codebook that has a panel.
pub fn starts_from_panel() -> When {
    let with_panels = schemes::formulas().into_iter().filter(|scheme| scheme.takes("panel"));
    When::Is("start_from", with_panels.map(|scheme| scheme.name()).collect())
}

/// The id in a `start_from`, unless it names a scheme.
pub fn start_id(start: &Field) -> Option<String> {
    start.text().ok().filter(|_| !formula_words().iter().any(|word| start.is(word.0)))
}

pub fn criterion() -> Declaration {
    let help = "The [score](model.md#scores) that training and the index rule improve.";
    let default = "`pep`; `ber` with `multiplexing`; `rate` in a rate job; a stored codebook's own";
    let check = |given: &Field, scope: &Scope| {
        let Some(only) = schemes::of(scope).about().only_criterion else { return Ok(()) };
        let (only, scheme) = (name_of(&only), scope.word("scheme"));
        given.require(given.is(&only), format!("{only}, with the scheme {scheme}"))
    };
    field("criterion", "Criterion", Kind::Word(Criterion::ALL.into()), help)
        .checked(check)
        .or_derived(default, |scope| {
            let usual = match scope.given("code") {
                _ if scope.word("kind") == "rate" => Criterion::Rate,
                Some(code) if code.is("multiplexing") => Criterion::Ber,
                _ => Criterion::Pep,
            };
            let own = own_rule(scope)
                .map(|rule| rule.criterion())
                .or(schemes::of(scope).about().only_criterion);
            Ok(Some(json!(own.unwrap_or(usual))))
        })
}

pub fn start_from() -> Declaration {
    let help = "A codebook to refine. The result is never worse on the training channels. \
         Give a stored codebook's id, or the name of one of these schemes.";
    let kind = Kind::Either(vec![Kind::Word(formula_words()), Kind::Text]);
    field("start_from", "Start from", kind, help).advanced().checked(|start, scope| {
        let with_schemes = |SpecError { field, complaint, .. }| {
            let schemes = Kind::Word(formula_words()).describe();
            SpecError::new(field, format!("{}, or {schemes}", complaint.unwrap_or_default()))
        };
        let Some(id) = start_id(start) else { return Ok(()) };
        schemes::check_codebook_id(start, scope).map_err(with_schemes)?;
        start.require(
            scope.stored.codebooks[&id].is_listed(),
            "a listed codebook; this one is for a long report",
        )
    })
}

pub fn rank() -> Declaration {
    let auto = (
        AUTO,
        "Receiver's choice",
        "In a rate job, the receiver picks the rank, and reports it without errors.",
    );
    let kind =
        Kind::Either(vec![Kind::Count(1..=MAX_INNER_ANTENNAS as u64), Kind::Word(vec![auto])]);
    let help = "The precoder's columns, L. Only `unitary` takes more than 4. Without a rank, \
         `covq` trains square precoders for a space-time code.";
    let default = "for layers, that which the job's other curves agree on, else 1; for a \
        space-time code 1, but `unitary` needs one";
    field("rank", "Rank", kind, help)
        .checked(|rank, scope| schemes::of(scope).check_rank(rank, scope))
        .or_derived(default, default_rank)
}

fn default_rank(scope: &Scope) -> Read<Option<Value>> {
    let scheme = schemes::of(scope);
    if !["", "multiplexing"].contains(&scope.word("code")) {
        return Ok(scheme.space_time_rank(scope)?.map(Value::from));
    }
    let own = schemes::own_size(scope).rank;
    let Some(agreed) = scope.terms.rank().filter(|_| own.is_none()) else {
        return Ok(Some(own.unwrap_or(1).into()));
    };
    let complaint = format!(
        "is not set, and the rank {agreed} of the job's other curves does not fit; give one"
    );
    let refusal = |_| SpecError::new(scope.path_of("rank"), complaint);
    scheme.check_rank(&Field::root(agreed), scope).map_err(refusal)?;
    Ok(Some(agreed.clone()))
}

pub fn panel() -> Declaration {
    let help = "NR's `[N1, N2]` columns and rows, with [ports in NR's order](standards.md).";
    let default = "the model's or set's own, or the only one that fits; on Gaussian fading, the \
        one with `feedback_bits` bits, or one row";
    declaration::panel("NR panel", help)
        .checked(|given, scope| channel::check_ports(given, scope).and(check_polarisations(scope)))
        .or_derived(default, |scope| {
            check_polarisations(scope)?;
            Ok(schemes::of(scope).default_panel(scope)?.map(|panel| json!(panel)))
        })
}

/// NR's beams are for two polarisations, and miss a direction that runs along all the ports as one line.
fn check_polarisations(scope: &Scope) -> Read<()> {
    let is_set = |path| scope.get(path).and_then(Value::as_f64).is_some_and(|value| value != 0.0);
    let has_direction = is_set("channel.correlation")
        || is_set("channel.rice_k")
        || scope.get("channel.rice_k_db").is_some();
    if !has_direction || scope.given("channel.polarisations").is_some() {
        return Ok(());
    }
    let complaint = "is missing, and NR's beams depend on it with a correlation or a line of sight; \
        give 2 for NR's two uncorrelated arrays, or 1 for one line of antennas, which they do not fit";
    Err(SpecError::new(format!("{}.polarisations", scope.path_of("channel")), complaint))
}

pub fn subbands() -> Declaration {
    let help =
        "Splits the channel's F frequencies into this many subbands, each with its own precoder.";
    let default = "the channel's; for `nr`, as many as the job's long reports have, else 1";
    field("subbands", "Subbands", Kind::Count(1..=1024), help)
        .checked(|given, scope| {
            let most = schemes::of(scope).about().most_subbands;
            channel::check_subbands(given, scope.frequencies("channel."))?;
            given.check_count(1..=most, format!("1 to {most}, the most of this scheme"))
        })
        .or_derived(default, |scope| Ok(Some(schemes::of(scope).default_subbands(scope).into())))
}

pub fn feedback_bits() -> Declaration {
    let help = "A listed codebook has K = 2^bits precoders, and at most 11 bits. For a long report this is the \
                budget for all layers, up to 1024. Only `given` may have more.";
    let auto =
        (AUTO, "Adapted", "The [best size](uplink.md#link-adaptation) for each point's uplink.");
    let kind = Kind::Either(vec![Kind::Count(1..=MAX_GIVEN_BITS as u64), Kind::Word(vec![auto])]);
    let default = "`auto` with `resource_elements`; else required, unless the scheme or codebook has a size of its own";
    fn may_adapt(scope: &Scope) -> bool {
        scope.word("kind") != "design"
            && scope.get("rho.resource_elements").is_some()
            && schemes::of(scope).has_sizes(scope)
    }
    field("feedback_bits", "Feedback bits", kind, help)
        .checked(|bits, scope| match bits.is(AUTO) {
            true => bits.require(may_adapt(scope), "a number; auto is for a curve with rho.resource_elements, whose long report has no size yet"),
            false => schemes::of(scope).check_bits(bits, scope),
        })
        .mostly_required()
        .or_derived(default, |scope| match may_adapt(scope) {
            true => Ok(Some(AUTO.into())),
            false => Ok(schemes::of(scope).default_bits(scope)?.map(Value::from)),
        })
}

fn survivors() -> Declaration {
    let help = "The candidates that a staged encoder keeps at each stage. 1 is the quickest.";
    field("survivors", "Partial reports kept", Kind::Count(1..=MAX_SURVIVORS as u64), help)
        .advanced()
        .or_derived("8", |scope| Ok(scope.get("id").is_none().then(|| DEFAULT_SURVIVORS.into())))
}

fn mapping() -> Declaration {
    let words = vec![
        ("identity", "Natural order", ""),
        ("annealed", "Annealed", "Chosen so that likely errors land on near precoders."),
    ];
    let labels = Kind::Count(0..=(1 << MAX_FEEDBACK_BITS) - 1).list(2..=1 << MAX_FEEDBACK_BITS);
    let help = "The bits sent for each index. Name a method, or list a permutation of all \
         2^bits indices. `covq` is trained for it.";
    field("mapping", "Index mapping", Kind::Either(vec![Kind::Word(words), labels]), help)
        .or("identity")
        .advanced()
}

fn design_rho() -> Declaration {
    let matched = ("matched", "The curve's own", "The curve's `rho`, also as a sweep changes it.");
    let kind = Kind::Either([Kind::Word(vec![matched])].into_iter().chain(feedback()).collect());
    let help = "The feedback link that training, the index rule or link adaptation assumes.";
    let default = "the curve's `rho` in training or with `design_snr_db`; else no errors";
    field("design_rho", "Assumed error rate", kind, help).or_derived(default, |scope| {
        let is_implied = scope.given("design_snr_db").is_some()
            && scope.count("subbands") <= Some(1)
            && own_rule(scope).is_none_or(|rule| rule.rho.is_clean());
        let rho =
            scope.get("rho").filter(|_| is_implied || schemes::of(scope).takes("design_channel"));
        Ok(rho.and_then(|written| {
            let link = Feedback::deserialize(written).ok()?;
            Some(if link.worst_case() == link { written.clone() } else { json!(link.worst_case()) })
        }))
    })
}

fn design_snr_db() -> Declaration {
    let per_point = Kind::Word(vec![("per_point", "At each point", "Each point's own SNR.")]);
    let kind = Kind::Either(vec![per_point, Kind::Number(DESIGN_SNR_DB)]);
    let help = "The SNR that training or the index rule assumes.";
    field("design_snr_db", "Assumed SNR (dB)", kind, help).or_derived(
        "`per_point`, or a stored codebook's own",
        |scope| {
            let is_needed = scope.get("design_rho").is_some()
                && own_rule(scope).is_none()
                && scope.count("subbands") <= Some(1);
            Ok(is_needed.then(|| "per_point".into()))
        },
    )
}

fn design_channel() -> Declaration {
    let help = "The channel to train on, if not the curve's. `{}` is independent Rayleigh fading.";
    field("design_channel", "Channel to train on", channel::channel(), help).advanced()
}
