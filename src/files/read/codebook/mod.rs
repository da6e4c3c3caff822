//! The second step for a codebook: an array to precoders, checked and scaled.

mod choice;
mod document;
mod joint;
mod layout;
mod order;
mod staged;
mod tables;

use std::io::Cursor;
use std::sync::Arc;

use serde_json::{Value, json};

use super::arrays::{self, InputFile, Node, Opened, Tool, Variable};
use super::grid::{Grid, counts_up};
use super::options::Parts;
use super::{MAX_ENTRIES, ReadError, UploadOptions, names, table};
use crate::files::array::Array;
use crate::link::{Codebook, IndexRule, Precoders};
use crate::matrix::{self, Cx, Matrix};
use crate::spec::fields::Field;
use crate::spec::limits::Limits;
use crate::spec::{ChannelOrigin, read_encoder};
use crate::study::SpecError;
use crate::study::library::CodebookRecord;

/// A power this close to `N` is left as it is, so that a codebook keeps its digits when copied.
const POWER_TOLERANCE: f64 = 1e-9;

/// The most that is inflated, without being kept, to look inside cell arrays and structs.
const MAX_SEARCHED_BYTES: u64 = 256 << 20;

/// What a file holds.
struct Contents {
    grid: Grid,
    name: Option<String>,
    encoder: Option<Value>,
    trained_on: Option<Value>,
    designed_for: Option<Value>,
}

/// Reads, checks and scales a codebook.
pub fn read_codebook(
    bytes: &[u8],
    options: &UploadOptions,
    limits: &Limits,
) -> Result<CodebookRecord, ReadError> {
    let opened = open(bytes, limits)?;
    let tables = match &opened {
        Opened::Json(document) => tables::from_json(document, options),
        Opened::Arrays(root, _) => tables::from_arrays(root, options, limits),
        Opened::Table(_) => None,
    };
    tables.unwrap_or_else(|| read_listed(opened, options, limits))
}

fn open(bytes: &[u8], limits: &Limits) -> Result<Opened, ReadError> {
    let mut source = InputFile::new(Cursor::new(bytes.to_vec()))?;
    if arrays::is_gzipped(&source)? {
        let mut inflated = Vec::new();
        arrays::gunzip(&source, arrays::MAX_TEXT_BYTES, &mut inflated)?;
        source = InputFile::new(Cursor::new(inflated))?;
    }
    Ok(arrays::open(&source, MAX_SEARCHED_BYTES, limits)?)
}

fn read_listed(
    opened: Opened,
    options: &UploadOptions,
    limits: &Limits,
) -> Result<CodebookRecord, ReadError> {
    let mut notes = Vec::new();
    let Contents { grid, name, mut encoder, trained_on, designed_for } =
        read_contents(opened, options, limits, &mut notes)?;
    let mut matrices = layout::precoders(grid, options, &mut notes)?;
    if options.conjugate {
        // Subtracting leaves a zero positive, and so the id that of the conjugate file.
        matrices.iter_mut().flatten().for_each(|entry| entry.im = 0.0 - entry.im);
        notes.push("The entries were conjugated.".into());
    }
    let scaled = matrices.iter().enumerate().map(|(index, precoder)| scale(index, precoder));
    let precoders = Precoders(scaled.collect::<Result<_, _>>()?);
    if precoders.0 != matrices {
        let power = precoders.dimension();
        notes.push(format!("The precoders were scaled so that each has trace(P P^H) = {power}."));
    }
    for (name, value) in [("rho", options.rho), ("eta", options.eta)] {
        if let Some(value) = value
            && let Some(fields) = encoder.get_or_insert(json!({})).as_object_mut()
        {
            fields.insert(name.into(), value.into());
        }
    }
    let encoder = match &encoder {
        Some(value) => read_encoder(&Field { path: "encoder".into(), value }, &precoders)?,
        None => IndexRule::LARGEST_GAIN,
    };
    let codebook = Codebook { precoders: Arc::new(precoders), encoder };
    let trained_on = trained_on.as_ref().map_or(Ok(Vec::new()), ChannelOrigin::read_all)?;
    let record = CodebookRecord::uploaded(options.name.clone().or(name), codebook, trained_on);
    Ok(CodebookRecord { notes, ..record.with_link(&designed_for.unwrap_or_default())? })
}

fn scale(index: usize, precoder: &Matrix) -> Result<Matrix, ReadError> {
    let fault =
        |fault| Err(ReadError::invalid(format!("precoder {index} (counting from 0) {fault}")));
    if !precoder.iter().all(|entry| entry.is_finite()) {
        return fault("holds NaN or infinity; allowed: finite numbers");
    }
    let largest =
        precoder.iter().fold(0.0, |largest: f64, z| largest.max(z.re.abs()).max(z.im.abs()));
    let power = precoder.nrows() as f64;
    match () {
        () if largest == 0.0 => fault("is zero, so it cannot be scaled to the transmit power"),
        () if (precoder.norm_squared() / power - 1.0).abs() < POWER_TOLERANCE => {
            Ok(precoder.clone())
        }
        // Dividing first keeps the squares of very large or small entries in range.
        () => Ok(matrix::with_power(&precoder.unscale(largest), power)),
    }
}

