//! Rows of cells to columns of numbers: which rows are titles and headings, and which columns
//! are labels.

use std::collections::HashSet;

use super::cells::Row;
use super::columns::Column;
use super::headings::{is_axis, is_header};
use crate::files::read::grid::counts_up;
use crate::files::read::number::{self, is_spreadsheet_error, looks_numeric};
use crate::files::read::{MAX_PRECODERS, ReadError, names};
use crate::matrix::Cx;

/// Room for a beam in each column, with its parts apart.
const MAX_WIDTH: usize = 2 * MAX_PRECODERS + 16;

/// Words that label a row of totals.
const SUMMARIES: &str =
    "total totals subtotal sum mean average avg median std stdev min max minimum maximum count";

/// The numbers of a table.
pub struct Sheet {
    pub columns: Vec<Column>,
    /// The rows in each block, if there are several of one height.
    pub block_height: Option<usize>,
    /// The heading of each block, if each has one.
    pub block_titles: Vec<String>,
}

/// Reads the numbers below any titles. `comment` may stand for the header.
pub fn read(
    rows: &[Row],
    comment: Vec<String>,
    notes: &mut Vec<String>,
) -> Result<Sheet, ReadError> {
    let rows = without_summaries(rows, notes);
    let nothing = || {
        let formats = "JSON, .mat, HDF5, .npy, .npz, CSV or a packing's text";
        ReadError::Unreadable(format!("no numbers were found; allowed: {formats}"))
    };
    let headed = under_parts(rows);
    let kept = headed
        .clone()
        .map(|(_, kept)| kept)
        .or_else(|| unlabelled_columns(rows))
        .ok_or_else(nothing)?;
    let is_data = |row: &Row| is_data(row, kept[0]);
    let mut first = headed
        .as_ref()
        .map(|(at, _)| at + 1)
        .or(rows.iter().position(is_data))
        .ok_or_else(nothing)?;
    while headed.is_none() && is_preamble(&rows[first], &rows[first + 1..]) {
        first += 1 + rows[first + 1..].iter().position(is_data).ok_or_else(nothing)?;
    }
    let width = rows[first - usize::from(headed.is_some())].cells.len();
    let (body, titles): (Vec<&Row>, Vec<&Row>) =
        rows[first..].iter().partition(|row| headed.is_some() || is_data(row));
    if headed.is_none() {
        rows[..first].iter().try_for_each(|row| check_heading(row, &kept, width))?;
    }
    let (block_height, block_titles) = blocks(rows, first, &body, &titles, &kept)?;
    let header = header(rows[..first].last(), comment, width);
    let labels = (0..width).filter(|at| kept.binary_search(at).is_err()).take(8);
    notes.extend(labels.map(|at| format!("Column {} holds labels, and was passed over.", at + 1)));
    if headed.is_none() {
        check_widths(&body, &kept)?;
    }
    let is_numbered = header.is_empty() && block_height.is_none() && is_numbering(&body, &kept)?;
    notes.extend(
        is_numbered
            .then(|| format!("Line {} numbers the columns, and was passed over.", body[0].line)),
    );
    let body = &body[usize::from(is_numbered)..];
    let columns = match body {
        [only] => vec![column(String::new(), 1, kept.iter().map(|at| (*only, *at)))?],
        _ if width > MAX_WIDTH => {
            return Err(ReadError::invalid(format!(
                "the table is too large: it has {width} columns"
            )));
        }
        _ => read_columns(body, &kept, &header)?,
    };
    Ok(Sheet { columns, block_height, block_titles })
}

/// A heading for each of `width` columns, from the row or the `comment` above them; or none.
fn header(above: Option<&Row>, comment: Vec<String>, width: usize) -> Vec<String> {
    let words = above.map_or(if is_header(&comment) { comment } else { Vec::new() }, |row| {
        row.cells.iter().map(|cell| cell.to_string()).collect()
    });
    let has_parts = || !names::pairs(&words, &names::PARTS[..4]).is_empty() && is_header(&words);
    let are_alike =
        || words.len() > 1 && words.iter().all(|word| names::stem(word) == names::stem(&words[0]));
    match width.checked_sub(words.len()) {
        Some(0) => words,
        // R leaves out the heading of its row names, and pandas can.
        Some(1) if has_parts() || are_alike() => [vec![String::new()], words].concat(),
        _ => Vec::new(),
    }
}

