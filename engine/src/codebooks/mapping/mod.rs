//! Index assignment: which bits stand for which precoder.
//!
//! The squared chordal distance between two precoders is 1 less the inner product of their
//! `P P^H`, each scaled to unit norm. With those as real vectors, no table of pairs is needed.

mod annealing;
mod confusions;
#[cfg(test)]
mod tests;
mod vectors;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::feedback::Feedback;
use crate::link::Precoders;
use crate::schemes::Labels;
use crate::simd::Isa;
use crate::work::{Context, Work};
use annealing::Annealing;

/// For beams, the largest `|a^H b|` between two of unit norm.
pub fn coherence(beams: &Precoders) -> f64 {
    // Each antenna's weights lie side by side, so that the innermost loop runs on vectors.
    let weights_of =
        |antenna: usize| beams.0.iter().map(|p| (p[antenna].re, p[antenna].im)).unzip();
    let antennas: Vec<(Vec<f64>, Vec<f64>)> = (0..beams.dimension()).map(weights_of).collect();
    let largest_before = |beam: usize| {
        let (mut real, mut imaginary) = (vec![0.0; beam], vec![0.0; beam]);
        for (re, im) in &antennas {
            let (own_re, own_im) = (re[beam], im[beam]);
            for ((real, imaginary), (re, im)) in
                real.iter_mut().zip(&mut imaginary).zip(re.iter().zip(im))
            {
                *real += own_re * re + own_im * im;
                *imaginary += own_re * im - own_im * re;
            }
        }
        real.iter().zip(&imaginary).map(|(re, im)| re * re + im * im).fold(0.0, f64::max)
    };
    (0..beams.count()).map(largest_before).fold(0.0, f64::max).sqrt() / beams.dimension() as f64
}

/// The bits to send for each index, chosen to lower the mean squared chordal distance between the
/// precoder asked for and the one used. The identity is kept unless another mapping is better.
///
/// `table` has a precoder for every index, wrapped ones too. `fields` are the sizes of the index's
/// fields, highest first.
pub fn anneal(table: &Precoders, fields: &[usize], feedback: &Feedback) -> Vec<usize> {
    let annealing = Annealing {
        table,
        unsent: &Labels::new(fields, &[]).unsent,
        gray: (0..table.count()).map(|index| gray(index, fields)).collect(),
        feedback,
    };
    Isa::selected().unwrap_or(Isa::Scalar).run(annealing)
}

/// Each field in Gray's code, in which neighbouring values differ by one bit.
fn gray(index: usize, fields: &[usize]) -> usize {
    let lowest_bits: usize =
        (1..=fields.len()).fold(0, |bits, at| bits | 1 << Labels::bits_of(&fields[at..]));
    index ^ (index & !lowest_bits) >> 1
}

/// The work of [`anneal`].
#[derive(Serialize, Deserialize)]
pub struct Relabelling {
    /// A precoder for each index.
    pub table: Arc<Precoders>,
    /// The sizes of the index's fields.
    pub fields: Vec<usize>,
    pub feedback: Feedback,
}

impl Work for Relabelling {
    const NAME: &str = "relabelling";
    type Step = ();
    type Outcome = Vec<usize>;

    fn run(&self, (): (), _: Context) -> Vec<usize> {
        anneal(&self.table, &self.fields, &self.feedback)
    }
}
