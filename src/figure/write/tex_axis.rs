//! An axis as pgfplots is given it.

use libm::log;

use super::tex_text;
use crate::figure::axis::{Axis, Ticks};
use crate::figure::options::Scale;
use crate::figure::text::Text;

/// On a log axis pgfplots measures lengths from the value 1, and TeX's overflow at 16,384 points.
const MAX_POINTS_FROM_ONE: f64 = 5000.0;

/// pgfplots keeps about five digits, of which a linear axis needs three to differ.
const LEAST_RELATIVE_SPAN: f64 = 1e-2;

pub struct TexAxis<'a> {
    name: char,
    axis: &'a Axis,
    /// Whether its span is too small for TeX's arithmetic. It then runs from 0 to 1, under the true labels.
    is_rescaled: bool,
}

impl<'a> TexAxis<'a> {
    /// The axis `name`, which is `length` points long.
    pub fn new(name: char, axis: &'a Axis, length: f64) -> Self {
        let (low, high) = axis.limits;
        let is_rescaled = match axis.scale {
            Scale::Linear => high - low < LEAST_RELATIVE_SPAN * low.abs().max(high.abs()),
            Scale::Log => {
                let farthest = 1.0 + log(low).abs().max(log(high).abs());
                length * farthest > MAX_POINTS_FROM_ONE * (log(high) - log(low))
            }
        };
        Self { name, axis, is_rescaled }
    }

    pub fn is_log(&self) -> bool {
        self.axis.scale == Scale::Log && !self.is_rescaled
    }

    /// The coordinate that stands for `value`.
    pub fn coordinate(&self, value: f64) -> f64 {
        match self.is_rescaled {
            true => (self.axis.share(value) * 1e6).round() / 1e6 + 0.0,
            false => self.axis.drawn(value),
        }
    }

    /// The coordinate that lies `share` of the way along.
    pub fn at(&self, share: f64) -> f64 {
        if self.is_rescaled { share } else { self.axis.at(share) }
    }

    /// What someone who edits the file must know of its coordinates.
    pub fn comment(&self) -> Option<String> {
        let (name, (low, high)) = (self.name, self.axis.limits);
        let narrow =
            format!("% The {name} axis is narrow, so 0 stands for {low:e} and 1 for {high:e}.");
        let broken = |zero| format!("% On the log axis, {name} = 0 is drawn at {zero:e}.");
        if self.is_rescaled { Some(narrow) } else { self.axis.zero.map(broken) }
    }

    /// Its title, limits and ticks.
    pub fn options(&self, ticks: &Ticks, title: &[Text]) -> Vec<String> {
        let (name, title) = (self.name, paragraph(title));
        let list = |items: Vec<String>| format!("{{{}}}", items.join(", "));
        let place = |value: &f64| short(self.coordinate(*value));
        let label = |(_, label): &(f64, Text)| format!("{{{}}}", tex_text::write(label));
        let (low, high) = (place(&self.axis.limits.0), place(&self.axis.limits.1));
        let mut options =
            vec![format!("{name}label={{{title}}}, {name}min={low}, {name}max={high}")];
        if ticks.major.is_empty() {
            options.push(format!(r"{name}tick=\empty"));
        } else {
            let (places, labels) =
                ticks.major.iter().map(|tick| (place(&tick.0), label(tick))).unzip();
            options.push(format!("{name}tick={}", list(places)));
            options.push(format!("{name}ticklabels={}", list(labels)));
        }
        if !ticks.minor.is_empty() {
            let places = list(ticks.minor.iter().map(place).collect());
            options.push(format!("{name}minorgrids, minor {name}tick={places}"));
        }
        options
    }
}

/// `value` in full, in the shorter of its forms.
pub fn short(value: f64) -> String {
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    if plain.len() <= scientific.len() + 1 { plain } else { scientific }
}

/// Lines of text, for a node that allows line breaks.
pub fn paragraph(lines: &[Text]) -> String {
    let lines: Vec<String> = lines.iter().map(tex_text::write).collect();
    // The braces keep a line that starts with [ or * from being read as an option of the break.
    if lines.len() == 1 { lines.concat() } else { format!("{{{}}}", lines.join(r"}\\{")) }
}
