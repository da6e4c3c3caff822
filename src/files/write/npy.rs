//! Writing NumPy's `.npy` and `.npz` files.

use std::io::{self, Cursor, Read, Write};

use zip::CompressionMethod;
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

/// Copies the `length` bytes of an array's entries.
pub fn copy_entries(source: impl Read, length: u64, output: &mut impl Write) -> io::Result<()> {
    let is_whole = io::copy(&mut source.take(length), output)? == length;
    if is_whole { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

/// One variable as a `.npy` file.
pub fn write(variable: &Variable) -> Vec<u8> {
    match variable {
        Variable::Real(array) => {
            file("<f8", &array.shape, array.entries.iter().flat_map(|x| x.to_le_bytes()))
        }
        Variable::Complex(array) => {
            let parts = array.entries.iter().flat_map(|z| [z.re, z.im]);
            file("<c16", &array.shape, parts.flat_map(f64::to_le_bytes))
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
    file(&format!("<U{width}"), shape, padded.flat_map(|c| u32::from(c).to_le_bytes()))
}

fn file(dtype: &str, shape: &[usize], bytes: impl Iterator<Item = u8>) -> Vec<u8> {
    let mut file = header(dtype, shape);
    file.extend(bytes);
    file
}

/// Variables as a `.npz` file, which loads without pickle. Floats hardly deflate, so nothing is compressed.
pub fn write_archive(variables: &[(impl AsRef<str>, Variable)]) -> Vec<u8> {
    let archive = || {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, variable) in variables {
            let options =
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            archive.start_file(format!("{}.npy", name.as_ref()), options)?;
            archive.write_all(&write(variable))?;
        }
        archive.finish()
    };
    archive().expect("writing to memory cannot fail").into_inner()
}
