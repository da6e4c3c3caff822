//! A character with all that says how it is set.

use ttf_parser::GlyphId;

use crate::figure::font::{self, Cut};

/// The space that is set round an operator, and under a root's hook. TeX adds its own.
pub const OPERATOR_SPACE: char = '\u{a0}';

/// What is drawn over letters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accent {
    Hat,
    Check,
    Tilde,
    Bar,
    Vec,
    Dot,
    Ddot,
    Overline,
    Sqrt,
}

/// What a group does to its letters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Sub,
    Super,
    Under(Accent),
}

/// A script, or the argument of an accent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Group {
    pub role: Role,
    /// Tells it from a neighbour with the same role.
    pub id: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Letter {
    pub character: char,
    pub cut: Cut,
    pub is_maths: bool,
    /// Those that hold it, the outermost first. A line may so end anywhere and leave none open.
    pub groups: Vec<Group>,
}

impl Letter {
    /// An upright letter of maths.
    pub fn sign(character: char, groups: &[Group]) -> Self {
        Self { character, cut: Cut::default(), is_maths: true, groups: groups.into() }
    }

    pub fn glyph(&self) -> GlyphId {
        font::glyph(self.character, self.cut)
    }

    pub fn is_in_font(&self) -> bool {
        self.glyph() != font::MISSING
    }

    /// The scripts that hold it, the outermost first.
    pub fn scripts(&self) -> impl Iterator<Item = Role> {
        self.groups.iter().map(|group| group.role).filter(|role| !matches!(role, Role::Under(_)))
    }

    /// Its size, in ems.
    pub fn scale(&self) -> f64 {
        [1.0, 0.75, 0.6][self.scripts().count().min(2)]
    }

    /// Its height above the baseline, in ems.
    pub fn rise(&self) -> f64 {
        let step = |(role, scale)| scale * if role == Role::Sub { -0.17 } else { 0.38 };
        self.scripts().zip([1.0, 0.6, 0.4, 0.4]).map(step).fold(0.0, |sum, step| sum + step)
    }

    /// In ems.
    pub fn width(&self) -> f64 {
        font::advance(self.glyph()) * self.scale()
    }
}

/// `letters` in stretches, each with the group that holds it inside the `depth` that they share.
pub fn stretches(
    letters: &[Letter],
    depth: usize,
) -> impl Iterator<Item = (Option<Role>, &[Letter])> {
    letters
        .chunk_by(move |a, b| a.groups.get(depth) == b.groups.get(depth))
        .map(move |stretch| (stretch[0].groups.get(depth).map(|group| group.role), stretch))
}
