//! What the names of variables and columns tell.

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
