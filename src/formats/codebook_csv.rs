//! Codebooks as text: a grid of beams, a list of entries, or a packing's column of numbers.

use super::ReadError;
use super::array::{Array, Convention, MAX_ENTRIES, declared_entries};
use super::upload::Contents;
use crate::link::Precoders;
use crate::link::matrix::{Cx, Matrix};

/// The columns of a list of entries, which is what is written. Indices count from 0.
const ENTRY_COLUMNS: [&str; 5] = ["precoder", "row", "column", "re", "im"];

/// A line that is not empty.
struct Row {
    line: usize,
    cells: Vec<String>,
}

/// Every entry on a line of its own, as plain numbers that no spreadsheet takes for a formula.
pub fn write(precoders: &Precoders) -> Vec<u8> {
    let mut text = ENTRY_COLUMNS.join(",") + "\n";
    for (index, precoder) in precoders.0.iter().enumerate() {
        for (row, entries) in precoder.row_iter().enumerate() {
            for (column, entry) in entries.iter().enumerate() {
                text += &format!("{index},{row},{column},{:?},{:?}\n", entry.re, entry.im);
            }
        }
    }
    text.into_bytes()
}

/// Reads any of the three layouts, below any title and header.
pub fn read(text: &str, antennas: Option<usize>) -> Result<Contents, ReadError> {
    let mut rows = split(text)?;
    let Some(first) = rows.iter().position(|row| looks_numeric(&row.cells[0]) && is_data(row))
    else {
        return Err(ReadError::Unreadable(
            "no numbers were found; a codebook is JSON, .mat (-v7), .npy, CSV or a packing's text"
                .into(),
        ));
    };
    let header = rows.drain(..first).next_back().map(|row| row.cells).unwrap_or_default();
    let header: Vec<String> = header.iter().map(|cell| cell.to_lowercase()).collect();
    let mut grid = parse(&rows)?;
    let position =
        |name: &str| header.iter().position(|cell| cell == name).filter(|at| *at < grid[0].len());
    if let Some(columns) =
        ENTRY_COLUMNS.iter().map(|name| position(name)).collect::<Option<Vec<_>>>()
    {
        return Ok(Contents::bare(from_entries(&rows, &grid, &columns)?, None));
    }
    if grid[0].len() == 1 {
        return Ok(Contents::bare(from_packing(&grid.concat(), antennas)?, None));
    }
    drop_indices(&mut grid, &header);
    let array = Array { shape: vec![grid.len(), grid[0].len()], entries: grid.concat() };
    let (matrices, note) = array.precoders(Convention::NumPy, antennas)?;
    Ok(Contents::bare(matrices, note))
}

/// Whether a cell was meant as a number, even a wrong one.
fn looks_numeric(cell: &str) -> bool {
    number(cell).is_some()
        || cell
            .trim_start_matches(['(', '+', '-', '−', '.'])
            .starts_with(|c: char| c.is_ascii_digit())
}

/// Tells a line of numbers from a title such as "4 antennas, 16 beams".
fn is_data(row: &Row) -> bool {
    row.cells.iter().any(|cell| number(cell).is_some())
}

