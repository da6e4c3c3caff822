//! A staged codebook, as it was fetched or exported.

use serde::Deserialize;
use serde_json::Value;

use crate::files::read::arrays::Node;
use crate::files::read::{ReadError, UploadOptions};
use crate::matrix::narrow;
use crate::schemes::MAX_REPORT_BITS;
use crate::schemes::staged::{Refining, StageBits, StageTables, StagedCodebook, Stages};
use crate::spec::ChannelOrigin;
use crate::spec::fields::Field;
use crate::spec::limits::Limits;
use crate::study::library::CodebookRecord;

/// The entries of the largest table that training makes: twice 1024 bits, in stages of 256 x 256.
const MAX_ENTRIES: usize = 1 << 24;

fn invalid(fault: impl std::fmt::Display) -> ReadError {
    ReadError::invalid(format!("this staged codebook cannot be used: {fault}"))
}

/// The codebook in a fetched record, if that is a staged one.
pub fn from_json(
    document: &Value,
    options: &UploadOptions,
) -> Option<Result<CodebookRecord, ReadError>> {
    let codebook = StagedCodebook::deserialize(document.get("staged")?).map_err(invalid);
    Some(codebook.and_then(|codebook| {
        let read = record(codebook, document["name"].as_str(), &document["trained_on"], options)?;
        Ok(read.with_link(&document["designed_for"])?)
    }))
}

/// The codebook in a file of arrays, if that is a staged one. The MATLAB client sends it as JSON text.
pub fn from_arrays(
    root: &Node,
    options: &UploadOptions,
    limits: &Limits,
) -> Option<Result<CodebookRecord, ReadError>> {
    // A design's result numbers its codebooks, so `a_2` goes with `b_2`.
    let number = options.variable.as_deref().map_or(Some(""), |name| name.strip_prefix('a'))?;
    let field = |name: &str| root.field(&format!("{name}{number}"));
    let text = |name: &str| {
        if let Some(Node::Text(text)) = field(name) { Some(text.as_str()) } else { None }
    };
    let json = |name: &str| {
        text(name)
            .map_or(Ok(Value::Null), |text| crate::files::read::read_json(text.as_bytes(), limits))
    };
    let read = || {
        let codebook = match text("staged") {
            Some(_) => StagedCodebook::deserialize(json("staged")?).map_err(invalid)?,
            None => tables(&field)?,
        };
        let read = record(codebook, text("name"), &json("trained_on")?, options)?;
        Ok(read.with_link(&json("designed_for")?)?)
    };
    if number.is_empty() && root.field("a_bits_1").is_some() {
        return Some(Err(ReadError::invalid(
            "the file holds several staged codebooks; choose one with variable=a_1, a_2 and so on",
        )));
    }
    (text("staged").is_some() || field("a_bits").is_some()).then(read)
}