/// `rows` without the totals and means that a spreadsheet's user puts under a table.
fn without_summaries<'a, 'b>(mut rows: &'a [Row<'b>], notes: &mut Vec<String>) -> &'a [Row<'b>] {
    let is_labelled =
        |row: &Row| row.cells.iter().take(3).any(|cell| names::has_word(cell, SUMMARIES));
    // A table whose every row has such a label, as in "max gain 3", has no summary.
    let has_plain_rows = rows.iter().skip(1).any(|row| !is_labelled(row));
    while let [above @ .., last] = rows
        && has_plain_rows
        && is_labelled(last)
    {
        notes.push(format!("Line {} sums up the others, and was passed over.", last.line));
        rows = above;
    }
    rows
}

/// The row that heads real and imaginary parts, if one heads all that follows, and the columns of numbers
/// under it. A label may then be anything, or missing.
fn under_parts(rows: &[Row]) -> Option<(usize, Vec<usize>)> {
    let has_number = |row: &Row| row.cells.iter().any(|cell| is_plain_number(cell));
    let at = rows.iter().rposition(|row| !has_number(row)).filter(|at| at + 1 < rows.len())?;
    let (head, body) = (&rows[at].cells, &rows[at + 1..]);
    let words = Vec::from_iter(head.iter().take(MAX_WIDTH).map(|cell| cell.to_string()));
    let paired: HashSet<usize> =
        names::pairs(&words, &names::PARTS).into_iter().flat_map(<[_; 2]>::from).collect();
    let is_one_table = body.iter().all(|row| row.cells.len() <= head.len())
        && !rows[..at].iter().any(|row| row.cells == *head);
    let is_full = body.iter().any(|row| row.cells.len() == head.len());
    let is_kept = |column: &usize| {
        let mut numbers = body.iter().map(|row| number::parse(row.cell(*column)).is_some());
        paired.contains(column)
            || if is_axis(&head[*column]) { numbers.any(|x| x) } else { numbers.all(|x| x) }
    };
    (!paired.is_empty() && is_one_table && (is_full || is_header(&words)))
        .then(|| (at, (0..head.len()).filter(is_kept).collect()))
}

/// A lone `i` or `j` may be a heading or a label too.
fn is_plain_number(cell: &str) -> bool {
    !["i", "j", "I", "J"].contains(&cell) && number::parse(cell).is_some()
}

/// Whether a cell is a number, or a failed attempt at one.
fn is_meant_as_number(cell: &str) -> bool {
    is_plain_number(cell)
        || is_spreadsheet_error(cell)
        || (looks_numeric(cell) && cell.contains('.'))
}

/// The columns that are not text from top to bottom.
fn unlabelled_columns(rows: &[Row]) -> Option<Vec<usize>> {
    let has_number = |row: &&Row| row.cells.iter().any(|cell| number::parse(cell).is_some());
    let width = rows.iter().rfind(has_number)?.cells.len();
    let alike: Vec<&Row> = rows.iter().filter(|row| row.cells.len() == width).collect();
    let is_text = |cell: &str| {
        let is_formula = cell.contains("sqrt")
            || cell.contains("exp(")
            || (cell.starts_with(char::is_alphabetic) && cell.contains(['/', '*', '^']));
        let is_word = cell.contains(char::is_alphabetic) && !cell.starts_with(['=', '-', '+', '#']);
        cell.is_empty() || (is_word && !is_formula && !is_meant_as_number(cell))
    };
    // The first such row may be a header, which can say anything.
    let is_label = |at: &usize| {
        let cells = || alike.iter().skip(1).map(|row| row.cell(*at));
        let is_bad_number = || alike.len() < 3 && is_meant_as_number(alike[0].cell(*at));
        cells().all(is_text)
            && cells().any(|cell| number::parse(cell).is_none())
            && !is_bad_number()
    };
    Some((0..width).filter(|at| !is_label(at)).collect::<Vec<_>>()).filter(|kept| !kept.is_empty())
}

