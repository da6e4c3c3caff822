//! The one way in which an array is read as precoders, or what speaks against it.

use super::order::{Order, orders};
use crate::files::read::arrays::Tool;
use crate::files::read::axes::Axes;
use crate::files::read::grid::Grid;
use crate::files::read::options::Parts;
use crate::files::read::{MAX_PRECODERS, ReadError, UploadOptions, describe};
use crate::link::MAX_INNER_ANTENNAS;
use crate::matrix::{Cx, Matrix};
use crate::study::SpecError;

const HELP: &str = "The parameter axes takes a letter for each axis: k precoder, n antenna, l layer, \
    c real and imaginary. See the manual's page \"Codebook files\"";

const REAL: &str = "its numbers are real, and weights are usually complex. Give parts=alternating or \
    parts=halves if they hold both parts, and parts=none if the weights are real. Phases need a name \
    such as phase_deg";

/// The precoders in `grid`.
pub fn precoders(
    mut grid: Grid,
    options: &UploadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Matrix>, ReadError> {
    let shape = describe(&grid.array.shape);
    let refusal =
        |cause: String| ReadError::invalid(format!("the array is {shape}, and {cause}. {HELP}"));
    let parts = take_apart(&mut grid, options).map_err(refusal)?;
    let mut all = match options.axes.as_ref().or(grid.stated_axes.as_ref()) {
        Some(letters) => vec![Order { axes: given_axes(letters, &grid)?, is_usual: true }],
        None => {
            orders(&grid.array.shape, &grid.listed, grid.tool, !grid.is_complex && parts.is_none())
        }
    };
    let has_rows = |order: &Order| options.rows.is_none_or(|rows| rows == order.size()[1]);
    let split = parts.filter(|parts| *parts != Parts::None && !grid.is_complex);
    let cuts = |order: &Order| split.map_or(vec![order.clone()], |parts| order.splits(parts));
    if all.iter().all(|order| cuts(order).is_empty()) {
        return Err(refusal(match split {
            Some(_) => "no axis of it can hold two parts; leave out parts".into(),
            None => "it has no default order".into(),
        }));
    }
    all = all.iter().filter_map(|order| cuts(order).into_iter().find(has_rows)).collect();
    if let Some(rows) = options.rows.filter(|_| all.is_empty()) {
        let complaint =
            format!("is {rows}, but the array is {shape}; if it holds both parts, give parts");
        return Err(SpecError::new("rows", complaint).into());
    }
    let order = default_order(&all, &grid.array.entries);
    let (matrices, [_, rows, columns]) = (order.matrices(&grid.array.entries), order.size());
    // The fields `precoders` and `vectors` of JSON have their own way to write a complex entry.
    let is_document = grid.tool == Tool::Json && grid.stated_axes.is_some();
    let is_doubtfully_real = !grid.is_complex
        && !order.axes.has_parts()
        && options.axes.is_none()
        && parts.is_none()
        && !is_document;
    let is_open = options.axes.is_none() && grid.stated_axes.is_none();
    let cause = order.fault().or_else(|| match () {
        () if is_doubtfully_real && !matrices.iter().all(is_plainly_real) => Some(REAL.into()),
        () if !is_open => None,
        () if options.rows.is_none() && columns > rows => {
            Some("it has more layers than antennas".into())
        }
        () if options.rows.is_none() && rows == 1 => {
            Some("one antenna leaves nothing to precode".into())
        }
        () => objection(order, &all, &grid, split.is_some()).map(String::from),
    });
    let reading = format!("{}, with {}", order.phrase(), order.axes.parameter());
    if let Some(cause) = cause {
        return Err(refusal(format!("would be read as {}, but {cause}", order.phrase())));
    }
    notes.push(format!("Read as {reading} on {}.", describe(&order.axes.shape)));
    Ok(matrices)
}

/// Gives a table's blocks, or a run of beams one after another, axes of their own. Returns where the parts are then.
fn take_apart(grid: &mut Grid, options: &UploadOptions) -> Result<Option<Parts>, String> {
    let (shape, count) = (grid.array.shape.clone(), grid.array.entries.len());
    let is_open = options.axes.is_none() && grid.stated_axes.is_none() && grid.listed.is_empty();
    let is_run = is_open && matches!(shape[..], [] | [_] | [_, 1] | [1, _]);
    if let Some(height) = grid.block_height.filter(|_| !is_run || options.rows.is_none()) {
        let (lines, width) = (shape[0], shape[1]);
        let are_precoders = match &options.axes {
            Some(letters) => letters.len() == 3,
            // Two blocks of real numbers may be a packing's halves.
            None if is_run => grid.is_complex || lines > 2 * height,
            None => lines > MAX_PRECODERS || (options.rows == Some(height) && height != width),
        };
        if are_precoders {
            (grid.array.shape, grid.listed) = (vec![lines / height, height, width], 0..1);
            return Ok(options.parts);
        } else if is_open && !is_run && height.min(width) <= MAX_INNER_ANTENNAS {
            return Err(format!(
                "gaps part it into blocks of {height} lines; give axes=knl if each block is a precoder, and axes=kn if each line is"
            ));
        }
    }
    let is_pairs = |rows: usize| {
        let says_so = options.parts.map_or(rows != 2, |parts| parts == Parts::Alternating);
        is_open && !grid.is_complex && says_so && matches!(shape[..], [lines, 2] if lines > rows)
    };
    let (letters, rows) = match (options.rows, options.parts) {
        (Some(rows), _) if is_pairs(rows) => ("knc", rows),
        _ if !is_run => return Ok(options.parts),
        (None, _) => {
            return Err(
                "a run of numbers needs the length of its vectors in the parameter rows".into()
            );
        }
        (Some(rows), parts) if grid.is_complex || parts == Some(Parts::None) => ("kn", rows),
        (Some(rows), Some(Parts::Alternating)) => ("knc", rows),
        (Some(rows), _) => ("ckn", rows),
    };
    let per_beam = rows * (letters.len() - 1);
    if !count.is_multiple_of(per_beam) {
        return Err(format!("with the parameter rows={rows} each vector takes {per_beam} numbers"));
    }
    let order = |letters: &str| {
        let beams = count / (rows * (letters.len() - 1));
        let length = |letter| [beams, rows, 2]["knc".find(letter).unwrap_or(0)];
        Order {
            axes: Axes::new(letters, &Vec::from_iter(letters.chars().map(length))),
            is_usual: true,
        }
    };
    let is_even = |letters: &str| order(letters).power(&grid.array.entries).is_some();
    if letters == "ckn"
        && options.parts.is_none()
        && !is_even("ckn")
        && (is_even("knc") || is_even("kn"))
    {
        return Err("its beams are of one power only if the real parts do not all come first; give the parameter parts".into());
    }
    (grid.array.shape, grid.stated_axes) = (order(letters).axes.shape, Some(letters.into()));
    Ok(Some(Parts::None))
}

fn given_axes(letters: &str, grid: &Grid) -> Result<Axes, SpecError> {
    let (shape, count) = (&grid.array.shape, |letter| letters.matches(letter).count());
    if count('k') == 0 || count('n') != 1 || count('l') > 1 {
        let complaint =
            format!("is {letters:?}; allowed: one n, one or more k, and at most one l and one c");
        return Err(SpecError::new("axes", complaint));
    }
    // In JSON, [re, im] is how a number is written, and hardly an axis.
    let omits_pairs = grid.tool == Tool::Json
        && !grid.is_complex
        && shape.get(letters.len()..) == Some(&[2])
        && count('c') == 0;
    Axes::given(&format!("{letters}{}", if omits_pairs { "c" } else { "" }), shape, grid.is_complex)
}

/// The tool's own order. It gives way only if it breaks the limits, or if the precoders are
/// normalised in another tool's order alone.
fn default_order<'a>(all: &'a [Order], entries: &[Cx]) -> &'a Order {
    let possible = || all.iter().filter(|order| order.is_possible());
    let first = Some(&all[0])
        .filter(|own| own.fault().is_none())
        .or_else(|| possible().find(|order| order.is_usual && !order.has_few_precoders()))
        .or_else(|| possible().next())
        .unwrap_or(&all[0]);
    let is_normalised = |order: &&Order| {
        let [_, rows, columns] = order.size();
        let is_usual_power = |power: f64| {
            [1, columns, rows, rows * columns]
                .iter()
                .any(|x| (power / *x as f64 - 1.0).abs() < 1e-2)
        };
        (order.is_usual || !first.is_usual)
            && order.axes.has_parts() == first.axes.has_parts()
            && order.power(entries).is_some_and(is_usual_power)
    };
    let is_uneven = first.power(entries).is_none();
    possible().filter(|_| is_uneven).find(is_normalised).unwrap_or(first)
}

