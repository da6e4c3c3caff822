//! Drops what is empty or missing, scales the rest, and gives the set its id.

use std::io;

use sha2::{Digest, Sha256};

use super::ports::PortSurvey;
use super::reading::Reading;
use super::samples::Samples;
use super::survey::Survey;
use super::{ConvertedSet, id_of};
use crate::channel::{Fingerprinter, RepeatSearch, entries};
use crate::files::read::SetOptions;
use crate::files::read::options::Normalise;
use crate::packed::encode_complex;

use crate::spec::SetFindings;
use crate::spec::fields::{Read, SpecError};
use crate::study::set_record::{SetProfile, SetRecord, SetSummary};

/// A mean power this close to 1 is left as it is, so that an export uploads as the same set.
const POWER_TOLERANCE: f64 = 1e-6;

/// The factor that brings a mean `power` to 1.
fn factor(power: f64) -> f64 {
    if (power - 1.0).abs() < POWER_TOLERANCE { 1.0 } else { power.sqrt().recip() }
}

/// Refuses powers that leave a doubt which no parameter settles.
fn check_powers(survey: &Survey, reading: &Reading, options: &SetOptions) -> Read<()> {
    if reading.may_be_ray_traced && (survey.blocked > 0 || survey.path_loss_db().is_some()) {
        let doubt = "the samples differ in power as a ray tracer's do, which has another order";
        return Err(reading.doubted(doubt));
    }
    if let (Some(spread), None) = (survey.path_loss_db(), options.normalise) {
        let complaint = format!(
            "is missing, and the 10th and 90th percentiles of a sample's power are {spread:.0} dB apart; \
             allowed: sample, which removes path loss so that every sample has the stated SNR, or set, \
             which keeps it so that the stated SNR is only their mean"
        );
        return Err(SpecError::new("normalise", complaint));
    }
    let (Some(offset), None) = (survey.offset(), options.offset) else { return Ok(()) };
    let complaint = format!(
        "is missing, and real and imaginary parts both lie around {offset:.3}, so every sample looks \
         like one beam; allowed: the exact offset that they were stored with, or offset=0 for none"
    );
    Err(SpecError::new("offset", complaint))
}

/// The set that `samples` make.
pub fn finish(
    mut samples: Samples,
    reading: &Reading,
    options: &SetOptions,
    mut notes: Vec<String>,
) -> io::Result<ConvertedSet> {
    let survey = Survey::of(&mut samples)?;
    check_powers(&survey, reading, options)?;
    let (shape, is_used) = survey.left(&mut notes);
    let of_set = (options.normalise != Some(Normalise::Sample)).then(|| factor(survey.power()));
    notes.extend(options.conjugate.then(|| "The entries were conjugated.".into()));
    match of_set.map(|factor| 20.0 * libm::log10(factor)) {
        None => notes.push("Each sample was scaled to a mean power of 1 an entry.".into()),
        Some(gain_db) if gain_db.abs() < 0.005 => {}
        Some(gain_db) => notes
            .push(format!("The set was scaled by {gain_db:.2} dB, to a mean power of 1 an entry.")),
    }
    let (mut profile, mut hash) = (SetProfile::new(shape, 0), Sha256::new());
    let lengths = [shape.samples, shape.frequencies, shape.receive_antennas, shape.antennas];
    for length in lengths.into_iter().chain((shape.users > 1).then_some(shape.users)) {
        hash.update((length as u64).to_le_bytes());
    }
    if let Some(interval_ms) = shape.interval_ms {
        hash.update([shape.instants as f64, interval_ms].map(f64::to_le_bytes).as_flattened());
    }
    let (mut repeats, mut ports) = (RepeatSearch::new(shape), PortSurvey::new(shape));
    let (mut fingerprinter, mut rows) = (Fingerprinter::new(shape.instant_size()), 0..);
    let mut is_kept = survey.is_kept.iter();
    samples.pass(|users, output| {
        if is_kept.next() != Some(&true) {
            return;
        }
        for (user, row) in users.zip(&mut rows) {
            let mut sample = user.to_vec();
            if sample.len() > shape.sample_size() {
                let mut is_used = is_used.iter();
                sample.retain(|_| is_used.next() == Some(&true));
            }
            let factor = of_set.unwrap_or_else(|| factor(entries::moments(&sample).0));
            entries::rescale(&mut sample, factor, options.conjugate);
            let bytes = encode_complex(&sample);
            hash.update(&bytes);
            output.extend_from_slice(&bytes);
            profile.add(&sample);
            // A user is known by its first instant, which is all that a set without time has of it.
            let first = &sample[..shape.instant_size()];
            ports.add(first);
            repeats.add(row, first);
            fingerprinter.add(row, first);
        }
    })?;
    let (selection, taken) = (&reading.selection, reading.selection.ports());
    let antennas =
        Vec::from_iter(taken.iter().zip(&survey.is_used[2]).filter(|x| *x.1).map(|x| *x.0));
    let panel = selection.panel(&antennas);
    if panel.is_none() && selection.panel(&taken).is_some() {
        notes.push("The antennas that are left make no panel, so the set has none.".into());
    }
    let findings =
        SetFindings { panel, repeats: repeats.finish(), port_warnings: ports.warnings(&antennas) };
    let index = Some(fingerprinter.finish().into());
    let summary = SetSummary { id: id_of('h', hash), name: options.name.clone(), shape };
    let record = profile.sums(panel).record(summary, notes);
    let entries = samples.into_file(shape)?;
    Ok(ConvertedSet { record: SetRecord { findings, index, ..record }, entries })
}
