//! A staged codebook from its arrays.

use super::tables::{Arrays, invalid};
use crate::files::read::ReadError;
use crate::matrix::narrow;
use crate::schemes::MAX_REPORT_BITS;
use crate::schemes::staged::{Refining, StageBits, StageTables, StagedCodebook, Stages};

pub fn from_arrays(arrays: &Arrays) -> Result<StagedCodebook, ReadError> {
    let (field, load) = (|name| arrays.field(name), |name: &str| arrays.load(name));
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

/// Why `codebook` cannot be used, if it cannot.
pub fn fault(codebook: &StagedCodebook) -> Option<String> {
    let of_layer = |(layer, stages): (usize, &Stages)| {
        let subbands = codebook.first().subbands();
        let is_silent = |subband: &usize| {
            stages.iter().all(|stage| {
                stage.b[*subband..].iter().step_by(subbands).all(|b| b.norm_sqr() == 0.0)
            })
        };
        Some(format!(
            "b is zero in all of layer {layer} on subband {} (counting from 0)",
            (0..subbands).find(is_silent)?
        ))
    };
    codebook.fault().or_else(|| codebook.layers.iter().enumerate().find_map(of_layer))
}
