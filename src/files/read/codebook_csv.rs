//! Codebooks as text: a grid of beams, a list of entries, or a packing's column of numbers.

use super::ReadError;
use super::array::{declared_entries, describe};
use super::cells::{self, Row};
use super::contents::Contents;
use crate::files::array::{Array, Convention};
use crate::files::write::codebook::ENTRY_COLUMNS;
use crate::matrix::{Cx, Matrix};

/// Reads any of the three layouts, below any title and header.
pub fn read(text: &str, antennas: Option<usize>) -> Result<Contents, ReadError> {
    let rows = cells::rows(text)?;
    let names = |row: &Row| row.cells.iter().map(|cell| cell.to_lowercase()).collect::<Vec<_>>();
    let heads_entries =
        |row: &Row| ENTRY_COLUMNS[..2].iter().all(|name| names(row).contains(&name.to_string()));
    if let Some(header) = rows.iter().position(heads_entries) {
        return Ok(Contents::bare(from_entries(&names(&rows[header]), &rows[header + 1..])?, None));
    }
    let Some(first) = rows.iter().position(Row::is_data) else {
        let formats = "JSON, .mat (-v7), .npy, CSV or a packing's text";
        return Err(ReadError::Unreadable(format!(
            "no numbers were found; a codebook is {formats}"
        )));
    };
    let mut grid = parse(&rows[first..])?;
    if grid[0].len() == 1 {
        return Ok(Contents::bare(from_packing(&grid.concat(), antennas)?, None));
    }
    drop_indices(&mut grid, &rows[..first].last().map(names).unwrap_or_default());
    let array = Array { shape: vec![grid.len(), grid[0].len()], entries: grid.concat() };
    let (matrices, note) = array.precoders(Convention::NumPy, antennas)?;
    Ok(Contents::bare(matrices, note))
}

fn parse(rows: &[Row]) -> Result<Vec<Vec<Cx>>, ReadError> {
    let (first, width) = (rows[0].line, rows[0].cells.len());
    let parse_row = |row: &Row| {
        let (line, length) = (row.line, row.cells.len());
        let values = (0..length).map(|at| row.number(at)).collect::<Result<Vec<_>, _>>()?;
        let ragged = || {
            ReadError::Unreadable(format!(
                "line {line} has {length} cells, and line {first} has {width}"
            ))
        };
        if length == width { Ok(values) } else { Err(ragged()) }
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
    let index_names = ["", "index", "k", "beam", "precoder"];
    if header.len() == grid[0].len()
        && index_names.contains(&header[0].as_str())
        && counts_up(&first_column)
    {
        grid.iter_mut().for_each(|row| _ = row.remove(0));
    }
}

/// The first half holds each vector's real parts in turn, and the second the imaginary parts.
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

/// A line for each entry, with indices from 0 or from 1. Other columns are passed over.
fn from_entries(header: &[String], rows: &[Row]) -> Result<Vec<Matrix>, ReadError> {
    let column = |name: &&str| {
        let missing = || {
            ReadError::invalid(format!(
                "the column {name} is missing; needed: {}",
                ENTRY_COLUMNS.join(", ")
            ))
        };
        header.iter().position(|cell| cell == name).ok_or_else(missing)
    };
    let columns = ENTRY_COLUMNS.iter().map(column).collect::<Result<Vec<_>, _>>()?;
    let numbers =
        |row: &Row| columns.iter().map(|at| row.number(*at)).collect::<Result<Vec<_>, _>>();
    let grid = rows.iter().map(numbers).collect::<Result<Vec<_>, _>>()?;
    let values = |axis: usize| grid.iter().map(move |row| row[axis].re);
    let origins = [0, 1, 2].map(|axis| values(axis).fold(1.0, f64::min).max(0.0));
    let size =
        [0, 1, 2].map(|axis| (values(axis).fold(0.0, f64::max) - origins[axis] + 1.0) as usize);
    let mut entries = vec![None; declared_entries(&size)?];
    for (row, cells) in rows.iter().zip(&grid) {
        let indices = [0, 1, 2].map(|axis| cells[axis].re - origins[axis]);
        let is_plain = indices.iter().all(|at| *at >= 0.0 && at.fract() == 0.0)
            && cells.iter().all(|z| z.im == 0.0);
        let at = || {
            (indices[0] as usize * size[1] + indices[1] as usize) * size[2] + indices[2] as usize
        };
        if !is_plain || entries[at()].replace(Cx::new(cells[3].re, cells[4].re)).is_some() {
            let fault = "repeats an entry, or is not three indices and two real numbers";
            return Err(ReadError::invalid(format!("line {} {fault}", row.line)));
        }
    }
    let missing = entries.iter().filter(|entry| entry.is_none()).count();
    let incomplete = || {
        ReadError::invalid(format!(
            "{missing} entries of the {} codebook are missing",
            describe(&size)
        ))
    };
    let entries = entries.into_iter().collect::<Option<_>>().ok_or_else(incomplete)?;
    Array { shape: Vec::new(), entries }.matrices(size)
}
