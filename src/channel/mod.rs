//! Where the channel comes from.

mod fading;
mod gaussian;
mod tilt;

pub use fading::{Fading, GaussianDraw};
pub use gaussian::{Channel, Correlation, Statistics};
pub use tilt::Tilt;
