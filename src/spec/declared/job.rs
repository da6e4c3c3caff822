//! The fields of each kind of job, and of a curve.

use serde_json::{Value, json};

use super::{channel, feedback, precoding};
use crate::link::{Criterion, MAX_ANTENNAS, MAX_USERS};
use crate::sim::{JobKind, Quantity};
use crate::spec::declaration::{self, Declaration, Kind, When, Word, field};
use crate::spec::fields::Read;
use crate::spec::schemes::{self, training};
use crate::spec::scope::Scope;
use crate::spec::values::check_length;

/// The kinds of job.
pub const KINDS: [Word; 3] = [
    ("design", "Codebook design", "Trains codebooks."),
    ("ber", "Bit error rate", "Measures error rates."),
    ("rate", "Rate", "Measures rate, outage and SGCS."),
];

/// Counts of bit errors are held as doubles, and a frame's in 32 bits.
const MAX_FRAMES: u64 = 1_000_000_000_000_000;
const MAX_FRAME_SYMBOLS: u64 = 500_000_000;

const ERROR_RATE: Kind = Kind::Probability(1e-300);

fn in_ber_job() -> When {
    When::is("kind", &["ber"])
}

fn common() -> Vec<Declaration> {
    vec![
        field(
            "$schema",
            "Schema",
            Kind::Expanded(json!({"type": "string"})),
            "The address of `/api/v1/schema`, for an editor. It is not kept.",
        )
        .advanced(),
        field("kind", "Kind of job", Kind::Word(KINDS.into()), "What the job does.").required(),
        field("name", "Name", Kind::Text, "Up to 200 characters.").or(Value::Null),
    ]
}

/// A BER or rate job.
pub fn measurement() -> Vec<Declaration> {
    let methods = vec![
        ("monte_carlo", "Monte Carlo", "Sends every bit through noise, and counts."),
        (
            "importance",
            "Importance sampling",
            "For error rates that counting cannot reach. It needs a space-time code and a Gaussian channel.",
        ),
    ];
    let (decibels, in_rate_job) = (Kind::Values(-100.0..=100.0), When::is("kind", &["rate"]));
    let sweep = vec![
        field(
            "field",
            "Swept field",
            Kind::Text,
            "The dotted path of any numeric field of a curve, such as `rho` or \
             `precoding.feedback_bits`.",
        )
        .required(),
        field(
            "values",
            "Swept values",
            Kind::Values(-1e15..=1e15),
            "Its values, as `snr_db` takes them.",
        )
        .required(),
    ];
    let curve = json!({"$ref": "curve"});
    let own = [
        // A drawn seed is short enough to type, and for MATLAB to write without an exponent.
        declaration::seed("Seed", "The same spec and seed give the same numbers.")
            .or_derived("drawn", |_| Ok(Some(rand::random_range(0..1_000_000_000).into()))),
        field(
            "ebn0_db",
            "Eb/N0 (dB)",
            decibels.clone(),
            "In place of `snr_db`: the SNR over the bits a slot, on all layers together.",
        )
        .when(in_ber_job())
        .checked(|_, scope| match scope.given("snr_db") {
            Some(snr_db) => Err(crate::spec::SpecError::new(
                snr_db.path,
                "and ebn0_db are both set; give one of them",
            )),
            None => Ok(()),
        }),
        field(
            "snr_db",
            "SNR (dB)",
            decibels,
            "Total transmit power over noise power: a number, a list, `\"0:2:20\"`, or \
             `{\"from\", \"to\", \"step\"}` with its end included.",
        )
        .when(When::Unset("ebn0_db"))
        .required(),
        field(
            "sweep",
            "Sweep",
            Kind::Group(sweep),
            "Puts another field than the SNR on the x axis. The job then takes one SNR.",
        ),
        field("method", "Method", Kind::Word(methods), "How error rates are measured.")
            .when(in_ber_job())
            .or("monte_carlo"),
        field(
            "outage_rate",
            "Outage rate (bit/s/Hz)",
            Kind::Number(1e-9..=1000.0),
            "Points report `outage`, the probability of a rate under this.",
        )
        .when(in_rate_job.clone()),
        field(
            "cdf",
            "Rate's distribution",
            Kind::Flag,
            "Points report `rate_percentiles`, and a figure can draw their [CDF](samples.md#the-rates-distribution).",
        )
        .when(in_rate_job.clone())
        .or_derived("`false`; `true` if `figure.y` is `cdf`", |scope| {
            Ok(Some(scope.given("figure.y").is_some_and(|y| y.is("cdf")).into()))
        }),
field(
            "keep_samples",
            "Keep each sample's outcome",
            Kind::Flag,
            "Keeps [the report and rate of each sample](samples.md) that is visited. Every curve needs a set or a model.",
        )
        .when(in_rate_job.clone())
        .or(false),
field(
            "stop",
            "When a point ends",
            Kind::Group(stop()),
            "The precision asked for, and the most work.",
        )
        .or(json!({})),
        field(
            "target_ber",
            "Target BER",
            ERROR_RATE.list(1..=256),
            "A rate or a list. Each curve reports the SNR at which it gets there, and its \
             gain over the first curve.",
        )
        .when(in_ber_job())
        .when(When::Unset("sweep")),
        field(
            "target_rate",
            "Target rate (bit/s/Hz)",
            Kind::Number(1e-9..=1000.0).list(1..=256),
            "A rate or a list. Each curve reports the SNR at which it gets there, and its \
             gain over the first curve.",
        )
        .when(in_rate_job)
        .when(When::Unset("sweep")),
        field(
            "figure",
            "Figure",
            Kind::Group(figure()),
            "What the job's figure shows, unless other axes are asked for.",
        ),
        field(
            "defaults",
            "Shared settings",
            Kind::Expanded(curve.clone()),
            "Curve fields that every curve starts from, merged field by field.",
        ),
        field(
            "curves",
            "Curves",
            Kind::Expanded(
                json!({"anyOf": [{"type": "array", "minItems": 1, "items": curve}, curve]}),
            ),
            r#"The links to measure, such as `[{"antennas": 4}]`."#,
        )
        .required(),
    ];
    common().into_iter().chain(own).collect()
}

