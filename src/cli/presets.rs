//! `beamlab presets`.

use std::process::ExitCode;

use clap::Args;

use super::output::print;
use crate::study::presets::{self, PRESETS, Preset};

#[derive(Args)]
pub struct Presets {
    /// A preset whose spec to print, to edit and run
    name: Option<String>,
}

impl Presets {
    pub fn execute(self) -> Result<ExitCode, String> {
        let width = PRESETS.iter().map(|preset| preset.name.len()).max().unwrap_or(0);
        let line = |&Preset { name, seconds, title, description, .. }: &Preset| {
            format!("{name:width$}  {seconds:3} s  {title}. {description}\n")
        };
        let text: String = match &self.name {
            Some(name) => presets::find(name)?.spec.into(),
            None => PRESETS.iter().map(line).collect(),
        };
        print(text.as_bytes()).map(|()| ExitCode::SUCCESS)
    }
}
