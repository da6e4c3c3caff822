//! How the receiver separates the layers.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A receiver of several layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Receiver {
    /// Maximum likelihood, on all layers together.
    Ml,
    /// Linear, of least mean square error.
    Mmse,
    /// Linear, with no interference left: zero forcing.
    Zf,
}
