//! A resolved channel, in the terms of the model.

use serde_json::Value;

use super::fields::{Read, SpecError, typed};
use super::remarks::LinkRemark;
use super::{ChannelOrigin, SetFindings, SetIndex, StoredInputs, models};
use crate::channel::models::Model;
use crate::channel::{Correlation, Gaussian, Part, SetShape, Split, Subset};
use crate::link::from_db;
use crate::matrix::{self, Cx, Matrix};

/// How far a typed matrix may be from Hermitian, from a unit diagonal, or under zero.
const TOLERANCE: f64 = 1e-6;
/// The most that printing with four digits moves an entry.
const ROUNDING: f64 = 7.1e-5;

/// Where a set's samples come from.
#[derive(Clone, Debug, PartialEq)]
pub enum SetSource {
    /// The name by which the spec knows it, and its size.
    Stored(String, SetShape),
    Model(Model),
}

/// A channel as a spec gives it.
#[derive(Clone, Debug)]
pub enum ChannelSpec {
    Gaussian(Gaussian),
    /// The part and the split are open until the whole job is known.
    Set(SetSource, Option<Part>, Option<Split>),
}

impl Default for ChannelSpec {
    fn default() -> Self {
        Self::Gaussian(Gaussian::default())
    }
}

impl ChannelSpec {
    /// The channel that has resolved to `resolved`, at `path`. What is odd in it is added to `remarks`.
    pub fn new(
        resolved: &Value,
        path: &str,
        antennas: usize,
        stored: &StoredInputs,
        remarks: &mut Vec<LinkRemark>,
    ) -> Read<Self> {
        let source = match (resolved["set"].as_str(), models::of(resolved)) {
            (Some(name), _) => SetSource::Stored(name.into(), stored.sets[name].shape),
            (None, Some(kind)) => SetSource::Model((kind.read)(resolved)),
            (None, None) => {
                return gaussian(resolved, path, Some(antennas), remarks).map(Self::Gaussian);
            }
        };
        Ok(Self::Set(source, typed(&resolved["part"]), typed(&resolved["split"])))
    }

    /// Its size, if it is a set.
    pub fn shape(&self) -> Option<SetShape> {
        match self {
            Self::Gaussian(_) => None,
            Self::Set(SetSource::Stored(_, shape), ..) => Some(*shape),
            Self::Set(SetSource::Model(model), ..) => Some(model.shape()),
        }
    }

    /// Whether it is a model of one instant whose users have other speeds than usual.
    pub fn has_own_speed(&self) -> bool {
        let Self::Set(SetSource::Model(model), ..) = self else { return false };
        model.shape().instants == 1 && models::has_own_speed(&serde_json::json!(model))
    }

    /// The part that is used, if it is a set and that is settled.
    pub fn part(&self) -> Option<Part> {
        if let Self::Set(_, part, _) = self { *part } else { None }
    }

    /// Likewise for the split.
    pub fn split(&self) -> Option<Split> {
        if let Self::Set(.., split) = self { *split } else { None }
    }

    /// The name by which the spec knows it, if it is a stored set.
    pub fn stored_name(&self) -> Option<&str> {
        if let Self::Set(SetSource::Stored(name, _), ..) = self { Some(name) } else { None }
    }

    /// The same with this `part`, if it is a set.
    pub fn with_part(&self, part: Part) -> Self {
        let Self::Set(source, _, split) = self else { return self.clone() };
        Self::Set(source.clone(), Some(part), *split)
    }

    /// Likewise for the split.
    pub fn with_split(&self, split: Split) -> Self {
        let Self::Set(source, part, _) = self else { return self.clone() };
        Self::Set(source.clone(), *part, Some(split))
    }

    /// What its upload found, if it is a stored set.
    pub fn findings<'a>(&self, stored: &'a StoredInputs) -> Option<&'a SetFindings> {
        Some(&stored.sets[self.stored_name()?].findings)
    }

    /// What its samples are recognised by, if it is an uploaded set.
    pub fn index<'a>(&self, stored: &'a StoredInputs) -> Option<&'a SetIndex> {
        stored.sets[self.stored_name()?].index.as_ref()
    }

    /// Its samples, without the set's id, if it is a set.
    pub fn subset(&self, stored: &StoredInputs) -> Option<Subset> {
        Some(Subset {
            part: self.part().unwrap_or(Part::All),
            split: self.split().unwrap_or_default(),
            guard: self.findings(stored).map_or(0, SetFindings::guard),
            ..Subset::whole(String::new(), self.shape()?)
        })
    }

    /// `R`, and the frequencies.
    pub fn rows(&self) -> (usize, usize) {
        let flat = (self.gaussian().map_or(1, |gaussian| gaussian.receive_antennas), 1);
        self.shape().map_or(flat, |shape| (shape.receive_antennas, shape.frequencies))
    }

    /// What a codebook that is trained on it carries.
    pub fn training_origin(&self, stored: &StoredInputs) -> ChannelOrigin {
        let seen = self.index(stored).zip(self.subset(stored));
        let fingerprints = seen.map(|(index, subset)| index.carried(&subset));
        ChannelOrigin { fingerprints, ..self.origin(stored) }
    }

    /// What it is, in terms that mean the same anywhere.
    pub fn origin(&self, stored: &StoredInputs) -> ChannelOrigin {
        let source = match self {
            Self::Gaussian(gaussian) => ChannelOrigin::of_fields(&gaussian.simplified()),
            Self::Set(SetSource::Stored(name, _), ..) => stored.sets[name].origin.clone(),
            Self::Set(SetSource::Model(model), ..) => ChannelOrigin::of_fields(&model.of_set()),
        };
        ChannelOrigin { part: self.part(), split: self.split().unwrap_or_default(), ..source }
    }

    /// The model, if it is Gaussian.
    pub fn gaussian(&self) -> Option<&Gaussian> {
        match self {
            Self::Gaussian(gaussian) => Some(gaussian),
            Self::Set(..) => None,
        }
    }
}

