//! Letters as plain Unicode, and the scripts that Unicode has as characters.

use super::fraction::is_one_factor;
use super::letter::{Accent, Letter, OPERATOR_SPACE, Role, stretches};
use super::symbols::translated;

/// Digits and signs as Unicode raises and lowers them.
const ON_THE_LINE: &str = "0123456789+−";
const SCRIPTS: [(Role, &str); 2] = [(Role::Super, "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"), (Role::Sub, "₀₁₂₃₄₅₆₇₈₉₊₋")];

/// What a raised or lowered `character` is on the line, and which it is.
pub fn script(character: char) -> Option<(char, Role)> {
    SCRIPTS
        .iter()
        .find_map(|(role, forms)| Some((translated(character, forms, ON_THE_LINE)?, *role)))
}

fn character(letter: &Letter) -> char {
    let forms = SCRIPTS.iter().find(|(role, _)| Some(*role) == letter.scripts().last());
    let form = forms.and_then(|(_, forms)| translated(letter.character, ON_THE_LINE, forms));
    form.unwrap_or(if letter.character == OPERATOR_SPACE { ' ' } else { letter.character })
}

/// `letters`, which share `depth` groups.
pub fn write(letters: &[Letter], depth: usize) -> String {
    let stretch = |(role, letters): (Option<Role>, &[Letter])| match role {
        None => letters.iter().map(character).collect(),
        Some(Role::Under(accent)) => accented(accent, letters, depth + 1),
        Some(_) => write(letters, depth + 1),
    };
    stretches(letters, depth).map(stretch).collect()
}

fn accented(accent: Accent, letters: &[Letter], depth: usize) -> String {
    let hook = letters
        .iter()
        .take_while(|one| one.character == OPERATOR_SPACE && one.groups.len() == depth);
    let letters = &letters[hook.count()..];
    let (text, is_one) = (write(letters, depth), is_one_factor(letters, depth));
    let combining = match accent {
        Accent::Sqrt => return if is_one { format!("√{text}") } else { format!("√({text})") },
        Accent::Overline => return text.chars().flat_map(|c| [c, '\u{305}']).collect(),
        Accent::Hat => '\u{302}',
        Accent::Tilde => '\u{303}',
        Accent::Bar => '\u{304}',
        Accent::Dot => '\u{307}',
        Accent::Ddot => '\u{308}',
        Accent::Check => '\u{30c}',
        Accent::Vec => '\u{20d7}',
    };
    // It goes on the middle letter, after any accents that this has.
    let is_combining = |c: &char| matches!(c, '\u{300}'..='\u{36f}' | '\u{20d7}');
    let starts = text.char_indices().filter(|(_, c)| !is_combining(c)).map(|(at, _)| at);
    let end = starts.clone().nth(starts.count().div_ceil(2)).unwrap_or(text.len());
    format!("{}{combining}{}", &text[..end], &text[end..])
}
