//! The tables of a long report, staged or joint, as they were fetched or exported.

use serde::Deserialize;
use serde_json::Value;

use super::{joint, staged};
use crate::codebooks::Tables;
use crate::files::array::Array;
use crate::files::read::arrays::Node;
use crate::files::read::{ReadError, UploadOptions, read_json};
use crate::matrix::Cx;
use crate::spec::ChannelOrigin;
use crate::spec::fields::Field;
use crate::spec::limits::Limits;
use crate::study::library::CodebookRecord;

/// The entries of the largest table that training makes: twice 1024 bits, in stages of 256 x 256.
const MAX_ENTRIES: usize = 1 << 24;

pub(super) fn invalid(fault: impl std::fmt::Display) -> ReadError {
    ReadError::invalid(format!("this codebook's tables cannot be used: {fault}"))
}

/// One codebook's arrays in a file. A design's result numbers its codebooks, so `a_2` goes with `b_2`.
pub struct Arrays<'a> {
    root: &'a Node,
    number: &'a str,
}

impl Arrays<'_> {
    pub(super) fn field(&self, name: &str) -> Option<&Node> {
        self.root.field(&format!("{name}{}", self.number))
    }

    pub(super) fn load(&self, name: &str) -> Result<Array<Cx>, ReadError> {
        match self.field(name) {
            Some(Node::Numbers(stored)) if stored.entries() <= MAX_ENTRIES => Ok(stored.load()?),
            _ => {
                Err(invalid(format!("it needs an array {name}, of at most {MAX_ENTRIES} numbers")))
            }
        }
    }
}

/// The tables in a fetched record, if it has any.
pub fn from_json(
    document: &Value,
    options: &UploadOptions,
) -> Option<Result<CodebookRecord, ReadError>> {
    let staged =
        document.get("staged").map(|tables| Deserialize::deserialize(tables).map(Tables::Staged));
    let tables = staged
        .or_else(|| Some(Deserialize::deserialize(document.get("joint")?).map(Tables::Joint)))?;
    Some(tables.map_err(invalid).and_then(|tables| record(tables, document, options)))
}

/// The tables in a file of arrays, if it has any. The MATLAB client sends them as JSON text.
pub fn from_arrays(
    root: &Node,
    options: &UploadOptions,
    limits: &Limits,
) -> Option<Result<CodebookRecord, ReadError>> {
    let arrays = Arrays {
        root,
        number: options.variable.as_deref().map_or(Some(""), |name| name.strip_prefix('a'))?,
    };
    let text = |name: &str| {
        if let Some(Node::Text(text)) = arrays.field(name) { Some(text.as_str()) } else { None }
    };
    if arrays.number.is_empty() && root.field("a_bits_1").is_some() {
        return Some(Err(ReadError::invalid(
            "the file holds several staged codebooks; choose one with variable=a_1, a_2 and so on",
        )));
    }
    let read = || {
        let mut document = serde_json::json!({"name": text("name")});
        for (name, text) in ["staged", "joint", "trained_on", "designed_for"]
            .into_iter()
            .filter_map(|name| Some((name, text(name)?)))
        {
            document[name] = read_json(text.as_bytes(), limits)?;
        }
        from_json(&document, options).unwrap_or_else(|| match arrays.field("a_bits") {
            Some(_) => record(Tables::Staged(staged::from_arrays(&arrays)?), &document, options),
            None => record(Tables::Joint(joint::from_arrays(&arrays)?.into()), &document, options),
        })
    };
    (text("staged").or(text("joint")).is_some()
        || ["a_bits", "signatures", "roughness"].iter().any(|name| arrays.field(name).is_some()))
    .then(read)
}

/// `tables`, with what their `document` says of them.
fn record(
    tables: Tables,
    document: &Value,
    options: &UploadOptions,
) -> Result<CodebookRecord, ReadError> {
    let fault = match &tables {
        Tables::Staged(codebook) => staged::fault(codebook),
        Tables::Joint(codebook) => codebook.fault(),
        Tables::Listed(_) => None,
    };
    fault.map_or(Ok(()), |fault| Err(invalid(fault)))?;
    if *options
        != (UploadOptions {
            name: options.name.clone(),
            variable: options.variable.clone(),
            ..UploadOptions::default()
        })
    {
        return Err(ReadError::invalid(
            "a staged or joint codebook is read as it was written, so of the parameters it takes only name and variable",
        ));
    }
    let own_name = || Field::root(&document["name"]).text().ok().filter(|name| !name.is_empty());
    let trained_on = ChannelOrigin::read_all(&document["trained_on"])?;
    Ok(CodebookRecord::uploaded_tables(options.name.clone().or_else(own_name), tables, trained_on)
        .with_link(&document["designed_for"])?)
}
