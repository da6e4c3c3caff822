//! `--set PATH=VALUE`: changes to a spec before it is read.

use serde_json::Value;

/// The most steps in a path, which is more than any spec has.
const MAX_STEPS: usize = 16;

/// One change.
#[derive(Clone, Debug)]
pub struct Override {
    path: String,
    value: Value,
}

impl Override {
    pub fn new(path: &str, value: Value) -> Self {
        Self { path: path.into(), value }
    }

    /// Reads `PATH=VALUE`. The value is JSON, or numbers with commas, or else text.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let usage = "allowed: PATH=VALUE, such as curves[1].rho=0.1";
        let (path, value) = text.split_once('=').ok_or(usage)?;
        let numbers =
            || format!("[{value}]").parse::<Value>().ok().filter(|list| list[0].is_number());
        let is_text = path.ends_with("label") || path.trim() == "name";
        let read = value.parse::<Value>().ok().or_else(numbers);
        let read = read.filter(|read| !is_text || read.is_string() || read.is_null());
        let change = Self::new(path.trim(), read.unwrap_or_else(|| value.into()));
        (1..=MAX_STEPS).contains(&change.steps().len()).then_some(change).ok_or(usage)
    }

    fn steps(&self) -> Vec<&str> {
        self.path.split(['.', '[', ']']).filter(|step| !step.is_empty()).collect()
    }

    pub fn apply(&self, spec: &mut Value) -> Result<(), String> {
        set(spec, &self.steps(), &self.value)
            .map_err(|fault| format!("--set {}: {fault}", self.path))
    }
}

fn set(place: &mut Value, steps: &[&str], value: &Value) -> Result<(), String> {
    let Some((&step, rest)) = steps.split_first() else {
        *place = value.clone();
        return Ok(());
    };
    match (place, step.parse::<usize>()) {
        (Value::Array(items), Ok(position)) => {
            let past = format!("the list has {} items, which count from 0", items.len());
            set(items.get_mut(position).ok_or(past)?, rest, value)
        }
        (Value::Array(items), _) if step == "*" || items.iter().all(Value::is_object) => {
            let steps = if step == "*" { rest } else { steps };
            items.iter_mut().try_for_each(|item| set(item, steps, value))
        }
        // A spec may give one item for a list of one.
        (place, _) if step == "0" || step == "*" => set(place, rest, value),
        (_, Ok(_)) => Err(format!("there is no list with an item {step}")),
        (Value::Object(fields), _) if rest.is_empty() && value.is_null() => {
            fields.shift_remove(step);
            Ok(())
        }
        (Value::Object(fields), _) => {
            // The keys of `each` are dotted paths themselves.
            if step == "each" && !rest.is_empty() {
                return set(fields.entry(step).or_insert(Value::Null), &[&rest.join(".")], value);
            }
            set(fields.entry(step).or_insert(Value::Null), rest, value)
        }
        (place, _) => {
            *place = Value::Object(serde_json::Map::new());
            set(place, steps, value)
        }
    }
}
