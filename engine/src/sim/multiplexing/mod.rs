//! Spatial multiplexing: a symbol on each layer, `y = G x + n`, and the receivers that part them.
//!
//! Every receiver starts from `[G; D] = Q T`, with `D` diagonal, `Q` orthonormal and `T` upper
//! triangular. `G^H G` is never formed: at a high SNR single precision would lose its weak modes.

mod search;
#[cfg(test)]
mod tests;

use fearless_simd_macros::simd;

use crate::link::{Receiver, ml_search_size};
use crate::sim::Link;
use crate::simd::*;
use search::Search;

/// The most layers of a link.
const MOST: usize = 4;

/// Without MMSE's loading, `D` is this part of each column's norm. That is about the column's own
/// rounding error, and it gives a singular channel an invertible `T`.
const RELATIVE_LOADING: f32 = 4.0 * f32::EPSILON;

/// The least entry of `D`, for a column of zeros.
const LEAST_LOADING: f32 = 1e-11;

/// The least gain that a linear receiver divides by. With the above, it rules out overflow.
const LEAST_GAIN: f32 = 1e-18;

/// A number for each layer.
type ByLayer<S> = [ComplexLanes<S>; MOST];

/// The factor `T`.
struct Triangle<S: Simd> {
    /// The entries above the diagonal, by columns.
    columns: [ByLayer<S>; MOST],
    diagonal: [Lanes<S>; MOST],
    inverse_diagonal: [Lanes<S>; MOST],
}

/// The layers of a link, from the levels sent to estimates of them.
pub struct Layers<S: Simd> {
    count: usize,
    /// Real dimensions a symbol.
    axes: usize,
    /// The amplitude of level 1 when the noise is CN(0, 1).
    amplitude: f32,
    /// For MMSE, the entries of `D`: the noise's amplitude over the levels'.
    loading: Option<f32>,
    /// The conjugate of `G`, by rows.
    paths: Vec<ComplexLanes<S>>,
    /// The columns of `Q`. A linear receiver turns their leading entries into its filters.
    filters: Vec<ComplexLanes<S>>,
    triangle: Triangle<S>,
    /// Present for maximum likelihood.
    search: Option<Search>,
    received: Vec<ComplexLanes<S>>,
}

/// Roughly the nanoseconds that a frame takes past the precoder, if no search is cut short.
pub fn frame_cost(link: &Link) -> f64 {
    let (layers, receivers) = (link.inner_code().symbols, link.channel.receive_antennas());
    let factoring = 0.5 * (layers * layers * (receivers + layers)) as f64;
    let search = match link.receiver {
        Receiver::Ml => layers as f64 + 1.5 * ml_search_size(link.modulation, layers) as f64,
        Receiver::Mmse | Receiver::Zf => 0.0,
    };
    let block = receivers as f64 * (0.7 + 0.6 * layers as f64) + 0.6 * layers as f64 + search;
    factoring + link.frame_blocks() as f64 * block
}

impl<S: Simd> Layers<S> {
    /// The layers of `link`, whose code is multiplexing.
    pub fn new(simd: S, link: &Link) -> Self {
        let (count, receivers) = (link.inner_code().symbols, link.channel.receive_antennas());
        assert!(count <= MOST, "a link has at most {MOST} layers, not {count}");
        let (zero, unit) = (ComplexLanes::zero(simd), link.modulation.unit());
        Self {
            count,
            axes: link.modulation.axes(),
            amplitude: (unit * (link.snr / link.antennas as f64).sqrt()) as f32,
            loading: (link.receiver == Receiver::Mmse).then_some(unit as f32),
            paths: ComplexLanes::zeros(simd, receivers * count),
            filters: ComplexLanes::zeros(simd, (receivers + count) * count),
            triangle: Triangle {
                columns: [[zero; MOST]; MOST],
                diagonal: [zero.re; MOST],
                inverse_diagonal: [zero.re; MOST],
            },
            search: (link.receiver == Receiver::Ml).then(|| Search::new(link.modulation, count)),
            received: ComplexLanes::zeros(simd, receivers),
        }
    }

    /// Starts new frames on `g`, the conjugate of `H P`, listed by receive antenna.
    #[inline(never)]
    #[simd]
    pub fn set_channel(&mut self, simd: S, g: &[ComplexLanes<S>]) {
        for (path, gain) in self.paths.iter_mut().zip(g) {
            *path = gain.scaled(splat(simd, self.amplitude));
        }
        self.factor(simd);
        if self.search.is_none() {
            self.make_filters(simd);
        }
    }