fn read_contents(
    opened: Opened,
    options: &UploadOptions,
    limits: &Limits,
    notes: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let mut contents = match opened {
        Opened::Table(_) if options.variable.is_some() => {
            let complaint = "is set, but this file is a table, without named arrays";
            return Err(SpecError::new("variable", complaint).into());
        }
        Opened::Table(text) => {
            let grid = table::read(&text, options, notes)?;
            return Ok(Contents {
                grid,
                name: None,
                encoder: None,
                trained_on: None,
                designed_for: None,
            });
        }
        Opened::Arrays(root, tool) => read_arrays(&root, tool, options, limits, notes)?,
        Opened::Json(value) if options.variable.is_none() && document::is_own(&value) => {
            document::read(&value)?
        }
        Opened::Json(value) => {
            let root = arrays::json::tree(&value, limits)?;
            let has_matrix =
                Variable::all(&root, Tool::Json, None, false)?.iter().any(Variable::may_be_matrix);
            match value.is_object() && !has_matrix && options.variable.is_none() {
                // This names the field that is misspelt or missing.
                true => document::read(&value)?,
                false => read_arrays(&root, Tool::Json, options, limits, notes)?,
            }
        }
    };
    if contents.grid.is_complex && options.parts.is_some_and(|parts| parts != Parts::None) {
        return Err(SpecError::new("parts", "is set, but the array is complex already").into());
    }
    drop_indices(&mut contents.grid.array, options.index_columns, notes)?;
    Ok(contents)
}

/// Drops the `count` first columns of a matrix, which must be given if one looks like an index.
fn drop_indices(
    array: &mut Array<Cx>,
    count: Option<usize>,
    notes: &mut Vec<String>,
) -> Result<(), SpecError> {
    match (&mut array.shape[..], count) {
        ([lines, width], None) if *lines > 3 && *width > 1 => {
            if counts_up(&array.entries.iter().step_by(*width).copied().collect::<Vec<_>>()) {
                let complaint = "is needed, as the first column counts up; give 1 if it is an index, and 0 if not";
                return Err(SpecError::new("index_columns", complaint));
            }
        }
        (_, None | Some(0)) => {}
        ([_, width], Some(count)) if count < *width => {
            array.entries =
                array.entries.chunks(*width).flat_map(|row| &row[count..]).copied().collect();
            *width -= count;
            notes.push(format!("Indices, not weights, are in the columns up to {count}."));
        }
        _ => {
            return Err(SpecError::new(
                "index_columns",
                "is set, but the array is no matrix of more columns",
            ));
        }
    }
    Ok(())
}

fn read_arrays(
    root: &Node,
    tool: Tool,
    options: &UploadOptions,
    limits: &Limits,
    notes: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let joins_parts = options.parts.is_none();
    let variable = choice::codebook(root, tool, options.variable.as_deref(), joins_parts)?;
    notes.extend(variable.note());
    let mut grid = Grid::load(variable.stored()?, tool)?;
    let is_angle = names::phase_unit(&variable.path).is_ok()
        && !names::has_word(&variable.path, "angle angles azimuth elevation");
    if joins_parts && !grid.is_complex && (is_angle || names::is_phase(&variable.path)) {
        let unit = names::phase_unit(&variable.path)?;
        grid.array.entries.iter_mut().for_each(|entry| *entry = matrix::phasor(entry.re * unit));
        grid.is_complex = true;
        notes.push("Its name marks it as phases.".into());
    }
    // What is known of it lies in the struct that holds it, or at the top. A design's result numbers
    // its codebooks, so `encoder_2` belongs to `precoders_2`.
    let holder = variable.path.rsplit_once('.').and_then(|(path, _)| arrays::find(root, path));
    let number = variable.path.strip_prefix("precoders").filter(|rest| rest.starts_with('_'));
    let beside = |name: &str| {
        let numbered = number.and_then(|number| root.field(&format!("{name}{number}")));
        numbered.or(holder.as_ref().and_then(|holder| holder.field(name))).or(root.field(name))
    };
    let is_export = variable.path == "precoders"
        && ["id", "version", "encoder"].iter().all(|x| root.field(x).is_some());
    if is_export && grid.is_complex && grid.array.shape.len() == 3 {
        grid.stated_axes = Some(if tool == Tool::Matlab { "nlk" } else { "knl" }.into());
    }
    let name = match beside("name") {
        Some(Node::Text(name)) => Field::root(&name.as_str().into()).text().ok(),
        _ => None,
    };
    let encoder = beside("encoder").map(|node| read_stored_encoder(node, limits, options));
    let json = |name: &str| -> Result<_, ReadError> {
        Ok(match beside(name) {
            Some(Node::Text(text)) => Some(super::read_json(text.as_bytes(), limits)?),
            Some(node) if node.entries() <= MAX_ENTRIES => Some(node.to_json()?),
            _ => None,
        })
    };
    let (trained_on, designed_for) = (json("trained_on")?, json("designed_for")?);
    Ok(Contents { grid, name, encoder: encoder.transpose()?.flatten(), trained_on, designed_for })
}

/// An encoder as JSON text, or as the struct that `jsondecode` makes of that.
fn read_stored_encoder(
    node: &Node,
    limits: &Limits,
    options: &UploadOptions,
) -> Result<Option<Value>, ReadError> {
    let is_encoder = ["rho", "eta", "channel"].iter().any(|name| node.field(name).is_some());
    match node {
        Node::Text(text) if text.trim_start().starts_with('{') => {
            super::read_json(text.as_bytes(), limits).map(Some)
        }
        _ if is_encoder && node.entries() <= MAX_ENTRIES => node.to_json().map(Some),
        _ if options.rho.or(options.eta).is_some() => Ok(None),
        _ => Err(ReadError::invalid(
            "the variable encoder is neither a struct of rho and eta nor that in JSON; delete it, or give the parameters rho and eta",
        )),
    }
}
