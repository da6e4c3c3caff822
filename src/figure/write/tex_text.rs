//! Letters as TeX that pdfLaTeX sets with no package, in outline fonts only. It is all ASCII.

use crate::figure::text::{Letter, Level, OPERATOR_SPACE, Text, symbols};

/// What stands for a character that pdfLaTeX cannot set.
const BOX: &str = r"{\fboxsep=0pt\framebox[0.75em]{\rule{0pt}{0.65em}}}";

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
        true => format!("${}$", maths(letters)),
        false => {
            letters.iter().map(|letter| prose(letter.character).unwrap_or(BOX.into())).collect()
        }
    };
    text.0.chunk_by(|a, b| a.is_maths == b.is_maths).map(stretch).collect()
}

pub fn can_set(letter: &Letter) -> bool {
    letter.is_maths || prose(letter.character).is_some()
}

fn prose(character: char) -> Option<String> {
    let special = SPECIALS.iter().find(|(known, _)| *known == character);
    let accented = || {
        ACCENTS.iter().find_map(|(command, accented, bare)| {
            let (_, letter) =
                accented.chars().zip(bare.chars()).find(|(known, _)| *known == character)?;
            Some(format!(
                r"\{command}{{{}}}",
                if letter == 'i' { r"\i".into() } else { letter.to_string() }
            ))
        })
    };
    (special.map(|(_, tex)| tex.to_string()))
        .or_else(|| character.is_ascii().then(|| character.into()))
        .or_else(|| symbols::name_of(character).map(|name| format!(r"$\{name}$")))
        .or_else(accented)
}

fn maths(letters: &[Letter]) -> String {
    let is_word = |letter: &Letter| letter.character.is_ascii_alphabetic() && !letter.is_italic;
    let symbol = |letter: &Letter| match letter.character {
        OPERATOR_SPACE => String::new(),
        ' ' => r"\ ".into(),
        '−' => "-".into(),
        // As a superscript of its own, an apostrophe could clash with the next.
        '\'' => "{'}".into(),
        c @ ('%' | '{' | '}' | '#' | '&') => format!(r"\{c}"),
        c => symbols::name_of(c).map_or(c.into(), |name| format!(r"\{name} ")),
    };
    let (mut tex, mut follows_script) = (String::new(), false);
    for run in letters.chunk_by(|a, b| a.level == b.level) {
        let word = |letters: &[Letter]| {
            let symbols: String = letters.iter().map(symbol).collect();
            if is_word(&letters[0]) { format!(r"\mathrm{{{symbols}}}") } else { symbols }
        };
        let body: String = run.chunk_by(|a, b| is_word(a) == is_word(b)).map(word).collect();
        // TeX refuses a second script of one kind on the same base.
        let base = if follows_script { "{}" } else { "" };
        tex += &match run[0].level {
            Level::Base => body,
            Level::Sub => format!("{base}_{{{body}}}"),
            Level::Super => format!("{base}^{{{body}}}"),
        };
        follows_script = run[0].level != Level::Base;
    }
    tex
}
