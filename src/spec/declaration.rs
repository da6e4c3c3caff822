//! How a field is declared: its name, type, range, default, help, and when it applies.
//!
//! Checking, defaults, the JSON Schema (and so OpenAPI and the dashboard's form) and the manual's
//! tables are all made from the declarations in `declared`.

use std::ops::RangeInclusive;

use serde_json::Value;

use super::fields::{Field, Read};
use super::scope::Scope;

/// One of a field's choices: its name in a spec, its name for people, and what it is.
pub type Word = (&'static str, &'static str, &'static str);

/// What a field may hold.
#[derive(Clone)]
pub enum Kind {
    Number(RangeInclusive<f64>),
    /// A number up to 0.5.
    Probability(f64),
    Count(RangeInclusive<u64>),
    Text,
    /// True or false.
    Flag,
    Word(Vec<Word>),
    /// A number, a list or a range. It resolves to a list.
    Values(RangeInclusive<f64>),
    /// A list, of a length in this range. One item stands for a list of one.
    List(Box<Kind>, RangeInclusive<usize>),
    /// A number or `[re, im]`.
    Complex,
    Group(Vec<Declaration>),
    /// The first of these that is of the value's type.
    Either(Vec<Kind>),
    /// Something that `family` takes apart before curves are resolved, with its schema.
    Expanded(Value),
}

/// A field's value when it is not set.
#[derive(Clone)]
pub enum Fallback {
    /// There is none: the field is left out.
    Absent,
    /// There is none: the spec is refused.
    Required,
    Fixed(Value),
    /// It follows from earlier fields, as the text says.
    Derived(&'static str, fn(&Scope) -> Read<Option<Value>>),
}

/// A condition on an earlier field, which is looked for in the same object and then in those around it.
#[derive(Clone)]
pub enum When {
    Is(&'static str, Vec<&'static str>),
    Set(&'static str),
    Unset(&'static str),
    Any(Vec<When>),
}

impl When {
    /// The condition that the field `name` is one of `words`.
    pub fn is(name: &'static str, words: &[&'static str]) -> Self {
        Self::Is(name, words.into())
    }

    /// The condition in words.
    pub fn describe(&self) -> String {
        match self {
            Self::Is(name, words) => format!("{name} is {}", words.join(" or ")),
            Self::Set(name) => format!("{name} is set"),
            Self::Unset(name) => format!("{name} is not set"),
            Self::Any(options) => {
                options.iter().map(Self::describe).collect::<Vec<_>>().join(", or ")
            }
        }
    }
}

/// A check that depends on earlier fields or on the limits. It runs before that of the field's kind.
pub type Check = fn(&Field, &Scope) -> Read<()>;

/// A field.
#[derive(Clone)]
pub struct Declaration {
    pub name: &'static str,
    /// Its name for people.
    pub title: &'static str,
    pub help: &'static str,
    pub kind: Kind,
    pub fallback: Fallback,
    /// It applies when all of these hold.
    pub when: Vec<When>,
    pub check: Option<Check>,
    /// Why null is refused, where that is likely to stand for something other than an unset field.
    pub if_null: Option<&'static str>,
    /// Why a value other than the default changes nothing here, if it does not.
    pub idleness: Option<fn(&Scope) -> Option<&'static str>>,
    /// Whether a form may fold it away.
    pub is_advanced: bool,
    /// Whether its derived default is the exception, so that a form asks for it.
    pub is_mostly_required: bool,
}

/// A field that always applies and has no default.
pub fn field(
    name: &'static str,
    title: &'static str,
    kind: Kind,
    help: &'static str,
) -> Declaration {
    Declaration {
        name,
        title,
        help,
        kind,
        fallback: Fallback::Absent,
        when: Vec::new(),
        check: None,
        if_null: None,
        idleness: None,
        is_advanced: false,
        is_mostly_required: false,
    }
}

impl Declaration {
    pub fn required(self) -> Self {
        Self { fallback: Fallback::Required, ..self }
    }

    pub fn or(self, value: impl Into<Value>) -> Self {
        Self { fallback: Fallback::Fixed(value.into()), ..self }
    }

    pub fn or_derived(self, text: &'static str, derive: fn(&Scope) -> Read<Option<Value>>) -> Self {
        Self { fallback: Fallback::Derived(text, derive), ..self }
    }

    pub fn when(mut self, condition: When) -> Self {
        self.when.push(condition);
        self
    }

    pub fn checked(self, check: Check) -> Self {
        Self { check: Some(check), ..self }
    }

    pub fn idle(self, reason: fn(&Scope) -> Option<&'static str>) -> Self {
        Self { idleness: Some(reason), ..self }
    }

    pub fn mostly_required(self) -> Self {
        Self { is_mostly_required: true, ..self }
    }

    pub fn advanced(self) -> Self {
        Self { is_advanced: true, ..self }
    }
}

impl Kind {
    /// A list of this kind, of a length in this range.
    pub fn list(self, length: RangeInclusive<usize>) -> Self {
        Self::List(Box::new(self), length)
    }

    /// The fields of each object that it may be.
    pub fn groups(&self) -> Vec<&[Declaration]> {
        match self {
            Self::Group(fields) => vec![fields],
            Self::Either(kinds) => kinds.iter().flat_map(Self::groups).collect(),
            _ => Vec::new(),
        }
    }

    /// How well `given` fits it as an object: the number of its fields that are named there.
    pub fn named_in(&self, given: &Field) -> usize {
        let named = |form: &[Declaration]| {
            form.iter().filter(|field| given.single().get(field.name).is_some()).count()
        };
        self.groups().into_iter().map(named).max().unwrap_or(0)
    }

    /// Whether it may be a single number, and so be swept.
    pub fn is_numeric(&self) -> bool {
        match self {
            Self::Number(_) | Self::Probability(_) | Self::Count(_) => true,
            Self::Either(kinds) => kinds.iter().any(Self::is_numeric),
            _ => false,
        }
    }

    /// What it allows, in words.
    pub fn describe(&self) -> String {
        let names = |fields: &[Declaration]| {
            fields.iter().map(|field| format!("{:?}", field.name)).collect::<Vec<_>>().join(", ")
        };
        match self {
            // Such a bound only keeps the arithmetic finite.
            Self::Number(range) if *range.start() <= -1e15 => "a number".into(),
            Self::Number(range) => format!("a number from {} to {}", range.start(), range.end()),
            Self::Probability(0.0) => "a probability from 0 to 0.5 (4% is 0.04)".into(),
            Self::Probability(_) => "an error rate above 0, up to 0.5".into(),
            Self::Count(range) => {
                format!("a whole number from {} to {}", range.start(), range.end())
            }
            Self::Text => "text".into(),
            Self::Flag => "true or false".into(),
            Self::Word(words) => words.iter().map(|word| word.0).collect::<Vec<_>>().join(", "),
            Self::Values(range) => {
                format!(
                    r#"{}, a list, "FROM:STEP:TO", or {{"from", "to", "step"}}"#,
                    Self::Number(range.clone()).describe()
                )
            }
            Self::List(..) => "a list".into(),
            Self::Complex => "a number or [re, im]".into(),
            Self::Group(fields) => format!("{{{}}}", names(fields)),
            Self::Either(kinds) => {
                kinds.iter().map(Self::describe).collect::<Vec<_>>().join(", or ")
            }
            Self::Expanded(_) => "an object or a list".into(),
        }
    }
}

/// Every field under `fields`, with its dotted path.
pub fn paths(fields: &[Declaration]) -> Vec<(String, &Declaration)> {
    let mut found: Vec<(String, _)> = Vec::new();
    for field in fields {
        found.push((field.name.into(), field));
        let inner = field.kind.groups().into_iter().flat_map(paths);
        for (path, inner) in inner.map(|(path, inner)| (format!("{}.{path}", field.name), inner)) {
            // Two forms may share a field.
            if !found.iter().any(|(known, _)| *known == path) {
                found.push((path, inner));
            }
        }
    }
    found
}

/// A seed. JavaScript and MATLAB hold JSON numbers as doubles, which are exact to 2^53.
pub fn seed(title: &'static str, help: &'static str) -> Declaration {
    const MAX_SEED: u64 = (1 << 53) - 1;
    field("seed", title, Kind::Count(0..=MAX_SEED), help).advanced().checked(|seed, _| {
        let allowed =
            format!("a whole number from 0 to {MAX_SEED}, which JavaScript holds exactly");
        seed.integer(0..=MAX_SEED).map(drop).map_err(|_| seed.refuse(allowed))
    })
}

/// `[N1, N2]`.
pub fn panel(title: &'static str, help: &'static str) -> Declaration {
    field("panel", title, Kind::Count(1..=crate::link::MAX_ANTENNAS as u64 / 2).list(2..=2), help)
}
