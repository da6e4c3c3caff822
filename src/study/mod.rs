//! Studies: a spec goes in, a result comes out.
//!
//! ```
//! use beamlab::study::{Findings, Spec, run};
//!
//! let spec: Spec = r#"{"kind": "ber", "snr_db": 0, "seed": 1, "curves": [{"antennas": 2}]}"#.parse()?;
//! let Findings::Ber { curves, .. } = run(&spec, 2)?.findings else { unreachable!() };
//! let point = &curves[0].points[0];
//! assert!(point.ber_low < Some(0.1151) && Some(0.1151) < point.ber_high);
//! # Ok::<(), beamlab::study::SpecError>(())
//! ```

pub(crate) mod analysis;
pub(crate) mod comparison;
pub(crate) mod kept;
pub(crate) mod library;
pub(crate) mod local;
pub(crate) mod plan;
mod point;
pub(crate) mod presets;
mod remarks;
pub(crate) mod result;
pub(crate) mod set_record;
pub(crate) mod unit;

pub use crate::spec::Spec;
pub use crate::spec::fields::SpecError;
pub use local::run;
pub use point::{Point, StopReason};
pub use remarks::{Level, Remark};
pub use result::{Crossing, Curve, DesignedCodebook, Findings, JobResult};

/// The release, which results carry.
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Raise this with any change that alters a number for a given spec and seed, or the form of a
/// unit or checkpoint. Stored designs and checkpoints of another revision are then not reused.
pub(crate) const NUMERICS_REVISION: u32 = 8;
