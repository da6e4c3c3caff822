//! Tables whose indices and headings say where their entries belong.

use std::collections::HashMap;

use super::columns::Column;
use super::headings::{ANTENNA_WORDS, BEAM_WORDS, numbers};
use super::{Request, titles};
use crate::files::array::Array;
use crate::files::read::names::{self, has_word};
use crate::files::read::{ReadError, declared_entries, describe};
use crate::matrix::Cx;

/// The array of `entries`, and the letters of its axes if the table states them.
pub fn arrange(
    indices: Vec<Column>,
    entries: Vec<Column>,
    request: Request,
) -> Result<(Array<Cx>, Option<String>), ReadError> {
    let (is_wide, lines) = (entries.len() > 1, entries[0].values.len());
    let [line, antenna] = request.letters();
    let has_antenna_index = indices.iter().any(|index| has_word(&index.name, ANTENNA_WORDS));
    let (indices, mut letters) = placing(indices, is_wide, request);
    let (mut shape, rows) = match &indices[..] {
        [] => (vec![lines], (0..lines).collect()),
        _ => locate(&indices, request.set.is_some())?,
    };
    let (lengths, columns, across) = by_headings(&entries, shape.len(), request)?;
    shape.extend(lengths.iter().filter(|_| is_wide || indices.is_empty()));
    declared_entries(&shape)?;
    let values = rows.iter().flat_map(|row| columns.iter().map(|at| entries[*at].values[*row]));
    let array = Array { shape, entries: values.collect() };
    let (width, is_told) = (entries.len(), request.options.axes.is_some());
    if is_told || (indices.is_empty() && across.len() == 1) {
        let are_all = |words| is_wide && entries.iter().all(|column| has_word(&column.name, words));
        let letters = match () {
            () if request.set.is_some() => (across == "f").then_some("sf"),
            () if is_told || request.options.rows.is_some() || request.options.parts.is_some() => {
                None
            }
            () if are_all(ANTENNA_WORDS) => Some("kn"),
            () if is_wide && (has_antenna_index || (are_all(BEAM_WORDS) && width >= lines)) => {
                Some("nk")
            }
            () if are_all(BEAM_WORDS) && across == "k" => {
                return Err(request.refusal("the headings count fewer beams than the table has lines, and may be a beam's entries", "give axes=nk if each column is a beam, and axes=kn if each line is"));
            }
            () => None,
        };
        return Ok((array, letters.map(String::from)));
    }
    if indices.is_empty() {
        letters.extend([line, antenna, 'l'].into_iter().find(|letter| !across.contains(*letter)));
    }
    let is_named = indices.iter().any(|index| !index.name.is_empty());
    let last = array.shape[letters.len() - 1];
    match across.chars().next() {
        _ if !is_wide => {}
        // The lines of a bare list are beams if they are longer than its last index runs.
        _ if letters.contains('?')
            && request.set.is_none()
            && (request.options.rows.is_some() || (!is_named && width > last)) =>
        {
            let are_beams = request.options.rows.is_none_or(|rows| rows == width);
            letters = "k".repeat(letters.len() - 1) + if are_beams { "kn" } else { "nl" };
        }
        Some(own) if across.len() > 1 || (own != '?' && own != line && !letters.contains(own)) => {
            letters += &across
        }
        _ if letters.contains(antenna) => {
            letters.push(if request.set.is_some() { '?' } else { 'l' })
        }
        _ => letters.push(antenna),
    }
    let is_twice = |letter: char| letter != line && letters.matches(letter).count() > 1;
    match letters.as_str() {
        "k?" | "?n" | "s?" | "?t" => Ok((array, Some([line, antenna].iter().collect()))),
        "n?" | "?k" | "t?" | "?s" => Ok((array, Some([antenna, line].iter().collect()))),
        _ if !letters.contains('?') && !letters.chars().any(is_twice) => Ok((array, Some(letters))),
        _ if !is_wide && (letters.len() == 2 || request.set.is_none()) => Ok((array, None)),
        _ => Err(ReadError::invalid(format!(
            "by column {}, the table is {}, but its headings do not say what each axis counts; give the parameter axes, or delete a column of labels",
            titles(&indices),
            describe(&array.shape)
        ))),
    }
}

