//! Copying a database, which a server may be writing to.

use std::path::Path;

use sqlx::{ConnectOptions, Connection};

use super::open::{check_identity, describe, file_options};

/// Writes the database as it is at one moment to the new file `copy`, which appears whole or not
/// at all. It migrates nothing, so the copy of an earlier release's database suits that release.
pub async fn back_up(database: &Path, copy: &Path) -> Result<(), String> {
    let text = |error: std::io::Error| error.to_string();
    if !database.is_file() {
        return Err("there is no such database; name it with --db".into());
    }
    let copy = std::path::absolute(copy).map_err(text)?;
    // SQLite would apply the log of a database that once had this name to the copy.
    for suffix in ["", "-wal"] {
        let mut name = copy.clone().into_os_string();
        name.push(suffix);
        if Path::new(&name).exists() {
            return Err(format!("{} exists already; choose another name", name.display()));
        }
    }
    let options = file_options(database)?;
    check_identity(&options).await?;
    let folder =
        copy.parent().filter(|folder| folder.is_dir()).ok_or("its folder does not exist")?;
    let partial = tempfile::Builder::new().prefix("partial-backup-").tempfile_in(folder);
    let partial = partial.map_err(text)?;
    let name = partial.path().to_str().ok_or("its folder's name is not UTF-8")?;
    let mut connection = options.connect().await.map_err(describe)?;
    let copied = sqlx::query("VACUUM INTO ?").bind(name).execute(&mut connection).await;
    copied.and(connection.close().await).map_err(describe)?;
    let file = partial.as_file();
    file.set_permissions(database.metadata().map_err(text)?.permissions()).map_err(text)?;
    file.sync_all().map_err(text)?;
    partial.persist_noclobber(copy).map(drop).map_err(|failure| text(failure.error))
}
