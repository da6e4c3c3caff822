//! An HDF5 file as the library is shown it. The library gives up on two valid things, so they are
//! rewritten as its metadata is read: soft links in an old-style group, and HDF5 2.0's complex type.
//! It also passes over every link that names a path, so those are noted on the way.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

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

/// The types of a link message: to a path, and to a path in another file.
const LINK_TYPES: [u8; 2] = [1, 64];

/// The metadata that is read while this holds a list.
#[derive(Clone, Default)]
pub struct Tap(Arc<Mutex<Option<Vec<Vec<u8>>>>>);

impl Tap {
    fn lock(&self) -> MutexGuard<'_, Option<Vec<Vec<u8>>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The name and target of each link in `group` that names a path.
    pub fn links(&self, group: &hdf5_pure::Group) -> Vec<(String, String)> {
        *self.lock() = Some(Vec::new());
        // Looking for a name that none can have reads this group's links, and no other's.
        let _ = group.dataset("\0");
        let blocks = self.lock().take().unwrap_or_default();
        let Some(at) = blocks.iter().position(|block| block.starts_with(b"HEAP")) else {
            let starts = blocks.iter().flat_map(|block| (0..block.len()).map(|at| &block[at..]));
            return starts.filter_map(link_message).collect();
        };
        // An old-style group's entries point into its heap of text, which is read after its head.
        let text = |offset: &[u8]| {
            let heap =
                blocks.get(at + 1)?.get(u32::from_le_bytes(*offset.first_chunk()?) as usize..)?;
            printable(heap.get(..heap.iter().take(1024).position(|byte| *byte == 0)?)?)
        };
        let link = |entry: &[u8]| text(entry).zip(text(&entry[entry.len() - 16..]));
        let nodes = blocks.iter().filter(|block| block.starts_with(b"SNOD"));
        nodes
            .filter_map(|node| entries(node))
            .flatten()
            .filter(|x| is_soft(x))
            .filter_map(link)
            .collect()
    }
}

fn printable(bytes: &[u8]) -> Option<String> {
    let text = str::from_utf8(bytes).ok()?;
    (!text.is_empty() && !text.contains(char::is_control)).then(|| text.into())
}

/// The name and target of such a link, if `bytes` start with its message.
fn link_message(bytes: &[u8]) -> Option<(String, String)> {
    let [1, flags @ (8 | 12 | 24 | 28), kind, rest @ ..] = bytes else { return None };
    // Its order of creation and its character set may come first.
    let (length, rest) = rest.get(usize::from(2 * (flags & 4) + flags / 16)..)?.split_first()?;
    let (name, rest) = rest.split_at_checked(usize::from(*length))?;
    let (length, rest) = rest.split_first_chunk().filter(|_| LINK_TYPES.contains(kind))?;
    let target = rest.get(..usize::from(u16::from_le_bytes(*length)))?;
    printable(name).zip(if *kind == 1 { printable(target) } else { Some("another file".into()) })
}

pub struct Mended(pub ReadSeekSource<Window>, pub Tap);

impl hdf5_pure::Source for Mended {
    fn len(&self) -> u64 {
        self.0.len()
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), FormatError> {
        self.0.read_at(offset, bytes)
    }

    fn read_metadata_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, FormatError> {
        let mut bytes = self.0.read_metadata_at(offset, length)?;
        self.1.lock().iter_mut().for_each(|blocks| blocks.push(bytes.clone()));
        if bytes.starts_with(b"SNOD") {
            drop_soft_links(&mut bytes);
        } else {
            disguise_complex_type(&mut bytes);
        }
        Ok(bytes)
    }
}

/// The entries of a whole symbol table node.
fn entries(node: &[u8]) -> Option<std::slice::ChunksExact<'_, u8>> {
    let (head, entries) = node.split_first_chunk::<8>()?;
    let count = usize::from(u16::from_le_bytes([head[6], head[7]]));
    let size = entries.len().checked_div(count).filter(|size| *size > CACHE_TYPE_FROM_END)?;
    Some(entries.chunks_exact(size))
}

fn is_soft(entry: &[u8]) -> bool {
    entry[entry.len() - CACHE_TYPE_FROM_END..].starts_with(&SOFT_LINK)
}

fn drop_soft_links(node: &mut [u8]) -> Option<()> {
    let hard = Vec::from_iter(entries(node)?.filter(|entry| !is_soft(entry)));
    let rest = [&(hard.len() as u16).to_le_bytes()[..], &hard.concat()].concat();
    node[6..][..rest.len()].copy_from_slice(&rest);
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
