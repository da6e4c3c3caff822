//! The channel models that a spec may name. Each declares its fields in one place.

mod cdl;
mod urban;

use serde_json::Value;

use super::declaration::{Declaration, Kind, Word};
use super::scope::Scope;
use crate::channel::models::Model;

/// What a speed may be, in km/h.
pub const SPEED: Kind = Kind::Number(0.0..=500.0);

/// A family's defaults for the fields that all models have.
#[derive(Clone, Copy)]
pub struct Defaults {
    /// `None` if a spec must give them.
    pub antennas: Option<usize>,
    /// The ports from which the panel has two rows and not one.
    pub two_rows_from: usize,
    pub receive_antennas: usize,
    pub frequencies: usize,
    pub speed_kmh: f64,
}

/// A family of models, as specs know it.
pub struct ModelKind {
    /// Its values of `model`.
    pub words: &'static [Word],
    pub defaults: Defaults,
    /// The fields that are its alone.
    pub fields: fn() -> Vec<Declaration>,
    /// The model of a resolved channel.
    pub read: fn(&Value) -> Model,
}

/// Every family.
pub const ALL: [ModelKind; 2] = [cdl::CDL, urban::URBAN];

/// The defaults of the model that `is_named`, if there is one.
pub fn defaults(is_named: impl Fn(&str) -> bool) -> Option<Defaults> {
    ALL.iter().find(|kind| kind.words.iter().any(|word| is_named(word.0))).map(|kind| kind.defaults)
}

/// The family of a resolved channel, if that is a model.
pub fn of(resolved: &Value) -> Option<ModelKind> {
    ALL.into_iter().find(|kind| kind.words.iter().any(|word| resolved["model"] == word.0))
}

/// Whether a resolved model's users have other speeds than usual.
pub fn has_own_speed(resolved: &Value) -> bool {
    of(resolved).is_some_and(|kind| resolved["speed_kmh"] != kind.defaults.speed_kmh)
        || resolved.get("indoor_speed_kmh").is_some_and(|speed| *speed != urban::INDOOR_SPEED_KMH)
}

/// Why a setting of the band is idle, if it is.
pub fn at_one_frequency(scope: &Scope) -> Option<&'static str> {
    (scope.count("frequencies") == Some(1)).then_some("at one frequency; set frequencies")
}
