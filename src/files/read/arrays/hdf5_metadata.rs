//! An HDF5 file as the library is shown it. The library gives up on two valid things, so they are
//! rewritten as its metadata is read: soft links in an old-style group, and HDF5 2.0's complex type.

use hdf5_pure::{FormatError, ReadSeekSource};

use super::source::Window;

/// What the tag of the opaque type that stands for a complex one starts with. `<` or `>` follows.
pub const COMPLEX_TAG: &[u8] = b"complex";

/// The first bytes of a complex datatype: class 11 in version 5, with parts of one type.
const COMPLEX_TYPE: [u8; 4] = [0x5b, 1, 0, 0];
/// The same for an opaque one, of version 1 and with a tag of 8 bytes.
const OPAQUE_TYPE: [u8; 4] = [0x15, 8, 0, 0];
/// The bytes of a complex datatype, with that of its parts.
const COMPLEX_TYPE_BYTES: usize = 28;

/// The `cache_type` of a soft link's entry, which lies this far before the entry's end.
const SOFT_LINK: [u8; 4] = [2, 0, 0, 0];
const CACHE_TYPE_FROM_END: usize = 24;

pub struct Mended(pub ReadSeekSource<Window>);

impl hdf5_pure::Source for Mended {
    fn len(&self) -> u64 {
        self.0.len()
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), FormatError> {
        self.0.read_at(offset, bytes)
    }

    fn read_metadata_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, FormatError> {
        let mut bytes = self.0.read_metadata_at(offset, length)?;
        if bytes.starts_with(b"SNOD") {
            drop_soft_links(&mut bytes);
        } else {
            disguise_complex_type(&mut bytes);
        }
        Ok(bytes)
    }
}

/// Takes them out of a whole symbol table node. What they point to is found under its own name.
fn drop_soft_links(node: &mut [u8]) -> Option<()> {
    let (head, entries) = node.split_first_chunk_mut::<8>()?;
    let count = usize::from(u16::from_le_bytes([head[6], head[7]]));
    let size = entries.len().checked_div(count).filter(|size| *size > CACHE_TYPE_FROM_END)?;
    let hard: Vec<&[u8]> = entries
        .chunks_exact(size)
        .filter(|entry| !entry[size - CACHE_TYPE_FROM_END..].starts_with(&SOFT_LINK))
        .collect();
    head[6..].copy_from_slice(&(hard.len() as u16).to_le_bytes());
    let hard = hard.concat();
    entries[..hard.len()].copy_from_slice(&hard);
    Some(())
}

/// Turns any complex datatypes in an object's header into opaque ones of the same size.
fn disguise_complex_type(header: &mut [u8]) {
    let is_complex = |bytes: &[u8]| {
        let (size, is_float, part_size, mantissa) =
            (bytes[4], bytes[8] & 0x0f == 1, bytes[12], bytes[23]);
        bytes.starts_with(&COMPLEX_TYPE)
            && is_float
            && matches!((size, part_size, mantissa), (4, 2, 10) | (8, 4, 23) | (16, 8, 52))
    };
    while let Some(at) = header.windows(COMPLEX_TYPE_BYTES).position(is_complex) {
        // Newer headers end with a checksum, which is renewed only if it held.
        let body = header.len() - 4;
        let is_summed = lookup3(&header[..body]).to_le_bytes() == header[body..];
        let order = if header[at + 9] & 1 == 1 { b">" } else { b"<" };
        header[at..][..4].copy_from_slice(&OPAQUE_TYPE);
        header[at + 8..][..8].copy_from_slice(&[COMPLEX_TAG, order].concat());
        if is_summed {
            let sum = lookup3(&header[..body]);
            header[body..].copy_from_slice(&sum.to_le_bytes());
        }
    }
}

/// Jenkins's lookup3 hash of some bytes, which is HDF5's checksum of metadata.
fn lookup3(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    for (at, block) in bytes.chunks(12).enumerate() {
        if at > 0 {
            for (step, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [a, b, c] = [0, 1, 2].map(|offset| (step + offset) % 3);
                state[a] = state[a].wrapping_sub(state[c]) ^ state[c].rotate_left(turn);
                state[c] = state[c].wrapping_add(state[b]);
            }
        }
        for (place, byte) in block.iter().enumerate() {
            state[place / 4] = state[place / 4].wrapping_add(u32::from(*byte) << (8 * (place % 4)));
        }
    }
    for (step, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let (source, target) = ((step + 1) % 3, (step + 2) % 3);
        state[target] =
            (state[target] ^ state[source]).wrapping_sub(state[source].rotate_left(turn));
    }
    state[2]
}
