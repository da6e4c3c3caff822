//! The block code from 7 bits up, estimated once at a few amplitudes and interpolated between them.

use std::sync::OnceLock;

use super::block::{BASIS, BIORTHOGONAL_BITS, BlockCode};
use super::sampler::Estimate;
use super::{Decoding, tail};
use crate::simd::Isa;

/// The table holds the amplitudes 0, 1, 2 and so on. At the last, the union bound is tight.
const NODES: usize = 16;

/// The draws at each amplitude, in groups of one draw a lane.
const GROUPS: usize = 2048;

pub struct Table {
    code: BlockCode,
    /// For each node and class, the logarithm of a pattern's probability over [`pairwise`]. Unlike
    /// the probability itself, it changes slowly and levels off.
    log_shares: Vec<Vec<f64>>,
}

impl Table {
    /// The table for this many bits, made on first use.
    pub fn of(bits: usize) -> &'static Self {
        const SIZES: usize = BASIS.len() - BIORTHOGONAL_BITS;
        static TABLES: [OnceLock<Table>; SIZES] = [const { OnceLock::new() }; SIZES];
        TABLES[bits - BIORTHOGONAL_BITS - 1].get_or_init(|| Self::new(BlockCode::new(bits)))
    }

    fn new(code: BlockCode) -> Self {
        let isa = Isa::selected().unwrap_or(Isa::Scalar);
        let node = |node: usize| {
            let amplitude = node as f64;
            // Without a signal every draw gives the exact answer.
            let groups = if node == 0 { 1 } else { GROUPS };
            let mut totals = isa.run(Estimate { code: &code, amplitude, groups });
            let errors: f64 = totals[1..].iter().sum();
            // Whichever of success and error is the rarer has the better estimate.
            if errors < 0.5 {
                totals[0] = 1.0 - errors;
            }
            let log_share = |(class, total): (usize, &f64)| {
                let share =
                    total / code.classes[class].len() as f64 / pairwise(&code, class, amplitude);
                libm::log(share.clamp(f64::MIN_POSITIVE, 1.0))
            };
            totals.iter().enumerate().map(log_share).collect()
        };
        Self { log_shares: (0..NODES).map(node).collect(), code }
    }
}

impl Decoding for Table {
    fn class(&self, pattern: usize) -> usize {
        self.code.class_of[pattern]
    }

    fn chances(&self, amplitude: f64) -> Vec<f64> {
        // Lagrange's cubic through the four nearest nodes.
        let at = amplitude.min((NODES - 1) as f64);
        let first = (at as usize).saturating_sub(1).min(NODES - 4);
        let weight = |node: usize| -> f64 {
            let others = (first..first + 4).filter(|other| *other != node);
            others.map(|other| (at - other as f64) / (node as f64 - other as f64)).product()
        };
        let chance = |class: usize| {
            let terms = (first..first + 4).map(|node| weight(node) * self.log_shares[node][class]);
            libm::exp(terms.sum::<f64>().min(0.0)) * pairwise(&self.code, class, amplitude)
        };
        let chances: Vec<f64> = (0..self.code.classes.len()).map(chance).collect();
        let sizes = self.code.classes.iter().map(|members| members.len() as f64);
        let total: f64 = sizes.zip(&chances).map(|(size, chance)| size * chance).sum();
        chances.iter().map(|chance| chance / total).collect()
    }
}

/// The probability that a word of this class is at least as likely as the word sent.
fn pairwise(code: &BlockCode, class: usize, amplitude: f64) -> f64 {
    if class == 0 { 1.0 } else { tail(amplitude * code.relative_weight(class).sqrt()) }
}
