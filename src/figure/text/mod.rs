//! A label as letters, which every format sets in its own way. No format sees what the user typed.

mod maths;
pub mod symbols;

use ttf_parser::GlyphId;

use super::font;
pub use maths::OPERATOR_SPACE;

/// Digits and signs as Unicode raises and lowers them.
const ON_THE_LINE: &str = "0123456789+−";
const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻";
const LOWERED: &str = "₀₁₂₃₄₅₆₇₈₉₊₋";

/// The longest maths, in bytes, which bounds the depth of its groups.
const MAX_MATHS: usize = 400;

/// Where a letter stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Base,
    Sub,
    Super,
}

impl Level {
    /// The size of its letters, in ems.
    pub fn scale(self) -> f64 {
        if self == Self::Base { 1.0 } else { 0.75 }
    }

    /// Its height above the baseline, in ems.
    pub fn rise(self) -> f64 {
        match self {
            Self::Base => 0.0,
            Self::Sub => -0.17,
            Self::Super => 0.38,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Letter {
    pub character: char,
    pub level: Level,
    pub is_italic: bool,
    pub is_maths: bool,
}

impl Letter {
    fn typed(character: char) -> Self {
        let scripts = [(RAISED, Level::Super), (LOWERED, Level::Sub)];
        let script = scripts
            .iter()
            .find_map(|(forms, level)| Some((translated(character, forms, ON_THE_LINE)?, *level)));
        let is_blank = character.is_control() || character.is_whitespace();
        let printable = if is_blank { ' ' } else { character };
        let (character, level) = script.unwrap_or((printable, Level::Base));
        Self { character, level, is_italic: false, is_maths: script.is_some() }
    }

    pub fn glyph(&self) -> GlyphId {
        font::glyph(self.character, self.is_italic)
    }

    /// In ems.
    pub fn width(&self) -> f64 {
        font::advance(self.glyph()) * self.level.scale()
    }

    fn is_break(&self) -> bool {
        self.character == ' ' && !self.is_maths
    }
}

fn translated(character: char, from: &str, to: &str) -> Option<char> {
    from.chars().zip(to.chars()).find(|(known, _)| *known == character).map(|(_, other)| other)
}

/// One line of letters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text(pub Vec<Letter>);

impl Text {
    /// Reads `source`, in which allowed maths stands between dollar signs, and `\$` is one.
    pub fn new(source: &str) -> Self {
        let (mut letters, mut rest) = (Vec::new(), source.trim());
        while let Some(first) = rest.chars().next() {
            rest = &rest[first.len_utf8()..];
            if first == '\\' && rest.starts_with('$') {
                letters.push(Letter::typed('$'));
                rest = &rest[1..];
            } else if let Some((maths, after)) = (first == '$').then(|| maths(rest)).flatten() {
                letters.extend(maths);
                rest = after;
            } else {
                letters.push(Letter::typed(first));
            }
        }
        Self(letters)
    }

    /// In ems.
    pub fn width(&self) -> f64 {
        self.0.iter().map(Letter::width).sum()
    }

    /// Stretches of letters that are set alike.
    pub fn runs(&self) -> impl Iterator<Item = &[Letter]> {
        self.0.chunk_by(|a, b| (a.level, a.is_italic) == (b.level, b.is_italic))
    }

    /// The nearest that plain Unicode comes.
    pub fn plain(&self) -> String {
        let plain = |letter: &Letter| match (letter.character, letter.level) {
            (OPERATOR_SPACE, _) => ' ',
            (c, Level::Base) => c,
            (c, Level::Sub) => translated(c, ON_THE_LINE, LOWERED).unwrap_or(c),
            (c, Level::Super) => translated(c, ON_THE_LINE, RAISED).unwrap_or(c),
        };
        self.0.iter().map(plain).collect()
    }

    /// Lines of at most `width` ems. Only a word that fills a line by itself is cut.
    pub fn wrapped(&self, width: f64) -> Vec<Self> {
        let (mut lines, mut rest) = (Vec::new(), &self.0[..]);
        loop {
            let mut used = 0.0;
            let overflows = |letter: &Letter| {
                used += letter.width();
                used > width
            };
            let Some(over) = rest.iter().position(overflows) else {
                lines.extend((!rest.is_empty() || lines.is_empty()).then(|| Self(rest.into())));
                return lines;
            };
            let space = rest[..=over].iter().rposition(Letter::is_break).filter(|at| *at > 0);
            let (end, next) = space.map_or((over.max(1), over.max(1)), |at| (at, at + 1));
            lines.push(Self(rest[..end].into()));
            rest = &rest[next..];
        }
    }
}

/// The maths that `rest` starts with, and what follows its closing dollar sign.
fn maths(rest: &str) -> Option<(Vec<Letter>, &str)> {
    let (source, after) = rest.split_once('$').filter(|(source, _)| source.len() <= MAX_MATHS)?;
    // "$5 or $10" is about money.
    let looks_like_prices =
        source.ends_with(' ') || after.starts_with(|c: char| c.is_ascii_digit());
    let is_maths = source.contains(['\\', '_', '^']) || !looks_like_prices;
    Some((maths::parse(source).filter(|_| is_maths)?, after))
}
