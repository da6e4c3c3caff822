//! Codebooks as arrays and as a list of entries.

use crate::files::array::{Array, Convention, Variable, Variables};
use crate::link::Precoders;
use crate::matrix::Cx;
use crate::study::VERSION;
use crate::study::library::CodebookRecord;

/// Every entry on a line of its own, as plain numbers that no spreadsheet takes for a formula. Indices count from 0.
pub fn entry_list(precoders: &Precoders) -> Vec<u8> {
    let mut text = String::from("precoder,row,column,re,im\n");
    for (index, precoder) in precoders.0.iter().enumerate() {
        for (row, entries) in precoder.row_iter().enumerate() {
            for (column, entry) in entries.iter().enumerate() {
                text += &format!("{index},{row},{column},{:?},{:?}\n", entry.re, entry.im);
            }
        }
    }
    text.into_bytes()
}

/// `precoders` as one array.
pub fn precoder_array(precoders: &Precoders, convention: Convention) -> Variable {
    let shape = vec![precoders.count(), precoders.dimension(), precoders.columns()];
    let entries = precoders.0.iter().flat_map(|p| p.transpose().as_slice().to_vec()).collect();
    arranged(Array { shape, entries }, convention)
}

/// `K x N x L` precoders, with their axes in the order of `convention`.
pub fn arranged(precoders: Array<Cx>, convention: Convention) -> Variable {
    Variable::Complex(match convention {
        Convention::NumPy => precoders,
        Convention::Matlab => precoders.permuted(&[1, 2, 0]),
    })
}

/// What a codebook's `.mat` or `.npz` file holds.
pub fn codebook_variables(record: &CodebookRecord, convention: Convention) -> Variables {
    let encoder = serde_json::to_string(&record.encoder).expect("an encoder has only text keys");
    let mut variables = match (&record.staged, &record.joint) {
        (Some(codebook), _) => super::staged::variables(codebook),
        (_, Some(codebook)) => super::joint::variables(codebook),
        _ => vec![
            ("precoders", precoder_array(&record.precoders, convention)),
            ("encoder", Variable::Text(encoder)),
        ],
    };
    variables.extend([
        ("trained_on", Variable::Text(serde_json::json!(record.trained_on).to_string())),
        ("id", Variable::Text(record.summary.id.clone())),
        ("name", Variable::Text(record.summary.name.clone().unwrap_or_default())),
        ("version", Variable::Text(VERSION.into())),
    ]);
    let link = record.designed_for.map(|link| Variable::Text(serde_json::json!(link).to_string()));
    variables.extend(link.map(|text| ("designed_for", text)));
    variables
}
