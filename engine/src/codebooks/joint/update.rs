//! The cells that a round's sums call for.

use crate::matrix::{Matrix, gaussian, identity, modes, narrow, narrow_rows};
use crate::schemes::joint::{Cells, JointShape};
use crate::schemes::staged::power;
use crate::simd::{Cx32, ScalarRng};

/// A cell with less than this share of an even load is moved next to a busy one.
const IDLE: f32 = 0.125;
/// The samples that the moments of all cells count for in those of each.
const LEAN: f32 = 5.0;
const LEAST_VARIANCE: f32 = 1e-7;

/// Gram and Schmidt's method on rows of this `width`. Returns their lengths before they were scaled.
fn orthonormalise(rows: &mut [Cx32], width: usize) -> Vec<f32> {
    let starts = (0..rows.len()).step_by(width);
    let length_of = |start: usize| {
        let (earlier, row) = rows[..start + width].split_at_mut(start);
        for other in earlier.chunks_exact(width) {
            let overlap: Cx32 = other.iter().zip(&*row).map(|(a, b)| a.conj() * b).sum();
            row.iter_mut().zip(other).for_each(|(entry, other)| *entry -= other * overlap);
        }
        let length = power(row).sqrt();
        row.iter_mut().for_each(|entry| *entry /= length);
        length
    };
    starts.map(length_of).collect()
}

/// Each cell's count and sums.
fn by_cell(shape: JointShape, sums: &[Cx32]) -> impl Iterator<Item = (f32, &[Cx32])> + Clone {
    sums.chunks_exact(sums.len() / shape.cells)
        .map(|own| (own[own.len() - 1].re, &own[..own.len() - 1]))
}

fn shares(counts: impl Iterator<Item = f32> + Clone) -> Vec<f32> {
    let total: f32 = counts.clone().map(|count| count + 0.5).sum();
    counts.map(|count| (count + 0.5) / total).collect()
}

/// Each cell's mean roughness, which leans on that of all.
fn roughness(shape: JointShape, sums: &[Cx32]) -> Vec<f32> {
    let tallies = sums.chunks_exact(sums.len() / shape.cells).map(|own| own[own.len() - 1]);
    let all: Cx32 = tallies.clone().sum();
    tallies.map(|own| (own.im + 0.5 * all.im / all.re) / (own.re + 0.5)).collect()
}

pub fn random_cells(shape: JointShape, rng: &mut ScalarRng) -> Cells {
    let size = shape.vectors * shape.antennas;
    let mut ports = Vec::from_iter((0..shape.cells * size).map(|_| narrow(gaussian(rng))));
    ports.chunks_exact_mut(size).for_each(|own| _ = orthonormalise(own, shape.antennas));
    let (band, all) = (narrow_rows(&identity(shape.subbands)).collect(), |value| {
        vec![value; shape.cells * shape.coefficients()]
    });
    Cells::new(
        [ports, band, all(Cx32::ZERO), all(Cx32::new(1.0, 1.0))],
        [shares(std::iter::repeat_n(0.0, shape.cells)), vec![0.0; shape.cells]],
    )
}

