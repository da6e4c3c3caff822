//! Fields and their values in readable words and symbols. A field that is not listed here is
//! spelled out from its name.

use serde_json::Value;

use crate::figure::axis::{Quantity, number};
use crate::figure::options::Scale::{self, Linear, Log};

/// The fields of a point, with their titles and usual scales.
const POINT_FIELDS: [(&str, &str, Scale); 7] = [
    ("type1_subbands", "Subbands of Type I", Linear),
    ("combination", "eType II combination", Linear),
    ("users", "Users", Linear),
    ("rank", "Rank", Linear),
    ("snr_db", "SNR (dB)", Linear),
    ("ebn0_db", "$E_b/N_0$ (dB)", Linear),
    ("frames", "Frames", Log),
];

/// A curve's numeric fields: the title of an axis, and a legend's phrase with `#` for the value.
/// Legends follow this order.
#[rustfmt::skip]
const NUMBERS: &[(&str, &str, &str)] = &[
    ("antennas", "Transmit antennas", "# antennas"),
    ("channel.receive_antennas", "Receive antennas", "# receive antennas"),
    ("users", "Users", "# users"),
    ("regularisation", "Regularisation", "regularisation #"),
    ("precoding.rank", "Rank", "rank #"),
    ("precoding.dimension", "Precoded antennas $N$", "$N=#$"),
    ("feedback_bits", "Feedback bits", "# bits"),
    ("precoding.feedback_bits", "Feedback bits", "# bits"),
    ("precoding.combination", "eType II combination", "combination #"),
    ("precoding.subbands", "Subbands", "# subbands"),
    ("rho", r"Feedback bit error probability $\rho$", r"$\rho=#$"),
    ("rho.loss", "Share of reports lost", "loss #"),
    ("rho.min", r"Least $\rho$", r"$\rho\geq#$"),
    ("rho.max", r"Greatest $\rho$", r"$\rho\leq#$"),
    ("rho.uplink_snr_db", "Uplink SNR of the whole report (dB)", "uplink at # dB"),
    ("rho.resource_elements", "Resource elements", "# elements"),
    ("rho.element_snr_db", "Uplink SNR of an element (dB)", "uplink at # dB"),
    ("rho.branches", "Fading branches of the uplink", "uplink diversity #"),
    ("rho.coded_bits", "Coded bits", "# coded bits"),
    ("delay_ms", "Delay (ms)", "# ms late"),
    ("period_ms", "Report period (ms)", "every # ms"),
    ("reports", "Reports of each user", "# reports"),
    ("csi_snr_db", "SNR of the channel estimate (dB)", "estimated at # dB"),
    ("precoding.design_rho", r"Design $\rho$", r"designed for $\rho=#$"),
    ("precoding.design_rho.uplink_snr_db", "Design uplink SNR (dB)", "designed for an uplink at # dB"),
    ("precoding.design_rho.element_snr_db", "Assumed SNR of an element (dB)", "designed for an uplink at # dB"),
    ("precoding.design_snr_db", "Design SNR (dB)", "designed at # dB"),
    ("precoding.min_eigenvalue", "Least eigenvalue", r"$\lambda_{\min}=#$"),
    ("precoding.training_samples", "Training samples", "# training samples"),
    ("precoding.starts", "Training starts", "# starts"),
    ("precoding.m", "Step size constant $m$", "$m=#$"),
    ("precoding.seed", "Training seed", "training seed #"),
    ("channel.correlation", "Antenna correlation", "correlation #"),
    ("channel.rice_k", "Rice factor $K$", "Rice $K=#$"),
    ("channel.rice_k_db", "Rice factor $K$ (dB)", "Rice $K=#$ dB"),
    ("channel.los_angle_deg", "Angle of the line of sight (degrees)", "line of sight at #°"),
    ("channel.time_correlation", "Time correlation", "time correlation #"),
    ("channel.polarisations", "Polarisations", "# polarisations"),
    ("channel.azimuth_range_deg", "Range of azimuth (degrees)", "#° of azimuth"),
    ("channel.frequencies", "Frequencies", "$F=#$"),
    ("channel.subbands", "Subbands of the channel", "# channel subbands"),
    ("channel.bandwidth_mhz", "Bandwidth (MHz)", "# MHz"),
    ("channel.delay_spread_ns", "Delay spread (ns)", "# ns delay spread"),
    ("channel.carrier_ghz", "Carrier frequency (GHz)", "# GHz"),
    ("channel.speed_kmh", "Speed (km/h)", "# km/h"),
    ("channel.indoor_speed_kmh", "Speed indoors (km/h)", "# km/h indoors"),
    ("channel.release", "Release of TR 38.901", "Release #"),
    ("channel.instants", "Instants", "# instants"),
    ("channel.interval_ms", "Time between instants (ms)", "instants # ms apart"),
    ("channel.radius_m", "Cell radius (m)", "radius # m"),
    ("channel.indoor", "Share of users indoors", "indoor share #"),
    ("channel.port_elements", "Elements in a port", "# port elements"),
    ("channel.downtilt_deg", "Downtilt (degrees)", "#° downtilt"),
    ("channel.samples", "Channel samples", "# samples"),
    ("channel.seed", "Channel seed", "channel seed #"),
    ("frame_symbols", "Symbols in a frame", "frames of # symbols"),
    ("snr_db", "SNR (dB)", "SNR # dB"),
    ("ebn0_db", "$E_b/N_0$ (dB)", "$E_b/N_0=#$ dB"),
    ("outage_rate", "Outage rate (bit/s/Hz)", "outage under # bit/s/Hz"),
];

