//! A joint codebook from its arrays.

use super::tables::{Arrays, invalid};
use crate::files::read::ReadError;
use crate::matrix::narrow;
use crate::schemes::joint::{Cells, JointCodebook, JointShape, SIGNATURE_AXES};
use crate::simd::Cx32;

pub fn from_arrays(arrays: &Arrays) -> Result<JointCodebook, ReadError> {
    // MATLAB drops last axes of length one.
    let padded =
        |shape: &[usize]| std::array::from_fn::<_, 5, _>(|at| shape.get(at).copied().unwrap_or(1));
    let [layers, cells, vectors, antennas, _] = padded(&arrays.load("ports")?.shape);
    let (subbands, all_axes) =
        (padded(&arrays.load("band")?.shape)[1], SIGNATURE_AXES.iter().sum());
    let load = |name: &str, shape: &[usize]| match arrays.load(name)? {
        array if padded(&array.shape) == padded(shape) && !array.entries.is_empty() => {
            Ok(Vec::from_iter(array.entries.into_iter().map(narrow)))
        }
        array => Err(invalid(format!(
            "{name} is {:?}; allowed: {shape:?}, to fit ports and band",
            array.shape
        ))),
    };
    let coefficients = [layers, cells, vectors, subbands];
    let tables = [
        load("ports", &[layers, cells, vectors, antennas])?,
        load("band", &[layers, subbands, subbands])?,
        load("mean", &coefficients)?,
        load("variance", &coefficients)?,
    ];
    let (of_cells, by_cell) = (
        [load("share", &[layers, cells])?, load("roughness", &[layers, cells])?],
        load("signatures", &[cells, all_axes])?,
    );
    let of_layer = |layer: usize| {
        let own =
            |all: &Vec<Cx32>| all[layer * all.len() / layers..][..all.len() / layers].to_vec();
        Cells::new(
            tables.each_ref().map(own),
            of_cells.each_ref().map(|all| own(all).iter().map(|it| it.re).collect()),
        )
    };
    let (mut signatures, mut first) = (Vec::new(), 0);
    for axes in SIGNATURE_AXES {
        let pairs =
            by_cell.chunks_exact(all_axes).flat_map(|row| row[first..first + axes].as_chunks().0);
        signatures.extend(pairs.map(|[re, im]| Cx32::new(re.re, im.re)));
        first += axes;
    }
    let shape = JointShape { cells, vectors, antennas, subbands };
    Ok(JointCodebook { shape, layers: (0..layers).map(of_layer).collect(), signatures })
}