/// The rows, split at the separator that the last line of numbers uses.
fn split(text: &str) -> Result<Vec<Row>, ReadError> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let lines =
        || text.lines().enumerate().filter(|(_, line)| !line.trim_start().starts_with(['#', '%']));
    let starts_numeric = |line: &&str| {
        line.split([',', ';', '\t', ' ', '"'])
            .find(|part| !part.is_empty())
            .is_some_and(looks_numeric)
    };
    let numeric = || lines().map(|(_, line)| line).filter(starts_numeric);
    let sample = numeric().last().unwrap_or_default();
    // One comma before a long run of digits is a decimal comma in a single column.
    let has_fraction = |line: &str| {
        line.split_once(',')
            .is_some_and(|(_, rest)| rest.bytes().take_while(u8::is_ascii_digit).count() > 3)
    };
    let is_one_column =
        sample.matches(',').count() < 2 && !sample.contains('.') && numeric().any(has_fraction);
    let separator = [b';', b'\t', b',']
        .into_iter()
        .find(|byte| sample.contains(char::from(*byte)) && !(is_one_column && *byte == b','));
    let mut splitter = csv::ReaderBuilder::new();
    splitter.has_headers(false).buffer_capacity(256).delimiter(separator.unwrap_or(b','));
    let (mut rows, mut total) = (Vec::new(), 0);
    for (at, line) in lines().filter(|(_, line)| line.contains(char::is_alphanumeric)) {
        total += 1 + line
            .bytes()
            .filter(|byte| Some(*byte) == separator || separator.is_none() && *byte == b' ')
            .count();
        if total > 8 * MAX_ENTRIES {
            return Err(ReadError::invalid(format!(
                "the text is too large: the limit is {MAX_ENTRIES} entries in a codebook"
            )));
        }
        let clean = |cell: &str| cell.trim().trim_matches('"').to_string();
        let mut cells: Vec<String> = match separator {
            None => line.split_whitespace().map(clean).collect(),
            Some(byte) if !line.contains('"') => line.split(char::from(byte)).map(clean).collect(),
            Some(_) => splitter
                .from_reader(line.as_bytes())
                .records()
                .flatten()
                .flat_map(|r| r.iter().map(clean).collect::<Vec<_>>())
                .collect(),
        };
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        rows.extend((!cells.is_empty()).then_some(Row { line: at + 1, cells }));
    }
    // A spreadsheet may leave empty columns to the left of the table.
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.last().map_or(0, indent);
    for row in &mut rows {
        row.cells.drain(..margin.min(indent(row)));
    }
    Ok(rows)
}

