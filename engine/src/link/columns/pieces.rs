//! Multiplying a channel by many vectors, entry by entry.

use fearless_simd_macros::simd;

use crate::simd::*;

/// From this length on, a complex product is worth taking as three real ones.
const LONG: usize = 16;

/// Vectors to multiply by, conjugated and in pairs that share each load of the channel.
#[derive(Clone, Debug)]
pub struct Pieces {
    /// Each entry's real part, imaginary part, and their sum.
    pairs: Vec<[[f32; 3]; 2]>,
    ports: Ports,
    length: usize,
}

/// The antennas that a vector acts on: the `first`, and every `stride`-th after it.
#[derive(Clone, Copy, Debug)]
pub struct Ports {
    pub first: usize,
    pub stride: usize,
}

impl Ports {
    pub const ALL: Self = Self { first: 0, stride: 1 };
}

impl Pieces {
    /// Of `vectors` on these `ports`, with each entry as `convert` gives it.
    pub fn new<T: Copy>(vectors: &[&[T]], ports: Ports, convert: impl Fn(T) -> Cx32) -> Self {
        let entry = |entry: &T| {
            let Cx32 { re, im } = convert(*entry).conj();
            [re, im, re + im]
        };
        let length = vectors[0].len();
        let mut pairs = Vec::with_capacity(vectors.len().div_ceil(2) * length);
        for pair in vectors.chunks(2) {
            pairs.extend(
                pair[0].iter().zip(pair[pair.len() - 1]).map(|(a, b)| [entry(a), entry(b)]),
            );
        }
        Self { pairs, ports, length }
    }

    /// Multiplies every vector by `amplitude`.
    pub fn scale(&mut self, amplitude: f32) {
        self.pairs
            .as_flattened_mut()
            .as_flattened_mut()
            .iter_mut()
            .for_each(|part| *part *= amplitude);
    }

    /// The complex multiplications for each row of a channel.
    pub fn cost(&self) -> usize {
        2 * self.pairs.len()
    }

    /// Its vectors, rounded up to an even number.
    pub fn count(&self) -> usize {
        self.pairs.len() / self.length * 2
    }

    /// Sets `products`, by vector and then by row of `gains`, or else `powers` to each vector's sum of squares.
    #[inline(never)]
    #[simd]
    pub fn multiply<S: Simd>(
        &self,
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        products: &mut [ComplexLanes<S>],
        mut powers: Option<&mut [Lanes<S>]>,
    ) {
        let (Ports { first, stride }, length, size) = (self.ports, self.length, gains.len() / rows);
        if length >= LONG {
            let mut row = 0;
            while row < rows {
                let (place, powers) = ((gains, rows, row), powers.as_deref_mut());
                // Several rows share each load of a vector. Only AVX-512 has the registers for that.
                row += match rows - row {
                    left if left == 1 || S::f32s::LEN < LANES => {
                        self.multiply_long::<S, 1>(simd, place, products, powers)
                    }
                    2 | 4 => self.multiply_long::<S, 2>(simd, place, products, powers),
                    _ => self.multiply_long::<S, 3>(simd, place, products, powers),
                };
            }
            return;
        }
        for row in 0..rows {
            let (gains, mut at) = (&gains[row * size + first..], row);
            let mut rest = self.pairs.as_slice();
            while let Some((pair, later)) = rest.split_at_checked(length) {
                let mut sums = [ComplexLanes::zero(simd); 2];
                for (port, &[a, b]) in pair.iter().enumerate() {
                    let gain = gains[port * stride];
                    sums[0] = sums[0]
                        .plus_product(ComplexLanes::splat(simd, Cx32::new(a[0], a[1])), gain);
                    sums[1] = sums[1]
                        .plus_product(ComplexLanes::splat(simd, Cx32::new(b[0], b[1])), gain);
                }
                (products[at], products[at + rows]) = (sums[0], sums[1]);
                (rest, at) = (later, at + 2 * rows);
            }
        }
        for (at, power) in powers.unwrap_or_default().iter_mut().enumerate() {
            *power = ComplexLanes::power(simd, &products[at * rows..][..rows]);
        }
    }

    /// The same for `ROWS` rows from `row` on, by `(a + jb)(c + jd) = ac - bd + j((a + b)(c + d) - ac - bd)`.
    /// Returns `ROWS`.
    #[inline(never)]
    #[simd]
    fn multiply_long<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        (gains, rows, row): (&[ComplexLanes<S>], usize, usize),
        products: &mut [ComplexLanes<S>],
        mut powers: Option<&mut [Lanes<S>]>,
    ) -> usize {
        let (Ports { first, stride }, length) = (self.ports, self.length);
        let (size, zero) = (gains.len() / rows, splat(simd, 0.0));
        // Adding the parts beforehand also frees the register that AVX2 would be short of.
        let mut parts = vec![[[zero; 3]; ROWS]; length];
        for at in 0..ROWS {
            for (parts, &ComplexLanes { re, im }) in
                parts.iter_mut().zip(gains[(row + at) * size + first..].iter().step_by(stride))
            {
                parts[at] = [re, im, re + im];
            }
        }
        for (number, pair) in self.pairs.chunks_exact(length).enumerate() {
            let mut sums = [[[zero; 3]; ROWS]; 2];
            for (gains, pair) in parts.iter().zip(pair) {
                for part in 0..3 {
                    for at in 0..ROWS {
                        sums[0][at][part] = fma(gains[at][part], pair[0][part], sums[0][at][part]);
                        sums[1][at][part] = fma(gains[at][part], pair[1][part], sums[1][at][part]);
                    }
                }
            }
            for (vector, sums) in [(2 * number, sums[0]), (2 * number + 1, sums[1])] {
                for (at, [reals, imaginaries, both]) in sums.into_iter().enumerate() {
                    let product =
                        ComplexLanes { re: reals - imaginaries, im: both - (reals + imaginaries) };
                    match &mut powers {
                        None => products[vector * rows + row + at] = product,
                        Some(powers) => {
                            if let Some(power) = powers.get_mut(vector) {
                                *power =
                                    product.add_power_to(if row + at == 0 { zero } else { *power });
                            }
                        }
                    }
                }
            }
        }
        ROWS
    }
}
