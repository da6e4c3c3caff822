//! A codebook in the service's own JSON.

use serde_json::{Value, json};

use super::Contents;
use crate::files::read::ReadError;
use crate::files::read::arrays::{Tool, json};
use crate::files::read::grid::Grid;
use crate::spec::fields::Field;
use crate::study::SpecError;

/// Fields that are accepted without being read: what the server adds to a codebook, so that one
/// can be uploaded as it was fetched, and the generators that 3GPP lists beside its vectors.
const DERIVED: [&str; 16] = [
    "id",
    "origin",
    "scheme",
    "feedback_bits",
    "count",
    "indices",
    "group",
    "dimension",
    "columns",
    "notes",
    "warnings",
    "training",
    "coherence",
    "eigenvalues",
    "u_n",
    "i11_i12_i2",
];

/// Whether `document` holds its precoders as [`read`] expects. Other JSON is searched for arrays.
pub fn is_own(document: &Value) -> bool {
    let document = Field::root(document).single();
    ["precoders", "vectors"].iter().any(|name| document.get(name).is_some_and(json::is_numeric))
}

/// Reads `precoders` or `vectors`, with `name`, `encoder`, `trained_on` and `designed_for`.
pub fn read(document: &Value) -> Result<Contents, ReadError> {
    let root = Field::root(document);
    let fields = root.object(
        &[&["name", "precoders", "vectors", "encoder", "trained_on", "designed_for"][..], &DERIVED]
            .concat(),
    )?;
    let (field, are_vectors) = match (fields.get("precoders"), fields.get("vectors")) {
        (Some(precoders), None) => (precoders, false),
        (None, Some(vectors)) => (vectors, true),
        _ => {
            let complaint = "or vectors must be set, and not both: [K][N][L] or [K][N] of [re, im]";
            return Err(SpecError::new("precoders", complaint).into());
        }
    };
    let grid = Grid::load(&json::array(field.value, &field.path)?, Tool::Json)?;
    let letters = match (&grid.array.shape[..], grid.is_complex) {
        // Only a fetched record is believed to have more layers than antennas.
        ([_, rows, columns, 2], false) | ([_, rows, columns], true)
            if columns > rows && fields.get("id").is_none() =>
        {
            None
        }
        ([_, _, _, 2], false) => Some("knlc"),
        // MATLAB drops a level of length one.
        ([_, _, 2], false) => Some("knc"),
        ([_, _], _) => Some("kn"),
        ([_, _, _], _) if !are_vectors => Some("knl"),
        _ => None,
    };
    Ok(Contents {
        grid: Grid { stated_axes: letters.map(String::from), ..grid },
        name: fields.optional("name", Field::text)?,
        designed_for: fields.get("designed_for").map(|link| link.value.clone()),
        encoder: fields.get("encoder").map(|encoder| encoder.value.clone()),
        // A design that 0.2.0 saved names only its set.
        trained_on: fields
            .get("trained_on")
            .map(|channels| channels.value.clone())
            .or_else(|| Some(json!([{"set": root.single()["training"]["channel_set"].as_str()?}]))),
    })
}
