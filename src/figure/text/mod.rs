//! A label as letters, which every format sets in its own way. No format sees what the user typed.

mod accents;
mod alphabet;
mod fraction;
mod letter;
mod maths;
mod plain;
pub mod symbols;

pub use alphabet::Alphabet;
pub use letter::{Accent, Letter, OPERATOR_SPACE, Role, stretches};

/// One line of letters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text {
    pub letters: Vec<Letter>,
    /// A sentence for each piece of TeX that is shown as it was typed.
    pub warnings: Vec<String>,
}

impl Text {
    /// Reads `source`, in which allowed maths stands between dollar signs, and `\$` is one.
    pub fn new(source: &str) -> Self {
        let (mut text, mut rest) = (Self::default(), source.trim());
        while let Some(first) = rest.chars().next() {
            rest = &rest[first.len_utf8()..];
            if first == '\\' && rest.starts_with('$') {
                text.letters.push(typed('$'));
                rest = &rest[1..];
            } else if let Some((maths, after)) = (first == '$').then(|| maths(rest)).flatten() {
                text.push_maths(maths);
                rest = after;
            } else {
                text.letters.push(typed(first));
                if first == '\\' && !symbols::leading_name(rest).is_empty() {
                    let name = symbols::leading_name(rest);
                    text.warn(&format!(r"\{name}"), "it is not between dollar signs");
                }
            }
        }
        text
    }

    fn push_maths(&mut self, source: &str) {
        match maths::parse(source) {
            Ok(letters) => self.letters.extend(letters),
            Err(faults) => {
                let (source, faults) = (format!("${source}$"), faults.join(" or "));
                self.letters.extend(source.chars().map(typed));
                self.warn(&source, &format!("it cannot draw {faults}"));
            }
        }
    }

    fn warn(&mut self, source: &str, reason: &str) {
        self.warnings.push(format!("the figure shows {source} as typed, since {reason}"));
    }

    /// In ems.
    pub fn width(&self) -> f64 {
        self.letters.iter().map(Letter::width).sum()
    }

    /// Stretches of letters that are set alike.
    pub fn runs(&self) -> impl Iterator<Item = &[Letter]> {
        self.letters.chunk_by(|a, b| a.cut == b.cut && a.scripts().eq(b.scripts()))
    }

    /// The lines that make its accents and roots.
    pub fn accents(&self) -> Vec<accents::Line> {
        accents::lines(&self.letters, 0, 0.0)
    }

    /// The nearest that plain Unicode comes.
    pub fn plain(&self) -> String {
        plain::write(&self.letters, 0)
    }

    /// Lines of at most `width` ems. Only a word that fills a line by itself is cut.
    pub fn wrapped(&self, width: f64) -> Vec<Self> {
        let line = |letters: &[Letter]| Self { letters: letters.into(), warnings: Vec::new() };
        let is_break = |letter: &Letter| letter.character == ' ' && !letter.is_maths;
        let (mut lines, mut rest) = (Vec::new(), &self.letters[..]);
        loop {
            let mut used = 0.0;
            let overflows = |letter: &Letter| {
                used += letter.width();
                used > width
            };
            let Some(over) = rest.iter().position(overflows) else {
                lines.extend((!rest.is_empty() || lines.is_empty()).then(|| line(rest)));
                return lines;
            };
            let space = rest[..=over].iter().rposition(is_break).filter(|at| *at > 0);
            let (end, next) = space.map_or((over.max(1), over.max(1)), |at| (at, at + 1));
            lines.push(line(&rest[..end]));
            rest = &rest[next..];
        }
    }
}

/// A character outside dollar signs.
fn typed(character: char) -> Letter {
    if let Some((character, role)) = plain::script(character) {
        return Letter::sign(character, &[letter::Group { role, id: 0 }]);
    }
    let is_blank = character.is_control() || character.is_whitespace();
    Letter { is_maths: false, ..Letter::sign(if is_blank { ' ' } else { character }, &[]) }
}

/// The maths that `rest` starts with, and what follows its closing dollar sign.
fn maths(rest: &str) -> Option<(&str, &str)> {
    let (source, after) = rest.split_once('$')?;
    // "$5 or $10" is about money.
    let looks_like_prices =
        source.ends_with(' ') || after.starts_with(|c: char| c.is_ascii_digit());
    let is_maths = source.contains(['\\', '_', '^']) || !looks_like_prices;
    (is_maths && !source.is_empty() && !source.ends_with('\\')).then_some((source, after))
}
