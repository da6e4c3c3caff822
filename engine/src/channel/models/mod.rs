//! Channel models, from which sets are drawn.

pub mod cdl;
