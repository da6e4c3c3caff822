//! Moving a channel set between a connection and the database, a little at a time.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::body::Body;
use axum::extract::Request;
use futures_util::{Stream, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufWriter};
use tokio::runtime::Handle;

use super::App;
use super::extract::{Arrival, SizeLimit};
use super::problem::Problem;
use super::streaming::streamed;
use crate::channel::{ChannelSet, SetShape, Subset};
use crate::files::read::{ConvertedSet, SetError, Workspace};
use crate::files::set_export::SetFormat;
use crate::files::stretches::Stretches;
use crate::packed::{COMPLEX_BYTES, encode_complex};
use crate::runner::{AbandonOnDrop, blocking};
use crate::store::{CHUNK_BYTES, Store};
use crate::study::set_record::SetRecord;

const SPOOL_BUFFER_BYTES: usize = 1 << 19;

/// Stores the set that `conversion` makes of the request's body, unless this `is_dry_run`.
pub async fn receive(
    app: Arc<App>,
    conversion: impl FnOnce(File, Workspace) -> io::Result<ConvertedSet> + Send + 'static,
    request: Request,
    is_dry_run: bool,
) -> Result<SetRecord, Problem> {
    let limit = SizeLimit { megabytes: app.settings.max_channels_mb, flag: "--max-channels-mb" };
    let file = spool(Arrival::new(request, limit, &app)?, &app.runner.store).await?;
    // A request is dropped when its client goes away.
    let presence = AbandonOnDrop::default();
    let is_abandoned = presence.0.clone();
    // A task of its own outlives the request, and so can clear up after one that is abandoned.
    let task = tokio::spawn(async move {
        let (folder, abandon) = (app.runner.store.folder.clone(), is_abandoned.clone());
        let max_bytes = (app.settings.max_channels_mb as u64) << 20;
        let work =
            move || conversion(file, Workspace { folder: &folder, max_bytes, abandon: &abandon });
        let turn = app.set_conversions.acquire().await;
        let ConvertedSet { record, entries } = blocking(work).await?.map_err(SetError::from)?;
        drop(turn);
        let (store, id) = (&app.runner.store, &record.summary.id);
        if !is_dry_run && store.set_record(id).await?.is_none() {
            match store.add_set(&record, chunks(entries, &is_abandoned)).await {
                // No one reads this answer, and the log should not call it a failure.
                Err(_) if is_abandoned.load(Ordering::Relaxed) => return Ok(record),
                Ok(false) => {}
                added => return Ok(added.map(|_| record)?),
            }
        }
        let Some(earlier) = store.set_record(id).await? else { return Ok(record) };
        let kept = earlier.with_panel_of(&record)?;
        if !is_dry_run && kept != *earlier {
            store.replace_set_record(&kept).await?;
        }
        let (mut notes, panel) = (record.notes, kept.findings.panel);
        notes.push(format!("This is already stored as {id}, which keeps its name and record."));
        let gained = panel.filter(|_| earlier.findings.panel.is_none());
        notes.extend(gained.map(|panel| format!("It had no panel, and takes {panel:?}.")));
        Ok(SetRecord { notes, ..kept })
    });
    task.await.map_err(|error| Problem::internal(&error))?
}

/// The body in a file that has no name, so that not even a kill leaves it behind.
async fn spool(mut body: Arrival, store: &Store) -> Result<File, Problem> {
    let disk = |error: io::Error| Problem::disk(&error);
    let folder = store.folder.clone();
    let file = blocking(move || tempfile::tempfile_in(folder)).await?.map_err(disk)?;
    let mut file = BufWriter::with_capacity(SPOOL_BUFFER_BYTES, tokio::fs::File::from_std(file));
    while let Some(piece) = body.next().await? {
        file.write_all(&piece).await.map_err(disk)?;
    }
    file.flush().await.map_err(disk)?;
    let mut file = file.into_inner().into_std().await;
    io::Seek::rewind(&mut file).map_err(disk)?;
    Ok(file)
}

fn chunks(entries: File, is_abandoned: &AtomicBool) -> impl Stream<Item = io::Result<Vec<u8>>> {
    stream::try_unfold(tokio::fs::File::from_std(entries), move |mut file| async move {
        if is_abandoned.load(Ordering::Relaxed) {
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        let mut chunk = Vec::with_capacity(CHUNK_BYTES);
        (&mut file).take(CHUNK_BYTES as u64).read_to_end(&mut chunk).await?;
        Ok((!chunk.is_empty()).then_some((chunk, file)))
    })
}

/// A `subset` of a stored set as a file, which is written as fast as the client takes it.
pub fn send(
    app: &App,
    record: Arc<SetRecord>,
    subset: Subset,
    format: SetFormat,
) -> Result<Body, Problem> {
    let store = app.runner.store.clone();
    streamed(app, move |output| {
        let step = (CHUNK_BYTES / COMPLEX_BYTES).div_ceil(subset.shape.sample_size());
        let open = || {
            let (mut samples, mut rows) = (StoredSamples::new(&store, &record), subset.rows());
            Ok(Stretches::new(move |_| samples.bytes(&Vec::from_iter(rows.by_ref().take(step)))))
        };
        format.write(SetShape { samples: subset.count() as usize, ..subset.shape }, open, output)
    })
}

/// A stored set's samples, for a thread that may block and that asks for them in order.
pub struct StoredSamples<'a> {
    store: &'a Store,
    record: &'a SetRecord,
    /// Present if the database has no chunks of it.
    remade: Option<ChannelSet>,
    /// The latest chunk, with its number.
    chunk: (Option<u64>, Vec<u8>),
}

impl<'a> StoredSamples<'a> {
    pub fn new(store: &'a Store, record: &'a SetRecord) -> Self {
        Self { store, record, remade: record.remade(None), chunk: Default::default() }
    }

    /// The entries of the samples at `rows`.
    pub fn bytes(&mut self, rows: &[usize]) -> io::Result<Vec<u8>> {
        if let Some(set) = &self.remade {
            let mut entries = Vec::new();
            return set.read(rows, &mut entries).map(|()| encode_complex(&entries));
        }
        let (length, mut bytes) =
            (self.record.summary.shape.sample_size() * COMPLEX_BYTES, Vec::new());
        for (row, end) in rows.iter().zip((length..).step_by(length)) {
            while bytes.len() < end {
                let offset = (*row as u64 + 1) * length as u64 - (end - bytes.len()) as u64;
                let number = offset / CHUNK_BYTES as u64;
                if self.chunk.0 != Some(number) {
                    let chunk = self.store.chunk(&self.record.summary.id, number as i64);
                    let chunk = Handle::current().block_on(chunk).map_err(io::Error::other)?;
                    self.chunk = (Some(number), chunk.ok_or(io::ErrorKind::NotFound)?);
                }
                let rest = &self.chunk.1[(offset % CHUNK_BYTES as u64) as usize..];
                bytes.extend_from_slice(&rest[..rest.len().min(end - bytes.len())]);
            }
        }
        Ok(bytes)
    }
}
