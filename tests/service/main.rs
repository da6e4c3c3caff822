//! The real binary, as its users meet it.
//!
//! Tests marked "needs nats-server" run with `cargo test -- --ignored`.
#![cfg(unix)]

mod access;
mod broker;
mod cli;
mod cluster;
mod codebooks;
mod database;
mod faults;
mod harness;
mod jobs;
mod limits;
