//! Which columns are weights, which are their parts, and which only number the lines.

use std::collections::HashSet;

use super::cells::Row;
use crate::files::read::grid::counts_up;
use crate::files::read::{ReadError, Remarks, names};
use crate::matrix::{self, Cx};

/// Headings that name an axis even when they head weights, as in `beam3` or `port0`.
pub const BEAM_WORDS: [&str; 3] = ["beam", "precoder", "codeword"];
pub const ANTENNA_WORDS: [&str; 5] = ["antenna", "ant", "port", "element", "tx"];

const OTHER_INDICES: [(char, &str); 3] = [
    ('k', "k index idx id no nr number cw pmi tpmi codebook vector matrix i1 i2 i11 i12 i13"),
    ('n', "n m row"),
    ('l', "l layer column col stream"),
];

/// Words in the headings of what people list beside weights.
const ANNOTATIONS: &str =
    "unnamed label name bits rank angle theta phi azimuth elevation deg degrees gain norm power";

const POLAR: [(&str, &str); 8] = [
    ("magnitude", "phase"),
    ("magnitude", "angle"),
    ("amplitude", "phase"),
    ("mag", "phase"),
    ("mag", "ang"),
    ("amp", "phase"),
    ("abs", "angle"),
    ("abs", "arg"),
];

/// The axis that a heading names: `k`, `n` or `l`.
pub fn role(heading: &str) -> Option<char> {
    let key = heading.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let suffixes = ["index", "idx", "id", "number", "no", "nr"];
    let bare =
        suffixes.iter().find_map(|suffix| key.strip_suffix(suffix)).filter(|bare| !bare.is_empty());
    let key = bare.unwrap_or(&key);
    let other = OTHER_INDICES.iter().find(|(_, words)| words.split(' ').any(|word| word == key));
    (BEAM_WORDS.contains(&key).then_some('k'))
        .or(ANTENNA_WORDS.contains(&key).then_some('n'))
        .or(other.map(|(letter, _)| *letter))
}

/// Whether `words` read as headings, and not as a remark.
pub fn is_header(words: &[String]) -> bool {
    let paired = 2 * names::pairs(words, &names::PARTS).len();
    let indices = words.iter().filter(|word| role(word).is_some()).count();
    (paired > 0 && paired + indices >= words.len())
        || words.first().is_some_and(|x| role(x).is_some())
}

/// A heading for each of `width` columns, from the row or the `comment` above them; or none.
pub fn header(
    above: Option<&Row>,
    comment: Vec<String>,
    width: usize,
) -> Result<Vec<String>, ReadError> {
    let words: Vec<String> = match above {
        Some(row) => row.cells.iter().map(|cell| cell.to_string()).collect(),
        None if is_header(&comment) => comment,
        None => Vec::new(),
    };
    let has_parts = || !names::pairs(&words, &names::PARTS[..4]).is_empty() && is_header(&words);
    let are_alike =
        || words.len() > 1 && words.iter().all(|word| names::stem(word) == names::stem(&words[0]));
    match width.checked_sub(words.len()) {
        Some(0) => Ok(words),
        // R leaves out the heading of its row names, and pandas can.
        Some(1) if has_parts() || are_alike() => Ok([vec![String::new()], words].concat()),
        None if above.is_some() && width > 1 && has_parts() => {
            Err(ReadError::invalid(format!("column {} has a heading, and no values", width + 1)))
        }
        _ => Ok(Vec::new()),
    }
}

/// The number in each heading, if that is all that tells them apart and they are out of order.
pub fn shuffled_numbers(columns: &[Column]) -> Option<Vec<usize>> {
    let stem = names::stem(&columns.first()?.name);
    let number = |column: &Column| {
        let digits = column.name.trim_matches(|c: char| !c.is_ascii_digit());
        digits.parse().ok().filter(|_| names::stem(&column.name) == stem)
    };
    columns.iter().map(number).collect::<Option<Vec<_>>>().filter(|numbers| !numbers.is_sorted())
}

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

    /// Whether it is one wheel of a counter, as 0, 0, 1, 1, 0, 0, 1, 1 is.
    pub fn is_wheel(&self) -> bool {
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

    fn with_imaginary(mut self, other: &Self) -> Self {
        for (value, part) in self.values.iter_mut().zip(&other.values) {
            value.im = if other.is_imaginary { part.im } else { part.re };
        }
        Self { is_complex: true, ..self }
    }
}

