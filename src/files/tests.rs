//! Files as other tools write them, and damaged files.

use proptest::prelude::*;
use serde_json::json;

use super::array::{Array, Variable};
use super::level5::*;
use super::read::*;
use super::write::*;
use crate::matrix::{self, Cx};
use crate::simd::Key;
use crate::spec::fields::Field;
use crate::spec::limits::Limits;
use crate::study::Spec;
use crate::study::library::CodebookRecord;
use crate::study::library::Library;
use crate::study::plan::Plan;
use crate::study::presets::PRESETS;

fn read_with(bytes: &[u8], options: UploadOptions) -> Result<CodebookRecord, ReadError> {
    read_codebook(bytes, &options, &Limits::DEFAULT)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<CodebookRecord, ReadError> {
    read_with(bytes.as_ref(), UploadOptions::default())
}

fn rows(rows: usize) -> UploadOptions {
    UploadOptions { rows: Some(rows), ..UploadOptions::default() }
}

fn random_record(seed: u64, [count, rows, columns]: [usize; 3]) -> CodebookRecord {
    let mut rng = Key::new(seed).scalar_rng();
    let precoders: Vec<_> =
        (0..count).map(|_| matrix::to_rows(&matrix::random(rows, columns, &mut rng))).collect();
    read(
        json!({"name": "ρ test", "precoders": precoders, "encoder": {"rho": 0.1, "eta": 2}})
            .to_string(),
    )
    .unwrap()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut compressor = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut compressor, bytes).unwrap();
    compressor.finish().unwrap()
}

/// A `.mat` file whose matrix lies inside `depth` cells.
fn nested_cells(depth: usize) -> Vec<u8> {
    let value = |class, shape: &[usize], contents: Vec<u8>| {
        element(MATRIX, &[matrix_head("W", class, shape), contents].concat())
    };
    let matrix = value(DOUBLE_CLASS, &[2, 2], element(INT8, &[1, 1, 1, 255]));
    let pair = value(CELL_CLASS, &[1, 2], matrix.repeat(2));
    [file_header(), (1..depth).fold(pair, |inner, _| value(CELL_CLASS, &[1, 1], inner))].concat()
}

const ALL_FORMATS: [CodebookFormat; 4] =
    [CodebookFormat::Json, CodebookFormat::Mat, CodebookFormat::Npy, CodebookFormat::Csv];

#[test]
fn json_is_read_in_any_unicode_encoding() {
    let text = "{\r\n\"name\": \"é\"\r\n}";
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ] {
        assert_eq!(read_json(&bytes, &Limits::DEFAULT).unwrap(), json!({"name": "é"}));
    }
    assert!(
        read_json(b"{\n\"name\": \"\xe9\"}", &Limits::DEFAULT)
            .unwrap_err()
            .to_string()
            .contains("line 2 is not UTF-8")
    );
}

#[test]
fn a_grid_is_read_as_people_save_it() {
    let clean = read("0.5,0.5i\n0.5,-0.5\n1.5+2i,1\n0,1\n").unwrap().precoders;
    for text in [
        "My codebook\r\n\r\nw1;w2\r\n0,5;0,5j\r\n;\r\n0,5;-0,5\r\n1,5+2j;1;\r\n0;1\r\n\r\n",
        "\u{feff}sep=;\n\"0,5\";\"0,5i\"\n0,5;-0,5\n1,5 + 2i;1\n0;1",
        "4 beams of 2 antennas\n\"0,5\",\"0,5i\"\n\"0,5\",\"-0,5\"\n\"1,5+2i\",1\n0,1\n",
        "# saved by numpy\n (5e-01+0j) (0+5e-01j)\n (0.5+0j) (-0.5+0j)\n (1.5+2j) (1+0j)\n (0+0j) (1+0j)\n",
        ",0,1\n0,0.5,0.5j\n1,0.5,-0.5\n2,(1.5+2j),1\n3,0,1\n",
        "0,1\n0.5,0.5j\n0.5,-0.5\n(1.5+2j),1\n0j,1\n",
        "note,w1,w2\r\n\"two\nlines\",0.5,0.5i\r\n5\" wide,0.5,-0.5\r\nc,1.5+2i,1\r\nd,0,1\r\n",
        ",,\r,0.5,0.5i\r,0.5,-0.5\r,1.5+2i,1\r,0,1\r",
        "0.5\t0.5i\n0.5\t−0.5\n1.5+2i\t1\n0\t1\n",
    ] {
        assert_eq!(
            read(text).unwrap_or_else(|error| panic!("{text}: {error}")).precoders,
            clean,
            "{text}"
        );
    }
    let by_columns = read_with(b"0.5,0.5,1.5+2i,0\n0.5i,-0.5,1,1\n", rows(2)).unwrap();
    let packing =
        read_with(b"0.5\n0\n0.5\n-0.5\n1.5\n1\n0\n1\n0\n0.5\n0\n0\n2\n0\n0\n0\n", rows(2)).unwrap();
    let with_commas =
        read_with(b"0,50000\n0\n0,5\n-0,5\n1,5\n1\n0\n1\n0\n0,5\n0\n0\n2\n0\n0\n0,0\n", rows(2))
            .unwrap();
    assert!([by_columns, packing, with_commas].iter().all(|record| record.precoders == clean));
}

