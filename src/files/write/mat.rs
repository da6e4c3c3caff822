//! Writes uncompressed little-endian files.

use crate::files::array::{Array, Variable};
use crate::files::level5::*;

/// `variables` as a file. Lists of text become cell arrays.
pub fn write(variables: &[(impl AsRef<str>, Variable)]) -> Vec<u8> {
    let mut file = file_header();
    for (name, variable) in variables {
        let name = name.as_ref();
        file.extend(match variable {
            Variable::Real(array) => {
                matrix(name, DOUBLE_CLASS, &array.shape, doubles(array, |x| *x))
            }
            Variable::Complex(array) => {
                let parts = [doubles(array, |z| z.re), doubles(array, |z| z.im)].concat();
                matrix(name, DOUBLE_CLASS | COMPLEX_FLAG, &array.shape, parts)
            }
            Variable::Text(text) => characters(name, text),
            Variable::Texts(array) => {
                let cells =
                    array.reversed().entries.iter().flat_map(|text| characters("", text)).collect();
                matrix(name, CELL_CLASS, &array.shape, cells)
            }
        });
    }
    file
}

fn matrix(name: &str, flags: u32, shape: &[usize], contents: Vec<u8>) -> Vec<u8> {
    element(MATRIX, &[matrix_head(name, flags, shape), contents].concat())
}

fn doubles<T: Clone>(array: &Array<T>, part: impl Fn(&T) -> f64) -> Vec<u8> {
    let by_columns = array.reversed().entries.into_iter();
    element(DOUBLE, &Vec::from_iter(by_columns.flat_map(|entry| part(&entry).to_le_bytes())))
}

/// Readers disagree on whether a length counts bytes, code units or characters, so each text is
/// written in the narrowest encoding that makes the last two, and for UTF-8 all three, the same.
fn characters(name: &str, text: &str) -> Vec<u8> {
    let length = text.chars().count();
    let contents = if text.is_ascii() {
        element(UTF8, text.as_bytes())
    } else if text.encode_utf16().count() == length {
        element(UTF16, &text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
    } else {
        element(UTF32, &text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<_>>())
    };
    matrix(name, CHAR_CLASS, &[usize::from(length > 0), length], contents)
}
