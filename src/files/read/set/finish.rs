//! Drops what is empty or missing, scales the rest, and gives the set its id.

use std::io;

use sha2::{Digest, Sha256};

use super::ConvertedSet;
use super::ports::PortSurvey;
use super::reading::Reading;
use super::samples::Samples;
use super::survey::{Survey, mean_power};
use crate::channel::{Fingerprinter, RepeatSearch, SetShape};
use crate::files::read::options::Normalise;
use crate::files::read::{ReadError, Remarks, SetOptions, counted};
use crate::ids::hexadecimal;
use crate::packed::encode_complex;
use crate::simd::Cx32;
use crate::spec::SetFindings;
use crate::study::SpecError;
use crate::study::set_record::{SetProfile, SetRecord};

/// A mean power this close to 1 is left as it is, so that an export uploads as the same set.
const POWER_TOLERANCE: f64 = 1e-6;

/// The factor that brings a mean `power` to 1.
fn factor(power: f64) -> f64 {
    if (power - 1.0).abs() < POWER_TOLERANCE { 1.0 } else { power.sqrt().recip() }
}

/// Adding zero turns -0 into 0, so that equal sets have equal bytes.
fn scaled(number: f32, factor: f64) -> f32 {
    (f64::from(number) * factor) as f32 + 0.0
}

fn count(flags: &[bool]) -> usize {
    flags.iter().filter(|flag| **flag).count()
}

/// Surveys the frequencies that are `measured`, and refuses a set of which too little is left.
fn survey(samples: &mut Samples, measured: &[bool]) -> io::Result<Survey> {
    if count(measured) == 0 {
        let complaint = "every frequency has a NaN in every sample; if an antenna was not measured, leave it out with take";
        return Err(ReadError::invalid(complaint).into());
    }
    let mut survey = Survey::new(count(measured));
    samples.pass(measured, |sample, _| survey.add(sample))?;
    if survey.kept >= 2 {
        return Ok(survey);
    }
    let missed = if survey.missed > 0 {
        format!(", and {} hold a NaN", survey.missed)
    } else {
        String::new()
    };
    let complaint = format!(
        "{} of the {} samples are all zeros{missed}; allowed: at least 2 others",
        survey.blocked, samples.shape.samples
    );
    Err(ReadError::invalid(complaint).into())
}

/// Says what is dropped from a set of `frequencies`, of which `survey` saw those that were measured.
fn note_dropped(survey: &Survey, frequencies: usize, notes: &mut Vec<String>) {
    let (measured, used) = (survey.is_used.len(), count(&survey.is_used));
    for (before, after, what) in
        [(frequencies, measured, "have a NaN"), (measured, used, "are zero")]
    {
        if after < before {
            notes.push(format!(
                "Dropped {} of {before} frequencies, which {what} in every sample.",
                before - after
            ));
        }
    }
    for (dropped, what, left) in [
        (survey.missed, "with a NaN", survey.kept + survey.blocked),
        (survey.blocked, "of all zeros", survey.kept),
    ] {
        if dropped > 0 {
            notes.push(format!(
                "Dropped {} {what}, which leaves {left}.",
                counted(dropped, "sample")
            ));
        }
    }
}

/// Says how the set is scaled, and what is doubtful in its powers.
fn remark_on_powers(
    survey: &Survey,
    reading: &Reading,
    options: &SetOptions,
    remarks: &mut Remarks,
) {
    if survey.blocked > 0 || survey.path_loss_db().is_some() {
        remarks.warnings.extend(reading.path_loss_warning.clone());
    }
    if let Some((offset, share)) = survey.offset() {
        // Offsets in use are round, such as 0.5, or whole, such as 128.
        let offset = offset + options.offset;
        let offset = if offset.abs() < 10.0 {
            format!("{offset:.1e}").parse().unwrap_or(offset)
        } else {
            offset.round()
        };
        remarks.warnings.push(format!(
            "Real and imaginary parts both lie around {offset}, and that holds {:.0}% of the power, so every sample looks like \
             one beam; if they were stored with an offset, give its exact value, as in offset={offset}.",
            100.0 * share
        ));
    }
    if options.conjugate {
        remarks.notes.push("The entries were conjugated.".into());
    }
    if options.normalise == Some(Normalise::Sample) {
        return remarks.notes.push("Each sample was scaled to a mean power of 1 an entry.".into());
    }
    if factor(survey.power()) != 1.0 {
        let gain_db = -10.0 * libm::log10(survey.power());
        remarks
            .notes
            .push(format!("The set was scaled by {gain_db:.2} dB, to a mean power of 1 an entry."));
    }
}

