//! The database's schema, as the steps that build it.
//!
//! They are listed by hand because sqlx's macros would compile SQLite and Tokio a second time.

use sqlx::SqlSafeStr;
use sqlx::migrate::{Migration, MigrationType, Migrator};

const STEPS: [(&str, &str); 6] = [
    ("jobs and codebooks", include_str!("../../migrations/0001_jobs_and_codebooks.sql")),
    ("names and channel sets", include_str!("../../migrations/0002_names_and_channel_sets.sql")),
    ("kept samples", include_str!("../../migrations/0003_kept_samples.sql")),
    ("figure options", include_str!("../../migrations/0004_figure_options.sql")),
    (
        "posted specs and fingerprints",
        include_str!("../../migrations/0005_posted_specs_and_fingerprints.sql"),
    ),
    ("given names and dates", include_str!("../../migrations/0006_given_names_and_dates.sql")),
];

pub fn migrator() -> Migrator {
    let migration = |(version, (about, sql)): (i64, (&'static str, &'static str))| {
        Migration::new(version, about.into(), MigrationType::Simple, sql.into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(STEPS).map(migration).collect())
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[tokio::test]
    async fn the_list_is_what_sqlx_finds_in_the_folder() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations");
        let marks = |migrator: Migrator| -> Vec<_> {
            let mark = |step: &Migration| {
                (step.version, step.description.clone(), step.checksum.clone(), step.no_tx)
            };
            migrator.iter().map(mark).collect()
        };
        assert_eq!(marks(migrator()), marks(Migrator::new(folder).await.unwrap()));
    }
}
