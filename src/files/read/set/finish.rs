//! Drops empty samples, scales the rest, and gives the set its id.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use sha2::{Digest, Sha256};

use super::{ConvertedSet, Workspace};
use crate::channel::SetShape;
use crate::files::read::options::Normalise;
use crate::files::read::{ReadError, Remarks, SetOptions, counted};
use crate::ids::hexadecimal;
use crate::packed::{COMPLEX_BYTES, decode_complex};
use crate::study::set_record::{SetProfile, SetRecord};

/// A mean power this close to 1 is left as it is, so that an export uploads as the same set.
const POWER_TOLERANCE: f64 = 1e-6;

/// Powers are counted in steps of this many decibels, from the least that a single can have.
const STEP_DB: f64 = 0.5;
const LEAST_DB: f64 = -1000.0;
const STEPS: usize = 4000;

/// A warning is due when this share of the samples holds over half of the power. With one Rayleigh
/// entry a sample, the most uneven set without path loss, it takes 19%.
const FEW: f64 = 0.1;

/// The samples so far, in order.
pub struct Samples<'a> {
    /// Its `samples` counts those kept.
    shape: SetShape,
    dropped: usize,
    /// The samples and their summed power, for each step of power.
    histogram: Vec<(usize, f64)>,
    file: File,
    options: &'a SetOptions,
    workspace: Workspace<'a>,
}

/// The factor that brings a mean `power` to 1.
fn factor(power: f64) -> f64 {
    if (power - 1.0).abs() < POWER_TOLERANCE { 1.0 } else { power.sqrt().recip() }
}

/// Adding zero turns -0 into 0, so that equal sets have equal bytes.
fn scaled(number: f32, factor: f64) -> f32 {
    (f64::from(number) * factor) as f32 + 0.0
}

impl<'a> Samples<'a> {
    pub fn new(
        shape: SetShape,
        options: &'a SetOptions,
        workspace: Workspace<'a>,
    ) -> io::Result<Self> {
        let (shape, file) = (SetShape { samples: 0, ..shape }, workspace.scratch()?);
        Ok(Self { shape, dropped: 0, histogram: vec![(0, 0.0); STEPS], file, options, workspace })
    }

    /// Takes the real and imaginary parts of whole samples.
    pub fn add(&mut self, numbers: &mut [f32]) -> io::Result<()> {
        let size = self.shape.sample_size();
        let mut output = io::BufWriter::with_capacity(1 << 20, &self.file);
        let mut bytes = vec![[0; 4]; 2 * size];
        for sample in numbers.chunks_exact_mut(2 * size) {
            let power =
                sample.iter().map(|x| f64::from(*x) * f64::from(*x)).sum::<f64>() / size as f64;
            if power == 0.0 {
                self.dropped += 1;
                continue;
            }
            let step =
                &mut self.histogram[((10.0 * libm::log10(power) - LEAST_DB) / STEP_DB) as usize];
            *step = (step.0 + 1, step.1 + power);
            self.shape.samples += 1;
            if self.options.conjugate {
                sample.iter_mut().skip(1).step_by(2).for_each(|part| *part = -*part);
            }
            let factor =
                if self.options.normalise == Normalise::Sample { factor(power) } else { 1.0 };
            bytes
                .iter_mut()
                .zip(sample)
                .for_each(|(bytes, x)| *bytes = scaled(*x, factor).to_le_bytes());
            output.write_all(bytes.as_flattened())?;
        }
        output.flush()
    }

    fn total_power(&self) -> f64 {
        self.histogram.iter().map(|step| step.1).sum()
    }

    /// How many of the strongest samples hold half of the power, if they are few.
    fn strongest_few(&self) -> Option<usize> {
        let (mut wanted, mut strongest) = (self.total_power() / 2.0, 0);
        for (count, power) in self.histogram.iter().rev().filter(|step| step.0 > 0) {
            strongest += (*count as f64 * (wanted / power).clamp(0.0, 1.0)).ceil() as usize;
            wanted -= power;
        }
        (strongest as f64 <= FEW * self.shape.samples as f64).then_some(strongest)
    }

    /// Whether some samples are blocked, or far stronger than the rest.
    pub fn has_path_loss(&self) -> bool {
        self.dropped > 0 || self.strongest_few().is_some()
    }

    /// Says what was done to the samples, and returns the factor that is still to apply.
    fn remark(&self, remarks: &mut Remarks) -> f64 {
        let (kept, notes) = (self.shape.samples, &mut remarks.notes);
        if self.dropped > 0 {
            notes.push(format!(
                "Dropped {} of all zeros, which leaves {kept}.",
                counted(self.dropped, "sample")
            ));
        }
        if self.options.conjugate {
            notes.push("The entries were conjugated.".into());
        }
        if self.options.normalise == Normalise::Sample {
            notes.push("Each sample was scaled to a mean power of 1 an entry.".into());
            return 1.0;
        }
        remarks.warnings.extend(self.strongest_few().map(|few| format!(
            "Half of the power is in the strongest {few} of {kept} samples, so most samples see a far lower SNR \
            than the one stated; to remove path loss, give normalise=sample."
        )));
        let power = self.total_power() / kept as f64;
        if factor(power) != 1.0 {
            let gain_db = -10.0 * libm::log10(power);
            notes.push(format!(
                "The set was scaled by {gain_db:.2} dB, to a mean power of 1 an entry."
            ));
        }
        factor(power)
    }

    /// Scales the file in place, a piece at a time.
    pub fn finish(mut self, mut remarks: Remarks, piece_bytes: usize) -> io::Result<ConvertedSet> {
        let shape = self.shape;
        if shape.samples < 2 {
            let (dropped, all) = (self.dropped, self.dropped + shape.samples);
            let complaint = format!(
                "{dropped} of the {all} samples are all zeros; allowed: at least 2 that are not"
            );
            return Err(ReadError::invalid(complaint).into());
        }
        let factor = self.remark(&mut remarks);
        let (mut profile, mut hash) = (SetProfile::new(shape), Sha256::new());
        for length in [shape.samples, shape.frequencies, shape.receive_antennas, shape.antennas] {
            hash.update((length as u64).to_le_bytes());
        }
        let sample_bytes = shape.sample_size() * COMPLEX_BYTES;
        let (step, mut bytes) = ((piece_bytes.min(1 << 20) / sample_bytes).max(1), Vec::new());
        self.file.rewind()?;
        for first in (0..shape.samples).step_by(step) {
            self.workspace.check_wanted()?;
            bytes.resize(step.min(shape.samples - first) * sample_bytes, 0);
            self.file.read_exact(&mut bytes)?;
            if factor != 1.0 {
                for number in bytes.as_chunks_mut().0 {
                    *number = scaled(f32::from_le_bytes(*number), factor).to_le_bytes();
                }
                self.file.seek(SeekFrom::Current(-(bytes.len() as i64)))?;
                self.file.write_all(&bytes)?;
            }
            hash.update(&bytes);
            profile.add(&decode_complex(&bytes).collect::<Vec<_>>());
        }
        self.file.rewind()?;
        // The letter keeps a spreadsheet from reading an id as a number.
        let id = format!("h{}", &hexadecimal(&hash.finalize())[..19]);
        let record = profile.record(id, self.options.name.clone(), remarks.notes);
        Ok(ConvertedSet {
            record: SetRecord { warnings: remarks.warnings, ..record },
            entries: self.file,
        })
    }
}
