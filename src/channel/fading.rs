//! Draws of the channel, a frame in each lane.

use fearless_simd_macros::simd;

use super::{Gaussian, Statistics};
use crate::matrix::{narrow, narrow_rows};
use crate::simd::*;

/// The map from `w ~ CN(0, I)` to `mean + root w`.
#[derive(Clone, Debug)]
pub struct GaussianDraw {
    mean: Vec<Cx32>,
    /// By rows.
    root: Vec<Cx32>,
}

impl GaussianDraw {
    /// The map to gains with these statistics.
    pub fn new(statistics: &Statistics) -> Self {
        Self {
            mean: statistics.mean.iter().copied().map(narrow).collect(),
            root: narrow_rows(&statistics.root).collect(),
        }
    }

    /// Maps each receive antenna's part of `white` into `gains`.
    #[simd]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        white: &[ComplexLanes<S>],
        gains: &mut [ComplexLanes<S>],
    ) {
        let size = self.mean.len();
        for (white, gains) in white.chunks_exact(size).zip(gains.chunks_exact_mut(size)) {
            for ((gain, &mean), row) in gains.iter_mut().zip(&self.mean).zip(self.root.chunks(size))
            {
                *gain = ComplexLanes::splat(simd, mean).plus_dot(row, white);
            }
        }
    }

    /// As [`Self::apply`], in one lane only.
    pub fn apply_in_lane<S: Simd>(
        &self,
        lane: usize,
        white: &[ComplexLanes<S>],
        gains: &mut [ComplexLanes<S>],
    ) {
        let size = self.mean.len();
        for (white, gains) in white.chunks_exact(size).zip(gains.chunks_exact_mut(size)) {
            for ((gain, &mean), row) in gains.iter_mut().zip(&self.mean).zip(self.root.chunks(size))
            {
                let terms = row.iter().zip(white).map(|(factor, white)| factor * white.lane(lane));
                gain.set_lane(lane, mean + terms.sum::<Cx32>());
            }
        }
    }
}

/// A channel ready to be drawn. Gains are listed by receive antenna, then by transmit antenna.
pub struct Fading<S: Simd> {
    /// Absent when the gains are CN(0, I) as drawn.
    colouring: Option<GaussianDraw>,
    time_correlation: f64,
    white: Vec<ComplexLanes<S>>,
    innovation: Vec<ComplexLanes<S>>,
    /// The channel on which the receiver picks the index.
    pub fed_back: Vec<ComplexLanes<S>>,
    /// The channel that the frame meets.
    pub used: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Fading<S> {
    /// Prepares draws of `channel` from `antennas` transmit antennas.
    pub fn new(simd: S, channel: &Gaussian, antennas: usize) -> Self {
        let gains = ComplexLanes::zeros(simd, antennas * channel.receive_antennas);
        let colouring = || GaussianDraw::new(&channel.statistics(antennas));
        Self {
            colouring: (!channel.is_isotropic()).then(colouring),
            time_correlation: channel.time_correlation,
            white: gains.clone(),
            innovation: gains.clone(),
            fed_back: gains.clone(),
            used: gains,
        }
    }

    /// Draws the channels of the next 16 frames.
    #[simd]
    pub fn draw(&mut self, simd: S, streams: &mut Streams<S>) {
        let colour =
            |white: &[ComplexLanes<S>], gains: &mut [ComplexLanes<S>]| match &self.colouring {
                Some(colouring) => colouring.apply(simd, white, gains),
                None => gains.copy_from_slice(white),
            };
        streams.fill_gaussian(simd, &mut self.white);
        colour(&self.white, &mut self.fed_back);
        let a = self.time_correlation;
        if a != 1.0 {
            let (kept, renewed) = (a as f32, (1.0 - a * a).sqrt() as f32);
            streams.fill_gaussian(simd, &mut self.innovation);
            for (white, innovation) in self.white.iter_mut().zip(&self.innovation) {
                white.re = fma(white.re, kept, innovation.re * renewed);
                white.im = fma(white.im, kept, innovation.im * renewed);
            }
        }
        colour(&self.white, &mut self.used);
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;
    use crate::channel::Correlation;
    use crate::matrix::{Cx, Matrix, Vector, widen};

    #[test]
    fn draws_have_the_requested_mean_and_covariance() {
        let r = Cx::new(0.3, 0.6);
        let channel = Gaussian {
            receive_antennas: 2,
            correlation: Correlation::Matrix(vec![vec![Cx::ONE, r], vec![r.conj(), Cx::ONE]]),
            rice_k: 3.0,
            los_angle_deg: 30.0,
            time_correlation: 0.8,
        };
        let simd = Fallback::new();
        let mut fading = Fading::new(simd, &channel, 2);
        let mut streams = Streams::new(simd, Key::new(3));
        // Sine 30 degrees is 1/2: a quarter turn from one antenna to the next.
        let mean = Vector::from_fn(8, |at, _| [Cx::ONE, Cx::I][at % 2] * 0.75f64.sqrt());
        let (mut sum, mut products) = (Vector::zeros(8), Matrix::zeros(8, 8));
        let count = 64_000;
        for _ in 0..count / LANES {
            fading.draw(simd, &mut streams);
            for lane in 0..LANES {
                let both = fading.fed_back.iter().chain(&fading.used);
                let centred = Vector::from_iterator(8, both.map(|h| widen(h.lane(lane)))) - &mean;
                products += &centred * centred.adjoint();
                sum += centred;
            }
        }
        let count = count as f64;
        assert!(sum.iter().all(|sum| sum.norm() / count < 3.5 * (0.25 / count).sqrt()));
        for (a, b) in (0..64).map(|at| (at / 8, at % 8)) {
            let space = [[Cx::ONE, r], [r.conj(), Cx::ONE]][a % 2][b % 2];
            let time = if a / 4 == b / 4 { 1.0 } else { 0.8 };
            let expected = space * time * f64::from(a / 2 % 2 == b / 2 % 2) * 0.25;
            assert!((products[(a, b)] / count - expected).norm() < 4.0 * 0.25 / count.sqrt());
        }
    }
}
