//! A figure in each format.

mod json;
mod pdf;
mod png;
mod svg;
mod tex;
mod tex_axis;
mod tex_text;
mod warnings;

use serde::Serialize;

use super::draw::layout::{Layout, Medium};
use super::{Figure, draw};

/// A format that figures are written in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Svg,
    Pdf,
    Png,
    Tex,
    /// What a page needs: the SVG, and the numbers behind it.
    Json,
}

impl Format {
    pub const ALL: [Self; 5] = [Self::Svg, Self::Pdf, Self::Png, Self::Tex, Self::Json];
}

impl Figure {
    /// The figure as a file.
    pub fn write(&self, format: Format) -> Vec<u8> {
        let scene = |medium| draw::scene(&Layout::new(self, medium));
        let name = self.title.as_deref().unwrap_or("beamlab result");
        // What a reader needs to repeat it, a line for each fact.
        let line = |(name, text): &(&str, String)| {
            format!("{name}: {}", text.replace(char::is_control, " "))
        };
        let description = &self.provenance.iter().map(line).collect::<Vec<_>>().join("\n");
        match format {
            Format::Svg => svg::write(&scene(Medium::Print), name, Some(description)).into(),
            Format::Pdf => pdf::write(&scene(Medium::Print), name, description),
            Format::Png => png::write(&scene(Medium::Print), self.options.dpi, description),
            Format::Tex => tex::write(&Layout::new(self, Medium::Tex), description).into(),
            Format::Json => json::write(self, &svg::write(&scene(Medium::Screen), name, None)),
        }
    }
}

/// A length in points, to a hundredth.
fn length(points: f64) -> f64 {
    (points * 100.0).round() / 100.0 + 0.0
}
