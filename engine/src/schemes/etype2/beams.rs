//! The choice of beams: for each rotation of the panel's DFT grid, the `B` beams that hold the most
//! of the targets' power.
//!
//! The beam at `(m1, m2) = (4 n1 + q1, 4 n2 + q2)` is `e^(2 pi j (x m1 / 4 N1 + y m2 / 4 N2))` at
//! column `x` and row `y`. Its power is the Fourier transform of the targets' autocorrelation over
//! the panel, which is far cheaper than projecting each target on each of 16 `N1 N2` beams.

use std::f64::consts::TAU;

use fearless_simd_macros::simd;

use super::size::{Etype2, OVERSAMPLING};
use crate::matrix::{narrow, phasor};
use crate::simd::*;

/// Chooses the beams of 16 reports.
pub struct Beams<S: Simd> {
    panel: [usize; 2],
    count: usize,
    /// `e^(2 pi j k / 4 N)` along each side of the panel.
    phasors: [Vec<Cx32>; 2],
    /// `sum conj(v[x, y]) v[x + dx, y + dy]`, at `dx` from 0 and `dy` from `1 - N2`.
    lags: Vec<ComplexLanes<S>>,
    /// The same, transformed down the rows for one `m2`.
    across: Vec<ComplexLanes<S>>,
    /// The key of each beam's power, by rotation `q1 + 4 q2` and then by beam `n1 + N1 n2`.
    keys: Vec<Lanes<S>>,
    /// The `B` largest keys of each rotation.
    strongest: Vec<Lanes<S>>,
    /// Every beam at unit norm, in the order of the keys.
    table: Vec<Cx32>,
    /// The chosen rotation.
    pub rotation: Words<S>,
    /// The chosen beams, strongest first.
    pub numbers: Vec<Words<S>>,
    /// Those beams, `B x N1 N2`.
    pub vectors: Vec<ComplexLanes<S>>,
}

/// `e^(2 pi j k / 4 N)` along a `side` of the panel.
fn phasors(side: usize) -> Vec<Cx32> {
    let steps = OVERSAMPLING * side;
    (0..steps).map(|step| narrow(phasor(TAU * step as f64 / steps as f64))).collect()
}

fn rotations(size: &Etype2) -> usize {
    if size.panel[1] > 1 { OVERSAMPLING * OVERSAMPLING } else { OVERSAMPLING }
}

/// Every beam at unit norm, by rotation `q1 + 4 q2` and then by beam `n1 + N1 n2`.
pub fn beam_table(size: &Etype2) -> Vec<Cx32> {
    let ([columns, rows], positions, [along, down]) =
        (size.panel, size.positions(), size.panel.map(phasors));
    let entry = |at: usize| {
        let (rotation, beam, place) =
            (at / positions / positions, at / positions % positions, at % positions);
        let m1 = OVERSAMPLING * (beam % columns) + rotation % OVERSAMPLING;
        let m2 = OVERSAMPLING * (beam / columns) + rotation / OVERSAMPLING;
        along[place / rows * m1 % along.len()] * down[place % rows * m2 % down.len()]
            / (positions as f32).sqrt()
    };
    (0..rotations(size) * positions * positions).map(entry).collect()
}

impl<S: Simd> Beams<S> {
    pub fn new(simd: S, size: &Etype2) -> Self {
        let ([columns, rows], positions, rotations) =
            (size.panel, size.positions(), rotations(size));
        Self {
            panel: size.panel,
            count: size.beams(),
            table: beam_table(size),
            phasors: size.panel.map(phasors),
            lags: ComplexLanes::zeros(simd, columns * (2 * rows - 1)),
            across: ComplexLanes::zeros(simd, columns),
            keys: zeros(simd, rotations * positions),
            strongest: zeros(simd, rotations * size.beams()),
            rotation: Words::splat(simd, 0),
            numbers: vec![Words::splat(simd, 0); size.beams()],
            vectors: ComplexLanes::zeros(simd, size.beams() * size.positions()),
        }
    }

    /// Forgets the targets that were added.
    pub fn clear(&mut self, simd: S) {
        self.lags.fill(ComplexLanes::zero(simd));
    }

