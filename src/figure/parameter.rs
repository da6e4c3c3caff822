//! Optional parameters, declared once for a query, for OpenAPI and for the command line.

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
