//! Writing NumPy's `.npy` and `.npz` files.

use std::io::{self, Cursor, Write};

use npyz::{DType, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;

use crate::files::array::Variable;

/// What comes before the entries of an array that is written as they pass.
pub fn header(dtype: &str, shape: &[usize]) -> Vec<u8> {
    let lengths = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let fields =
        format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({lengths}{comma}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{fields:117}\n").as_bytes()].concat()
}

/// One variable as a `.npy` file.
pub fn write(variable: &Variable) -> Vec<u8> {
    let text_type = |texts: &[String]| {
        format!("<U{}", texts.iter().map(|text| text.chars().count()).max().unwrap_or(0).max(1))
    };
    let written = match variable {
        Variable::Real(array) => write_array("<f8", &array.shape, array.entries.iter()),
        Variable::Complex(array) => write_array("<c16", &array.shape, array.entries.iter()),
        Variable::Text(text) => {
            write_array(&text_type(std::slice::from_ref(text)), &[], [text.as_str()])
        }
        Variable::Texts(array) => write_array(
            &text_type(&array.entries),
            &array.shape,
            array.entries.iter().map(String::as_str),
        ),
    };
    written.expect("writing to memory cannot fail")
}

fn write_array<'a, T: npyz::Serialize + ?Sized + 'a>(
    dtype: &str,
    shape: &[usize],
    entries: impl IntoIterator<Item = &'a T>,
) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let dtype = DType::Plain(dtype.parse().map_err(io::Error::other)?);
    let shape: Vec<u64> = shape.iter().map(|length| *length as u64).collect();
    let mut writer =
        WriteOptions::<T>::new().dtype(dtype).shape(&shape).writer(&mut bytes).begin_nd()?;
    entries.into_iter().try_for_each(|entry| writer.push(entry))?;
    writer.finish()?;
    Ok(bytes)
}

/// Variables as a `.npz` file, which loads without pickle.
pub fn write_archive(variables: &[(&str, Variable)]) -> Vec<u8> {
    let archive = || {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, variable) in variables {
            archive.start_file(format!("{name}.npy"), SimpleFileOptions::default())?;
            archive.write_all(&write(variable))?;
        }
        archive.finish()
    };
    archive().expect("writing to memory cannot fail").into_inner()
}
