//! Precoders that were made elsewhere, from a file with one for each sample of part of a set.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use sha2::{Digest, Sha256};

use super::layout::Layout;
use super::pairing::{self, Misfit};
use super::{BATCH_BYTES, ConvertedSet, Workspace, gather, id_of, open};
use crate::channel::{Part, SetShape, Subset};
use crate::files::read::arrays::InputFile;
use crate::files::read::axes::Axes;
use crate::files::read::{PrecoderOptions, ReadError, SetOptions, counted, describe};
use crate::link::MAX_RANK;
use crate::packed::encode_complex;
use crate::simd::Cx32;
use crate::spec::GivenFor;
use crate::spec::fields::{SpecError, name_of};
use crate::study::set_record::{SetRecord, SetSummary};

const LETTERS: &str = "The letters of axes are s sample, u user of a drop, n instant, f subband, \
    t transmit antenna, l layer, c real and imaginary. See the manual's page on single samples";

/// The part of `all` that precoders of this `shape` are for, which may be `given`; or what is allowed.
fn part_for(shape: SetShape, all: &Subset, given: Option<Part>) -> Result<Part, String> {
    let (set, count) = (all.shape, |part| Subset { part, ..all.clone() }.count() as usize);
    let parts = Part::ALL.into_iter().filter(|part| given.is_none_or(|given| given == *part));
    let fitting = Vec::from_iter(parts.filter(|part| count(*part) == shape.samples));
    let most_layers = MAX_RANK.min(set.antennas);
    Err(match fitting[..] {
        _ if shape.antennas != set.antennas => {
            format!("{} transmit antennas, as the set has", set.antennas)
        }
        _ if ![1, set.users].contains(&shape.users) => {
            format!("{} in a drop, as the set has", counted(set.users, "user"))
        }
        _ if ![1, set.instants].contains(&shape.instants) => {
            format!("the first instant alone, or the set's {}", set.instants)
        }
        _ if !(1..=set.frequencies).contains(&shape.frequencies) => {
            format!("1 to {} subbands, the set's frequencies", set.frequencies)
        }
        _ if !(1..=most_layers).contains(&shape.receive_antennas) => {
            format!("1 to {most_layers} layers")
        }
        [only] => return Ok(only),
        _ => Part::ALL
            .map(|part| format!("{} samples with part={}", count(part), name_of(&part)))
            .join(", or "),
    })
}

/// Scales each column of one sample's precoders to unit norm, or gives the position of one that is zero.
fn unit_columns(numbers: &[f32], antennas: usize, conjugate: bool) -> Result<Vec<Cx32>, usize> {
    let mut entries = Vec::with_capacity(numbers.len() / 2);
    for (at, column) in numbers.chunks_exact(2 * antennas).enumerate() {
        let norm = Some(column.iter().map(|x| f64::from(*x).powi(2)).sum::<f64>().sqrt())
            .filter(|norm| *norm > 0.0)
            .ok_or(at)?;
        let scaled = |part: f32| (f64::from(part) / norm) as f32 + 0.0;
        entries.extend(
            column
                .as_chunks()
                .0
                .iter()
                .map(|&[re, im]| Cx32::new(scaled(re), scaled(if conjugate { -im } else { im }))),
        );
    }
    Ok(entries)
}