/// Tells a line of numbers from a header, or a title such as "4 antennas, 16 beams".
fn is_data(row: &Row, first: usize) -> bool {
    let mut cells = row.cells.iter().skip(first);
    looks_numeric(row.cell(first))
        && (cells.clone().any(|cell| is_plain_number(cell))
            || cells.all(|cell| number::parse(cell).is_some()))
}

fn whole(cell: &str) -> Option<usize> {
    cell.parse().ok()
}

/// Whether `row` is a title that starts with a count, or the size that a C++ program writes first.
fn is_preamble(row: &Row, below: &[Row]) -> bool {
    let Some(width) = below.last().map(|row| row.cells.len()).filter(|x| *x != row.cells.len())
    else {
        return false;
    };
    let sizes: Vec<usize> = row.cells.iter().filter_map(|cell| whole(cell)).collect();
    let is_word = |cell: &str| {
        cell.len() > 2 && cell.chars().all(char::is_alphabetic) && number::parse(cell).is_none()
    };
    let is_title = row.cells.iter().any(|cell| is_word(cell))
        && row.cells.iter().all(|cell| whole(cell).is_some() || !is_meant_as_number(cell));
    let counts_cells = |a: usize, b: usize| {
        [1, 2].iter().any(|x| a.saturating_mul(b).saturating_mul(*x) == width * below.len())
    };
    let is_size = sizes.len() == row.cells.len()
        && matches!(sizes[..], [a, b] if a.min(b) > 1 && counts_cells(a, b));
    is_title || is_size
}

/// Refuses to take a row of numbers with a bad cell for a heading.
fn check_heading(row: &Row, kept: &[usize], width: usize) -> Result<(), ReadError> {
    let cells = || kept.iter().map(|at| row.cell(*at));
    let numbers = cells().filter(|cell| is_meant_as_number(cell)).count();
    let fractions =
        cells().filter(|cell| is_meant_as_number(cell) && whole(cell).is_none()).count();
    let counted: Vec<Cx> = cells().filter_map(whole).map(|count| (count as f64).into()).collect();
    let is_corner_index = row.cell(0).is_empty() || is_header(&[row.cell(0).into()]);
    if fractions == 0 && counts_up(&counted) && (counted.len() > 1 || is_corner_index) {
        return Ok(());
    }
    let is_as_wide = row.cells.len() == width;
    // A setting such as "rho,0.04" may stand above a table of two columns.
    let is_setting =
        row.cell(0).len() > 2 && row.cell(0).chars().all(|c| c.is_alphabetic() || c == '_');
    let is_mostly_numbers =
        2 * numbers > kept.len() || (2 * fractions == kept.len() && !is_setting);
    if (is_as_wide && numbers > 0) || (is_mostly_numbers && fractions > 1 && !is_setting) {
        let advice = |error| {
            ReadError::Unreadable(format!("{error}; if the line is a title, put # before it"))
        };
        kept.iter().try_for_each(|at| row.number(*at).map(drop)).map_err(advice)?;
    }
    Ok(())
}

/// The height of the blocks that gaps or titles make, and the titles.
fn blocks(
    rows: &[Row],
    first: usize,
    body: &[&Row],
    titles: &[&Row],
    kept: &[usize],
) -> Result<(Option<usize>, Vec<String>), ReadError> {
    let follows_title = |at: usize| {
        let next = titles.get(titles.partition_point(|title| title.line < body[at - 1].line));
        next.is_some_and(|title| title.line < body[at].line)
    };
    let is_start =
        |at: &usize| if titles.is_empty() { body[*at].follows_gap } else { follows_title(*at) };
    let starts: Vec<usize> = (1..body.len()).filter(is_start).collect();
    let height = starts.first().copied().filter(|height| {
        (*height..body.len()).step_by(*height).eq(starts.iter().copied())
            && body.len().is_multiple_of(*height)
    });
    let Some(stray) = titles.first() else { return Ok((height.filter(|x| *x > 1), Vec::new())) };
    // A title between rows is a row with a bad cell, unless the first block has one like it.
    let letters =
        |row: &Row| row.cells.concat().replace(|c: char| !c.is_alphabetic(), "").to_lowercase();
    let is_repeated = |title: &&Row| {
        let name = letters(title);
        rows[..first].iter().rev().take(3).any(|above| letters(above) == name)
            || name.contains("imag")
    };
    let is_inside =
        titles.last().zip(body.last()).is_some_and(|(title, row)| title.line < row.line);
    if height.is_none() || first == 0 || !is_inside || !titles.iter().all(is_repeated) {
        kept.iter().try_for_each(|at| stray.number(*at).map(drop))?;
        return Err(ReadError::Unreadable(stray.fault(0, "a row like the others")));
    }
    titles.iter().try_for_each(|title| check_heading(title, kept, usize::MAX))?;
    let titles = std::iter::once(&rows[first - 1]).chain(titles.iter().copied());
    Ok((height, titles.map(letters).collect()))
}

