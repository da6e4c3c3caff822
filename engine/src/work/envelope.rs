//! Values that pass through a scheduler, a cluster or a checkpoint, none of which needs their type.

use std::any::Any;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::ser::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::{RawValue, to_raw_value};

/// What an [`Envelope`] can hold.
pub trait Contents: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {}

impl<T: Clone + Serialize + DeserializeOwned + Send + Sync + 'static> Contents for T {}

trait Held: Any + Send + Sync {
    fn to_json(&self) -> serde_json::Result<Box<RawValue>>;
}

impl<T: Contents> Held for T {
    fn to_json(&self) -> serde_json::Result<Box<RawValue>> {
        to_raw_value(self)
    }
}

/// A value as it was made, or its JSON once it has left the process.
#[derive(Clone)]
pub struct Envelope(Arc<dyn Held>);

impl Envelope {
    pub fn new(value: impl Contents) -> Self {
        Self(Arc::new(value))
    }

    /// Its value, if that is still as it was made.
    pub fn peek<T: Contents>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// Its value, unless that is of another type.
    pub fn open<T: Contents>(self) -> serde_json::Result<T> {
        if let Some(json) = self.peek::<Box<RawValue>>() {
            return serde_json::from_str(json.get());
        }
        let misfit = |_| serde_json::Error::custom("a value does not belong to its unit");
        (self.0 as Arc<dyn Any + Send + Sync>).downcast().map(Arc::unwrap_or_clone).map_err(misfit)
    }
}

impl Serialize for Envelope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Held::to_json(&*self.0).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Envelope {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Box::<RawValue>::deserialize(deserializer).map(Self::new)
    }
}
