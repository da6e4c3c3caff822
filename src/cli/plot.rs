//! `beamlab plot`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use serde_json::{Value, json};

use super::inputs::read_input;
use super::output::{FigureFlags, Format, Outputs, figure_warnings, file_error, remark};
use crate::figure::{self, Figure, Options, Pick};
use crate::files::read::read_json;
use crate::spec::fields::Field;
use crate::spec::limits::Limits;
use crate::study::{Findings, JobResult, Level};

#[derive(Args)]
pub struct Plot {
    /// Saved results, or - for standard input
    #[arg(value_name = "RESULT.json", required = true)]
    results: Vec<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
    /// A curve to draw, by its label, its legend or its position from 0 through all the results. Give it again for more, in order [default: all]
    #[arg(long, value_name = "CURVE")]
    curve: Vec<String>,
    /// The legend of the first curve drawn. Give it again for the next; an empty one changes nothing
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    label: Vec<String>,
    #[command(flatten)]
    figure: FigureFlags,
}

const ONLY_WHOLE: &str =
    "a table shows one whole result; for a figure, give --output FILE.pdf, .svg, .png or .tex";

impl Plot {
    pub fn execute(self) -> Result<ExitCode, String> {
        let options = self.figure.read(Options::read)?;
        let outputs = self.outputs.list(Format::Svg, &self.results, "a result's own file")?;
        let jobs = self.job_names();
        let read = |(job, path): (&String, &PathBuf)| Ok((job.clone(), read_result(path)?));
        let results: HashMap<_, _> =
            jobs.iter().zip(&self.results).map(read).collect::<Result<_, String>>()?;
        let picks = self.picks(&jobs, &results)?;
        let draw = || Figure::of_picks(&picks, &results, &options);
        let is_whole = jobs.len() == 1 && self.curve.is_empty() && self.label.is_empty();
        // Here JSON is the figure's, since the result's is at hand already.
        let drawn = |format: Format| {
            format.of_figure().or((format == Format::Json).then_some(figure::Format::Json))
        };
        let formats = Vec::from_iter(outputs.iter().filter_map(|output| drawn(output.format)));
        let has_idle_options = !self.figure.values.is_empty() && formats.is_empty();
        let file = |format: Format| match drawn(format) {
            Some(format) => Ok(draw().map_err(|error| FigureFlags::explain(&error))?.write(format)),
            None if is_whole && !has_idle_options => format.write(&results[&jobs[0]], draw),
            None => Err(ONLY_WHOLE.into()),
        };
        let files =
            outputs.iter().map(|output| file(output.format)).collect::<Result<Vec<_>, _>>()?;
        outputs.iter().zip(files).try_for_each(|(output, bytes)| output.write(&bytes))?;
        remark(figure_warnings(draw, formats.into_iter()));
        remark(draw().iter().flat_map(Figure::notes).map(|note| ("note", note.clone())));
        let remarks = jobs.iter().flat_map(|job| results[job].remarks_of(Level::Warning));
        remark(remarks.map(|text| ("warning", text)));
        Ok(ExitCode::SUCCESS)
    }

    /// What a legend calls each file: its stem, or its path if two stems are alike.
    fn job_names(&self) -> Vec<String> {
        let name = |path: &PathBuf| {
            let twins = self.results.iter().filter(|other| other.file_stem() == path.file_stem());
            let name = path.file_stem().filter(|_| twins.count() == 1).unwrap_or(path.as_os_str());
            let characters: Vec<char> = name.to_string_lossy().chars().collect();
            String::from_iter(&characters[characters.len().saturating_sub(100)..])
        };
        self.results.iter().map(name).collect()
    }

    fn picks(
        &self,
        jobs: &[String],
        results: &HashMap<String, JobResult>,
    ) -> Result<Vec<Pick>, String> {
        // Each curve's label and legend, and its pick. A design has only the pick.
        let mut all: Vec<(Vec<String>, Value)> = Vec::new();
        for job in jobs {
            let (curves, legends) = (results[job].curves(), figure::legend_names(&results[job]));
            let pick = |at: usize| {
                let names =
                    curves.get(at).map(|curve| vec![curve.label.clone(), legends[at].clone()]);
                (names.unwrap_or_default(), json!({"job": job, "curve": at}))
            };
            all.extend((0..curves.len().max(1)).map(pick));
        }
        let mut chosen: Vec<Value> = Vec::new();
        for wanted in &self.curve {
            let named = |which: usize| {
                Vec::from_iter(all.iter().filter(|(names, _)| names.get(which) == Some(wanted)))
            };
            let placed = Vec::from_iter(wanted.parse().ok().and_then(|at: usize| all.get(at)));
            let found = [named(0), placed, named(1)].into_iter().find(|found| !found.is_empty());
            let found = found.ok_or_else(|| {
                let legends = Vec::from_iter(all.iter().filter_map(|(names, _)| names.get(1)));
                format!(
                    "--curve is {wanted:?}; allowed: a curve's label, its position from 0 to {}, \
                     or its legend: {legends:?}",
                    all.len() - 1
                )
            })?;
            chosen.extend(found.into_iter().map(|(_, pick)| pick.clone()));
        }
        if self.curve.is_empty() {
            chosen.extend(all.into_iter().map(|(_, pick)| pick));
        }
        let (labels, curves) = (self.label.len(), chosen.len());
        if labels > curves {
            return Err(format!("--label is given {labels} times, for {curves} curves"));
        }
        for (pick, label) in chosen.iter_mut().zip(&self.label) {
            pick["label"] = label.as_str().into();
        }
        Pick::read_all(&Field { path: "curves".into(), value: &chosen.into() })
            .map_err(|error| error.message)
    }
}

fn read_result(path: &Path) -> Result<JobResult, String> {
    let value =
        read_json(&read_input(path)?, &Limits::DEFAULT).map_err(file_error("read", path))?;
    if value.get("version").is_none() {
        let advice =
            "it is not a result; if it is a spec, use beamlab run SPEC --output FIGURE.pdf";
        return Err(file_error("read", path)(advice));
    }
    let is_old = value.get("remarks").is_none();
    let mut result: JobResult = serde_json::from_value(value).map_err(file_error("read", path))?;
    if is_old {
        crate::store::upgrade_result(&mut result);
    }
    let result = result.with_remarks();
    if let Findings::Design { codebooks } = &result.findings {
        let shape = |all: &[Vec<f64>]| all.iter().map(Vec::len).collect::<Vec<_>>();
        let first = codebooks.first().map(|codebook| shape(&codebook.eigenvalues));
        let is_even =
            |sizes: &Vec<usize>| !sizes.is_empty() && sizes.iter().all(|size| *size == sizes[0]);
        if let Some(fault) = codebooks.iter().find_map(|one| {
            one.staged.as_ref().map_or_else(|| one.joint.as_ref()?.fault(), |it| it.fault())
        }) {
            return Err(file_error("read", path)(fault.as_str()));
        }
        if !first.iter().all(|sizes| {
            is_even(sizes)
                || sizes.is_empty()
                    && (codebooks[0].staged.is_some() || codebooks[0].joint.is_some())
        }) || codebooks.iter().any(|one| Some(shape(&one.eigenvalues)) != first)
        {
            return Err(file_error("read", path)("its eigenvalues are not all of one shape"));
        }
    }
    Ok(result)
}
