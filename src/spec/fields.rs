//! Reading fields of a JSON value, with errors that name the field, its value and what is allowed.
//!
//! It reads JSON as other tools write it: `4.0` for an integer, `"4"` or `"4%"` for a number,
//! `"16-QAM"` for a name, one item for a list of one and the reverse, and `null` or `[]` for a field that is not set.

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::matrix::Cx;

/// The longest name or label, in characters.
const MAX_TEXT: usize = 200;

/// Why a spec or a codebook was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct SpecError {
    /// The path of the field at fault, such as `curves[1].rho`; empty for the whole.
    pub field: String,
    /// A sentence that names the field and the cause.
    pub message: String,
    /// The cause alone, as it reads after the field's name. `None` if the message has another form.
    pub complaint: Option<String>,
    /// If the field is one that curves share: the path of the curve that cannot take it.
    pub curve: Option<String>,
    /// If the field is a figure's axis: the names that it may take, which end the message.
    pub allowed: Vec<String>,
}

impl SpecError {
    /// An error whose message is `field` followed by `complaint`.
    pub(crate) fn new(field: impl Into<String>, complaint: impl Display) -> Self {
        let field = field.into();
        let subject = if field.is_empty() { "the body" } else { &field };
        let message = format!("{subject} {complaint}");
        Self { field, message, complaint: Some(complaint.to_string()), ..Self::whole("") }
    }

    /// The same error, with the names that its field may take.
    pub(crate) fn allowing(mut self, names: &[impl ToString]) -> Self {
        self.allowed = names.iter().map(ToString::to_string).collect();
        if !names.is_empty() {
            self.message += &format!("; allowed: {}", self.allowed.join(", "));
        }
        self
    }

    /// The same complaint, of the field at another path.
    pub(crate) fn moved_to(self, field: String) -> Self {
        match self.complaint {
            Some(complaint) => Self::new(field, complaint).allowing(&self.allowed),
            None => Self { field, ..self },
        }
    }

    /// The error that the list at `field` has `found` items.
    pub(crate) fn wrong_size(
        field: impl Into<String>,
        found: usize,
        allowed: impl Display,
    ) -> Self {
        Self::new(field, format!("has the wrong size, {found}; allowed: {allowed}"))
    }

    /// An error that belongs to no one field.
    pub(crate) fn whole(message: impl Into<String>) -> Self {
        let (field, complaint, curve, allowed) = Default::default();
        Self { field, message: message.into(), complaint, curve, allowed }
    }
}

/// The result of reading a field.
pub type Read<T> = Result<T, SpecError>;

/// `value` as JSON, cut short if it is long.
pub fn brief(value: &Value) -> String {
    match value {
        Value::Array(items) if items.len() > 8 => format!("a list of {} items", items.len()),
        _ => {
            let text = value.to_string();
            match text.char_indices().nth(60) {
                Some((end, _)) => format!("{}...", &text[..end]),
                None => text,
            }
        }
    }
}

/// `resolved` as a type that has its fields.
pub fn typed<'a, T: Deserialize<'a>>(resolved: &'a Value) -> T {
    T::deserialize(resolved).expect("a resolved field has the type that it was declared with")
}

/// The name under which `value` is serialised.
pub fn name_of(value: &impl Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().into()
}

/// What to do about the field `wrong`, where only `known` are allowed.
pub(super) fn advice(wrong: &str, known: &[&str]) -> String {
    let wrong: String = wrong.chars().flat_map(char::to_lowercase).collect();
    let likeness =
        |name: &str| strsim::jaro_winkler(&wrong, name) + f64::from(name.contains(&wrong)) / 2.0;
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.7 => format!("; did you mean {nearest}?"),
        _ => ".".into(),
    }
}

/// The finite number in `text`. A percentage is read as the decimal that it stands for, to the last bit.
pub(super) fn spelt_number(text: &str) -> Option<f64> {
    let text = text.trim().replace('\u{2212}', "-");
    let number = match text.strip_suffix('%') {
        Some(percent) => format!("{}e-2", percent.trim_end().parse::<f64>().ok()?).parse(),
        None => text.parse(),
    };
    number.ok().filter(|number: &f64| number.is_finite())
}

/// Whether `value` says anything. Null and `[]` are how other tools write a field that is not set.
pub(super) fn is_set(value: &Value) -> bool {
    !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty())
}

/// Whether `path` is `outer`, or lies inside it.
pub(super) fn is_within(path: &str, outer: &str) -> bool {
    path.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// A value and where it is.
#[derive(Clone, Debug)]
pub struct Field<'a> {
    pub path: String,
    pub value: &'a Value,
}

