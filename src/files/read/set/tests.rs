//! Sets against a plain transposition, in batches small enough to cross every boundary.

use std::io::Read;

use crate::packed::{COMPLEX_BYTES, decode_complex};
use std::io::Cursor;

use proptest::prelude::*;
use rand::seq::SliceRandom;

use super::*;
use crate::files::array::{Array, Variable};
use crate::files::read::options::Normalise;
use crate::files::set_export::SetFormat;
use crate::files::write::{mat, npy};
use crate::matrix::{self, Cx};
use crate::simd::Key;

fn read(
    file: Vec<u8>,
    options: &SetOptions,
    batch_bytes: usize,
) -> io::Result<(SetRecord, Vec<u8>)> {
    let workspace = Workspace {
        folder: &std::env::temp_dir(),
        max_bytes: 1 << 20,
        abandon: &AtomicBool::new(false),
    };
    let mut set = convert(InputFile::new(Cursor::new(file))?, options, workspace, batch_bytes)?;
    let mut bytes = Vec::new();
    set.entries.read_to_end(&mut bytes)?;
    Ok((set.record, bytes))
}

fn with_axes(axes: &str) -> SetOptions {
    SetOptions { axes: Some(axes.into()), ..with_any_powers() }
}

fn with_any_powers() -> SetOptions {
    SetOptions { normalise: Some(Normalise::Set), ..SetOptions::default() }
}

fn random(shape: &[usize], seed: u64) -> Array<Cx> {
    let mut rng = Key::new(seed).scalar_rng();
    let entries = (0..shape.iter().product()).map(|_| matrix::gaussian(&mut rng)).collect();
    Array { shape: shape.into(), entries }
}

fn as_npy(array: &Array<Cx>) -> Vec<u8> {
    npy::write(&Variable::Complex(array.clone()))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, ..crate::testing::seeded() })]

    #[test]
    fn any_order_of_axes_in_any_container_gives_the_same_set(
        seed: u64, shape in [2..6usize, 1..4usize, 1..4usize, 1..3usize, 1..5usize], batch_bytes in 1..2000usize,
    ) {
        let array = random(&shape, seed);
        let (plain, bytes) = read(as_npy(&array), &with_axes("ssfrt"), BATCH_BYTES).unwrap();
        let power = array.entries.iter().map(Cx::norm_sqr).sum::<f64>() / array.entries.len() as f64;
        prop_assert_eq!(bytes.len(), array.entries.len() * COMPLEX_BYTES);
        for (read, entry) in decode_complex(&bytes).zip(&array.entries) {
            prop_assert!((matrix::widen(read) - entry / power.sqrt()).norm_sqr() < 1e-11);
        }
        let (drops, same) = read(as_npy(&array.permuted(&[1, 2, 3, 0, 4])), &with_axes("ufrst"), batch_bytes).unwrap();
        prop_assert_eq!((drops.summary.shape.users, &same), (shape[1], &bytes));
        prop_assert_eq!(drops.summary.id == plain.summary.id, shape[1] == 1);
        let parts = array.entries.iter().flat_map(|z| [z.re, z.im]).collect();
        let parts = Array { shape: [&shape[..], &[2]].concat(), entries: parts };
        let mut order = vec![0, 1, 2, 3, 4, 5];
        order.shuffle(&mut Key::new(seed).scalar_rng());
        // The two axes of samples must keep their order.
        order.iter_mut().filter(|axis| **axis < 2).zip(0..).for_each(|(axis, at)| *axis = at);
        let letters: String = order.iter().map(|axis| char::from(b"ssfrtc"[*axis])).collect();
        let real = (Variable::Real(parts.permuted(&order)), letters.clone());
        order.retain(|axis| *axis < 5);
        for (variable, letters) in [real, (Variable::Complex(array.permuted(&order)), letters.replace('c', ""))] {
            for file in [npy::write(&variable), mat::write(&[("H", variable)])] {
                let (record, _) = read(file, &with_axes(&letters), batch_bytes).unwrap();
                prop_assert_eq!(&record.summary, &plain.summary);
            }
        }
        for format in [SetFormat::Npy, SetFormat::Mat] {
            let (mut file, shape) = (Vec::new(), plain.summary.shape);
            format.write(shape, || Ok(&bytes[..]), &mut file).unwrap();
            prop_assert_eq!(format.length(shape), Ok(file.len() as u64));
            let axes = if matches!(format, SetFormat::Npy) { "sfrt" } else { "rtfs" };
            let (record, _) = read(file, &with_axes(axes), batch_bytes).unwrap();
            prop_assert_eq!(&record.summary, &plain.summary);
        }
    }
}

