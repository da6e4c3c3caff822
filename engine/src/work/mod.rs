//! The size of a unit of work.
//!
//! The service schedules units, but only the engine knows where a computation can pause. So
//! training, packing and the pilots of importance sampling cut themselves into slices of about this
//! size. They go by estimated costs, never by the clock, so that results repeat.

/// Roughly the most nanoseconds that a unit of work takes on vector code. Scalar code takes some
/// forty times as long.
pub const UNIT_COST: f64 = 3e7;
