//! Letters as TeX that pdfLaTeX sets with no package, in outline fonts only. It is all ASCII.

use crate::figure::text::{
    Accent, Alphabet, Letter, OPERATOR_SPACE, Role, Text, stretches, symbols,
};

/// What stands for a character that pdfLaTeX cannot set.
const BOX: &str = r"{\fboxsep=0pt\framebox[0.75em]{\rule{0pt}{0.65em}}}";

/// Commands that come from a package, each with a definition for a paper that does not load it.
pub const FALLBACKS: [(&str, &str); 2] = [
    (
        r"\boldsymbol",
        concat!(
            r"\mathchoice{\mbox{\boldmath$#1$}}{\mbox{\boldmath$#1$}}",
            r"{\mbox{\boldmath$\scriptstyle#1$}}{\mbox{\boldmath$\scriptscriptstyle#1$}}"
        ),
    ),
    (
        r"\mathbb",
        concat!(
            r"{\def\letter{\usefont{U}{msb}{m}{n}#1}",
            r"\mathchoice{\mbox{\letter}}{\mbox{\letter}}",
            r"{\scalebox{0.75}{\letter}}{\scalebox{0.6}{\letter}}}"
        ),
    ),
];

/// Each accent's command, the letters that have it, and the same without it.
const ACCENTS: [(&str, &str, &str); 12] = [
    ("`", "ÀÈÌÒÙàèìòù", "AEIOUaeiou"),
    ("'", "ÁÉÍÓÚÝĆĹŃŔŚŹáéíóúýćĺńŕśź", "AEIOUYCLNRSZaeiouyclnrsz"),
    ("^", "ÂÊÎÔÛŴŶâêîôûŵŷ", "AEIOUWYaeiouwy"),
    ("~", "ÃÑÕãñõ", "ANOano"),
    ("\"", "ÄËÏÖÜŸäëïöüÿ", "AEIOUYaeiouy"),
    ("=", "ĀĒĪŌŪāēīōū", "AEIOUaeiou"),
    (".", "ĖİŻėż", "EIZez"),
    ("c", "ÇŞŢçşţ", "CSTcst"),
    ("v", "ČĎĚŇŘŠŤŽčďěňřšťž", "CDENRSTZcdenrstz"),
    ("u", "ĂĞăğ", "AGag"),
    ("H", "ŐŰőű", "OUou"),
    ("r", "ÅŮåů", "AUau"),
];

#[rustfmt::skip]
const SPECIALS: &[(char, &str)] = &[
    ('&', r"\&"), ('%', r"\%"), ('#', r"\#"), ('_', r"\_"), ('{', r"\{"), ('}', r"\}"),
    ('$', r"$\mathdollar$"), ('\\', r"$\backslash$"), ('~', r"\~{}"), ('^', r"\^{}"),
    ('<', "$<$"), ('>', "$>$"), ('|', "$|$"), ('−', "$-$"), ('°', r"$^\circ$"), ('"', "''"),
    ('–', "--"), ('—', "---"), ('‘', "`"), ('’', "'"), ('“', "``"), ('”', "''"), ('¡', "!`"),
    ('¿', "?`"), ('ß', r"{\ss}"), ('æ', r"{\ae}"), ('Æ', r"{\AE}"), ('œ', r"{\oe}"),
    ('Œ', r"{\OE}"), ('ø', r"{\o}"), ('Ø', r"{\O}"), ('ł', r"{\l}"), ('Ł', r"{\L}"),
    ('ı', r"{\i}"), ('§', r"$\mathsection$"), ('½', "1/2"), ('¼', "1/4"), ('¾', "3/4"),
];

pub fn write(text: &Text) -> String {
    let stretch = |letters: &[Letter]| match letters[0].is_maths {
        true => format!("${}$", maths(letters, 0)),
        false => {
            letters.iter().map(|letter| prose(letter.character).unwrap_or(BOX.into())).collect()
        }
    };
    text.letters.chunk_by(|a, b| a.is_maths == b.is_maths).map(stretch).collect()
}

pub fn can_set(letter: &Letter) -> bool {
    letter.is_maths || prose(letter.character).is_some()
}

fn prose(character: char) -> Option<String> {
    let special = SPECIALS.iter().find(|(known, _)| *known == character);
    let accented = |(command, accented, bare): &(&str, &str, &str)| {
        let letter = symbols::translated(character, accented, bare)?.to_string();
        Some(format!(r"\{command}{{{}}}", letter.replace('i', r"\i")))
    };
    (special.map(|(_, tex)| tex.to_string()))
        .or_else(|| character.is_ascii().then(|| character.into()))
        .or_else(|| command(character).map(|command| format!("${}$", command.trim_end())))
        .or_else(|| ACCENTS.iter().find_map(accented))
}

/// The command that sets `character` in maths.
fn command(character: char) -> Option<String> {
    let capital =
        |(alphabet, capital): (Alphabet, char)| format!(r"\{}{{{capital}}}", alphabet.command());
    (symbols::name_of(character).map(|name| format!(r"\{name} ")))
        .or_else(|| Alphabet::of(character).map(capital))
}

/// `letters`, which share `depth` groups.
fn maths(letters: &[Letter], depth: usize) -> String {
    let (mut tex, mut follows_script) = (String::new(), false);
    for (role, stretch) in stretches(letters, depth) {
        let body = if role.is_some() { maths(stretch, depth + 1) } else { words(stretch) };
        // TeX refuses a second script of one kind on the same base.
        let base = if follows_script { "{}" } else { "" };
        tex += &match role {
            None => body,
            Some(Role::Sub) => format!("{base}_{{{body}}}"),
            Some(Role::Super) => format!("{base}^{{{body}}}"),
            Some(Role::Under(accent)) => {
                let name = match (accent, stretch.len() > 1) {
                    (Accent::Hat, true) => "widehat",
                    (Accent::Tilde, true) => "widetilde",
                    (Accent::Bar, true) => "overline",
                    (Accent::Vec, true) => "overrightarrow",
                    _ => symbols::accent_name(accent),
                };
                // Without the outer braces, amsmath takes a script after nested accents for a second.
                format!(r"{{\{name}{{{body}}}}}")
            }
        };
        follows_script = matches!(role, Some(Role::Sub | Role::Super));
    }
    tex
}

/// `letters`, each in its font.
fn words(letters: &[Letter]) -> String {
    let font = |Letter { character, cut, .. }: &Letter| match (cut.is_bold, cut.is_italic) {
        (true, false) if character.is_ascii() => Some("mathbf"),
        (true, _) => Some("boldsymbol"),
        (false, false) if character.is_ascii_alphabetic() => Some("mathrm"),
        (false, _) => None,
    };
    let symbol = |letter: &Letter| match letter.character {
        OPERATOR_SPACE => String::new(),
        ' ' => r"\ ".into(),
        '−' => "-".into(),
        // As a superscript of its own, an apostrophe could clash with the next.
        '\'' => "{'}".into(),
        c @ ('%' | '{' | '}' | '#' | '&' | '_') => format!(r"\{c}"),
        c => command(c).unwrap_or(c.into()),
    };
    let word = |letters: &[Letter]| {
        let symbols: String = letters.iter().map(symbol).collect();
        font(&letters[0]).map(|font| format!(r"\{font}{{{symbols}}}")).unwrap_or(symbols)
    };
    letters.chunk_by(|a, b| font(a) == font(b)).map(word).collect()
}
