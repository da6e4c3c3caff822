//! Curves' labels: made up where there are none, and kept true where they quote a field.

use serde::Deserialize;
use serde_json::Value;

use super::declaration::paths;
use super::declared;
use super::family::Member;
use super::fields::Field;
use crate::feedback::Feedback;

/// The longest label that a spec may hold.
const MAX_LENGTH: usize = 200;
/// Leaves room for a number within that.
const MAX_MADE_UP: usize = 180;

/// A resolved value as a label shows it.
fn shown(value: &Value) -> String {
    match value {
        Value::String(word) => word.replace('_', " "),
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
        Value::Array(items) if items.len() <= 4 => {
            format!("({})", items.iter().map(shown).collect::<Vec<_>>().join(", "))
        }
        Value::Object(fields) => match Feedback::deserialize(value) {
            Ok(link) => link.to_string(),
            Err(_) if fields.contains_key("modulation") => {
                let fading = if value["fading"] == "rayleigh" { " fading" } else { "" };
                format!(
                    "{}{fading} elements",
                    fields.get("resource_elements").map_or("some".into(), shown)
                )
            }
            Err(_) if fields.contains_key("fading") => {
                format!("uplink with code {}", shown(&value["code"]))
            }
            Err(_) => fields.values().next().map(shown).unwrap_or_default(),
        },
        _ => "given".into(),
    }
}

/// `K`, if the precoding is a listed codebook that gives its size.
fn precoder_count(precoding: &Value) -> Option<u64> {
    precoding["feedback_bits"]
        .as_u64()
        .filter(|bits| {
            precoding.get("mapping").is_some() && *bits <= crate::link::MAX_FEEDBACK_BITS as u64
        })
        .map(|bits| 1 << bits)
}

/// The link's size, and what is not at its default.
fn made_up(curve: &Value) -> Vec<String> {
    let (channel, precoding) = (&curve["channel"], &curve["precoding"]);
    let unless = |value: &Value, usual: f64| {
        (!value.is_null() && value.as_f64() != Some(usual)).then(|| shown(value))
    };
    let size = |value: &Value| value.as_u64().map_or("N".into(), |count| count.to_string());
    let (rho, scheme) = (Feedback::deserialize(&curve["rho"]).ok(), &precoding["scheme"]);
    let is_default_design = |link: &&Value| {
        precoding.get("training_samples").is_some()
            && Feedback::deserialize(*link).ok() == rho.as_ref().map(Feedback::worst_case)
    };
    let start_of = |id: &Value| Some(String::from_iter(id.as_str()?.chars().take(20)));
    let signal = curve.get("modulation").unwrap_or(&curve["receiver"]);
    let is_usual = |criterion: &&Value| match curve["code"].as_str() {
        None => *criterion == "rate",
        Some("multiplexing") => *criterion == "ber",
        Some(_) => *criterion == "pep",
    };
    let parts = [
        Some(format!(
            "{}x{} {}",
            size(&curve["antennas"]),
            size(&channel["receive_antennas"]),
            shown(signal)
        )),
        (curve["code"] == "quasi_orthogonal").then(|| "quasi-orthogonal".into()),
        Some(shown(scheme)),
        (precoding["predictive"] == true).then(|| "predictive".into()),
        (curve["code"] == "multiplexing")
            .then(|| format!("multiplexing {}", shown(&curve["receiver"]))),
        start_of(&precoding["id"]),
        precoding
            .get("rank")
            .filter(|rank| *rank != 1 || scheme == "unitary" || scheme == "covq")
            .map(|rank| format!("rank {}", shown(rank))),
        unless(&curve["users"], 1.0).map(|users| format!("{users} users")),
        (curve["multi_user"] == "direct").then(|| "direct".into()),
        curve.get("regularisation").map(|amount| format!("regularisation {}", shown(amount))),
        precoding.get("combination").map(|combination| format!("combination {combination}")),
        precoding["subbands"]
            .as_u64()
            .filter(|count| *count > 1)
            .map(|count| format!("{count} subbands")),
        precoder_count(precoding)
            .map(|count| format!("K={count}"))
            .or_else(|| {
                Some(
                    precoding
                        .get("feedback_bits")?
                        .as_u64()
                        .map_or("adapted".into(), |bits| format!("{bits} bits")),
                )
            })
            // Beside a combination, the bits are only the budget that chose it.
            .filter(|_| precoding.get("combination").is_none()),
        curve
            .get("rho")
            .filter(|own| !rho.as_ref().is_some_and(Feedback::is_clean) && !shown(own).is_empty())
            .map(|rho| format!("rho={}", shown(rho))),
        unless(&curve["delay_ms"], 0.0).map(|delay| format!("{delay} ms late")),
        curve.get("csi_snr_db").map(|snr| format!("estimated at {} dB", shown(snr))),
        precoding
            .get("design_rho")
            .filter(|link| !is_default_design(link))
            .map(|link| format!("designed for {}", shown(link))),
        precoding
            .get("criterion")
            .filter(|criterion| !is_usual(criterion) && scheme != "codebook")
            .map(|criterion| format!("by {}", shown(criterion))),
        (precoding["mapping"] == "annealed").then(|| "annealed".into()),
        channel.get("model").map(shown),
        unless(&channel["release"], 16.0).map(|release| format!("Release {release}")),
        start_of(&channel["set"]).map(|id| format!("set {id}")),
        if channel["correlation"].is_array() {
            Some("correlated".into())
        } else {
            unless(&channel["correlation"], 0.0).map(|r| format!("r={r}"))
        },
        unless(&channel["rice_k"], 0.0).map(|k| format!("Rice {k}")),
        channel.get("rice_k_db").map(|k| format!("Rice {} dB", shown(k))),
        unless(&channel["time_correlation"], 1.0).map(|a| format!("a={a}")),
    ];
    parts.into_iter().flatten().collect()
}

