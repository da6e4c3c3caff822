//! The axes that headings name.

use crate::files::read::names::{self, has_word};

/// Words that name a codebook's axis even when they head weights, as in `beam3` or `port0`.
pub const BEAM_WORDS: &str = "beam precoder codeword";
pub const ANTENNA_WORDS: &str = "antenna ant port element tx";

const CODEBOOK_AXES: [(char, &str); 5] = [
    ('k', BEAM_WORDS),
    ('n', ANTENNA_WORDS),
    ('k', "k index idx id no nr number cw pmi tpmi codebook vector matrix i1 i2 i11 i12 i13"),
    ('n', "n m row"),
    ('l', "l layer column col stream"),
];

/// "rx antenna" is no transmit antenna and "ue_rx" no sample, so the first that fits counts.
const SET_AXES: [(char, &str); 4] = [
    ('f', "f freq frequency subcarrier carrier sc subband tone rb prb"),
    ('r', "r rx nr receive receiver"),
    ('t', "t tx nt transmit transmitter port antenna ant"),
    ('s', "s sample snapshot packet user ue drop realization realisation frame time slot"),
];

/// Words in the headings of what people list beside entries.
pub const LABEL_WORDS: &str = "unnamed label class name timestamp bits rank angle theta phi azimuth \
    elevation deg degrees gain norm power";

/// The letter of `knl` that `heading` names.
pub fn codebook_axis(heading: &str) -> Option<char> {
    let key = heading.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let mut bare =
        ["index", "idx", "id", "number", "no", "nr"].iter().filter_map(|end| key.strip_suffix(end));
    let key = bare.find(|bare| !bare.is_empty()).unwrap_or(&key);
    CODEBOOK_AXES
        .iter()
        .find(|(_, words)| words.split(' ').any(|word| word == key))
        .map(|axis| axis.0)
}

/// The letter of `sfrt` that `heading` names. The user's antennas receive.
pub fn set_axis(heading: &str) -> Option<char> {
    let has = |words| has_word(heading, words);
    let is_users = has("ue user ms") && has("antenna ant port") && !has("tx");
    is_users.then_some('r').or(SET_AXES.iter().find(|(_, words)| has(words)).map(|axis| axis.0))
}

/// Whether `heading` names an axis of either kind.
pub fn is_axis(heading: &str) -> bool {
    codebook_axis(heading).or(set_axis(heading)).is_some()
}

/// Whether `words` read as headings, and not as a remark.
pub fn is_header(words: &[String]) -> bool {
    let paired = 2 * names::pairs(words, &names::PARTS).len();
    let is_known = |word: &&String| word.is_empty() || is_axis(word) || has_word(word, LABEL_WORDS);
    (paired > 0
        && (2 * paired > words.len()
            || paired + words.iter().filter(is_known).count() >= words.len()))
        || words.first().is_some_and(|word| codebook_axis(word).is_some())
        || words.iter().filter(|word| names::is_phase(word)).count() > 1
}

/// Each number in `heading`, after the text that leads to it: `rx0_tx1` has `rx` 0 and `_tx` 1.
pub fn numbers(heading: &str) -> Vec<(&str, f64)> {
    let texts = heading.split(|c: char| c.is_ascii_digit()).filter(|text| !text.is_empty());
    let lead = heading.starts_with(|c: char| c.is_ascii_digit()).then_some("");
    let numbers = heading.split(|c: char| !c.is_ascii_digit()).filter_map(|run| run.parse().ok());
    lead.into_iter().chain(texts).zip(numbers).take(8).collect()
}
