//! The fields of a curve's `precoding`.

use serde_json::{Value, json};

use super::{channel, feedback, training};
use crate::codebooks::standard::{FAMILIES, Family, NR_PANELS, Size};
use crate::feedback::Feedback;
use crate::link::{Criterion, Encoder, MAX_FEEDBACK_BITS, MAX_INNER_ANTENNAS, MAX_RANK};
use crate::spec::NamedCodebook;
use crate::spec::declaration::{Declaration, Kind, When, Word, field};
use crate::spec::fields::{Field, Read, SpecError};
use crate::spec::resolve::Scope;

const PACKINGS: [Word; 2] = [
    ("grassmannian", "Grassmannian packing", "Lines as far apart as can be found."),
    ("unitary", "Unitary packing", "Subspaces of `rank` dimensions, as far apart as can be found."),
];

/// Beside the standard families, the schemes that take a `rank`.
pub const RANKED_SCHEMES: [&str; 4] = ["covq", "ideal_beamforming", "grassmannian", "unitary"];

/// The schemes that need nothing but their size.
fn formulas() -> Vec<Word> {
    PACKINGS
        .into_iter()
        .chain(FAMILIES.iter().map(|family| (family.name, family.title, family.help)))
        .collect()
}

/// They follow the rest of the curve.
pub fn precoding() -> Vec<Declaration> {
    let mut schemes = vec![
        ("open_loop", "Open loop", "No feedback: P is the identity."),
        (
            "ideal_beamforming",
            "Ideal",
            "The channel's strongest modes at equal power, unquantized. `rho` must be 0.",
        ),
        (
            "covq",
            "Trained (COVQ)",
            "A channel-optimized vector quantizer, trained for the curve's feedback link and channel.",
        ),
        (
            "codebook",
            "Stored codebook",
            "One that was uploaded or designed, with its own index rule if it has one.",
        ),
    ];
    schemes.extend(formulas());
    let quantized = When::Is("scheme", schemes[2..].iter().map(|word| word.0).collect());
    let ranked = When::Is(
        "scheme",
        RANKED_SCHEMES.into_iter().chain(FAMILIES.iter().map(|family| family.name)).collect(),
    );
    let trained = When::is("scheme", &["covq"]);
    let mappings = vec![
        ("identity", "Natural order", ""),
        ("annealed", "Annealed", "Chosen so that likely errors land on near precoders."),
    ];
    let labels = Kind::Count(0..=(1 << MAX_FEEDBACK_BITS) - 1).list(2..=1 << MAX_FEEDBACK_BITS);
    let links = [Kind::Word(vec![(
        "matched",
        "The curve's own",
        "The curve's `rho`, also as a sweep changes it.",
    )])]
    .into_iter()
    .chain(feedback());
    let per_point = Kind::Word(vec![("per_point", "At each point", "Each point's own SNR.")]);
    let mut fields = vec![
        field("scheme", "Scheme", Kind::Word(schemes), "Where the precoders come from.").or("open_loop"),
        field("id", "Codebook", Kind::Text, "The id of a stored codebook.").when(When::is("scheme", &["codebook"])).required().checked(check_id),
        criterion().when(quantized.clone()),
        start_from().when(trained.clone()),
        rank().when(ranked),
        panel().when(When::Any(vec![When::is("scheme", &["nr"]), When::is("start_from", &["nr"])])),
        feedback_bits().when(quantized.clone()).level_for(&["lte", "nr", "codebook"]),
        field("mapping", "Index mapping", Kind::Either(vec![Kind::Word(mappings), labels]), "The bits sent for each index: a choice, or a permutation whose entry `i` is those of index `i`. `covq` is trained for it.").when(quantized.clone()).or("identity").advanced(),
        field("design_rho", "Assumed error rate", Kind::Either(links.collect()), "The feedback link that `covq` trains for, or that a fixed codebook's index rule allows for.").when(quantized.clone())
            .or_derived("the curve's `rho` for `covq` or with `design_snr_db`; else the rule ignores errors", default_design_rho),
        field("design_snr_db", "Assumed SNR (dB)", Kind::Either(vec![per_point, Kind::Number(training::DESIGN_SNR_DB)]), "The SNR that `covq` trains for, or that the index rule assumes.").when(quantized)
            .or_derived("`per_point`, or a stored codebook's own", |scope| {
                let is_needed = scope.get("design_rho").is_some() && own_rule(scope).is_none();
                Ok(is_needed.then(|| "per_point".into()))
            }),
        field("design_channel", "Channel to train on", channel::channel(), "Another channel than the curve's. `{}` is independent Rayleigh fading.").when(trained.clone()).advanced(),
    ];
    fields.extend(training::options().into_iter().map(|mut option| {
        option.when.insert(0, trained.clone());
        option
    }));
    fields
}

fn check_id(id: &Field, scope: &Scope) -> Read<()> {
    let name = id.text()?;
    match scope.stored.codebooks.contains_key(&name) {
        true => Ok(()),
        false => Err(SpecError::new(
            &id.path,
            format!(
                "is {name:?}, and there is no such codebook; allowed: the id of an uploaded or designed one"
            ),
        )),
    }
}