fn figure() -> Vec<Declaration> {
    let word = |quantity: &Quantity| (quantity.about().name, quantity.about().title, "");
    let of_job = |given: &crate::spec::fields::Field, scope: &Scope| {
        let kind = if scope.word("kind") == "rate" { JobKind::Rate } else { JobKind::Ber };
        let own = Quantity::ALL
            .iter()
            .map(|quantity| quantity.about())
            .filter(|about| about.only_in.is_none_or(|only| only == kind));
        let has_cdf = scope.get("cdf").is_some_and(|cdf| cdf == true);
        let names: Vec<&str> =
            own.map(|about| about.name).chain(has_cdf.then_some("cdf")).collect();
        if has_cdf && given.is("cdf") && scope.get("x").is_some() {
            return Err(given
                .refuse("another quantity with figure.x, since a CDF has the rate on its x axis"));
        }
        if names.iter().any(|name| given.is(name)) {
            Ok(())
        } else {
            Err(given.refuse(names.join(", ")))
        }
    };
    let sizes = vec![word(&Quantity::FeedbackBits), ("rank", "Rank", "")];
    vec![
        field(
            "x",
            "X axis",
            Kind::Word(sizes),
            "A size of each point's scheme, in place of the SNR or the swept field.",
        )
        .or_derived("the SNR, or the swept field", |_| Ok(None))
        .checked(|given, scope| {
            let axis = scope.get("snr_db").or(scope.get("ebn0_db")).and_then(Value::as_array);
            if axis.is_some_and(|values| values.len() > 1) {
                Err(given.refuse("none with several SNRs, which would share each x"))
            } else {
                Ok(())
            }
        }),
        field(
            "y",
            "Y axis",
            Kind::Word(
                Quantity::ALL.iter().map(word).chain([("cdf", "CDF of the rate", "")]).collect(),
            ),
            "In place of the BER or the rate.",
        )
        .or_derived("the BER, or the rate", |_| Ok(None))
        .checked(of_job),
    ]
}

fn stop() -> Vec<Declaration> {
    vec![
        field(
            "rel_error",
            "Relative error",
            Kind::Number(0.0..=1.0),
            "A point ends when half its 95% interval is this fraction of the BER, the outage \
             if that is asked for, or else the rate. With 0 it runs `max_frames`.",
        )
        .or_derived("0.05; 0.002 for a rate", |scope| {
            let is_of_rate = scope.word("kind") == "rate" && scope.get("outage_rate").is_none();
            Ok(Some(if is_of_rate { 0.002 } else { 0.05 }.into()))
        }),
        field(
            "min_frame_errors",
            "Least erring frames",
            Kind::Count(0..=MAX_FRAMES),
            "The erring frames needed before `rel_error` applies. For `importance`, \
             effective frames.",
        )
        .when(in_ber_job())
        .or(100)
        .advanced(),
        field(
            "max_frames",
            "Most frames",
            Kind::Count(1..=MAX_FRAMES),
            "The most frames at a point. Each has its own channel, or one for each of its `users`.",
        )
        .or(10_000_000),
        field(
            "min_ber",
            "Least BER",
            ERROR_RATE,
            "Once a point ends under this, the curve's later points at the same or a higher \
             SNR are skipped.",
        )
        .when(in_ber_job())
        .when(When::Unset("sweep"))
        .or(Value::Null)
        .advanced(),
    ]
}

