//! Work units on NATS JetStream.
//!
//! Two work-queue streams carry units out and reports back. JetStream delivers, acknowledges and
//! redelivers; SQLite stays the record, so a server that starts makes both streams anew and hands out
//! again whatever its checkpoints lack.

mod broker;
mod coordinator;
mod dispatcher;
mod wire;
mod worker;

pub use broker::{Broker, BrokerOptions};
pub use coordinator::coordinate;
pub use worker::work;

/// Why the cluster could not do something. Such errors are only ever logged or shown.
pub type ClusterError = Box<dyn std::error::Error + Send + Sync>;
