//! A scene as a PDF of one page, whose text can be searched and whose TrueType font is embedded.

use std::collections::BTreeMap;
use std::io::Write;

use flate2::write::ZlibEncoder;
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};
use subsetter::GlyphRemapper;
use ttf_parser::GlyphId;

use super::length;
use crate::figure::draw::geometry::Spot;
use crate::figure::draw::scene::{Item, Lettering, Paint, Scene, Shape, Step};
use crate::figure::font;
use crate::figure::text::OPERATOR_SPACE;

const FONT: Name = Name(b"F0");
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The glyphs that the page uses.
struct Subset {
    numbers: GlyphRemapper,
    /// Each glyph's character, by its number in the subset.
    characters: BTreeMap<u16, char>,
}

pub fn write(scene: &Scene, title: &str, description: &str) -> Vec<u8> {
    let mut subset = Subset { numbers: GlyphRemapper::new(), characters: BTreeMap::new() };
    let mut content = Content::new();
    // The scene's y runs down.
    content.transform([1.0, 0.0, 0.0, -1.0, 0.0, length(scene.height) as f32]);
    content.set_line_join(LineJoinStyle::RoundJoin);
    for item in &scene.items {
        match item {
            Item::Shape(shape) => draw(&mut content, shape),
            Item::Lettering(lettering) => set(&mut content, lettering, &mut subset),
            Item::Group(_) | Item::End => {}
        }
    }

    let [catalog, tree, page, contents, info, font] = [1, 2, 3, 4, 5, 6].map(Ref::new);
    let mut pdf = Pdf::new();
    // The oldest pdfTeX that journals run includes nothing later without complaint.
    pdf.set_version(1, 4);
    pdf.catalog(catalog).pages(tree);
    pdf.pages(tree).kids([page]).count(1);
    let mut sheet = pdf.page(page);
    let (width, height) = pair((scene.width, scene.height));
    sheet.parent(tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(contents);
    sheet.resources().fonts().pair(FONT, font);
    sheet.finish();
    pdf.stream(contents, &deflated(&content.finish())).filter(Filter::FlateDecode);
    // PDF 1.4 limits a string to 65,535 bytes.
    let subject: String = description.chars().take(16_000).collect();
    pdf.document_info(info)
        .title(TextStr(title))
        .subject(TextStr(&subject))
        .creator(TextStr("beamlab"));
    embed(&mut pdf, font, &subset);
    pdf.finish()
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory cannot fail")
}

fn pair((x, y): Spot) -> (f32, f32) {
    (length(x) as f32, length(y) as f32)
}

fn shares(paint: Paint) -> [f32; 3] {
    paint.rgb().map(|part| f32::from(part) / 255.0)
}

fn draw(content: &mut Content, Shape { steps, pen, fill, .. }: &Shape) {
    if let Some([red, green, blue]) = fill.map(shares) {
        content.set_fill_rgb(red, green, blue);
    }
    if let Some(pen) = pen {
        let [red, green, blue] = shares(pen.paint);
        content.set_stroke_rgb(red, green, blue).set_line_width(pen.width as f32);
        content.set_dash_pattern(pen.dashes.iter().map(|length| *length as f32), 0.0);
    }
    for step in steps {
        match *step {
            Step::Move(to) => content.move_to(pair(to).0, pair(to).1),
            Step::Line(to) => content.line_to(pair(to).0, pair(to).1),
            Step::Cubic(spots) => {
                let [a, b, to] = spots.map(pair);
                content.cubic_to(a.0, a.1, b.0, b.1, to.0, to.1)
            }
            Step::Close => content.close_path(),
        };
    }
    match (pen, fill) {
        (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
        (Some(_), None) => content.stroke(),
        (None, Some(_)) => content.fill_nonzero(),
        (None, None) => content.end_path(),
    };
}

fn set(content: &mut Content, lettering: &Lettering, subset: &mut Subset) {
    let ([red, green, blue], (x, y)) = (shares(lettering.paint), pair(lettering.start));
    content.set_fill_rgb(red, green, blue).begin_text();
    content.set_text_matrix(match lettering.is_upward {
        true => [0.0, -1.0, -1.0, 0.0, x, y],
        false => [1.0, 0.0, 0.0, -1.0, x, y],
    });
    for run in lettering.text.runs() {
        let mut codes = Vec::new();
        for letter in run {
            let number = subset.numbers.remap(letter.glyph().0);
            let character = match letter.character {
                _ if !letter.is_in_font() => char::REPLACEMENT_CHARACTER,
                OPERATOR_SPACE => ' ',
                character => character,
            };
            subset.characters.insert(number, character);
            codes.extend(number.to_be_bytes());
        }
        content.set_font(FONT, (lettering.size * run[0].scale()) as f32);
        content.set_rise((lettering.size * run[0].rise()) as f32).show(Str(&codes));
    }
    content.end_text();
}

/// Writes the font as `id` and the four objects after it.
fn embed(pdf: &mut Pdf, id: Ref, subset: &Subset) {
    let [glyphs, descriptor, file, to_unicode] = [1, 2, 3, 4].map(|n| Ref::new(id.get() + n));
    let program =
        subsetter::subset(font::FILE, 0, &subset.numbers).expect("the font is well formed");
    // Subsets with one name are taken for one font when a paper holds several figures.
    let mut checksum = flate2::Crc::new();
    checksum.update(&program);
    let tag = (0..6).map(|at| char::from(b'A' + (checksum.sum() >> (4 * at) & 15) as u8));
    let name = tag.collect::<String>() + "+BeamlabFigure";
    let name = Name(name.as_bytes());

    pdf.type0_font(id)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(glyphs)
        .to_unicode(to_unicode);
    let widths =
        subset.numbers.remapped_gids().map(|old| (font::advance(GlyphId(old)) * 1e3) as f32);
    pdf.cid_font(glyphs)
        .subtype(CidFontType::Type2)
        .base_font(name)
        .system_info(IDENTITY)
        .font_descriptor(descriptor)
        .cid_to_gid_map_predefined(Name(b"Identity"))
        .widths()
        .consecutive(0, widths);
    let bounds = font::FACE.global_bounding_box();
    let [left, bottom, right, top] =
        [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(f32::from);
    pdf.font_descriptor(descriptor)
        .name(name)
        .flags(FontFlags::SERIF | FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(750.0)
        .descent(-250.0)
        .cap_height((font::CAP_HEIGHT * font::UNITS) as f32)
        .stem_v(84.0)
        .font_file2(file);
    pdf.stream(file, &deflated(&program))
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), program.len() as i32);
    let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
    subset.characters.iter().for_each(|(number, character)| map.pair(*number, *character));
    pdf.cmap(to_unicode, &map.finish());
}
