//! Where `run` and `plot` write, and in what format.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::declared::{Declared, Group};
use super::summary::summary;
use super::terminal::printable;
use crate::figure::parameter::Parameter;
use crate::figure::{self, Figure, Options};
use crate::files::write::ResultFormat;
use crate::study::{JobResult, SpecError};

/// Extensions that promise something else than JSON.
const UNWRITABLE: [&str; 5] = ["eps", "jpg", "jpeg", "xlsx", "npy"];

const EXTENSIONS: &str = "json, csv, svg, pdf, png, tex, mat, npz";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Json,
    Csv,
    Svg,
    Pdf,
    Png,
    Tex,
    Mat,
    Npz,
    Table,
}

impl Format {
    pub fn of_figure(self) -> Option<figure::Format> {
        match self {
            Self::Svg => Some(figure::Format::Svg),
            Self::Pdf => Some(figure::Format::Pdf),
            Self::Png => Some(figure::Format::Png),
            Self::Tex => Some(figure::Format::Tex),
            _ => None,
        }
    }

    /// The file of `result`, or of the figure that `draw` makes.
    pub fn write(
        self,
        result: &JobResult,
        draw: impl FnOnce() -> Result<Figure, SpecError>,
    ) -> Result<Vec<u8>, String> {
        let Some(format) = self.of_figure() else {
            return Ok(match self {
                Self::Table => summary(result).into_bytes(),
                Self::Csv => ResultFormat::Csv.write(result),
                Self::Mat => ResultFormat::Mat.write(result),
                Self::Npz => ResultFormat::Npz.write(result),
                _ => ResultFormat::Json.write(result),
            });
        };
        let figure = draw().map_err(|error| FigureFlags::explain(&error))?;
        Ok(figure.write(format))
    }
}

/// What the figure that `draw` makes warns of in any of `formats`, each once.
pub fn figure_warnings(
    draw: impl Fn() -> Result<Figure, SpecError>,
    formats: impl Iterator<Item = figure::Format>,
) -> Vec<(&'static str, String)> {
    let warnings = formats.filter_map(|format| Some(draw().ok()?.warnings(format))).flatten();
    BTreeSet::from_iter(warnings).into_iter().map(|warning| ("warning", warning)).collect()
}

pub struct FigureGroup;

impl Group for FigureGroup {
    const HEADING: &str = "Figure";
    const PARAMETERS: &[Parameter] = Options::PARAMETERS;
}

pub type FigureFlags = Declared<FigureGroup>;

#[derive(Args)]
pub struct Outputs {
    /// A file to write, in the format of its extension. Give it again for more [default: standard output]
    #[arg(long, short, env = "BEAMLAB_OUTPUT", value_name = "FILE")]
    output: Vec<PathBuf>,
    /// The format, whatever the extension
    #[arg(long, env = "BEAMLAB_FORMAT", ignore_case = true)]
    format: Option<Format>,
}

/// One thing to write.
pub struct Output {
    /// `None` is standard output.
    pub path: Option<PathBuf>,
    pub format: Format,
}

impl Outputs {
    /// What to write. `piped` is the format when nothing names one. No file may be among `inputs`,
    /// which are each `what`.
    pub fn list(
        &self,
        piped: Format,
        inputs: &[PathBuf],
        what: &str,
    ) -> Result<Vec<Output>, String> {
        if self.format.is_some() && self.output.len() > 1 {
            return Err(
                "--format is for one --output; several take their extensions' formats".into()
            );
        }
        let on_screen = || match (self.format, std::io::stdout().is_terminal()) {
            (Some(Format::Pdf | Format::Png), true) => {
                Err("a terminal cannot show that format; give --output FILE".to_string())
            }
            (None, true) => Ok(Output { path: None, format: Format::Table }),
            (format, _) => Ok(Output { path: None, format: format.unwrap_or(piped) }),
        };
        let real = |path: &PathBuf| std::fs::canonicalize(path).ok().filter(|path| path.is_file());
        let output = |path: &PathBuf| {
            if path.as_os_str() == "-" {
                return on_screen();
            }
            if real(path).is_some() && inputs.iter().any(|input| real(input) == real(path)) {
                return Err(format!("--output is {what}, which would be replaced"));
            }
            let format = self.format.map_or_else(|| format_of(path, piped), Ok)?;
            Ok(Output { path: Some(path.clone()), format })
        };
        if self.output.is_empty() {
            Ok(vec![on_screen()?])
        } else {
            self.output.iter().map(output).collect()
        }
    }
}

fn format_of(path: &Path, default: Format) -> Result<Format, String> {
    let Some(extension) = path.extension().map(|text| text.to_string_lossy().to_lowercase()) else {
        return Ok(default);
    };
    Format::from_str(&extension, true).or_else(|_| {
        if default != Format::Json || UNWRITABLE.contains(&extension.as_str()) {
            return Err(format!(
                "--output ends in .{extension}, which cannot be written; allowed: {EXTENSIONS}"
            ));
        }
        eprintln!(
            "warning: {} will hold JSON, since .{extension} is not among {EXTENSIONS}; --format chooses",
            path.display()
        );
        Ok(default)
    })
}

impl Output {
    pub fn check(&self) -> Result<(), String> {
        self.path.as_deref().map_or(Ok(()), check_writable)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<(), String> {
        match &self.path {
            None => print(bytes),
            Some(path) => std::fs::write(path, bytes).map_err(file_error("write", path)),
        }
    }
}

/// Finds a place that cannot be written before the work rather than after it, and leaves no file.
pub fn check_writable(path: &Path) -> Result<(), String> {
    let is_new = path.symlink_metadata().is_err();
    let opened = std::fs::File::options().create(true).append(true).open(path).map(drop);
    let left = opened.and_then(|()| if is_new { std::fs::remove_file(path) } else { Ok(()) });
    left.map_err(file_error("write", path))
}

pub fn file_error<'a, E: Display>(verb: &'a str, path: &'a Path) -> impl Fn(E) -> String + 'a {
    move |error| format!("cannot {verb} {}: {error}", path.display())
}

/// Writes to standard output. A reader that stops early, such as `head`, is not an error.
pub fn print(bytes: &[u8]) -> Result<(), String> {
    let mut output = std::io::stdout();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the result: {error}"))
        }
        _ => Ok(()),
    }
}

/// Prints notes and warnings on standard error.
pub fn remark(remarks: impl IntoIterator<Item = (&'static str, String)>) {
    remarks.into_iter().for_each(|(kind, text)| eprintln!("{kind}: {}", printable(&text)));
}
