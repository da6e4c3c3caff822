//! A real nats-server on loopback.

use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::harness::*;

pub struct Broker {
    pub process: Process,
    pub port: u16,
    monitor: String,
    pub folder: TempDir,
    flags: Vec<String>,
}

fn launch(folder: &TempDir, flags: &[String], port: u16) -> Process {
    let mut command = Command::new("nats-server");
    command.current_dir(folder.path()).args(["-js", "-sd", "store", "-a", "127.0.0.1"]).args(flags);
    let process =
        Process(command.stderr(Stdio::null()).spawn().expect("nats-server is on the PATH"));
    until(|| TcpStream::connect(("127.0.0.1", port)).ok());
    process
}

impl Broker {
    pub fn start(flags: &[&str]) -> Self {
        Self::start_in(TempDir::new().unwrap(), flags)
    }

    pub fn start_in(folder: TempDir, flags: &[&str]) -> Self {
        let [port, monitor] = [0; 2]
            .map(|_| TcpListener::bind("127.0.0.1:0").unwrap())
            .map(|free| free.local_addr().unwrap().port());
        let ports = ["-p".into(), port.to_string(), "-m".into(), monitor.to_string()];
        let flags: Vec<String> = flags.iter().map(|flag| flag.to_string()).chain(ports).collect();
        Self {
            process: launch(&folder, &flags, port),
            port,
            monitor: format!("127.0.0.1:{monitor}"),
            folder,
            flags,
        }
    }

    /// Kills it, and starts it again with or without what it had stored.
    pub fn restart(&mut self, keep_store: bool) {
        self.process.stop(Signal::KILL);
        if !keep_store {
            std::fs::remove_dir_all(self.folder.path().join("store")).unwrap();
        }
        self.process = launch(&self.folder, &self.flags, self.port);
    }

    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// The streams, and the messages in them all.
    pub fn holdings(&self) -> (u64, u64) {
        let state = until(|| request(&self.monitor, "GET", "/jsz", &[], b"").ok()).json();
        (state["streams"].as_u64().unwrap(), state["messages"].as_u64().unwrap())
    }

    /// Waits until only one service's two empty queues are left.
    #[track_caller]
    pub fn assert_drains(&self) {
        until(|| (self.holdings() == (2, 0)).then_some(()));
    }

    /// Runs `task` as a client of its own.
    pub fn as_client<T>(&self, task: impl AsyncFnOnce(async_nats::jetstream::Context) -> T) -> T {
        let connected = async {
            task(async_nats::jetstream::new(async_nats::connect(self.url()).await.unwrap())).await
        };
        tokio::runtime::Runtime::new().unwrap().block_on(connected)
    }
}

/// A worker with one thread.
pub fn worker(name: &str, flags: &[&str]) -> Process {
    Process(
        Command::new(BINARY)
            .args(["worker", "--workers", "1", "--name", name])
            .args(flags)
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    )
}