    /// Adds a target, which has both polarisations.
    #[inline(never)]
    #[simd]
    pub fn add(&mut self, simd: S, target: &[ComplexLanes<S>]) {
        let [columns, rows] = self.panel;
        let (first, second) = target.split_at(columns * rows);
        for (dx, lags) in self.lags.chunks_exact_mut(2 * rows - 1).enumerate() {
            for (at, lag) in lags.iter_mut().enumerate() {
                // Two sums, one for each polarisation, hide each other's latency.
                let mut sums = [*lag, ComplexLanes::zero(simd)];
                for y in (rows - 1).saturating_sub(at)..rows.min(2 * rows - 1 - at) {
                    for x in 0..columns - dx {
                        let (from, to) = (x * rows + y, (x + dx) * rows + y + at + 1 - rows);
                        sums[0] = sums[0].plus_product(first[from].conj(), first[to]);
                        sums[1] = sums[1].plus_product(second[from].conj(), second[to]);
                    }
                }
                *lag = sums[0].plus(sums[1]);
            }
        }
    }

    /// The rotations whose beams hold the most of the targets that were added, best first.
    #[inline(never)]
    #[simd]
    pub fn best_rotations<const N: usize>(&mut self, simd: S) -> [Words<S>; N] {
        self.find_powers(simd);
        let mut held = [splat(simd, 0.0); OVERSAMPLING * OVERSAMPLING];
        let keys = self.keys.chunks_exact(self.panel[0] * self.panel[1]);
        for (rotation, (keys, strongest)) in
            keys.zip(self.strongest.chunks_exact_mut(self.count)).enumerate()
        {
            ranking::find_largest(simd, keys, strongest);
            let mut sum = splat(simd, 0.0);
            for &key in strongest.iter() {
                sum += key;
            }
            held[rotation] = ranking::key(sum, rotation);
        }
        let (mut best, mut rotations) = ([splat(simd, 0.0); N], [self.rotation; N]);
        ranking::find_largest(simd, &held, &mut best);
        for (rotation, key) in rotations.iter_mut().zip(best) {
            *rotation = ranking::place(key);
        }
        rotations
    }

    /// Takes the best beams of each lane's `rotation`.
    #[inline(never)]
    #[simd]
    pub fn choose(&mut self, simd: S, rotation: Words<S>) {
        let positions = self.panel[0] * self.panel[1];
        self.rotation = rotation;
        for (at, vector) in self.vectors.chunks_exact_mut(positions).enumerate() {
            let mut key = splat(simd, 0.0);
            for lane in 0..LANES {
                key[lane] = self.strongest[rotation[lane] as usize * self.count + at][lane];
            }
            self.numbers[at] = ranking::place(key);
            let rows = rotation * positions as u32 + self.numbers[at];
            ComplexLanes::gather_rows(simd, &self.table, rows, vector);
        }
    }

    #[inline(always)]
    fn find_powers(&mut self, simd: S) {
        let ([columns, rows], [along, down]) = (self.panel, &self.phasors);
        for m2 in 0..if rows > 1 { down.len() } else { 1 } {
            for (sum, lags) in self.across.iter_mut().zip(self.lags.chunks_exact(2 * rows - 1)) {
                *sum = ComplexLanes::zero(simd);
                for (at, &lag) in lags.iter().enumerate() {
                    let turn = down[m2 * (down.len() + rows - 1 - at) % down.len()];
                    *sum = sum.plus_product(ComplexLanes::splat(simd, turn), lag);
                }
            }
            for m1 in 0..along.len() {
                // The lags with negative `dx` are the conjugates of these, so this is half the power.
                let (mut power, mut step) = (self.across[0].re * 0.5, 0);
                for sum in &self.across[1..] {
                    step += m1;
                    step -= if step >= along.len() { along.len() } else { 0 };
                    power = fma(sum.im, along[step].im, fma(sum.re, along[step].re, power));
                }
                let rotation = m1 % OVERSAMPLING + OVERSAMPLING * (m2 % OVERSAMPLING);
                let beam = m1 / OVERSAMPLING + columns * (m2 / OVERSAMPLING);
                self.keys[rotation * columns * rows + beam] = ranking::key(power, beam);
            }
        }
    }
}
