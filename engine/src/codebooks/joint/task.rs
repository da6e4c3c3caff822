//! The tasks of a joint design. Each sums over one block of samples, cell by cell.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::JointRecipe;
use crate::channel::{Fading, Modes};
use crate::codebooks::exam::total;
use crate::codebooks::task::MeanCost;
use crate::schemes::Joint;
use crate::schemes::joint::{JointCodebook, JointShape, LayerEncoder, SIGNATURE_AXES, Search};
use crate::simd::*;
use crate::work::stop_if_abandoned;
use crate::work::{Context, Work};

/// What a round finds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    /// A task for each length.
    Signatures,
    /// As sorting, with each of the first samples in a cell of its own.
    Seeds,
    /// Each sample joins its likeliest cell. The sums are the rows' covariance times each of the cell's vectors.
    Sorting,
    /// The same in the cells that the encoder chooses.
    Resorting,
    /// The covariance over the subbands, on all vectors but the first.
    Band,
    /// The sums of each coefficient, and of its parts' squares.
    Moments,
    /// The same in the cells and with the phases that the encoder chooses.
    Encoding,
}

impl Phase {
    pub fn encodes(self) -> bool {
        matches!(self, Self::Resorting | Self::Encoding)
    }
}

/// What the tasks of one round have in common. A task is some samples.
#[derive(Debug, Serialize, Deserialize)]
pub struct JointSetting {
    pub(super) recipe: JointRecipe,
    pub(super) scheme: Joint,
    pub(super) phase: Phase,
}

/// What a task found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sums {
    /// For each layer and cell: its sums, and then its count plus `i` times its summed roughness.
    #[serde(with = "crate::packed::complex")]
    pub rows: Vec<Cx32>,
    pub score: MeanCost,
}

impl JointSetting {
    pub(super) fn new(recipe: JointRecipe, codebook: JointCodebook, phase: Phase) -> Arc<Self> {
        Arc::new(Self {
            scheme: Joint::new(Arc::new(codebook), recipe.usual_link(), 1.0),
            recipe,
            phase,
        })
    }
}

impl Work for JointSetting {
    const NAME: &str = "joint";
    type Step = Range<u64>;
    type Outcome = Sums;

    fn run(&self, samples: Range<u64>, context: Context) -> Sums {
        context.isa.run(Visit { setting: self, samples, context })
    }
}

struct Visit<'a> {
    setting: &'a JointSetting,
    samples: Range<u64>,
    context: Context<'a>,
}

impl Kernel for Visit<'_> {
    type Output = Sums;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Sums {
        let Self { setting: &JointSetting { ref recipe, ref scheme, phase }, samples, context } =
            self;
        let shape @ JointShape { cells: count, vectors, antennas, subbands } =
            scheme.codebook.shape;
        if phase == Phase::Signatures {
            let rows =
                super::signatures::spread(simd, count, SIGNATURE_AXES[samples.start as usize]);
            return Sums { rows, score: MeanCost { samples: 1, cost: 0.0 } };
        }
        let (count, width) = match phase {
            Phase::Band => (1, subbands * subbands),
            Phase::Moments | Phase::Encoding => (count, 2 * shape.coefficients()),
            _ => (count, vectors * antennas),
        };
        let (mut rows, mut own) = (
            vec![Cx32::ZERO; recipe.rank * count * (width + 1)],
            ComplexLanes::zeros(simd, width + 1),
        );
        let (mut by_lane, mut score) = (vec![Cx32::ZERO; LANES * (width + 1)], 0.0);
        let mut fading = Fading::new(simd, &recipe.channel, antennas, context.set);
        let mut modes = Modes::new(simd, &recipe.channel, antennas, subbands, recipe.rank);
        let mut encoder = LayerEncoder::new(simd, scheme);
        for first in samples.clone().step_by(LANES) {
            stop_if_abandoned();
            fading.seek(first);
            let mut streams = Streams::new(simd, Key::new(recipe.seed).child(0).child(first));
            fading.draw_digest(simd, &mut streams, &mut modes);
            let lanes = LANES.min((samples.end - first) as usize);
            for (layer, cells) in scheme.codebook.layers.iter().enumerate() {
                encoder.frame.take_layer(modes.beams(), layer);
                let (cell, quality) = if phase.encodes() {
                    encoder.choose(simd, layer, Search::TRAINING)
                } else {
                    let frame = &mut encoder.frame;
                    let cell = if phase == Phase::Seeds {
                        Words::from_slice(
                            simd,
                            &std::array::from_fn::<_, LANES, _>(|lane| {
                                ((first as usize + lane) % count) as u32
                            }),
                        )
                    } else {
                        frame.score_cells(simd, cells, true);
                        frame.take_best(simd).position
                    };
                    frame.enter(simd, cells, cell);
                    (cell, splat(simd, 0.0))
                };
                let frame = &mut encoder.frame;
                own.fill(ComplexLanes::zero(simd));
                own[width] = ComplexLanes { re: splat(simd, 1.0), im: frame.roughness(simd) };
                if matches!(phase, Phase::Seeds | Phase::Sorting | Phase::Resorting) {
                    for (row, projections) in frame
                        .rows
                        .chunks_exact(antennas)
                        .zip(frame.projections.chunks_exact(vectors))
                    {
                        add_outer(&mut own, projections, row);
                    }
                } else {
                    frame.analyse(simd, cells);
                    for coefficients in frame
                        .coefficients
                        .chunks_exact(subbands)
                        .skip(1)
                        .filter(|_| phase == Phase::Band)
                    {
                        add_outer(&mut own, coefficients, coefficients);
                    }
                    for (own, &c) in own
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(&frame.coefficients)
                        .filter(|_| phase != Phase::Band)
                    {
                        *own = [c, ComplexLanes { re: c.re * c.re, im: c.im * c.im }];
                    }
                }
                ComplexLanes::scatter(simd, &own, width + 1, &mut by_lane);
                for (lane, own) in by_lane.chunks_exact(width + 1).enumerate().take(lanes) {
                    let sums =
                        &mut rows[(layer * count + cell[lane] as usize % count) * (width + 1)..];
                    sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
                }
                score += total(&[quality], lanes);
            }
        }
        let samples = samples.end - samples.start;
        Sums {
            rows,
            score: MeanCost { samples, cost: score / (samples * recipe.rank as u64) as f64 },
        }
    }
}

/// Adds `conj(weights[k]) row` to the `k`-th row of `sums`.
#[inline(always)]
fn add_outer<S: Simd>(
    sums: &mut [ComplexLanes<S>],
    weights: &[ComplexLanes<S>],
    row: &[ComplexLanes<S>],
) {
    for (sums, weight) in sums.chunks_exact_mut(row.len()).zip(weights) {
        for (sum, &entry) in sums.iter_mut().zip(row) {
            *sum = sum.plus_product(weight.conj(), entry);
        }
    }
}
