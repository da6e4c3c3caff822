//! What is known of a channel set, apart from its samples.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::channel::{ChannelSet, Part, SampleIndex, SetShape, Split, Subset, entries};
use crate::matrix::{self, Cx, Matrix, Vector};
use crate::simd::Cx32;
use crate::spec::fields::{Read, SpecError};
use crate::spec::{ChannelOrigin, GivenFor, SetFindings};

/// The samples that a profile is taken from, which leaves an error of about 2% in a power.
const PROFILE_SAMPLES: usize = 2000;

/// The frequencies of a sample that a profile is taken from.
const PROFILE_FREQUENCIES: usize = 16;

/// What stands for no power at all, which JSON cannot hold in decibels.
const LEAST_POWER: f64 = 1e-6;

/// A set, with what is known of it.
pub type RecordedSet = (Arc<SetRecord>, Arc<ChannelSet>);

/// What a list of channel sets shows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SetSummary {
    pub id: String,
    pub name: Option<String>,
    #[serde(flatten)]
    pub shape: SetShape,
}

/// A channel set's description.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SetRecord {
    #[serde(flatten)]
    pub summary: SetSummary,
    /// What the user should know, such as how the file was read.
    pub notes: Vec<String>,
    /// What results on it warn of. An upload that leaves a doubt is refused, so few have any.
    pub warnings: Vec<String>,
    /// The fields of the model that made it, as a spec gives them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub model: Option<Map<String, Value>>,
    /// The factor on that model's samples. They are not stored, but are drawn again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model_scale: Option<f32>,
    /// Present if its samples are not channels, but precoders for another set's: `subbands x L x M`
    /// unit columns in place of `F x R x M`. Those are stored and sent to workers as a set is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(ignore)]
    pub given: Option<GivenFor>,
    /// What the upload found in its content, which jobs act on.
    #[serde(default, skip_serializing_if = "SetFindings::is_empty")]
    #[schema(value_type = Object)]
    pub findings: SetFindings,
    /// Present if it was uploaded.
    #[serde(skip)]
    pub index: Option<Arc<SampleIndex>>,
    /// Whether the database has its samples, as releases before 0.4.0 kept those of small models.
    #[serde(skip)]
    pub has_entries: bool,
    /// The mean share of a sample's power in each eigenvalue of its `H^H H`, descending.
    pub eigenvalues: Vec<f64>,
    /// The panel `[N1, N2]` that `angle_power_db` is for. Without one, the antennas are taken as one row.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub angle_panel: Option<[usize; 2]>,
    /// Angles from broadside, along a row of antennas half a wavelength apart.
    pub angles_deg: Vec<f64>,
    /// The mean gain of one row's beam at each angle, over all rows and polarisations. It is 0 on independent channels.
    pub angle_power_db: Vec<f64>,
}

impl SetRecord {
    /// A record that says no more than `summary` and `notes`.
    pub fn bare(summary: SetSummary, notes: Vec<String>) -> Self {
        let (eigenvalues, angles_deg, angle_power_db) = Default::default();
        Self {
            summary,
            notes,
            warnings: Vec::new(),
            model: None,
            model_scale: None,
            given: None,
            findings: SetFindings::default(),
            index: None,
            has_entries: false,
            eigenvalues,
            angle_panel: None,
            angles_deg,
            angle_power_db,
        }
    }

    /// One `part` of it, with the warning that near copies cross a `split` that is given.
    pub fn subset(&self, part: Part, split: Option<Split>) -> Read<(Subset, Option<String>)> {
        let (is_chosen, split) = (split.is_some(), split.unwrap_or(self.origin().default_split()));
        let whole = Subset::whole(self.summary.id.clone(), self.summary.shape);
        let warning = match part {
            Part::All => None,
            _ => self.findings.check_split(split, is_chosen, "split")?,
        };
        let subset = Subset { part, split, guard: self.findings.guard(), ..whole };
        Ok((subset, warning.map(|remark| remark.to_string())))
    }

    /// Itself, with any panel that a later `upload` of its samples adds. Another panel is refused.
    pub fn with_panel_of(&self, upload: &Self) -> Read<Self> {
        let mut record = self.clone();
        match (self.findings.panel, upload.findings.panel) {
            (Some(own), Some(other)) if own != other => {
                let complaint = format!(
                    "gives the panel {other:?}, but these samples are already stored as {} with {own:?}; \
                     delete that set first, or give precoding.panel in a spec",
                    self.summary.id
                );
                return Err(SpecError::new("axes", complaint));
            }
            (None, panel @ Some(_)) => {
                (record.findings.panel, record.angle_panel) = (panel, panel);
                record.angle_power_db.clone_from(&upload.angle_power_db);
            }
            _ => {}
        }
        Ok(record)
    }