#[test]
fn each_bad_codebook_is_refused_with_its_cause() {
    let array = |shape: &[usize]| {
        Variable::Real(Array { shape: shape.into(), entries: vec![1.0; shape.iter().product()] })
    };
    let declared = |shape: &str| {
        let header = format!("{{'descr': '<c16', 'fortran_order': False, 'shape': {shape}, }}\n");
        [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat()
    };
    let mut huge_mat = mat::write(&[("P", array(&[2, 2, 2]))]);
    huge_mat[160..168].copy_from_slice(&[0xff, 0xff, 0xff, 0x7f, 0xff, 0xff, 0xff, 0x7f]);
    let cases: Vec<(Vec<u8>, &str)> = vec![
        ("1,0\n(0.5),1\n".into(), "line 2, cell 1"),
        ("precoder,row,column,re\n0,0,0,1\n1,0,0,1\n".into(), "the column im is missing"),
        ("1,0\n0,0\n".into(), "precoder 1 (counting from 0) is zero"),
        ("0,1\n0.5,0.5j\n0.5,-0.5\n2j,1\n0,1\n".into(), "line 1 may number the columns"),
        ("1+i,2i\n".repeat(2049).into(), "2049 beams of 2 antennas, but the limits are 2 to 2048"),
        ("NaN,0\n0,1\n".into(), "line 1, cell 1 is \"NaN\""),
        ("1,0\n0,one\n".into(), "line 2, cell 2"),
        ("1,0\n0,1,1\n".into(), "line 2 has 3 cells"),
        ("1,1,1,1\n1,2,1,2\n".into(), "its numbers are real"),
        ("1\n0\n0\n1\n".into(), "parameter rows"),
        (
            "precoder,row,column,re,im\n0,0,0,1,0\n1,1,0,1,0\n".into(),
            "2 entries of the 2 x 2 x 1 array are missing",
        ),
        ("precoder,row,column,re,im\n0,0,0,1,0\n1e18,1e18,0,1,0\n".into(), "too large"),
        ("".into(), "no numbers"),
        (
            r#"{"vectors": [[[1, 0], [1, 0]], [[1, 0]]]}"#.into(),
            "vectors[1] is [[1,0]]; allowed: a list of 2",
        ),
        (
            r#"{"vectors": [[1, 0], [0, 1]], "encoder": {"rho": 0.1}}"#.into(),
            "encoder.eta is missing",
        ),
        (
            concat!(
                r#"{"vectors": [[1, 0, 0], [0, 1, 0]], "#,
                r#""encoder": {"eta": 1, "channel": {"correlation": [[1, 0.5], [0.5, 1]]}}}"#
            )
            .into(),
            "wrong size, 2",
        ),
        (r#"{"vector": []}"#.into(), "did you mean vectors"),
        (b"MATLAB 7.3 MAT-file, Platform: GLNXA64".into(), "cut short"),
        (b"PK\x03\x04".into(), "cut short"),
        (gzip(&vec![b' '; 97 << 20]), "inflates past 96 MB"),
        (gzip("0,".repeat(4 << 20).as_bytes()), "too large"),
        (gzip(format!("[{}0]", "0,".repeat(4 << 20)).as_bytes()), "too large"),
        ("# name: c\n# type: cell\n# rows: 1\n# columns: 1\n".repeat(99).into(), "--max-nesting"),
        ("# name: c\n# type: matrix\n# rows: 99999999\n# columns: 99999999\n".into(), "too large"),
        (nested_cells(99), "--max-nesting"),
        (format!("W = {}1", "[".repeat(99)).into(), "--max-nesting"),
        (declared("(100000, 100000, 100000)"), "too large"),
        (declared("(4294967296, 4294967296, 0)"), "too large"),
        (declared("(4, 2)"), "ends before its data"),
        (huge_mat, "too large"),
        (
            mat::write(&[("A", array(&[2, 4])), ("n", array(&[1, 1])), ("B", array(&[2, 8]))]),
            "variable=NAME; allowed: A (2 x 4), n (1 x 1), B (2 x 8)",
        ),
    ];
    for (bytes, cause) in cases {
        let message = read(&bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn scaling_is_reported_and_survives_extreme_sizes() {
    assert!(read(r#"{"vectors": [[1, 1], [1, -1]]}"#).unwrap().notes.len() == 1);
    let scaled = read(r#"{"vectors": [[1e300, 1e300], [1e-300, -1e-300]]}"#).unwrap();
    assert!(scaled.notes[1].contains("scaled"));
    assert_eq!(scaled.precoders.0[1].as_slice(), [Cx::ONE, -Cx::ONE]);
}

/// Changes a few bytes of `bytes`, or cuts it, in the ways that upset parsers.
pub fn mutate(bytes: &mut Vec<u8>, rng: &mut crate::simd::ScalarRng) {
    use rand::RngExt;
    use rand::seq::IndexedRandom;
    let words: [&[u8]; 16] = [
        b"\xff\xff\xff\x7f",
        b"\0\0\0\0",
        b"-1",
        b"1e999",
        b"99999999999999999999",
        b"NaN",
        b"[[",
        b"]",
        b"(",
        b",",
        b";",
        b"\n",
        b"\"",
        b"\xe2\x88\x92",
        b"\x0f\0\0\0",
        b"0",
    ];
    for _ in 0..rng.random_range(1..4) {
        let reach = if rng.random() { bytes.len() } else { bytes.len().min(220) };
        let at = rng.random_range(0..=reach);
        let (word, end) =
            (*words.choose(rng).unwrap(), |length: usize| bytes.len().min(at + length));
        match rng.random_range(0..9) {
            0 => bytes.truncate(at),
            1 | 2 => _ = bytes.splice(at..at, word.iter().copied()),
            3 | 4 => _ = bytes.splice(at..end(word.len()), word.iter().copied()),
            5 => _ = bytes.drain(at..end(rng.random_range(1..20))),
            _ => _ = bytes.splice(at..end(1), [rng.random()]),
        }
    }
}

const FUZZED_TEXTS: [&str; 14] = [
    "title\n1;0,5i\n\"1\";-1\n",
    ",0,1\n0,1,1\n1,1,-1\n",
    "1\n0\n0\n1\n0\n0\n0\n0\n",
    "name,re0,im0,re1,im1\na,1,0,0,1\nb,1,0,.5,0\n",
    "beam,antenna,mag,phase\n0,0,1,0\n0,1,1,90\n1,0,1,0\n1,1,1,180\n",
    "0,0,.5,1\n0,1,1,0\n0,2,1,0\n1,0,1,1\n1,1,0,1\n1,2,1,1\n",
    "(1,0) (0,1)\n(1,0) (1,1)\n\n(1,0) (2,0)\n(1,1) (1,0)\n",
    "W(:,:,1) =\nColumn 1\n1 + 2i\n3 - 1i\nColumn 2\n1\n2\nW(:,:,2) =\n1 2\n2 1\n",
    "array([[1. +0.j, 0.5-1.j],\n [1. +0.j, 2. +1.j]])",
    "W = [1 1i; 1 -1i];",
    r#"{"a": [{"w": ["1+2j", 1]}, {"w": [1, {"re": 0, "im": 1}]}], /* b */ "b": [1, 2,],}"#,
    r#"{"w_re": [[1, 0], [0, 1]], "w_im": [[1, 0], [0, 1]], "encoder": {"eta": 1}}"#,
    "# name: s\n# type: scalar struct\n# length: 2\n# name: name\n# type: string\n# elements: 1\n\
    # length: 1\na\n# name: W\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n1\n",
    "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n\
    # type: complex matrix\n# ndims: 3\n 2 1 2\n(1,0)\n(0,1)\n(1,0)\n(1,1)\n",
];

/// Options that lead down different paths.
fn fuzzed_options(round: usize) -> UploadOptions {
    let query = match round % 13 {
        0..=2 => json!({"rows": 2}),
        3 => json!({"parts": "alternating"}),
        4 => json!({"parts": "halves", "rows": 1}),
        5 => json!({"axes": "nlk"}),
        6 => json!({"index_columns": 1}),
        7 => json!({"variable": "W{1}"}),
        _ => json!({}),
    };
    let names: Vec<_> = UploadOptions::PARAMETERS.iter().map(|parameter| parameter.name).collect();
    UploadOptions::read(&Field::root(&query).object(&names).unwrap()).unwrap()
}

fn fuzz_codebooks(rounds: usize) {
    let record = random_record(1, [2, 2, 2]);
    let mut samples: Vec<Vec<u8>> = ALL_FORMATS.map(|format| format.write(&record)).into();
    let mut compressor = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::none());
    std::io::Write::write_all(&mut compressor, &samples[1][128..]).unwrap();
    let deflated = compressor.finish().unwrap();
    samples.push(
        [&samples[1][..128], &[15, 0, 0, 0], &(deflated.len() as u32).to_le_bytes(), &deflated]
            .concat(),
    );
    let beams = Array { shape: vec![2, 2], entries: vec![1.0, 1.0, 1.0, -1.0] };
    let mut hdf5 = hdf5_pure::FileBuilder::new();
    hdf5.create_dataset("W").with_f64_data(&beams.entries).with_shape(&[2, 2]).with_chunks(&[1, 2]);
    let level_4 = [50u32, 2, 2, 0, 2].map(u32::to_le_bytes).concat();
    samples.extend([
        nested_cells(2),
        gzip(&samples[2]),
        npy::write_archive(&[("W", Variable::Real(beams))]),
        hdf5.finish().unwrap(),
        [&level_4[..], b"W\0\x01\x02\x03\x04"].concat(),
    ]);
    samples.extend(FUZZED_TEXTS.map(Vec::from));
    let mut rng = Key::new(7).scalar_rng();
    let mut accepted = 0;
    for round in 0..rounds {
        let mut bytes = samples[round % samples.len()].clone();
        mutate(&mut bytes, &mut rng);
        let options = fuzzed_options(round / samples.len());
        let outcome = std::panic::catch_unwind(|| read_with(&bytes, options));
        if let Ok(record) = outcome.unwrap_or_else(|_| panic!("{}", bytes.escape_ascii())) {
            let power = record.summary.dimension as f64;
            assert!(
                record.precoders.0.iter().all(|p| (p.norm_squared() / power - 1.0).abs() < 1e-8),
                "{}",
                bytes.escape_ascii()
            );
            accepted += 1;
        }
    }
    assert!(accepted > rounds / 50, "the mutations must leave some files readable");
}

fn fuzz_specs(rounds: usize) {
    let mut rng = Key::new(8).scalar_rng();
    let mut accepted = 0;
    for preset in PRESETS.iter().cycle().take(rounds) {
        let mut bytes = Vec::from(preset.spec);
        mutate(&mut bytes, &mut rng);
        let plan = || {
            let spec =
                Spec::read(&read_json(&bytes, &Limits::DEFAULT).ok()?, &Limits::DEFAULT).ok()?;
            Plan::new(spec, &Library::new(), &Default::default(), &Limits::DEFAULT)
                .ok()
                .map(|plan| plan.result())
        };
        if let Some(result) =
            std::panic::catch_unwind(plan).unwrap_or_else(|_| panic!("{}", bytes.escape_ascii()))
        {
            assert_eq!(Spec::read(&result.spec, &Limits::DEFAULT).unwrap().to_value(), result.spec);
            accepted += 1;
        }
    }
    assert!(accepted > rounds / 50, "the mutations must leave some specs readable");
}

#[test]
fn damaged_files_are_refused_or_read_as_valid_ones() {
    fuzz_codebooks(20_000);
    fuzz_specs(4000);
}

#[test]
#[ignore = "slow"]
fn so_are_many_more_damaged_files() {
    fuzz_codebooks(1_000_000);
}

#[test]
#[ignore = "slow"]
fn so_are_many_more_damaged_specs() {
    fuzz_specs(200_000);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, ..crate::testing::seeded() })]

    #[test]
    fn every_export_reads_back_exactly(seed: u64, count in 2..=17usize, rows in 2..=9usize, columns in 1..=8usize) {
        let record = random_record(seed, [count, rows, columns.min(rows)]);
        for format in ALL_FORMATS {
            let back = read(format.write(&record)).unwrap();
            prop_assert_eq!(&back.precoders, &record.precoders);
            if matches!(format, CodebookFormat::Json | CodebookFormat::Mat) {
                prop_assert_eq!(&back.summary.id, &record.summary.id);
            }
        }
    }
}

#[test]
fn a_few_long_beams_are_never_stored_transposed() {
    let entry = |row: usize, column: usize| matrix::phasor((row * column * column) as f64);
    let line = |row| Vec::from_iter((0..128).map(|at| entry(row, at).to_string())).join(",");
    let table = Vec::from_iter((0..6).map(line)).join("\n");
    let message = read(&table).unwrap_err().to_string();
    assert!(message.contains("6 x 128") && message.contains("fewer precoders"), "{message}");
    assert_eq!(read_with(table.as_bytes(), rows(128)).unwrap().summary.count, Some(6));
}
