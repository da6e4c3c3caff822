//! The small part of TeX's maths that a label may use. Anything else is refused, and stays text.

use super::{Letter, Level, symbols};

/// The space that is set round an operator. TeX adds its own.
pub const OPERATOR_SPACE: char = '\u{a0}';

const FUNCTIONS: [&str; 7] = ["log", "ln", "exp", "min", "max", "det", "arg"];
const UPRIGHT_COMMANDS: [&str; 4] = ["mathrm", "text", "textrm", "operatorname"];

/// The letters of what stood between two dollar signs, if all of it is allowed.
pub fn parse(source: &str) -> Option<Vec<Letter>> {
    let mut parser = Parser { rest: source, letters: Vec::new() };
    while !parser.rest.is_empty() {
        parser.term(Level::Base, false)?;
    }
    Some(spaced(&parser.letters)).filter(|letters| !letters.is_empty())
}

struct Parser<'a> {
    rest: &'a str,
    letters: Vec<Letter>,
}

impl Parser<'_> {
    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let next = characters.next();
        self.rest = characters.as_str();
        next
    }

    fn push(&mut self, character: char, level: Level, is_upright: bool) {
        let is_variable = character.is_ascii_alphabetic() || matches!(character, 'α'..='ϵ');
        let is_italic = is_variable && !is_upright;
        self.letters.push(Letter { character, level, is_italic, is_maths: true });
    }

    /// A character, a command or a group.
    fn term(&mut self, level: Level, is_upright: bool) -> Option<()> {
        match self.next()? {
            '{' => {
                while !self.rest.starts_with('}') {
                    self.term(level, is_upright)?;
                }
                self.next();
            }
            '_' if level == Level::Base => self.term(Level::Sub, is_upright)?,
            '^' if level == Level::Base => self.term(Level::Super, is_upright)?,
            '\\' => self.command(level, is_upright)?,
            ' ' if !is_upright => {}
            ' ' | '~' => self.push(' ', level, true),
            '-' if !is_upright => self.push('−', level, true),
            '*' => self.push('∗', level, true),
            plain
                if plain.is_ascii_alphanumeric()
                    || "+-−=<>()[]/,.:;!?|'".contains(plain)
                    || symbols::name_of(plain).is_some() =>
            {
                self.push(plain, level, is_upright);
            }
            _ => return None,
        }
        Some(())
    }

    fn command(&mut self, level: Level, is_upright: bool) -> Option<()> {
        let length = self.rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(self.rest.len());
        let name;
        (name, self.rest) = self.rest.split_at(length);
        match name {
            "" => match self.next()? {
                ',' | ';' | ':' | ' ' => self.push(' ', level, true),
                escaped @ ('%' | '{' | '}' | '#' | '&') => self.push(escaped, level, true),
                _ => return None,
            },
            _ if UPRIGHT_COMMANDS.contains(&name) => self.term(level, true)?,
            _ if FUNCTIONS.contains(&name) => name.chars().for_each(|c| self.push(c, level, true)),
            _ => self.push(symbols::named(name)?, level, is_upright),
        }
        Some(())
    }
}

/// `letters` with the spaces that TeX would set.
fn spaced(letters: &[Letter]) -> Vec<Letter> {
    let is_sign = |c: char| symbols::is_relation(c) || symbols::is_operator(c);
    let mut spaced = Vec::new();
    for (at, &letter) in letters.iter().enumerate() {
        let before = at.checked_sub(1).map(|at| letters[at].character);
        let follows_term = before.is_some_and(|c| !is_sign(c) && !"([,".contains(c));
        let is_inner = letter.level == Level::Base && at + 1 < letters.len();
        let is_binary = symbols::is_operator(letter.character) && follows_term && is_inner;
        let is_relation = letter.level == Level::Base && symbols::is_relation(letter.character);
        let space = Letter { character: OPERATOR_SPACE, is_italic: false, ..letter };
        spaced.extend((is_binary || is_relation && follows_term).then_some(space));
        spaced.push(letter);
        let has_space_after = is_binary || is_inner && (is_relation || letter.character == ',');
        spaced.extend(has_space_after.then_some(space));
    }
    spaced
}
