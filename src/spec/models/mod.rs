//! The channel models that a spec may name. Each declares its fields and its remarks in one place.

mod cdl;

use serde_json::Value;

use super::declaration::{Declaration, Word};
use crate::channel::models::Model;

/// The default bandwidth of every model.
pub const BANDWIDTH_MHZ: f64 = 10.0;

/// A family of models, as specs know it.
pub struct ModelKind {
    /// Its values of `model`.
    pub words: &'static [Word],
    /// The fields that are its alone.
    pub fields: fn() -> Vec<Declaration>,
    /// The model of a resolved channel.
    pub read: fn(&Value) -> Model,
    /// The settings of a resolved channel that have no effect with one frequency, and are not at their defaults.
    pub wideband_settings: fn(&Value) -> Vec<&'static str>,
    /// Why a resolved channel may not be what was meant.
    pub warning: fn(&Value) -> Option<&'static str>,
}

/// Every family.
pub const ALL: [ModelKind; 1] = [cdl::CDL];

/// The family of a resolved channel, if that is a model.
pub fn of(resolved: &Value) -> Option<ModelKind> {
    ALL.into_iter().find(|kind| kind.words.iter().any(|word| resolved["model"] == word.0))
}

impl ModelKind {
    /// Adds what the user should know about a resolved channel of this family.
    pub fn remark(&self, resolved: &Value, remarks: &mut super::remarks::Remarks) {
        let mut idle = (self.wideband_settings)(resolved);
        idle.extend((resolved["bandwidth_mhz"] != BANDWIDTH_MHZ).then_some("bandwidth_mhz"));
        for name in idle.into_iter().filter(|_| resolved["frequencies"] == 1) {
            remarks.notes.push(format!(
                "With one frequency, {name} does not change the channel; set frequencies to see it."
            ));
        }
        remarks.warnings.extend((self.warning)(resolved).map(String::from));
    }
}
