//! The parameters `shape`, `take` and `ports`, as users write them.

use super::arrays::MAX_AXES;
use super::{describe, entry_count};
use crate::spec::fields::{Field, Read, SpecError};

/// Some places along an axis.
pub type Places = std::iter::StepBy<std::ops::Range<usize>>;

/// The items of a list, however a tool prints it. MATLAB's `[]` is -1.
fn items(field: &Field) -> Vec<String> {
    let text = field.single().as_str().map_or_else(|| field.value.to_string(), String::from);
    let text = text.replace("[]", "-1").replace([',', 'x', '(', ')', '[', ']'], " ");
    text.split_whitespace().map(String::from).collect()
}

/// Reads text such as `3,0,2,1`.
pub fn read_ports(field: &Field) -> Read<Vec<usize>> {
    let ports: Option<Vec<usize>> = items(field).iter().map(|item| item.parse().ok()).collect();
    let count = |ports: &[usize]| std::collections::BTreeSet::from_iter(ports).len().max(1);
    let allowed = "different transmit antennas, counting from 0, such as 3,0,2,1";
    ports.filter(|ports| count(ports) == ports.len()).ok_or_else(|| field.refuse(allowed))
}

/// A shape in which one length may be left to follow from the others.
#[derive(Clone, Debug)]
pub struct Shape(Vec<Option<usize>>);

impl Shape {
    /// Reads text such as `-1,2,32,32`, `(-1, 64)` or MATLAB's `2,32,[]`.
    pub fn read(field: &Field) -> Read<Self> {
        let length = |word: &String| match word.as_str() {
            "-1" => Some(None),
            _ => word.parse().ok().filter(|length| *length > 0).map(Some),
        };
        let is_allowed = |lengths: &Vec<Option<usize>>| {
            (1..=MAX_AXES).contains(&lengths.len())
                && lengths.iter().filter(|length| length.is_none()).count() < 2
        };
        let lengths =
            items(field).iter().map(length).collect::<Option<Vec<_>>>().filter(is_allowed);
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
    letter: char,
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
            let letter = letter.parse().ok().filter(|letter| "sunfrtpxy".contains(*letter))?;
            Some(Self { letter, from: from.unwrap_or(0), to, step: step.unwrap_or(1) })
        };
        let text = field.text().unwrap_or_default().to_lowercase().replace(' ', "");
        let are_distinct = |all: &Vec<Self>| {
            all.iter()
                .enumerate()
                .all(|(at, one)| all[..at].iter().all(|other| other.letter != one.letter))
        };
        let allowed = "LETTER:FROM:TO or LETTER:FROM:TO:STEP, once for any of the letters sunfrtpxy, such as t:0:32,f:0:600:12";
        text.split(',')
            .map(read)
            .collect::<Option<Vec<_>>>()
            .filter(are_distinct)
            .ok_or_else(|| field.refuse(allowed))
    }

    /// The places that `slices` take along the axis of `letter`, which has this `length`.
    pub fn places(slices: &[Self], letter: char, length: usize) -> Read<Places> {
        let own = slices.iter().find(|slice| slice.letter == letter);
        let (from, to, step) =
            own.map_or((0, length, 1), |x| (x.from, x.to.unwrap_or(length), x.step));
        if to <= length && (from < to || length == 0) {
            return Ok((from..to).step_by(step));
        }
        let complaint = format!(
            "has {letter}:{from}:{to}, but that axis has {length} places; allowed: 0 <= FROM < TO <= {length}"
        );
        Err(SpecError::new("take", complaint))
    }
}
