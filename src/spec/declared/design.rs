//! The fields of a design job, and of the index rule that a codebook carries.

use serde_json::Value;

use super::curve::{antennas, code, layered_receiver, modulation, own_channel, receiver};
use super::job::common;
use super::{channel, feedback, precoding};
use crate::link::Criterion;
use crate::spec::declaration::{Declaration, Kind, When, field};
use crate::spec::schemes::{self, training};
use crate::spec::scope::Scope;
use crate::spec::values::check_length;

fn ignores_snr(scope: &Scope) -> bool {
    Criterion::named(scope.word("criterion")).is_some_and(|criterion| !criterion.depends_on_snr())
}

/// A design job.
pub fn design() -> Vec<Declaration> {
    let (link, sends_bits) = (
        Kind::Either(feedback()),
        When::Is("criterion", Criterion::names(|criterion| !criterion.is_gain())),
    );
    let trained: Vec<_> =
        schemes::all().into_iter().filter(|scheme| scheme.takes("training_samples")).collect();
    let words: Vec<_> = trained.iter().map(|scheme| scheme.about().word).collect();
    let if_taken = |field| {
        When::Is(
            "scheme",
            trained
                .iter()
                .filter(|scheme| scheme.takes(field))
                .map(|scheme| scheme.name())
                .collect(),
        )
    };
    let own = [
        field("scheme", "Scheme", Kind::Word(words.clone()), "The kind of codebook to train.")
            .or(words[0].0),
        antennas(),
        field(
            "rho",
            "Feedback error rate",
            Kind::Either(vec![link.clone(), link.list(1..=usize::MAX)]),
            "The feedback link to train for. A list gives a codebook for each.",
        )
        .required()
        .checked(|given, scope| {
            given.require(
                scope.word("scheme") != "joint" || given.items().count() == 1,
                "one link to score it on, since one joint design serves every link",
            )?;
            check_length(&given.path, given.len(), scope.limits.max_curves, "--max-curves")
        }),
        precoding::criterion(),
        field(
            "snr_db",
            "Design SNR (dB)",
            Kind::Number(training::DESIGN_SNR_DB),
            "The SNR to train for. One design for `sgcs` serves every SNR.",
        )
        .mostly_required()
        .or_derived("required, except for `sgcs`", |scope| match ignores_snr(scope) {
            true => Ok(None),
            false => Err(scope.missing("snr_db", "the design SNR in dB")),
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
        precoding::start_from().when(if_taken("start_from")),
        precoding::rank(),
        precoding::panel().when(precoding::starts_from_panel()),
        precoding::subbands().when(if_taken("subbands")),
        precoding::feedback_bits().when(if_taken("feedback_bits")),
    ];
    let options =
        trained.into_iter().flat_map(precoding::fields_of).chain(training::shared_options());
    common().into_iter().chain(own).chain(options).chain(super::time::of_design()).collect()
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
