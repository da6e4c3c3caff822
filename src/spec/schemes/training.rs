//! The options of training, which curves share with design jobs.

use std::ops::RangeInclusive;

use crate::codebooks::Algorithm;
use crate::link::{Criterion, MAX_ANTENNAS};
use crate::spec::NamedCodebook;
use crate::spec::declaration::{self, Declaration, Kind, When, field};
use crate::spec::fields::{Field, Read};
use crate::spec::scope::Scope;

/// The SNRs for which single precision resolves the costs of training and of the index rule.
pub const DESIGN_SNR_DB: RangeInclusive<f64> = -100.0..=60.0;

/// A step of the printed algorithm cannot be split, and must stay short.
const MAX_PAPER_SAMPLES: u64 = 1_000_000;

/// The stored codebook that training starts from.
pub fn stored_start<'a>(scope: &Scope<'a>) -> Option<&'a NamedCodebook> {
    scope.stored.codebooks.get(scope.word("start_from"))
}

pub(super) fn algorithm(scope: &Scope) -> Algorithm {
    scope.get("m").and_then(|m| m.as_f64()).map_or(Algorithm::Fast, |m| Algorithm::Paper { m })
}

/// With `rank` auto, a standard start leaves the bits open, and most of its ranks have about these.
pub(super) fn bits(scope: &Scope) -> usize {
    scope.count("feedback_bits").unwrap_or(7)
}

fn check_samples(given: &Field, scope: &Scope) -> Read<()> {
    let samples = given.limited(scope.limits.max_training_samples, "--max-training-samples")?;
    let is_allowed = algorithm(scope) == Algorithm::Fast || samples <= MAX_PAPER_SAMPLES;
    given.require(is_allowed, format!("at most {MAX_PAPER_SAMPLES} with the paper algorithm"))
}

/// Those of `covq` alone. They follow `rank` and `feedback_bits`.
pub fn options() -> Vec<Declaration> {
    let constraints = vec![
        ("none", "None", "Only the total power is fixed."),
        (
            "constant_modulus",
            "Constant modulus",
            "Every entry has the same magnitude, so all amplifiers are loaded equally.",
        ),
    ];
    let algorithms = vec![
        ("fast", "Fast", "Stochastic descent from several starts."),
        (
            "paper",
            "As in the paper",
            "The gradient method of arXiv:0804.3430, Section III-A, for `pep` on the default \
                 channel. Above about 15 dB it needs a larger `m`.",
        ),
    ];
    let of_error_rates = When::Is("criterion", Criterion::names(|criterion| !criterion.is_gain()));
    vec![
        field(
            "constraint",
            "Constraint",
            Kind::Word(constraints),
            "A limit on the precoders' entries.",
        )
        .or("none"),
        field(
            "dimension",
            "Precoded antennas",
            Kind::Count(1..=MAX_ANTENNAS as u64),
            "Precodes only this many antennas, the last N.",
        )
        .when(of_error_rates.clone())
        .advanced()
        .checked(|given, scope| {
            given
                .count(scope.count("rank").unwrap_or(1)..=scope.count("antennas").unwrap_or(1))
                .map(drop)
        })
        .or_derived("all with a `rank`, else at most K", |scope| {
            let most = if scope.get("rank").is_some() { MAX_ANTENNAS } else { 1 << bits(scope) };
            let of_start = stored_start(scope).map(|start| start.precoders.dimension());
            Ok(scope
                .count("antennas")
                .map(|antennas| of_start.unwrap_or(most).min(antennas).into()))
        }),
        field(
            "min_eigenvalue",
            "Least eigenvalue",
            Kind::Number(0.0..=1.0),
            "A floor on the eigenvalues of each square precoder's `P P^H`, whose mean is 1. \
             Above 0 it keeps a space-time code's full diversity.",
        )
        .when(of_error_rates)
        .or(0.0),
        field("algorithm", "Algorithm", Kind::Word(algorithms), "How to train.")
            .or("fast")
            .advanced(),
        field(
            "m",
            "Step parameter m",
            Kind::Number(0.0..=1e12),
            "The step size at step t is (1 + m) / (1 + t).",
        )
        .when(When::is("algorithm", &["paper"]))
        .or(1000.0)
        .advanced(),
        field(
            "starts",
            "Starts",
            Kind::Count(1..=1000),
            "Independent attempts, of which the best is kept.",
        )
        .advanced()
        .or_derived(
            "12 up to 6 feedback bits, 4 up to 8 bits, 2 beyond; 1 with `paper`",
            |scope| Ok(Some(algorithm(scope).default_starts(bits(scope)).into())),
        ),
    ]
}

/// Those of every scheme that is trained. They follow [`options`].
pub fn shared_options() -> [Declaration; 2] {
    let help = "The most channels to train on, which `covq` rounds up. Above the default, \
         `fast` also trains for longer. `paper` takes at most a million.";
    let samples = field("training_samples", "Training samples", Kind::Count(1..=1 << 50), help)
        .advanced()
        .checked(check_samples)
        .or_derived(
            "3.3 to 13 million, by `feedback_bits`; 20,000 with `paper`; 100,000 for `staged` and `joint`",
            |scope| {
                let samples = super::of(scope).default_samples(scope);
                Ok(Some(samples.min(scope.limits.max_training_samples).into()))
            },
        );
    [
        samples,
        declaration::seed(
            "Training seed",
            "Seeds the training. It is separate so that jobs can share designs.",
        )
        .or(0),
    ]
}
