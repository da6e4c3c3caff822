//! An answer that is written as fast as the client takes it, and so needs no room on the disk.

use std::io::{self, Write};

use axum::body::Body;
use futures_util::stream;
use tokio::sync::mpsc;

use super::App;
use super::problem::Problem;

/// The body that `write` makes, on a thread that may block.
pub fn streamed(
    app: &App,
    write: impl FnOnce(&mut Pieces) -> io::Result<()> + Send + 'static,
) -> Result<Body, Problem> {
    let (permit, (sender, mut pieces)) = (app.open_stream()?, mpsc::channel(2));
    tokio::task::spawn_blocking(move || {
        let mut output = Pieces(sender);
        if let Err(error) = write(&mut output) {
            tracing::info!(%error, "an export was cut short");
            let _ = output.0.blocking_send(Err(error));
        }
        drop(permit);
    });
    Ok(Body::from_stream(stream::poll_fn(move |context| pieces.poll_recv(context))))
}

pub struct Pieces(mpsc::Sender<io::Result<Vec<u8>>>);

impl Write for Pieces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.blocking_send(Ok(bytes.into())).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
