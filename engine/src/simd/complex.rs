//! Complex numbers across lanes.

use fearless_simd_macros::simd;

use super::*;

/// A complex coefficient at the kernels' precision.
pub type Cx32 = num_complex::Complex32;

/// A sum over this many entries is split into parts, which do not wait for one another.
const LONG: usize = 16;

/// One complex number a lane.
#[derive(Clone, Copy, Debug)]
pub struct ComplexLanes<S: Simd> {
    pub re: Lanes<S>,
    pub im: Lanes<S>,
}

impl<S: Simd> ComplexLanes<S> {
    /// The same number in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: Cx32) -> Self {
        Self { re: splat(simd, value.re), im: splat(simd, value.im) }
    }

    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, Cx32::ZERO)
    }

    /// `count` vectors of zeros.
    #[inline(always)]
    pub fn zeros(simd: S, count: usize) -> Vec<Self> {
        vec![Self::zero(simd); count]
    }

    /// `self + a b`.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        Self {
            re: fma(-a.im, b.im, fma(a.re, b.re, self.re)),
            im: fma(a.im, b.re, fma(a.re, b.im, self.im)),
        }
    }

    /// `self other`.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: fma(-self.im, other.im, self.re * other.re),
            im: fma(self.im, other.re, self.re * other.im),
        }
    }

    /// That of the 2 x 2 matrix with the columns `a` and `b`.
    #[inline(always)]
    pub fn determinant([a0, a1]: [Self; 2], [b0, b1]: [Self; 2]) -> Self {
        a0.times(b1).plus_product(Self { re: -a1.re, im: -a1.im }, b0)
    }

    /// `self + other`.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }

    /// `|self|^2`.
    #[inline(always)]
    pub fn norm_squared(self) -> Lanes<S> {
        fma(self.im, self.im, self.re * self.re)
    }

    /// `self / |self|`, or 1 where it is too small to have a phase.
    #[inline(always)]
    pub fn phase(self) -> Self {
        const LEAST: f32 = 1e-30;
        let (power, one) = (self.norm_squared(), Self::splat(self.re.simd, Cx32::ONE));
        one.unless(power.simd_gt(LEAST), self.scaled(power.max(LEAST).sqrt().recip()))
    }

    /// `other` in the lanes of `mask`, and `self` in the rest.
    #[inline(always)]
    pub fn unless(self, mask: Mask<S>, other: Self) -> Self {
        Self { re: mask.select(other.re, self.re), im: mask.select(other.im, self.im) }
    }

    /// `self + row . column`, for a row shared by all lanes.
    #[inline(always)]
    pub fn plus_dot(mut self, row: &[Cx32], column: &[Self]) -> Self {
        for (&coefficient, &entry) in row.iter().zip(column) {
            self = self.plus_product(Self::splat(self.re.simd, coefficient), entry);
        }
        self
    }

    /// `a^H b`.
    #[inline(always)]
    pub fn inner_product(simd: S, a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::zero(simd);
        if a.len() >= LONG {
            let mut other = sum;
            for (a, b) in a.iter().zip(b) {
                sum = Self { re: fma(a.re, b.re, sum.re), im: fma(a.re, b.im, sum.im) };
                other = Self { re: fma(a.im, b.im, other.re), im: fma(-a.im, b.re, other.im) };
            }
            return sum.plus(other);
        }
        for (a, &b) in a.iter().zip(b) {
            sum = sum.plus_product(a.conj(), b);
        }
        sum
    }

    /// Sets `products` to `a^H b` for each of the vectors `a` in `columns`. As many at a time as the
    /// registers hold share their loads of `b`, and do not wait for one another.
    #[inline(always)]
    pub fn inner_products(simd: S, columns: &[Self], b: &[Self], products: &mut [Self]) {
        let count = products.len();
        let in_fours = if S::f32s::LEN == LANES { count - count % 4 } else { 0 };
        let (fours, rest) = products.split_at_mut(in_fours);
        let (twos, last) = rest.as_chunks_mut::<2>();
        Self::products_together::<4>(simd, columns, b, fours.as_chunks_mut().0);
        Self::products_together(simd, &columns[in_fours * b.len()..], b, twos);
        if let [last] = last {
            *last = Self::inner_product(simd, &columns[(count - 1) * b.len()..][..b.len()], b);
        }
    }

    #[inline(always)]
    fn products_together<const N: usize>(
        simd: S,
        columns: &[Self],
        b: &[Self],
        products: &mut [[Self; N]],
    ) {
        for (first, products) in products.iter_mut().enumerate() {
            let some: [_; N] =
                std::array::from_fn(|at| &columns[(N * first + at) * b.len()..][..b.len()]);
            let mut sums = [Self::zero(simd); N];
            for (entry, &b) in b.iter().enumerate() {
                for at in 0..N {
                    sums[at] = sums[at].plus_product(some[at][entry].conj(), b);
                }
            }
            *products = sums;
        }
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The product with a real factor.
    #[inline(always)]
    pub fn scaled(self, factor: Lanes<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `sum + |self|^2`.
    #[inline(always)]
    pub fn add_power_to(self, sum: Lanes<S>) -> Lanes<S> {
        fma(self.im, self.im, fma(self.re, self.re, sum))
    }

    /// The squared norm of `vector`.
    #[inline(always)]
    pub fn power(simd: S, vector: &[Self]) -> Lanes<S> {
        let (mut sum, mut rest) = (splat(simd, 0.0), vector);
        if vector.len() >= LONG {
            let (mut sums, pairs) = ([sum; 4], vector.as_chunks());
            for [a, b] in pairs.0 {
                sums = [
                    fma(a.re, a.re, sums[0]),
                    fma(a.im, a.im, sums[1]),
                    fma(b.re, b.re, sums[2]),
                    fma(b.im, b.im, sums[3]),
                ];
            }
            (sum, rest) = (sums[0] + sums[1] + (sums[2] + sums[3]), pairs.1);
        }
        for entry in rest {
            sum = entry.add_power_to(sum);
        }
        sum
    }

    /// `vector -= factor other`, as far as the shorter of them goes.
    #[inline(always)]
    pub fn subtract_multiple(vector: &mut [Self], factor: Self, other: &[Self]) {
        let negated = Self { re: -factor.re, im: -factor.im };
        for (entry, &other) in vector.iter_mut().zip(other) {
            *entry = entry.plus_product(negated, other);
        }
    }

    /// `vector *= factor`.
    #[inline(always)]
    pub fn scale(vector: &mut [Self], factor: Lanes<S>) {
        for entry in vector {
            *entry = entry.scaled(factor);
        }
    }

    /// Scales `vector` to unit norm. A zero vector stays zero.
    #[inline(always)]
    pub fn normalise(simd: S, vector: &mut [Self]) {
        let scale = Self::power(simd, vector).max(f32::MIN_POSITIVE).sqrt().recip();
        Self::scale(vector, scale);
    }

    /// Sets `target` to the row of `table` that each lane names.
    #[inline(always)]
    pub fn gather_rows(simd: S, table: &[Cx32], rows: Words<S>, target: &mut [Self]) {
        let starts = rows.to_array().map(|row| row as usize * target.len());
        Self::gather(simd, table, &starts, target);
    }

    /// Fills each lane of `target` with the run of `source` at that lane's start.
    #[inline(never)]
    #[simd]
    pub fn gather(simd: S, source: &[Cx32], starts: &[usize; LANES], target: &mut [Self]) {
        let width = S::f32s::LEN;
        // A last, partial square reads past the runs, if the source goes on.
        let room = source.len() - starts.iter().max().unwrap_or(&0);
        let squares = target.len().div_ceil(width / 2).min(room / (width / 2));
        let mut runs = [&source[..squares * (width / 2)]; LANES];
        for (run, &start) in runs.iter_mut().zip(starts) {
            *run = &source[start..][..run.len()];
        }
        for (tile, target) in (0..squares).zip(target.chunks_mut(width / 2)) {
            for first in (0..LANES / width).map(|part| part * width) {
                let mut square = [S::f32s::splat(simd, 0.0); LANES];
                for lane in 0..width {
                    let run = &runs[first + lane][tile * (width / 2)..][..width / 2];
                    for (pair, value) in
                        square[lane].as_mut_slice().as_chunks_mut().0.iter_mut().zip(run)
                    {
                        *pair = [value.re, value.im];
                    }
                }
                transpose::<S>(&mut square);
                for at in 0..width / 2 {
                    if let Some(ComplexLanes { re, im }) = target.get_mut(at) {
                        square[2 * at].store_slice(&mut re.as_mut_slice()[first..][..width]);
                        square[2 * at + 1].store_slice(&mut im.as_mut_slice()[first..][..width]);
                    }
                }
            }
        }
        for (at, entry) in target.iter_mut().enumerate().skip(squares * (width / 2)) {
            for (lane, start) in starts.iter().enumerate() {
                entry.set_lane(lane, source[start + at]);
            }
        }
    }

    /// Writes each lane of `source` as a run of `target`, each `stride` after the last.
    #[inline(never)]
    #[simd]
    pub fn scatter(simd: S, source: &[Self], stride: usize, target: &mut [Cx32]) {
        let (width, length) = (S::f32s::LEN, source.len());
        for (tile, source) in source.chunks_exact(width / 2).enumerate() {
            for first in (0..LANES / width).map(|part| part * width) {
                let mut square = [S::f32s::splat(simd, 0.0); LANES];
                for (at, ComplexLanes { re, im }) in source.iter().enumerate() {
                    square[2 * at] = S::f32s::from_slice(simd, &re.as_slice()[first..][..width]);
                    square[2 * at + 1] =
                        S::f32s::from_slice(simd, &im.as_slice()[first..][..width]);
                }
                transpose::<S>(&mut square);
                for lane in 0..width {
                    let run =
                        &mut target[(first + lane) * stride + tile * (width / 2)..][..width / 2];
                    for (value, &[re, im]) in
                        run.iter_mut().zip(square[lane].as_slice().as_chunks().0)
                    {
                        *value = Cx32::new(re, im);
                    }
                }
            }
        }
        for (at, entry) in source.iter().enumerate().skip(length - length % (width / 2)) {
            for lane in 0..LANES {
                target[lane * stride + at] = entry.lane(lane);
            }
        }
    }

    /// The number in one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Cx32 {
        Cx32::new(self.re[lane], self.im[lane])
    }

    /// Replaces the number in one lane.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Cx32) {
        self.re[lane] = value.re;
        self.im[lane] = value.im;
    }
}

