//! Tables whose lines say by their indices where their weights belong.

use super::columns::{Column, role};
use crate::files::array::Array;
use crate::files::read::{ReadError, declared_entries, describe};
use crate::matrix::Cx;

/// The array with an axis for each of `indices`, and one more if there are several `weights`.
pub fn arrange(
    indices: &[Column],
    weights: &[Column],
    lines: &[usize],
) -> Result<Array<Cx>, ReadError> {
    let range = |column: &Column| {
        let values = || column.values.iter().map(|x| x.re);
        let (least, most) = (values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max));
        // Indices start at 0 or 1, so that a missing first precoder shows. Ports may start at 3000.
        let origin = if least >= 1000.0 || (least == most && role(&column.name).is_none()) {
            least
        } else {
            least.clamp(0.0, 1.0)
        };
        (origin, (most - origin + 1.0) as usize)
    };
    let (origins, mut shape): (Vec<f64>, Vec<usize>) = indices.iter().map(range).unzip();
    shape.extend((weights.len() > 1).then_some(weights.len()));
    let mut entries = vec![None; declared_entries(&shape)?];
    for (row, line) in lines.iter().enumerate() {
        let place = indices.iter().zip(&origins).zip(&shape).try_fold(
            0,
            |place, ((column, origin), length)| {
                let index = column.values[row] - origin;
                (index.im == 0.0
                    && index.re >= 0.0
                    && index.re.fract() == 0.0
                    && (index.re as usize) < *length)
                    .then(|| place * length + index.re as usize)
            },
        );
        let Some(place) = place.filter(|place| entries[place * weights.len()].is_none()) else {
            return Err(ReadError::invalid(format!(
                "line {line} repeats an entry, or its indices are not whole numbers"
            )));
        };
        for (entry, column) in entries[place * weights.len()..].iter_mut().zip(weights) {
            *entry = Some(column.values[row]);
        }
    }
    let missing = entries.iter().filter(|entry| entry.is_none()).count();
    let incomplete = || {
        ReadError::invalid(format!(
            "{missing} entries of the {} array are missing",
            describe(&shape)
        ))
    };
    let entries = entries.into_iter().collect::<Option<_>>().ok_or_else(incomplete)?;
    Ok(Array { shape, entries })
}

/// The index that a list leaves out: how often each value of `index` has come before.
pub fn occurrences(index: &Column) -> Column {
    let mut seen = std::collections::HashMap::new();
    let count = |value: &Cx| {
        let count = seen.entry(value.re.to_bits()).or_insert(-1.0);
        *count += 1.0;
        Cx::from(*count)
    };
    Column {
        name: String::new(),
        values: index.values.iter().map(count).collect(),
        ..index.clone()
    }
}
