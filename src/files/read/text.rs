//! Bytes to text, as editors, spreadsheets and PowerShell save it.

use std::borrow::Cow;

use super::ReadError;

/// The text, and whether any of it was not valid in its encoding.
pub fn decode_lossy(bytes: &[u8]) -> (Cow<'_, str>, bool) {
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    (text, is_damaged)
}

/// The text. A legacy code page is refused, because which one it is cannot be known.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    let (text, is_damaged) = decode_lossy(bytes);
    if !is_damaged && !text.contains('\0') {
        return Ok(text);
    }
    let line = text
        .lines()
        .position(|line| line.contains(['\0', char::REPLACEMENT_CHARACTER]))
        .unwrap_or(0);
    Err(ReadError::Unreadable(format!(
        "line {} is not UTF-8, or UTF-16 with a byte-order mark; save the file as UTF-8",
        line + 1
    )))
}
