//! What a figure shows: its series, their legends and the quantities on its axes.

mod curves;
mod designs;
mod distributions;
mod naming;
mod notes;
pub mod records;
mod source;
mod words;

use super::axis::Quantity;
use super::options::Options;
use crate::spec::fields::{Read, SpecError};
pub use curves::{Crossings, crossings};
pub use naming::{legend_names, picked_curves};
pub use source::{Pick, PlottedResult};

/// The most markers on a line. More would hide it.
const MAX_MARKERS: usize = 30;

/// The most points in a figure. It is enough for 256 curves of 256.
const MAX_POINTS: usize = 70_000;

/// Refuses a figure of so many points.
pub fn check_points(count: usize) -> Read<()> {
    if count <= MAX_POINTS {
        return Ok(());
    }
    Err(SpecError::whole(format!(
        "the figure would have {count} points; allowed: up to {MAX_POINTS}, where a CDF has 101. Draw fewer curves, with Compare or POST /figures"
    )))
}

/// A measured value.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub x: f64,
    pub y: f64,
    /// The 95% interval of `y`.
    pub interval: Option<(f64, f64)>,
    /// Its position among the curve's points, or the design's codebooks.
    pub point: usize,
    /// Whether nothing was seen, so that only the top of the interval is known.
    pub is_bound: bool,
}

impl Mark {
    /// Where its marker, or its bound, is drawn.
    pub fn height(&self) -> f64 {
        self.interval.filter(|_| self.is_bound).map_or(self.y, |(_, high)| high)
    }

    /// The values that the y axis should reach. A log axis does not chase an interval towards 0.
    pub fn heights(&self, is_log: bool, has_intervals: bool) -> [f64; 3] {
        match self.interval {
            Some((_, high)) if is_log && self.y == 0.0 => [high / 2.5, high, high],
            Some((low, high)) if has_intervals && is_log => [low.max(self.y / 2.0), self.y, high],
            Some((low, high)) if has_intervals => [low, self.y, high],
            _ => [self.y; 3],
        }
    }
}

/// One line.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// That of its curve in the figure, by which it is hidden. A curve has a CDF for each point.
    pub position: usize,
    pub job: String,
    pub curve: Option<usize>,
    /// The result's label.
    pub label: Option<String>,
    /// It may hold maths.
    pub legend: String,
    /// By rising `x`.
    pub marks: Vec<Mark>,
    /// The closed form, by rising `x`.
    pub theory: Vec<(f64, f64)>,
    /// Whether it is one measurement, repeated along a sweep that does not apply to it.
    pub is_level: bool,
    /// The `x` of a level line's one marker, if it belongs anywhere.
    pub own_x: Option<f64>,
    pub is_hidden: bool,
}

impl Series {
    /// The `marks` of `source`, which is at `position` in the figure.
    fn of(source: &PlottedResult, position: usize, legend: String, marks: Vec<Mark>) -> Self {
        let (job, curve) = (source.job.into(), source.curve.map(|_| source.at));
        let label = source.curve.map(|curve| curve.label.clone());
        Self { position, job, curve, label, legend, marks, ..Self::default() }
    }

    /// Gives a level line its marker at `own_x`, and stretches the line to that.
    fn mark_at(&mut self, own_x: f64) {
        self.own_x = Some(own_x);
        if self.marks.iter().all(|mark| mark.x != own_x) {
            self.marks.extend(self.marks.first().map(|mark| Mark { x: own_x, ..*mark }));
        }
    }

    /// A log axis has no place for 0.
    pub fn turn_zeros_into_bounds(&mut self) {
        self.marks.iter_mut().for_each(|mark| mark.is_bound = mark.y <= 0.0);
        self.marks.retain(|mark| mark.height() > 0.0);
        self.theory.retain(|(_, y)| *y > 0.0);
    }

    /// The marks that a line joins.
    pub fn measured(&self) -> impl Iterator<Item = &Mark> {
        self.marks.iter().filter(|mark| !mark.is_bound)
    }

    /// Whether the closed form runs under every marker, and so serves as the line.
    pub fn follows_theory(&self) -> bool {
        let has_theory = |mark: &Mark| self.theory.iter().any(|(x, _)| *x == mark.x);
        !self.theory.is_empty() && self.measured().all(has_theory)
    }

    /// The marks that get a marker and an interval.
    pub fn marked(&self) -> impl Iterator<Item = &Mark> {
        (0..self.marks.len()).filter(|at| self.has_marker(*at)).map(|at| &self.marks[at])
    }

    /// Whether the mark at `position` gets a marker and an interval.
    pub fn has_marker(&self, position: usize) -> bool {
        match self.is_level {
            true => self.own_x == Some(self.marks[position].x),
            false => position.is_multiple_of(self.marks.len().div_ceil(MAX_MARKERS)),
        }
    }
}

/// A figure before its axes are fitted.
#[derive(Default)]
pub struct Content {
    pub x: Quantity,
    pub y: Quantity,
    pub series: Vec<Series>,
    /// Each curve's legend. A curve may have several series, whose legends add to it.
    pub names: Vec<String>,
    /// What else the axes could show.
    pub choices: [Vec<Quantity>; 2],
    /// Where points are yet to be measured.
    pub pending_x: Vec<f64>,
    /// What the y axis spans besides the marks.
    pub y_reach: Vec<f64>,
    /// If each curve has one point and all have the same x: that, and the title which gives it.
    pub only_x: Option<(f64, String)>,
    /// How the curves are not on equal terms.
    pub notes: Vec<String>,
}

impl Content {
    pub fn new(sources: &[PlottedResult], options: &Options) -> Read<Self> {
        let mut content = match PlottedResult::curves(sources).count() {
            0 => designs::content(sources, options)?,
            all if all == sources.len() => curves::content(sources, options)?,
            _ => {
                let complaint = "holds both designs and curves, which share no axes; keep one kind";
                return Err(SpecError::new("curves", complaint));
            }
        };
        for series in &mut content.series {
            series.marks.sort_by(|a, b| a.x.total_cmp(&b.x));
            series.theory.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        Ok(content)
    }
}
