//! Which curves of which jobs a figure shows.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use crate::spec::fields::{Field, Read, SpecError};
use crate::study::{Curve, JobResult};

/// The most curves that a figure takes from several jobs.
const MAX_CURVES: usize = 256;

/// A request for one curve of a job, or for all.
#[derive(Clone, Debug)]
pub struct Pick {
    /// The job's id, or the name of its file.
    pub job: String,
    /// A position or a label.
    curve: Option<Value>,
    label: Option<String>,
    path: String,
}

impl Pick {
    /// Reads a list of `{"job", "curve", "label"}`.
    pub fn read_all(field: &Field) -> Read<Vec<Self>> {
        if field.len() > MAX_CURVES {
            return Err(field.refuse(format!("at most {MAX_CURVES} curves")));
        }
        let read = |item: Field| {
            let fields = item.object(&["job", "curve", "label"])?;
            Ok(Self {
                job: fields.require("job", "a job's id")?.text()?,
                curve: fields.get("curve").map(|curve| curve.single().clone()),
                label: fields.optional("label", Field::text)?.filter(|label| !label.is_empty()),
                path: item.path,
            })
        };
        field.items().map(read).collect()
    }

    fn sources<'a>(&'a self, result: &'a JobResult) -> Read<Vec<PlottedResult<'a>>> {
        let (mut sources, curves) = (PlottedResult::all_of(&self.job, result), result.curves());
        if let Some(value) = &self.curve {
            let field = Field { path: format!("{}.curve", self.path), value };
            let by_label = curves.iter().position(|curve| value == curve.label.as_str());
            let last = sources.len() - 1;
            let position = by_label.or(field.count(0..=last).ok()).ok_or_else(|| {
                field.refuse(format!("a curve's label, or its position from 0 to {last}"))
            })?;
            sources = vec![sources[position]];
        }
        if self.label.is_some() && sources.len() > 1 {
            let complaint =
                format!("names one curve, but the job has {}; give curve", curves.len());
            return Err(SpecError::new(format!("{}.label", self.path), complaint));
        }
        sources[0].label = self.label.as_deref();
        Ok(sources)
    }
}

/// One curve of a result, or a whole design.
#[derive(Clone, Copy)]
pub struct PlottedResult<'a> {
    pub job: &'a str,
    pub result: &'a JobResult,
    pub curve: Option<&'a Curve>,
    /// The curve's position in the result.
    pub at: usize,
    /// What this figure is to call it.
    pub label: Option<&'a str>,
}

impl<'a> PlottedResult<'a> {
    /// At least one.
    pub fn all_of(job: &'a str, result: &'a JobResult) -> Vec<Self> {
        let source = |at| Self { job, result, curve: result.curves().get(at), at, label: None };
        (0..result.curves().len().max(1)).map(source).collect()
    }

    /// The curves among `sources`.
    pub fn curves(sources: &[Self]) -> impl Iterator<Item = &'a Curve> {
        sources.iter().filter_map(|source| source.curve)
    }

    /// At least one.
    pub fn picked(picks: &'a [Pick], results: &'a HashMap<String, JobResult>) -> Read<Vec<Self>> {
        let mut sources = Vec::new();
        for pick in picks {
            let unknown = || SpecError::new(format!("{}.job", pick.path), "names no result");
            sources.extend(pick.sources(results.get(&pick.job).ok_or_else(unknown)?)?);
        }
        if !(1..=MAX_CURVES).contains(&sources.len()) {
            let complaint = format!("names {} curves; allowed: 1 to {MAX_CURVES}", sources.len());
            return Err(SpecError::new("curves", complaint));
        }
        Ok(sources)
    }

    /// The first of `sources` from each job.
    pub fn jobs(sources: &[Self]) -> Vec<Self> {
        let mut seen = HashSet::new();
        sources.iter().copied().filter(|source| seen.insert(source.job)).collect()
    }

    pub fn name(&self) -> Option<&'a str> {
        self.result.spec["name"].as_str().filter(|name| !name.is_empty())
    }

    /// The curve's own part of the spec.
    pub fn spec(&self) -> &'a Value {
        &self.result.spec["curves"][self.at]
    }

    /// The dotted path of the field that the job sweeps.
    pub fn swept(&self) -> Option<&'a str> {
        self.result.spec["sweep"]["field"].as_str()
    }
}
