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

    pub fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Pdf => "pdf",
            Self::Png => "png",
            Self::Tex => "tex",
            Self::Json => "json",
        }
    }
}

impl Figure {
    /// The figure as a file.
    pub fn write(&self, format: Format) -> Vec<u8> {
        let scene = |medium| draw::scene(&Layout::new(self, medium));
        match format {
            Format::Svg => {
                svg::file(&scene(Medium::Print), self.name(), &self.description()).into()
            }
            Format::Pdf => pdf::write(&scene(Medium::Print), self.name(), &self.description()),
            Format::Png => png::write(&scene(Medium::Print), self.options.dpi, &self.description()),
            Format::Tex => tex::write(&Layout::new(self, Medium::Tex), &self.description()).into(),
            Format::Json => json::write(self, &svg::inline(&scene(Medium::Screen), self.name())),
        }
    }

    fn name(&self) -> &str {
        self.title.as_deref().unwrap_or("beamlab result")
    }

    /// What a reader needs to repeat it, a line for each fact.
    fn description(&self) -> String {
        let line = |(name, text): &(&str, String)| {
            format!("{name}: {}", text.replace(char::is_control, " "))
        };
        self.provenance.iter().map(line).collect::<Vec<_>>().join("\n")
    }
}

/// A length in points, to a hundredth.
fn length(points: f64) -> f64 {
    (points * 100.0).round() / 100.0 + 0.0
}
