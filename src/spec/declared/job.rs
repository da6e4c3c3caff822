//! The fields of a BER or rate job, and those that every job has.

use serde_json::{Value, json};

use crate::sim::{JobKind, Quantity};
use crate::spec::declaration::{self, Declaration, Kind, When, Word, field};
use crate::spec::scope::Scope;

/// The kinds of job.
pub const KINDS: [Word; 3] = [
    ("design", "Codebook design", "Trains codebooks."),
    ("ber", "Bit error rate", "Measures error rates."),
    ("rate", "Rate", "Measures rate, outage and SGCS."),
];

/// Counts of bit errors are held as doubles.
const MAX_FRAMES: u64 = 1_000_000_000_000_000;

const ERROR_RATE: Kind = Kind::Probability(1e-300);

pub fn in_ber_job() -> When {
    When::is("kind", &["ber"])
}

pub fn common() -> Vec<Declaration> {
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
        ("monte_carlo", "Monte Carlo", "Sends bits through noise and counts the errors."),
        (
            "importance",
            "Importance sampling",
            "Importance sampling, for very low error rates. It needs a space-time code and a \
             Gaussian channel.",
        ),
    ];
    let (decibels, in_rate_job) = (Kind::Values(-100.0..=100.0), When::is("kind", &["rate"]));
    let sweep = vec![
        field(
            "field",
            "Swept field",
            Kind::Text,
            "Any numeric field of a curve, such as `rho` or `precoding.feedback_bits`.",
        )
        .required(),
        field(
            "values",
            "Swept values",
            Kind::Values(-1e15..=1e15),
            "A list or a range, as for `snr_db`.",
        )
        .required(),
    ];
    let curve = json!({"$ref": "curve"});
    let target = "One value or a list. Each curve reports the SNR that reaches it, and its gain over the first curve.";
    let own = [
        // A drawn seed is short enough to type, and for MATLAB to write without an exponent.
        declaration::seed("Seed", "The same spec and seed give the same numbers.")
            .or_derived("random", |_| Ok(Some(rand::random_range(0..1_000_000_000).into()))),
        field(
            "ebn0_db",
            "Eb/N0 (dB)",
            decibels.clone(),
            "Replaces `snr_db`. It is the SNR divided by the bits in a slot, on all layers \
             together.",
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
            "Total transmit power over noise power: a number, a list, or a range with its end \
             included, as `\"0:2:20\"` or `{\"from\", \"to\", \"step\"}`.",
        )
        .when(When::Unset("ebn0_db"))
        .required(),
        field(
            "sweep",
            "Sweep",
            Kind::Group(sweep),
            "Varies another field along the x axis, at one SNR.",
        ),
        field("method", "Method", Kind::Word(methods), "How error rates are measured.")
            .when(in_ber_job())
            .or("monte_carlo"),
        field(
            "outage_rate",
            "Outage rate (bit/s/Hz)",
            Kind::Number(1e-9..=1000.0),
            "Also measures `outage`, the probability of a rate under this.",
        )
        .when(in_rate_job.clone()),
        field(
            "cdf",
            "Rate's distribution",
            Kind::Flag,
            "Also measures the rate's [cumulative distribution function \
             (CDF)](samples.md#the-rates-distribution).",
        )
        .when(in_rate_job.clone())
        .or_derived("`false`; `true` if `figure.y` is `cdf`", |scope| {
            Ok(Some(scope.given("figure.y").is_some_and(|y| y.is("cdf")).into()))
        }),
        field(
            "keep_samples",
            "Keep each sample",
            Kind::Flag,
            "Keeps [each sample's report and rate](samples.md). Every curve needs a channel set \
             or model.",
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
        field("target_ber", "Target BER", ERROR_RATE.list(1..=256), target)
            .when(in_ber_job())
            .when(When::Unset("sweep")),
        field(
            "target_rate",
            "Target rate (bit/s/Hz)",
            Kind::Number(1e-9..=1000.0).list(1..=256),
            target,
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
            "Fields that all curves share, unless they set their own.",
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

/// Whether the kind of `job` has the y axis `name`.
pub fn has_y_axis(job: &str, name: &str) -> bool {
    let kind = if job == "rate" { JobKind::Rate } else { JobKind::Ber };
    let only_in =
        Quantity::of_field(name).map_or(Some(JobKind::Rate), |quantity| quantity.about().only_in);
    only_in.is_none_or(|only| only == kind)
}

fn figure() -> Vec<Declaration> {
    let word = |quantity: &Quantity| (quantity.about().name, quantity.about().title, "");
    let of_job = |given: &crate::spec::fields::Field, scope: &Scope| {
        let all = Quantity::ALL.iter().map(|quantity| quantity.about().name);
        let own = all.filter(|name| has_y_axis(scope.word("kind"), name));
        let has_cdf = scope.get("cdf").is_some_and(|cdf| cdf == true);
        let names: Vec<&str> = own.chain(has_cdf.then_some("cdf")).collect();
        let allowed = "another quantity with figure.x, since a CDF has the rate on its x axis";
        given.require(!has_cdf || !given.is("cdf") || scope.get("x").is_none(), allowed)?;
        given.require(names.iter().any(|name| given.is(name)), names.join(", "))
    };
    let sizes = vec![word(&Quantity::FeedbackBits), ("rank", "Rank", "")];
    vec![
        field("x", "X axis", Kind::Word(sizes), "Draws each point at its scheme's size instead.")
            .or_derived("the SNR, or the swept field", |_| Ok(None))
            .checked(|given, scope| {
                let axis = scope.get("snr_db").or(scope.get("ebn0_db")).and_then(Value::as_array);
                let is_one = axis.is_none_or(|values| values.len() <= 1);
                given.require(is_one, "none with several SNRs, which would share each x")
            }),
        field(
            "y",
            "Y axis",
            Kind::Word(
                Quantity::ALL.iter().map(word).chain([("cdf", "CDF of the rate", "")]).collect(),
            ),
            "Another [quantity](results.md#points) for the y axis, or `cdf`.",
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
            "The frames with errors needed before `rel_error` applies. `importance` counts \
             effective frames.",
        )
        .when(in_ber_job())
        .or(100)
        .advanced(),
        field(
            "max_frames",
            "Most frames",
            Kind::Count(1..=MAX_FRAMES),
            "The most frames at a point. Each frame draws a channel for each user.",
        )
        .or(10_000_000),
        field(
            "min_ber",
            "Least BER",
            ERROR_RATE,
            "Once a curve falls under this BER, it skips its later points at that SNR or above.",
        )
        .when(in_ber_job())
        .when(When::Unset("sweep"))
        .or(Value::Null)
        .advanced(),
    ]
}