/// The set that `samples` make.
pub fn finish(
    mut samples: Samples,
    reading: &Reading,
    options: &SetOptions,
    mut remarks: Remarks,
) -> io::Result<ConvertedSet> {
    let measured: Vec<bool> = samples.never_measured.iter().map(|is_missing| !is_missing).collect();
    let survey = survey(&mut samples, &measured)?;
    if let (Some(spread), None) = (survey.path_loss_db(), options.normalise) {
        let complaint = format!(
            "is missing, and the 10th and 90th percentiles of a sample's power are {spread:.0} dB apart; \
             allowed: sample, which removes path loss so that every sample has the stated SNR, or set, \
             which keeps it so that the stated SNR is only their mean"
        );
        return Err(ReadError::from(SpecError::new("normalise", complaint)).into());
    }
    note_dropped(&survey, measured.len(), &mut remarks.notes);
    remark_on_powers(&survey, reading, options, &mut remarks);

    let shape =
        SetShape { samples: survey.kept, frequencies: count(&survey.is_used), ..samples.shape };
    let (mut profile, mut hash) = (SetProfile::new(shape), Sha256::new());
    for length in [shape.samples, shape.frequencies, shape.receive_antennas, shape.antennas] {
        hash.update((length as u64).to_le_bytes());
    }
    let (mut repeats, mut ports) = (RepeatSearch::new(shape), PortSurvey::new(shape));
    let (mut fingerprinter, mut row) = (Fingerprinter::new(shape.sample_size()), 0);
    let of_set = (options.normalise != Some(Normalise::Sample)).then(|| factor(survey.power()));
    let (mut used, frequency_size) = (Vec::new(), shape.receive_antennas * shape.antennas);
    samples.pass(&measured, |sample, output| {
        if sample.iter().any(|entry| entry.is_nan())
            || sample.iter().all(|entry| *entry == Cx32::ZERO)
        {
            return;
        }
        used.clear();
        for (entries, _) in sample
            .chunks_exact(frequency_size)
            .zip(&survey.is_used)
            .filter(|(_, is_used)| **is_used)
        {
            used.extend_from_slice(entries);
        }
        let factor = of_set.unwrap_or_else(|| factor(mean_power(&used)));
        for entry in &mut used {
            *entry = Cx32::new(
                scaled(entry.re, factor),
                scaled(entry.im, if options.conjugate { -factor } else { factor }),
            );
        }
        let bytes = encode_complex(&used);
        hash.update(&bytes);
        output.extend(bytes);
        profile.add(&used);
        ports.add(&used);
        repeats.add(row, &used);
        fingerprinter.add(row, &used);
        row += 1;
    })?;
    // The letter keeps a spreadsheet from reading an id as a number.
    let id = format!("h{}", &hexadecimal(&hash.finalize())[..19]);
    let findings = SetFindings {
        panel: reading.selection.panel(),
        repeats: repeats.finish(),
        port_warnings: ports.warnings(&reading.layout),
    };
    let index = Some(fingerprinter.finish().into());
    let record = profile.record(id, options.name.clone(), findings.panel, remarks.notes);
    Ok(ConvertedSet {
        record: SetRecord { warnings: remarks.warnings, findings, index, ..record },
        entries: samples.into_file(shape)?,
    })
}
