//! A joint codebook as arrays.

use crate::files::array::{Array, Variable, Variables};
use crate::matrix::widen;
use crate::schemes::joint::{Cells, JointCodebook, JointShape, SIGNATURE_AXES};
use crate::simd::Cx32;

/// Each of a layer's tables with a first axis of layers, and `signatures` with each cell's side by side.
pub fn variables(codebook: &JointCodebook) -> Variables {
    let (JointShape { cells, vectors, antennas, subbands }, layers) =
        (codebook.shape, &codebook.layers);
    let table = |of: fn(&Cells) -> &[Cx32], shape: &[usize]| {
        let entries = layers.iter().flat_map(of).copied().map(widen).collect();
        Variable::Complex(Array { shape: [&[layers.len()], shape].concat(), entries })
    };
    let real = |rows: usize, entries: Vec<f64>| {
        Variable::Real(Array { shape: vec![rows, entries.len() / rows], entries })
    };
    let of_cells = |of: fn(&Cells) -> &[f32]| {
        real(layers.len(), layers.iter().flat_map(of).copied().map(f64::from).collect())
    };
    let of_cell = |cell: usize| {
        SIGNATURE_AXES
            .into_iter()
            .flat_map(move |axes| &codebook.signatures_of(axes)[cell * axes / 2..][..axes / 2])
    };
    vec![
        ("ports", table(|own| &own.ports, &[cells, vectors, antennas])),
        ("band", table(|own| &own.band, &[subbands, subbands])),
        ("mean", table(|own| &own.mean, &[cells, vectors, subbands])),
        ("variance", table(|own| &own.variance, &[cells, vectors, subbands])),
        ("share", of_cells(|own| &own.share)),
        ("roughness", of_cells(|own| &own.roughness)),
        (
            "signatures",
            real(
                cells,
                (0..cells)
                    .flat_map(of_cell)
                    .flat_map(|pair| [pair.re, pair.im].map(f64::from))
                    .collect(),
            ),
        ),
    ]
}
