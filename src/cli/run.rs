//! `beamlab run`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Args;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use serde_json::Value;

use super::inputs::{Inputs, read_input};
use super::options::{MAX_THREADS, cores};
use super::output::{
    FigureFlags, Format, Output, Outputs, figure_warnings, file_error, print, remark,
};
use super::overrides::Override;
use super::samples::SampleFiles;
use super::signals::stop_requested;
use super::summary::summary;
use crate::figure::{Figure, Options};
use crate::files::read::read_json;
use crate::files::write::{CodebookFormat, ResultFormat};
use crate::spec::limits::{Limits, count};
use crate::study::local::run_plan;
use crate::study::plan::Plan;
use crate::study::{JobResult, Level, Spec, presets};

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
    /// Changes the spec, as in curves[1].rho=0.1 or snr_db=0:2:20. Give it again for more
    #[arg(long, env = "BEAMLAB_SET", value_name = "PATH=VALUE", value_parser = Override::parse)]
    set: Vec<Override>,
    /// Replaces the spec's seed
    #[arg(long, env = "BEAMLAB_SEED", value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    outputs: Outputs,
    /// Sets keep_samples, and writes each sample's outcome to this .npz or .mat file. Several points each get NAME-CURVE-POINT
    #[arg(long, env = "BEAMLAB_SAMPLES", value_name = "FILE")]
    samples: Option<PathBuf>,
    /// Threads that compute [default: every core]
    #[arg(long, env = "BEAMLAB_WORKERS", value_name = "N", value_parser = count(1, MAX_THREADS))]
    workers: Option<usize>,
    /// Print the spec with its defaults, and run nothing
    #[arg(long, env = "BEAMLAB_PRINT_SPEC", conflicts_with_all = ["format", "output"])]
    print_spec: bool,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    figure: FigureFlags,
    #[command(flatten)]
    limits: Limits,
}

impl Run {
    pub async fn execute(mut self) -> Result<ExitCode, String> {
        let limits = self.limits;
        let spec = Spec::read(&self.body(&limits)?, &limits).map_err(|error| error.message)?;
        let (inputs, home) = (&mut self.inputs, self.spec.as_deref().and_then(Path::parent));
        if self.print_spec {
            // Some defaults follow from the files that it names.
            let complete = inputs.plan(spec.clone(), home, &limits).map(|plan| {
                remark([("note", format!("the job needs {}", plan.estimate()))]);
                plan.spec().clone()
            });
            let spec = complete.unwrap_or_else(|fault| {
                remark([("warning", format!("the spec cannot run yet: {fault}"))]);
                spec
            });

            return print(format!("{:#}\n", spec.to_value()).as_bytes())
                .map(|()| ExitCode::SUCCESS);
        }
        let options = self.figure.read(Options::read)?;
        let outputs =
            self.outputs.list(Format::Json, self.spec.as_slice(), "the spec's own file")?;
        let mut plan = inputs.plan(spec, home, &limits)?;
        let empty = plan.result();
        self.check(&empty, &outputs, &options)?;
        let samples =
            self.samples.as_deref().map(|path| SampleFiles::new(path, &empty)).transpose()?;
        if samples.is_none() && plan.keeps_samples() {
            eprintln!("note: keep_samples is set, but no --samples names a file for them");
        }
        // A warning that a file or the spec was misread should come before the wait.
        let remarks = |result: &JobResult| {
            let formats = outputs.iter().filter_map(|output| output.format.of_figure());
            let notes = result.remarks_of(Level::Note).map(|text| ("note", text));
            let warnings = result.remarks_of(Level::Warning).map(|text| ("warning", text));
            let of_figure = figure_warnings(|| Figure::of(result, &options), formats);
            Vec::from_iter(notes.chain(warnings).chain(of_figure))
        };
        let mut early = remarks(&empty);
        early.retain(|(kind, _)| *kind == "warning");
        remark(early.clone());

        let outcome = compute(&mut plan, self.workers.unwrap_or_else(cores));
        let mut result = plan.result();
        result.cancel();
        let kept = samples.map_or(Ok(()), |files| files.write(&plan.take_kept()));
        let written = write(&result, &outputs, &options).and(kept);
        for (folder, record) in self.inputs.codebooks.iter().cycle().zip(plan.take_new_products().0)
        {
            let path = folder.join(&record.summary.id).with_extension("json");
            std::fs::write(&path, CodebookFormat::Json.write(&record))
                .map_err(file_error("write", &path))?;
        }
        remark(remarks(&result).into_iter().filter(|remark| !early.contains(remark)));
        written.and(outcome)?;
        if plan.is_done() {
            return Ok(ExitCode::SUCCESS);
        }
        eprintln!("interrupted: the result holds what was computed");
        Ok(INTERRUPTED.into())
    }

    /// The spec as JSON, with the changes that flags make.
    fn body(&self, limits: &Limits) -> Result<Value, String> {
        let bytes = match &self.spec {
            None => presets::find(self.preset.as_deref().unwrap_or_default())?.spec.into(),
            Some(path) => read_input(path).map_err(|error| {
                let hint = presets::find(&path.to_string_lossy())
                    .map(|preset| format!("; did you mean --preset {}?", preset.name));
                error + &hint.unwrap_or_default()
            })?,
        };
        let mut body = read_json(&bytes, limits).map_err(|error| error.to_string())?;
        let seed = self.seed.map(|seed| Override::new("seed", seed.into()));
        let keeping = self.samples.as_ref().map(|_| Override::new("keep_samples", true.into()));
        for change in self.set.iter().chain(&seed).chain(&keeping) {
            change.apply(&mut body)?;
        }
        Ok(body)
    }

    /// Finds what would fail after the work, given the result before it.
    fn check(
        &self,
        empty: &JobResult,
        outputs: &[Output],
        options: &Options,
    ) -> Result<(), String> {
        let has_figure = outputs.iter().any(|output| output.format.of_figure().is_some());
        self.figure.refuse_if(!has_figure, "no --output is a figure, to draw with")?;
        // What a design can show is known only once it has codebooks.
        if has_figure && !empty.curves().is_empty() {
            Figure::of(empty, options).map_err(|error| FigureFlags::explain(&error))?;
        }
        if let Some(folder) = &self.inputs.codebooks {
            std::fs::create_dir_all(folder).map_err(file_error("make", folder))?;
        }
        outputs.iter().try_for_each(Output::check)
    }
}

/// Runs `plan` until it is done, or a signal asks for the end.
fn compute(plan: &mut Plan, workers: usize) -> Result<(), String> {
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
            bar.set_message(format!(", {:#} left", HumanDuration(Duration::from_secs_f64(left))));
        }
    };
    let outcome = run_plan(plan, workers, &interrupt, show);
    bar.finish_and_clear();
    outcome.map_err(|error| error.message)
}

/// Writes every output that can be written.
fn write(result: &JobResult, outputs: &[Output], options: &Options) -> Result<(), String> {
    let write = |output: &Output| {
        output.write(&output.format.write(result, || Figure::of(result, options))?)
    };
    let faults: Vec<String> = outputs.iter().filter_map(|output| write(output).err()).collect();
    let is_all_in_files = outputs.iter().all(|output| output.path.is_some());
    if faults.is_empty() {
        let wants_table = is_all_in_files && std::io::stdout().is_terminal();
        return if wants_table { print(summary(result).as_bytes()) } else { Ok(()) };
    }
    // The work is not thrown away with the file.
    let saved = print(&ResultFormat::Json.write(result))
        .map(|()| "; the result is on standard output instead");
    Err(faults.join("; ") + saved.unwrap_or_default())
}
