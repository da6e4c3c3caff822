//! Large arrays as bytes, and bytes inside JSON, as units and checkpoints carry them.

use base64::prelude::*;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::simd::Cx32;

/// The bytes of one complex number: a little-endian `f32` for the real part, then one for the
/// imaginary part. This is NumPy's `<c8`.
pub const COMPLEX_BYTES: usize = 8;

/// `entries` as [`COMPLEX_BYTES`] bytes each.
pub fn encode_complex(entries: &[Cx32]) -> Vec<u8> {
    let parts = entries.iter().map(|entry| [entry.re.to_le_bytes(), entry.im.to_le_bytes()]);
    parts.collect::<Vec<_>>().into_flattened().into_flattened()
}

/// The inverse of [`encode_complex`]. Bytes after the last whole number are ignored.
pub fn decode_complex(bytes: &[u8]) -> impl Iterator<Item = Cx32> {
    let pairs = bytes.as_chunks().0.as_chunks().0.iter();
    pairs.map(|[re, im]| Cx32::new(f32::from_le_bytes(*re), f32::from_le_bytes(*im)))
}

/// Appends the entries in `bytes`. Other crates get vector code by this, where they would not by the iterator.
pub fn append_complex(bytes: &[u8], entries: &mut Vec<Cx32>) {
    entries.extend(decode_complex(bytes));
}

/// Bytes, written as Base64.
#[derive(Clone, Debug, PartialEq)]
pub struct Packed(pub Vec<u8>);

impl Serialize for Packed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        BASE64_STANDARD.encode(&self.0).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Packed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        BASE64_STANDARD
            .decode(String::deserialize(deserializer)?)
            .map(Self)
            .map_err(D::Error::custom)
    }
}

/// For `#[serde(with)]`: complex numbers as the Base64 of their bytes.
pub mod complex {
    use super::*;

    pub fn serialize<S: Serializer>(entries: &[Cx32], serializer: S) -> Result<S::Ok, S::Error> {
        Packed(encode_complex(entries)).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Cx32>, D::Error> {
        Packed::deserialize(deserializer).map(|Packed(bytes)| decode_complex(&bytes).collect())
    }
}