/// Phrases for fields whose values are names: a field, a value or `*` for any, and the phrase.
#[rustfmt::skip]
const NAMES: &[(&str, &str, &str)] = &[
    ("precoding.scheme", "*", "#"),
    ("precoding.id", "*", "codebook #"),
    ("precoders", "*", "precoders #"),
    ("modulation", "16qam", "16-QAM"),
    ("modulation", "64qam", "64-QAM"),
    ("modulation", "256qam", "256-QAM"),
    ("modulation", "8psk", "8-PSK"),
    ("modulation", "*", "^"),
    ("code", "quasi_orthogonal", "quasi-orthogonal"),
    ("code", "orthogonal", "orthogonal code"),
    ("code", "*", "#"),
    ("receiver", "*", "^"),
    ("multi_user", "*", "#"),
    ("precoding.rank", "auto", "adaptive rank"),
    ("rho.code", "none", "uncoded uplink"),
    ("rho.code", "polar", "polar code"),
    ("rho.code", "*", "coded uplink"),
    ("rho.modulation", "auto", "adaptive modulation"),
    ("rho.modulation", "*", "^ uplink"),
    ("precoding.feedback_bits", "auto", "adapted"),
    ("rho.fading", "none", "no uplink fading"),
    ("rho.fading", "rayleigh", "Rayleigh uplink"),
    ("precoding.design_rho", "matched", "matched design"),
    ("precoding.design_rho", "aware", "error-aware"),
    ("precoding.design_snr_db", "per_point", "designed at each SNR"),
    ("precoding.criterion", "rate", "rate criterion"),
    ("precoding.criterion", "*", "^ criterion"),
    ("precoding.mapping", "annealed", "annealed"),
    ("precoding.mapping", "*", "# mapping"),
    ("precoding.constraint", "none", "unconstrained"),
    ("precoding.constraint", "*", "#"),
    ("precoding.algorithm", "*", "# algorithm"),
    ("precoding.start_from", "*", "refined from #"),
    ("channel.model", "uma", "UMa"),
    ("channel.model", "umi", "UMi"),
    ("channel.model", "*", "^"),
    ("channel.set", "*", "set #"),
    ("channel.part", "*", "# samples"),
    ("method", "importance", "importance sampling"),
    ("method", "monte_carlo", "Monte Carlo"),
];

/// The units that end fields' names.
const UNITS: [(&str, &str); 4] =
    [("_db", "dB"), ("_deg", "degrees"), ("_mhz", "MHz"), ("_ns", "ns")];

/// The longest value that a legend spells out, in characters.
const MAX_VALUE: usize = 40;