/// What speaks against `order`, where the array could be in another of `all`.
fn objection(order: &Order, all: &[Order], grid: &Grid, is_split: bool) -> Option<&'static str> {
    let entries = &grid.array.entries;
    let (matrices, is_even) = (order.matrices(entries), order.power(entries).is_some());
    let [_, rows, columns] = order.size();
    if rows == columns && order.axes != all[0].axes && all[0].is_possible() {
        return Some("that is not its tool's order, and its precoders may as well be transposed");
    }
    let mut others =
        all.iter().filter(|other| other.is_possible() && other.matrices(entries) != matrices);
    // Beams in rows, as K x 1 x N, look just like MATLAB's N x 1 x K.
    let are_rows = order.axes == all[0].axes && order.axes.letters.contains("ln");
    others.find_map(|other| {
        let is_peer = other.is_usual || !order.is_usual;
        let (has_few, other_has_few) = (order.has_few_precoders(), other.has_few_precoders());
        if other.axes.has_parts() != order.axes.has_parts() {
            let is_doubt = is_peer && order.axes.has_parts() && grid.tool != Tool::Json;
            return is_doubt
                .then_some("nothing says that its axis of 2 holds real and imaginary parts");
        }
        match (is_even, other.power(entries).is_some()) {
            _ if !is_peer && (order.axes == all[0].axes || columns == 1) => None,
            (true, false) => None,
            (false, true) => Some("those differ in power, and in another order they would not"),
            _ if has_few && !other_has_few => Some("it has fewer precoders than antennas"),
            _ => (is_peer && !is_split && (are_rows || has_few == other_has_few))
                .then_some("its shape fits another order as well"),
        }
    })
}

/// Whether the weights are those of a Hadamard codebook, or of antenna selection.
fn is_plainly_real(precoder: &Matrix) -> bool {
    precoder.iter().all(|z| z.re.abs() == precoder[0].re.abs())
        || precoder.column_iter().all(|x| x.iter().filter(|z| **z != Cx::ZERO).count() <= 1)
}
