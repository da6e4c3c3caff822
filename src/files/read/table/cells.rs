//! Text to rows of cells, as people, spreadsheets and consoles write them.

use std::borrow::Cow;

use crate::files::read::number::{self, looks_numeric};
use crate::files::read::{MAX_ENTRIES, ReadError, too_large};
use crate::matrix::Cx;

/// Room for a packing's column, which has two lines for each entry.
const MAX_ROWS: usize = 2 * MAX_ENTRIES + 1000;

/// Room for a list, which has five cells for each entry.
const MAX_CELLS: usize = 6 * MAX_ENTRIES;

/// A line that is not empty.
pub struct Row<'a> {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<Cow<'a, str>>,
    /// Whether an empty line or a comment comes before it.
    pub follows_gap: bool,
    /// Whether NaN counts as a number, as it does in a channel set.
    pub may_hold_nan: bool,
}

impl Row<'_> {
    /// The cell at `at`, which is empty past the end.
    pub fn cell(&self, at: usize) -> &str {
        self.cells.get(at).map_or("", |cell| cell)
    }

    /// The finite number in the cell at `at`.
    pub fn number(&self, at: usize) -> Result<Cx, ReadError> {
        match number::parse(self.cell(at)) {
            Some(value) if value.is_finite() || self.may_hold_nan && value.is_nan() => Ok(value),
            Some(_) => {
                Err(ReadError::invalid(self.fault(at, "a finite number, not NaN or infinity")))
            }
            None if number::is_spreadsheet_error(self.cell(at)) => {
                Err(ReadError::Unreadable(self.fault(
                    at,
                    "a number; a spreadsheet takes -1+2i for a formula unless its cell is text",
                )))
            }
            None => {
                Err(ReadError::Unreadable(self.fault(at, "a number such as -0.5, 1+2i or 1+2j")))
            }
        }
    }

    /// The sentence that the cell at `at` is not what is `allowed`.
    pub fn fault(&self, at: usize, allowed: &str) -> String {
        let shown: String = self.cell(at).chars().take(40).collect();
        format!("line {}, cell {} is {shown:?}; allowed: {allowed}", self.line, at + 1)
    }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    (line.starts_with(['#', '%']) || line.starts_with("//")) && !number::is_spreadsheet_error(line)
}

fn has_content(line: &str) -> bool {
    line.contains(char::is_alphanumeric) && !is_comment(line)
}

/// The words of the comment just above the first row, where `numpy.savetxt` puts its header.
pub fn comment_header(text: &str) -> Vec<String> {
    let comments =
        text.lines().take_while(|line| !has_content(line)).filter(|line| is_comment(line));
    let comment = comments.last().unwrap_or_default().trim_start_matches(['#', '%', '/', ' ']);
    let separator = [';', '\t', ','].into_iter().find(|separator| comment.contains(*separator));
    if comment.len() > MAX_ENTRIES {
        Vec::new()
    } else {
        split(comment, separator).into_iter().map(String::from).collect()
    }
}

/// The separator that the last line of numbers uses; `None` for spaces, or for a single column.
fn separator(text: &str) -> Option<char> {
    let has_number = |line: &&str| line.split([',', ';', '\t', ' ', '"', '|']).any(looks_numeric);
    let numeric = || text.lines().filter(|line| has_content(line)).filter(has_number);
    let whole = numeric().next_back()?;
    // MATLAB's users end a row with a semicolon, and a comma inside brackets is a number's own.
    let line = whole
        .trim_end()
        .strip_suffix(';')
        .filter(|rest| rest.trim().contains(' ') && !rest.contains(';'));
    let has =
        |candidate: char| number::split(line.unwrap_or(whole), |c| c == candidate).nth(1).is_some();
    // One comma before a long run of digits is a decimal comma.
    let digits_after_comma = |line: &str| {
        let (before, after) = line.split_once(',')?;
        looks_numeric(before.trim_matches([' ', '"']))
            .then(|| after.bytes().take_while(u8::is_ascii_digit).count())
    };
    let is_one_column = whole.matches(',').count() < 2
        && !whole.contains('.')
        && numeric().filter_map(digits_after_comma).any(|digits| digits > 3);
    [';', '\t', '|', ','].into_iter().find(|candidate| match candidate {
        '\t' => has('\t') && !whole.contains(",\t"),
        ',' => has(',') && !is_one_column,
        _ => has(*candidate),
    })
}

