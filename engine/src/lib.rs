//! The numerical half of beamlab: channels, links, codebook design and simulation.
//!
//! It is a crate of its own so that it can be optimised apart from the service. Its interface
//! follows the needs of `beamlab`, and may change in any release.

// Each module imports only from those listed before it.
pub mod simd;

pub mod matrix;

pub mod packed;

pub mod channel;

pub mod work;

pub mod feedback;

pub mod link;

pub mod sample_array;
pub mod schemes;

pub mod codebooks;

pub mod sim;

#[cfg(test)]
mod testing;

/// The position of `item` in `list`, at whose end it is put if it is new.
fn place_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
