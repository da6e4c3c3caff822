//! Nested lists as arrays: in JSON, or as NumPy, Python and MATLAB print them.

use std::io;

use serde_json::Value;

use super::node::Budget;
use super::{LazyArray, Node, Opened, Tool, literal};
use crate::files::array::Array;
use crate::files::read::{MAX_ENTRIES, ReadError, names, number, read_json, too_large};
use crate::matrix::Cx;
use crate::spec::fields::brief;
use crate::spec::limits::Limits;
use crate::study::SpecError;

/// The most values in a document. The largest codebook has 3.3 for each entry.
const MAX_VALUES: usize = 4 * MAX_ENTRIES;

/// What `text` holds, if it is meant as JSON or as a list in brackets.
pub fn open(bytes: &[u8], text: &str, limits: &Limits) -> Result<Option<Opened>, ReadError> {
    let mut lines = text.lines().map(str::trim_start);
    let first = lines
        .find(|line| !line.is_empty() && !line.starts_with(['#', '%']) && !line.starts_with("//"));
    let is_json =
        first.is_some_and(|line| line.starts_with(['{', '[', '@']) || line.starts_with("/*"));
    let printed = literal::find(text);
    if !is_json && printed.is_none() {
        return Ok(None);
    }
    let is_mark = |byte: &u8| b",[{".contains(byte);
    if text.bytes().filter(is_mark).count() > MAX_VALUES {
        return Err(too_large());
    }
    match (read_json(bytes, limits), printed) {
        (Ok(document), _) => Ok(Some(Opened::Json(document))),
        (Err(error), None) => Err(error),
        (Err(_), Some(printed)) => {
            let stored = array(&literal::parse(printed, MAX_VALUES, limits.max_nesting)?, "")?;
            // Such text does not say which tool it is from, so the longer axis counts the beams.
            let is_wide = matches!(stored.shape[..], [rows, columns] if rows < columns);
            let tool = if is_wide { Tool::Matlab } else { Tool::NumPy };
            Ok(Some(Opened::Arrays(Node::Numbers(stored), tool)))
        }
    }
}

/// The arrays of a document.
pub fn tree(document: &Value, limits: &Limits) -> io::Result<Node> {
    match document {
        Value::Array(_) if is_numeric(document) => {
            Ok(Node::Numbers(array(document, "").map_err(ReadError::from)?))
        }
        _ => node(document, &mut Budget::new(0, limits)),
    }
}

fn node(value: &Value, budget: &mut Budget) -> io::Result<Node> {
    budget.spend(1, 0)?;
    Ok(match value {
        Value::String(text) => Node::Text(text.clone()),
        _ if is_numeric(value) => array(value, "").map_or_else(
            |error| Node::Unreadable(format!("no array, as its item {error}")),
            Node::Numbers,
        ),
        Value::Array(items) => Node::List {
            shape: vec![items.len()],
            items: items.iter().map(|item| node(item, budget)).collect::<io::Result<_>>()?,
        },
        Value::Object(fields) => {
            let fields =
                fields.iter().map(|(name, value)| Ok((name.clone(), node(value, budget)?)));
            Node::Record(fields.collect::<io::Result<_>>()?)
        }
        _ => Node::Other,
    })
}

/// `value`, its first item, that item's first, and so on.
fn first_items(value: &Value) -> impl Iterator<Item = &Value> {
    std::iter::successors(Some(value), |value| value.as_array()?.first())
}

/// Whether `value` is meant as an array of numbers. MATLAB writes NaN as null.
pub fn is_numeric(value: &Value) -> bool {
    let is_entry = |first: &Value| entry(first).is_some() || (first.is_null() && value.is_array());
    first_items(value).last().is_some_and(is_entry)
}

/// A number, text such as `"1+2j"`, or `{"re": 1, "im": 2}`; and whether it is complex.
fn entry(value: &Value) -> Option<(Cx, bool)> {
    match value {
        Value::String(text) => Some((number::parse(text)?, number::is_complex(text))),
        Value::Object(fields) if fields.len() == 2 => {
            let (keys, parts): (Vec<_>, Vec<_>) = fields.iter().unzip();
            let (real, imaginary) = match [keys[0].as_str(), keys[1].as_str()] {
                ["re", "im"] | ["real", "imag"] => (0, 1),
                _ => *names::pairs(&keys, &names::PARTS).first()?,
            };
            Some((Cx::new(parts[real].as_f64()?, parts[imaginary].as_f64()?), true))
        }
        _ => Some((value.as_f64()?.into(), false)),
    }
}

/// The nested lists at `path` as an array.
pub fn array(value: &Value, path: &str) -> Result<LazyArray, SpecError> {
    let shape: Vec<usize> = first_items(value).filter_map(Value::as_array).map(Vec::len).collect();
    let (mut entries, mut is_complex) = (Vec::new(), false);
    flatten(value, &shape, &mut entries, &mut is_complex)
        .map_err(|(place, complaint)| SpecError::new(format!("{path}{place}"), complaint))?;
    Ok(LazyArray::in_memory(Array { shape, entries }, false, is_complex))
}

/// The error is a place such as `[3][0]`, and what is wrong there.
fn flatten(
    value: &Value,
    shape: &[usize],
    entries: &mut Vec<Cx>,
    is_complex: &mut bool,
) -> Result<(), (String, String)> {
    let refuse =
        |allowed: &str| (String::new(), format!("is {}; allowed: {allowed}", brief(value)));
    let Some((&length, inner)) = shape.split_first() else {
        let (entry, has_parts) = entry(value).ok_or_else(|| refuse("a finite number, not NaN"))?;
        entries.push(entry);
        *is_complex |= has_parts;
        return Ok(());
    };
    let items = value.as_array().filter(|items| items.len() == length);
    let items = items.ok_or_else(|| refuse(&format!("a list of {length}, as in the first")))?;
    items.iter().enumerate().try_for_each(|(at, item)| {
        flatten(item, inner, entries, is_complex)
            .map_err(|(place, complaint)| (format!("[{at}]{place}"), complaint))
    })
}
