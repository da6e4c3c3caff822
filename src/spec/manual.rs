//! Holds the manual's tables to the declarations. `UPDATE_MANUAL=1 cargo test --lib manual` rewrites them.

use serde_json::Value;

use super::declaration::{Declaration, Fallback, Kind, When, Word, paths};
use super::declared::{CURVE, DESIGN, JOB};

/// A list of names in code type, whose last two are joined by "or".
fn either(names: &[&str]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    match &quoted[..] {
        [most @ .., last] if !most.is_empty() => format!("{} or {last}", most.join(", ")),
        _ => quoted.concat(),
    }
}

/// Whether these choices get a table of their own, to explain them.
fn are_explained(words: &[Word]) -> bool {
    words.len() > 1 && words.iter().any(|word| !word.2.is_empty())
}

/// The lists of choices that `kind` has.
fn choices(kind: &Kind) -> Vec<&[Word]> {
    match kind {
        Kind::Word(words) => vec![words],
        Kind::Either(kinds) => kinds.iter().flat_map(choices).collect(),
        _ => Vec::new(),
    }
}

/// The range of a number, unless it is so wide that nobody meets its ends.
fn range(kind: &Kind) -> Option<String> {
    match kind {
        Kind::Number(range) if (0.0..=1000.0).contains(range.end()) && *range.start() > -100.0 => {
            Some(format!("{} to {}.", (range.start() * 1e3).round() / 1e3, range.end()))
        }
        Kind::Count(range) if *range.end() <= 1024 => {
            Some(format!("{} to {}.", range.start(), range.end()))
        }
        Kind::Either(kinds) => kinds.iter().find_map(range),
        _ => None,
    }
}

/// When a field applies: whether that is just when the words hold, or just when they do not.
fn condition(when: &When) -> (bool, String) {
    let schemes = Vec::from_iter(super::schemes::all().into_iter().map(|scheme| scheme.name()));
    match when {
        When::Is("kind", kinds) => (true, format!("in {} jobs", either(kinds))),
        When::Is("scheme", words) if 2 * words.len() > schemes.len() => {
            let others = Vec::from_iter(schemes.into_iter().filter(|name| !words.contains(name)));
            (false, format!("with {}", either(&others)))
        }
        When::Is("model", words) if words.iter().all(|word| word.starts_with("cdl")) => {
            (true, "with a CDL model".into())
        }
        When::Is("scheme" | "model", words) => (true, format!("with {}", either(words))),
        When::Is(name, words) => (true, format!("when `{name}` is {}", either(words))),
        When::Set(name) => (true, format!("with `{name}`")),
        When::Unset(name) => (false, format!("with `{name}`")),
        When::Any(options) => {
            let (are_needed, words): (Vec<_>, Vec<_>) = options.iter().map(condition).unzip();
            assert!(
                are_needed[1..].iter().all(|is_needed| *is_needed),
                "only the first may be a denial"
            );
            (are_needed[0], words.join(if are_needed[0] { " or " } else { ", except " }))
        }
    }
}

fn row(path: &str, field: &Declaration, section: &str) -> String {
    let default = match &field.fallback {
        Fallback::Absent | Fallback::Fixed(Value::Null | Value::Object(_)) => String::new(),
        // Each of these makes a form of its own, so none is required as such.
        Fallback::Required if section == "rho" => String::new(),
        Fallback::Required if path.starts_with("sweep.") => "required in a sweep".into(),
        Fallback::Required if (section, path) == ("job", "snr_db") => {
            "required, unless there is `ebn0_db`".into()
        }
        Fallback::Required => "required".into(),
        Fallback::Fixed(Value::String(word)) => format!("`{word}`"),
        Fallback::Fixed(Value::Bool(flag)) => format!("`{flag}`"),
        Fallback::Fixed(number) => number.as_f64().unwrap().to_string(),
        Fallback::Derived(text, _) => (*text).into(),
    };
    let is_implied = |when: &&When| match section {
        "gaussian" | "model" => matches!(when, When::Set("model") | When::Unset("model" | "set")),
        "training" => matches!(when, When::Is("scheme", _)),
        _ => false,
    };
    let applies = |when: &When| match condition(when) {
        (true, words) => format!("Only {words}."),
        (false, words) => format!("Not {words}."),
    };
    let inline = |words: &[Word]| match words {
        [(name, _, help)] => {
            Some(format!("Or `{name}`: {}{}", help[..1].to_lowercase(), &help[1..]))
        }
        _ if has_table(field, section) || path == "figure.y" => None,
        _ => Some(format!("{}.", either(&Vec::from_iter(words.iter().map(|word| word.0))))),
    };
    let meaning: Vec<String> = [field.help.into()]
        .into_iter()
        .chain(range(&field.kind))
        .chain(choices(&field.kind).into_iter().filter_map(inline))
        .chain(field.when.iter().filter(|when| !is_implied(when)).map(applies))
        .collect();
    format!("| `{path}` | {default} | {} |\n", meaning.join(" "))
}