/// The id in a `start_from`, unless it names a scheme.
pub fn start_id(start: &Field) -> Option<String> {
    start.text().ok().filter(|_| !formulas().iter().any(|word| start.is(word.0)))
}

/// The stored codebook that training starts from.
pub fn stored_start<'a>(scope: &Scope<'a>) -> Option<&'a NamedCodebook> {
    scope.stored.codebooks.get(scope.word("start_from"))
}

/// A stored codebook's encoder, if it has one and the curve asks for no other criterion.
fn own_rule<'a>(scope: &Scope<'a>) -> Option<&'a Encoder> {
    let encoder = &scope.stored.codebooks.get(scope.word("id"))?.encoder;
    let is_asked_for =
        scope.get("criterion").is_none_or(|criterion| *criterion == json!(encoder.criterion()));
    (encoder.is_designed() && is_asked_for).then_some(encoder)
}

fn default_design_rho(scope: &Scope) -> Read<Option<Value>> {
    let is_implied = scope.given("design_snr_db").is_some()
        && own_rule(scope).is_none_or(|rule| rule.rho.is_clean());
    let rho = scope.get("rho").filter(|_| is_implied || scope.word("scheme") == "covq");
    Ok(rho
        .and_then(|rho| <Feedback as serde::Deserialize>::deserialize(rho).ok())
        .map(|rho| json!(rho.worst_case())))
}

pub fn criterion() -> Declaration {
    field(
        "criterion",
        "Criterion",
        Kind::Word(Criterion::ALL.into()),
        "The [score](model.md#scores) that training and the index rule improve.",
    )
    .or_derived(
        "`pep`; `ber` with `multiplexing`; `rate` in a rate job; a stored codebook's own",
        |scope| {
            let is_multiplexed = scope.given("code").is_some_and(|code| code.is("multiplexing"));
            let usual = if scope.word("kind") == "rate" {
                "rate"
            } else if is_multiplexed {
                "ber"
            } else {
                "pep"
            };
            Ok(Some(own_rule(scope).map_or(usual.into(), |rule| json!(rule.criterion()))))
        },
    )
}

pub fn start_from() -> Declaration {
    field("start_from", "Start from", Kind::Either(vec![Kind::Word(formulas()), Kind::Text]), "A scheme, or a stored codebook's id, to refine. The result is never worse than it on the training channels.").advanced()
        .checked(|start, scope| match start_id(start) {
            Some(_) => check_id(start, scope).map_err(|error| SpecError { message: format!("{}, or {}", error.message, Kind::Word(formulas()).describe()), ..error }),
            None => Ok(()),
        })
}

pub fn rank() -> Declaration {
    let auto = Kind::Word(vec![(
        "auto",
        "Receiver's choice",
        "In a rate job, the receiver picks the rank too, and that arrives intact.",
    )]);
    field("rank", "Rank", Kind::Either(vec![Kind::Count(1..=MAX_INNER_ANTENNAS as u64), auto]), "L, the precoder's columns: 1 to 4, or to 8 for `unitary`. Without it, `covq` trains square precoders for a space-time code.")
        .checked(check_rank)
        .or_derived("1; required for `unitary`; for `covq`, min(M, R, 4) where there are layers", default_rank)
}

fn check_rank(rank: &Field, scope: &Scope) -> Read<()> {
    let (scheme, antennas) = (scope.word("scheme"), scope.count("antennas").unwrap_or(1));
    if scheme == "grassmannian" || scope.word("start_from") == "grassmannian" {
        return rank
            .count(1..=1)
            .map(drop)
            .map_err(|_| rank.refuse("1 with grassmannian; unitary takes more"));
    }
    match (rank.is("auto"), scope.word("kind"), scope.word("criterion")) {
        (true, "rate", "rate" | "") => Ok(()),
        (true, "rate", _) => {
            Err(rank.refuse("auto only with the criterion rate, by which ranks are compared"))
        }
        (true, ..) => Err(rank.refuse("a number; auto is for rate jobs")),
        (false, ..) => rank
            .count(
                1..=antennas.min(if scheme == "unitary" { MAX_INNER_ANTENNAS } else { MAX_RANK }),
            )
            .map(drop),
    }
}

fn default_rank(scope: &Scope) -> Read<Option<Value>> {
    let has_layers =
        scope.get("receiver").is_some() || ["rate", "sgcs"].contains(&scope.word("criterion"));
    let sizes = [scope.count("antennas"), scope.count("channel.receive_antennas"), Some(MAX_RANK)];
    let rank = match (scope.word("scheme"), scope.word("start_from"), stored_start(scope)) {
        ("unitary", ..) => return Err(scope.missing("rank", "the columns of each precoder")),
        (.., Some(NamedCodebook { precoders, .. })) => Some(precoders.columns())
            .filter(|columns| has_layers || *columns != precoders.dimension()),
        ("covq" | "", start, _) if has_layers && start != "grassmannian" => {
            sizes.into_iter().flatten().min()
        }
        ("covq" | "", "", _) => None,
        _ => Some(1),
    };
    Ok(rank.map(Value::from))
}