/// The dotted path of the field that a label calls `name`.
fn path_of(name: &str) -> Option<String> {
    let all = paths(&declared::CURVE);
    [name.into(), format!("precoding.{name}"), format!("channel.{name}"), format!("rho.{name}")]
        .into_iter()
        .find(|path| all.iter().any(|(known, _)| known == path))
}

/// `template` with each field's name in braces replaced by its value, and `{K}` by the number of
/// indices. The braces of `N_{t}` stay.
fn filled(template: &str, curve: &Value) -> String {
    let mut pieces = template.split('{');
    let mut label = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let is_argument = label.ends_with(['_', '^'])
            || label.trim_end_matches(char::is_alphabetic).ends_with('\\');
        let value_of = |name| match name {
            "K" => precoder_count(&curve["precoding"]).map(|count| count.to_string()),
            _ => Some(
                Field::root(curve)
                    .at(&path_of(name)?)
                    .map_or("n/a".into(), |field| shown(field.value)),
            ),
        };
        let quoted = piece.split_once('}').filter(|_| !is_argument);
        let text = quoted.and_then(|(name, rest)| Some(value_of(name)? + rest));
        label += &text.unwrap_or_else(|| format!("{{{piece}"));
    }
    label
}

/// What tells a family's members apart, as a template; less what `label` already quotes.
fn varied_part(member: &Member, curve: &Value, label: &str) -> String {
    let mut part = String::new();
    let is_shown = |path: &&String| *path != "label" && Field::root(curve).at(path).is_some();
    for path in member.varied.iter().map(|(path, ..)| path).filter(is_shown) {
        let name = path.rsplit('.').next().unwrap_or(path);
        if !label.contains(&format!("{{{path}}}")) && !label.contains(&format!("{{{name}}}")) {
            part += &format!(", {name}={{{path}}}");
        }
    }
    part.chars().take(MAX_LENGTH / 2).collect()
}

/// The fields in which `curve` differs from any of its `twins`, whose made-up parts are its own.
fn distinctions(curve: &Value, twins: &[&Value]) -> String {
    let mut text = String::new();
    for (name, value) in curve.as_object().into_iter().flatten() {
        match name.as_str() {
            "label" => {}
            "channel" | "precoding" | "rho" if value.is_object() => {
                text += &distinctions(value, &Vec::from_iter(twins.iter().map(|twin| &twin[name])))
            }
            _ if twins.iter().any(|twin| twin[name] != *value) => {
                text += &format!(", {name}={}", shown(value))
            }
            _ => {}
        }
    }
    text
}

/// Each resolved curve's label as a result shows it: its own with the fields filled in, or a made-up one.
fn labels(curves: &[&Value]) -> Vec<String> {
    let given =
        Vec::from_iter(curves.iter().map(|curve| Some(filled(curve["label"].as_str()?, curve))));
    let parts = Vec::from_iter(curves.iter().map(|curve| made_up(curve).join(", ")));
    let mut labels: Vec<String> = Vec::new();
    for (at, curve) in curves.iter().enumerate() {
        let label = given[at].clone().unwrap_or_else(|| {
            let is_twin = |other: &usize| given[*other].is_none() && parts[*other] == parts[at];
            let twins =
                Vec::from_iter((0..curves.len()).filter(is_twin).map(|other| curves[other]));
            let whole = parts[at].clone() + &distinctions(curve, &twins);
            let label: String = whole.chars().take(MAX_MADE_UP).collect();
            // The label is a curve's only key in a table, so one that is made up must be its own.
            let is_taken = labels.iter().chain(given.iter().flatten()).any(|other| *other == label);
            if is_taken { format!("{label}, curve {}", at + 1) } else { label }
        });
        labels.push(label);
    }
    labels
}

/// The labels that a result of the resolved `spec` shows.
pub fn labels_of(spec: &Value) -> Vec<String> {
    labels(&Vec::from_iter(spec["curves"].as_array().into_iter().flatten()))
}

/// Gives each curve of the resolved `spec` the label for its position, or none.
pub fn set_labels<'a>(spec: &mut Value, label_at: impl Fn(usize) -> Option<&'a str>) {
    let curves = spec.get_mut("curves").and_then(Value::as_array_mut).into_iter().flatten();
    for (at, curve) in curves.filter_map(Value::as_object_mut).enumerate() {
        match label_at(at).filter(|label| !label.is_empty()) {
            Some(label) => curve.shift_insert(0, "label".into(), label.into()),
            None => curve.shift_remove("label"),
        };
    }
}

/// Drops the empty labels of resolved curves, and has a family's tell its members apart. Returns the
/// labels that a result shows.
pub fn settle(curves: &mut [(&Member, Value)]) -> Vec<String> {
    for (member, curve) in curves.iter_mut() {
        if let Some(template) = curve["label"].as_str().filter(|label| !label.is_empty()) {
            let varied = varied_part(member, curve, template);
            let start = template.chars().take(MAX_LENGTH - varied.chars().count());
            curve["label"] = String::from_iter(start.chain(varied.chars())).into();
        } else if let Some(fields) = curve.as_object_mut() {
            fields.shift_remove("label");
        }
    }
    labels(&Vec::from_iter(curves.iter().map(|(_, curve)| curve)))
}
