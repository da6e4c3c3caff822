//! Which columns are entries, which are their parts, and which only number or label the lines.

use std::collections::{HashMap, HashSet};

use super::headings::{LABEL_WORDS, codebook_axis};
use super::{Request, titles};
use crate::files::read::grid::counts_up;
use crate::files::read::{ReadError, entry_count, names};
use crate::matrix::{self, Cx};
use crate::study::SpecError;

const POLAR: [(&str, &str); 9] = [
    ("magnitude", "phase"),
    ("magnitude", "angle"),
    ("amplitude", "phase"),
    ("mag", "phase"),
    ("mag", "ang"),
    ("amp", "phase"),
    ("gain", "phase"),
    ("abs", "angle"),
    ("abs", "arg"),
];

/// A column of numbers.
#[derive(Clone)]
pub struct Column {
    /// Empty if it has no heading.
    pub name: String,
    /// Counted from 1.
    pub position: usize,
    pub values: Vec<Cx>,
    /// Whether any cell is written as a complex number.
    pub is_complex: bool,
    /// Whether every cell is written as an imaginary one.
    pub is_imaginary: bool,
    /// Whether no other heading differs from its own only in numbers.
    pub is_alone: bool,
}

impl Column {
    /// How a message names it.
    pub fn title(&self) -> String {
        let name: String = self.name.chars().take(40).collect();
        let heading = if name.is_empty() { name } else { format!(" ({name})") };
        format!("{}{heading}", self.position)
    }

    /// Whether it holds whole numbers from 0 up.
    pub fn is_whole(&self) -> bool {
        !self.is_complex && self.values.iter().all(|x| x.re >= 0.0 && x.re.fract() == 0.0)
    }

    /// How many different values it has.
    pub fn distinct(&self) -> usize {
        self.values.iter().map(|x| (x.re + 0.0).to_bits()).collect::<HashSet<_>>().len()
    }

    /// Whether it is one digit of a counter, as 0, 0, 1, 1, 0, 0, 1, 1 is.
    pub fn is_counter(&self) -> bool {
        let (first, period) = (self.values[0], self.distinct());
        let step = self.values.iter().take_while(|x| **x == first).count();
        self.is_whole()
            && first.re <= 1.0
            && self.values.len().is_multiple_of(step * period)
            && self.values.iter().zip(0..).all(|(x, at)| *x == first + (at / step % period) as f64)
    }

    /// Whether it rises or falls in equal steps, as angles do.
    fn is_evenly_spaced(&self) -> bool {
        let [first, second, ..] = self.values[..] else { return false };
        let step = second.re - first.re;
        let is_step = |pair: &[Cx]| (pair[1].re - pair[0].re - step).abs() < 1e-3 * step.abs();
        !self.is_complex && self.values.windows(2).all(is_step)
    }

    /// Whether its heading is that of something which people list beside entries.
    pub fn is_label(&self) -> bool {
        !self.is_complex && self.is_alone && names::has_word(&self.name, LABEL_WORDS)
    }

    /// It as the real parts of a complex column.
    pub fn with_imaginary(&self, other: &Self) -> Self {
        self.merged(other, |own, part| {
            Cx::new(own.re, if other.is_imaginary { part.im } else { part.re })
        })
    }

    fn merged(&self, other: &Self, merge: impl Fn(Cx, Cx) -> Cx) -> Self {
        let values = self.values.iter().zip(&other.values).map(|(a, b)| merge(*a, *b)).collect();
        Self { values, name: self.name.clone(), is_complex: true, ..*self }
    }
}

/// A table's indices and its entries.
type Sorted = (Vec<Column>, Vec<Column>);

