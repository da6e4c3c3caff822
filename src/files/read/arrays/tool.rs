//! The program that wrote a file, which decides the usual order of its axes.

/// Whose habits a file's axes follow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    NumPy,
    Matlab,
    /// As NumPy, with a last axis of 2 for `[re, im]`.
    Json,
}
