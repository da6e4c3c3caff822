//! What is said of a link beside its numbers.

/// Remarks on one link.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// What the user should know about it.
    pub notes: Vec<String>,
    /// Why it may not be what was meant.
    pub warnings: Vec<String>,
}
