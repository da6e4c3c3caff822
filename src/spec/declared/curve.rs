//! The fields of a curve.

use serde_json::{Value, json};

use super::job::in_ber_job;
use super::{channel, feedback, precoding};
use crate::link::{MAX_ANTENNAS, MAX_USERS};
use crate::spec::declaration::{Declaration, Kind, When, field};
use crate::spec::fields::Read;
use crate::spec::scope::Scope;
use crate::spec::{Report, schemes};

/// A frame's bit errors are counted in 32 bits.
const MAX_FRAME_SYMBOLS: u64 = 500_000_000;

pub fn antennas() -> Declaration {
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
        if let Some(panel) = panel {
            let ports = channel::ports(&panel, scope)?;
            let allowed =
                format!("[N1, N2] with 2 N1 N2 at most {MAX_ANTENNAS}; this has {ports} ports");
            return panel
                .require(ports <= MAX_ANTENNAS as u64, allowed)
                .map(|()| Some(ports.into()));
        }
        let missing =
            || scope.missing("antennas", &format!("the transmit antennas, 1 to {MAX_ANTENNAS}"));
        let antennas = of_model
            .ok_or_else(|| schemes::given::missing_channel(scope).unwrap_or_else(missing))?;
        Ok(Some(antennas.into()))
    }
    field(
        "antennas",
        "Transmit antennas",
        Kind::Count(1..=MAX_ANTENNAS as u64),
        "The transmit antennas, M. A space-time code spans at most 8, and multiplexing 4.",
    )
    .or_derived("that of a set or a panel; 32 for `uma` and `umi`; else required", implied)
}

pub fn modulation() -> Declaration {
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

pub fn code() -> Declaration {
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

pub fn receiver() -> Declaration {
    let words = vec![
        ("ml", "Maximum likelihood", "Maximum likelihood, on all layers together."),
        ("mmse", "MMSE", "Unbiased linear minimum mean square error."),
        ("zf", "Zero forcing", "Zero forcing. It needs a receive antenna for each layer."),
    ];
    field("receiver", "Receiver", Kind::Word(words), "How the layers are separated.")
}

pub fn layered_receiver(applies: When) -> Declaration {
    receiver()
        .when(When::Any(vec![applies, When::is("code", &["multiplexing"])]))
        .or_derived("`ml`; `mmse` with `multiplexing`", |scope| {
            Ok(Some(if scope.word("code") == "multiplexing" { "mmse" } else { "ml" }.into()))
        })
}

pub fn own_channel() -> Declaration {
    field(
        "channel",
        "Channel",
        channel::channel(),
        "The downlink. The default is independent Rayleigh fading.",
    )
    .or(json!({}))
}

fn multi_user() -> Declaration {
    let words = vec![
        (
            "zero_forcing",
            "Zero forcing",
            "The precoders are reports, which the transmitter inverts together.",
        ),
        ("direct", "Direct", "It transmits on them as they are, with equal power for each user."),
    ];
    let default = "`zero_forcing`; required for `given` precoders on a set with drops";
    field("multi_user", "Several users' precoders", Kind::Word(words), "What the transmitter makes of the users' precoders.")
        .when(When::Set("users"))
        .or_derived(default, |scope| {
            let set = scope.given("channel.set").map(|set| channel::set_shape(&set, scope)).transpose()?;
            let is_given = scope.given("precoding.scheme").is_some_and(|scheme| scheme.is("given"));
            if is_given && set.is_some_and(|shape| shape.users > 1) {
                let allowed = "direct if the precoders are finished for their drop, or zero_forcing if they are each user's own report";
                return Err(scope.missing("multi_user", allowed));
            }
            Ok(Some("zero_forcing".into()))
        })
}

/// A curve of a BER or rate job.
pub fn curve() -> Vec<Declaration> {
    let lists = json!({"type": "object", "additionalProperties": {"type": ["array", "object", "string", "number"]}});
    let link = [
        field(
            "label",
            "Label",
            Kind::Text,
            "The curve's name, up to 200 characters. `{rho}` stands for that field's value, and \
             `{K}` for 2^`feedback_bits`.",
        )
        .or_derived("automatic", |_| Ok(None)),
        field(
            "each",
            "Family",
            Kind::Expanded(lists),
            "Makes a curve for each value, as in `{\"rho\": [0, 0.04]}`. Several fields give \
             every combination.",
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
            "The users [served together](model.md#several-users), each with its own channel and \
             report. On a set with drops, they are the first of each drop.",
        )
        .when(When::is("kind", &["rate"]))
        .or_derived("1", |_| Ok(None)),
        multi_user(),
        field(
            "regularisation",
            "Regularisation",
            Kind::Number(0.0..=1e6),
            "The diagonal loading of the transmitter's zero forcing. 0 is plain zero forcing.",
        )
        .when(When::Set("users"))
        .when(When::is("multi_user", &["zero_forcing"]))
        .idle(|scope| (scope.count("users") == Some(1)).then_some("with one user; set users"))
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
            let most = (scope.limits.max_frame_symbols as u64).min(MAX_FRAME_SYMBOLS);
            given.limited(most, "--max-frame-symbols").map(drop)
        }),
        field(
            "rho",
            "Feedback error rate",
            Kind::Either(feedback()),
            "The probability that each feedback bit flips, or [another feedback \
             link](specs.md#the-feedback-link).",
        )
        .or(0.0)
        .idle(|scope| {
            let is_felt = scope.report() == Report::Bits
                || scope.report() == Report::Unquantized && scope.given("rho.loss").is_some();
            (!is_felt).then_some("without feedback bits; set precoding.scheme")
        }),
        own_channel(),
    ];
    let precoding = [field(
        "precoding",
        "Precoding",
        Kind::Group(precoding::precoding()),
        "How feedback is used. The default is open loop.",
    )
    .or(json!({}))
    .checked(|given, _| {
        given.require(given.single().is_object(), r#"an object, such as {"scheme": "lte"}"#)
    })];
    link.into_iter().chain(super::time::fields()).chain(precoding).collect()
}
