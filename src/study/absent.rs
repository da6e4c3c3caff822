//! Public fields that are plain numbers, but have no meaning in some jobs. They are then NaN in
//! Rust and null in JSON.

use serde::{Deserialize, Deserializer};

pub fn nan() -> f64 {
    f64::NAN
}

pub fn is(value: &f64) -> bool {
    value.is_nan()
}

pub fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

/// Equality under which an absent number equals itself, so that a repeated run equals the first.
macro_rules! equal_as_json {
    ($name:ty) => {
        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                serde_json::json!(self) == serde_json::json!(other)
            }
        }
    };
}
pub(super) use equal_as_json;
