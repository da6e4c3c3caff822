//! From the channel to `g = B_j^H h`: choose the index, send it over the feedback link, precode.

use fearless_simd_macros::simd;

use super::beam::IdealBeam;
use crate::channel::Fading;
use crate::feedback::Feedback;
use crate::link::{IndexRule, Link, Precoding};
use crate::matrix::{Matrix, narrow};
use crate::simd::*;

/// A link's precoding, ready to run.
pub enum Precoder<S: Simd> {
    OpenLoop,
    Ideal(IdealBeam<S>),
    Quantized(Box<Quantized<S>>),
}

/// A codebook at both ends of a noisy feedback link.
pub struct Quantized<S: Simd> {
    rule: IndexRule<S>,
    errors: FeedbackErrors,
    antennas: usize,
    dimension: usize,
    /// Each precoder by columns, in the order of the bits sent.
    table: Vec<Cx32>,
    /// Each lane's precoder by columns.
    chosen: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Precoder<S> {
    /// The precoding of `link`.
    pub fn new(simd: S, link: &Link) -> Self {
        let (antennas, receive_antennas) = (link.antennas, link.channel.receive_antennas);
        match &link.precoding {
            Precoding::OpenLoop => Self::OpenLoop,
            Precoding::Ideal => Self::Ideal(IdealBeam::new(simd, antennas, receive_antennas)),
            Precoding::Quantized { precoders, encoder, mapping, feedback } => {
                let table = precoders.by_label(mapping);
                Self::Quantized(Box::new(Quantized {
                    rule: IndexRule::new(simd, &table, encoder, antennas, receive_antennas),
                    errors: FeedbackErrors::new(feedback, precoders.bits()),
                    antennas,
                    dimension: precoders.dimension(),
                    table: table.iter().flat_map(Matrix::iter).copied().map(narrow).collect(),
                    chosen: ComplexLanes::zeros(simd, table[0].len()),
                }))
            }
        }
    }

    /// Sets `g`, by receive antenna, for the channels just drawn.
    #[simd]
    pub fn apply(
        &mut self,
        simd: S,
        streams: &mut Streams<S>,
        fading: &Fading<S>,
        g: &mut Vec<ComplexLanes<S>>,
    ) {
        g.clear();
        match self {
            Self::OpenLoop => g.extend_from_slice(&fading.used),
            Self::Ideal(beam) => {
                beam.aim(simd, &fading.fed_back);
                let amplitude = splat(simd, (beam.weights.len() as f32).sqrt());
                for gains in fading.used.chunks_exact(beam.weights.len()) {
                    g.push(
                        ComplexLanes::inner_product(simd, &beam.weights, gains).scaled(amplitude),
                    );
                }
            }
            Self::Quantized(codebook) => {
                let Quantized { rule, errors, antennas, dimension, table, chosen } =
                    &mut **codebook;
                let sent = rule.choose(simd, &fading.fed_back);
                let received = errors.corrupt(simd, streams, sent);
                for lane in 0..LANES {
                    let precoder = &table[received[lane] as usize * chosen.len()..];
                    for (entry, &value) in chosen.iter_mut().zip(precoder) {
                        entry.set_lane(lane, value);
                    }
                }
                for gains in fading.used.chunks_exact(*antennas) {
                    let (head, tail) = gains.split_at(*antennas - *dimension);
                    g.extend_from_slice(head);
                    for column in chosen.chunks_exact(*dimension) {
                        g.push(ComplexLanes::inner_product(simd, column, tail));
                    }
                }
            }
        }
    }
}

/// Draws of the feedback link's errors. Probabilities are in units of 2^-32.
enum FeedbackErrors {
    PerBit(Vec<u32>),
    Range {
        bits: usize,
        min: f32,
        width: f32,
    },
    /// Each row's cumulative sums.
    Matrix(Vec<Vec<f64>>),
}

const WORD_VALUES: f64 = 4_294_967_296.0;

impl FeedbackErrors {
    fn new(feedback: &Feedback, bits: usize) -> Self {
        match (feedback.bit_rates(bits), feedback) {
            (Some(rates), _) => {
                Self::PerBit(rates.iter().map(|rate| (rate * WORD_VALUES).round() as u32).collect())
            }
            (None, Feedback::Range { min, max }) => Self::Range {
                bits,
                min: (min * WORD_VALUES) as f32,
                width: ((max - min) * WORD_VALUES) as f32,
            },
            (None, _) => {
                let mut rows = feedback.matrix(bits);
                for row in &mut rows {
                    let scale = WORD_VALUES / row.iter().sum::<f64>();
                    let mut sum = 0.0;
                    for entry in row {
                        sum += *entry;
                        *entry = sum * scale;
                    }
                }
                Self::Matrix(rows)
            }
        }
    }

    #[inline(always)]
    fn corrupt<S: Simd>(&self, simd: S, streams: &mut Streams<S>, sent: Words<S>) -> Words<S> {
        let mut index = sent;
        match self {
            Self::PerBit(rates) => {
                for (bit, &rate) in rates.iter().enumerate() {
                    index = streams.words().simd_lt(rate).select(index ^ (1 << bit), index);
                }
            }
            Self::Range { bits, min, width } => {
                let rate: Words<S> = fma(streams.uniform(), *width, splat(simd, *min)).to_int();
                for bit in 0..*bits {
                    index = streams.words().simd_lt(rate).select(index ^ (1 << bit), index);
                }
            }
            Self::Matrix(rows) => {
                let draws = streams.words();
                for lane in 0..LANES {
                    let row = &rows[sent[lane] as usize];
                    index[lane] = row.partition_point(|sum| *sum <= f64::from(draws[lane])) as u32;
                }
            }
        }
        index
    }
}
