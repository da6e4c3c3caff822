//! The part of TeX's maths that a label may use. Anything else is refused, and stays text.

use super::alphabet::Alphabet;
use super::letter::{Accent, Group, Letter, OPERATOR_SPACE, Role};
use super::{fraction, symbols};
use crate::figure::font::Cut;

/// The longest maths, in bytes, which bounds the depth of its braces.
const MAX_BYTES: usize = 400;

/// The most scripts and accents round a letter. More would reach into the next line.
const MAX_GROUPS: usize = 4;

const FUNCTIONS: [&str; 14] =
    ["log", "ln", "lg", "exp", "min", "max", "det", "arg", "sin", "cos", "tan", "lim", "sup", "Pr"];

/// Commands that only choose a size, of which there is one.
#[rustfmt::skip]
const SIZES: [&str; 17] = [
    "left", "middle", "right", "big", "bigl", "bigr", "Big", "Bigl", "Bigr", "bigg", "biggl",
    "biggr", "Bigg", "Biggl", "Biggr", "displaystyle", "textstyle",
];

/// The letters of what stood between two dollar signs, or each thing in it that is not allowed.
pub fn parse(source: &str) -> Result<Vec<Letter>, Vec<String>> {
    if source.len() > MAX_BYTES {
        return Err(vec![format!("maths of more than {MAX_BYTES} bytes")]);
    }
    let mut parser = Parser { rest: source, groups: Vec::new(), faults: Vec::new() };
    let letters = parser.terms(Style::default());
    if !parser.rest.is_empty() {
        parser.refuse("an unmatched }");
    }
    if parser.faults.is_empty() {
        Ok(spaced(&fraction::settled(letters)))
    } else {
        Err(parser.faults)
    }
}

/// How the commands round a letter would have it set.
#[derive(Clone, Copy, Default)]
struct Style {
    is_upright: bool,
    is_bold: bool,
    /// Whether spaces and hyphens are kept.
    is_text: bool,
    alphabet: Option<Alphabet>,
}

impl Style {
    /// The style of the argument of the command `name`, if that chooses a font.
    fn within(self, name: &str) -> Option<Self> {
        let latin = Self { alphabet: None, ..self };
        Some(match name {
            "mathrm" | "text" | "textrm" | "mbox" | "operatorname" => {
                Self { is_upright: true, is_text: true, ..latin }
            }
            "textbf" => Self { is_upright: true, is_text: true, is_bold: true, ..latin },
            "textit" => Self { is_upright: false, is_text: true, ..latin },
            "mathit" => Self { is_upright: false, ..latin },
            "mathbf" => Self { is_upright: true, is_bold: true, ..latin },
            "boldsymbol" | "bm" => Self { is_bold: true, ..self },
            "mathcal" => Self { alphabet: Some(Alphabet::Script), ..self },
            "mathbb" => Self { alphabet: Some(Alphabet::Blackboard), ..self },
            "mathsf" => Self { alphabet: Some(Alphabet::Sans), ..self },
            _ => return None,
        })
    }
}

struct Parser<'a> {
    rest: &'a str,
    /// Those that are open.
    groups: Vec<Group>,
    faults: Vec<String>,
}

