//! Checks an object against its declarations, and fills in its defaults.

use serde_json::{Map, Value, json};

use super::declaration::{Declaration, Fallback, Kind, When, paths};
use super::fields::{Field, Fields, Read, SpecError};
use super::scope::Scope;
use super::{declared, values};

/// Other names for a choice.
const ALIASES: [(&str, &str); 5] =
    [("4qam", "qpsk"), ("4psk", "qpsk"), ("2psk", "bpsk"), ("2pam", "bpsk"), ("2qam", "bpsk")];

impl<'a> Scope<'a> {
    fn holds(&self, condition: &When) -> bool {
        match condition {
            When::Is(name, words) => words.contains(&self.word(name)),
            When::Set(name) => self.get(name).is_some(),
            When::Unset(name) => self.get(name).is_none(),
            When::Any(options) => options.iter().any(|option| self.holds(option)),
        }
    }

    /// Why a field has no effect, given the `condition` that fails.
    fn inapplicable(&self, path: String, condition: &When) -> SpecError {
        let place = match condition {
            When::Is(name, _) if self.get(name).is_some() => {
                format!("with the {name} {}", self.word(name))
            }
            When::Unset(name) => format!("with {name}"),
            _ => "here".into(),
        };
        SpecError::new(
            path,
            format!("has no effect {place}; it applies when {}", condition.describe()),
        )
    }

    /// Resolves an object with these `declared` fields.
    pub fn object(
        &mut self,
        field: &Field<'a>,
        declared: &[Declaration],
    ) -> Read<Map<String, Value>> {
        let fields = known_fields(field, declared)?;
        self.objects.push((field.clone(), Map::new()));
        for declaration in declared {
            let value = self.member(&fields, declaration)?;
            if let Some((value, (_, resolved))) = value.zip(self.objects.last_mut()) {
                resolved.insert(declaration.name.into(), value);
            }
        }
        Ok(self.objects.pop().map(|(_, resolved)| resolved).unwrap_or_default())
    }

    fn member(&mut self, fields: &Fields<'a>, declaration: &Declaration) -> Read<Option<Value>> {
        static EMPTY: std::sync::LazyLock<Value> = std::sync::LazyLock::new(|| json!({}));
        let Declaration { name, kind, .. } = declaration;
        let given = fields.get(name);
        if let Some(failed) = declaration.when.iter().find(|condition| !self.holds(condition)) {
            self.unused.extend(given.map(|given| self.inapplicable(given.path, failed)));
            return Ok(None);
        }
        if let Some(given) = given {
            declaration.check.map_or(Ok(()), |check| check(&given, self))?;
            if matches!(kind, Kind::Expanded(_)) {
                return Ok(None);
            }
            let value = self.read(&given, kind)?;
            let is_default =
                matches!(&declaration.fallback, Fallback::Fixed(usual) if *usual == value);
            if let Some(idleness) = declaration.idleness.filter(|_| !is_default) {
                let error = |reason| SpecError::new(given.path, format!("has no effect {reason}"));
                self.effects.push((name, idleness(self).map(error)));
            }
            return Ok(Some(value));
        }
        if let Some(complaint) = declaration.if_null.filter(|_| fields.is_null(name)) {
            return Err(SpecError::new(fields.path_of(name), complaint));
        }
        match &declaration.fallback {
            Fallback::Absent => Ok(None),
            Fallback::Required => Err(self.missing(name, &kind.describe())),
            Fallback::Fixed(Value::Object(_)) => {
                self.read(&Field { path: fields.path_of(name), value: &EMPTY }, kind).map(Some)
            }
            Fallback::Fixed(value) => Ok(Some(value.clone())),
            Fallback::Derived(_, derive) => derive(self),
        }
    }