pub fn panel() -> Declaration {
    super::panel("NR panel", "NR's `[N1, N2]`. Its [ports](standards.md) run over polarisation (slowest), column, then row.")
        .checked(channel::check_ports)
        .or_derived("a CDL channel's; else the one with `feedback_bits` bits, or one row", |scope| {
            let (family, size) = standard(scope).expect("only NR has a panel");
            let bits = scope.given("feedback_bits").and_then(|bits| bits.count(1..=MAX_FEEDBACK_BITS).ok());
            let fitting = || NR_PANELS.into_iter().filter(|[columns, rows]| 2 * columns * rows == size.antennas);
            let by_bits = fitting().find(|panel| family.bits(&Size { panel: *panel, ..size }) == bits);
            let of_channel = scope.get("channel.panel").filter(|panel| fitting().any(|known| json!(known) == **panel));
            Ok(of_channel.cloned().or(by_bits.or(fitting().next()).map(|panel| json!(panel))))
        })
}

/// The standard family that the curve uses or starts from, and its size so far.
fn standard(scope: &Scope) -> Option<(&'static Family, Size)> {
    let family = Family::named(scope.word("scheme")).or(Family::named(scope.word("start_from")))?;
    let panel = scope.get("panel").and_then(|panel| serde_json::from_value(panel.clone()).ok());
    Some((
        family,
        Size {
            antennas: scope.count("antennas")?,
            rank: scope.count("rank").unwrap_or(1),
            panel: panel.unwrap_or_default(),
            bits: None,
        },
    ))
}

/// The bits of a standard codebook by default, or why there is none of this size.
fn standard_bits(scope: &Scope, family: &Family, size: Size) -> Read<usize> {
    let refuse = |name: &str, allowed: &str| {
        let given = scope.get(name).map(Value::to_string).unwrap_or_default();
        SpecError::new(
            scope.path_of(name),
            format!("is {given}; allowed with the scheme {}: {allowed}", family.name),
        )
    };
    family.bits(&size).ok_or_else(|| {
        match (1..=MAX_RANK).rfind(|rank| family.bits(&Size { rank: *rank, ..size }).is_some()) {
            Some(most) => refuse("rank", &format!("1 to {most} on {} antennas", size.antennas)),
            None if scope.given("panel").is_some() => refuse("panel", &format!("{NR_PANELS:?}")),
            None => refuse("antennas", family.antennas),
        }
    })
}

pub fn feedback_bits() -> Declaration {
    field("feedback_bits", "Feedback bits", Kind::Count(1..=MAX_FEEDBACK_BITS as u64), "For K = 2^bits precoders. Antenna selection takes the first K subsets, or all that there are.")
        .checked(check_bits)
        .or_derived("required, unless the scheme or codebook has a size of its own", |scope| {
            let bits = match (standard(scope), stored_start(scope)) {
                (Some((family, size)), _) => Some(standard_bits(scope, family, size)?).filter(|_| scope.word("rank") != "auto"),
                (None, Some(start)) => Some(start.precoders.bits()),
                (None, None) if scope.word("scheme") == "codebook" => None,
                (None, None) => return Err(scope.missing("feedback_bits", &format!("1 to {MAX_FEEDBACK_BITS}"))),
            };
            Ok(bits.map(Value::from))
        })
}

fn check_bits(given: &Field, scope: &Scope) -> Read<()> {
    let bits = given.count(1..=MAX_FEEDBACK_BITS)?;
    if let Some(stored) = scope.stored.codebooks.get(scope.word("id")).or(stored_start(scope)) {
        let own = stored.precoders.bits();
        return if bits == own {
            Ok(())
        } else {
            Err(given.refuse(format!("{own}, the size of this codebook")))
        };
    }
    let Some((family, size)) = standard(scope) else { return Ok(()) };
    standard_bits(scope, family, size)?;
    if scope.word("rank") == "auto" {
        return Err(given.refuse("none with rank auto, since each rank has its own size"));
    }
    let is_open = scope.given("panel").is_none() && scope.get("channel.panel").is_none();
    let panels = if is_open { NR_PANELS.to_vec() } else { vec![size.panel] };
    let fits = |bits: &usize| {
        panels.iter().any(|panel| {
            family.bits(&Size { panel: *panel, bits: Some(*bits), ..size }) == Some(*bits)
        })
    };
    if fits(&bits) {
        return Ok(());
    }
    let allowed: Vec<String> =
        (1..=MAX_FEEDBACK_BITS).filter(fits).map(|bits| bits.to_string()).collect();
    Err(given.refuse(format!(
        "{}, for {} with {} antennas at rank {}",
        allowed.join(", "),
        family.name,
        size.antennas,
        size.rank
    )))
}
