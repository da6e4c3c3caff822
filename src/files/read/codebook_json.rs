//! Codebooks as JSON.

use serde_json::Value;

use super::ReadError;
use super::array::{declared_entries, describe, size_fault};
use super::contents::Contents;
use crate::files::array::Array;
use crate::matrix::Cx;
use crate::spec::fields::{Field, brief};
use crate::study::SpecError;

/// Fields that are accepted without being read: what the server adds to a codebook, so that one
/// can be uploaded as it was fetched, and the generators that 3GPP lists beside its vectors.
const DERIVED: [&str; 15] = [
    "count",
    "indices",
    "group",
    "id",
    "origin",
    "feedback_bits",
    "dimension",
    "columns",
    "notes",
    "warnings",
    "training",
    "coherence",
    "eigenvalues",
    "u_n",
    "i11_i12_i2",
];

/// Reads `precoders` or `vectors`, with `name` and `encoder`.
pub fn read(document: &Value) -> Result<Contents, ReadError> {
    let root = Field::root(document);
    let fields =
        root.object(&[&["name", "precoders", "vectors", "encoder"][..], &DERIVED].concat())?;
    let (field, are_vectors) = match (fields.get("precoders"), fields.get("vectors")) {
        (Some(precoders), None) => (precoders, false),
        (None, Some(vectors)) => (vectors, true),
        _ => {
            let complaint = "or vectors must be set, and not both: [K][N][L] or [K][N] of [re, im]";
            return Err(SpecError::new("precoders", complaint).into());
        }
    };
    let first_items =
        std::iter::successors(field.value.as_array(), |list| list.first()?.as_array());
    let shape: Vec<usize> = first_items.map(Vec::len).collect();
    let (size, parts) = match (shape.as_slice(), are_vectors) {
        (&[count, rows, columns, 2], false) => ([count, rows, columns], 2),
        // MATLAB drops a level of length one.
        (&[count, rows, 2], _) => ([count, rows, 1], 2),
        (&[count, rows], true) => ([count, rows, 1], 1),
        _ => {
            let allowed = if are_vectors { "[K][N]" } else { "[K][N][L]" };
            let complaint =
                format!("has the shape ({}); allowed: {allowed} of [re, im]", describe(&shape));
            return Err(SpecError::new(&field.path, complaint).into());
        }
    };
    if let Some(fault) = size_fault(size) {
        return Err(SpecError::new(&field.path, format!("is {}: {fault}", describe(&size))).into());
    }
    let mut numbers = Vec::with_capacity(parts * declared_entries(&size)?);
    flatten(&field, &shape, &mut numbers)?;
    let entries =
        numbers.chunks(parts).map(|z| Cx::new(z[0], z.get(1).copied().unwrap_or(0.0))).collect();
    Ok(Contents {
        matrices: Array { shape, entries }.matrices(size)?,
        name: fields.optional("name", Field::text)?,
        encoder: fields.get("encoder").map(|encoder| encoder.value.clone()),
        note: None,
    })
}

fn flatten(field: &Field, shape: &[usize], numbers: &mut Vec<f64>) -> Result<(), SpecError> {
    let Some((&length, inner)) = shape.split_first() else {
        numbers.push(field.value.as_f64().ok_or_else(|| field.refuse("a finite number, not NaN"))?);
        return Ok(());
    };
    if field.value.as_array().map(Vec::len) != Some(length) {
        let complaint = format!(
            "is {}; allowed: a list of {length}, as in the first precoder",
            brief(field.value)
        );
        return Err(SpecError::new(&field.path, complaint));
    }
    field.items().try_for_each(|item| flatten(&item, inner, numbers))
}
