//! Accepting connections, and closing those that do nothing.

use std::collections::BTreeMap;
use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::net::tcp::WriteHalf;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Sleep, sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::problem::{self, Problem};
use crate::runner::lock;

/// How long a client's bytes are still read after its last answer. Closing with bytes unread
/// would reset the connection before the sender of a refused body got as far as the refusal.
const LINGER: Duration = Duration::from_secs(5);

/// Connections past the limit that are being told so at one time. Any more are just closed.
const REFUSALS: usize = 64;

/// The open connections of a server.
pub struct Connections {
    limit: usize,
    /// The longest wait for a request's head, or for a client to take more of an answer.
    patience: Duration,
    shutdown: CancellationToken,
    slots: Arc<Semaphore>,
    refusals: Arc<Semaphore>,
    /// The means to close each connection that has sent no request yet, oldest first.
    silent: Mutex<BTreeMap<u64, CancellationToken>>,
}

impl Connections {
    pub fn new(limit: usize, patience: Duration, shutdown: CancellationToken) -> Arc<Self> {
        Arc::new(Self {
            limit,
            patience,
            shutdown,
            slots: Arc::new(Semaphore::new(limit)),
            refusals: Arc::new(Semaphore::new(REFUSALS)),
            silent: Mutex::default(),
        })
    }

    /// Serves until the shutdown, and then until the requests under way are answered.
    pub async fn serve(self: Arc<Self>, mut listener: TcpListener, router: Router) {
        for number in 0.. {
            // Unlike tokio's `accept`, axum's waits out errors such as having too many open files.
            let accepted = self.shutdown.run_until_cancelled(Listener::accept(&mut listener));
            let Some((socket, _)) = accepted.await else { break };
            let Some(slot) = self.slot().await else {
                self.refuse(socket);
                continue;
            };
            let (this, router, eviction) = (self.clone(), router.clone(), CancellationToken::new());
            lock(&self.silent).insert(number, eviction.clone());
            tokio::spawn(async move {
                eviction.run_until_cancelled(this.converse(number, socket, router)).await;
                lock(&this.silent).remove(&number);
                drop(slot);
            });
        }
        drop(listener);
        let _all = self.slots.acquire_many(self.limit as u32).await;
    }

    /// A free slot, or else that of the oldest silent connection, so that silence locks no one out.
    async fn slot(&self) -> Option<OwnedSemaphorePermit> {
        if let Ok(slot) = self.slots.clone().try_acquire_owned() {
            return Some(slot);
        }
        let (_, eviction) = lock(&self.silent).pop_first()?;
        eviction.cancel();
        self.slots.clone().acquire_owned().await.ok()
    }

    async fn converse(&self, number: u64, mut socket: TcpStream, router: Router) {
        let _ = socket.set_nodelay(true);
        let (reader, writer) = socket.split();
        let writer = Impatient { socket: writer, patience: self.patience, stall: None };
        let router = TowerToHyperService::new(router);
        let service = service_fn(|request| {
            lock(&self.silent).remove(&number);
            router.call(request)
        });
        let outcome = {
            // The wait for a head starts when the last answer ends, so it covers idleness too.
            let mut connection = pin!(
                http1::Builder::new()
                    .timer(TokioTimer::new())
                    .header_read_timeout(self.patience)
                    .serve_connection(TokioIo::new(tokio::io::join(reader, writer)), service)
            );
            match self.shutdown.run_until_cancelled(connection.as_mut()).await {
                Some(outcome) => outcome,
                None => {
                    connection.as_mut().graceful_shutdown();
                    connection.await
                }
            }
        };
        if outcome.is_ok() {
            self.shutdown.run_until_cancelled(linger(&mut socket)).await;
        }
    }

    fn refuse(&self, mut socket: TcpStream) {
        let Ok(turn) = self.refusals.clone().try_acquire_owned() else { return };
        let (status, limit) = (StatusCode::SERVICE_UNAVAILABLE, self.limit);
        let detail = format!("too many connections: the limit is {limit} (--max-connections)");
        tracing::warn!("{detail}");
        let body = serde_json::json!(Problem::new(status, detail)).to_string();
        let answer = format!(
            "HTTP/1.1 {status}\r\ncontent-type: {}\r\ncontent-length: {}\r\nretry-after: 5\r\n\
            connection: close\r\n\r\n{body}",
            problem::CONTENT_TYPE,
            body.len()
        );
        tokio::spawn(async move {
            if socket.write_all(answer.as_bytes()).await.and(socket.shutdown().await).is_ok() {
                linger(&mut socket).await;
            }
            drop(turn);
        });
    }
}

async fn linger(socket: &mut TcpStream) {
    let _ = timeout(LINGER, tokio::io::copy(socket, &mut tokio::io::sink())).await;
}

/// A socket's half whose writes fail once the client has taken nothing for `patience`.
struct Impatient<'a> {
    socket: WriteHalf<'a>,
    patience: Duration,
    stall: Option<Pin<Box<Sleep>>>,
}

impl AsyncWrite for Impatient<'_> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let Self { socket, patience, stall } = &mut *self;
        let written = Pin::new(socket).poll_write_vectored(context, slices);
        if written.is_ready() {
            *stall = None;
            return written;
        }
        ready!(stall.get_or_insert_with(|| Box::pin(sleep(*patience))).as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
