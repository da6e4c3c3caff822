//! The decompositions that designs rely on.

use proptest::prelude::*;

use crate::matrix::{self, Matrix};
use crate::simd::Key;

proptest! {
    #![proptest_config(crate::testing::seeded())]

    /// Repeated, zero and nearly repeated eigenvalues are where an eigensolver goes wrong.
    #[test]
    fn the_hermitian_root_squares_back(
        seed: u64,
        values in prop::collection::vec(prop_oneof![Just(0.0), Just(1.0), 1.0..1.000001, 0.0..8.0], 1..=8),
        mixing in prop_oneof![Just(0.0), Just(1e-9), Just(1e-4), Just(1.0)],
    ) {
        let size = values.len();
        let turn = (matrix::identity(size) + matrix::random(size, size, &mut Key::new(seed).scalar_rng()).scale(mixing)).qr().q();
        let root = &turn * Matrix::from_fn(size, size, |a, b| (f64::from(a == b) * values[a]).into()) * turn.adjoint();
        let square = matrix::gram(&root);
        prop_assert!((matrix::gram(&matrix::sqrt(&square)) - square).norm() < 1e-10);
    }
}
