//! The first step for text in rows and columns: a grid, blocks, or a list of entries.

mod cells;
pub mod channels;
mod columns;
mod list;
mod sheet;

use super::arrays::Tool;
use super::grid::Grid;
use super::options::Parts;
use super::{ReadError, Remarks, UploadOptions, declared_entries, names};
use crate::files::array::Array;
use crate::matrix::Cx;
use crate::study::SpecError;
use columns::{ANTENNA_WORDS, BEAM_WORDS, Column, Sorted, role};
use sheet::Sheet;

/// The weights in `text`, without its titles, labels and indices.
pub fn read(text: &str, options: &UploadOptions, remarks: &mut Remarks) -> Result<Grid, ReadError> {
    let (rows, was_wrapped) = cells::rows(text)?;
    let sheet = sheet::read(&rows, cells::comment_header(text), remarks)?;
    drop(rows);
    weights(sheet, was_wrapped, options, remarks)
}

/// The weights in `sheet`. `was_wrapped` if a console had cut its lines.
fn weights(
    mut sheet: Sheet,
    was_wrapped: bool,
    options: &UploadOptions,
    remarks: &mut Remarks,
) -> Result<Grid, ReadError> {
    let Sorted { mut indices, mut weights } =
        sort(std::mem::take(&mut sheet.columns), options, remarks)?;
    if !indices.is_empty() {
        let titles: Vec<String> = indices.iter().take(8).map(Column::title).collect();
        remarks.notes.push(format!("Indices, not weights, are in column {}.", titles.join(", ")));
    }
    if columns::shuffled_numbers(&weights).is_some() {
        let warning = "The headings' numbers are out of order, and the columns were read as \
            they stand; to follow the numbers, sort the columns.";
        remarks.warnings.push(warning.into());
    }
    let has_antenna_index = indices.iter().any(|index| is_among(&index.name, &ANTENNA_WORDS));
    let places = places(&mut indices, weights.len(), sheet.lines.len());
    join_unnamed_parts(&mut weights, places.is_some(), options, remarks);
    let is_complex = weights.iter().any(|column| column.is_complex);
    if let Some(letters) = places {
        let array = list::arrange(&indices, &weights, &sheet.lines)?;
        let stated_axes = complete(letters, &array.shape, options, remarks);
        return Ok(Grid { stated_axes, ..Grid::new(array, is_complex, Tool::NumPy) });
    }
    let shape = vec![weights[0].values.len(), weights.len()];
    let row = |row: usize| weights.iter().map(move |column| column.values[row]);
    declared_entries(&shape)?;
    let array = Array { entries: (0..shape[0]).flat_map(row).collect(), shape };
    let mut grid =
        Grid::new(array, is_complex, if was_wrapped { Tool::Matlab } else { Tool::NumPy });
    divide(&mut grid, &sheet, remarks);
    if options.rows.is_none() && options.parts.is_none() && sheet.block_height.is_none() {
        grid.stated_axes = stated_by_headings(&weights, has_antenna_index).map(String::from);
    }
    Ok(grid)
}

fn is_among(heading: &str, words: &[&str]) -> bool {
    names::words(heading).iter().any(|word| words.contains(&word.as_str()))
}

fn sort(
    mut columns: Vec<Column>,
    options: &UploadOptions,
    remarks: &mut Remarks,
) -> Result<Sorted, ReadError> {
    if let Some(count) = options.index_columns.filter(|count| *count >= columns.len()) {
        let complaint = format!("is {count}, which leaves none of {} columns", columns.len());
        return Err(SpecError::new("index_columns", complaint).into());
    }
    let given: Vec<Column> = columns.drain(..options.index_columns.unwrap_or(0)).collect();
    let by_parts =
        if options.parts.is_none() { columns::by_parts(&columns, remarks)? } else { None };
    let sorted = match (by_parts, options.index_columns) {
        (Some(sorted), _) => sorted,
        (None, Some(_)) => Sorted { indices: Vec::new(), weights: columns },
        (None, None) => columns::by_content(columns, remarks),
    };
    Ok(Sorted { indices: [given, sorted.indices].concat(), ..sorted })
}

/// If the indices place the weights, and do not just number the lines, leaves those that do in
/// `indices`, and gives the letter of each, with `?` for one that is not known.
fn places(indices: &mut Vec<Column>, weights: usize, rows: usize) -> Option<String> {
    let letter = |index: &Column| match role(&index.name) {
        // Beside several weights, NR's l, m and n number the beams.
        Some('n' | 'l') if weights > 1 && index.name.len() == 1 => 'k',
        role => role.unwrap_or('?'),
    };
    let numbers_lines = |index: &Column| index.distinct() == rows;
    if indices.iter().any(|index| index.distinct() > 1 && !numbers_lines(index)) {
        if weights > 1
            && indices.iter().any(|index| {
                numbers_lines(index)
                    && !index.name.is_empty()
                    && letter(index) == 'k'
                    && !is_among(&index.name, &["index", "id"])
            })
        {
            return None;
        }
        indices.retain(|index| !numbers_lines(index));
    } else if weights > 1
        || !['k', 'n'].iter().all(|x| indices.iter().any(|index| letter(index) == *x))
    {
        return None;
    }
    let has =
        |indices: &[Column], wanted: char| indices.iter().any(|index| letter(index) == wanted);
    if has(indices, 'k') && has(indices, 'n') {
        indices.retain(|index| letter(index) != '?');
        indices.sort_by_key(|index| "knl".find(letter(index)));
    }
    let mut letters: String = indices.iter().map(letter).collect();
    if let [only] = &indices[..] {
        // One index that repeats is the antenna's if it turns at every line, and else the beam's.
        let is_antenna = letters == "n" || (letters == "?" && only.values[0] != only.values[1]);
        let is_layer = letters == "l";
        indices.insert(usize::from(!is_antenna && !is_layer), list::occurrences(only));
        letters = if is_layer { "kl" } else { "kn" }.into();
    } else if weights > 1 && letters.chars().all(|letter| letter == 'k') {
        return None;
    }
    Some(letters)
}

