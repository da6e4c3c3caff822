//! Ids that are hashes of content, and so the same on every machine.

use serde::Serialize;
use sha2::{Digest, Sha256};

/// A short hash of `content`.
pub fn fingerprint(content: &[u8]) -> String {
    hexadecimal(&Sha256::digest(content)[..10])
}

/// A digest as text.
pub fn hexadecimal(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The id of `content`. The letter keeps a spreadsheet from reading it as a number.
pub fn id_of(letter: char, content: &impl Serialize) -> String {
    let json = serde_json::to_vec(content).expect("codebooks and recipes have only text keys");
    format!("{letter}{}", &fingerprint(&json)[1..])
}
