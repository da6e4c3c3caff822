//! What a codebook's file holds.

use serde_json::Value;

use crate::matrix::Matrix;

/// What a file holds.
pub(super) struct Contents {
    pub matrices: Vec<Matrix>,
    pub name: Option<String>,
    pub encoder: Option<Value>,
    pub note: Option<String>,
}

impl Contents {
    pub fn bare(matrices: Vec<Matrix>, note: Option<String>) -> Self {
        Self { matrices, name: None, encoder: None, note }
    }
}