/// A point's field, as an axis shows it.
pub fn quantity(field: &str) -> Quantity {
    let measured = crate::sim::Quantity::ALL.iter().map(|quantity| quantity.about());
    let measured = measured
        .map(|about| (about.name, about.title, if about.is_logarithmic { Log } else { Linear }));
    let known =
        |name: &str| measured.clone().chain(POINT_FIELDS).find(|(known, ..)| *known == name);
    let end = field.rsplit_once('_').and_then(|(name, end)| Some((known(name)?, end)));
    let (title, scale) = match (known(field), end) {
        (Some((_, title, scale)), _) => (title.to_string(), Some(scale)),
        (None, Some(((_, title, scale), end))) => (format!("{title}, {end} end"), Some(scale)),
        (None, None) => (spelled_title(field), None),
    };
    Quantity { field: field.into(), title, scale }
}

/// The axis of a sweep over the curve's field at `path`.
pub fn swept_quantity(path: &str) -> Quantity {
    let listed = NUMBERS.iter().find(|(known, ..)| *known == path);
    let title = listed.map_or_else(|| spelled_title(path), |(_, title, _)| title.to_string());
    Quantity { field: "x".into(), title, scale: path.ends_with("_db").then_some(Linear) }
}

/// Where the field at `path` comes in a legend.
pub fn order(path: &str) -> usize {
    let sources = ["precoding.scheme", "precoding.id", "channel.model", "channel.set"];
    let first = sources.into_iter().chain(["modulation", "code", "receiver"]);
    let mut listed = first.chain(NUMBERS.iter().map(|(known, ..)| *known));
    listed.position(|known| known == path).unwrap_or(usize::MAX)
}

/// The field's name in words, and its unit.
fn spelled(path: &str) -> (String, Option<&'static str>) {
    let name = path.trim_start_matches("precoding.").trim_start_matches("channel.");
    let unit = UNITS.iter().find_map(|(end, unit)| Some((name.strip_suffix(end)?, *unit)));
    let words = literal(unit.map_or(name, |(name, _)| name)).replace(['_', '.'], " ");
    (words.replace("snr", "SNR"), unit.map(|(_, unit)| unit))
}

fn spelled_title(path: &str) -> String {
    let (words, unit) = spelled(path);
    let mut letters = words.chars();
    let title: String =
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    unit.map_or(title.clone(), |unit| format!("{title} ({unit})"))
}

/// `text`, with no dollar sign that could start maths.
fn literal(text: &str) -> String {
    text.replace('$', r"\$")
}

/// The phrase for `value` at `path`, unless the value is too long to spell out.
pub fn phrase(path: &str, value: &Value) -> Option<String> {
    match (path, value) {
        ("precoding.subbands", _) if *value == 1 => Some("wideband".into()),
        (_, Value::Number(number)) => Some(of_number(path, number.as_f64()?)),
        (_, Value::String(name)) => Some(of_name(path, name)),
        ("falls_back_to_type1", _) => Some("with fallback to Type I".into()),
        ("precoding.predictive", Value::Bool(false)) => Some("without prediction".into()),
        (_, Value::Bool(true)) => Some(spelled(path).0),
        (_, Value::Bool(false)) => Some(format!("no {}", spelled(path).0)),
        ("rho", _) => link(value),
        ("precoding.design_rho", _) => Some(format!("designed for {}", link(value)?)),
        ("precoding.panel" | "channel.panel", Value::Array(sides)) if sides.len() == 2 => {
            Some(format!(r"${}\times{}$ panel", sides[0], sides[1]))
        }
        ("precoding.start_from", Value::Object(start)) => {
            Some(of_name(path, start.get("id").or(start.get("scheme"))?.as_str()?))
        }
        ("precoding.design_channel" | "trained_for", Value::Object(fields)) => {
            let part = |(name, value): (&String, &Value)| phrase(&format!("channel.{name}"), value);
            let is_rayleigh = fields.keys().all(|name| name == "receive_antennas");
            let fading = is_rayleigh.then(|| Some("Rayleigh fading".into()));
            let parts = fading.into_iter().chain(fields.iter().map(part));
            let channel = parts.collect::<Option<Vec<String>>>()?.join(", ");
            (channel.len() <= MAX_VALUE).then(|| format!("trained for {channel}"))
        }
        _ => Some(format!("{} {}", spelled(path).0, short_list(value)?)),
    }
}

