//! The command line.

mod backup;
mod options;
mod run;
mod serve;
mod signals;
mod worker;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::simd::Isa;

/// Designs precoder codebooks for noisy limited feedback, and simulates their bit error rates.
///
/// Without a command, it serves. BEAMLAB_SIMD=scalar|neon|avx2|avx512 caps the instruction set.
#[derive(Parser)]
#[command(name = "beamlab", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: serve::Serve,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the API and the dashboard
    Serve(serve::Serve),
    /// Run one spec without a server
    Run(run::Run),
    /// Work for a server, through NATS
    Worker(worker::Worker),
    /// Copy the database to a new file, even while a server runs
    Backup(backup::Backup),
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome =
        Isa::selected().and_then(|isa| match cli.command.unwrap_or(Command::Serve(cli.serve)) {
            Command::Serve(serve) => block_on(serve.execute(isa)),
            Command::Run(run) => block_on(run.execute()),
            Command::Worker(worker) => block_on(worker.execute(isa)),
            Command::Backup(backup) => block_on(backup.execute()),
        });
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

fn block_on(command: impl Future<Output = Result<ExitCode, String>>) -> Result<ExitCode, String> {
    // The async threads only move bytes, so a few serve any machine.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(options::cores().clamp(2, 8))
        .enable_all()
        .build();
    let runtime = runtime.map_err(|error| format!("cannot start: {error}"))?;
    let outcome = runtime.block_on(command);
    runtime.shutdown_background();
    outcome
}
