//! `beamlab run`.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::{Args, ValueEnum};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::options::{MAX_THREADS, SpecLimits, cores, count};
use super::signals::stop_requested;
use crate::files::read::{UploadOptions, read_codebook, read_json};
use crate::files::write::{CodebookFormat, ResultFormat};
use crate::link::MAX_ANTENNAS;
use crate::spec::limits::Limits;
use crate::study::library::Library;
use crate::study::local::run_plan;
use crate::study::plan::Plan;
use crate::study::{Spec, presets};

/// The shell's code for a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

const BAR_STEPS: u64 = 1000;

#[derive(Args)]
pub struct Run {
    /// The spec's JSON file, or - for standard input
    #[arg(value_name = "SPEC", required_unless_present = "preset", conflicts_with = "preset")]
    spec: Option<PathBuf>,
    /// A ready-made spec to run instead
    #[arg(long, env = "BEAMLAB_PRESET", value_name = "NAME", value_parser = presets::PRESETS.map(|preset| preset.name), ignore_case = true)]
    preset: Option<String>,
    /// The result's format [default: that of the output's extension, else json]
    #[arg(long, env = "BEAMLAB_FORMAT", ignore_case = true)]
    format: Option<ResultFormat>,
    /// The file for the result [default: standard output]
    #[arg(long, short, env = "BEAMLAB_OUTPUT", value_name = "FILE")]
    output: Option<PathBuf>,
    /// Threads that compute [default: every core]
    #[arg(long, env = "BEAMLAB_WORKERS", value_name = "N", value_parser = count(1, MAX_THREADS))]
    workers: Option<usize>,
    /// A folder of codebooks: a spec's id X reads X.json, .mat, .npy or .csv, and those that the run makes are saved as JSON
    #[arg(long, env = "BEAMLAB_CODEBOOKS", value_name = "DIR")]
    codebooks: Option<PathBuf>,
    /// The parameter rows for the codebooks that are read: N, where a file leaves it open
    #[arg(long, env = "BEAMLAB_ROWS", value_name = "N", value_parser = count(1, MAX_ANTENNAS as u64), requires = "codebooks")]
    rows: Option<usize>,
    /// Print the spec with its defaults, and run nothing
    #[arg(long, env = "BEAMLAB_PRINT_SPEC", conflicts_with_all = ["format", "output"])]
    print_spec: bool,
    #[command(flatten)]
    limits: SpecLimits,
}

fn file_error<'a, E: std::fmt::Display>(
    verb: &'a str,
    path: &'a Path,
) -> impl Fn(E) -> String + 'a {
    move |error| format!("cannot {verb} {}: {error}", path.display())
}

impl Run {
    pub async fn execute(self) -> Result<ExitCode, String> {
        let limits = self.limits.limits();
        let body = read_json(&self.spec_bytes()?, &limits).map_err(|error| error.to_string())?;
        let spec = Spec::read(&body, &limits).map_err(|error| error.message)?;
        if self.print_spec {
            return print(format!("{:#}\n", spec.to_value()).as_bytes())
                .map(|()| ExitCode::SUCCESS);
        }
        let format = self.result_format()?;
        let library = self.library(&spec, &limits)?;
        let mut plan = Plan::new(spec, &library, &limits).map_err(|error| error.message)?;
        // A place that cannot be written is better found before the work than after it.
        if let Some(path) = &self.output {
            std::fs::File::options()
                .create(true)
                .append(true)
                .open(path)
                .map_err(file_error("write", path))?;
        }
        if let Some(folder) = &self.codebooks {
            std::fs::create_dir_all(folder).map_err(file_error("make", folder))?;
        }

        let (requested, interrupt) = (stop_requested()?, Arc::new(AtomicBool::new(false)));
        let flag = interrupt.clone();
        tokio::spawn(async move {
            requested.await;
            flag.store(true, Ordering::Relaxed);
        });
        // The bar draws itself only on a terminal.
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed}{msg}");
        let bar = ProgressBar::new(BAR_STEPS).with_style(style.map_err(|error| error.to_string())?);
        let show = |plan: &Plan| {
            let progress = plan.progress();
            bar.set_position(bar.position().max((progress * BAR_STEPS as f64) as u64));
            // The cap is a century, past which the bar's own arithmetic would overflow.
            let left = (bar.elapsed().as_secs_f64() * (1.0 - progress) / progress).min(3e9);
            if progress > 0.0 {
                bar.set_message(format!(
                    ", {:#} left",
                    HumanDuration(Duration::from_secs_f64(left))
                ));
            }
        };
        let outcome = run_plan(&mut plan, self.workers.unwrap_or_else(cores), &interrupt, show);
        bar.finish_and_clear();

