//! Lists of numbers, however they are written: as JSON, as a range, or as MATLAB text.

use std::ops::RangeInclusive;

use serde_json::Value;

use super::fields::{Field, Read, SpecError, spelt_number};
use super::limits::Limits;

/// Refuses a list longer than the limit that `flag` sets.
pub fn check_length(path: &str, length: usize, limit: usize, flag: &str) -> Read<()> {
    if length <= limit {
        return Ok(());
    }
    Err(SpecError::new(path, format!("has {length} items, past the limit of {limit} ({flag})")))
}

/// Whether `text` is meant as several numbers, as `0:2:20` and `[0 5 10]` are.
pub fn is_spelt_list(text: &str) -> bool {
    let text = text.trim();
    let starts_with_number = text.split([':', ' ', ',']).next().and_then(spelt_number).is_some();
    text.starts_with('[') || starts_with_number && spelt_number(text).is_none()
}

/// The numbers that `field` spells, if it is text of that kind.
pub fn spelt_list(field: &Field, limits: &Limits) -> Read<Option<Vec<f64>>> {
    let Some(text) = field.single().as_str().map(str::trim).filter(|text| is_spelt_list(text))
    else {
        return Ok(None);
    };
    let refusal = || {
        field.refuse(
            r#"numbers such as "[0 5 10]" or "0:2:20" (from, step, to), with a decimal point"#,
        )
    };
    let bracketed = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    // Outside brackets, "0,5" may as well be a half, and "1,000,000" a million.
    let items = Vec::from_iter(text.split(','));
    let is_plain_list = (items.len() > 2 || text.contains('.'))
        && !text.contains([' ', ';', ':'])
        && items[1..]
            .iter()
            .any(|item| item.split('.').next().is_some_and(|whole| whole.len() != 3));
    if bracketed.is_none() && text.replace(", ", "").contains(',') && !is_plain_list {
        return Err(field.refuse("a decimal point within a number, and a space after each comma between numbers; this comma could be either"));
    }
    let joined = bracketed.unwrap_or(text).split(':').map(str::trim).collect::<Vec<_>>().join(":");
    let mut values = Vec::new();
    for word in joined.split([',', ';', ' ', '\t', '\n']).filter(|word| !word.is_empty()) {
        let numbers =
            word.split(':').map(spelt_number).collect::<Option<Vec<_>>>().ok_or_else(refusal)?;
        match numbers[..] {
            [value] => values.push(value),
            [from, to] => values.extend(steps(&field.path, (from, 1.0, to), limits)?),
            [from, step, to] => values.extend(steps(&field.path, (from, step, to), limits)?),
            _ => return Err(refusal()),
        }
        check_length(&field.path, values.len(), limits.max_points, "--max-points")?;
    }
    if values.is_empty() { Err(refusal()) } else { Ok(Some(values)) }
}

/// The values from `from` by `step`, up to and including `to`. A wrong step is blamed on `path`.
fn steps(path: &str, (from, step, to): (f64, f64, f64), limits: &Limits) -> Read<Vec<f64>> {
    let swapped = format!(
        r#"The order is from:step:to, as in MATLAB; for {from} to {step} by {to}, write "{from}:{to}:{step}""#
    );
    let whole = path.strip_suffix(".step");
    if step == 0.0 || (to - from) * step.signum() < 0.0 {
        let allowed = format!("allowed: a step that leads from {from} to {to}");
        let complaint = match whole {
            Some(_) => format!("is {step}; {allowed}"),
            None => format!("has the step {step}; {allowed}. {swapped}"),
        };
        return Err(SpecError::new(path, complaint));
    }
    // The slack and the rounding make 0 to 0.3 by 0.1 end on exactly 0.3.
    let length = ((to - from) / step + 1e-9 + 1.0) as usize;
    check_length(whole.unwrap_or(path), length, limits.max_points, "--max-points")?;
    if length == 1 && from != to {
        let complaint =
            format!("has a step of {step}, which passes its end of {to} at once. {swapped}");
        return Err(SpecError::new(whole.unwrap_or(path), complaint));
    }
    let scale = libm::exp10((4.0 - libm::log10(step.abs()).floor()).clamp(10.0, 100.0));
    Ok((0..length).map(|at| ((from + step * at as f64) * scale).round() / scale + 0.0).collect())
}

/// The numbers of a range or of MATLAB text; none if `field` is neither.
pub fn generated(field: &Field, limits: &Limits) -> Read<Option<Vec<f64>>> {
    if ["from", "to", "step"].iter().all(|name| field.at(name).is_none()) {
        return spelt_list(field, limits);
    }
    let fields = field.object(&["from", "to", "step"])?;
    let number = |name| {
        let field = fields.require(name, "a number")?;
        field.as_number().ok_or_else(|| field.refuse("a number"))
    };
    steps(&fields.path_of("step"), (number("from")?, number("step")?, number("to")?), limits)
        .map(Some)
}

/// A number, a list or a range, all within `range`.
pub fn numbers(field: &Field, range: &RangeInclusive<f64>, limits: &Limits) -> Read<Vec<f64>> {
    if let Some(values) = generated(field, limits)? {
        let checked = |value: f64| {
            Field { path: field.path.clone(), value: &Value::from(value) }.number(range.clone())
        };
        return values.into_iter().map(checked).collect();
    }
    if field.single().is_object() {
        field.object(&["from", "to", "step"])?;
    }
    check_length(&field.path, field.len(), limits.max_points, "--max-points")?;
    let allowed = || field.refuse(super::declaration::Kind::Values(range.clone()).describe());
    let numbers: Read<_> = field.items().map(|item| item.number(range.clone())).collect();
    numbers.map_err(|error| if field.value.is_array() { error } else { allowed() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_that_cannot_be_decimal_need_no_spaces() {
        for (text, values) in [("0,5,10", &[0.0, 5.0, 10.0][..]), ("0,0.5", &[0.0, 0.5])] {
            let list = spelt_list(&Field::root(&text.into()), &Limits::DEFAULT);
            assert_eq!(list.unwrap().unwrap(), values);
        }
    }
}
