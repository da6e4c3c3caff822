//! A real nats-server on loopback.

use std::net::{TcpListener, TcpStream};
use std::process::{Command, ExitStatus, Stdio};

use async_nats::jetstream::stream;
use tempfile::{NamedTempFile, TempDir};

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

pub fn free_ports<const N: usize>() -> [u16; N] {
    [0; N]
        .map(|_| TcpListener::bind("127.0.0.1:0").unwrap())
        .map(|free| free.local_addr().unwrap().port())
}

impl Broker {
    pub fn with_config(config: &str) -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("nats.conf"), config).unwrap();
        Self::start_in(folder, &["-c", "nats.conf"])
    }

    /// A broker whose one account has these limits on JetStream.
    pub fn with_account(limits: &str) -> Self {
        Self::with_config(&format!(
            "accounts {{ A {{ jetstream {{ {limits} }}, users: [{{user: a, password: a}}] }} }}\nno_auth_user: a\n"
        ))
    }

    /// The nodes of one cluster, which may not have found each other yet.
    pub fn cluster<const N: usize>() -> [Self; N] {
        let ports = free_ports::<N>();
        let routes = ports.map(|port| format!("nats://127.0.0.1:{port}")).join(", ");
        ports.map(|port| {
            Self::with_config(&format!(
                "server_name: n{port}\ncluster {{ name: lab, listen: \"127.0.0.1:{port}\", routes: [{routes}] }}\n"
            ))
        })
    }

    pub fn start(flags: &[&str]) -> Self {
        Self::start_in(TempDir::new().unwrap(), flags)
    }

    pub fn start_in(folder: TempDir, flags: &[&str]) -> Self {
        let [port, monitor] = free_ports();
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
        self.revive();
    }

    /// Starts it again after it was stopped.
    pub fn revive(&mut self) {
        self.process = launch(&self.folder, &self.flags, self.port);
    }

    /// Waits until it has caught up with its cluster.
    pub fn await_health(&self) {
        let health = || request(&self.monitor, "GET", "/healthz", &[], b"").ok();
        until(|| health().filter(|reply| reply.status == 200));
    }

    /// The configuration and state of one of the default namespace's streams.
    pub fn stream(&self, kind: &str) -> stream::Info {
        let name = format!("beamlab_default_{kind}");
        self.as_client(async |jetstream| {
            jetstream.get_stream(name).await.unwrap().cached_info().clone()
        })
    }

    pub fn name(&self) -> String {
        self.as_client(async |jetstream| jetstream.client().server_info().server_name)
    }

    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// The streams, and the messages in them all.
    pub fn holdings(&self) -> (u64, u64) {
        let state = until(|| request(&self.monitor, "GET", "/jsz", &[], b"").ok()).json();
        (state["streams"].as_u64().unwrap(), state["messages"].as_u64().unwrap())
    }

    /// Waits until only one service's three empty streams are left.
    #[track_caller]
    pub fn assert_drains(&self) {
        until(|| (self.holdings() == (3, 0)).then_some(()));
    }

    /// Runs `task` as a client of its own.
    pub fn as_client<T>(&self, task: impl AsyncFnOnce(async_nats::jetstream::Context) -> T) -> T {
        let connected = async {
            task(async_nats::jetstream::new(async_nats::connect(self.url()).await.unwrap())).await
        };
        tokio::runtime::Runtime::new().unwrap().block_on(connected)
    }
}

pub struct Worker {
    pub process: Process,
    log: NamedTempFile,
}

impl Worker {
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.process.stop(signal)
    }
}

/// A worker, with one thread unless `flags` say otherwise.
pub fn worker(name: &str, flags: &[&str]) -> Worker {
    let (mut command, log) = (Command::new(BINARY), NamedTempFile::new().unwrap());
    command.env("BEAMLAB_WORKERS", "1").args(["worker", "--name", name]).args(flags);
    Worker { process: Process(command.stderr(log.reopen().unwrap()).spawn().unwrap()), log }
}