impl Parser<'_> {
    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let next = characters.next();
        self.rest = characters.as_str();
        next
    }

    /// Notes a fault. Reading goes on, so that every one is named.
    fn refuse(&mut self, fault: impl Into<String>) -> Vec<Letter> {
        let fault = fault.into();
        if !self.faults.contains(&fault) {
            self.faults.push(fault);
        }
        Vec::new()
    }

    fn sign(&self, character: char) -> Vec<Letter> {
        vec![Letter::sign(character, &self.groups)]
    }

    fn letter(&mut self, character: char, style: Style) -> Vec<Letter> {
        let is_small_greek = matches!(character, 'α'..='ϵ');
        let is_variable = character.is_ascii_alphabetic() || is_small_greek;
        let can_be_bold = character.is_ascii_alphanumeric() || matches!(character, 'Α'..='ϵ');
        if let Some(alphabet) = style.alphabet.filter(|_| can_be_bold) {
            let command = alphabet.command();
            return match alphabet.form(character) {
                Some(form) if !style.is_bold => self.sign(form),
                Some(_) => self.refuse(format!(r"\{command} in bold")),
                None => self.refuse(format!(r"\{command}{{{character}}}")),
            };
        }
        let is_bold = style.is_bold && can_be_bold;
        // TeX's small Greek letters are bold only in italics.
        let is_italic = is_variable && !style.is_upright || is_small_greek && is_bold;
        vec![Letter { cut: Cut { is_italic, is_bold }, ..Letter::sign(character, &self.groups) }]
    }

    /// All up to a closing brace, or the end.
    fn terms(&mut self, mut style: Style) -> Vec<Letter> {
        let mut letters = Vec::new();
        while !self.rest.is_empty() && !self.rest.starts_with('}') {
            letters.extend(self.term(&mut style));
        }
        letters
    }

    /// The term that the command or sign `owner` applies to.
    fn argument(&mut self, owner: &str, mut style: Style) -> Vec<Letter> {
        self.rest = self.rest.trim_start();
        if self.rest.is_empty() || self.rest.starts_with('}') {
            return self.refuse(format!("{owner} without its argument"));
        }
        self.term(&mut style)
    }

    fn group(&mut self, role: Role, owner: &str, style: Style) -> Vec<Letter> {
        if self.groups.len() == MAX_GROUPS {
            self.refuse(format!("{owner} inside {MAX_GROUPS} scripts and accents"));
        }
        self.groups.push(Group { role, id: self.rest.len() });
        let hook = if role == Role::Under(Accent::Sqrt) { 2 } else { 0 };
        let mut letters = vec![Letter::sign(OPERATOR_SPACE, &self.groups); hook];
        letters.extend(self.argument(owner, style));
        self.groups.pop();
        letters
    }

    /// A character, a command or braces. A switch such as `\bf` changes `style` for what follows.
    fn term(&mut self, style: &mut Style) -> Vec<Letter> {
        match self.next().unwrap_or(' ') {
            '{' => {
                let letters = self.terms(*style);
                if self.next().is_some() { letters } else { self.refuse("an unmatched {") }
            }
            '_' => self.group(Role::Sub, "_", *style),
            '^' => self.group(Role::Super, "^", *style),
            '\\' => self.command(style),
            ' ' if !style.is_text => Vec::new(),
            ' ' | '~' => self.sign(' '),
            '-' if !style.is_text => self.sign('−'),
            '*' => self.sign('∗'),
            plain
                if plain.is_ascii_alphanumeric()
                    || "+-−=<>()[]/,.:;!?|'".contains(plain)
                    || symbols::name_of(plain).is_some()
                    || Alphabet::of(plain).is_some() =>
            {
                self.letter(plain, *style)
            }
            other => self.refuse(format!("{other:?}")),
        }
    }

    fn command(&mut self, style: &mut Style) -> Vec<Letter> {
        let name = symbols::leading_name(self.rest);
        self.rest = &self.rest[name.len()..];
        let (command, next) = (format!(r"\{name}"), self.rest.trim_start());
        if let Some(style) = style.within(name) {
            return self.argument(&command, style);
        }
        match name {
            "" => match self.next().unwrap_or(' ') {
                ',' | ';' | ':' | ' ' => self.sign(' '),
                '!' => Vec::new(),
                '|' => self.sign('‖'),
                escaped @ ('%' | '{' | '}' | '#' | '&' | '_') => self.sign(escaped),
                other => self.refuse(format!(r"\{other}")),
            },
            "quad" => vec![Letter::sign(' ', &self.groups); 4],
            "vert" | "lvert" | "rvert" => self.sign('|'),
            "rm" | "bf" | "it" | "cal" | "sf" => {
                *style = style.within(&format!("math{name}")).unwrap_or(*style);
                self.rest = next;
                Vec::new()
            }
            "frac" | "tfrac" | "dfrac" => {
                let [top, bottom] = [(); 2].map(|()| self.argument(&command, *style));
                fraction::inline(top, bottom, &self.groups)
            }
            "sqrt" if next.starts_with('[') => self.refuse(r"\sqrt[…]"),
            _ if SIZES.contains(&name) => {
                // A full stop is the delimiter that is not drawn.
                self.rest =
                    next.strip_prefix('.').filter(|_| !name.ends_with("style")).unwrap_or(next);
                Vec::new()
            }
            _ if FUNCTIONS.contains(&name) => {
                let following = next.strip_prefix('\\').map_or(next, symbols::leading_name);
                let is_bracket = SIZES.contains(&following) || following.ends_with("frac");
                let space = following.starts_with(char::is_alphanumeric) && !is_bracket;
                name.chars().chain(space.then_some(' ')).flat_map(|c| self.sign(c)).collect()
            }
            _ => match (symbols::accent_named(name), symbols::named(name)) {
                (Some(accent), _) => self.group(Role::Under(accent), &command, *style),
                (_, Some(symbol)) => self.letter(symbol, *style),
                _ => self.refuse(command),
            },
        }
    }
}

/// `letters` with the spaces that TeX would set.
fn spaced(letters: &[Letter]) -> Vec<Letter> {
    let ends_term = |c: char| {
        !symbols::is_sign(c) && !symbols::OPENING.contains(c) && c != ',' && c != OPERATOR_SPACE
    };
    let mut spaced = Vec::new();
    for (at, letter) in letters.iter().enumerate() {
        let follows_term = letters[..at].last().is_some_and(|before| ends_term(before.character));
        let is_on_line = letter.scripts().next().is_none();
        let is_inner = is_on_line && at + 1 < letters.len();
        let is_binary = symbols::is_operator(letter.character) && follows_term && is_inner;
        let is_relation = is_on_line && symbols::is_relation(letter.character);
        let space = || Letter::sign(OPERATOR_SPACE, &letter.groups);
        spaced.extend((is_binary || is_relation && follows_term).then(space));
        spaced.push(letter.clone());
        let has_space_after = is_binary || is_inner && (is_relation || letter.character == ',');
        spaced.extend(has_space_after.then(space));
    }
    spaced
}
