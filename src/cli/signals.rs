//! The request to stop.

/// Starts listening for Ctrl-C and SIGTERM, and returns a future for the first of them.
#[cfg(unix)]
pub fn stop_requested() -> Result<impl Future<Output = ()> + Send + 'static, String> {
    use tokio::signal::unix::{SignalKind, signal};

    let listen = |kind| signal(kind).map_err(|error| format!("cannot listen for signals: {error}"));
    // With a handler, a write past the file size limit is an error rather than the process's end.
    drop(listen(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
    let (mut interrupt, mut terminate) =
        (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Returns a future for Ctrl-C.
#[cfg(not(unix))]
pub fn stop_requested() -> Result<impl Future<Output = ()> + Send + 'static, String> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

/// Waits for the end of standard input. A pipe ends when the process that holds it dies, however
/// it dies.
pub async fn input_closed() {
    let drain = || std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
    let _ = tokio::task::spawn_blocking(drain).await;
}