/// `1.5`, `1,5`, `1+2i`, `1 - 2j`, `-i` or `(1+2j)`.
fn number(cell: &str) -> Option<Cx> {
    let kept = cell.chars().filter(|c| !c.is_whitespace() && !matches!(c, '(' | ')'));
    let text = kept
        .collect::<String>()
        .to_lowercase()
        .replace(',', ".")
        .replace('−', "-")
        .replace("+-", "-");
    // Two numbers with only a space between them are not one.
    let mut gaps = cell.split_whitespace().zip(cell.split_whitespace().skip(1));
    if gaps.any(|(a, b)| {
        a.ends_with(|c: char| c.is_ascii_digit()) && b.starts_with(|c: char| c.is_ascii_digit())
    }) {
        return None;
    }
    let Some(parts) = text.strip_suffix(['i', 'j']) else {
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

fn parse(rows: &[Row]) -> Result<Vec<Vec<Cx>>, ReadError> {
    let width = rows[0].cells.len();
    let parse_row = |row: &Row| {
        let cell = |(at, cell): (usize, &String)| {
            let place = || {
                format!(
                    "line {}, cell {} is {:?}",
                    row.line,
                    at + 1,
                    cell.chars().take(40).collect::<String>()
                )
            };
            match number(cell) {
                Some(value) if value.is_finite() => Ok(value),
                Some(_) => Err(ReadError::invalid(format!(
                    "{}; allowed: a finite number, not NaN or infinity",
                    place()
                ))),
                None => Err(ReadError::Unreadable(format!(
                    "{}; allowed: a number such as 0.5, 1+2i or 1+2j",
                    place()
                ))),
            }
        };
        let values = row.cells.iter().enumerate().map(cell).collect::<Result<Vec<_>, _>>()?;
        if values.len() != width {
            let (line, first) = (row.line, rows[0].line);
            return Err(ReadError::Unreadable(format!(
                "line {line} has {} cells, and line {first} has {width}",
                values.len()
            )));
        }
        Ok(values)
    };
    rows.iter().map(parse_row).collect()
}

/// Removes the numbering that pandas and spreadsheets put above and beside a grid.
fn drop_indices(grid: &mut Vec<Vec<Cx>>, header: &[String]) {
    let counts_up = |values: &[Cx]| {
        [0.0, 1.0].contains(&values[0].re)
            && values.iter().zip(0..).all(|(x, at)| *x == values[0] + f64::from(at))
    };
    if grid.len() > 2 && (grid.len() - 1).is_power_of_two() && counts_up(&grid[0]) {
        grid.remove(0);
    }
    let first_column: Vec<Cx> = grid.iter().map(|row| row[0]).collect();
    let is_labelled =
        header.len() == grid[0].len() && ["", "index", "k"].contains(&header[0].as_str());
    if counts_up(&first_column) && (is_labelled || grid.len() > 4) {
        grid.iter_mut().for_each(|row| _ = row.remove(0));
    }
}

/// All real parts, vector by vector, then all imaginary parts.
fn from_packing(numbers: &[Cx], antennas: Option<usize>) -> Result<Vec<Matrix>, ReadError> {
    let total = numbers.len();
    let Some(antennas) = antennas else {
        return Err(ReadError::invalid(format!(
            "a column of {total} numbers is ambiguous; give the length of its vectors in the parameter rows"
        )));
    };
    let is_complex = numbers.iter().any(|number| number.im != 0.0);
    let per_vector = if is_complex { antennas } else { 2 * antennas };
    if !total.is_multiple_of(per_vector) {
        return Err(ReadError::invalid(format!(
            "with the parameter rows={antennas} each vector takes {per_vector} numbers, and there are {total}"
        )));
    }
    let (real, imaginary) = numbers.split_at(total / 2);
    let joined = || real.iter().zip(imaginary).map(|(re, im)| Cx::new(re.re, im.re)).collect();
    let entries = if is_complex { numbers.to_vec() } else { joined() };
    Array { shape: Vec::new(), entries }.matrices([total / per_vector, antennas, 1])
}

/// A line for each entry, with indices from 0 or from 1.
fn from_entries(
    rows: &[Row],
    grid: &[Vec<Cx>],
    columns: &[usize],
) -> Result<Vec<Matrix>, ReadError> {
    let values = |column: usize| grid.iter().map(move |row| row[columns[column]].re);
    let origins = [0, 1, 2].map(|axis| values(axis).fold(1.0, f64::min).max(0.0));
    let size =
        [0, 1, 2].map(|axis| (values(axis).fold(0.0, f64::max) - origins[axis] + 1.0) as usize);
    let mut entries = vec![None; declared_entries(&size)?];
    for (row, cells) in rows.iter().zip(grid) {
        let [precoder, antenna, column, re, im] = [0, 1, 2, 3, 4].map(|at| cells[columns[at]].re);
        let indices = [precoder - origins[0], antenna - origins[1], column - origins[2]];
        let is_plain = indices.iter().all(|at| *at >= 0.0 && at.fract() == 0.0)
            && cells.iter().all(|z| z.im == 0.0);
        let at = || {
            (indices[0] as usize * size[1] + indices[1] as usize) * size[2] + indices[2] as usize
        };
        if !is_plain || entries[at()].replace(Cx::new(re, im)).is_some() {
            return Err(ReadError::invalid(format!(
                "line {} repeats an entry, or is not three indices and two real numbers",
                row.line
            )));
        }
    }
    let missing = entries.iter().filter(|entry| entry.is_none()).count();
    let entries = entries.into_iter().collect::<Option<_>>().ok_or_else(|| {
        ReadError::invalid(format!(
            "{missing} entries of the {} x {} x {} codebook are missing",
            size[0], size[1], size[2]
        ))
    })?;
    Array { shape: Vec::new(), entries }.matrices(size)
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
        for cell in ["", "1+2", "1.2.3", "1,234.5", "1 2", "2i+1", "x"] {
            assert_eq!(number(cell), None, "{cell}");
        }
    }
}