/// Each two neighbours as one complex column.
pub fn joined(columns: &[Column]) -> Vec<Column> {
    columns.chunks_exact(2).map(|pair| pair[0].clone().with_imaginary(&pair[1])).collect()
}

/// A table's columns by what they hold.
pub struct Sorted {
    pub indices: Vec<Column>,
    pub weights: Vec<Column>,
}

/// Joins the columns whose headings mark them as parts. The rest are then not weights.
pub fn by_parts(columns: &[Column], remarks: &mut Remarks) -> Result<Option<Sorted>, ReadError> {
    let headings: Vec<String> = columns.iter().map(|column| column.name.to_lowercase()).collect();
    let are_real = |(a, b): &(usize, usize)| {
        !columns[*a].is_complex && (!columns[*b].is_complex || columns[*b].is_imaginary)
    };
    let cartesian: Vec<_> =
        names::pairs(&headings, &names::PARTS).into_iter().filter(are_real).collect();
    let units = ["degrees", "deg", "radians", "rad", "db"];
    let bare = |name: &String| units.iter().fold(name.clone(), |name, unit| name.replace(unit, ""));
    let polar = || names::pairs(&headings.iter().map(bare).collect::<Vec<_>>(), &POLAR);
    let is_polar = cartesian.is_empty();
    let pairs = if is_polar { polar().into_iter().filter(are_real).collect() } else { cartesian };
    let Some(&(first, second)) = pairs.first() else {
        let has = |names: [&str; 2]| headings.iter().any(|name| names.contains(&name.as_str()));
        return match (has(["re", "real"]), has(["im", "imag"])) {
            (true, false) => Err(ReadError::invalid("the column im is missing beside re")),
            (false, true) => Err(ReadError::invalid("the column re is missing beside im")),
            _ => Ok(None),
        };
    };
    let what = if is_polar { "magnitudes and phases" } else { "real and imaginary parts" };
    let [first, second] = [first, second].map(|at| columns[at].title());
    remarks.notes.push(format!("The headings mark {what}, as in columns {first} and {second}."));
    let mut weights: Vec<Column> = match is_polar {
        true => from_polar(columns, &pairs, &headings, remarks),
        false => {
            pairs.iter().map(|(a, b)| columns[*a].clone().with_imaginary(&columns[*b])).collect()
        }
    };
    if let Some(numbers) = shuffled_numbers(&weights) {
        let mut numbered: Vec<_> = numbers.into_iter().zip(weights).collect();
        numbered.sort_by_key(|(number, _)| *number);
        weights = numbered.into_iter().map(|(_, column)| column).collect();
        remarks.notes.push("The columns were put in the order of their headings' numbers.".into());
    }
    let used: HashSet<usize> = pairs.iter().flat_map(|(a, b)| [*a, *b]).collect();
    let rest = columns.iter().zip(0..).filter(|(_, at)| !used.contains(at)).map(|(x, _)| x.clone());
    let (indices, others): (Vec<_>, Vec<_>) =
        rest.partition(|x| role(&x.name).is_some() || x.is_whole());
    for other in others.iter().take(8) {
        let is_expected = pairs.len() == 1 || is_annotation(other);
        let list = if is_expected { &mut remarks.notes } else { &mut remarks.warnings };
        list.push(format!(
            "Column {} is not one of a pair of parts, and was passed over.",
            other.title()
        ));
    }
    Ok(Some(Sorted { indices, weights }))
}

fn from_polar(
    columns: &[Column],
    pairs: &[(usize, usize)],
    headings: &[String],
    remarks: &mut Remarks,
) -> Vec<Column> {
    let unit = &headings[pairs[0].1];
    let mut phases = pairs.iter().flat_map(|(_, phase)| &columns[*phase].values);
    let is_stated = unit.contains("deg") || unit.contains("rad") || unit.contains('°');
    let is_degrees =
        if is_stated { !unit.contains("rad") } else { phases.any(|x| x.re.abs() > 6.3) };
    if !is_stated {
        let unit = if is_degrees { "degrees" } else { "radians" };
        remarks.warnings.push(format!(
            "The phases were taken to be in {unit}; to say which, put deg or rad in their headings."
        ));
    }
    let column = |(size_at, phase_at): &(usize, usize)| {
        let is_db = headings[*size_at].contains("db");
        let entry = |(size, phase): (&Cx, &Cx)| {
            let size = if is_db { libm::exp10(size.re / 20.0) } else { size.re };
            matrix::phasor(if is_degrees { phase.re.to_radians() } else { phase.re }) * size
        };
        let values = columns[*size_at].values.iter().zip(&columns[*phase_at].values).map(entry);
        Column { values: values.collect(), is_complex: true, ..columns[*size_at].clone() }
    };
    pairs.iter().map(column).collect()
}

