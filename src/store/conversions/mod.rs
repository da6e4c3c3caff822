//! The parts of migrations that SQL cannot do. Each runs when a database opens, until it is done.

pub mod jobs;
mod sets;