    /// Where its samples come from.
    pub fn origin(&self) -> ChannelOrigin {
        let SetSummary { id, name, shape } = self.summary.clone();
        match &self.model {
            Some(model) => ChannelOrigin::of_fields(model),
            None => ChannelOrigin {
                set: Some(id),
                name,
                ..ChannelOrigin::of_fields(&serde_json::json!({"samples": shape.samples}))
            },
        }
    }

    /// Its samples, if they are made again from its model. They are cached in any `folder`.
    pub fn remade(&self, folder: Option<&std::path::Path>) -> Option<ChannelSet> {
        let (scale, model) = (
            self.model_scale.filter(|_| !self.has_entries)?,
            serde_json::from_value(self.model.clone()?.into()).ok()?,
        );
        Some(ChannelSet::remade(self.summary.id.clone(), model, scale, folder))
    }
}

/// A set's eigenvalues and directions, gathered from evenly spaced samples as they pass.
pub struct SetProfile {
    shape: SetShape,
    samples_seen: usize,
    /// Sums over samples that are each scaled to a trace of 1, so that path loss has no say.
    eigenvalues: Vec<f64>,
    covariance: Matrix,
}

impl SetProfile {
    /// The profile of no samples yet, of which the `first` will be at this row.
    pub fn new(shape: SetShape, first: usize) -> Self {
        let size = shape.antennas;
        let (eigenvalues, covariance) = (vec![0.0; size], Matrix::zeros(size, size));
        Self { shape, samples_seen: first, eigenvalues, covariance }
    }

    /// The samples from one that is looked at to the next.
    fn step(&self) -> usize {
        // A large array makes each sample slower, and gives as many entries in fewer.
        let wanted = PROFILE_SAMPLES / self.shape.antennas.div_ceil(32).pow(2);
        // An odd step does not keep to one of two or four users that take turns.
        (self.shape.samples / wanted) | 1
    }

    /// Takes the next whole samples.
    pub fn add(&mut self, entries: &[Cx32]) {
        for sample in entries.chunks_exact(self.shape.sample_size()) {
            if self.samples_seen.is_multiple_of(self.step()) {
                self.add_sample(&sample[..self.shape.instant_size()]);
            }
            self.samples_seen += 1;
        }
    }

    fn add_sample(&mut self, sample: &[Cx32]) {
        let SetShape { frequencies, receive_antennas, antennas, .. } = self.shape;
        let kept = sample
            .chunks(receive_antennas * antennas)
            .step_by(frequencies.div_ceil(PROFILE_FREQUENCIES));
        let rows = kept.collect::<Vec<_>>().concat();
        let power = entries::moments(&rows).0 * rows.len() as f64;
        if power == 0.0 {
            return;
        }
        let covariance = entries::covariance(&rows, antennas).unscale(power);
        let height = rows.len() / antennas;
        // Many eigenvalues take long to find, but their shares vary less from one sample to another.
        if self.samples_seen.is_multiple_of(self.step() * (height.min(antennas).div_ceil(8) | 1)) {
            // The two products share their eigenvalues, and the smaller is cheaper.
            let turned = || {
                Vec::from_iter(
                    (0..antennas).flat_map(|at| rows[at..].iter().step_by(antennas).copied()),
                )
            };
            let values = match height < antennas {
                true => matrix::eigenvalues(&entries::covariance(&turned(), height).unscale(power)),
                false => matrix::eigenvalues(&covariance),
            };
            self.eigenvalues.iter_mut().zip(values).for_each(|(sum, value)| *sum += value.max(0.0));
        }
        self.covariance += covariance;
    }

    /// The covariance along a row of `panel`, summed over its rows and polarisations.
    fn along_a_row(&self, [columns, rows]: [usize; 2]) -> Matrix {
        let port =
            |line: usize, column: usize| (line / rows * columns + column) * rows + line % rows;
        let lines = 0..self.shape.antennas / columns;
        Matrix::from_fn(columns, columns, |a, b| {
            lines.clone().map(|line| self.covariance[(port(line, a), port(line, b))]).sum()
        })
    }

    /// What it has found, on ports that are those of `panel` if that is known.
    pub fn sums(self, panel: Option<[usize; 2]>) -> ProfileSums {
        let along_a_row = self.along_a_row(panel.unwrap_or([self.shape.antennas, 1]));
        ProfileSums {
            panel,
            along_a_row: along_a_row.as_slice().into(),
            eigenvalues: self.eigenvalues,
        }
    }
}

