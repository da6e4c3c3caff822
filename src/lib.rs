//! Precoder codebooks for limited, noisy feedback, and the bit error rates of space-time codes
//! that use them, after Ekbatani and Jafarkhani (arXiv:0804.3430).
//!
//! [`study`] turns a spec into a result. The `beamlab` binary serves the same over HTTP.

use beamlab_engine::{
    channel, codebooks, feedback, link, matrix, packed, sample_array, schemes, sim, simd, work,
};

// Each module imports only from the engine and from those listed before it.
mod ids;

mod spec;

pub mod study;

mod figure;

mod files;

mod store;

mod runner;

mod http;

#[doc(hidden)]
pub mod cli;

#[cfg(test)]
mod testing;