fn tables<'a>(field: &impl Fn(&str) -> Option<&'a Node>) -> Result<StagedCodebook, ReadError> {
    let load = |name: &str| match field(name) {
        Some(Node::Numbers(stored)) if stored.entries() <= MAX_ENTRIES => Ok(stored.load()?),
        _ => Err(invalid(format!("it needs an array {name}, of at most {MAX_ENTRIES} numbers"))),
    };
    let counts = |name: &str| {
        let whole = |z: &crate::matrix::Cx| {
            (z.im == 0.0 && z.re >= 0.0 && z.re.fract() == 0.0).then_some(z.re as usize)
        };
        let counts = load(name)?.entries.iter().map(whole).collect::<Option<Vec<_>>>();
        counts.ok_or_else(|| invalid(format!("{name} must hold whole numbers")))
    };
    let (a_bits, b_bits, layers) = (counts("a_bits")?, counts("b_bits")?, counts("layer")?);
    let stages = a_bits.len();
    let is_predictive = field("refines").or(field("weights")).is_some();
    if stages > MAX_REPORT_BITS << u8::from(is_predictive) {
        return Err(invalid(format!(
            "it has {stages} stages; allowed: at most {MAX_REPORT_BITS} bits in all"
        )));
    }
    let (a, b) = (load("a")?, load("b")?);
    let rho = field("design_rho").map_or(Ok(None), |_| {
        load("design_rho").map(|rho| rho.entries.first().map(|rho| rho.re))
    })?;
    let refines = if is_predictive { counts("refines")? } else { vec![0; stages] };
    if [b_bits.len(), layers.len(), refines.len()] != [stages; 3] {
        return Err(invalid(
            "a_bits, b_bits, layer and any refines must have one entry for each stage",
        ));
    }
    let mut sides: [Vec<Stages>; 2] = Default::default();
    for (at, layer) in layers.into_iter().enumerate() {
        let bits = StageBits { a: a_bits[at], b: b_bits[at] };
        if let Some(fault) = bits.fault() {
            return Err(invalid(format!("stage {at} (counting from 0) {fault}")));
        }
        let rows = |name: &str, array: &crate::files::array::Array<_>, bits: usize| match array
            .shape[..]
        {
            // MATLAB drops a last axis of length one.
            [count, vectors] | [count, vectors, _] if count == stages && vectors >= 1 << bits => {
                let width = array.shape.get(2).unwrap_or(&1);
                Ok(array.entries[at * vectors * width..][..width << bits]
                    .iter()
                    .copied()
                    .map(narrow)
                    .collect())
            }
            _ => Err(invalid(format!(
                "{name} is {:?}; allowed: {stages} stages x at least {} vectors x their length",
                array.shape,
                1 << bits
            ))),
        };
        let own = sides.get_mut(refines[at]).ok_or_else(|| invalid("refines must hold 0 and 1"))?;
        if layer == own.len() {
            own.push(Vec::new());
        } else if layer.saturating_add(1) != own.len() {
            return Err(invalid("layer must count up from 0, with each layer's stages together"));
        }
        own[layer].push(StageTables::new(
            bits,
            rho.unwrap_or(0.0),
            rows("a", &a, bits.a)?,
            rows("b", &b, bits.b)?,
        ));
    }
    let ([layers, refining], weights) =
        (sides, is_predictive.then(|| load("weights")).transpose()?);
    let weights =
        weights.map(|weights| weights.entries.iter().map(|weight| weight.re as f32).collect());
    Ok(StagedCodebook {
        layers,
        refining: weights.map(|weights| Refining { weights, layers: refining }),
    })
}

fn record(
    codebook: StagedCodebook,
    name: Option<&str>,
    trained_on: &Value,
    options: &UploadOptions,
) -> Result<CodebookRecord, ReadError> {
    if let Some(fault) = codebook.fault() {
        return Err(invalid(fault));
    }
    let subbands = codebook.first().subbands();
    for (layer, stages) in codebook.layers.iter().enumerate() {
        let is_silent = |subband: &usize| {
            stages.iter().all(|stage| {
                stage.b[*subband..].iter().step_by(subbands).all(|b| b.norm_sqr() == 0.0)
            })
        };
        if let Some(subband) = (0..subbands).find(is_silent) {
            return Err(invalid(format!(
                "b is zero in all of layer {layer} on subband {subband} (counting from 0)"
            )));
        }
    }
    if *options
        != (UploadOptions {
            name: options.name.clone(),
            variable: options.variable.clone(),
            ..UploadOptions::default()
        })
    {
        return Err(ReadError::invalid(
            "a staged codebook is read as it was written, so of the parameters it takes only name and variable",
        ));
    }
    let name = options
        .name
        .clone()
        .or_else(|| Field::root(&name?.into()).text().ok().filter(|name| !name.is_empty()));
    Ok(CodebookRecord::uploaded_stages(name, codebook, ChannelOrigin::read_all(trained_on)?))
}
