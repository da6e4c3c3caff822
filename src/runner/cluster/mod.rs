//! Work units on NATS JetStream.
//!
//! Two work-queue streams carry units out and reports back, and a third holds what is too large
//! for a message. JetStream delivers, acknowledges and redelivers; SQLite stays the record, so a
//! server that starts empties all three and hands out again whatever its checkpoints lack.

mod broker;
mod cache;
mod coordinator;
mod dispatcher;
mod error;
mod objects;
mod packer;
mod queue;
mod sets;
mod streams;
mod troubles;
mod wire;
mod worker;

pub use broker::{Broker, BrokerOptions, StreamOptions};
pub use coordinator::coordinate;
pub use worker::work;
