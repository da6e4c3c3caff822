//! A staged codebook as arrays.

use crate::files::array::{Array, Variable, Variables};
use crate::matrix::{Cx, widen};
use crate::schemes::staged::{StageTables, StagedCodebook};
use crate::simd::Cx32;

/// `a` as stages x vectors x M and `b` as stages x vectors x subbands, padded with zeros; each
/// stage's `a_bits`, `b_bits` and `layer`; and `design_rho`. A predictive codebook also has
/// `weights`, and says whether each stage `refines`.
pub fn variables(codebook: &StagedCodebook) -> Variables {
    let (first, count) = (codebook.first(), codebook.stages().count());
    let tables = |of: fn(&StageTables) -> &[Cx32], width: usize| {
        let longest = codebook.stages().map(|(_, stage)| of(stage).len()).max().unwrap_or(0);
        let padded = codebook.stages().flat_map(|(_, stage)| {
            of(stage).iter().copied().map(widen).chain(std::iter::repeat(Cx::ZERO)).take(longest)
        });
        let shape = vec![count, longest / width, width];
        Variable::Complex(Array { shape, entries: padded.collect() })
    };
    let each = |of: fn(usize, &StageTables) -> usize| {
        let entries = codebook.stages().map(|(layer, stage)| of(layer, stage) as f64).collect();
        Variable::Real(Array { shape: vec![count], entries })
    };
    let mut variables = vec![
        ("a", tables(|stage| &stage.a, first.antennas())),
        ("b", tables(|stage| &stage.b, first.subbands())),
        ("a_bits", each(|_, stage| stage.bits.a)),
        ("b_bits", each(|_, stage| stage.bits.b)),
        ("layer", each(|layer, _| layer)),
        ("design_rho", Variable::Real(Array { shape: vec![1], entries: vec![first.rho] })),
    ];
    if let Some(refining) = &codebook.refining {
        let fresh = codebook.layers.iter().map(Vec::len).sum();
        let list =
            |entries: Vec<f64>| Variable::Real(Array { shape: vec![entries.len()], entries });
        variables.push(("refines", list((0..count).map(|at| f64::from(at >= fresh)).collect())));
        variables
            .push(("weights", list(refining.weights.iter().copied().map(f64::from).collect())));
    }
    variables
}
