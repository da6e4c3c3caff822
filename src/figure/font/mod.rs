//! The figures' font: a subset of STIX General, which has the widths of Times. See `LICENSE`.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

/// The TrueType file, which `make.py` makes.
pub const FILE: &[u8] = include_bytes!("figure.ttf");

/// Font units in an em.
pub const UNITS: f64 = 1000.0;

/// The height of a capital or a digit, in ems.
pub const CAP_HEIGHT: f64 = 0.67;

/// The box that stands for a character that the font lacks.
pub const MISSING: GlyphId = GlyphId(0);

/// A letter's italic lies this far above it, in a private-use plane.
const ITALIC: u32 = 0xF0000;

pub static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(FILE, 0).expect("the built-in font is well formed"));

/// The glyph of `character`, upright if it has no italic.
pub fn glyph(character: char, is_italic: bool) -> GlyphId {
    let italic = char::from_u32(u32::from(character) + ITALIC).filter(|_| is_italic);
    let upright = Some(character).filter(|character| u32::from(*character) < ITALIC);
    italic.into_iter().chain(upright).find_map(|code| FACE.glyph_index(code)).unwrap_or(MISSING)
}

/// How far `glyph` moves the pen, in ems.
pub fn advance(glyph: GlyphId) -> f64 {
    f64::from(FACE.glyph_hor_advance(glyph).unwrap_or(0)) / UNITS
}
