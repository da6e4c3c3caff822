//! `beamlab backup`, and restoring what it makes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use tempfile::TempDir;

use crate::harness::*;

#[test]
fn a_backup_taken_under_load_restores_every_job_accepted_before_it() {
    let server = Server::start(&[]);
    let mut long = endless_spec();
    long["stop"]["max_frames"] = 500_000.into();
    let long = server.submit(&long);
    server.frames_beyond(&long, 0);
    let (accepted, is_taken) = (Mutex::new(Vec::new()), AtomicBool::new(false));
    let folder = Arc::new(TempDir::new().unwrap());
    let (before, output) = std::thread::scope(|scope| {
        scope.spawn(|| {
            for _ in (0..500).take_while(|_| !is_taken.load(Ordering::Relaxed)) {
                let job = server.submit(&quick_spec());
                accepted.lock().unwrap().push(job);
            }
        });
        let before = until(|| Some(accepted.lock().unwrap().clone()).filter(|jobs| jobs.len() > 5));
        let (database, copy) = (server.database(), folder.path().join("beamlab.db"));
        let output =
            beamlab(&["backup", copy.to_str().unwrap(), "--db", database.to_str().unwrap()], "");
        is_taken.store(true, Ordering::Relaxed);
        (before, output)
    });
    assert!(output.status.success(), "{output:?}");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);

    let (mut restored, expected) = (Server::start_in(folder, &[]), run_alone(&quick_spec()));
    assert!(before.iter().all(|job| restored.finish(job) == expected));
    assert_eq!(restored.finish(&long), server.finish(&long));
    restored.assert_intact();
}

#[test]
fn a_backup_replaces_no_file_and_makes_no_database() {
    let server = Server::start(&[]);
    let path = |name| server.folder.path().join(name).to_str().unwrap().to_owned();
    std::fs::write(path("notes"), "not a database\n".repeat(99)).unwrap();
    std::fs::write(path("stale-wal"), "").unwrap();
    for (copy, database, cause) in [
        ("beamlab.db", "beamlab.db", "exists already"),
        ("notes", "beamlab.db", "exists already"),
        ("stale", "beamlab.db", "stale-wal exists already"),
        ("absent/copy", "beamlab.db", "folder does not exist"),
        ("copy", "absent", "no such database"),
        ("copy", "notes", "not a database"),
    ] {
        let said = refusal(&["backup", &path(copy), "--db", &path(database)], "");
        assert!(said.contains(cause), "{said}");
    }
    assert!(["copy", "absent"].iter().all(|name| !std::fs::exists(path(name)).unwrap()));
}