fn check_widths(body: &[&Row], kept: &[usize]) -> Result<(), ReadError> {
    let (first, width) = (body[0].line, body[0].cells.len());
    let is_off =
        |row: &&&Row| row.cells.len() != width || kept.last().is_some_and(|at| *at >= width);
    let Some(ragged) =
        body.iter().find(|row| row.cells.len() != width).or(body.iter().find(is_off))
    else {
        return Ok(());
    };
    for row in [body[0], ragged] {
        let is_label = |at: &usize| {
            kept.last().is_some_and(|last| at < last) && kept.binary_search(at).is_err()
        };
        (0..row.cells.len())
            .filter(|at| !is_label(at))
            .try_for_each(|at| row.number(at).map(drop))?;
    }
    let (line, length) = (ragged.line, ragged.cells.len());
    Err(ReadError::Unreadable(format!(
        "line {line} has {length} cells, and line {first} has {width}"
    )))
}

/// Whether the first row is the numbering that pandas and spreadsheets put above a grid.
fn is_numbering(body: &[&Row], kept: &[usize]) -> Result<bool, ReadError> {
    let first: Vec<Cx> = kept.iter().filter_map(|at| number::parse(body[0].cell(*at))).collect();
    if body.len() < 3 || kept.len() < 2 || first.len() < kept.len() || !counts_up(&first) {
        return Ok(false);
    }
    let is_whole = |row: &&Row| kept.iter().all(|at| row.cell(*at).parse::<i64>().is_ok());
    let stands_out = is_whole(&body[0]) && !body[1..].iter().any(is_whole);
    // A short count such as "0,1" could be a beam, so there the number of rows decides.
    let is_numbering = (body.len() - 1).is_power_of_two()
        || (stands_out && (kept.len() > 2 || !body.len().is_power_of_two()))
        || (kept.len() > 3 && !body.len().is_power_of_two());
    if is_numbering == (stands_out || kept.len() > 3) {
        return Ok(is_numbering);
    }
    Err(ReadError::invalid(format!(
        "line {} may number the columns, or hold entries; delete it, or put headings above it",
        body[0].line
    )))
}

fn read_columns(
    body: &[&Row],
    kept: &[usize],
    header: &[String],
) -> Result<Vec<Column>, ReadError> {
    let read = |at: &usize| {
        let name = header.get(*at).cloned().unwrap_or_default();
        column(name, at + 1, body.iter().map(|row| (*row, *at)))
    };
    let columns = kept.iter().map(read).collect::<Result<_, _>>()?;
    // Beside decimal commas, (0,5) is an accountant's minus a half.
    let cells = || body.iter().flat_map(|row| kept.iter().map(move |at| (row, *at)));
    if let Some((row, at)) = cells().find(|(row, at)| number::pair(row.cell(*at)).is_some())
        && cells().any(|(row, at)| row.cell(at).contains(',') && !row.cell(at).contains('('))
    {
        return Err(ReadError::Unreadable(row.fault(at, "a minus sign, not brackets")));
    }
    Ok(columns)
}

fn column<'a>(
    name: String,
    position: usize,
    cells: impl Iterator<Item = (&'a Row<'a>, usize)> + Clone,
) -> Result<Column, ReadError> {
    Ok(Column {
        name,
        position,
        values: cells.clone().map(|(row, at)| row.number(at)).collect::<Result<_, _>>()?,
        is_complex: cells.clone().any(|(row, at)| number::is_complex(row.cell(at))),
        is_imaginary: cells.clone().all(|(row, at)| number::is_imaginary(row.cell(at))),
        is_alone: true,
    })
}