/// Sets the indices apart from the entries, joins the parts of those, and drops the other columns.
pub fn sort(
    mut columns: Vec<Column>,
    request: Request,
    notes: &mut Vec<String>,
) -> Result<Sorted, ReadError> {
    let given = request.options.index_columns;
    if let Some(count) = given.filter(|count| *count >= columns.len()) {
        let complaint = format!("is {count}, which leaves none of {} columns", columns.len());
        return Err(SpecError::new("index_columns", complaint).into());
    }
    let mut stems: HashMap<String, usize> = HashMap::new();
    columns.iter().for_each(|column| *stems.entry(names::stem(&column.name)).or_default() += 1);
    columns.iter_mut().for_each(|column| column.is_alone = stems[&names::stem(&column.name)] == 1);
    let mut indices: Vec<Column> = columns.drain(..given.unwrap_or(0)).collect();
    let is_named_index = |column: &Column| match request.axis(&column.name) {
        Some('k' | 'n' | 'l') => column.is_whole(),
        // Samples may be numbered by their time, and carriers by their frequency.
        Some(letter) => {
            column.is_alone
                && !column.is_complex
                && ("sf".contains(letter) || column.values.iter().all(|x| x.re.fract() == 0.0))
        }
        None => false,
    };
    let marked = if request.options.parts.is_none() {
        by_headings(&mut columns, notes)?
    } else {
        Vec::new()
    };
    let (others, entries) = match () {
        () if !marked.is_empty() => (columns, marked),
        () if given.is_some() => (Vec::new(), columns),
        () => {
            let (others, mut entries) = beside_entries(columns, request, is_named_index);
            if !others.iter().any(is_named_index) || counts_up(&entries[0].values) {
                indices.extend(entries.drain(..leading_indices(&entries, request)?));
            }
            if entries.len() > 2 && entries[0].values.len() > 3 {
                indices.extend(entries.pop_if(|last| !last.is_complex && counts_up(&last.values)));
            }
            (others, entries)
        }
    };
    let (more, skipped): Sorted = others
        .into_iter()
        .partition(|x| is_named_index(x) || (x.is_whole() && (x.is_alone || x.name.is_empty())));
    let is_part = |column: &&Column| {
        !column.is_alone
            || column.is_complex
            || names::has_word(&column.name, "re im real imag mag magnitude amp amplitude abs")
    };
    if let Some(part) = skipped
        .iter()
        .find(is_part)
        .filter(|_| entries.len() > 1 || entries[0].is_alone && names::is_phase(&entries[0].name))
    {
        return Err(ReadError::invalid(format!(
            "column {} has no partner, as the other parts do; add that, or delete the column",
            part.title()
        )));
    } else if !skipped.is_empty() {
        notes.push(format!("Column {} holds no entries, and was passed over.", titles(&skipped)));
    }
    let is_cut = request.set.is_none_or(|set| !set.take.is_empty())
        || entries.iter().all(|x| !x.is_complex || x.is_imaginary);
    let is_stray = |x: &&Column| {
        !x.is_complex && !x.is_whole() && (x.is_alone || names::stem(&x.name).is_empty())
    };
    if let Some(stray) = entries.iter().find(is_stray).filter(|_| !is_cut) {
        return Err(ReadError::invalid(format!(
            "column {} is real beside complex ones; give take, with it or without it",
            stray.title()
        )));
    }
    indices.extend(more);
    indices.sort_by_key(|column| column.position);
    Ok((indices, entries))
}

/// Takes out the columns whose headings mark them as parts or as phases, and gives their entries.
fn by_headings(
    columns: &mut Vec<Column>,
    notes: &mut Vec<String>,
) -> Result<Vec<Column>, ReadError> {
    let headings: Vec<String> = columns.iter().map(|column| column.name.to_lowercase()).collect();
    let pairs = |headings: &[String], marks| {
        let are_real = |(a, b): &(usize, usize)| {
            !columns[*a].is_complex && (!columns[*b].is_complex || columns[*b].is_imaginary)
        };
        Vec::from_iter(names::pairs(headings, marks).into_iter().filter(are_real))
    };
    let mut found = pairs(&headings, &names::PARTS);
    let is_polar = found.is_empty();
    if is_polar {
        let units = ["degrees", "deg", "radians", "rad", "db"];
        let bare =
            |name: &String| units.iter().fold(name.clone(), |name, unit| name.replace(unit, ""));
        found = pairs(&Vec::from_iter(headings.iter().map(bare)), &POLAR);
    }
    if found.is_empty() && columns.iter().all(|column| !column.is_complex) {
        let is_angle = |x: &Column| {
            names::phase_unit(&x.name).is_ok()
                || names::has_word(&x.name, "angle ang arg theta phi")
        };
        let is_phase = |x: &Column| names::is_phase(&x.name) || (!x.is_alone && is_angle(x));
        found.extend((0..columns.len()).filter(|at| is_phase(&columns[*at])).map(|at| (at, at)));
    }
    let Some(&(first, second)) = found.first() else {
        let has = |names: [&str; 2]| headings.iter().any(|name| names.contains(&name.as_str()));
        return match (has(["re", "real"]), has(["im", "imag"])) {
            (true, false) => Err(ReadError::invalid("the column im is missing beside re")),
            (false, true) => Err(ReadError::invalid("the column re is missing beside im")),
            _ => Ok(Vec::new()),
        };
    };
    let what = if is_polar { "phases" } else { "imaginary parts" };
    let partner = if first == second {
        String::new()
    } else {
        format!(", for column {}", columns[first].title())
    };
    notes.push(format!(
        "The headings mark {what}, as in column {}{partner}.",
        columns[second].title()
    ));
    let join = |&(first, second): &(usize, usize)| {
        if !is_polar {
            return Ok(columns[first].with_imaginary(&columns[second]));
        }
        let unit = names::phase_unit(&columns[second].name)?;
        let size = |size: f64| match headings[first].contains("db") {
            _ if first == second => 1.0,
            true => libm::exp10(size / 20.0),
            false => size,
        };
        Ok(columns[first].merged(&columns[second], |a, b| matrix::phasor(b.re * unit) * size(a.re)))
    };
    let entries = found.iter().map(join).collect();
    let used: HashSet<usize> =
        found.iter().flat_map(|(a, b)| [columns[*a].position, columns[*b].position]).collect();
    columns.retain(|column| !used.contains(&column.position));
    entries
}