fn split(line: &str, separator: Option<char>) -> Vec<Cow<'_, str>> {
    fn clean(cell: &str) -> &str {
        cell.trim().trim_matches('"')
    }
    let line = if separator == Some(';') { line } else { line.trim_end().trim_end_matches(';') };
    let mut cells: Vec<Cow<str>> = match separator {
        None => {
            let words = number::split(line, char::is_whitespace).filter(|word| !word.is_empty());
            words.map(|word| clean(word).into()).collect()
        }
        // A reader is costly to make, and only quotes need one.
        Some(separator) if !line.contains('"') => {
            number::split(line, |c| c == separator).map(|cell| clean(cell).into()).collect()
        }
        Some(separator) => {
            let mut reader = csv::ReaderBuilder::new();
            reader.has_headers(false).buffer_capacity(256).delimiter(separator as u8);
            let record = reader.from_reader(line.as_bytes()).into_records().flatten().next();
            record.iter().flatten().map(|cell| clean(cell).to_string().into()).collect()
        }
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    number::join_parts(&mut cells, false);
    cells.shrink_to_fit();
    cells
}

/// For MATLAB's `Columns 5 through 8`, which heads each part of a wide matrix, the first column.
fn wrapped_from(line: &str) -> Option<usize> {
    let mut words = line.trim().trim_end_matches(':').split_whitespace();
    let (heading, first) = (words.next()?, words.next()?.parse().ok()?);
    let is_range =
        |word: &str| ["through", "and", "to"].contains(&word) || word.parse::<usize>().is_ok();
    (["Column", "Columns"].contains(&heading) && words.all(is_range)).then_some(first)
}

/// Whether this is the `1.0e-03 *` above a matrix that MATLAB prints. Scaling undoes the factor.
fn is_common_factor(line: &str) -> bool {
    line.trim().strip_suffix('*').is_some_and(|factor| factor.trim().parse::<f64>().is_ok())
}

/// Each line of `text` with its number. A break inside a quoted cell does not end one.
fn numbered_lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    let (mut is_quoted, mut previous) = (false, b'\n');
    let bytes = text.bytes().enumerate().filter(move |(_, byte)| {
        is_quoted ^= *byte == b'"' && (is_quoted || b"\n,;\t\"".contains(&previous));
        previous = *byte;
        *byte == b'\n' && !is_quoted
    });
    bytes.map(|(at, _)| at).chain([text.len()]).scan((0, 1), |(start, number), end| {
        let (line, first) = (&text[*start..end], *number);
        (*start, *number) = (end + 1, first + line.lines().count().max(1));
        Some((line, first))
    })
}

/// The rows of `text`, without comments, empty rows and empty margins, and whether a console had
/// wrapped them.
pub fn rows(text: &str, may_hold_nan: bool) -> Result<(Vec<Row<'_>>, bool), ReadError> {
    let separator = separator(text);
    let width = |line: &str| {
        separator.map_or_else(|| line.split_whitespace().count(), |s| line.split(s).count())
    };
    let lines = || text.lines().filter(|line| has_content(line));
    if lines().count() > MAX_ROWS || lines().map(width).sum::<usize>() > MAX_CELLS {
        return Err(too_large());
    }
    let mut rows: Vec<Row> = Vec::new();
    let (mut follows_gap, mut was_wrapped) = (false, false);
    // The first row of a wrapped matrix, and those of its rows that have yet to be continued.
    let (mut matrix_start, mut continued) = (0, 0..0);
    for (line, number) in numbered_lines(text) {
        if !has_content(line) || is_common_factor(line) {
            follows_gap = true;
        } else if let Some(first) = wrapped_from(line) {
            was_wrapped |= first > 1;
            matrix_start = if first > 1 { matrix_start } else { rows.len() };
            continued = matrix_start..rows.len();
        } else if let Some(at) = continued.next() {
            rows[at].cells.extend(split(line, separator));
        } else {
            let follows_gap = std::mem::take(&mut follows_gap);
            rows.push(Row {
                line: number,
                cells: split(line, separator),
                follows_gap,
                may_hold_nan,
            });
        }
    }
    rows.retain(|row| !row.cells.is_empty());
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let width = rows.last().map_or(0, |row| row.cells.len());
    let margin = rows.iter().filter(|row| row.cells.len() >= width).map(indent).min().unwrap_or(0);
    for row in &mut rows {
        row.cells.drain(..margin.min(indent(row)));
    }
    Ok((rows, was_wrapped))
}
