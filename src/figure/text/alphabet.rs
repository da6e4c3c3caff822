//! Capitals that Unicode has as characters of their own, such as 𝒩 and ℂ.

use super::symbols::translated;

const PLAIN: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alphabet {
    Script,
    Blackboard,
    Sans,
}

impl Alphabet {
    fn capitals(self) -> &'static str {
        match self {
            Self::Script => "𝒜ℬ𝒞𝒟ℰℱ𝒢ℋℐ𝒥𝒦ℒℳ𝒩𝒪𝒫𝒬ℛ𝒮𝒯𝒰𝒱𝒲𝒳𝒴𝒵",
            Self::Blackboard => "𝔸𝔹ℂ𝔻𝔼𝔽𝔾ℍ𝕀𝕁𝕂𝕃𝕄ℕ𝕆ℙℚℝ𝕊𝕋𝕌𝕍𝕎𝕏𝕐ℤ",
            Self::Sans => "𝖠𝖡𝖢𝖣𝖤𝖥𝖦𝖧𝖨𝖩𝖪𝖫𝖬𝖭𝖮𝖯𝖰𝖱𝖲𝖳𝖴𝖵𝖶𝖷𝖸𝖹",
        }
    }

    /// What TeX calls it.
    pub fn command(self) -> &'static str {
        match self {
            Self::Script => "mathcal",
            Self::Blackboard => "mathbb",
            Self::Sans => "mathsf",
        }
    }

    /// Its form of `capital`.
    pub fn form(self, capital: char) -> Option<char> {
        translated(capital, PLAIN, self.capitals())
    }

    /// The alphabet that has `form`, and the capital that it stands for.
    pub fn of(form: char) -> Option<(Self, char)> {
        let capital = |one: Self| Some((one, translated(form, one.capitals(), PLAIN)?));
        [Self::Script, Self::Blackboard, Self::Sans].into_iter().find_map(capital)
    }
}
