//! The parameters `shape` and `take`, as users write them.

use super::{describe, entry_count};
use crate::spec::fields::{Field, Read, SpecError};

/// The most axes of a shape.
const MAX_AXES: usize = super::arrays::MAX_AXES;

/// A shape in which one length may be left to follow from the others.
#[derive(Clone, Debug)]
pub struct Shape(Vec<Option<usize>>);

impl Shape {
    /// Reads text such as `-1,2,32,32`, `(-1, 64)` or MATLAB's `2,32,[]`.
    pub fn read(field: &Field) -> Read<Self> {
        let text = field
            .single()
            .as_str()
            .map_or_else(|| field.value.to_string(), String::from)
            .replace("[]", "-1");
        let words = text.split([',', ' ', 'x', '(', ')', '[', ']']).filter(|word| !word.is_empty());
        let length = |word: &str| {
            if word == "-1" {
                Some(None)
            } else {
                word.parse().ok().filter(|length| *length > 0).map(Some)
            }
        };
        let is_allowed = |lengths: &Vec<Option<usize>>| {
            (1..=MAX_AXES).contains(&lengths.len())
                && lengths.iter().filter(|length| length.is_none()).count() < 2
        };
        let lengths = words.map(length).collect::<Option<Vec<_>>>().filter(is_allowed);
        lengths.map(Self).ok_or_else(|| {
            field.refuse("lengths such as -1,2,32,32, where one -1 stands for all that is left")
        })
    }

    /// Its lengths for an array that now has the shape `present`.
    pub fn fitted_to(&self, present: &[usize]) -> Read<Vec<usize>> {
        let (entries, known) =
            (entry_count(present), entry_count(&Vec::from_iter(self.0.iter().flatten().copied())));
        let lengths: Vec<usize> =
            self.0.iter().map(|length| length.unwrap_or(entries / known)).collect();
        if entry_count(&lengths) == entries {
            return Ok(lengths);
        }
        let what = if self.0.contains(&None) {
            format!("a multiple of {known}")
        } else {
            known.to_string()
        };
        Err(SpecError::new(
            "shape",
            format!("needs {what} entries, but the array of {} has {entries}", describe(present)),
        ))
    }
}

/// Every `step`-th place along the axis of one letter, `from` one `to` another, which is not included.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub letter: char,
    from: usize,
    /// `None` is the end.
    to: Option<usize>,
    step: usize,
}

impl Slice {
    /// Reads text such as `t:0:32,f:0:600:12`.
    pub fn read_all(field: &Field) -> Read<Vec<Self>> {
        let read = |text: &str| {
            let (letter, numbers) = text.split_once(':')?;
            let number =
                |word: &str| if word.is_empty() { Some(None) } else { word.parse().ok().map(Some) };
            let (from, to, step) =
                match numbers.split(':').map(number).collect::<Option<Vec<_>>>()?[..] {
                    [from, to] => (from, to, None),
                    [from, to, step] if step != Some(0) => (from, to, step),
                    _ => return None,
                };
            let letter = letter.parse().ok().filter(|letter| "sfrtpxy".contains(*letter))?;
            Some(Self { letter, from: from.unwrap_or(0), to, step: step.unwrap_or(1) })
        };
        let text = field.text().unwrap_or_default().to_lowercase().replace(' ', "");
        let are_distinct = |all: &Vec<Self>| {
            all.iter()
                .enumerate()
                .all(|(at, one)| all[..at].iter().all(|other| other.letter != one.letter))
        };
        let allowed = "LETTER:FROM:TO or LETTER:FROM:TO:STEP, once for any of the letters sfrtpxy, such as t:0:32,f:0:600:12";
        text.split(',')
            .map(read)
            .collect::<Option<Vec<_>>>()
            .filter(are_distinct)
            .ok_or_else(|| field.refuse(allowed))
    }

    /// All of the axis of `letter`.
    pub fn whole(letter: char) -> Self {
        Self { letter, from: 0, to: None, step: 1 }
    }

    /// The places that it takes along an axis of this `length`.
    pub fn places(&self, length: usize) -> Read<std::iter::StepBy<std::ops::Range<usize>>> {
        let (Self { letter, from, step, .. }, to) = (*self, self.to.unwrap_or(length));
        if to <= length && (from < to || length == 0) {
            return Ok((from..to).step_by(step));
        }
        let complaint = format!(
            "has {letter}:{from}:{to}, but that axis has {length} places; allowed: 0 <= FROM < TO <= {length}"
        );
        Err(SpecError::new("take", complaint))
    }
}