/// The indices that place the lines, and do not just number or label them, with the letter of each or `?`.
fn placing(mut indices: Vec<Column>, is_wide: bool, request: Request) -> (Vec<Column>, String) {
    let [line, antenna] = request.letters();
    let letter = |index: &Column| match request.axis(&index.name) {
        // Beside several weights, NR's l, m and n number the beams.
        Some('n' | 'l') if is_wide && index.name.len() == 1 => 'k',
        axis => axis.unwrap_or('?'),
    };
    let numbers_lines = |index: &Column| index.distinct() == index.values.len();
    let numbers_beams = |index: &Column| {
        letter(index) == 'k' && numbers_lines(index) && !has_word(&index.name, "index id")
    };
    let is_flat = is_wide
        && (indices.iter().any(numbers_beams)
            || request.options.axes.as_ref().is_some_and(|axes| axes.len() <= 2));
    let is_label = |index: &Column| {
        let is_beam = request.set.is_some() && has_word(&index.name, BEAM_WORDS);
        index.distinct() == 1
            || index.is_label()
            || (is_wide && !index.name.is_empty() && (is_beam || !index.is_counter()))
    };
    // A list of one entry for each precoder and antenna leaves out the others, and is not a run.
    let is_sparse = !is_wide
        && ['k', 'n']
            .iter()
            .all(|axis| indices.iter().any(|index| letter(index) == *axis && numbers_lines(index)));
    indices.retain(|index| is_sparse || !numbers_lines(index));
    indices.retain(|index| letter(index) != '?' || !is_label(index));
    // One that tells no more lines apart is a label, as a sample's time is beside its number.
    let mut by_trust = indices.clone();
    by_trust.sort_by_key(|index| (letter(index) == '?', has_word(&index.name, "time")));
    let (mut groups, mut count, mut seen) =
        (vec![0; indices.first().map_or(0, |x| x.values.len())], 1, String::from("?"));
    for index in by_trust {
        let mut finer = HashMap::new();
        for (group, value) in groups.iter_mut().zip(&index.values) {
            let next = finer.len();
            *group = *finer.entry((*group, value.re.to_bits())).or_insert(next);
        }
        if std::mem::replace(&mut count, finer.len()) == count && seen.contains(letter(&index)) {
            indices.retain(|other| other.position != index.position);
        }
        seen.push(letter(&index));
    }
    let are_lines = indices.iter().all(|index| letter(index) == line || index.distinct() == 1);
    if is_flat
        || count == 1
        || (is_wide
            && are_lines
            && (indices.len() > 1 || request.set.is_some() || seen.matches('k').count() > 1))
    {
        return Default::default();
    }
    if seen.contains('k') && seen.contains('n') {
        indices.sort_by_key(|index| "knl?".find(letter(index)));
    }
    let mut letters: String = indices.iter().map(letter).collect();
    if let [only] = &indices[..] {
        // One index that repeats is the antenna's if it turns at every line, and else the line's.
        let own = match letter(only) {
            '?' if is_wide && (!only.name.is_empty() || request.set.is_some()) => '?',
            '?' if only.values[0] == only.values[1] => line,
            '?' => antenna,
            known => known,
        };
        let is_first = own == line || (own == '?' && only.values[0] == only.values[1]);
        letters = if is_first { [own, antenna] } else { [line, own] }.iter().collect();
        indices.insert(usize::from(is_first), occurrences(only));
    }
    (indices, letters)
}

/// The index that a list leaves out: how often each value of `index` has come before.
fn occurrences(index: &Column) -> Column {
    let mut seen = HashMap::new();
    let count = |value: &Cx| {
        Cx::from(*seen.entry(value.re.to_bits()).and_modify(|count| *count += 1.0).or_insert(0.0))
    };
    Column { values: index.values.iter().map(count).collect(), ..index.clone() }
}

