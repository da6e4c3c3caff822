//! Data through the inner code, noise and decoder, a frame in each lane.
//!
//! Every code is linear in the real axes `x` of its symbols, so a frame's received samples are
//! `y = H x + n`, with `H` made once from the code and the channel. The decoder sees only `y` and `H`.

use fearless_simd_macros::simd;

use super::detector::{self, Coupling, MAX_AXES, PAIRS, Planes};
use super::multiplexing::Layers;
use super::samples::send_and_match;
use crate::link::{CodeKind, InnerCode, Link, Modulation};
use crate::matrix::narrow;
use crate::simd::*;

/// The two ends of a link, past the precoder.
pub struct Transceiver<S: Simd> {
    code: InnerCode,
    modulation: Modulation,
    /// The amplitude of level 1 when the noise is CN(0, 1).
    amplitude: f64,
    /// Axes a block: the columns of `H`.
    columns: usize,
    /// Slots on all receive antennas: the rows of `H`.
    rows: usize,
    matrix: Vec<ComplexLanes<S>>,
    /// The squared norm of each column of `H`.
    energy: Lanes<S>,
    /// Present for the quasi-orthogonal code.
    couplings: Option<[Coupling<S>; 2]>,
    /// Present for multiplexing, which has its own `H` and estimates levels at unit energy.
    layers: Option<Layers<S>>,
    axes: [Lanes<S>; MAX_AXES],
    noise: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Transceiver<S> {
    /// The transceiver of `link`.
    pub fn new(simd: S, link: &Link) -> Self {
        let code = link.inner_code();
        let columns = code.symbols * link.modulation.axes();
        let rows = code.slots * link.channel.receive_antennas();
        let zero = splat(simd, 0.0);
        Self {
            modulation: link.modulation,
            amplitude: link.modulation.unit() * (link.snr / link.antennas as f64).sqrt(),
            columns,
            rows,
            matrix: ComplexLanes::zeros(simd, rows * columns),
            energy: splat(simd, 1.0),
            layers: (link.code == CodeKind::Multiplexing).then(|| Layers::new(simd, link)),
            couplings: (link.code == CodeKind::QuasiOrthogonal).then_some([[[zero; 2]; 2]; 2]),
            axes: [zero; MAX_AXES],
            noise: ComplexLanes::zeros(simd, rows * (MAX_AXES / columns)),
            code,
        }
    }

    /// Starts new frames on the precoded channel `g`, listed by receive antenna.
    #[simd]
    pub fn set_channel(&mut self, simd: S, g: &[ComplexLanes<S>]) {
        if let Some(layers) = &mut self.layers {
            return layers.set_channel(simd, g);
        }
        let axes = self.modulation.axes();
        let antennas = self.matrix.chunks_exact_mut(self.code.slots * self.columns);
        for (rows, g) in antennas.zip(g.chunks_exact(self.code.antennas)) {
            for entry in &self.code.entries {
                let factor = ComplexLanes::splat(simd, narrow(entry.factor * self.amplitude));
                let gain = ComplexLanes::zero(simd).plus_product(factor, g[entry.antenna]);
                let at = entry.slot * self.columns + entry.symbol * axes;
                rows[at] = gain;
                if axes == 2 {
                    rows[at + 1] = match entry.conjugated {
                        false => ComplexLanes { re: -gain.im, im: gain.re },
                        true => ComplexLanes { re: gain.im, im: -gain.re },
                    };
                }
            }
        }
        self.energy = column_product(&self.matrix, self.columns, 0, 0);
        for (coupling, (first, second)) in self.couplings.iter_mut().flatten().zip(PAIRS) {
            for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                coupling[a][b] =
                    column_product(&self.matrix, self.columns, 2 * first + a, 2 * second + b);
            }
        }
    }

    /// Sends `blocks` blocks of random data in each lane, and counts the wrong bits.
    #[simd]
    pub fn bit_errors(&mut self, simd: S, streams: &mut Streams<S>, blocks: usize) -> Words<S> {
        let most = MAX_AXES / self.columns;
        let mut errors = Words::splat(simd, 0);
        let mut left = blocks;
        while left > 0 {
            let (sent, decided) = self.exchange(simd, streams, left.min(most));
            for plane in 0..detector::plane_count(self.modulation) {
                errors += (sent[plane] ^ decided[plane]).count_ones();
            }
            left -= left.min(most);
        }
        errors
    }

    /// Sends as many blocks as fit in a word. Returns the bits sent and decided, the last lowest.
    #[inline(always)]
    pub(super) fn exchange(
        &mut self,
        simd: S,
        streams: &mut Streams<S>,
        blocks: usize,
    ) -> (Planes<S>, Planes<S>) {
        let axes = &mut self.axes[..blocks * self.columns];
        let noise = &mut self.noise[..blocks * self.rows];
        let planes = detector::plane_count(self.modulation);
        let mut sent = [Words::splat(simd, 0); 3];
        for plane in &mut sent[..planes] {
            *plane = streams.words();
        }
        detector::modulate(simd, self.modulation, &sent, axes);
        streams.fill_gaussian(simd, noise);
        match &mut self.layers {
            Some(layers) => layers.send_and_estimate(simd, noise, axes),
            None => send_and_match(simd, self.columns, &self.matrix, noise, axes),
        }
        if let Some(couplings) = &self.couplings {
            detector::resolve_pairs(simd, self.modulation, couplings, &self.energy, axes);
        }
        let decided = detector::decide(simd, self.modulation, axes, &self.energy);
        let used = if self.modulation == Modulation::Psk8 { axes.len() / 2 } else { axes.len() };
        for plane in &mut sent[..planes] {
            *plane >>= (MAX_AXES - used) as u32;
        }
        (sent, decided)
    }
}

/// The real inner product of two columns of `H`.
#[inline(always)]
fn column_product<S: Simd>(
    matrix: &[ComplexLanes<S>],
    columns: usize,
    a: usize,
    b: usize,
) -> Lanes<S> {
    let mut sum = splat(matrix[0].re.simd, 0.0);
    for row in matrix.chunks_exact(columns) {
        sum = fma(row[a].im, row[b].im, fma(row[a].re, row[b].re, sum));
    }
    sum
}
