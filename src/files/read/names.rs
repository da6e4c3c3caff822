//! What the names of variables and columns tell.

use super::ReadError;

/// How people mark real and imaginary parts.
pub const PARTS: [(&str, &str); 6] = [
    ("real", "imag"),
    ("real", "imaginary"),
    ("real", "img"),
    ("re", "im"),
    ("i", "q"),
    ("r", "i"),
];

/// The longest name that is looked into.
const MAX_NAME: usize = 64;

/// The runs of letters in `name`, in lower case. `csiMatrix_2` has `csi` and `matrix`.
pub fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut follows_lower) = (String::new(), false);
    for c in name.chars() {
        if follows_lower && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(if c.is_alphabetic() { c } else { ' ' }.to_lowercase());
        follows_lower = c.is_lowercase();
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// Whether a word of `name` is among `known`, which spaces part.
pub fn has_word(name: &str, known: &str) -> bool {
    words(name).iter().any(|word| known.split_whitespace().any(|known| known == word))
}

/// Whether `name` says that its numbers are phases.
pub fn is_phase(name: &str) -> bool {
    words(name).iter().any(|word| word.starts_with("phase") && word != "phased")
}

/// The radians in one unit of the phases under `name`, which must state it.
pub fn phase_unit(name: &str) -> Result<f64, ReadError> {
    match () {
        () if name.contains('°') || has_word(name, "deg degs degree degrees phasedeg") => {
            Ok(1f64.to_radians())
        }
        () if has_word(name, "rad rads radian radians phaserad") => Ok(1.0),
        () => Err(ReadError::invalid(format!(
            "{name:.64} holds phases, but does not state their unit; end its name in _deg or _rad"
        ))),
    }
}

/// `name` without its digits.
pub fn stem(name: &str) -> String {
    name.replace(|c: char| c.is_ascii_digit(), "")
}

/// The positions of names that differ only in one of `marks`, as `w1_re` and `w1_im` do.
pub fn pairs(names: &[impl AsRef<str>], marks: &[(&str, &str)]) -> Vec<(usize, usize)> {
    let key = |name: &str| -> String {
        name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).take(MAX_NAME).collect()
    };
    let keys: Vec<String> = names.iter().map(|name| key(name.as_ref())).collect();
    let mut unpaired = std::collections::BTreeSet::from_iter(keys.iter().cloned().zip(0..));
    let mut pairs = Vec::new();
    for (first, second) in marks {
        for (at, name) in keys.iter().enumerate() {
            let partner = name.match_indices(first).find_map(|(start, _)| {
                let wanted = [&name[..start], second, &name[start + first.len()..]].concat();
                unpaired.range((wanted.clone(), 0)..=(wanted, usize::MAX)).next().cloned()
            });
            if let Some(partner) = partner
                && unpaired.remove(&(name.clone(), at))
            {
                unpaired.remove(&partner);
                pairs.push((at, partner.1));
            }
        }
    }
    pairs.sort_unstable();
    pairs
}