/// The shape that `indices` span, and which of their rows belongs at each place. If `may_skip`, only
/// the order of their values counts, since carriers may be numbered from -28, and samples by their time.
fn locate(indices: &[Column], may_skip: bool) -> Result<(Vec<usize>, Vec<usize>), ReadError> {
    let (mut shape, mut places) = (Vec::new(), vec![0usize; indices[0].values.len()]);
    let refusal = |fault: String| {
        ReadError::invalid(format!(
            "going by column {}, {fault}; if a column holds labels, delete it",
            titles(indices)
        ))
    };
    for index in indices {
        let mut values = Vec::from_iter(index.values.iter().map(|value| value.re + 0.0));
        values.sort_by(f64::total_cmp);
        values.dedup();
        // Indices start at 0 or 1, so that a missing first precoder shows. Ports may start at 3000.
        let origin = if values[0] >= 1000.0 { values[0] } else { values[0].min(1.0) };
        if !may_skip && !index.is_whole() {
            return Err(refusal("an index is not a whole number".into()));
        }
        let rank = |value: f64| match may_skip {
            true => values.partition_point(|other| *other < value),
            false => (value - origin) as usize,
        };
        let length = rank(values[values.len() - 1]).saturating_add(1);
        shape.push(length);
        declared_entries(&shape)?;
        places
            .iter_mut()
            .zip(&index.values)
            .for_each(|(place, value)| *place = *place * length + rank(value.re));
    }
    let mut rows = vec![None; shape.iter().product()];
    if let Some(row) = (0..places.len()).find(|row| rows[places[*row]].replace(*row).is_some()) {
        return Err(refusal(format!("row {} of the numbers repeats an entry", row + 1)));
    }
    let missing = format!(
        "{} entries of the {} array are missing",
        rows.len() - places.len(),
        describe(&shape)
    );
    Ok((shape, rows.into_iter().collect::<Option<_>>().ok_or_else(|| refusal(missing))?))
}

/// The axes that the numbers in headings such as `rx0_tx1` span: their lengths, the columns in their
/// order, and their letters. The lines take `line_axes` more.
fn by_headings(
    entries: &[Column],
    line_axes: usize,
    request: Request,
) -> Result<(Vec<usize>, Vec<usize>, String), ReadError> {
    let as_they_stand = Ok((vec![entries.len()], (0..entries.len()).collect(), "?".into()));
    let all = Vec::from_iter(entries.iter().map(|column| numbers(&column.name)));
    let stem = names::stem(&entries[0].name);
    let index = |at: usize| {
        let values =
            all.iter().map(|numbers| Some(numbers.get(at)?.1.into())).collect::<Option<_>>()?;
        let name =
            names::words(all[0][at].0).into_iter().rfind(|word| request.axis(word).is_some());
        let text = if request.axis(all[0][at].0).is_some() {
            all[0][at].0.into()
        } else {
            name.unwrap_or_default()
        };
        Some(Column { name: text, values, ..entries[0].clone() })
            .filter(|index| index.distinct() > 1)
    };
    let indices = Vec::from_iter((0..all[0].len()).filter_map(index));
    let letters: String =
        indices.iter().map(|index| request.axis(&index.name).unwrap_or('?')).collect();
    let told = request.options.axes.as_ref().map(String::len);
    let is_flat = request.set.is_some_and(|set| set.shape.is_some())
        || told.is_some_and(|told| told < line_axes + indices.len());
    if indices.is_empty()
        || (is_flat && indices.len() > 1)
        || entries.iter().any(|column| names::stem(&column.name) != stem)
    {
        return as_they_stand;
    }
    let (name, is_known) = (entries[0].title(), !letters.contains('?'));
    match locate(&indices, true) {
        Ok((lengths, columns)) if is_known || indices.len() == 1 || told.is_some() => {
            Ok((lengths, columns, letters))
        }
        Err(_) if indices.len() == 1 || (!is_known && request.set.is_none()) => as_they_stand,
        Ok(_) if request.options.rows == Some(entries.len()) => as_they_stand,
        Ok((lengths, _)) => Err(ReadError::invalid(format!(
            "headings like that of column {name} span {}, but do not say what each number counts; give the parameter axes, with the lines first",
            describe(&lengths)
        ))),
        Err(_) => Err(request.refusal(
            &format!(
                "headings like that of column {name} leave out or repeat some of their numbers"
            ),
            "mend them, or give axes with one letter for all the columns",
        )),
    }
}
