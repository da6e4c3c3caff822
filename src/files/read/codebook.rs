//! A codebook from a file of any format, told apart by its content.

use std::sync::Arc;

use serde_json::json;

use super::array::{describe, size_fault};
use super::contents::Contents;
use super::mat::{self, MatFile};
use super::{ReadError, UploadOptions, codebook_csv, codebook_json, npy, text};
use crate::files::array::Convention;
use crate::link::{Codebook, Encoder, Precoders};
use crate::matrix::{self, Matrix};
use crate::spec::fields::Field;
use crate::spec::limits::Limits;
use crate::spec::read_encoder;
use crate::study::SpecError;
use crate::study::library::{CodebookRecord, Origin};

/// A power this close to `N` is left as it is, so that a codebook keeps its digits when copied.
const POWER_TOLERANCE: f64 = 1e-9;

/// Reads, checks and scales a codebook.
pub fn read_codebook(
    bytes: &[u8],
    options: &UploadOptions,
    limits: &Limits,
) -> Result<CodebookRecord, ReadError> {
    let Contents { matrices, name, mut encoder, note } = read_contents(bytes, options, limits)?;
    let dimension = matrices[0].nrows();
    if let Some(rows) = options.rows.filter(|rows| *rows != dimension) {
        return Err(SpecError::new(
            "rows",
            format!("is {rows}, but the precoders have {dimension} rows"),
        )
        .into());
    }
    let mut notes = Vec::from_iter(note);
    let scaled = matrices.iter().enumerate().map(|(index, precoder)| scale(index, precoder));
    let precoders = Precoders(scaled.collect::<Result<_, _>>()?);
    if precoders.0 != matrices {
        notes.push(format!(
            "The precoders were scaled so that each has trace(P P^H) = {dimension}."
        ));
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
        None => Encoder::LARGEST_GAIN,
    };
    let codebook = Codebook { precoders: Arc::new(precoders), encoder };
    Ok(CodebookRecord::given(options.name.clone().or(name), Origin::Upload, codebook, notes))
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
    bytes: &[u8],
    options: &UploadOptions,
    limits: &Limits,
) -> Result<Contents, ReadError> {
    let unreadable = |advice: &str| Err(ReadError::Unreadable(advice.into()));
    if mat::is_hdf5(bytes) {
        return unreadable(
            "this is a v7.3 .mat file (HDF5), which cannot be read; save it with -v7: save('codebook.mat', 'P', '-v7')",
        );
    }
    if mat::is_level_5(bytes) {
        return read_mat(&MatFile::open(bytes)?, options, limits);
    }
    if let Some(variable) = &options.variable {
        return Err(SpecError::new(
            "variable",
            format!("is {variable:?}; allowed: only with a .mat file"),
        )
        .into());
    }
    if bytes.starts_with(npy::MAGIC) {
        let (matrices, note) = npy::read(bytes)?.precoders(Convention::NumPy, options.rows)?;
        return Ok(Contents::bare(matrices, note));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return unreadable(
            "this is a zip archive, such as .npz or .xlsx; save one array with numpy.save, or the sheet as CSV",
        );
    }
    // A title in a legacy code page does no harm to the numbers below it.
    let (text, _) = text::decode_lossy(bytes);
    if text.trim_start().starts_with(['{', '[', '@']) {
        codebook_json::read(&super::read_json(bytes, limits)?)
    } else if text.starts_with("# Created by Octave") {
        unreadable(
            "this is Octave's own text format; save it with -v7: save('-v7', 'codebook.mat', 'P')",
        )
    } else if text.contains('\0') {
        unreadable("this is not JSON, .mat (-v6 or -v7), .npy, CSV or a packing's text")
    } else {
        codebook_csv::read(&text, options.rows)
    }
}

fn read_mat(
    file: &MatFile,
    options: &UploadOptions,
    limits: &Limits,
) -> Result<Contents, ReadError> {
    let numeric: Vec<_> = file.0.iter().filter(|variable| variable.is_numeric()).collect();
    // Scalars and vectors beside the codebook are not taken for it.
    let arrays: Vec<_> = numeric
        .iter()
        .filter(|v| v.shape.iter().filter(|length| **length > 1).count() > 1)
        .collect();
    let fits = |shape: &[usize]| match *shape {
        [a, b] => size_fault([a, b, 1]).is_none() || size_fault([b, a, 1]).is_none(),
        [rows, columns, count] => size_fault([count, rows, columns]).is_none(),
        _ => false,
    };
    let likely: Vec<_> = arrays.iter().copied().filter(|variable| fits(&variable.shape)).collect();
    let named = |name: &str| numeric.iter().find(|variable| variable.name == name);
    let chosen = match (&options.variable, likely.as_slice(), arrays.as_slice()) {
        (Some(name), ..) => named(name),
        _ if named("precoders").is_some() => named("precoders"),
        (None, [only], _) | (None, _, [only]) => Some(*only),
        _ => numeric.first().filter(|_| numeric.len() == 1),
    };
    let Some(variable) = chosen else {
        let listed =
            numeric.iter().take(20).map(|v| format!("{} ({})", v.name, describe(&v.shape)));
        let complaint = match numeric.is_empty() {
            true => "cannot be found: the .mat file holds no numeric array; save the precoders as N x L x K, outside any cell or struct".into(),
            false => format!("must name the codebook's array, as the parameter variable=NAME; allowed: {}", listed.collect::<Vec<_>>().join(", ")),
        };
        return Err(SpecError::new("variable", complaint).into());
    };
    let (matrices, note) = variable.array()?.precoders(Convention::Matlab, options.rows)?;
    let text = |name| file.get(name).and_then(|variable| variable.text());
    let encoder = text("encoder").filter(|text| text.starts_with('{'));
    Ok(Contents {
        matrices,
        name: text("name").and_then(|name| Field::root(&name.into()).text().ok()),
        encoder: encoder.map(|text| super::read_json(text.as_bytes(), limits)).transpose()?,
        note,
    })
}