/// Transposes the square of floats in the first registers, by interleaving its halves.
#[inline(always)]
fn transpose<S: Simd>(square: &mut [S::f32s; LANES]) {
    let width = S::f32s::LEN;
    for _ in 0..width.ilog2() {
        let before = *square;
        for at in 0..width / 2 {
            (square[2 * at], square[2 * at + 1]) = before[at].interleave(before[at + width / 2]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The length of a run, and the entries after the last one.
    struct Gather(usize, usize);

    impl Kernel for Gather {
        type Output = ();

        fn run<S: Simd>(self, simd: S) {
            let starts = std::array::from_fn(|lane| lane * 37 % 150);
            let entries = 0..148 + self.0 + self.1;
            let source: Vec<_> = entries.map(|at| Cx32::new(at as f32, -(at as f32))).collect();
            let mut target = ComplexLanes::zeros(simd, self.0);
            ComplexLanes::gather(simd, &source, &starts, &mut target);
            let mut runs = vec![Cx32::ZERO; LANES * self.0];
            ComplexLanes::scatter(simd, &target, target.len(), &mut runs);
            assert_eq!(runs, starts.map(|start| &source[start..][..self.0]).concat());
            for (lane, start) in starts.into_iter().enumerate() {
                assert!(target.iter().zip(&source[start..]).all(|(a, b)| a.lane(lane) == *b));
            }
        }
    }

    #[test]
    fn each_lane_gathers_and_scatters_its_own_run() {
        for isa in Isa::available() {
            for spare in [0, 3, 8] {
                (0..=35).for_each(|length| isa.run(Gather(length, spare)));
            }
        }
    }
}