/// A [`SetProfile`]'s sums, which are small enough to send.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProfileSums {
    panel: Option<[usize; 2]>,
    eigenvalues: Vec<f64>,
    /// The covariance along a row of the panel, by columns.
    along_a_row: Vec<Cx>,
}

impl ProfileSums {
    /// Those of its own samples and of `other`'s.
    pub fn plus(mut self, other: Self) -> Self {
        self.eigenvalues.iter_mut().zip(other.eigenvalues).for_each(|(sum, more)| *sum += more);
        self.along_a_row.iter_mut().zip(other.along_a_row).for_each(|(sum, more)| *sum += more);
        self
    }

    /// The record of the set, with no warnings.
    pub fn record(self, summary: SetSummary, notes: Vec<String>) -> SetRecord {
        let columns = self.along_a_row.len().isqrt();
        let covariance = Matrix::from_vec(columns, columns, self.along_a_row);
        let total = self.eigenvalues.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let angles_deg: Vec<f64> = (-90..=90).map(f64::from).collect();
        let power_db = |angle_deg: &f64| {
            let step = std::f64::consts::PI * libm::sin(angle_deg.to_radians());
            let beam = Vector::from_fn(covariance.nrows(), |m, _| matrix::phasor(step * m as f64));
            let power =
                beam.dotc(&(&covariance * &beam)).re / covariance.trace().re.max(f64::MIN_POSITIVE);
            10.0 * libm::log10(power.max(LEAST_POWER))
        };
        SetRecord {
            eigenvalues: self.eigenvalues.iter().map(|sum| sum / total).collect(),
            angle_panel: self.panel,
            angle_power_db: angles_deg.iter().map(power_db).collect(),
            angles_deg,
            ..SetRecord::bare(summary, notes)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Key;

    fn record(shape: SetShape, entries: Vec<Cx32>) -> SetRecord {
        let mut profile = SetProfile::new(shape, 0);
        profile.add(&entries);
        profile.sums(None).record(SetSummary { id: "h0".into(), name: None, shape }, Vec::new())
    }

    #[test]
    fn a_panel_gives_the_gain_of_one_row_whatever_the_phases_between_rows() {
        let shape = SetShape::new(1, 1, 1, 16);
        let phase = |port: usize| {
            let (polarisation, column, row) = (port / 8, port / 2 % 4, port % 2);
            -std::f64::consts::FRAC_PI_2 * column as f64 + (2 * polarisation + row) as f64
        };
        let mut profile = SetProfile::new(shape, 0);
        profile.add(&Vec::from_iter((0..16).map(phase).map(matrix::phasor).map(matrix::narrow)));
        let summary = SetSummary { id: "h0".into(), name: None, shape };
        let powers = profile.sums(Some([4, 2])).record(summary, Vec::new()).angle_power_db;
        // Four columns gain 6.02 dB at 30 degrees, and have a null at broadside.
        assert!((powers[120] - 6.0206).abs() < 1e-4 && powers[90] < -50.0);
    }

    #[test]
    fn one_path_has_one_eigenvalue_and_the_array_gain_at_its_angle() {
        let shape = SetShape::new(3, 2, 2, 8);
        // A row of H is h^H, and the sine of 30 degrees is a half.
        let entry = |at: usize| matrix::phasor(-std::f64::consts::FRAC_PI_2 * (at % 8) as f64);
        let record = record(shape, (0..96).map(entry).map(matrix::narrow).collect());
        assert!((record.eigenvalues[0] - 1.0).abs() < 1e-9);
        assert_eq!(record.angles_deg[120], 30.0);
        assert!((record.angle_power_db[120] - 9.0309).abs() < 1e-4);
    }

    #[test]
    fn independent_channels_have_the_wishart_profile_and_no_direction() {
        let shape = SetShape::new(2000, 1, 2, 2);
        let mut rng = Key::new(1).scalar_rng();
        let entries = (0..8000).map(|_| matrix::narrow(matrix::gaussian(&mut rng))).collect();
        let record = record(shape, entries);
        // The mean eigenvalues are 3.5 and 0.5, and a share's deviation is under 0.1.
        assert!((record.eigenvalues[0] - 0.875).abs() < 4.0 * 0.1 / 2000f64.sqrt());
        assert!(record.angle_power_db.iter().all(|power| power.abs() < 0.18));
    }
}