        self.write(&mut plan, format)?;
        outcome.map_err(|error| error.message)?;
        if plan.is_done() {
            return Ok(ExitCode::SUCCESS);
        }
        eprintln!("interrupted: the result holds what was computed");
        Ok(INTERRUPTED.into())
    }

    /// The format to write, if the output is a file that should hold it.
    fn result_format(&self) -> Result<ResultFormat, String> {
        let real = |path: &Option<PathBuf>| {
            std::fs::canonicalize(path.as_ref()?).ok().filter(|path| path.is_file())
        };
        if real(&self.output).is_some_and(|output| Some(output) == real(&self.spec)) {
            return Err("--output is the spec's own file, which the result would replace".into());
        }
        let extension =
            self.output.as_ref().and_then(|path| path.extension()?.to_str()).unwrap_or_default();
        match self.format.or(ResultFormat::from_str(extension, true).ok()) {
            None if ["pdf", "png", "eps", "jpg", "xlsx", "npy"]
                .contains(&extension.to_lowercase().as_str()) =>
            {
                Err(format!(
                    "--output ends in .{extension}, which cannot be written; allowed: json, csv, svg, tex, mat, npz"
                ))
            }
            format => Ok(format.unwrap_or(ResultFormat::Json)),
        }
    }

    fn spec_bytes(&self) -> Result<Vec<u8>, String> {
        match &self.spec {
            None => Ok(presets::find(self.preset.as_deref().unwrap_or_default())?.spec.into()),
            Some(path) if path.as_os_str() == "-" => {
                let mut bytes = Vec::new();
                std::io::stdin().read_to_end(&mut bytes).map_err(file_error("read", path))?;
                Ok(bytes)
            }
            Some(path) => std::fs::read(path).map_err(|error| {
                let hint = presets::find(&path.to_string_lossy())
                    .map(|preset| format!("; did you mean --preset {}?", preset.name));
                file_error("read", path)(error) + &hint.unwrap_or_default()
            }),
        }
    }

    /// The codebooks that `spec` names, from the folder.
    fn library(&self, spec: &Spec, limits: &Limits) -> Result<Library, String> {
        let load = |id: String| {
            let missing = format!(
                "the spec's precoding.id {id:?} needs a file {id}.json, .mat, .npy or .csv in the folder --codebooks"
            );
            // Looking among the folder's entries keeps an id from naming a path outside it.
            let entries = self
                .codebooks
                .iter()
                .flat_map(std::fs::read_dir)
                .flatten()
                .flatten()
                .map(|entry| entry.path());
            let is_named = |path: &PathBuf| {
                ["json", "mat", "npy", "csv"]
                    .iter()
                    .any(|x| path.file_name() == Some(format!("{id}.{x}").as_ref()))
            };
            let path = match entries.filter(is_named).collect::<Vec<_>>().as_slice() {
                [] => return Err(missing),
                [only] => only.clone(),
                _ => {
                    return Err(format!(
                        "several files in the folder --codebooks have the id {id:?}; keep one"
                    ));
                }
            };
            let bytes = std::fs::read(&path).map_err(file_error("read", &path))?;
            let options = UploadOptions { rows: self.rows, ..UploadOptions::default() };
            let mut record =
                read_codebook(&bytes, &options, limits).map_err(file_error("read", &path))?;
            record.notes.iter().for_each(|note| eprintln!("note: {}: {note}", path.display()));
            record.summary.id.clone_from(&id);
            Ok((id, Arc::new(record)))
        };
        spec.named_codebooks()
            .into_iter()
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .map(load)
            .collect()
    }

    fn write(&self, plan: &mut Plan, format: ResultFormat) -> Result<(), String> {
        let mut result = plan.result();
        result.cancel();
        let bytes = format.write(&result);
        match &self.output {
            None => print(&bytes)?,
            Some(path) => std::fs::write(path, bytes).map_err(|error| {
                // The work is not thrown away with the file.
                let _ = print(&ResultFormat::Json.write(&result));
                format!(
                    "{}; the result is on standard output instead",
                    file_error("write", path)(error)
                )
            })?,
        }
        for (folder, record) in self.codebooks.iter().cycle().zip(plan.take_new_codebooks()) {
            let path = folder.join(&record.summary.id).with_extension("json");
            std::fs::write(&path, CodebookFormat::Json.write(&record))
                .map_err(file_error("write", &path))?;
        }
        result.remarks().iter().for_each(|(kind, text)| eprintln!("{kind}: {text}"));
        Ok(())
    }
}

/// Writes to standard output. A reader that stops early, such as `head`, is not an error.
fn print(bytes: &[u8]) -> Result<(), String> {
    let mut output = std::io::stdout();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the result: {error}"))
        }
        _ => Ok(()),
    }
}
