//! Precoders that were made elsewhere, from a file with one for each sample of part of a set.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use sha2::{Digest, Sha256};

use super::layout::Layout;
use super::{BATCH_BYTES, ConvertedSet, SetError, Workspace, gather, open, pairing};
use crate::channel::{Part, SetShape, Subset};
use crate::files::read::arrays::Source;
use crate::files::read::axes::Axes;
use crate::files::read::{
    ExportOptions, PrecoderOptions, ReadError, Remarks, SetOptions, counted, describe,
};
use crate::ids::hexadecimal;
use crate::link::MAX_RANK;
use crate::packed::encode_complex;
use crate::simd::Cx32;
use crate::spec::GivenFor;
use crate::spec::fields::name_of;
use crate::study::SpecError;
use crate::study::set_record::{SetRecord, SetSummary};

/// What is allowed for a `subset`, if precoders of this `shape` are not.
fn fault(shape: SetShape, subset: &Subset) -> Option<String> {
    let (set, part) = (subset.shape, subset.part);
    let count = |part: Part| Subset { part, ..subset.clone() }.count() as usize;
    let most_layers = MAX_RANK.min(set.antennas);
    Some(match () {
        () if shape.antennas != set.antennas => {
            format!("{} transmit antennas, as the set has", set.antennas)
        }
        () if shape.samples != count(part) => {
            let other = Part::ALL.into_iter().find(|other| count(*other) == shape.samples);
            let hint = other
                .map(|other| format!(", or give part={}", name_of(&other)))
                .unwrap_or_default();
            format!("{} samples, one for each in the part {}{hint}", count(part), name_of(&part))
        }
        () if !(1..=set.frequencies).contains(&shape.frequencies) => {
            format!("1 to {} subbands, the set's frequencies", set.frequencies)
        }
        () if !(1..=most_layers).contains(&shape.receive_antennas) => {
            format!("1 to {most_layers} layers")
        }
        () => return None,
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
) -> Result<ConvertedSet, SetError> {
    let ExportOptions { part, split } = options.export;
    let (subset, crossing) = set.subset(part, split).map_err(ReadError::from)?;
    let missing = || {
        SpecError::new("feedback_bits", "is missing; give the bits that one sample's report takes")
    };
    let (feedback_bits, mut remarks) =
        (options.feedback_bits.ok_or_else(missing).map_err(ReadError::from)?, Remarks::default());
    let of_array = SetOptions {
        variable: options.variable.clone(),
        axes: options.axes.clone(),
        ..SetOptions::default()
    };
    let (stored, tool, _) = open(Source::new(file)?, &of_array, workspace, &mut remarks)?;
    let axes =
        Axes::given(options.axes.as_deref().unwrap_or("sftl"), &stored.shape, stored.is_complex)
            .map_err(ReadError::from)?;
    // Layers lie where a set has its receive antennas.
    let layout = Layout::new(Axes::new(axes.letters.replace('l', "r"), &axes.shape), &stored, tool);
    let shape @ SetShape { samples, frequencies, receive_antennas, antennas, .. } = layout.shape;
    let [samples, subbands, antennas, layers] = [
        (samples, "sample"),
        (frequencies, "subband"),
        (antennas, "transmit antenna"),
        (receive_antennas, "layer"),
    ]
    .map(|(count, noun)| counted(count, noun));
    let (array, parameter) = (describe(&stored.shape), axes.parameter());
    let reading = format!("{samples} of {subbands}, {antennas} and {layers}");
    if let Some(allowed) = fault(shape, &subset) {
        let message = format!(
            "with {parameter}, the array's shape of {array} is {reading}; allowed: {allowed}. The letters of axes are s sample, \
             f subband, t transmit antenna, l layer, c real and imaginary"
        );
        return Err(ReadError::from(SpecError::whole(message).moved_to("axes".into())).into());
    }
    remarks.notes.push(format!(
        "Read {array} with {parameter} as {reading}. Each column was scaled to the same power."
    ));
    if !stored.is_complex && !axes.has_parts() {
        let warning = "The precoders are real; if an axis of 2 holds real and imaginary parts, \
                       mark it c in the parameter axes.";
        remarks.warnings.push(warning.into());
    }
    remarks.warnings.extend(crossing);

    let (split, mut entries) = (subset.split, workspace.scratch()?);
    let mut hash = Sha256::new_with_prefix(format!(
        "{} {} {feedback_bits} {reading}",
        subset.id,
        serde_json::json!((part, split))
    ));
    let (mut rows, mut first_rows, mut first_precoders) =
        (subset.rows().enumerate(), Vec::new(), Vec::new());
    gather::sort(&stored, &layout, workspace, BATCH_BYTES)?.assemble(|batch| {
        for (numbers, (at, row)) in batch.chunks_exact(2 * shape.sample_size()).zip(&mut rows) {
            if let Some(place) = numbers.iter().position(|number| !number.is_finite()) {
                return Err(ReadError::invalid(layout.not_finite(at * numbers.len() + place, numbers[place])).into());
            }
let columns = unit_columns(numbers, shape.antennas, options.conjugate).map_err(|column| {
                let (subband, layer) = (column / shape.receive_antennas, column % shape.receive_antennas);
                ReadError::invalid(format!(
                    "the column of sample {at}, subband {subband} and layer {layer} (counting from 0) is all zeros, and points nowhere"
                ))
            })?;
            let bytes = encode_complex(&columns);
            hash.update(&bytes);
            entries.seek(SeekFrom::Start(subset.slot(row).unwrap_or(0) as u64 * bytes.len() as u64))?;
            entries.write_all(&bytes)?;
            if at < pairing::wanted_samples(subset.shape) {
                first_rows.push(row);
                first_precoders.extend(columns);
            }
        }
        Ok(())
    })?;
    entries.rewind()?;
    remarks.warnings.extend(pairing::warning(
        &channels(&first_rows)?,
        &first_precoders,
        [subset.shape, shape],
        options.conjugate,
    ));
    let summary = SetSummary {
        id: format!("p{}", &hexadecimal(&hash.finalize())[..19]),
        name: options.name.clone(),
        shape,
    };
    let given =
        GivenFor { channel_set: subset.id, origin: set.origin(), part, split, feedback_bits };
    let record = SetRecord {
        given: Some(given),
        warnings: remarks.warnings,
        ..SetRecord::bare(summary, remarks.notes)
    };
    Ok(ConvertedSet { record, entries })
}