    /// Finds `Q` and `T` by Gram and Schmidt's method.
    #[inline(always)]
    fn factor(&mut self, simd: S) {
        let (receivers, zero) = (self.received.len(), ComplexLanes::zero(simd));
        let height = receivers + self.count;
        for layer in 0..self.count {
            let (earlier, rest) = self.filters.split_at_mut(layer * height);
            let column = &mut rest[..height];
            for (row, entry) in column.iter_mut().enumerate() {
                *entry = self.paths.get(row * self.count + layer).map_or(zero, |path| *path).conj();
            }
            column[receivers + layer].re = match self.loading {
                Some(loading) => splat(simd, loading),
                None => ComplexLanes::power(simd, column).sqrt() * RELATIVE_LOADING + LEAST_LOADING,
            };
            // The entries further down are zero in this column and in all before it.
            let column = &mut column[..=receivers + layer];
            let above = &mut self.triangle.columns[layer];
            *above = [zero; MOST];
            // One pass leaves a nearly dependent column far from orthogonal. Two are enough.
            for _ in 0..2 {
                for (other, entry) in above[..layer].iter_mut().enumerate() {
                    let other = &earlier[other * height..];
                    let overlap = ComplexLanes::inner_product(simd, other, column);
                    ComplexLanes::subtract_multiple(column, overlap, other);
                    *entry = entry.plus(overlap);
                }
            }
            let norm = ComplexLanes::power(simd, column).sqrt();
            let inverse = norm.recip();
            (self.triangle.diagonal[layer], self.triangle.inverse_diagonal[layer]) =
                (norm, inverse);
            ComplexLanes::scale(column, inverse);
        }
    }

    /// Replaces `Q` by the adjoint of `(G^H G + D^2)^-1 G^H = T^-1 Q^H`, and removes its bias.
    #[inline(always)]
    fn make_filters(&mut self, simd: S) {
        let receivers = self.received.len();
        let height = receivers + self.count;
        for layer in (0..self.count).rev() {
            let (earlier, rest) = self.filters.split_at_mut(layer * height);
            let filter = &mut rest[..receivers];
            ComplexLanes::scale(filter, self.triangle.inverse_diagonal[layer]);
            for (other, entry) in self.triangle.columns[layer][..layer].iter().enumerate() {
                ComplexLanes::subtract_multiple(
                    &mut earlier[other * height..],
                    entry.conj(),
                    filter,
                );
            }
            let mut gain = ComplexLanes::zero(simd);
            for (row, &weight) in filter.iter().enumerate() {
                gain = gain.plus_product(weight, self.paths[row * self.count + layer]);
            }
            ComplexLanes::scale(filter, gain.re.max(LEAST_GAIN).recip());
        }
    }

    /// Sends each block of `levels` through the channel and its part of `noise`, and replaces it by
    /// the receiver's estimates, whose nearest points are its decisions.
    #[inline(never)]
    #[simd]
    pub fn send_and_estimate(
        &mut self,
        simd: S,
        noise: &[ComplexLanes<S>],
        levels: &mut [Lanes<S>],
    ) {
        let (count, axes, receivers) = (self.count, self.axes, self.received.len());
        let mut symbols = [ComplexLanes::zero(simd); MOST];
        let mut estimates = symbols;
        let blocks = levels.chunks_exact_mut(count * axes).zip(noise.chunks_exact(receivers));
        for (block, noise) in blocks {
            for (layer, symbol) in symbols[..count].iter_mut().enumerate() {
                symbol.re = block[layer * axes];
                if axes == 2 {
                    symbol.im = block[layer * axes + 1];
                }
            }
            for (row, (sample, &noise)) in self.received.iter_mut().zip(noise).enumerate() {
                let mut sum = noise;
                for (path, &symbol) in self.paths[row * count..][..count].iter().zip(&symbols) {
                    sum = sum.plus_product(path.conj(), symbol);
                }
                *sample = sum;
            }
            for (layer, estimate) in estimates[..count].iter_mut().enumerate() {
                let filter = &self.filters[layer * (receivers + count)..];
                *estimate = ComplexLanes::inner_product(simd, filter, &self.received);
            }
            if let Some(search) = &self.search {
                search.replace_by_likeliest(simd, &self.triangle, &mut estimates);
            }
            for (layer, estimate) in estimates[..count].iter().enumerate() {
                block[layer * axes] = estimate.re;
                if axes == 2 {
                    block[layer * axes + 1] = estimate.im;
                }
            }
        }
    }
}