fn is_annotation(column: &Column) -> bool {
    let is_known = |word: &String| ANNOTATIONS.split(' ').any(|known| known == word);
    !column.is_complex && names::words(&column.name).iter().any(is_known)
}

/// Sets apart the columns whose headings, or else whose values, show that they are not weights.
pub fn by_content(columns: Vec<Column>, remarks: &mut Remarks) -> Sorted {
    let stems: Vec<String> = columns.iter().map(|column| names::stem(&column.name)).collect();
    let is_alone =
        |column: &Column| stems.iter().filter(|x| **x == names::stem(&column.name)).count() == 1;
    let is_index = |column: &Column| role(&column.name).is_some() && column.is_whole();
    let is_named =
        |column: &Column| is_index(column) || (is_annotation(column) && is_alone(column));
    // A title such as "Antenna selection" may have as many words as its table has columns.
    let is_binary = |column: &Column| column.values.iter().all(|x| *x == Cx::ZERO || *x == Cx::ONE);
    let are_names_idle = columns.iter().all(is_named) || columns.iter().all(is_binary);
    let (named, mut weights): (Vec<_>, Vec<_>) =
        columns.into_iter().partition(|x| !are_names_idle && is_named(x));
    let (mut indices, annotations): (Vec<_>, Vec<_>) = named.into_iter().partition(is_index);
    let passed_over =
        |column: &Column| format!("Column {} is not weights, and was passed over.", column.title());
    remarks.notes.extend(annotations.iter().take(8).map(passed_over));
    if indices.is_empty() || counts_up(&weights[0].values) {
        let count = leading_indices(&weights, remarks);
        indices.extend(weights.drain(..count));
    }
    if weights.len() > 2 && weights[0].values.len() > 3 {
        indices.extend(weights.pop_if(|last| !last.is_complex && counts_up(&last.values)));
    }
    indices.sort_by_key(|column| column.position);
    Sorted { indices, weights }
}

/// How many of the first columns number the lines, going by their values.
fn leading_indices(columns: &[Column], remarks: &mut Remarks) -> usize {
    let [first, rest @ ..] = columns else { return 0 };
    if rest.is_empty() {
        return 0;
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
    let wheels = wheels(columns);
    let is_scale = !first.is_complex
        && ((first.is_whole() && first.distinct() == rows) || first.is_evenly_spaced());
    let is_among_complex = rest.iter().all(|column| column.is_complex);
    // The count, and whether it is beyond doubt.
    let (count, is_sure) = match () {
        () if is_count && (has_odd_heading || rows > 3 || (rows == 3 && has_fractions)) => {
            (1, true)
        }
        () if is_count => (0, rows == 2 && !(are_all_fractions && rest.len() > 1)),
        () if wheels > 0 && has_fractions => (wheels, wheels > 1 || has_odd_heading),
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
    let title = first.title();
    match (count, is_sure) {
        (0, false) => remarks.warnings.push(format!(
            "Column {title} was read as weights; if it is an index, give index_columns=1."
        )),
        (_, false) => remarks.warnings.push(format!(
            "Column {title} was taken for an index; if it holds weights, give index_columns=0."
        )),
        _ => {}
    }
    count
}

/// How many of the first columns turn like the wheels of a counter.
fn wheels(columns: &[Column]) -> usize {
    let rows = columns[0].values.len();
    let turning =
        columns[..columns.len() - 1].iter().take(8).take_while(|column| column.is_wheel());
    let periods: Vec<usize> = turning.map(Column::distinct).collect();
    // Four rows of 0 and 1 could well be weights.
    if periods.first().is_none_or(|period| *period == 1)
        || (rows < 8 && periods.iter().all(|x| *x < 3))
    {
        return 0;
    }
    let is_complete = |count: &usize| crate::files::read::entry_count(&periods[..*count]) == rows;
    let Some(count) = (1..=periods.len()).find(is_complete) else { return 1 };
    // A list of beams may still have its one layer numbered.
    let rest = &columns[count + 1..];
    let is_one_entry =
        rest.len() == if rest.iter().any(|column| column.is_complex) { 1 } else { 2 };
    count + usize::from(count == 2 && periods.get(count) == Some(&1) && is_one_entry)
}