/// Whether a field's choices are explained here. Schemes are explained once, for a curve.
fn has_table(field: &Declaration, section: &str) -> bool {
    let is_repeat = field.name == "start_from" || (field.name, section) == ("scheme", "design");
    !is_repeat && choices(&field.kind).into_iter().any(are_explained)
}

/// The rows that explain a field's choices. Only the first names the field.
fn choice_rows(field: &Declaration) -> String {
    let row = |(at, (name, title, help)): (usize, &Word)| {
        let owner = if at == 0 { format!("`{}` ", field.name) } else { String::new() };
        let meaning = if help.is_empty() { format!("{title}.") } else { help.to_string() };
        format!("| {owner}| `{name}` | {meaning} |\n")
    };
    choices(&field.kind).concat().iter().enumerate().map(row).collect()
}

/// The section of the manual that holds the field at this path of a curve.
fn section(path: &str, field: &Declaration) -> Option<&'static str> {
    let is_when = |name: &str| {
        field
            .when
            .iter()
            .any(|when| matches!(when, When::Set(known) | When::Unset(known) if *known == name))
    };
    Some(match path.split('.').collect::<Vec<_>>()[..] {
        [_] => "curve",
        ["rho", _] => "rho",
        ["channel", _]
            if field
                .when
                .iter()
                .any(|when| matches!(when, When::Set("model") | When::Is("model", _))) =>
        {
            "model"
        }
        ["channel", _] if is_when("model") => "gaussian",
        ["channel", _] => "channel",
        ["precoding", _] if matches!(field.when.first(), Some(When::Is("scheme", words)) if words[..] == ["covq"]) => {
            "training"
        }
        ["precoding", _] => "precoding",
        _ => return None,
    })
}

fn table(name: &str) -> String {
    let of_curve = paths(&CURVE);
    let is_shared = |field: &Declaration| {
        of_curve.iter().any(|(_, other)| (other.name, other.help) == (field.name, field.help))
    };
    let rows: Vec<(String, &Declaration)> = match name {
        // A group is told by its fields.
        "job" => paths(&JOB)
            .into_iter()
            .filter(|(path, _)| !["stop", "figure", "$schema"].contains(&path.as_str()))
            .collect(),
        "design" => DESIGN
            .iter()
            .filter(|field| {
                !is_shared(field) && JOB[..3].iter().all(|common| common.name != field.name)
            })
            .map(|field| (field.name.into(), field))
            .collect(),
        _ => of_curve
            .iter()
            .filter(|(path, field)| section(path, field) == Some(name))
            .map(|(_, field)| (field.name.into(), *field))
            .collect(),
    };
    let shared: Vec<String> = DESIGN
        .iter()
        .filter(|field| is_shared(field))
        .map(|field| format!("`{}`", field.name))
        .collect();
    let rest = if name == "design" {
        format!("| {} | | As for a `covq` curve, but all at the top level. |\n", shared.join(", "))
    } else {
        String::new()
    };
    let explained = rows.iter().filter(|(_, field)| has_table(field, name));
    let choices = String::from_iter(explained.map(|(_, field)| choice_rows(field)));
    format!(
        "| Field | Default | Meaning |\n|---|---|---|\n{}{rest}{}{choices}",
        rows.iter().map(|(path, field)| row(path, field, name)).collect::<String>(),
        if choices.is_empty() { "" } else { "\n| Field | Choice | Meaning |\n|---|---|---|\n" }
    )
}

#[test]
fn the_manuals_tables_are_the_declarations() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/specs.md");
    let mut manual = std::fs::read_to_string(path).unwrap();
    let written = manual.clone();
    for name in
        ["job", "curve", "rho", "channel", "gaussian", "model", "precoding", "training", "design"]
    {
        let mark = format!("[//]: # (fields: {name})\n\n");
        let start =
            manual.find(&mark).unwrap_or_else(|| panic!("the manual lacks {mark}")) + mark.len();
        let length: usize = manual[start..]
            .split_inclusive('\n')
            .take_while(|line| line.starts_with(['|', '\n']))
            .map(str::len)
            .sum();
        manual.replace_range(start..start + length, &(table(name) + "\n"));
    }
    match std::env::var_os("UPDATE_MANUAL") {
        Some(_) => std::fs::write(path, manual).unwrap(),
        None => assert!(
            manual == written,
            "docs/specs.md is out of date: run this test with UPDATE_MANUAL=1"
        ),
    }
}
