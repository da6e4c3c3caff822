//! Small complex matrices, and the decompositions that the model needs.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::simd::{ComplexLanes, Cx32, ScalarRng, Simd};

/// A complex number.
pub type Cx = num_complex::Complex64;

/// A complex matrix.
pub type Matrix = DMatrix<Cx>;

/// A complex column.
pub type Vector = DVector<Cx>;

/// The identity of size `n`.
pub fn identity(n: usize) -> Matrix {
    Matrix::identity(n, n)
}

/// `e^(i angle)`.
pub fn phasor(angle: f64) -> Cx {
    Cx::new(libm::cos(angle), libm::sin(angle))
}

/// `A A^H`.
pub fn gram(a: &Matrix) -> Matrix {
    a * a.adjoint()
}

/// `a` scaled so that `Tr(A A^H) = power`.
pub fn with_power(a: &Matrix, power: f64) -> Matrix {
    a.scale((power / a.norm_squared()).sqrt())
}

/// `blkdiag(I_head, a)`.
pub fn after_identity(head: usize, a: &Matrix) -> Matrix {
    if head == 0 {
        return a.clone();
    }
    let mut whole = Matrix::zeros(head + a.nrows(), head + a.ncols());
    whole.view_mut((0, 0), (head, head)).fill_with_identity();
    whole.view_mut((head, head), a.shape()).copy_from(a);
    whole
}

/// The eigenvalues of a Hermitian matrix, descending.
pub fn eigenvalues(hermitian: &Matrix) -> Vec<f64> {
    let mut values: Vec<f64> = hermitian.symmetric_eigenvalues().iter().copied().collect();
    values.sort_by(|a, b| b.total_cmp(a));
    values
}

/// The Hermitian matrix with the same eigenvectors, and `change` applied to each eigenvalue.
pub fn map_eigenvalues(hermitian: &Matrix, change: impl Fn(f64) -> f64) -> Matrix {
    let mut eigen = hermitian.clone().symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = change(*value));
    eigen.recompose()
}

/// The Hermitian square root of a positive semi-definite matrix.
pub fn sqrt(hermitian: &Matrix) -> Matrix {
    map_eigenvalues(hermitian, |value| value.max(0.0).sqrt())
}

/// For a Hermitian root of `Q`, the root whose columns are `Q`'s modes, strongest first.
pub fn modes(root: &Matrix) -> Matrix {
    let eigen = root.clone().symmetric_eigen();
    let mut order: Vec<usize> = (0..root.nrows()).collect();
    order.sort_by(|a, b| eigen.eigenvalues[*b].total_cmp(&eigen.eigenvalues[*a]));
    root * eigen.eigenvectors.select_columns(&order)
}

/// The matrix of orthonormal columns that is nearest to `a`: its polar factor.
pub fn orthonormalised(a: &Matrix) -> Matrix {
    let factors = a.clone().svd_unordered(true, true);
    factors.u.zip(factors.v_t).map(|(u, v_h)| u * v_h).expect("both factors were asked for")
}

/// Some `L` with `L L^H` within 1e-12 of a positive semi-definite matrix whose entries are near 1.
/// It is much cheaper than [`sqrt`].
pub fn loose_root(hermitian: Matrix) -> Matrix {
    let margin = identity(hermitian.nrows()).scale(1e-12);
    (hermitian + margin).cholesky().expect("the margin makes it positive definite").unpack()
}

/// For `I + a = L L^H` with `a` positive semi-definite: `L^-1`, and `ln det(I + a)`.
pub fn whiten_identity_plus(a: Matrix) -> (Matrix, f64) {
    let mut inverse = identity(a.nrows());
    let lower = (a + &inverse).cholesky().expect("I + A is positive definite").unpack();
    lower.solve_lower_triangular_unchecked_mut(&mut inverse);
    let root_determinant: f64 = lower.diagonal().iter().map(|entry| entry.re).product();
    (inverse, 2.0 * libm::log(root_determinant))
}

/// A draw of N(0, 1).
pub fn normal(rng: &mut ScalarRng) -> f64 {
    // Single precision hides the platform's last digits in the sampler's rare tail branch.
    rng.sample::<f32, _>(StandardNormal).into()
}

/// A draw of CN(0, 1).
pub fn gaussian(rng: &mut ScalarRng) -> Cx {
    Cx::new(normal(rng), normal(rng)) * std::f64::consts::FRAC_1_SQRT_2
}

/// A matrix of independent CN(0, 1) entries.
pub fn random(rows: usize, columns: usize, rng: &mut ScalarRng) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| gaussian(rng))
}

/// A number at the kernels' precision.
pub fn narrow(value: Cx) -> Cx32 {
    Cx32::new(value.re as f32, value.im as f32)
}

/// A kernel's number at full precision.
pub fn widen(value: Cx32) -> Cx {
    Cx::new(value.re.into(), value.im.into())
}

/// One lane of `entries`, which are columns of this many `rows`.
pub fn in_lane<S: Simd>(entries: &[ComplexLanes<S>], rows: usize, lane: usize) -> Matrix {
    let values = entries.iter().map(|entry| widen(entry.lane(lane)));
    Matrix::from_iterator(rows, entries.len() / rows, values)
}

/// The entries row by row, at the kernels' precision.
pub fn narrow_rows(a: &Matrix) -> impl Iterator<Item = Cx32> {
    (0..a.nrows()).flat_map(move |row| (0..a.ncols()).map(move |column| narrow(a[(row, column)])))
}

/// The rows of `a`, as JSON holds them.
pub fn to_rows(a: &Matrix) -> Vec<Vec<Cx>> {
    a.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The matrix with these rows, which have equal lengths.
pub fn from_rows(rows: &[Vec<Cx>]) -> Matrix {
    Matrix::from_fn(rows.len(), rows.first().map_or(0, Vec::len), |row, column| rows[row][column])
}
