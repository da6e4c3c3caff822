//! Files in and out: specs, codebooks and tables.

mod array;
mod level5;
pub mod read;
pub mod sample_export;
pub mod set_export;
pub mod stretches;
#[cfg(test)]
mod tests;
pub mod write;
