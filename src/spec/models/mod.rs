//! The channel models that a spec may name. Each declares its fields and its remarks in one place.

mod cdl;
mod urban;

use serde_json::Value;

use super::declaration::{Declaration, Word};
use super::remarks::Remarks;
use crate::channel::models::Model;

/// The default bandwidth of every model.
pub const BANDWIDTH_MHZ: f64 = 10.0;

/// A family's defaults for the fields that all models have.
#[derive(Clone, Copy)]
pub struct Defaults {
    /// `None` if a spec must give them.
    pub antennas: Option<usize>,
    /// The ports from which the panel has two rows and not one.
    pub two_rows_from: usize,
    pub receive_antennas: usize,
    pub frequencies: usize,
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
    /// The settings of a resolved channel that have no effect with one frequency, and are not at their defaults.
    pub wideband_settings: fn(&Value) -> Vec<&'static str>,
    /// Adds anything else that the user should know about a resolved channel.
    pub remark: fn(&Value, &mut Remarks),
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

impl ModelKind {
    /// Adds what the user should know about a resolved channel of this family.
    pub fn add_remarks(&self, resolved: &Value, remarks: &mut Remarks) {
        let mut idle = (self.wideband_settings)(resolved);
        idle.extend((resolved["bandwidth_mhz"] != BANDWIDTH_MHZ).then_some("bandwidth_mhz"));
        for name in idle.into_iter().filter(|_| resolved["frequencies"] == 1) {
            remarks.notes.push(format!(
                "With one frequency, {name} does not change the channel; set frequencies to see it."
            ));
        }
        (self.remark)(resolved, remarks);
    }
}