/// A resolved Gaussian channel. Without `antennas`, a correlation matrix may have any size.
pub fn gaussian(
    resolved: &Value,
    path: &str,
    antennas: Option<usize>,
    remarks: &mut Vec<LinkRemark>,
) -> Read<Gaussian> {
    let mut channel: Gaussian = typed(resolved);
    channel.rice_k = resolved["rice_k_db"].as_f64().map_or(channel.rice_k, from_db);
    let (Correlation::Matrix(rows), path) =
        (&mut channel.correlation, format!("{path}.correlation"))
    else {
        return Ok(channel);
    };
    let antennas = antennas.unwrap_or(rows.len());
    let size = if rows.len() * channel.polarisations == antennas { rows.len() } else { antennas };
    let wrong_size = |path, found| {
        SpecError::wrong_size(path, found, format!("{size} items, one for each transmit antenna"))
    };
    if rows.len() != size {
        return Err(wrong_size(path, rows.len()));
    }
    if let Some(at) = rows.iter().position(|row| row.len() != size) {
        return Err(wrong_size(format!("{path}[{at}]"), rows[at].len()));
    }
    check_entries(rows, &path)?;
    let mut given = matrix::from_rows(rows);
    let least = matrix::eigenvalues(&given)[size - 1];
    if least < -ROUNDING * size as f64 {
        return Err(SpecError::new(
            path,
            format!("is not positive semi-definite: it has the eigenvalue {least:.3e}"),
        ));
    }
    if least < -TOLERANCE {
        let lifted = matrix::map_eigenvalues(&given, |value| value.max(0.0));
        given = Matrix::from_fn(size, size, |a, b| {
            lifted[(a, b)] / (lifted[(a, a)].re * lifted[(b, b)].re).sqrt()
        });
        remarks.push(LinkRemark::RepairedCorrelation(least));
    }
    let entry = |a: usize, b: usize| {
        if a / size == b / size { given[(a % size, b % size)] } else { Cx::ZERO }
    };
    *rows = matrix::to_rows(&Matrix::from_fn(antennas, antennas, entry));
    Ok(channel)
}

fn check_entries(rows: &[Vec<Cx>], path: &str) -> Read<()> {
    let differ = |a: Cx, b: Cx| (a - b).norm_sqr() > TOLERANCE * TOLERANCE;
    for (a, b) in (0..rows.len() * rows.len()).map(|at| (at / rows.len(), at % rows.len())) {
        let fault = match () {
            () if a == b && differ(rows[a][a], Cx::ONE) => "the diagonal must be 1".to_string(),
            () if differ(rows[a][b], rows[b][a].conj()) => {
                format!("the matrix must be Hermitian, and [{b}][{a}] is {}", rows[b][a])
            }
            () if rows[a][b].norm_sqr() > 1.0 + 2.0 * ROUNDING => {
                "an entry above 1 means that the matrix is not positive semi-definite".to_string()
            }
            () => continue,
        };
        return Err(SpecError::new(
            format!("{path}[{a}][{b}]"),
            format!("is {}; {fault}", rows[a][b]),
        ));
    }
    Ok(())
}

/// Writes into a resolved `curve` or design the part and the split of its sets, where all its `links`
/// have the same.
pub fn show_samples(curve: &mut Value, links: &[super::LinkSpec]) {
    let measured = Vec::from_iter(links.iter().map(|link| &link.channel));
    let trained = Vec::from_iter(links.iter().map(super::LinkSpec::design_channel));
    for (place, channels) in [("/channel", measured), ("/precoding/design_channel", trained)] {
        let Some(resolved) = curve.pointer_mut(place) else { continue };
        let (part, split) = (channels[0].part(), channels[0].split());
        if part.is_some() && channels.iter().all(|channel| channel.part() == part) {
            resolved["part"] = serde_json::json!(part);
        }
        if split.is_some() && channels.iter().all(|channel| channel.split() == split) {
            resolved["split"] = serde_json::json!(split);
        }
    }
}
