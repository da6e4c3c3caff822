//! Optional parameters, declared once for a query, for OpenAPI and for the command line.

use crate::spec::fields::{Field, Read};

/// One parameter of an upload or a figure. Every one is optional.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub allowed: Allowed,
    pub help: &'static str,
}

/// The values of a [`Parameter`].
#[derive(Clone, Copy, Debug)]
pub enum Allowed {
    Text,
    /// A whole number from the first to the second.
    Count(usize, usize),
    /// A number from the first to the second.
    Number(f64, f64),
    Choice(&'static [&'static str]),
    /// True or false.
    Flag,
}

/// Reads an [`Allowed::Flag`].
pub fn flag(field: &Field) -> Read<bool> {
    match field.single().to_string().trim_matches('"').to_lowercase().as_str() {
        "true" | "1" | "yes" => Ok(true),
        "false" | "0" | "no" => Ok(false),
        _ => Err(field.refuse("true or false")),
    }
}
