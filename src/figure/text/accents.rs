//! Accents and roots as lines, which stretch over any letters and need no font.

use super::alphabet::Alphabet;
use super::letter::{Accent, Letter, Role, stretches};
use crate::figure::font;

/// From the top of the letters to what is over them, in ems.
const GAP: f64 = 0.08;

/// How far an italic letter leans for each unit of height.
const SLANT: f64 = 0.25;

/// A line through spots, in ems along and above the baseline.
pub type Line = Vec<(f64, f64)>;

/// The lines over `letters`, which share `depth` groups and start at `left`.
pub fn lines(letters: &[Letter], depth: usize, mut left: f64) -> Vec<Line> {
    let mut all = Vec::new();
    for (role, stretch) in stretches(letters, depth) {
        let right = left + stretch.iter().map(Letter::width).sum::<f64>();
        if let Some(role) = role {
            let inner = lines(stretch, depth + 1, left);
            if let Role::Under(accent) = role {
                let tops =
                    stretch.iter().map(|one| one.rise() + one.scale() * font::top(one.glyph()));
                let top = tops.chain(inner.iter().flatten().map(|(_, y)| *y)).fold(0.0, f64::max);
                all.extend(over(accent, stretch, (left, right), top + GAP));
            }
            all.extend(inner);
        }
        left = right;
    }
    all
}

/// `accent` over `letters`, with its foot at the height `foot`.
fn over(accent: Accent, letters: &[Letter], (left, right): (f64, f64), foot: f64) -> Vec<Line> {
    let (first, size) = (&letters[0], letters[0].scale());
    let is_script = matches!(Alphabet::of(first.character), Some((Alphabet::Script, _)));
    let slant = if first.cut.is_italic || is_script { SLANT } else { 0.0 };
    let lean = slant * (foot - first.rise() - 0.35 * size);
    let middle = (left + right) / 2.0 + lean;
    let half = if letters.len() == 1 { 0.16 * size } else { 0.42 * (right - left) };
    // Across from -1 to 1, and up from 0 to 1.
    let spot = |(x, y): (f64, f64)| (middle + x * half, foot + y * 0.13 * size);
    let line = |spots: &[(f64, f64)]| spots.iter().copied().map(spot).collect::<Line>();
    let dot = |shift: f64| {
        let turns = (0..=9).map(|at| (f64::from(at) * std::f64::consts::FRAC_PI_4).sin_cos());
        let round =
            |(x, y)| (middle + size * (shift + 0.025 * x), foot + size * (0.05 + 0.025 * y));
        turns.map(round).collect::<Line>()
    };
    match accent {
        Accent::Hat => vec![line(&[(-1.0, 0.0), (0.0, 1.0), (1.0, 0.0)])],
        Accent::Check => vec![line(&[(-1.0, 1.0), (0.0, 0.0), (1.0, 1.0)])],
        Accent::Bar => vec![line(&[(-1.1, 0.2), (1.1, 0.2)])],
        Accent::Tilde => {
            let across = (-8..=8).map(|at| f64::from(at) / 8.0);
            vec![across.map(|x| spot((1.1 * x, 0.4 - 0.3 * (3.8 * x).sin()))).collect()]
        }
        Accent::Vec => {
            let ((x, y), barb) = (spot((1.15, 0.5)), 0.07 * size);
            let head = vec![(x - 1.3 * barb, y + barb), (x, y), (x - 1.3 * barb, y - barb)];
            vec![vec![spot((-1.15, 0.5)), (x, y)], head]
        }
        Accent::Dot => vec![dot(0.0)],
        Accent::Ddot => vec![dot(-0.1), dot(0.1)],
        Accent::Overline => vec![vec![(left + lean + 0.02, foot), (right + lean - 0.02, foot)]],
        Accent::Sqrt => {
            let hook = [(0.04, 0.27), (0.12, 0.33), (0.26, -0.12)];
            let hook = hook.map(|(x, y)| (left + x * size, first.rise() + y * size));
            let top = foot.max(first.rise() + 0.68 * size);
            vec![[&hook[..], &[(left + 0.47 * size, top), (right + 0.03, top)]].concat()]
        }
    }
}