/// One step of orthogonal iteration towards each cell's eigenvectors. Given `rng`, idle cells get a new place.
pub fn ports(
    shape: JointShape,
    cells: &Cells,
    sums: &[Cx32],
    mut rng: Option<&mut ScalarRng>,
) -> Cells {
    let JointShape { antennas, subbands, .. } = shape;
    let (all, size) = (Vec::from_iter(by_cell(shape, sums)), shape.vectors * antennas);
    let mut busiest = Vec::from_iter(0..shape.cells);
    busiest.sort_by(|a, b| all[*b].0.total_cmp(&all[*a].0));
    let least = IDLE * all.iter().map(|own| own.0).sum::<f32>() / shape.cells as f32;
    let (mut busiest, mut ports, mut variance) = (busiest.into_iter(), Vec::new(), Vec::new());
    for cell in 0..shape.cells {
        let mut rng = rng.as_deref_mut().filter(|_| all[cell].0 < least);
        let source = rng.as_ref().and_then(|_| busiest.next()).unwrap_or(cell);
        let ((count, sums), old) = (all[source], &cells.ports[source * size..][..size]);
        // Half a sample of no direction keeps every vector alive.
        let of_prior = 0.5 * subbands as f32 / antennas as f32;
        ports.extend(
            sums.iter()
                .zip(old)
                .map(|(sum, old)| (sum + old * of_prior) / ((count + 0.5) * subbands as f32)),
        );
        let own = &mut ports[cell * size..];
        if let Some(rng) = &mut rng {
            let step = 0.1 * (power(&own[..antennas]) / antennas as f32).sqrt();
            own[..antennas].iter_mut().for_each(|entry| *entry += narrow(gaussian(rng)) * step);
        }
        for strength in orthonormalise(own, antennas) {
            variance.extend(std::iter::repeat_n(Cx32::new(0.5, 0.5) * strength, subbands));
        }
    }
    Cells::new(
        [ports, cells.band.clone(), vec![Cx32::ZERO; cells.mean.len()], variance],
        [shares(all.iter().map(|own| own.0)), roughness(shape, sums)],
    )
}

/// The same cells with the eigenvectors of the covariance over the subbands. Its real part does as well, and
/// keeps the first vector's coefficients nearly real.
pub fn band(JointShape { subbands, .. }: JointShape, cells: &Cells, sums: &[Cx32]) -> Cells {
    let covariance = Matrix::from_fn(subbands, subbands, |row, column| {
        f64::from(sums[column * subbands + row].re).into()
    });
    let margin = identity(subbands).scale(1e-3 * covariance.norm() + 1e-9);
    let mut band = Vec::from_iter(narrow_rows(&modes(&(covariance + margin)).transpose()));
    orthonormalise(&mut band, subbands);
    Cells::new(
        [cells.ports.clone(), band, cells.mean.clone(), cells.variance.clone()],
        [cells.share.clone(), cells.roughness.clone()],
    )
}

/// The same cells with each coefficient's mean and variance. A cell with few samples leans on those of all.
pub fn moments(shape: JointShape, cells: &Cells, sums: &[Cx32]) -> Cells {
    let all = by_cell(shape, sums);
    let (mut pooled, total) =
        (vec![Cx32::ZERO; 2 * shape.coefficients()], all.clone().map(|own| own.0).sum::<f32>());
    all.clone().for_each(|(_, own)| pooled.iter_mut().zip(own).for_each(|(sum, own)| *sum += own));
    let (mut means, mut variances) = (Vec::new(), Vec::new());

    for (count, own) in all.clone() {
        for (at, (own, pooled)) in
            own.as_chunks::<2>().0.iter().zip(pooled.as_chunks::<2>().0).enumerate()
        {
            let [mean, square] = [0, 1]
                .map(|moment| (own[moment] + pooled[moment] * (LEAN / total)) / (count + LEAN));
            let [(re, of_re), (im, of_im)] =
                [(mean.re, square.re), (mean.im, square.im)].map(|(mean, square)| {
                    // A mean that chance could explain is shrunk to 0.
                    let kept = mean
                        * (1.0
                            - 3.0 * (square - mean * mean)
                                / ((count + LEAN) * mean * mean).max(1e-12))
                        .clamp(0.0, 1.0);
                    (kept, (square - kept * (2.0 * mean - kept)).max(LEAST_VARIANCE))
                });
            // Only the first vector's phase is fixed.
            let even = 0.5 * (of_re + of_im);
            means.push(Cx32::new(re, im));
            variances.push(if at < shape.subbands {
                Cx32::new(of_re, of_im)
            } else {
                Cx32::new(even, even)
            });
        }
    }
    Cells::new(
        [cells.ports.clone(), cells.band.clone(), means, variances],
        [shares(all.map(|own| own.0)), roughness(shape, sums)],
    )
}
