//! The loops over every entry of a set that is read. They are here to be built with vector code.

use crate::matrix::{Cx, Matrix, widen};
use crate::simd::Cx32;

/// Sets `entries` to those whose real and imaginary `parts` take turns.
pub fn pair_up(parts: &[f32], entries: &mut Vec<Cx32>) {
    entries.clear();
    entries.extend(parts.as_chunks().0.iter().map(|&[re, im]| Cx32::new(re, im)));
}

pub fn are_finite(entries: &[Cx32]) -> bool {
    entries.iter().fold(true, |all, entry| all & entry.re.is_finite() & entry.im.is_finite())
}

/// Their mean power, and their mean. Both are NaN if any entry is.
pub fn moments(entries: &[Cx32]) -> (f64, Cx) {
    let add = |(power, sum): (f64, Cx), entry: Cx| {
        (power + entry.re * entry.re + entry.im * entry.im, sum + entry)
    };
    let (power, sum) = entries.iter().copied().map(widen).fold((0.0, Cx::ZERO), add);
    (power / entries.len() as f64, sum / entries.len() as f64)
}

/// Multiplies them by `factor`. Adding zero turns -0 into 0, so that equal sets have equal bytes.
pub fn rescale(entries: &mut [Cx32], factor: f64, conjugate: bool) {
    let part = |number: f32, factor: f64| (f64::from(number) * factor) as f32 + 0.0;
    let signed = if conjugate { -factor } else { factor };
    for entry in entries {
        *entry = Cx32::new(part(entry.re, factor), part(entry.im, signed));
    }
}

/// The sum of `r^H r` over some `rows` of `width` entries, in single precision.
pub fn covariance(rows: &[Cx32], width: usize) -> Matrix {
    let mut sums = vec![0.0f32; 2 * width * width];
    for row in rows.chunks_exact(width) {
        let [re, im] =
            [|x: &Cx32| x.re, |x: &Cx32| x.im].map(|part| Vec::from_iter(row.iter().map(part)));
        for (at, (sums, own)) in sums.chunks_exact_mut(2 * width).zip(row).enumerate() {
            let (real, imaginary) = sums.split_at_mut(width);
            let lower = real
                .iter_mut()
                .zip(imaginary)
                .zip(re.iter().zip(&im[..(at + 1).next_multiple_of(8).min(width)]));
            for ((real, imaginary), (re, im)) in lower {
                *real += own.re * re + own.im * im;
                *imaginary += own.re * im - own.im * re;
            }
        }
    }
    let lower = |row: usize, column: usize| {
        Cx::new(
            sums[2 * width * row + column].into(),
            sums[2 * width * row + width + column].into(),
        )
    };
    Matrix::from_fn(width, width, |row, column| {
        if column <= row { lower(row, column) } else { lower(column, row).conj() }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::{self, narrow_rows};
    use crate::simd::Key;

    #[test]
    fn a_covariance_is_the_product_of_a_matrix_with_itself() {
        for (height, width) in [(1, 1), (3, 5), (40, 19)] {
            let rows = matrix::random(height, width, &mut Key::new(1).scalar_rng());
            let found = covariance(&Vec::from_iter(narrow_rows(&rows)), width);
            assert!((found - rows.ad_mul(&rows)).norm() < 1e-6 * rows.norm_squared());
        }
    }
}
