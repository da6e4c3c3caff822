//! `beamlab backup`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use crate::store::back_up;

#[derive(Args)]
pub struct Backup {
    /// The file to make. To restore it, serve it with --db
    file: PathBuf,
    /// The database to copy
    #[arg(long, env = "BEAMLAB_DB", value_name = "FILE", default_value = "beamlab.db")]
    db: PathBuf,
}

impl Backup {
    pub async fn execute(self) -> Result<ExitCode, String> {
        let (from, to) = (self.db.display(), self.file.display());
        back_up(&self.db, &self.file)
            .await
            .map_err(|cause| format!("cannot back up {from} to {to}: {cause}"))?;
        eprintln!("backed up {from} to {to}");
        Ok(ExitCode::SUCCESS)
    }
}
