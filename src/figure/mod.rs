//! Results as figures. [`content`] says what a [`Figure`] shows, [`draw`] lays it out with the
//! font's own widths, and [`write`] puts that one layout into each format.

mod axis;
mod content;
mod draw;
mod font;
mod options;
pub mod parameter;
mod text;
mod write;

use std::collections::HashMap;

use crate::spec::fields::{Read, SpecError};
use crate::study::JobResult;
use crate::study::result::provenance;
use axis::{Axis, Quantity};
pub use content::Pick;
use content::{Content, Crossings, Series, Source};
pub use options::Options;
use options::Scale;
pub use write::Format;

/// Curves on one pair of axes.
pub struct Figure {
    title: Option<String>,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// What else the axes could show.
    choices: [Vec<Quantity>; 2],
    crossings: Vec<Crossings>,
    notes: Vec<String>,
    /// Of each job in turn.
    provenance: Vec<(&'static str, String)>,
    options: Options,
}

impl Figure {
    /// All of one result.
    pub fn of(result: &JobResult, options: &Options) -> Read<Self> {
        Self::new(&Source::all_of("", result), options)
    }

    /// The curves that `picks` name, in their order. `results` holds their jobs.
    pub fn of_picks(
        picks: &[Pick],
        results: &HashMap<String, JobResult>,
        options: &Options,
    ) -> Read<Self> {
        Self::new(&Source::picked(picks, results)?, options)
    }

    fn new(sources: &[Source], options: &Options) -> Read<Self> {
        let Content { x, y, mut series, choices, pending_x, notes } =
            Content::new(sources, options)?;
        let count = series.last().map_or(0, |last| last.position + 1);
        if let Some(position) = options.hide.iter().find(|position| **position >= count) {
            let complaint = format!("holds {position}, but the figure has {count} curves, from 0");
            return Err(SpecError::new("hide", complaint));
        }
        series.iter_mut().for_each(|one| one.is_hidden = options.hide.contains(&one.position));
        let marks = || series.iter().filter(|one| !one.is_hidden).flat_map(|one| &one.marks);
        // Points that are still to come keep their room, so that a live figure stands still.
        let across: Vec<f64> = marks().map(|mark| mark.x).chain(pending_x).collect();
        let x = Axis::across(x, &across, &options.x)?;
        let is_log = options.y.scale.or(y.scale) == Some(Scale::Log);
        let upward = marks()
            .filter(|mark| x.holds(mark.x))
            .flat_map(|mark| mark.heights(is_log, options.has_intervals))
            .chain(options.targets.iter().copied());
        let y = Axis::upward(y, &upward.collect::<Vec<_>>(), &options.y)?;
        if y.scale == Scale::Log {
            series.iter_mut().for_each(Series::turn_zeros_into_bounds);
        }
        let jobs = Source::jobs(sources);
        Ok(Self {
            title: jobs
                .first()
                .filter(|_| jobs.len() == 1)
                .and_then(|job| job.name().map(Into::into)),
            crossings: content::crossings(sources, &series, [&x.field, &y.field], &options.targets),
            provenance: jobs.iter().flat_map(|job| provenance(job.result)).collect(),
            options: options.clone(),
            x,
            y,
            series,
            choices,
            notes,
        })
    }

    /// The job's name, if there is one job and it has one.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// How its curves are not on equal terms.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The series that are drawn, with their positions among all.
    fn shown(&self) -> impl Iterator<Item = (usize, &Series)> {
        self.series.iter().enumerate().filter(|(_, series)| !series.is_hidden)
    }
}
