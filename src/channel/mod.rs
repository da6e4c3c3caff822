//! Where the channel comes from.

mod fading;
mod gaussian;
mod set;
mod tilt;

pub use fading::{Fading, GaussianDraw};
pub use gaussian::{Correlation, Gaussian, Statistics};
pub use set::{ChannelSet, SetShape};
pub use tilt::Tilt;
