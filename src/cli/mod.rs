//! The command line.

mod backup;
mod declared;
mod inputs;
mod options;
mod output;
mod overrides;
mod plot;
mod presets;
mod run;
mod samples;
mod serve;
mod signals;
mod summary;
mod terminal;
mod worker;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::simd::Isa;

const EXAMPLES: &str = "\
Examples:
  beamlab                                      serve at http://127.0.0.1:8080
  beamlab run --preset quickstart              print a first result
  beamlab run spec.json -o a.json -o a.pdf     save a result and its figure
  beamlab run --preset fig3 --set snr_db=0:2:8 change a field of the spec
  beamlab plot a.json b.json -o both.pdf       compare saved results

Without a command it serves, and takes the flags of serve.
beamlab COMMAND --help lists a command's flags.";

/// Designs precoder codebooks for noisy feedback, and measures their links
#[derive(Parser)]
#[command(name = "beamlab", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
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
    /// Draw saved results as one figure
    Plot(plot::Plot),
    /// List the ready-made specs, or print one
    Presets(presets::Presets),
    /// Work for a server, through NATS
    Worker(worker::Worker),
    /// Copy the database to a new file, even while a server runs
    Backup(backup::Backup),
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    // The flags of serve work without the command, but only its own help lists them.
    let matches = Cli::command().mut_args(|flag| flag.hide(true)).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    execute(cli.command.unwrap_or(Command::Serve(cli.serve))).unwrap_or_else(|error| {
        eprintln!("error: {}", error.replace(|c: char| c.is_control() && c != '\n', " "));
        ExitCode::FAILURE
    })
}

fn execute(command: Command) -> Result<ExitCode, String> {
    match command {
        Command::Serve(serve) => block_on(serve.execute(Isa::selected()?)),
        Command::Run(run) => {
            if let Some(warning) = slowness(Isa::selected()?) {
                eprintln!("warning: {warning}");
            }
            block_on(run.execute())
        }
        Command::Plot(plot) => plot.execute(),
        Command::Presets(presets) => presets.execute(),
        Command::Worker(worker) => block_on(worker.execute(Isa::selected()?)),
        Command::Backup(backup) => block_on(backup.execute()),
    }
}

/// What to say at start-up if `isa` is the slow one.
fn slowness(isa: Isa) -> Option<&'static str> {
    (isa.name() == "scalar").then_some(
        "only scalar code is in use, which is tens of times slower than AVX2 and gives the same \
         numbers. Either the processor has neither AVX2 nor NEON, or BEAMLAB_SIMD is scalar.",
    )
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
