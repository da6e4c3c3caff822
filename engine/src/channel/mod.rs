//! Where the channel comes from: a Gaussian model, or a set of samples.
//!
//! Kernels hold each row of `H` conjugated, as a column `h`, so that a precoder gives `P^H h`.

pub mod entries;
mod fading;
mod fingerprints;
mod gaussian;
pub mod models;
mod modes;
mod repeats;
mod row_cache;
mod samples;
mod set;
mod shape;
mod sketch;
mod strongest_mode;
mod subbands;
mod tilt;
mod timeline;

use serde::{Deserialize, Serialize};

pub use fading::{Digest, Fading, GaussianDraw, pick_frequencies};
pub use fingerprints::{Fingerprinter, Fingerprints, Overlap, SampleIndex};
pub use gaussian::{Correlation, Gaussian, Statistics};
pub use modes::{Modes, orthogonalise};
pub use repeats::{RepeatSearch, Repeats};
pub use samples::{ChannelSet, SetWriter};
pub use set::{Moving, Part, Split, Subset};
pub use shape::SetShape;
pub use sketch::{Sketch, SketchSize, sketch_rows};
pub use subbands::{Overlaps, Subbands};
pub use tilt::Tilt;
pub use timeline::{Reporting, Timeline};

/// The most receive antennas of a channel.
pub const MAX_RECEIVE_ANTENNAS: usize = 8;

/// A source of channels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Channel {
    Gaussian(Gaussian),
    Set(Subset),
}

impl From<Gaussian> for Channel {
    fn from(gaussian: Gaussian) -> Self {
        Self::Gaussian(gaussian)
    }
}

impl Channel {
    /// `R`.
    pub fn receive_antennas(&self) -> usize {
        match self {
            Self::Gaussian(gaussian) => gaussian.receive_antennas,
            Self::Set(subset) => subset.shape.receive_antennas,
        }
    }

    /// `F`, the frequencies of one draw.
    pub fn frequencies(&self) -> usize {
        self.subset().map_or(1, |subset| subset.shape.frequencies)
    }

    /// The subbands against whose targets SGCS is scored.
    pub fn subbands(&self) -> usize {
        self.subset().map_or(1, |subset| subset.subbands)
    }

    /// The rows of one draw, `F R`.
    pub fn rows(&self) -> usize {
        self.frequencies() * self.receive_antennas()
    }

    /// Whether it is Gaussian fading that decorrelates between the report and the frame.
    pub fn decorrelates(&self) -> bool {
        self.gaussian().is_some_and(Gaussian::decorrelates)
    }

    /// Roughly the nanoseconds of one draw.
    pub fn draw_cost(&self, antennas: usize) -> f64 {
        let each = match self {
            Self::Gaussian(gaussian) if gaussian.is_isotropic() => 1.0,
            Self::Gaussian(_) => 1.0 + 0.2 * antennas as f64,
            Self::Set(_) => 3.0,
        };
        let fetching =
            if self.subset().is_some_and(|subset| !subset.shape.is_held()) { 2000.0 } else { 0.0 };
        fetching + each * (self.rows() * antennas * (1 + usize::from(self.decorrelates()))) as f64
    }

    /// Roughly the nanoseconds that a draw of this many `instants` takes beyond [`Self::draw_cost`].
    pub fn time_cost(&self, antennas: usize, instants: usize) -> f64 {
        let drawing =
            self.subset().and_then(|subset| subset.moving.as_ref()).filter(|_| instants > 1);
        let drawing = drawing.map_or(0.0, |moving| moving.model.cost_of(instants));
        drawing + (instants - 1) as f64 * self.draw_cost(antennas)
    }

    /// Roughly the nanoseconds to find the modes of each of a draw's `subbands`.
    pub fn modes_cost(&self, antennas: usize, subbands: usize) -> f64 {
        let rows = self.rows().div_ceil(subbands);
        let kept = rows.min(antennas);
        0.1 * (subbands * antennas * kept * (rows + 3 * kept * (kept - 1).min(8))) as f64
    }

    /// The model, if it is one.
    pub fn gaussian(&self) -> Option<&Gaussian> {
        match self {
            Self::Gaussian(gaussian) => Some(gaussian),
            Self::Set(_) => None,
        }
    }

    /// The samples, if it is a set.
    pub fn subset(&self) -> Option<&Subset> {
        match self {
            Self::Gaussian(_) => None,
            Self::Set(subset) => Some(subset),
        }
    }
}