    /// Reads `field` as this `kind`, and gives it in its one clean form.
    pub fn read(&mut self, field: &Field<'a>, kind: &Kind) -> Read<Value> {
        let refusal = || field.refuse(kind.describe());
        Ok(match kind {
            Kind::Number(range) => field.number(range.clone())?.into(),
            Kind::Probability(least) => field.number(*least..=0.5).map_err(|_| refusal())?.into(),
            Kind::Count(range) => field.integer(range.clone())?.into(),
            Kind::Text => field.text()?.into(),
            Kind::Flag => field.flag()?.into(),
            Kind::Word(words) => {
                let alias =
                    ALIASES.iter().find(|(alias, _)| field.is(alias)).map(|(_, name)| *name);
                let word = words.iter().find(|word| field.is(word.0) || alias == Some(word.0));
                word.ok_or_else(refusal)?.0.into()
            }
            Kind::Values(range) => values::numbers(field, range, self.limits)?.into(),
            Kind::Complex => json!(field.complex()?),
            Kind::Group(declared) => self.object(field, declared)?.into(),
            Kind::List(item, lengths) => self.list(field, item, lengths)?,
            Kind::Either(kinds) => {
                let chosen = kinds
                    .iter()
                    .filter(|kind| is_of_type(field, kind))
                    .rev()
                    .max_by_key(|kind| kind.named_in(field));
                if chosen.is_none() && field.single().is_object() && !kind.groups().is_empty() {
                    known_fields(field, &kind.groups().concat())?;
                }
                let read = self.read(field, chosen.ok_or_else(refusal)?);
                // An error about the value as a whole lists every form that it may take.
                let is_of_whole = |path: &str| path == field.path && !field.single().is_array();
                read.map_err(|error| if is_of_whole(&error.field) { refusal() } else { error })?
            }
            Kind::Expanded(_) => Value::Null,
        })
    }

    fn list(
        &mut self,
        field: &Field<'a>,
        item: &Kind,
        lengths: &std::ops::RangeInclusive<usize>,
    ) -> Read<Value> {
        let (least, most) = (lengths.start(), lengths.end());
        let check = |length| match lengths.contains(&length) {
            true => Ok(()),
            false if least == most => {
                Err(SpecError::wrong_size(&field.path, length, format!("{most} items")))
            }
            false => {
                Err(SpecError::wrong_size(&field.path, length, format!("{least} to {most} items")))
            }
        };
        let Some(spelt) = values::spelt_list(field, self.limits)? else {
            check(field.len())?;
            return field.items().map(|field| self.read(&field, item)).collect();
        };
        check(spelt.len())?;
        let spelt = Value::from(spelt);
        let list = Field { path: field.path.clone(), value: &spelt };
        let mut scope = Scope::new(self.limits, self.stored, Map::new());
        list.items().map(|field| scope.read(&field, item)).collect()
    }
}

fn is_of_type(field: &Field, kind: &Kind) -> bool {
    match (kind, field.single()) {
        (Kind::Number(_) | Kind::Probability(_) | Kind::Count(_), _) => field.as_number().is_some(),
        (Kind::Word(words), _) => words.iter().any(|word| field.is(word.0)),
        (Kind::Text, Value::String(_)) | (Kind::List(..), Value::Array(_)) => true,
        (Kind::List(..), Value::String(text)) => values::is_spelt_list(text),
        (Kind::Group(_), _) => kind.named_in(field) > 0,
        (Kind::Either(kinds), _) => kinds.iter().any(|kind| is_of_type(field, kind)),
        _ => false,
    }
}

/// The object's fields, which must all be `declared`. One that is in the wrong place is shown the right one.
pub fn known_fields<'a>(field: &Field<'a>, declared: &[Declaration]) -> Read<Fields<'a>> {
    let names: Vec<&str> = declared.iter().map(|declaration| declaration.name).collect();
    field.object(&names).map_err(|error| {
        let name = error.field.strip_prefix(&field.path).unwrap_or_default();
        let wrong = name.trim_start_matches('.').to_lowercase();
        let holds_it =
            |inner: &[Declaration]| paths(inner).iter().any(|(_, inner)| inner.name == wrong);
        let owner = declared.iter().find(|outer| match outer.name {
            "curves" => holds_it(&declared::CURVE),
            _ => outer.kind.groups().into_iter().any(holds_it),
        });
        match owner.filter(|_| !names.contains(&wrong.as_str())) {
            Some(owner) => SpecError::new(
                error.field,
                format!("is an unknown field here; it belongs inside {}", owner.name),
            ),
            None => error,
        }
    })
}
