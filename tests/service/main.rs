//! The real binary, as its users meet it.
//!
//! Tests marked "needs nats-server" or "needs nginx" run with `cargo test -- --ignored`.
#![cfg(unix)]

mod access;
mod backup;
mod broker;
mod channels;
mod cli;
mod cluster;
mod codebooks;
mod connections;
mod database;
mod faults;
mod figures;
mod harness;
mod jobs;
mod limits;
mod memory;
mod names;
mod pages;
mod provenance;
mod proxy;
mod queries;
mod revision;
mod samples;
mod splits;
