//! Holds the manual's tables to the declarations. `UPDATE_MANUAL=1 cargo test --lib manual` rewrites them.

use serde_json::Value;

use super::declaration::{Declaration, Fallback, Kind, When, paths};
use super::declared::{CURVE, DESIGN, JOB};

fn allowed(kind: &Kind) -> Vec<String> {
    let size = |x: f64| {
        if x.abs() >= 1e6 || x != 0.0 && x.abs() < 1e-3 { format!("{x:e}") } else { x.to_string() }
    };
    match kind {
        Kind::Number(range) | Kind::Values(range) if *range.end() < 1e15 => {
            vec![format!("From {} to {}.", size(*range.start()), size(*range.end()))]
        }
        Kind::Count(range) if *range.end() < 1 << 20 => {
            vec![format!("From {} to {}.", range.start(), range.end())]
        }
        Kind::Probability(_) => vec!["At most 0.5.".into()],
        Kind::Word(words) if words.iter().all(|word| word.2.is_empty()) => {
            vec![
                words.iter().map(|word| format!("`{}`", word.0)).collect::<Vec<_>>().join(", ")
                    + ".",
            ]
        }
        Kind::Word(words) => words
            .iter()
            .map(|(name, title, help)| {
                format!(
                    "`{name}`: {}",
                    if help.is_empty() { format!("{title}.") } else { (*help).into() }
                )
            })
            .collect(),
        Kind::Either(kinds) => {
            let mut all: Vec<String> = kinds.iter().flat_map(allowed).collect();
            all.sort_by_key(|text| text.starts_with('`'));
            all
        }
        _ => Vec::new(),
    }
}

fn row(path: &str, field: &Declaration, is_implied: fn(&When) -> bool) -> String {
    let default = match &field.fallback {
        Fallback::Absent | Fallback::Fixed(Value::Null | Value::Object(_)) => String::new(),
        Fallback::Required => "required".into(),
        Fallback::Fixed(Value::String(word)) => format!("`{word}`"),
        Fallback::Fixed(Value::Bool(flag)) => format!("`{flag}`"),
        Fallback::Fixed(number) => number.as_f64().unwrap().to_string(),
        Fallback::Derived(text, _) => (*text).into(),
    };
    let condition = |when: &When| match when {
        When::Is("scheme", words) if words.len() > 4 => {
            let others = super::schemes::all()
                .into_iter()
                .map(|scheme| scheme.word().0)
                .filter(|name| !words.contains(name));
            format!("scheme is not {}", others.collect::<Vec<_>>().join(" or "))
        }
        _ => when.describe(),
    };
    let conditions: Vec<String> =
        field.when.iter().filter(|when| !is_implied(when)).map(condition).collect();
    let applies = (!conditions.is_empty()).then(|| format!("*When {}.*", conditions.join(" and ")));
    let meaning: Vec<String> =
        [field.help.into()].into_iter().chain(applies).chain(allowed(&field.kind)).collect();
    format!("| `{path}` | {default} | {} |\n", meaning.join(" "))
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
    let is_implied: fn(&When) -> bool = match name {
        "gaussian" | "model" => {
            |when| matches!(when, When::Set("model") | When::Unset("model" | "set"))
        }
        "training" => |when| matches!(when, When::Is("scheme", _)),
        _ => |_| false,
    };
    let of_curve = paths(&CURVE);
    let is_shared = |field: &Declaration| {
        of_curve.iter().any(|(_, other)| (other.name, other.help) == (field.name, field.help))
    };
    let rows: Vec<(String, &Declaration)> = match name {
        "job" => paths(&JOB),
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
    format!(
        "| Field | Default | Meaning |\n|---|---|---|\n{}{rest}",
        rows.iter().map(|(path, field)| row(path, field, is_implied)).collect::<String>()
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
            .take_while(|line| line.starts_with('|'))
            .map(str::len)
            .sum();
        manual.replace_range(start..start + length, &table(name));
    }
    match std::env::var_os("UPDATE_MANUAL") {
        Some(_) => std::fs::write(path, manual).unwrap(),
        None => assert!(
            manual == written,
            "docs/specs.md is out of date: run this test with UPDATE_MANUAL=1"
        ),
    }
}
