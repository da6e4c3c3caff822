//! A result as a figure, from which the SVG and the TeX are drawn.

pub mod svg;
pub mod tex;

use crate::study::result::{mean_eigenvalues, provenance};
use crate::study::{Curve, DesignedCodebook, Findings, JobResult, Point};

/// Colours that stay apart under colour blindness and on white paper.
pub const COLOURS: [&str; 7] =
    ["0072B2", "D55E00", "009E73", "000000", "CC79A7", "B8860B", "56A4D9"];

/// A word of the figure's own, which each format sets in its way.
#[derive(Clone, Copy, PartialEq)]
pub enum XAxis {
    Snr,
    EbN0,
    Rho,
    /// Codebooks in order, when their links are not single numbers.
    Position,
}

/// A measured value, with its interval.
#[derive(Clone, Copy)]
pub struct Mark {
    pub x: f64,
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

/// One line.
pub struct Series {
    pub label: String,
    /// By rising `x`.
    pub marks: Vec<Mark>,
    /// Points without errors, as `x` and the upper bound.
    pub bounds: Vec<(f64, f64)>,
}

/// Lines on one pair of axes.
pub struct Figure {
    pub title: Option<String>,
    pub x_axis: XAxis,
    /// Error rates on a log axis if true; eigenvalues on a linear one if not.
    pub is_log: bool,
    pub series: Vec<Series>,
    pub provenance: [(&'static str, String); 3],
}

impl Figure {
    pub fn new(result: &JobResult) -> Self {
        let (x_axis, mut series) = match &result.findings {
            Findings::Ber { curves } | Findings::Rate { curves } => {
                let x_axis = if result.is_on_ebn0() { XAxis::EbN0 } else { XAxis::Snr };
                (x_axis, curves.iter().map(|curve| of_curve(curve, x_axis)).collect())
            }
            Findings::Design { codebooks } => of_designs(codebooks),
        };
        series.iter_mut().for_each(|series| series.marks.sort_by(|a, b| a.x.total_cmp(&b.x)));
        Self {
            title: result.spec["name"].as_str().map(String::from),
            x_axis,
            is_log: matches!(result.findings, Findings::Ber { .. }),
            series,
            provenance: provenance(result),
        }
    }

    /// The least and greatest `x`, never equal.
    pub fn x_range(&self) -> (f64, f64) {
        let xs = self
            .series
            .iter()
            .flat_map(|s| s.marks.iter().map(|m| m.x).chain(s.bounds.iter().map(|b| b.0)));
        let margin = if self.x_axis == XAxis::Rho { 0.01 } else { 1.0 };
        match extent(xs) {
            Some((least, most)) if most - least > 1e-9 => (least, most),
            only => only.map_or((0.0, 1.0), |(x, _)| (x - margin, x + margin)),
        }
    }

    /// The ends of the vertical axis: whole powers of ten on a log axis, as exponents.
    pub fn y_range(&self) -> (f64, f64) {
        let marks = self.series.iter().flat_map(|series| &series.marks);
        if !self.is_log {
            return (0.0, marks.map(|mark| mark.y - 1e-6).fold(1.0, f64::max).ceil());
        }
        let bounds = self
            .series
            .iter()
            .flat_map(|series| &series.bounds)
            .flat_map(|(_, high)| [high / 2.0, *high]);
        let (least, most) =
            extent(marks.flat_map(|mark| [mark.y, mark.high]).chain(bounds)).unwrap_or((1e-6, 1.0));
        let top = most.log10().ceil();
        (least.log10().floor().min(top - 1.0), top)
    }
}

fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

fn of_curve(curve: &Curve, x_axis: XAxis) -> Series {
    let mark = |point: &Point| {
        let x = if x_axis == XAxis::EbN0 { point.ebn0_db } else { point.snr_db };
        Some(Mark { x, y: point.ber?, low: point.ber_low?, high: point.ber_high? })
    };
    let (marks, error_free): (Vec<_>, Vec<_>) =
        curve.points.iter().filter_map(mark).partition(|mark| mark.y > 0.0);
    Series {
        label: curve.label.clone(),
        marks,
        bounds: error_free.iter().map(|mark| (mark.x, mark.high)).collect(),
    }
}

fn of_designs(codebooks: &[DesignedCodebook]) -> (XAxis, Vec<Series>) {
    let rates: Option<Vec<f64>> = codebooks.iter().map(|codebook| codebook.rho.as_f64()).collect();
    let means: Vec<Vec<f64>> = codebooks.iter().map(mean_eigenvalues).collect();
    let series = |rank: usize| {
        let mark = |(at, values): (usize, &Vec<f64>)| {
            let (x, y) = (rates.as_ref().map_or((at + 1) as f64, |rates| rates[at]), values[rank]);
            Mark { x, y, low: y, high: y }
        };
        let marks = means.iter().enumerate().map(mark).collect();
        Series { label: format!("eigenvalue {}", rank + 1), marks, bounds: Vec::new() }
    };
    let x_axis = if rates.is_some() { XAxis::Rho } else { XAxis::Position };
    (x_axis, (0..means.first().map_or(0, Vec::len)).map(series).collect())
}