impl<'a> Field<'a> {
    /// The whole document.
    pub fn root(value: &'a Value) -> Self {
        Self { path: String::new(), value }
    }

    /// The error that this value is not among those `allowed`.
    pub fn refuse(&self, allowed: impl Display) -> SpecError {
        SpecError::new(&self.path, format!("is {}; allowed: {allowed}", brief(self.value)))
    }

    /// That error, unless the value `is_allowed`.
    pub fn require(&self, is_allowed: bool, allowed: impl Display) -> Read<()> {
        if is_allowed { Ok(()) } else { Err(self.refuse(allowed)) }
    }

    /// The value, taken out of a list of one.
    pub fn single(&self) -> &'a Value {
        match self.value.as_array().map(Vec::as_slice) {
            Some([only]) => only,
            _ => self.value,
        }
    }

    /// The number that this is, or spells.
    pub fn as_number(&self) -> Option<f64> {
        match self.single() {
            Value::String(text) => spelt_number(text),
            value => value.as_f64(),
        }
    }

    /// A number within `range`. One that is a fraction may be given in percent.
    pub fn number(&self, range: RangeInclusive<f64>) -> Read<f64> {
        if *range.end() > 1.0 && self.single().as_str().is_some_and(|text| text.contains('%')) {
            return Err(self.refuse("a number, which is not a percentage"));
        }
        // Adding zero turns -0 into 0, so that equal specs are written alike.
        let number = self.as_number().filter(|number| range.contains(number)).map(|n| n + 0.0);
        number.ok_or_else(|| {
            self.refuse(format!("a number from {} to {}", range.start(), range.end()))
        })
    }

    /// A whole number within `range`.
    pub fn integer(&self, range: RangeInclusive<u64>) -> Read<u64> {
        let value = self.single();
        let is_percent = value.as_str().is_some_and(|text| text.contains('%'));
        let is_whole = |number: &f64| !is_percent && number.fract() == 0.0 && *number >= 0.0;
        let whole = self.as_number().filter(is_whole);
        let integer = value.as_u64().or(whole.map(|number| number as u64));
        integer.filter(|integer| range.contains(integer)).ok_or_else(|| {
            self.refuse(format!("a whole number from {} to {}", range.start(), range.end()))
        })
    }

    /// A count within `range`.
    pub fn count(&self, range: RangeInclusive<usize>) -> Read<usize> {
        Ok(self.integer(*range.start() as u64..=*range.end() as u64)? as usize)
    }

    /// Refuses a count outside `range`, which `allowed` gives with its reason.
    pub fn check_count(&self, range: RangeInclusive<usize>, allowed: impl Display) -> Read<()> {
        self.count(range).map(drop).map_err(|_| self.refuse(allowed))
    }

    /// A whole number from 1 to a limit that `flag` sets.
    pub fn limited(&self, limit: u64, flag: &str) -> Read<u64> {
        self.integer(1..=limit).map_err(|_| {
            self.refuse(format!("a whole number from 1 to the limit of {limit} ({flag})"))
        })
    }

    /// A number, or `[re, im]`.
    pub fn complex(&self) -> Read<Cx> {
        complex(self.value).ok_or_else(|| self.refuse("a number or [re, im]"))
    }

    /// A name or label.
    pub fn text(&self) -> Read<String> {
        // These two are not characters in XML, and so could not go into a figure.
        let unprintable =
            |c: char| c.is_control() && !c.is_whitespace() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let printable =
            |text: &&str| text.chars().count() <= MAX_TEXT && !text.chars().any(unprintable);
        // Spaces alone would be a name that no one can see or click.
        let seen = |text: &str| if text.trim().is_empty() { String::new() } else { text.into() };
        let text = self.single().as_str().filter(printable).map(seen);
        text.ok_or_else(|| self.refuse(format!("text of at most {MAX_TEXT} printable characters")))
    }

    /// Whether this is the text `name`, whatever its case and punctuation.
    pub fn is(&self, name: &str) -> bool {
        // Letters and digits are compared apart, so that "QAM16" is "16qam".
        fn key(text: &str, of_digits: bool) -> impl Iterator<Item = char> {
            let kept = text
                .chars()
                .filter(move |c| c.is_alphanumeric() && c.is_ascii_digit() == of_digits);
            kept.map(|c| c.to_ascii_lowercase())
        }
        let is_same = |text| {
            [false, true].into_iter().all(|of_digits| key(text, of_digits).eq(key(name, of_digits)))
        };
        self.single().as_str().is_some_and(is_same)
    }

    /// True or false, however a tool spells it.
    pub fn flag(&self) -> Read<bool> {
        match self.single().to_string().trim_matches('"').to_lowercase().as_str() {
            "true" | "1" | "yes" => Ok(true),
            "false" | "0" | "no" => Ok(false),
            _ => Err(self.refuse("true or false")),
        }
    }

    /// One of `options`, by its serialised name.
    pub fn choice<T: Copy + Serialize>(&self, options: &[T]) -> Read<T> {
        let names: Vec<String> = options.iter().map(name_of).collect();
        let position = names.iter().position(|name| self.is(name));
        position.map(|at| options[at]).ok_or_else(|| self.refuse(names.join(", ")))
    }

    /// The number of items that [`Self::items`] gives.
    pub fn len(&self) -> usize {
        self.value.as_array().map_or(1, Vec::len)
    }

    /// The items of a list. Anything else is a list of one.
    pub fn items(&self) -> impl Iterator<Item = Field<'a>> {
        let items = self.value.as_array().map_or(std::slice::from_ref(self.value), Vec::as_slice);
        let path = |at| {
            if self.value.is_array() { format!("{}[{at}]", self.path) } else { self.path.clone() }
        };
        items.iter().enumerate().map(move |(at, value)| Field { path: path(at), value })
    }

    /// What this object holds at a dotted `path`, if that is set.
    pub fn at(&self, path: &str) -> Option<Self> {
        path.split('.').try_fold(self.clone(), |field, name| {
            Fields { map: field.single().as_object()?, path: field.path }.get(name)
        })
    }

    /// Exactly `count` items, each read by `read`; `reason` says why that many.
    pub fn exactly<T>(
        &self,
        count: usize,
        reason: &str,
        read: impl Fn(&Field<'a>) -> Read<T>,
    ) -> Read<Vec<T>> {
        if self.len() != count {
            let allowed = format!("{count} items, {reason}");
            return Err(SpecError::wrong_size(&self.path, self.len(), allowed));
        }
        self.items().map(|item| read(&item)).collect()
    }

    /// An object whose fields are all among `known`.
    pub fn object(&self, known: &[&str]) -> Read<Fields<'a>> {
        let Some(map) = self.single().as_object() else {
            return Err(self.refuse(format!("an object with fields among {}", known.join(", "))));
        };
        let fields = Fields { path: self.path.clone(), map };
        match map.keys().find(|key| !known.contains(&key.as_str())) {
            None => Ok(fields),
            Some(unknown) => {
                let unknown: String = unknown.chars().take(64).collect();
                let allowed = if known.is_empty() { "none".into() } else { known.join(", ") };
                let complaint =
                    format!("is an unknown field{} Allowed: {allowed}", advice(&unknown, known));
                Err(SpecError::new(fields.path_of(&unknown), complaint))
            }
        }
    }
}

