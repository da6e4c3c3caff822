//! Several users on one subband: regularised zero forcing, and each receiver's view of the result.
//!
//! With `V` the `M x N` matrix of all users' unit columns, the transmitter sends on the columns of
//!
//! ```text
//! W = V (V^H V + regularisation I)^-1
//! ```
//!
//! each scaled to unit norm. Both ends use Gram and Schmidt's process, which never forms a product
//! such as `V^H V`, and so keeps single precision at a high SNR.

use fearless_simd_macros::simd;

use crate::simd::*;

/// The most users that are served together.
pub const MAX_USERS: usize = 16;

/// A column counts as a mix of earlier ones when they leave less of its power than this.
const DEPENDENT: f32 = 1e-6;

/// The regularisation that then stands in for none. The pseudo-inverse is its limit at 0, and with
/// less, rounding would choose the directions.
const LEAST_REGULARISATION: f32 = 1e-5;

/// The transmitter's side.
pub struct ZeroForcing<S: Simd> {
    antennas: usize,
    /// The input, `N x M`: the unit columns of each user in turn.
    pub reported: Vec<ComplexLanes<S>>,
    /// The output, `N x M`: the columns of `W`, of unit norm.
    pub beams: Vec<ComplexLanes<S>>,
    /// `N x N`, by column: the coefficients that give its residual from the reported columns.
    mixes: Vec<ComplexLanes<S>>,
    /// 1 over the power of each residual of `[V; sqrt(regularisation) I]`.
    inverses: Vec<Lanes<S>>,
}

impl<S: Simd> ZeroForcing<S> {
    /// Space for `columns` layers in all.
    pub fn new(simd: S, antennas: usize, columns: usize) -> Self {
        let reported = ComplexLanes::zeros(simd, columns * antennas);
        Self {
            antennas,
            beams: reported.clone(),
            reported,
            mixes: ComplexLanes::zeros(simd, columns * columns),
            inverses: zeros(simd, columns),
        }
    }

    /// Sets [`Self::beams`] from [`Self::reported`].
    #[inline(never)]
    #[simd]
    pub fn solve(&mut self, simd: S, regularisation: f32) {
        let asked = splat(simd, regularisation);
        let is_regular = self.orthogonalise(simd, asked).simd_ge(DEPENDENT);
        if !is_regular.all_true() {
            self.orthogonalise(simd, is_regular.select(asked, splat(simd, LEAST_REGULARISATION)));
        }
        // The inverse is the sum over columns of mix mix^H over the residual's power.
        let (antennas, count) = (self.antennas, self.inverses.len());
        for column in 0..count {
            let (beam, later) = self.beams[column * antennas..].split_at_mut(antennas);
            ComplexLanes::scale(beam, self.inverses[column]);
            for (other, residual) in (column + 1..).zip(later.chunks_exact(antennas)) {
                let share = self.mixes[other * count + column].conj();
                ComplexLanes::subtract_multiple(
                    beam,
                    share.scaled(-self.inverses[other]),
                    residual,
                );
            }
            ComplexLanes::normalise(simd, beam);
        }
    }

    /// Leaves each column's residual in [`Self::beams`], and returns the least power of any.
    #[inline(never)]
    #[simd]
    fn orthogonalise(&mut self, simd: S, regularisation: Lanes<S>) -> Lanes<S> {
        let (antennas, count) = (self.antennas, self.inverses.len());
        self.beams.copy_from_slice(&self.reported);
        self.mixes.fill(ComplexLanes::zero(simd));
        let mut least = splat(simd, f32::INFINITY);
        for column in 0..count {
            self.mixes[column * count + column] = ComplexLanes::splat(simd, Cx32::ONE);
            let (own, later) = self.beams[column * antennas..].split_at_mut(antennas);
            let (mix, later_mixes) = self.mixes[column * count..].split_at_mut(count);
            let mix = &mix[..=column];
            let power =
                fma(ComplexLanes::power(simd, mix), regularisation, ComplexLanes::power(simd, own));
            let inverse = power.max(DEPENDENT).recip();
            (self.inverses[column], least) = (inverse, least.min(power));
            for (other, other_mix) in
                later.chunks_exact_mut(antennas).zip(later_mixes.chunks_exact_mut(count))
            {
                let mixed =
                    ComplexLanes::inner_product(simd, mix, other_mix).scaled(regularisation);
                let share =
                    ComplexLanes::inner_product(simd, own, other).plus(mixed).scaled(inverse);
                ComplexLanes::subtract_multiple(other, share, own);
                ComplexLanes::subtract_multiple(other_mix, share, mix);
            }
        }
        least
    }
}

/// One receiver's side. It knows the interference that it gets, and treats it as noise.
pub struct Whitening<S: Simd> {
    /// `R`, `L` and `N`.
    shape: (usize, usize, usize),
    /// A row for each receive antenna: its `R` gains from the noise, the `N` from the layers, and
    /// then the user's own `L`, which are taken out of those.
    rows: Vec<ComplexLanes<S>>,
    whitened: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Whitening<S> {
    /// Space for a user with `rank` of the `columns` layers.
    pub fn new(simd: S, receive_antennas: usize, rank: usize, columns: usize) -> Self {
        Self {
            shape: (receive_antennas, rank, columns),
            rows: ComplexLanes::zeros(simd, receive_antennas * (receive_antennas + columns + rank)),
            whitened: ComplexLanes::zeros(simd, receive_antennas * rank),
        }
    }

    /// `R x L`: the user's own precoded channel, after a filter that leaves the noise and the other
    /// users' layers white and of unit power. `gains` is `R x M`, and each layer has this `amplitude`.
    #[inline(never)]
    #[simd]
    pub fn apply(
        &mut self,
        simd: S,
        user: usize,
        gains: &[ComplexLanes<S>],
        beams: &[ComplexLanes<S>],
        amplitude: f32,
    ) -> &[ComplexLanes<S>] {
        let (receivers, rank, columns) = self.shape;
        let (unwanted, antennas) = (receivers + columns, gains.len() / receivers);
        let (zero, amplitude) = (ComplexLanes::zero(simd), splat(simd, amplitude));
        for (at, (row, gains)) in self
            .rows
            .chunks_exact_mut(unwanted + rank)
            .zip(gains.chunks_exact(antennas))
            .enumerate()
        {
            row[..receivers].fill(zero);
            row[at] = ComplexLanes::splat(simd, Cx32::ONE);
            let (layers, own) = row[receivers..].split_at_mut(columns);
            ComplexLanes::inner_products(simd, beams, gains, layers);
            ComplexLanes::scale(layers, amplitude);
            for (own, layer) in own.iter_mut().zip(&mut layers[user * rank..]) {
                (*own, *layer) = (*layer, zero);
            }
        }
        for (at, whitened) in self.whitened.chunks_exact_mut(rank).enumerate() {
            let (row, later) = self.rows[at * (unwanted + rank)..].split_at_mut(unwanted + rank);
            let inverse = ComplexLanes::power(simd, &row[..unwanted]).recip();
            for other in later.chunks_exact_mut(unwanted + rank) {
                let share = ComplexLanes::inner_product(simd, &row[..unwanted], other);
                ComplexLanes::subtract_multiple(other, share.scaled(inverse), row);
            }
            let scale = inverse.sqrt();
            for (whitened, own) in whitened.iter_mut().zip(&row[unwanted..]) {
                *whitened = own.scaled(scale);
            }
        }
        &self.whitened
    }
}
