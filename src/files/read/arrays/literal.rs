//! An array in brackets, as a console prints it or as source code has it.

use serde_json::Value;

use crate::files::read::{ReadError, number, too_large};

const OPENERS: [char; 2] = ['[', '{'];

/// `text` from its first bracket, if only comments and something like `W = np.array(` come first.
pub fn find(text: &str) -> Option<&str> {
    let mut rest = text.trim_start();
    while rest.starts_with(['#', '%']) || rest.starts_with("//") {
        rest = rest.split_once('\n')?.1.trim_start();
    }
    let (before, list) = rest.split_at(rest.find(OPENERS)?);
    let is_prefix = before.is_empty() || before.trim_end().ends_with(['=', '(']);
    let inside = list.trim_start_matches(|c: char| OPENERS.contains(&c) || c.is_whitespace());
    let first = inside.split([' ', ',', ';', ']', '}', '\n']).next()?;
    // A title such as "gain = [0 1] dB" has numbers on the lines after its last bracket.
    let after = &list[list.rfind([']', '}']).unwrap_or(list.len())..];
    let is_title = after.lines().skip(1).any(|line| {
        line.trim_start().starts_with(|c: char| c.is_ascii_digit() || "-(".contains(c))
    });
    (is_prefix && before.trim().lines().count() <= 1 && number::looks_numeric(first) && !is_title)
        .then_some(list)
}

/// The lists of `text` as JSON whose entries are text. Several in a row make one list.
pub fn parse(text: &str, mut values_left: usize, max_nesting: usize) -> Result<Value, ReadError> {
    let fault = |what: &str| ReadError::Unreadable(format!("the array in brackets {what}"));
    let mut open: Vec<Vec<Value>> = vec![Vec::new()];
    let mut start = 0;
    for (at, bracket) in text.match_indices(['[', '{', ']', '}']) {
        let between = &text[start..at];
        start = at + 1;
        let (depth, is_opener) = (open.len() - 1, bracket.starts_with(OPENERS));
        if between.contains("...")
            && (depth > 1 || (depth == 1 && (is_opener || !open[1].is_empty())))
        {
            return Err(fault("was printed with entries left out (...); save it with numpy.save"));
        }
        let is_innermost = !is_opener && open[depth].is_empty();
        if !is_innermost
            && between.contains(|c: char| c.is_ascii_digit())
            && (depth > 0 || between.contains('='))
        {
            return Err(fault("has numbers between its lists"));
        }
        match (is_opener, depth) {
            (true, _) if depth == max_nesting => {
                return Err(fault("nests too deeply (--max-nesting)"));
            }
            (true, _) => open.push(Vec::new()),
            (false, 0) => return Err(fault("closes a bracket that is not open")),
            (false, _) => {
                let items = open.pop().unwrap_or_default();
                let list = if is_innermost {
                    innermost(between, depth == 1, &mut values_left)?
                } else {
                    items.into()
                };
                open[depth - 1].push(list);
            }
        }
    }
    let [mut lists] = <[_; 1]>::try_from(open).map_err(|_| fault("is not closed"))?;
    // After these, the array is no longer what its brackets hold.
    if text[start..].trim_start().starts_with(['\'', '.', '+', '-'])
        || text[start..].starts_with(").")
    {
        return Err(fault("is followed by an operation; save its result"));
    }
    Ok(if lists.len() == 1 { lists.remove(0) } else { lists.into() })
}

/// The entries between two brackets. In MATLAB's one pair, semicolons and lines end rows.
fn innermost(text: &str, may_have_rows: bool, values_left: &mut usize) -> Result<Value, ReadError> {
    let is_separator = |c: char| c.is_whitespace() || c == ',' || c == ';';
    let count = text.split(is_separator).filter(|word| !word.is_empty()).count();
    *values_left = values_left.checked_sub(count).ok_or_else(too_large)?;
    let text = text.replace("...\r\n", " ").replace("...\n", " ");
    // NumPy pads a real part with spaces, and breaks long lines; it alone writes "1. -0.j".
    let is_numpy =
        text.contains('j') && !text.contains(';') && (!may_have_rows || text.contains(".j"));
    if !may_have_rows || is_numpy {
        return Ok(entries(&text, is_numpy));
    }
    let rows = text.split([';', '\n']).filter(|row| row.contains(char::is_alphanumeric));
    let mut rows: Vec<Value> = rows.map(|row| entries(row, false)).collect();
    Ok(if rows.len() == 1 { rows.remove(0) } else { rows.into() })
}

fn entries(text: &str, is_padded: bool) -> Value {
    let has_commas = number::split(text, |c| c == ',').nth(1).is_some();
    let words = number::split(text, |c| if has_commas { c == ',' } else { c.is_whitespace() });
    let mut cells: Vec<_> =
        words.map(str::trim).filter(|x| !x.is_empty()).map(Into::into).collect();
    number::join_parts(&mut cells, is_padded && !has_commas);
    cells.into_iter().map(Value::from).collect()
}