/// The phrase for the one numbered `which` among values too long to spell out.
pub fn lettered(path: &str, which: usize) -> String {
    let what = match path {
        "rho" => "feedback link".into(),
        "precoding.design_rho" => "designed for link".into(),
        "channel.correlation" => "correlation matrix".into(),
        "trained_for" => "trained for channel".into(),
        _ => spelled(path).0,
    };
    match u8::try_from(which) {
        Ok(which @ 0..26) => format!("{what} {}", char::from(b'A' + which)),
        _ => format!("{what} {}", which + 1),
    }
}

/// Whether a feedback link is an uplink. One whose SNR is swept does not give it.
pub fn is_uplink(link: &Value) -> bool {
    link.get("uplink_snr_db").or(link.get("fading")).is_some()
}

/// A feedback link, unless it is too long to spell out.
pub fn link(link: &Value) -> Option<String> {
    let at = |name: &str| link.get(name)?.as_f64();
    if is_uplink(link) {
        let coded = if link.get("code").is_some_and(|code| code != "none") { "coded " } else { "" };
        let fading = if link["fading"] == "rayleigh" { "Rayleigh " } else { "" };
        let snr = at("uplink_snr_db")
            .or(at("element_snr_db"))
            .map(|snr_db| of_number("rho.uplink_snr_db", snr_db));
        return Some(format!("{coded}{fading}{}", snr.unwrap_or("uplink".into())));
    }
    match (link.as_f64(), at("min").zip(at("max"))) {
        (Some(rho), _) => Some(of_number("rho", rho)),
        (_, Some((min, max))) => Some(format!(r"$\rho\in[{},{}]$", rounded(min), rounded(max))),
        _ => Some(format!(r"$\rho$ by bit {}", short_list(link.get("per_bit")?)?)),
    }
}

fn short_list(list: &Value) -> Option<String> {
    let numbers = list.as_array()?.iter().map(|item| item.as_f64().map(rounded));
    let numbers = numbers.collect::<Option<Vec<_>>>()?.join(",");
    (numbers.len() <= MAX_VALUE / 2).then(|| format!("$[{numbers}]$"))
}

/// As maths. Whole numbers keep every digit, since seeds differ in their last.
fn rounded(value: f64) -> String {
    match value.fract() == 0.0 && value.abs() < 1e16 {
        true => value.to_string(),
        false => number(format!("{value:.5e}").parse().unwrap_or(value)),
    }
}

fn of_number(path: &str, value: f64) -> String {
    let listed = NUMBERS.iter().find(|(known, ..)| *known == path);
    let template = listed.map(|(.., template)| template.to_string()).unwrap_or_else(|| {
        let (words, unit) = spelled(path);
        format!("{words} # {}", unit.unwrap_or_default()).trim_end().into()
    });
    let (before, after) = template.split_once('#').unwrap_or((&template, ""));
    let is_singular = value == 1.0 && before.is_empty() && !after.starts_with(" ns");
    let after = after.strip_suffix('s').filter(|_| is_singular).unwrap_or(after);
    let digits = rounded(value);
    let needs_dollars =
        digits.contains(['-', '^']) && before.matches('$').count().is_multiple_of(2);
    let dollar = if needs_dollars { "$" } else { "" };
    format!("{before}{dollar}{digits}{dollar}{after}")
}

/// The last part of `name` if that is a path, such as `data/h.npy`.
fn file_name(name: &str) -> &str {
    let last = name.rsplit(['/', '\\']).next().unwrap_or(name);
    if last.contains('.') || !name.contains(' ') { last } else { name }
}

fn of_name(path: &str, name: &str) -> String {
    if let Some(scheme) = crate::spec::schemes::named(name).filter(|_| path == "precoding.scheme") {
        return scheme.about().legend.into();
    }
    let is_id = name.len() == 20 && name.chars().skip(1).all(|c| c.is_ascii_hexdigit());
    let words = match path {
        _ if is_id => name.chars().take(7).collect(),
        "precoding.start_from" => of_name("precoding.scheme", name),
        "precoding.id" | "precoders" | "channel.set" => literal(file_name(name)),
        _ => literal(name).replace('_', " "),
    };
    let mut phrases = NAMES.iter().filter(|(field, ..)| *field == path);
    match phrases.find(|(_, value, _)| [name, "*"].contains(value)) {
        Some((.., phrase)) if phrase.contains('^') => phrase.replace('^', &words.to_uppercase()),
        Some((.., phrase)) => phrase.replace('#', &words),
        None => format!("{} {words}", spelled(path).0),
    }
}