#[test]
fn blocked_users_are_dropped_and_path_loss_is_kept_or_removed_only_by_choice() {
    // The powers are spread evenly, so the 10th and 90th percentiles span 80% of their range.
    let with_path_loss = |range_db: f64| {
        let mut array = random(&[100, 4], 1);
        for (at, entry) in array.entries.iter_mut().enumerate() {
            *entry *= 10f64.powf(range_db * (at / 4) as f64 / 2000.0) / entry.norm();
        }
        array.entries[..8].fill(Cx::ZERO);
        array
    };
    assert!(read(as_npy(&with_path_loss(24.0)), &SetOptions::default(), 100).is_ok());
    for (range_db, spread) in [(27.0, "21 dB apart"), (56.0, "44 dB apart")] {
        let refusal = read(as_npy(&with_path_loss(range_db)), &SetOptions::default(), 100)
            .unwrap_err()
            .to_string();
        assert!(
            refusal.starts_with("normalise is missing") && refusal.contains(spread),
            "{refusal}"
        );
    }
    let array = with_path_loss(56.0);
    let (record, bytes) = read(as_npy(&array), &with_any_powers(), 100).unwrap();
    assert!(record.notes.contains(&"Dropped 2 samples of all zeros, which leaves 98.".into()));
    let powers = Vec::from_iter(decode_complex(&bytes).map(|z| z.norm_sqr()));
    assert!(
        record.warnings.is_empty()
            && (10.0 * (powers[391] / powers[0]).log10() - 0.97 * 56.0).abs() < 1e-3
    );
    let options = SetOptions { normalise: Some(Normalise::Sample), ..SetOptions::default() };
    let (record, bytes) = read(as_npy(&array), &options, 100).unwrap();
    assert_eq!((record.summary.shape.samples, record.warnings.len()), (98, 0));
    for sample in bytes.chunks(4 * COMPLEX_BYTES) {
        assert!((decode_complex(sample).map(|z| z.norm_sqr()).sum::<f32>() - 4.0).abs() < 1e-5);
    }
}

#[test]
fn each_bad_set_is_refused_with_its_cause() {
    let mut with_nan = random(&[5, 2, 4], 1);
    with_nan.entries[3 * 8 + 4 + 2].im = f64::NAN;
    let zeros = Array { shape: vec![3, 2], entries: vec![Cx::ZERO; 6] };
    for (file, axes, cause) in [
        (as_npy(&with_nan), None, "[3, 1, 2] (counting from 0) is NaN"),
        (
            mat::write(&[("H", Variable::Complex(with_nan))]),
            Some("srt"),
            "(4, 2, 3) (counting from 1)",
        ),
        (as_npy(&zeros), None, "3 of the 3 samples are all zeros"),
        (as_npy(&random(&[1, 4], 1)), None, "at least 2 samples"),
        (as_npy(&random(&[50, 1, 16, 64], 1)), None, "allowed: 1 to 8 receive antennas"),
        (as_npy(&random(&[9, 1, 2, 1, 4, 3, 5], 1)), None, "has no default"),
        (as_npy(&random(&[9, 2, 1, 8, 4, 5], 1)), Some("ssrstsf"), "has 7 letters"),
        (as_npy(&random(&[1, 3, 4], 1)), Some("sut"), "at least 2 drops"),
        (as_npy(&random(&[5, 2, 4], 1)), Some("st"), "allowed: 3 letters"),
        (as_npy(&random(&[5, 2, 4], 1)), Some("sct"), "complex already"),
        (as_npy(&random(&[5000, 32], 1)), None, "past the limit of 1 MB"),
    ] {
        let options = axes.map(with_axes).unwrap_or_default();
        let message = read(file, &options, BATCH_BYTES).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn damaged_sets_are_refused_or_read_as_valid_ones() {
    let array = random(&[3, 2, 2], 1);
    let files = [as_npy(&array), mat::write(&[("H", Variable::Complex(array))])];
    let (mut rng, mut accepted) = (Key::new(2).scalar_rng(), 0);
    for file in files.iter().cycle().take(2000) {
        let mut file = file.clone();
        crate::files::tests::mutate(&mut file, &mut rng);
        if let Ok((_, bytes)) = read(file, &with_any_powers(), 64) {
            let power: f32 = decode_complex(&bytes).map(|z| z.norm_sqr()).sum();
            assert!((power / (bytes.len() / COMPLEX_BYTES) as f32 - 1.0).abs() < 1e-4);
            accepted += 1;
        }
    }
    assert!(accepted > 40, "the mutations must leave some files readable");
}