/// Reads and checks the precoders in `file`. `channels` gives the samples at some rows of their `set`.
pub fn convert_precoders(
    file: File,
    options: &PrecoderOptions,
    (set, channels): (&SetRecord, impl FnOnce(&[usize]) -> io::Result<Vec<Cx32>>),
    workspace: Workspace,
) -> io::Result<ConvertedSet> {
    let missing = "is missing; give the bits that one sample's report takes";
    let feedback_bits = options.feedback_bits.ok_or(SpecError::new("feedback_bits", missing))?;
    let (variable, axes) = (options.variable.clone(), options.axes.clone());
    let of_array = SetOptions { variable, axes, ..SetOptions::default() };
    let (stored, tool, _, mut notes) = open(InputFile::new(file)?, &of_array, workspace)?;
    let letters = options.axes.as_deref().unwrap_or(
        if stored.shape.len() == 5 && set.summary.shape.instants > 1 { "snftl" } else { "sftl" },
    );
    let axes = Axes::given(letters, &stored.shape, stored.is_complex)?;
    // Layers lie where a set has its receive antennas.
    let layout = Layout::new(Axes::new(axes.letters.replace('l', "r"), &axes.shape), &stored, tool);
    let interval_ms = set.summary.shape.interval_ms.filter(|_| layout.shape.instants > 1);
    let shape = SetShape { users: 1, interval_ms, ..layout.shape };
    let time = interval_ms.map_or(String::new(), |_| format!("{} instants, ", shape.instants));
    let reading = format!(
        "{} of {time}{}, {} and {}",
        counted(shape.samples, "sample"),
        counted(shape.frequencies, "subband"),
        counted(shape.antennas, "transmit antenna"),
        counted(shape.receive_antennas, "layer")
    );
    let description = format!("{} with {} as {reading}", describe(&stored.shape), axes.parameter());
    let doubted = |doubt: &str| {
        let default = format!("the default would read {description}");
        SpecError::new("axes", format!("is missing, and {default}, but {doubt}. {LETTERS}"))
    };
    let (all, _) = set.subset(Part::All, options.export.split)?;
    let part = part_for(layout.shape, &all, options.export.part).map_err(|allowed| {
        let message = format!("cannot read the shape {description}; allowed: {allowed}. {LETTERS}");
        SpecError::whole(message).moved_to("axes".into())
    })?;
    if !stored.is_complex && options.axes.is_none() {
        return Err(doubted("the numbers are real, and precoders have two parts").into());
    }
    let (subset, crossing) = set.subset(part, options.export.split)?;
    notes.push(format!(
        "Read {description}, for the part {}. Each column was scaled to the same power.",
        name_of(&part)
    ));

    let (split, mut entries) = (subset.split, workspace.scratch()?);
    let mut hash = Sha256::new_with_prefix(format!(
        "{} {} {feedback_bits} {reading}",
        subset.id,
        serde_json::json!((part, split))
    ));
    let (mut rows, mut first_rows, mut first_precoders) =
        (subset.rows().enumerate(), Vec::new(), Vec::new());
    gather::in_batches((&stored, &layout), workspace, BATCH_BYTES, |batch| {
        for (numbers, (at, row)) in batch.chunks_exact(2 * shape.sample_size()).zip(&mut rows) {
            if let Some(place) = numbers.iter().position(|number| !number.is_finite()) {
                return Err(ReadError::invalid(
                    layout.not_finite(at * numbers.len() + place, numbers[place]),
                )
                .into());
            }
            let columns = unit_columns(numbers, shape.antennas, options.conjugate == Some(true)).map_err(|column| {
                let (subband, layer) = (column / shape.receive_antennas % shape.frequencies, column % shape.receive_antennas);
                ReadError::invalid(format!(
                    "the column of sample {at}, subband {subband} and layer {layer} (counting from 0) is all zeros, and points nowhere"
                ))
            })?;
            let bytes = encode_complex(&columns);
            hash.update(&bytes);
            entries
                .seek(SeekFrom::Start(subset.slot(row).unwrap_or(0) as u64 * bytes.len() as u64))?;
            entries.write_all(&bytes)?;
            if at < pairing::wanted_samples(subset.shape) {
                first_rows.push(row);
                first_precoders.extend(columns);
            }
        }
        Ok(())
    })?;
    entries.rewind()?;
    let unpaired = "suit their own samples no better than they suit others";
    match pairing::misfit(&channels(&first_rows)?, &first_precoders, [subset.shape, shape]) {
        Some(Misfit::Conjugated(gain_db)) if options.conjugate.is_none() => {
            let complaint = format!(
                "is missing, and the precoders' conjugates collect {gain_db:.1} dB more of these channels' \
                 power in y = H W x; give conjugate=true to use those, or conjugate=false"
            );
            return Err(SpecError::new("conjugate", complaint).into());
        }
        Some(Misfit::Unpaired) if options.axes.is_none() => {
            let cure = "Put their rows in the order of the set's export, or give axes to take them as they are";
            return Err(doubted(&format!("they {unpaired}. {cure}")).into());
        }
        Some(Misfit::Unpaired) => notes.push(format!("The precoders {unpaired}.")),
        _ => {}
    }
    let summary = SetSummary { id: id_of('p', hash), name: options.name.clone(), shape };
    let given =
        Some(GivenFor { channel_set: subset.id, origin: set.origin(), part, split, feedback_bits });
    // This is no doubt about the file, but a leak that the user has chosen and that results must show.
    let warnings = Vec::from_iter(crossing);
    let record = SetRecord { given, warnings, ..SetRecord::bare(summary, notes) };
    Ok(ConvertedSet { record, entries })
}
