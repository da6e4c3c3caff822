//! The symbols that maths may use, with their names in TeX. None needs a package.

use super::letter::Accent;

pub const OPENING: &str = "([{⟨⌊⌈";
pub const CLOSING: &str = ")]}⟩⌋⌉";

#[rustfmt::skip]
const ACCENTS: &[(Accent, &str)] = &[
    (Accent::Hat, "hat"), (Accent::Hat, "widehat"), (Accent::Check, "check"),
    (Accent::Tilde, "tilde"), (Accent::Tilde, "widetilde"), (Accent::Bar, "bar"),
    (Accent::Vec, "vec"), (Accent::Dot, "dot"), (Accent::Ddot, "ddot"),
    (Accent::Overline, "overline"), (Accent::Sqrt, "sqrt"),
];

#[rustfmt::skip]
const LETTERS_AND_SIGNS: &[(char, &str)] = &[
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ϵ', "epsilon"),
    ('ε', "varepsilon"), ('ζ', "zeta"), ('η', "eta"), ('θ', "theta"), ('ϑ', "vartheta"),
    ('ι', "iota"), ('κ', "kappa"), ('λ', "lambda"), ('μ', "mu"), ('ν', "nu"), ('ξ', "xi"),
    ('π', "pi"), ('ϖ', "varpi"), ('ρ', "rho"), ('ϱ', "varrho"), ('σ', "sigma"), ('ς', "varsigma"),
    ('τ', "tau"), ('υ', "upsilon"), ('ϕ', "phi"), ('φ', "varphi"), ('χ', "chi"), ('ψ', "psi"),
    ('ω', "omega"), ('Γ', "Gamma"), ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"),
    ('Π', "Pi"), ('Σ', "Sigma"), ('Υ', "Upsilon"), ('Φ', "Phi"), ('Ψ', "Psi"), ('Ω', "Omega"),
    ('ℓ', "ell"), ('∞', "infty"), ('∂', "partial"), ('∇', "nabla"), ('∅', "emptyset"),
    ('∑', "sum"), ('∏', "prod"), ('∫', "int"), ('√', "surd"), ('∠', "angle"), ('′', "prime"),
    ('…', "ldots"), ('†', "dagger"), ('‡', "ddagger"), ('•', "bullet"), ('µ', "mu"),
    ('…', "dots"), ('⋯', "cdots"), ('⊤', "top"), ('∀', "forall"), ('ℜ', "Re"), ('ℑ', "Im"),
    ('‖', "Vert"), ('‖', "lVert"), ('‖', "rVert"), ('⟨', "langle"), ('⟩', "rangle"),
    ('⌊', "lfloor"), ('⌋', "rfloor"), ('⌈', "lceil"), ('⌉', "rceil"),
];

#[rustfmt::skip]
const OPERATORS: &[(char, &str)] = &[
    ('×', "times"), ('±', "pm"), ('∓', "mp"), ('⋅', "cdot"), ('·', "cdot"), ('÷', "div"),
    ('∗', "ast"), ('⋆', "star"), ('∘', "circ"), ('⊕', "oplus"), ('⊗', "otimes"), ('∩', "cap"),
    ('∪', "cup"), ('⊙', "odot"),
];

#[rustfmt::skip]
const RELATIONS: &[(char, &str)] = &[
    ('≤', "leq"), ('≤', "le"), ('≥', "geq"), ('≥', "ge"), ('≠', "neq"), ('≠', "ne"),
    ('≈', "approx"), ('∼', "sim"), ('≃', "simeq"), ('≅', "cong"), ('≡', "equiv"), ('≪', "ll"),
    ('≫', "gg"), ('∝', "propto"), ('∈', "in"), ('∉', "notin"), ('⊂', "subset"), ('⊥', "perp"),
    ('∥', "parallel"), ('→', "to"), ('→', "rightarrow"), ('←', "leftarrow"), ('↑', "uparrow"),
    ('↓', "downarrow"), ('↔', "leftrightarrow"), ('⇒', "Rightarrow"), ('∣', "mid"),
];

fn all() -> impl Iterator<Item = &'static (char, &'static str)> {
    LETTERS_AND_SIGNS.iter().chain(OPERATORS).chain(RELATIONS)
}

/// The symbol that TeX calls `name`.
pub fn named(name: &str) -> Option<char> {
    all().find(|(_, known)| *known == name).map(|(symbol, _)| *symbol)
}

/// What TeX calls `symbol`.
pub fn name_of(symbol: char) -> Option<&'static str> {
    all().find(|(known, _)| *known == symbol).map(|(_, name)| *name)
}

/// The accent that TeX calls `name`.
pub fn accent_named(name: &str) -> Option<Accent> {
    ACCENTS.iter().find(|(_, known)| *known == name).map(|(accent, _)| *accent)
}

/// What TeX calls `accent`.
pub fn accent_name(accent: Accent) -> &'static str {
    ACCENTS.iter().find(|(known, _)| *known == accent).map_or("", |(_, name)| name)
}

/// The character of `to` that stands where `character` does in `from`.
pub fn translated(character: char, from: &str, to: &str) -> Option<char> {
    to.chars().nth(from.chars().position(|known| known == character)?)
}

/// The name of a command, given what follows its backslash.
pub fn leading_name(rest: &str) -> &str {
    rest.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default()
}

/// Whether `symbol` stands between terms.
pub fn is_sign(symbol: char) -> bool {
    is_relation(symbol) || is_operator(symbol)
}

/// Whether `symbol` always has a space on each side.
pub fn is_relation(symbol: char) -> bool {
    "=<>".contains(symbol) || RELATIONS.iter().any(|(known, _)| *known == symbol)
}

/// Whether `symbol` has a space on each side when it stands between two terms.
pub fn is_operator(symbol: char) -> bool {
    "+−".contains(symbol) || OPERATORS.iter().any(|(known, _)| *known == symbol)
}
