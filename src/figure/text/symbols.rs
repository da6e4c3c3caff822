//! The symbols that maths may use, with their names in TeX. None needs a package.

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
];

#[rustfmt::skip]
const OPERATORS: &[(char, &str)] = &[
    ('×', "times"), ('±', "pm"), ('∓', "mp"), ('⋅', "cdot"), ('·', "cdot"), ('÷', "div"),
    ('∗', "ast"), ('⋆', "star"), ('∘', "circ"), ('⊕', "oplus"), ('⊗', "otimes"), ('∩', "cap"),
    ('∪', "cup"),
];

#[rustfmt::skip]
const RELATIONS: &[(char, &str)] = &[
    ('≤', "leq"), ('≤', "le"), ('≥', "geq"), ('≥', "ge"), ('≠', "neq"), ('≠', "ne"),
    ('≈', "approx"), ('∼', "sim"), ('≃', "simeq"), ('≅', "cong"), ('≡', "equiv"), ('≪', "ll"),
    ('≫', "gg"), ('∝', "propto"), ('∈', "in"), ('∉', "notin"), ('⊂', "subset"), ('⊥', "perp"),
    ('∥', "parallel"), ('→', "to"), ('→', "rightarrow"), ('←', "leftarrow"), ('↑', "uparrow"),
    ('↓', "downarrow"), ('↔', "leftrightarrow"), ('⇒', "Rightarrow"),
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

/// Whether `symbol` always has a space on each side.
pub fn is_relation(symbol: char) -> bool {
    "=<>".contains(symbol) || RELATIONS.iter().any(|(known, _)| *known == symbol)
}

/// Whether `symbol` has a space on each side when it stands between two terms.
pub fn is_operator(symbol: char) -> bool {
    "+−".contains(symbol) || OPERATORS.iter().any(|(known, _)| *known == symbol)
}