fn antennas() -> Declaration {
    fn implied(scope: &Scope) -> Read<Option<Value>> {
        if let Some(set) = scope.given("channel.set") {
            return Ok(Some(channel::set_shape(&set, scope)?.antennas.into()));
        }
        let panel = ["channel.panel", "precoding.panel", "panel"]
            .into_iter()
            .find_map(|path| scope.given(path));
        let of_model = scope
            .given("channel.model")
            .and_then(|model| crate::spec::models::defaults(|name| model.is(name))?.antennas);
        match panel.as_ref().and_then(|panel| Some((panel, channel::ports(panel, scope)?))) {
            Some((panel, ports)) if ports > MAX_ANTENNAS as u64 => Err(panel.refuse(format!(
                "[N1, N2] with 2 N1 N2 at most {MAX_ANTENNAS}; this has {ports} ports"
            ))),
            Some((_, ports)) => Ok(Some(ports.into())),
            None => of_model.map(|antennas| Some(antennas.into())).ok_or_else(|| {
                schemes::given::missing_channel(scope).unwrap_or_else(|| {
                    scope
                        .missing("antennas", &format!("the transmit antennas, 1 to {MAX_ANTENNAS}"))
                })
            }),
        }
    }
    field(
        "antennas",
        "Transmit antennas",
        Kind::Count(1..=MAX_ANTENNAS as u64),
        "M. A space-time code may span at most 8 of them, and multiplexing 4.",
    )
    .or_derived("that of a set or a panel; 32 for `uma` and `umi`; else required", implied)
}

fn modulation() -> Declaration {
    let words = vec![
        ("bpsk", "BPSK", ""),
        ("4pam", "4-PAM", ""),
        ("qpsk", "QPSK", ""),
        ("8psk", "8-PSK", ""),
        ("16qam", "16-QAM", ""),
        ("64qam", "64-QAM", ""),
    ];
    field("modulation", "Modulation", Kind::Word(words), "Gray-labelled, with unit energy.")
}

fn code() -> Declaration {
    let words = vec![
        ("orthogonal", "Orthogonal", "One stream, in an orthogonal space-time code."),
        (
            "quasi_orthogonal",
            "Quasi-orthogonal",
            "One stream at full rate. It spans 4 antennas, and takes `qpsk` or `16qam`.",
        ),
        ("multiplexing", "Spatial multiplexing", "Each of 1 to 4 layers carries its own symbols."),
    ];
    field("code", "Code", Kind::Word(words), "What the precoder's columns carry.")
}

fn receiver() -> Declaration {
    let words = vec![
        ("ml", "Maximum likelihood", "All layers together."),
        ("mmse", "MMSE", "Linear, of least mean square error, and unbiased."),
        ("zf", "Zero forcing", "Linear. It needs a receive antenna for each layer."),
    ];
    field("receiver", "Receiver", Kind::Word(words), "How the layers are told apart.")
}

fn layered_receiver(applies: When) -> Declaration {
    receiver()
        .when(When::Any(vec![applies, When::is("code", &["multiplexing"])]))
        .or_derived("`ml`; `mmse` with `multiplexing`", |scope| {
            Ok(Some(if scope.word("code") == "multiplexing" { "mmse" } else { "ml" }.into()))
        })
}

fn own_channel() -> Declaration {
    field(
        "channel",
        "Channel",
        channel::channel(),
        "Where `H` comes from. The default is independent Rayleigh fading.",
    )
    .or(json!({}))
}

