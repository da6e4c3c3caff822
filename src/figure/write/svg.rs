//! A scene as SVG. Each paint has a class, so that a page may change it. A file carries its font.
//! A page has the font itself, and gets no style sheet, script or id, so that it may hold several.

use std::collections::{BTreeMap, BTreeSet};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::length;
use crate::figure::draw::layout::POINTS_AN_INCH;
use crate::figure::draw::scene::{Item, Lettering, Paint, Scene, Shape, Step, TINT, Tag};
use crate::figure::font::{Cut, web};
use crate::figure::look::Colour;
use crate::figure::text::Letter;

/// Fonts with the widths of the built-in one, for viewers that do not load it.
const FALLBACKS: &str = "'Times New Roman', Times, 'Liberation Serif', STIXGeneral, serif";

/// A rule for each cut that the scene uses, with the glyphs that it uses.
fn font_faces(scene: &Scene) -> Vec<String> {
    let mut used: BTreeMap<Cut, BTreeSet<char>> = BTreeMap::new();
    for item in &scene.items {
        let Item::Lettering(Lettering { text, .. }) = item else { continue };
        for letter in text.letters.iter().filter(|letter| letter.is_in_font()) {
            used.entry(letter.cut).or_default().insert(letter.character);
        }
    }
    let rule = |(cut, characters): (&Cut, &BTreeSet<char>)| {
        // A notebook holds several files inline, whose subsets then add up.
        let range = Vec::from_iter(characters.iter().map(|one| format!("U+{:X}", u32::from(*one))));
        format!(
            "@font-face {{font-family: '{}'; font-style: {}; font-weight: {}; unicode-range: {}; \
             src: url(data:font/ttf;base64,{})}}",
            web::FAMILY,
            if cut.is_italic { "italic" } else { "normal" },
            if cut.is_bold { "bold" } else { "normal" },
            range.join(","),
            BASE64_STANDARD.encode(web::file(*cut, characters))
        )
    };
    used.iter().map(rule).collect()
}

/// With a `description`, a file that stands alone. Without, an element for a page.
pub fn write(scene: &Scene, title: &str, description: Option<&str>) -> String {
    let (width, height) = (length(scene.width), length(scene.height));
    let inches = |points: f64| (points / POINTS_AN_INCH * 1e4).round() / 1e4;
    let mut lines = vec![
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"figure\" \
             width=\"{}in\" height=\"{}in\" viewBox=\"0 0 {width} {height}\" \
             role=\"img\" font-family=\"'{}', {FALLBACKS}\" fill=\"none\" \
             stroke-linejoin=\"round\" text-rendering=\"geometricPrecision\">",
            inches(width),
            inches(height),
            web::FAMILY,
        ),
        format!("<title>{}</title>", escape(title)),
    ];
    if let Some(description) = description {
        lines.push(format!("<desc>{}</desc>", escape(description)));
        lines.push(format!("<style>\n{}\n</style>", font_faces(scene).join("\n")));
    }
    lines.extend(scene.items.iter().map(|item| match item {
        Item::Shape(shape) => path(shape),
        Item::Lettering(lettering) => text(lettering),
        Item::Group(tag) => format!(r#"<g class="{}"{}>"#, tag.class, data(tag)),
        Item::End => "</g>".into(),
    }));
    lines.join("\n") + "\n</svg>\n"
}

fn escape(text: &str) -> String {
    let is_barred = |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_barred, " ").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn data(tag: &Tag) -> String {
    let attribute = |(name, value): &(&str, f64)| {
        format!(r#" data-{name}="{}""#, format!("{value:?}").trim_end_matches(".0"))
    };
    tag.data.iter().map(attribute).collect()
}

fn class(property: &str, paint: Paint) -> String {
    match paint {
        Paint::Series(Colour::Named(position)) => format!("{property}-c{position}"),
        Paint::Series(_) => format!("{property}-own"),
        _ => format!("{property}-{paint:?}").to_lowercase(),
    }
}

fn path(Shape { steps, pen, fill, tag }: &Shape) -> String {
    let spot = |(x, y): &(f64, f64)| format!("{} {}", length(*x), length(*y));
    let step = |step: &Step| match step {
        Step::Move(to) => format!("M{}", spot(to)),
        Step::Line(to) => format!("L{}", spot(to)),
        Step::Cubic(spots) => format!("C{}", spots.each_ref().map(spot).join(" ")),
        Step::Close => "Z".into(),
    };
    let (mut classes, mut attributes) = (Vec::new(), data(tag));
    if !tag.class.is_empty() {
        classes.push(tag.class.to_string());
        attributes += r#" pointer-events="all""#;
    }
    if let Some(mut paint) = *fill {
        if let Paint::Tint(colour) = paint {
            paint = Paint::Series(colour);
            attributes += &format!(r#" fill-opacity="{TINT}""#);
        }
        classes.push(class("fill", paint));
        attributes += &format!(r##" fill="#{}""##, paint.hexadecimal());
    }
    if let Some(pen) = pen {
        classes.push(class("stroke", pen.paint));
        attributes +=
            &format!(r##" stroke="#{}" stroke-width="{}""##, pen.paint.hexadecimal(), pen.width);
        if !pen.dashes.is_empty() {
            let dashes: Vec<String> = pen.dashes.iter().map(f64::to_string).collect();
            attributes += &format!(r#" stroke-dasharray="{}""#, dashes.join(" "));
        }
    }
    let steps: String = steps.iter().map(step).collect();
    format!(r#"<path class="{}"{attributes} d="{steps}"/>"#, classes.join(" "))
}

fn text(Lettering { text, start, size, paint, is_upward }: &Lettering) -> String {
    let (x, y) = (length(start.0), length(start.1));
    let mut attributes = match is_upward {
        true => format!(r#"transform="translate({x} {y}) rotate(-90)""#),
        false => format!(r#"x="{x}" y="{y}""#),
    };
    // Either holds the layout in whatever font the viewer has. Accents need each letter in place.
    let (letters, has_accents) = (&text.letters, !text.accents().is_empty());
    if !has_accents && letters.len() > 1 && letters.iter().all(Letter::is_in_font) {
        let width = length(text.width() * size);
        attributes += &format!(r#" textLength="{width}" lengthAdjust="spacingAndGlyphs""#);
    }
    let runs: Vec<_> =
        if has_accents { letters.chunks(1).collect() } else { text.runs().collect() };
    let (mut content, mut rise) = (String::new(), 0.0);
    let mut along = if *is_upward { 0.0 } else { start.0 };
    for run in runs {
        let (first, mut own) = (&run[0], String::new());
        if has_accents {
            own += &format!(r#" x="{}""#, length(along));
            along += first.width() * size;
        }
        if first.rise() != rise {
            own += &format!(r#" dy="{}""#, length((rise - first.rise()) * size));
            rise = first.rise();
        }
        if first.scale() != 1.0 {
            own += &format!(r#" font-size="{}""#, length(first.scale() * size));
        }
        if first.cut.is_italic {
            own += r#" font-style="italic""#;
        }
        if first.cut.is_bold {
            own += r#" font-weight="bold""#;
        }
        let letters = escape(&run.iter().map(|letter| letter.character).collect::<String>());
        content += &if own.is_empty() { letters } else { format!("<tspan{own}>{letters}</tspan>") };
    }
    format!(
        r##"<text class="{}" fill="#{}" font-size="{size}" {attributes}>{content}</text>"##,
        class("fill", *paint),
        paint.hexadecimal()
    )
}