/// The letters of all a list's axes, if the headings and the shape settle them.
fn complete(
    letters: String,
    shape: &[usize],
    options: &UploadOptions,
    remarks: &mut Remarks,
) -> Option<String> {
    let has_weight_axis = shape.len() > letters.len();
    match (letters.as_str(), has_weight_axis) {
        ("k?" | "?n", false) => Some("kn".into()),
        ("n?" | "?k", false) => Some("nk".into()),
        (known, false) => {
            (known.contains('k') && known.contains('n') && !known.contains('?')).then_some(letters)
        }
        (known, true)
            if known.contains('n') && !known.contains(['?', 'l']) && known.contains('k') =>
        {
            Some(letters + "l")
        }
        (known, true)
            if known.contains('l') && !known.contains(['?', 'n']) && known.contains('k') =>
        {
            Some(letters + "n")
        }
        (_, true) => {
            let width = shape[letters.len()];
            let [by_beam, by_antenna] = ["kn", "nl"].map(|end| "k".repeat(letters.len() - 1) + end);
            let last = shape[letters.len() - 1];
            let are_layers = options.rows.map_or(width < last, |rows| rows != width);
            if width <= last && options.axes.is_none() && options.rows.is_none() {
                let (taken, other, axes) = match are_layers {
                    true => ("an antenna's layers", "a beam", &by_beam),
                    false => ("a beam", "an antenna's layers", &by_antenna),
                };
                remarks.warnings.push(format!(
                    "Each line was read as {taken}; if it is {other}, give axes={axes}."
                ));
            }
            Some(if are_layers { by_antenna } else { by_beam })
        }
    }
}

/// Joins parts that no heading marks: a real cell and an imaginary one, or a list's two numbers.
fn join_unnamed_parts(
    weights: &mut Vec<Column>,
    is_list: bool,
    options: &UploadOptions,
    remarks: &mut Remarks,
) {
    let is_split =
        |pair: &[Column]| matches!(pair, [real, other] if !real.is_complex && other.is_imaginary);
    let is_two_reals =
        weights.len() == 2 && weights.iter().all(|x| !x.is_complex && x.name.is_empty());
    if is_list && is_two_reals && options.parts.is_none() && options.axes.is_none() {
        *weights = columns::joined(weights);
        let warning = "The last two columns were read as real and imaginary parts; if they are weights, give parts=none.";
        return remarks.warnings.push(warning.into());
    }
    if !weights.chunks(2).all(is_split)
        || matches!(options.parts, Some(Parts::None | Parts::Halves))
    {
        return;
    }
    // Weights such as 1, i, -1, -i look the same, but are of one size.
    let sizes =
        || weights.iter().flat_map(|column| &column.values).map(Cx::norm_sqr).filter(|x| *x > 0.0);
    let are_weights = match options.rows {
        Some(rows) if rows == weights.len() => true,
        Some(rows) if 2 * rows == weights.len() || weights.len() == 2 => false,
        _ => {
            weights.len() == 2
                || sizes().all(|size| Some(size) == sizes().next())
                    && weights.iter().all(|x| x.values.iter().all(|z| *z != Cx::ZERO))
        }
    };
    if options.parts.is_some() || !are_weights {
        *weights = columns::joined(weights);
        remarks.notes.push("Each imaginary cell was joined to the real one before it; parts=none keeps them apart.".into());
    } else if options.rows.is_none()
        && options.axes.is_none()
        && (weights.len() > 2 || weights[0].values.len() > 4)
    {
        let warning = "Real and imaginary columns alternate, and were read as weights; if each pair is one number, give parts=alternating.";
        remarks.warnings.push(warning.into());
    }
}

/// Takes note of blocks. Under titles they are surely matrices, or the two parts of one.
fn divide(grid: &mut Grid, sheet: &Sheet, remarks: &mut Remarks) {
    let Some(height) = sheet.block_height else { return };
    let Array { shape, entries } = &mut grid.array;
    match &sheet.block_titles[..] {
        [] => grid.block_height = Some(height),
        [_, second] if second.contains("imag") && !grid.is_complex => {
            let imaginary = entries.split_off(entries.len() / 2);
            entries.iter_mut().zip(imaginary).for_each(|(entry, part)| entry.im = part.re);
            (shape[0], grid.is_complex) = (height, true);
            remarks.notes.push("The second block holds the imaginary parts of the first.".into());
        }
        _ => {
            shape.splice(..1, [shape[0] / height, height]);
            (grid.listed, grid.tool) = (0..1, Tool::NumPy);
        }
    }
}

/// The axes of a grid whose columns are headed as antennas, or as beams.
fn stated_by_headings(weights: &[Column], has_antenna_index: bool) -> Option<&'static str> {
    let are_all =
        |words: &[&str]| weights.len() > 1 && weights.iter().all(|x| is_among(&x.name, words));
    let is_wide = weights.len() >= weights[0].values.len();
    match () {
        () if are_all(&ANTENNA_WORDS) => Some("kn"),
        () if (has_antenna_index && weights.len() > 1) || (are_all(&BEAM_WORDS) && is_wide) => {
            Some("nk")
        }
        () => None,
    }
}