/// A curve of a BER or rate job.
pub fn curve() -> Vec<Declaration> {
    let lists = json!({"type": "object", "additionalProperties": {"type": ["array", "object", "string", "number"]}});
    vec![
        field(
            "label",
            "Label",
            Kind::Text,
            "Up to 200 characters. A field's name in braces, such as `{rho}`, stands for its \
             value, and `{K}` for 2^`feedback_bits`.",
        )
        .or_derived("made up", |_| Ok(Some("".into()))),
        field(
            "each",
            "Family",
            Kind::Expanded(lists),
            "Makes a curve for each value, such as `{\"rho\": [0, 0.04]}`. Keys are dotted \
             paths, and several make their product.",
        )
        .advanced(),
        antennas(),
        modulation().when(in_ber_job()).or("bpsk"),
        code().when(in_ber_job()).or("orthogonal"),
        layered_receiver(When::is("kind", &["rate"])),
        field(
            "users",
            "Users",
            Kind::Count(1..=MAX_USERS as u64),
            "Those that are [served together](model.md#several-users), each with its own channel and report. `rate` is then their sum.",
        )
        .when(When::is("kind", &["rate"]))
        .or_derived("1", |_| Ok(None)),
        field(
            "regularisation",
            "Regularisation",
            Kind::Number(0.0..=1e6),
            "What the transmitter adds to the diagonal before it inverts the users' reports. 0 is plain zero forcing.",
        )
        .when(When::Set("users"))
        .or_derived("layers in all / (SNR x antennas)", |_| Ok(None))
        .advanced(),
field(
            "frame_symbols",
            "Symbols a frame",
            Kind::Count(1..=MAX_FRAME_SYMBOLS),
            "Symbols that share one channel, rounded up to whole code blocks.",
        )
        .when(in_ber_job())
        .or(130)
        .advanced()
        .checked(|given, scope| {
            given
                .limited(
                    (scope.limits.max_frame_symbols as u64).min(MAX_FRAME_SYMBOLS),
                    "--max-frame-symbols",
                )
                .map(drop)
        }),
        field(
            "rho",
            "Feedback error rate",
            Kind::Either(feedback()),
            "The errors that the fed-back index really meets: the probability that each bit \
             flips, or one of the forms below.",
        )
        .or(0.0),
        own_channel(),
        field(
            "precoding",
            "Precoding",
            Kind::Group(precoding::precoding()),
            "How feedback is used. The default is open loop.",
        )
        .or(json!({}))
        .checked(|given, _| {
            if given.single().is_object() {
                Ok(())
            } else {
                Err(given.refuse(r#"an object, such as {"scheme": "lte"}"#))
            }
        }),
    ]
}

/// A design job.
pub fn design() -> Vec<Declaration> {
    let (link, sends_bits) = (
        Kind::Either(feedback()),
        When::Is("criterion", Criterion::names(|criterion| !criterion.is_gain())),
    );
    let trained: Vec<_> =
        schemes::all().into_iter().filter(|scheme| scheme.takes("training_samples")).collect();
    let words: Vec<_> = trained.iter().map(|scheme| scheme.word()).collect();
    let own = [
        field("scheme", "Scheme", Kind::Word(words.clone()), "The kind of codebook to train.")
            .or(words[0].0),
        antennas(),
        field(
            "rho",
            "Feedback error rate",
            Kind::Either(vec![link.clone(), link.list(1..=usize::MAX)]),
            "The feedback link to train for, in any form of a curve's `rho`; or a list of \
             them, for a codebook each.",
        )
        .required()
        .checked(|given, scope| {
            check_length(&given.path, given.len(), scope.limits.max_curves, "--max-curves")
        }),
        precoding::criterion(),
        field(
            "snr_db",
            "Design SNR (dB)",
            Kind::Number(training::DESIGN_SNR_DB),
            "The SNR to train for.",
        )
        .or_derived("required, except for `sgcs`", |scope| {
            if Criterion::named(scope.word("criterion"))
                .is_some_and(|criterion| !criterion.depends_on_snr())
            {
                Ok(None)
            } else {
                Err(scope.missing("snr_db", "the design SNR in dB"))
            }
        }),
        modulation().when(sends_bits.clone()).or("bpsk"),
        code().when(sends_bits).or_derived(
            "`orthogonal`; `multiplexing` for `ber` with a `receiver`",
            |scope| {
                let is_layered =
                    scope.word("criterion") == "ber" && scope.given("receiver").is_some();
                Ok(Some(if is_layered { "multiplexing" } else { "orthogonal" }.into()))
            },
        ),
        layered_receiver(When::is("criterion", &["rate"])),
        own_channel(),
        precoding::start_from().when(When::Is("scheme", schemes::taking("start_from"))),
        precoding::rank(),
        precoding::panel().when(precoding::starts_from_panel()),
        precoding::subbands().when(When::Is(
            "scheme",
            trained
                .iter()
                .filter(|scheme| scheme.takes("subbands"))
                .map(|scheme| scheme.word().0)
                .collect(),
        )),
        precoding::feedback_bits(),
    ];
    let options =
        trained.into_iter().flat_map(precoding::fields_of).chain(training::shared_options());
    common().into_iter().chain(own).chain(options).collect()
}

/// The index rule of an uploaded codebook.
pub fn encoder() -> Vec<Declaration> {
    vec![
        field("rho", "", Kind::Either(feedback()), "").or(0.0),
        field("eta", "", Kind::Number(0.0..=1e8), "").or(Value::Null),
        field("channel", "", channel::gaussian_channel(), ""),
        field("criterion", "", Kind::Word(Criterion::ALL.into()), ""),
        receiver(),
        field("snr_db", "", Kind::Number(-200.0..=200.0), ""),
        modulation(),
    ]
}
