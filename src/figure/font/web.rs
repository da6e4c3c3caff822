//! The font as a browser takes it: a TrueType file for each cut, which maps plain characters to
//! that cut's glyphs.

use std::collections::BTreeSet;

use subsetter::GlyphRemapper;
use ttf_parser::{RawFace, Tag};

use super::{Cut, FACE, FILE, MISSING, PRIVATE, glyph};

/// The name by which an SVG asks for it.
pub const FAMILY: &str = "Beamlab Figure";

/// The name of each cut's whole file, as `static/css/figure.css` gives it.
const NAMES: [(&str, Cut); 4] = [
    ("regular.ttf", Cut { is_italic: false, is_bold: false }),
    ("italic.ttf", Cut { is_italic: true, is_bold: false }),
    ("bold.ttf", Cut { is_italic: false, is_bold: true }),
    ("bold-italic.ttf", Cut { is_italic: true, is_bold: true }),
];

/// The file called `name`, with every character.
pub fn named(name: &str) -> Option<Vec<u8>> {
    let (_, cut) = NAMES.into_iter().find(|(known, _)| *known == name)?;
    let mut characters = BTreeSet::new();
    for table in FACE.tables().cmap?.subtables {
        table.codepoints(|code| characters.extend(char::from_u32(code).filter(|_| code < PRIVATE)));
    }
    Some(file(cut, &characters))
}

/// A file with those of `characters` that the font has.
pub fn file(cut: Cut, characters: &BTreeSet<char>) -> Vec<u8> {
    let (mut numbers, mut groups) = (GlyphRemapper::new(), Vec::new());
    for (character, glyph) in characters.iter().map(|one| (*one, glyph(*one, cut))) {
        if glyph != MISSING {
            groups.extend([character.into(), character.into(), u32::from(numbers.remap(glyph.0))]);
        }
    }
    // The subsetter serves PDF, and so leaves out two tables that a browser requires. This cmap has
    // one subtable, for Windows and all of Unicode (3, 10), in the format 12.
    let header = [1, 3 << 16 | 10, 12, 12 << 16, 16 + 4 * groups.len(), 0, groups.len() / 3];
    let words = header.into_iter().map(|word| word as u32).chain(groups);
    let cmap: Vec<u8> = words.flat_map(u32::to_be_bytes).collect();
    let subset = subsetter::subset(FILE, 0, &numbers).expect("the font is well formed");
    let kept = RawFace::parse(&subset, 0).expect("the subset is well formed");
    let os2 = Tag::from_bytes(b"OS/2");
    let mut tables = vec![(Tag::from_bytes(b"cmap"), &cmap[..])];
    tables.extend(FACE.raw_face().table(os2).map(|table| (os2, table)));
    let tags = kept.table_records.into_iter().map(|record| record.tag);
    tables.extend(tags.filter_map(|tag| Some((tag, kept.table(tag)?))));
    tables.sort();
    assemble(&tables)
}

/// A TrueType file of `tables`, which are in the order of their tags.
fn assemble(tables: &[(Tag, &[u8])]) -> Vec<u8> {
    let count = tables.len() as u16;
    let search_range = 16 << count.ilog2();
    let header = [1, 0, count, search_range, count.ilog2() as u16, 16 * count - search_range];
    let (mut file, mut data) = (header.map(u16::to_be_bytes).concat(), Vec::new());
    for (tag, table) in tables {
        let start = data.len();
        data.extend_from_slice(table);
        data.resize(data.len().next_multiple_of(4), 0);
        let words = data[start..].as_chunks().0.iter().map(|word| u32::from_be_bytes(*word));
        let offset = 12 + 16 * tables.len() + start;
        let record = [tag.0, words.fold(0, u32::wrapping_add), offset as u32, table.len() as u32];
        file.extend(record.map(u32::to_be_bytes).concat());
    }
    [file, data].concat()
}

#[cfg(test)]
mod tests {
    use ttf_parser::Face;

    use super::*;

    #[test]
    fn a_cut_has_its_own_glyphs_at_the_plain_characters() {
        let italic = file(Cut { is_italic: true, is_bold: false }, &['A', 'ρ', '中'].into());
        let regular = named("regular.ttf").unwrap();
        let width = |file: &[u8], character| {
            let face = Face::parse(file, 0).unwrap();
            face.glyph_hor_advance(face.glyph_index(character)?)
        };
        // The widths of A in Times Roman and Times Italic.
        assert_eq!([width(&regular, 'A'), width(&italic, 'A')], [Some(722), Some(611)]);
        assert_eq!([width(&italic, 'B'), width(&italic, '中')], [None, None]);
        assert!(width(&italic, 'ρ').is_some() && italic.len() < 3000);
    }
}
