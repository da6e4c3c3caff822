//! Results as figures. [`content`] says what a [`Figure`] shows, [`draw`] lays it out with the
//! font's own widths, and [`write`] puts that one layout into each format.

mod axis;
mod bars;
mod content;
mod draw;
mod font;
mod look;
mod options;
pub mod parameter;
mod text;
mod write;

use std::collections::HashMap;

use crate::spec::fields::Read;
use crate::study::library::CodebookRecord;
use crate::study::result::provenance;
use crate::study::set_record::SetRecord;
use crate::study::{JobResult, VERSION};
use axis::Axis;
use bars::Bars;
use content::{Content, Crossings, Mark, PlottedResult, Series, crossings, records};
pub use content::{Pick, legend_names, picked_curves};
pub use font::web::named as font_file;
pub use options::Options;
use options::{Place, Scale};
pub use write::Format;

/// Curves on one pair of axes.
pub struct Figure {
    /// The job's name, if there is one job and it has one.
    pub title: Option<String>,
    content: Content,
    x: Axis,
    y: Axis,
    /// Present if the series are bars, whose places `x` then holds.
    bars: Option<Bars>,
    crossings: Vec<Crossings>,
    /// Of each job in turn.
    provenance: Vec<(&'static str, String)>,
    options: Options,
}

impl Figure {
    /// All of one result.
    pub fn of(result: &JobResult, options: &Options) -> Read<Self> {
        Self::new(&PlottedResult::all_of("", result), options)
    }

    /// The curves that `picks` name, in their order. `results` holds their jobs.
    pub fn of_picks(
        picks: &[Pick],
        results: &HashMap<String, JobResult>,
        options: &Options,
    ) -> Read<Self> {
        Self::new(&PlottedResult::picked(picks, results)?, options)
    }

    /// A stored codebook's eigenvalues, or its training history.
    pub fn of_codebook(record: &CodebookRecord, options: &Options) -> Read<Self> {
        let content = records::of_codebook(record, options)?;
        Self::of_record(content, ("codebook", &record.summary.id), &record.summary.name, options)
    }

    /// A channel set's eigenvalues, or its power against angle.
    pub fn of_set(record: &SetRecord, options: &Options) -> Read<Self> {
        let content = records::of_set(record, options)?;
        Self::of_record(content, ("channel_set", &record.summary.id), &record.summary.name, options)
    }

    fn of_record(
        mut content: Content,
        (kind, id): (&'static str, &str),
        name: &Option<String>,
        options: &Options,
    ) -> Read<Self> {
        content.series = options.ordered(&content.series)?;
        content.series.iter_mut().enumerate().for_each(|(at, series)| series.position = at);
        let mut figure = Self::fitted(content, options)?;
        if figure.content.series.len() == 1 && options.legend == Place::Auto {
            figure.options.legend = Place::None;
        }
        let provenance = vec![("version", VERSION.into()), (kind, id.into())];
        Ok(Self { title: name.clone(), provenance, ..figure })
    }

    fn new(sources: &[PlottedResult], options: &Options) -> Read<Self> {
        let sources = &options.ordered(sources)?;
        let figure = Self::fitted(Content::new(sources, options)?, options)?;
        let (jobs, fields) =
            (PlottedResult::jobs(sources), [&figure.content.x.field[..], &figure.y.field]);
        Ok(Self {
            title: if let [only] = jobs[..] { only.name().map(Into::into) } else { None },
            crossings: crossings(sources, &figure.content.series, fields, &options.targets),
            provenance: jobs.iter().flat_map(|job| provenance(job.result)).collect(),
            ..figure
        })
    }

    /// `content` on axes that suit it.
    fn fitted(mut content: Content, options: &Options) -> Read<Self> {
        let Content { x, y, series, pending_x, y_reach, only_x, .. } = &mut content;
        content::check_points(series.iter().map(|one| one.marks.len()).sum())?;
        options.check_curves(series.last().map_or(0, |last| last.position + 1))?;
        series.iter_mut().for_each(|one| one.is_hidden = options.hide.contains(&one.position));
        // Points that are still to come keep their room, so that a live figure stands still.
        let across: Vec<f64> = shown_marks(series).map(|mark| mark.x).collect();
        let mut x = Axis::across(x, [&across, &pending_x[..]].concat(), &options.x)?;
        let is_log = options.y.scale.or(y.scale) == Some(Scale::Log);
        let mut heights: Vec<f64> = shown_marks(series)
            .filter(|mark| x.holds(mark.x))
            .flat_map(|mark| mark.heights(is_log, options.has_intervals))
            .chain(options.targets.iter().chain(&*y_reach).copied())
            .collect();
        let mut bars = None;
        if bars::are_drawn(only_x.as_ref().map(|only| only.0), &x.field, options)?
            && let Some((value, title)) = only_x
        {
            let scale = Axis::upward(y, &heights, &options.y)?.scale;
            heights.extend(bars::extra_heights(&heights, scale));
            y.scale = Some(scale);
            let title = options.x.title.as_ref().unwrap_or(title);
            let places = Axis::of_bars(bars::spread(series), title);
            bars = Some(Bars { x: *value, axis: std::mem::replace(&mut x, places) });
        }
        let y = Axis::upward(y, &heights, &options.y)?;
        if y.scale == Scale::Log {
            series.iter_mut().for_each(Series::turn_zeros_into_bounds);
        }
        let ((title, crossings, provenance), options) = (Default::default(), options.clone());
        Ok(Self { title, content, x, y, bars, crossings, provenance, options })
    }

    /// How its curves are not on equal terms.
    pub fn notes(&self) -> &[String] {
        &self.content.notes
    }

    /// The x axis that the points were measured along, which bars do not show.
    fn measured_axis(&self) -> &Axis {
        self.bars.as_ref().map_or(&self.x, |bars| &bars.axis)
    }

    /// The value on the x axis that a point drawn at `x` was measured at.
    fn measured_x(&self, x: f64) -> f64 {
        self.bars.as_ref().map_or(x, |bars| bars.x)
    }

    /// The series that are drawn, with their positions among all.
    fn shown(&self) -> impl Iterator<Item = (usize, &Series)> {
        self.content.series.iter().enumerate().filter(|(_, series)| !series.is_hidden)
    }
}

fn shown_marks(series: &[Series]) -> impl Iterator<Item = &Mark> {
    series.iter().filter(|one| !one.is_hidden).flat_map(|one| &one.marks)
}
