//! The `beamlab` command.

fn main() -> std::process::ExitCode {
    beamlab::cli::main()
}
