//! Text to rows of cells, and cells to numbers, as people and spreadsheets write them.

use super::ReadError;
use super::array::MAX_ENTRIES;
use crate::matrix::Cx;

/// A line that is not empty.
pub struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// Tells a line of numbers from a header, or a title such as "4 antennas, 16 beams".
    pub fn is_data(&self) -> bool {
        looks_numeric(&self.cells[0]) && self.cells.iter().any(|cell| number(cell).is_some())
    }

    /// The finite number in the cell at `at`.
    pub fn number(&self, at: usize) -> Result<Cx, ReadError> {
        let cell = self.cells.get(at).map_or("", String::as_str);
        let shown = || cell.chars().take(40).collect::<String>();
        let fault = |allowed| {
            format!("line {}, cell {} is {:?}; allowed: {allowed}", self.line, at + 1, shown())
        };
        match number(cell) {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(ReadError::invalid(fault("a finite number, not NaN or infinity"))),
            None => Err(ReadError::Unreadable(fault("a number such as -0.5, 1+2i or 1+2j"))),
        }
    }
}

/// Whether a cell was meant as a number, even a wrong one.
fn looks_numeric(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['(', '+', '-', '−', '.']);
    number(cell).is_some() || digits.starts_with(|c: char| c.is_ascii_digit())
}

/// The separator that the last line of numbers uses; `None` for spaces, or for a single column.
fn separator<'a>(lines: impl Iterator<Item = &'a str>) -> Option<char> {
    let first_word =
        |line: &'a str| line.split([',', ';', '\t', ' ', '"']).find(|word| !word.is_empty());
    let numeric: Vec<&str> =
        lines.filter(|line| first_word(line).is_some_and(looks_numeric)).collect();
    let sample = numeric.last()?;
    // One comma before a long run of digits is a decimal comma.
    let digits_after_comma =
        |line: &&str| Some(line.split_once(',')?.1.bytes().take_while(u8::is_ascii_digit).count());
    let is_one_column = sample.matches(',').count() < 2
        && !sample.contains('.')
        && numeric.iter().filter_map(digits_after_comma).any(|digits| digits > 3);
    let candidates: &[char] = if is_one_column { &[';', '\t'] } else { &[';', '\t', ','] };
    candidates.iter().copied().find(|candidate| sample.contains(*candidate))
}

fn split_line(line: &str, separator: Option<char>) -> Vec<String> {
    let clean = |cell: &str| cell.trim().trim_matches('"').to_string();
    match separator {
        None => line.split_whitespace().map(clean).collect(),
        // A reader is costly to make, and only quotes need one.
        Some(separator) if !line.contains('"') => line.split(separator).map(clean).collect(),
        Some(separator) => {
            let mut reader = csv::ReaderBuilder::new();
            reader.has_headers(false).buffer_capacity(256).delimiter(separator as u8);
            let record = reader.from_reader(line.as_bytes()).into_records().flatten().next();
            record.iter().flatten().map(clean).collect()
        }
    }
}

/// The rows of `text`, without comments, empty rows and empty margins.
pub fn rows(text: &str) -> Result<Vec<Row>, ReadError> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let has_content = |line: &str| {
        line.contains(char::is_alphanumeric) && !line.trim_start().starts_with(['#', '%'])
    };
    let lines = || text.lines().enumerate().filter(|(_, line)| has_content(line));
    let separator = separator(lines().map(|(_, line)| line));
    let width = |line: &str| {
        separator.map_or_else(|| line.split_whitespace().count(), |s| line.split(s).count())
    };
    if lines().map(|(_, line)| width(line)).sum::<usize>() > 8 * MAX_ENTRIES {
        return Err(ReadError::invalid(format!(
            "the text is too large: the limit is {MAX_ENTRIES} entries in a codebook"
        )));
    }
    let row = |(at, line): (usize, &str)| {
        let mut cells = split_line(line, separator);
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        (!cells.is_empty()).then_some(Row { line: at + 1, cells })
    };
    let mut rows: Vec<Row> = lines().filter_map(row).collect();
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.last().map_or(0, indent);
    for row in &mut rows {
        row.cells.drain(..margin.min(indent(row)));
    }
    Ok(rows)
}

/// `1.5`, `1,5`, `1+2i`, `1 - 2j`, `-i` or `(1+2j)`.
fn number(cell: &str) -> Option<Cx> {
    // Two numbers with only a space between them are not one.
    let is_digit = |c: char| c.is_ascii_digit();
    let mut gaps = cell.split_whitespace().zip(cell.split_whitespace().skip(1));
    if gaps.any(|(before, after)| before.ends_with(is_digit) && after.starts_with(is_digit)) {
        return None;
    }
    let text = cell.replace(char::is_whitespace, "").to_lowercase();
    let text = text.replace(',', ".").replace('−', "-").replace("+-", "-");
    // Python brackets complex numbers. Around a real one, brackets may be an accountant's minus.
    let bracketed = text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    let Some(parts) = bracketed.unwrap_or(&text).strip_suffix(['i', 'j']) else {
        return text.parse::<f64>().ok().map(Cx::from);
    };
    let sign = parts.rmatch_indices(['+', '-']).find(|(at, _)| !parts[..*at].ends_with('e'));
    let (real, imaginary) = parts.split_at(sign.map_or(0, |(at, _)| at));
    let imaginary = match imaginary.trim_end_matches('*') {
        "" | "+" => 1.0,
        "-" => -1.0,
        digits => digits.parse().ok()?,
    };
    Some(Cx::new(if real.is_empty() { 0.0 } else { real.parse().ok()? }, imaginary))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn complex_numbers_are_read_as_each_tool_writes_them() {
        for cell in
            ["1.5-2i", "1.5-2j", "1,5 - 2i", "(1.5-2j)", "15e-1-0.2E+1J", "1.5+-2j", "+1.5−2*i"]
        {
            assert_eq!(number(cell), Some(Cx::new(1.5, -2.0)), "{cell}");
        }
        assert_eq!(number("-i"), Some(-Cx::I));
        assert_eq!(number("1e-3j"), Some(Cx::new(0.0, 1e-3)));
        for cell in ["", "1+2", "1.2.3", "1,234.5", "1 2", "2i+1", "x", "(0.5)"] {
            assert_eq!(number(cell), None, "{cell}");
        }
    }
}