/// The columns whose headings show that they are not entries, and the rest.
fn beside_entries(
    columns: Vec<Column>,
    request: Request,
    is_index: impl Fn(&Column) -> bool,
) -> Sorted {
    let complex = columns.iter().filter(|column| column.is_complex && !column.is_imaginary);
    let stems: HashSet<String> = complex.map(|column| names::stem(&column.name)).collect();
    // A codebook's first weight may be 1 throughout, under any heading.
    let is_stranger = |column: &Column| {
        let stem = names::stem(&column.name);
        let is_reference = request.set.is_none() && column.distinct() == 1;
        !column.is_complex
            && !stem.is_empty()
            && stems.len() == 1
            && !stems.contains(&stem)
            && !is_reference
    };
    let is_other = |x: &Column| {
        is_index(x)
            || x.is_label()
            || is_stranger(x)
            || (codebook_axis(&x.name).is_some() && x.is_whole())
    };
    // A title such as "Antenna selection" may have as many words as its table has columns.
    let is_binary = |column: &Column| column.values.iter().all(|x| *x == Cx::ZERO || *x == Cx::ONE);
    let are_names_idle = columns.iter().all(is_other) || columns.iter().all(is_binary);
    columns.into_iter().partition(|column| !are_names_idle && is_other(column))
}

/// How many of the first columns number the lines, going by their values.
fn leading_indices(columns: &[Column], request: Request) -> Result<usize, ReadError> {
    let [first, rest @ ..] = columns else { return Ok(0) };
    if rest.is_empty() {
        return Ok(0);
    }
    let rows = first.values.len();
    let is_fraction = |x: &Cx| x.re.fract() != 0.0 || x.im.fract() != 0.0;
    let has_fractions = rest.iter().any(|column| column.values.iter().any(is_fraction));
    let stems: HashSet<String> = rest.iter().map(|column| names::stem(&column.name)).collect();
    let has_headings = !rest[0].name.is_empty();
    let has_odd_heading = has_headings
        && (first.name.is_empty()
            || (rest.len() > 1 && stems.len() == 1 && !stems.contains(&names::stem(&first.name))));
    let is_count = counts_up(&first.values) && (!first.is_complex || rows > 3);
    let are_all_fractions = rest.iter().all(|column| column.values.iter().all(is_fraction));
    let counters = counters(columns);
    let is_scale = !first.is_complex
        && ((first.is_whole() && first.distinct() == rows) || first.is_evenly_spaced());
    let is_among_complex = rest.iter().all(|column| column.is_complex);
    // The count, and whether it is beyond doubt.
    let (count, is_sure) = match () {
        () if is_count && (has_odd_heading || rows > 3 || (rows == 3 && has_fractions)) => {
            (1, true)
        }
        () if is_count => (0, rows == 2 && !(are_all_fractions && rest.len() > 1)),
        () if counters > 0 && has_fractions => (counters, counters > 1 || has_odd_heading),
        () if is_scale
            && rows > 3
            && (has_odd_heading || is_among_complex || (has_fractions && first.is_whole())) =>
        {
            (1, has_odd_heading)
        }
        () => (
            0,
            first.is_complex
                || first.distinct() == 1
                || !(has_odd_heading || (is_scale && rows > 3 && first.is_evenly_spaced())),
        ),
    };
    let doubt = format!("column {} may be an index, or hold entries", first.title());
    is_sure.then_some(count).ok_or_else(|| {
        request
            .refusal(&doubt, "give index_columns=1 if it is an index, and index_columns=0 if not")
    })
}

/// How many of the first columns run like the digits of a counter.
fn counters(columns: &[Column]) -> usize {
    let rows = columns[0].values.len();
    let turning =
        columns[..columns.len() - 1].iter().take(8).take_while(|column| column.is_counter());
    let periods: Vec<usize> = turning.map(Column::distinct).collect();
    // Four rows of 0 and 1 could well be weights.
    if periods.first().is_none_or(|period| *period == 1)
        || (rows < 8 && periods.iter().all(|x| *x < 3))
    {
        return 0;
    }
    let is_complete = |count: &usize| entry_count(&periods[..*count]) == rows;
    let Some(count) = (1..=periods.len()).find(is_complete) else { return 1 };
    // A list of beams may still have its one layer numbered.
    let rest = &columns[count + 1..];
    let is_one_entry =
        rest.len() == if rest.iter().any(|column| column.is_complex) { 1 } else { 2 };
    count + usize::from(count == 2 && periods.get(count) == Some(&1) && is_one_entry)
}