/// A number or `[re, im]`, if `value` is one.
pub fn complex(value: &Value) -> Option<Cx> {
    let real = |value: &Value| value.as_f64().or_else(|| spelt_number(value.as_str()?));
    match value.as_array().map(Vec::as_slice) {
        Some([re, im]) => Some(Cx::new(real(re)?, real(im)?)),
        _ => real(value).map(Cx::from),
    }
}

/// An object whose field names have been checked.
#[derive(Clone, Debug)]
pub struct Fields<'a> {
    pub path: String,
    map: &'a Map<String, Value>,
}

impl<'a> Fields<'a> {
    /// The path of the field `name`.
    pub fn path_of(&self, name: &str) -> String {
        if self.path.is_empty() { name.into() } else { format!("{}.{name}", self.path) }
    }

    /// The field `name`, if it is set.
    pub fn get(&self, name: &str) -> Option<Field<'a>> {
        let value = self.map.get(name).filter(|value| is_set(value))?;
        Some(Field { path: self.path_of(name), value })
    }

    /// Whether the field `name` is there, and null.
    pub(super) fn is_null(&self, name: &str) -> bool {
        self.map.get(name).is_some_and(Value::is_null)
    }

    /// The field `name`, which must be set to what `expected` describes.
    pub fn require(&self, name: &str, expected: &str) -> Read<Field<'a>> {
        self.get(name).ok_or_else(|| {
            SpecError::new(self.path_of(name), format!("is missing or empty; give {expected}"))
        })
    }

    /// The field `name` as `read` reads it, if it is set.
    pub fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Field<'a>) -> Read<T>,
    ) -> Read<Option<T>> {
        self.get(name).map(|field| read(&field)).transpose()
    }

    /// The field `name` as `read` reads it, or `default`.
    pub fn or<T>(
        &self,
        name: &str,
        default: T,
        read: impl FnOnce(&Field<'a>) -> Read<T>,
    ) -> Read<T> {
        Ok(self.optional(name, read)?.unwrap_or(default))
    }
}
