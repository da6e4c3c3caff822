//! Writing NumPy's `.npy` and `.npz` files.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use crate::files::array::Variable;

/// What comes before the entries of an array.
pub fn header(dtype: &str, shape: &[usize]) -> Vec<u8> {
    let lengths = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let fields =
        format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({lengths}{comma}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{fields:117}\n").as_bytes()].concat()
}

/// One variable as a `.npy` file.
pub fn write(variable: &Variable) -> Vec<u8> {
    match variable {
        Variable::Real(array) => {
            file("<f8", &array.shape, array.entries.iter().map(|x| x.to_le_bytes()))
        }
        Variable::Complex(array) => {
            let parts = array.entries.iter().flat_map(|z| [z.re, z.im]);
            file("<c16", &array.shape, parts.map(f64::to_le_bytes))
        }
        Variable::Text(text) => texts(&[], std::slice::from_ref(text)),
        Variable::Texts(array) => texts(&array.shape, &array.entries),
    }
}

/// Each text is UTF-32, padded with zeros to the length of the longest.
fn texts(shape: &[usize], texts: &[String]) -> Vec<u8> {
    let width = texts.iter().map(|text| text.chars().count()).max().unwrap_or(0).max(1);
    let padded =
        texts.iter().flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(width));
    file(&format!("<U{width}"), shape, padded.map(|c| u32::from(c).to_le_bytes()))
}

fn file<const N: usize>(
    dtype: &str,
    shape: &[usize],
    words: impl Iterator<Item = [u8; N]>,
) -> Vec<u8> {
    header(dtype, shape).into_iter().chain(words.flatten()).collect()
}

/// Variables as a `.npz` file, which loads without pickle.
pub fn write_archive(variables: &[(impl AsRef<str>, Variable)]) -> Vec<u8> {
    let archive = || {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, variable) in variables {
            archive.start_file(format!("{}.npy", name.as_ref()), SimpleFileOptions::default())?;
            archive.write_all(&write(variable))?;
        }
        archive.finish()
    };
    archive().expect("writing to memory cannot fail").into_inner()
}
