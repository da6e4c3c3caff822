//! Curves of one point, all at the same x, stand side by side as bars.

use super::axis::{Axis, extent};
use super::content::Series;
use super::options::{Options, Scale};
use crate::spec::fields::{Read, SpecError};

/// The share of the y axis that is kept free for the values over the bars.
const HEADROOM: f64 = 0.1;

/// What the bars' own axis replaces.
pub struct Bars {
    /// Where every point lies.
    pub x: f64,
    pub axis: Axis,
}

/// Whether the figure has bars, given the `common` x of all its points if they have one.
pub fn are_drawn(common: Option<f64>, field: &str, options: &Options) -> Read<bool> {
    let is_axis_chosen = options.x.limits != [None; 2] || options.x.scale.is_some();
    let is_usual = ["snr_db", "ebn0_db", "x"].contains(&field);
    let complaint = match options.has_bars {
        None => return Ok(common.is_some() && !is_axis_chosen && is_usual),
        Some(true) if common.is_none() => {
            "is true, but that needs curves of one point, all at the same x"
        }
        Some(true) if is_axis_chosen => "is true, so the x axis takes no xlim or xscale",
        Some(has_bars) => return Ok(has_bars),
    };
    Err(SpecError::new("bars", complaint))
}

/// Moves the series that are shown to the places 1, 2 and so on, and gives their number.
pub fn spread(series: &mut [Series]) -> usize {
    let mut count = 0;
    for one in series.iter_mut().filter(|one| !one.is_hidden) {
        count += 1;
        one.marks.iter_mut().for_each(|mark| mark.x = count as f64);
        one.theory.iter_mut().for_each(|(x, _)| *x = count as f64);
    }
    count
}

/// What the y axis must reach beside `heights`. A bar that did not start at 0 would overstate a gain.
pub fn extra_heights(heights: &[f64], scale: Scale) -> Vec<f64> {
    let positive = heights.iter().copied().filter(|height| *height > 0.0);
    let Some((least, most)) = extent(positive) else { return Vec::new() };
    match scale {
        Scale::Linear => vec![0.0, (1.0 + HEADROOM) * most],
        Scale::Log => vec![least / 2.0, most * libm::pow(100.0 * most / least, HEADROOM)],
    }
}
