//! JSON text to a value, refusing what `serde_json` lets pass or explains poorly.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

/// Parses `text`. A repeated key, or nesting deeper than `max_nesting`, is an error.
pub fn parse(text: &str, max_nesting: usize) -> Result<Value, String> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let value = Strict { depth: 0, max_nesting }.deserialize(&mut reader);
    value.and_then(|value| reader.end().map(|()| value)).map_err(|error| {
        let hint = if error.is_data() { "" } else { hint(text, &error) };
        format!("the JSON cannot be read: {error}{hint}")
    })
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
        () if starts(&["/", "#", "%"]) => "; JSON has no comments",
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
    fn each_fault_is_named() {
        for (text, cause) in [
            (r#"{"rho": 0, "rho": 0.1}"#, r#"duplicate key "rho""#),
            (r#"{"rho": NaN}"#, "NaN is not"),
            (r#"{"rho": nan}"#, "NaN is not"),
            (r#"{"rho": -Infinity}"#, "Infinity is not"),
            ("{'kind': 'ber'}", "double quotes"),
            ("{\n// why\n}", "no comments"),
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
