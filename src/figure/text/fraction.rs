//! Fractions on one line, as a/b, with the parentheses that keep their meaning.

use super::letter::{Accent, Group, Letter, OPERATOR_SPACE, Role, stretches};
use super::symbols::{CLOSING, OPENING, is_sign};

/// Stand-ins for the parentheses round a fraction, until its neighbours are known.
const START: char = '\u{e000}';
const END: char = '\u{e001}';

/// `top` over `bottom`, inside `groups`. It needs [`settled`].
pub fn inline(top: Vec<Letter>, bottom: Vec<Letter>, groups: &[Group]) -> Vec<Letter> {
    let sign = |character| vec![Letter::sign(character, groups)];
    let enclosed = |letters, is_needed| match is_needed {
        true => [sign('('), letters, sign(')')].concat(),
        false => letters,
    };
    let is_sum = atoms(&top, groups.len())
        .is_none_or(|atoms| atoms.iter().skip(1).any(|atom| is_sign(atom.character)));
    let is_product = !is_one_factor(&bottom, groups.len());
    [sign(START), enclosed(top, is_sum), sign('/'), enclosed(bottom, is_product), sign(END)]
        .concat()
}

/// `letters` with parentheses round each fraction that touches a factor or has a script.
pub fn settled(mut letters: Vec<Letter>) -> Vec<Letter> {
    while let Some(start) = letters.iter().rposition(|letter| letter.character == START) {
        let length = letters[start..].iter().position(|letter| letter.character == END);
        let end = start + length.expect("`inline` ends what it starts");
        let groups = &letters[start].groups;
        let touches = |other: &Letter, edges: &str, edge: char| {
            let c = other.character;
            let parts = is_sign(c) || c == edge || edges.contains(c) || ",;".contains(c);
            other.groups.starts_with(groups) && (other.groups != *groups || !parts)
        };
        let before = letters[..start].iter().rfind(|letter| letter.character != ' ');
        let is_under_hook = |letter: &Letter| letter.character == OPERATOR_SPACE;
        if before.is_some_and(|other| !is_under_hook(other) && touches(other, OPENING, START))
            || letters.get(end + 1).is_some_and(|other| touches(other, CLOSING, END))
        {
            (letters[start].character, letters[end].character) = ('(', ')');
        } else {
            letters.remove(end);
            letters.remove(start);
        }
    }
    letters
}

/// Whether `letters` are one symbol, number, word or bracket, with any scripts.
pub fn is_one_factor(letters: &[Letter], depth: usize) -> bool {
    let in_number = |atom: &&Letter| atom.character.is_ascii_digit() || atom.character == '.';
    let in_word = |atom: &&Letter| {
        atom.character.is_ascii_alphabetic() && !atom.cut.is_italic && !atom.cut.is_bold
    };
    atoms(letters, depth).is_some_and(|atoms| {
        atoms.len() == 1 || atoms.iter().all(in_number) || atoms.iter().all(in_word)
    })
}

/// The first letter of each symbol, bracket and root, unless a bracket is left open.
fn atoms(letters: &[Letter], depth: usize) -> Option<Vec<&Letter>> {
    let (mut found, mut open) = (Vec::new(), Vec::new());
    for (role, stretch) in stretches(letters, depth) {
        match role {
            None => {}
            Some(Role::Under(accent)) if open.is_empty() => {
                match accent {
                    Accent::Sqrt | Accent::Overline => found.push(&stretch[0]),
                    _ => found.extend(atoms(stretch, depth + 1)?),
                }
                continue;
            }
            Some(_) => continue,
        }
        for letter in stretch {
            let (c, is_bar) = (letter.character, "|‖".contains(letter.character));
            found.extend(open.is_empty().then_some(letter));
            if c == END || CLOSING.contains(c) || is_bar && open.last() == Some(&c) {
                open.pop();
            } else if c == START || OPENING.contains(c) || is_bar && open.is_empty() {
                open.push(c);
            }
        }
    }
    open.is_empty().then_some(found)
}
