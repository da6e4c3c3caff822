//! The first step for text in rows and columns: a grid, blocks, or a list of entries.

mod cells;
pub mod channels;
mod columns;
mod headings;
mod list;
mod sheet;

use super::arrays::Tool;
use super::grid::Grid;
use super::options::Parts;
use super::{ReadError, SetOptions, UploadOptions};
use crate::files::array::Array;
use crate::matrix::Cx;
use columns::Column;
use sheet::Sheet;

/// What a table is read as, and what the user says about it.
#[derive(Clone, Copy)]
struct Request<'a> {
    options: &'a UploadOptions,
    /// For a table of channels.
    set: Option<&'a SetOptions>,
}

impl Request<'_> {
    /// The letter of the axis that `heading` names.
    fn axis(self, heading: &str) -> Option<char> {
        self.set.map_or_else(|| headings::codebook_axis(heading), |_| headings::set_axis(heading))
    }

    /// What the lines and the columns of a plain grid count.
    fn letters(self) -> [char; 2] {
        self.set.map_or(['k', 'n'], |_| ['s', 't'])
    }

    /// A set has none of the parameters that are a codebook's `remedy`.
    fn refusal(self, doubt: &str, remedy: &str) -> ReadError {
        let remedy = self.set.map_or(remedy, |_| "head each column as the manual's page \"Channel sets\" shows, or save an .npy or .mat file");
        ReadError::invalid(format!("{doubt}; {remedy}"))
    }
}

/// The weights in `text`, without its titles, labels and indices.
pub fn read(
    text: &str,
    options: &UploadOptions,
    notes: &mut Vec<String>,
) -> Result<Grid, ReadError> {
    entries(text, Request { options, set: None }, notes)
}

fn entries(text: &str, request: Request, notes: &mut Vec<String>) -> Result<Grid, ReadError> {
    let (rows, was_wrapped) = cells::rows(text, request.set.is_some())?;
    let mut sheet = sheet::read(&rows, cells::comment_header(text), notes)?;
    drop(rows);
    let (indices, mut entries) = columns::sort(std::mem::take(&mut sheet.columns), request, notes)?;
    if !indices.is_empty() {
        notes.push(format!("Indices or labels, not entries, are in column {}.", titles(&indices)));
    }
    join_unnamed_parts(&mut entries, !indices.is_empty(), request, notes)?;
    let is_complex = entries.iter().any(|column| column.is_complex);
    let plain = [entries[0].values.len(), entries.len()];
    let (array, stated_axes) = list::arrange(indices, entries, request)?;
    let tool = if was_wrapped { Tool::Matlab } else { Tool::NumPy };
    let mut grid = Grid { stated_axes, ..Grid::new(array, is_complex, tool) };
    if grid.array.shape == plain {
        divide(&mut grid, &sheet, notes);
    }
    Ok(grid)
}

/// How a message names `columns`.
fn titles(columns: &[Column]) -> String {
    let mut titles = Vec::from_iter(columns.iter().take(8).map(Column::title));
    titles.dedup();
    titles.join(", ")
}

/// Joins parts that no heading marks: a real cell and an imaginary one, or a list's two numbers.
fn join_unnamed_parts(
    entries: &mut Vec<Column>,
    has_indices: bool,
    request: Request,
    notes: &mut Vec<String>,
) -> Result<(), ReadError> {
    let UploadOptions { parts, rows, axes, .. } = request.options;
    let is_split = entries
        .chunks(2)
        .all(|pair| matches!(pair, [real, other] if !real.is_complex && other.is_imaginary));
    let is_list = has_indices
        && entries.len() == 2
        && entries.iter().all(|x| !x.is_complex)
        && axes.is_none();
    // Weights such as 1, i, -1, -i look like parts, but are of one size.
    let size = entries[0].values[0].norm_sqr();
    let look_whole = entries.len() == 2
        || entries.iter().flat_map(|x| &x.values).all(|z| z.norm_sqr() == size && *z != Cx::ZERO);
    let are_parts = match (parts, rows) {
        (Some(parts), _) => *parts == Parts::Alternating && (is_split || is_list),
        _ if !is_split => false,
        (_, Some(rows)) => *rows != entries.len(),
        _ if look_whole && axes.is_none() && (entries.len() > 2 || entries[0].values.len() > 4) => {
            return Err(request.refusal(
                "real and imaginary columns alternate",
                "give parts=alternating if each pair is one number, and parts=none if not",
            ));
        }
        _ => !look_whole,
    };
    if are_parts {
        *entries = entries.chunks(2).map(|pair| pair[0].with_imaginary(&pair[1])).collect();
        notes.push("Each imaginary cell was joined to the real one before it.".into());
    }
    Ok(())
}

/// Takes note of blocks. Under titles they are surely matrices, or the two parts of one.
fn divide(grid: &mut Grid, sheet: &Sheet, notes: &mut Vec<String>) {
    let Some(height) = sheet.block_height else { return };
    let Array { shape, entries } = &mut grid.array;
    grid.stated_axes = None;
    match &sheet.block_titles[..] {
        [] => grid.block_height = Some(height),
        [_, second] if second.contains("imag") && !grid.is_complex => {
            let imaginary = entries.split_off(entries.len() / 2);
            entries.iter_mut().zip(imaginary).for_each(|(entry, part)| entry.im = part.re);
            (shape[0], grid.is_complex) = (height, true);
            notes.push("The second block holds the imaginary parts of the first.".into());
        }
        _ => {
            shape.splice(..1, [shape[0] / height, height]);
            (grid.listed, grid.tool) = (0..1, Tool::NumPy);
        }
    }
}
