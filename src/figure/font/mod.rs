//! The figures' font: a subset of STIX General, which has the widths of Times. See `LICENSE`.

pub mod web;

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

/// The other cuts of a letter lie in a private-use plane, in blocks of `BLOCK` code points: italic,
/// bold, and both.
const PRIVATE: u32 = 0xF0000;
const BLOCK: u32 = 0x1000;

/// A letter's slope and weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cut {
    pub is_italic: bool,
    pub is_bold: bool,
}

pub static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(FILE, 0).expect("the built-in font is well formed"));

/// The glyph of `character`, regular if it lacks that cut.
pub fn glyph(character: char, cut: Cut) -> GlyphId {
    let code = u32::from(character);
    let block = (u32::from(cut.is_italic) + 2 * u32::from(cut.is_bold)).checked_sub(1);
    let special = block.filter(|_| code < BLOCK).map(|block| PRIVATE + block * BLOCK + code);
    let mut codes = special.into_iter().chain((code < PRIVATE).then_some(code));
    codes.find_map(|code| FACE.glyph_index(char::from_u32(code)?)).unwrap_or(MISSING)
}

/// How far `glyph` reaches above the baseline, in ems.
pub fn top(glyph: GlyphId) -> f64 {
    FACE.glyph_bounding_box(glyph).map_or(0.0, |bounds| f64::from(bounds.y_max) / UNITS)
}

/// How far `glyph` moves the pen, in ems.
pub fn advance(glyph: GlyphId) -> f64 {
    f64::from(FACE.glyph_hor_advance(glyph).unwrap_or(0)) / UNITS
}
