//! JSON text to a value, as people type it, refusing what `serde_json` lets pass or explains poorly.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

/// The characters that an error quotes on each side of its place.
const QUOTED: usize = 24;

/// Parses `text`, which may have comments and trailing commas. A repeated key, or nesting deeper
/// than `max_nesting`, is an error.
pub fn parse(text: &str, max_nesting: usize) -> Result<Value, String> {
    let plain = without_extras(text);
    let mut reader = serde_json::Deserializer::from_str(&plain);
    let value = Strict { depth: 0, max_nesting }.deserialize(&mut reader);
    value.and_then(|value| reader.end().map(|()| value)).map_err(|error| {
        let hint = if error.is_data() { "" } else { hint(text, &error) };
        format!("the JSON cannot be read: {error}{}{hint}", quote(text, &error))
    })
}

/// `text` with spaces for its comments and trailing commas, so that all else keeps its place.
fn without_extras(text: &str) -> Cow<'_, str> {
    let bytes = text.as_bytes();
    let (mut extras, mut at) = (Vec::new(), 0);
    // The last byte that counts, and the place of a comma that follows a value and precedes none yet.
    let (mut last, mut comma, mut has_line_broken) = (b'[', None, false);
    while let Some(&byte) = bytes.get(at) {
        // After a digit, % is a percentage without its quotes, and 4% must not be read as 4.
        let is_percentage = byte == b'%' && last.is_ascii_digit() && !has_line_broken;
        has_line_broken = byte == b'\n' || (has_line_broken && byte.is_ascii_whitespace());
        if is_percentage {
            break;
        }
        if let Some(length) = comment_length(&bytes[at..]) {
            extras.push(at..at + length);
            at += length;
            continue;
        }
        if !byte.is_ascii_whitespace() {
            extras.extend(comma.filter(|_| matches!(byte, b']' | b'}')).map(|at| at..at + 1));
            comma = (byte == b',' && !matches!(last, b'[' | b'{' | b',' | b':')).then_some(at);
            last = byte;
        }
        at += if byte == b'"' { string_length(&bytes[at..]) } else { 1 };
    }
    if extras.is_empty() {
        return text.into();
    }
    let mut plain = bytes.to_vec();
    for at in extras.into_iter().flatten().filter(|at| bytes[*at] != b'\n') {
        plain[at] = b' ';
    }
    String::from_utf8(plain).expect("only whole characters were replaced").into()
}

/// The length of the comment that `rest` starts with.
fn comment_length(rest: &[u8]) -> Option<usize> {
    match rest {
        [b'/', b'/', ..] | [b'#' | b'%', ..] => {
            Some(rest.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(rest.len()))
        }
        [b'/', b'*', inside @ ..] => {
            Some(inside.windows(2).position(|end| end == b"*/").map_or(rest.len(), |at| at + 4))
        }
        _ => None,
    }
}

/// The length of the string that `rest` starts with, quotes included.
fn string_length(rest: &[u8]) -> usize {
    let mut at = 1;
    while let Some(byte) = rest.get(at).filter(|byte| **byte != b'"') {
        at += if *byte == b'\\' { 2 } else { 1 };
    }
    at + 1
}

/// The text around an error.
fn quote(text: &str, error: &serde_json::Error) -> String {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let (before, after) = line.split_at(line.floor_char_boundary(error.column().saturating_sub(1)));
    let start = before.char_indices().rev().take(QUOTED).last().map_or(0, |(at, _)| at);
    let place = before[start..].chars().chain(after.chars().take(QUOTED));
    let place: String = place.map(|c| if c.is_control() { ' ' } else { c }).collect();
    if place.trim().is_empty() { String::new() } else { format!(", near `{}`", place.trim()) }
}

/// The likely cause of a syntax error.
fn hint(text: &str, error: &serde_json::Error) -> &'static str {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let rest = &line[line.floor_char_boundary(error.column().saturating_sub(1))..];
    let word = &line[line.floor_char_boundary(error.column().saturating_sub(2))..];
    let starts =
        |options: &[&str]| options.iter().any(|o| rest.starts_with(o) || word.starts_with(o));
    match () {
        () if text.trim().is_empty() => "; the text is empty",
        () if text.starts_with('@') || text.trim_end().ends_with(".json") => {
            "; this looks like a file name: use curl's --data-binary @FILE"
        }
        () if starts(&["NaN", "nan"]) => "; NaN is not a number that JSON or a spec allows",
        () if starts(&["Inf", "inf"]) => "; Infinity is not a number that JSON or a spec allows",
        () if starts(&["'", "“", "”"]) => "; JSON needs straight double quotes",
        () if starts(&["%"]) => "; a percentage needs quotes, as in \"4%\"",
        () if starts(&[":"]) && error.to_string().contains("expected `,`") => {
            "; a range needs quotes, as in \"0:2:20\""
        }
        () if starts(&["True", "False", "None"]) => "; JSON writes true, false and null",
        () => "",
    }
}

#[derive(Clone, Copy)]
struct Strict {
    depth: usize,
    max_nesting: usize,
}

impl Strict {
    fn inside<E: Error>(self) -> Result<Self, E> {
        if self.depth == self.max_nesting {
            return Err(E::custom(format!(
                "nesting is past the limit of {} (--max-nesting)",
                self.depth
            )));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> DeserializeSeed<'de> for Strict {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Value, D::Error> {
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Strict {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let inside = self.inside()?;
        let mut list = Vec::new();
        while let Some(item) = items.next_element_seed(inside)? {
            list.push(item);
        }
        // A codebook is mostly pairs, which would otherwise each hold room for four.
        list.shrink_to_fit();
        Ok(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let inside = self.inside()?;
        let mut object = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            if object.contains_key(&key) {
                return Err(A::Error::custom(format!(
                    "duplicate key {}",
                    super::fields::brief(&key.into())
                )));
            }
            object.insert(key, entries.next_value_seed(inside)?);
        }
        Ok(object.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_trailing_commas_are_passed_over() {
        let text =
            "// é\n{\"a\": [1, /* ] */ 2, ], # b\n\"b\": \"//,]\\\"#\", \"c\": 3\n % d\n, // e\n}";
        assert_eq!(parse(text, 3), Ok(serde_json::json!({"a": [1, 2], "b": "//,]\"#", "c": 3})));
    }

    #[test]
    fn each_fault_is_named() {
        for (text, cause) in [
            (r#"{"rho": 0, "rho": 0.1}"#, r#"duplicate key "rho""#),
            (r#"{"rho": NaN}"#, "NaN is not"),
            (r#"{"rho": nan}"#, "NaN is not"),
            (r#"{"rho": -Infinity}"#, "Infinity is not"),
            ("{'kind': 'ber'}", "double quotes"),
            ("{\"rho\": 4%\n}", "percentage needs quotes"),
            ("{\"rho\": 4 %\n}", "percentage needs quotes"),
            (r#"{"snr_db": 0:2:8}"#, "range needs quotes"),
            ("/* é */\n{\"a\": 1 \"b\": 2}", r#"line 2 column 9, near `{"a": 1 "b": 2}`"#),
            ("[1,,]", "near `[1,,]`"),
            ("[,]", "expected value"),
            ("[1 /* open ]", "EOF"),
            ("[[[[1]]]]", "--max-nesting"),
            (" ", "empty"),
            ("{} {}", "trailing"),
        ] {
            let message = parse(text, 3).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
        assert!(parse("[[[1]]]", 3).is_ok());
    }
}
