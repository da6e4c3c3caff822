//! Numbers as people and programs write them.

use std::borrow::Cow;

use crate::matrix::Cx;

/// `1.5`, `1,5`, `1+2i`, `1 - 2j`, `-i`, `1+j2`, `(1+2j)`, `1 + 2im` or `(1,2)`.
pub fn parse(cell: &str) -> Option<Cx> {
    if let Ok(real) = cell.parse::<f64>() {
        return Some(real.into());
    }
    if let Some(pair) = pair(cell) {
        return Some(pair);
    }
    // Two numbers with only a space between them are not one.
    let is_digit = |c: char| c.is_ascii_digit();
    let mut gaps = cell.split_whitespace().zip(cell.split_whitespace().skip(1));
    if gaps.any(|(before, after)| {
        before.ends_with(|c| is_digit(c) || c == ',') && after.starts_with(is_digit)
    }) {
        return None;
    }
    // A spreadsheet's user writes an apostrophe to keep a sign from starting a formula.
    let text = cell.trim_matches('\'').replace(char::is_whitespace, "").to_lowercase();
    let text = text.replace(',', ".").replace(['−', '–'], "-").replace("+-", "-");
    // Python brackets complex numbers. Around a real one, brackets may be an accountant's minus.
    let bare = text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(&text);
    let Some(parts) = bare.strip_suffix(['i', 'j']).or(bare.strip_suffix("im")) else {
        return text.parse::<f64>().ok().map(Cx::from).or_else(|| with_unit_first(bare));
    };
    let sign = parts.rmatch_indices(['+', '-']).find(|(at, _)| !parts[..*at].ends_with('e'));
    let (real, imaginary) = parts.split_at(sign.map_or(0, |(at, _)| at));
    let imaginary = match imaginary.trim_end_matches('*') {
        "" | "+" if !real.is_empty() || !bare.ends_with('m') => 1.0,
        "-" => -1.0,
        digits => digits.parse().ok()?,
    };
    Some(Cx::new(if real.is_empty() { 0.0 } else { real.parse().ok()? }, imaginary))
}

/// `(re,im)`, as C++, Fortran and Octave write it.
pub fn pair(cell: &str) -> Option<Cx> {
    let (real, imaginary) = cell.strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    Some(Cx::new(real.trim().parse().ok()?, imaginary.trim().parse().ok()?))
}

/// `1+j2` or `j0.5`. A bare `j2` is more likely a heading.
fn with_unit_first(text: &str) -> Option<Cx> {
    let (before, digits) = text.split_once(['i', 'j'])?;
    let size: f64 = digits.trim_start_matches('*').parse().ok()?;
    if before.is_empty() {
        return digits.contains('.').then_some(Cx::new(0.0, size));
    }
    let real = before.strip_suffix(['+', '-'])?;
    let real = if real.is_empty() { 0.0 } else { real.parse().ok()? };
    Some(Cx::new(real, if before.ends_with('-') { -size } else { size }))
}

/// Whether a finite number is written with an imaginary part, even one of zero.
pub fn is_complex(cell: &str) -> bool {
    cell.contains(['i', 'j', 'I', 'J', '('])
}

/// Whether a finite number is written with an imaginary part alone.
pub fn is_imaginary(cell: &str) -> bool {
    let is_between_parts = |(at, _): (usize, &str)| at > 0 && !cell[..at].ends_with(['e', 'E']);
    is_complex(cell)
        && !cell.contains('(')
        && !cell.match_indices(['+', '-', '−']).any(is_between_parts)
}

/// Whether a cell starts as a number does, even a wrong one.
pub fn looks_numeric(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['(', '+', '-', '−', '.']);
    digits.starts_with(|c: char| c.is_ascii_digit()) || parse(cell).is_some()
}

/// Whether a cell starts with what a spreadsheet shows for a formula that failed, as `-0.5+0.5i` does.
pub fn is_spreadsheet_error(cell: &str) -> bool {
    let code = cell.strip_prefix('#').unwrap_or_default();
    let rest = code.trim_start_matches(|c: char| c.is_uppercase() || c == '/' || c == '0');
    code.starts_with("N/A") || (rest.len() < code.len() && rest.starts_with(['!', '?']))
}

/// The pieces of `text` between separators that are not inside round brackets.
pub fn split(text: &str, is_separator: impl Fn(char) -> bool) -> impl Iterator<Item = &str> {
    let mut is_inside = false;
    let has_brackets = text.contains(')');
    text.split(move |c| {
        is_inside = has_brackets && (c == '(' || (is_inside && c != ')'));
        !is_inside && is_separator(c)
    })
}

/// Mends numbers that were split at the sign between their parts, as in `1`, `-`, `2i`. Only if
/// `is_padded` are `1` and `-2i` taken for one number too.
pub fn join_parts(cells: &mut Vec<Cow<str>>, is_padded: bool) {
    let is_sign = |c: char| "+-−".contains(c);
    if !is_padded && !cells.iter().any(|cell| cell.ends_with(is_sign)) {
        return;
    }
    for cell in std::mem::take(cells) {
        let taken = match cells.last() {
            _ if !is_imaginary(&cell) => 0,
            Some(last) if last.trim_matches(is_sign).is_empty() && !last.is_empty() => 2,
            Some(last) => {
                usize::from(last.ends_with(is_sign) || (is_padded && cell.starts_with(is_sign)))
            }
            None => 0,
        };
        let start = cells.len().saturating_sub(taken);
        let whole = cells[start..].concat() + &cell;
        if taken > 0 && parse(&whole).is_some() {
            cells.truncate(start);
            cells.push(whole.into());
        } else {
            cells.push(cell);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn complex_numbers_are_read_as_each_tool_writes_them() {
        let cells = "1.5-2i|1.5-2j|1,5 - 2i|(1.5-2j)|15e-1-0.2E+1J|1.5+-2j|+1.5−2*i|1.5 - 2.0im|\
            (1.5,-2)|(+1.5e0, -2)|1.5-j2|1.5 - i*2|'1.5-2i";
        for cell in cells.split('|') {
            assert_eq!(parse(cell), Some(Cx::new(1.5, -2.0)), "{cell}");
        }
        assert_eq!(parse("-i"), Some(-Cx::I));
        assert_eq!(parse("1e-3j"), Some(Cx::new(0.0, 1e-3)));
        assert_eq!(parse("j0.5"), Some(Cx::new(0.0, 0.5)));
        for cell in "|1+2|1.2.3|1,234.5|1 2|1, 2|2i+1|x|(0.5)|im|i11|1i2".split('|') {
            assert_eq!(parse(cell), None, "{cell}");
        }
    }
}
