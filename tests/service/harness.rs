//! Starts the binary, and talks to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use rustix::process::Signal;
pub use serde_json::{Value, json};
use tempfile::TempDir;

/// Only a hang takes this long. No test measures time.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub const BINARY: &str = env!("CARGO_BIN_EXE_beamlab");

/// A process that is killed when the test ends.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        until(|| self.0.try_wait().unwrap())
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Polls until `ready` gives something.
#[track_caller]
pub fn until<T>(mut ready: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = ready() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Runs a command to its end, with `input` on its standard input.
pub fn beamlab(arguments: &[&str], input: impl AsRef<[u8]>) -> Output {
    output_of(Command::new(BINARY).args(arguments), input)
}

pub fn output_of(command: &mut Command, input: impl AsRef<[u8]>) -> Output {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command that refuses its flags never reads this.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    child.wait_with_output().unwrap()
}

/// What a command that must fail says.
#[track_caller]
pub fn refusal(arguments: &[&str], input: &str) -> String {
    let output = beamlab(arguments, input);
    assert!(!output.status.success() && output.stdout.is_empty(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// The result of `spec` without a server.
pub fn run_alone(spec: &Value) -> Value {
    let output = beamlab(&["run", "-"], spec.to_string());
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
}

pub fn quick_spec() -> Value {
    json!({"kind": "ber", "seed": 1, "snr_db": [0, 5], "curves": [{"antennas": 2}]})
}

pub fn endless_spec() -> Value {
    json!({"kind": "ber", "seed": 1, "snr_db": 5, "stop": {"rel_error": 0, "max_frames": 1e14}, "curves": [{"antennas": 4}]})
}

/// A few seconds of every kind of unit but tuning: training, packing, annealing and frames.
pub fn varied_spec() -> Value {
    json!({"kind": "ber", "seed": 2, "snr_db": [4, 10], "stop": {"rel_error": 0, "max_frames": 1_500_000}, "curves": [
        {"antennas": 4, "rho": 0.04, "precoding": {"scheme": "covq", "feedback_bits": 4, "design_snr_db": 10}},
        {"antennas": 3, "rho": 0.04, "precoding": {"scheme": "grassmannian", "feedback_bits": 4, "mapping": "annealed"}},
    ]})
}

/// Rates on each source of channels: Gaussian, the stored `set`, and a CDL model's.
pub fn rate_spec(set: &str) -> Value {
    json!({"kind": "rate", "seed": 3, "snr_db": [0, 10], "stop": {"rel_error": 0, "max_frames": 400_000},
    "defaults": {"antennas": 4, "rho": 0.04, "precoding": {"scheme": "lte"}}, "curves": [
        {"channel": {"receive_antennas": 2}},
        {"channel": {"set": set}, "precoding": {"scheme": "covq", "feedback_bits": 2, "design_snr_db": 5}},
        {"channel": {"model": "cdl-c", "samples": 2000}},
    ]})
}

/// The start of an `.npy` file of complex singles whose lengths are `shape`.
pub fn npy_header(shape: &str) -> Vec<u8> {
    let header = format!("{{'descr': '<c8', 'fortran_order': False, 'shape': ({shape}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat()
}

/// An `.npy` file of `samples` x 2 x 4 channels. Each entry has a power of 1, so that normalising
/// changes nothing.
pub fn channels_file(samples: usize, seed: u64) -> Vec<u8> {
    use rand::{RngExt, SeedableRng};

    let mut file = npy_header(&format!("{samples}, 2, 4"));
    let entries: [_; 64] =
        std::array::from_fn(|at| [(at as f32).cos(), (at as f32).sin()].map(f32::to_le_bytes));
    let mut rng = rand_xoshiro::SplitMix64::seed_from_u64(seed);
    for _ in 0..8 * samples {
        file.extend_from_slice(entries[rng.random_range(0..entries.len())].as_flattened());
    }
    file
}

/// The start of a request, up to its body.
pub fn head(method: &str, path: &str, headers: &str) -> String {
    format!("{method} {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n")
}

/// All that arrives until the server closes the connection.
#[track_caller]
pub fn rest_of(mut socket: TcpStream) -> String {
    let mut bytes = Vec::new();
    if let Err(error) = socket.read_to_end(&mut bytes) {
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    }
    String::from_utf8_lossy(&bytes).into()
}

/// The status of the answer that comes next.
#[track_caller]
pub fn status_on(socket: &mut TcpStream) -> u16 {
    let mut start = [0; 12];
    socket.read_exact(&mut start).unwrap();
    String::from_utf8_lossy(&start[9..]).parse().unwrap()
}

pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body)
            .unwrap_or_else(|_| panic!("{}: {}", self.status, self.text()))
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    /// Asserts a problem of this status whose detail holds `cause`.
    #[track_caller]
    pub fn assert_problem(&self, status: u16, cause: &str) {
        assert_eq!(
            (self.status, self.header("content-type")),
            (status, "application/problem+json"),
            "{}",
            self.text()
        );
        assert!(self.json()["detail"].as_str().unwrap().contains(cause), "{}", self.text());
    }
}

/// One request. A path that does not start with a slash is under `/api/v1/`.
pub fn request(
    address: &str,
    method: &str,
    path: &str,
    headers: &[(&str, &str)],
    body: &[u8],
) -> Result<Reply, ureq::Error> {
    let prefix = if path.starts_with('/') { "" } else { "/api/v1/" };
    let builder = ureq::http::Request::builder()
        .method(method)
        .uri(format!("http://{address}{prefix}{path}"));
    let request =
        headers.iter().fold(builder, |builder, (name, value)| builder.header(*name, *value));
    let config = ureq::Agent::config_builder()
        .http_status_as_error(false)
        .proxy(None)
        .timeout_global(Some(PATIENCE));
    let (parts, mut body) =
        config.build().new_agent().run(request.body(body).unwrap())?.into_parts();
    Ok(Reply {
        status: parts.status.as_u16(),
        headers: parts.headers,
        body: body.with_config().read_to_vec()?,
    })
}

pub struct Server {
    pub process: Process,
    pub address: String,
    /// The rest of its standard output.
    pub output: BufReader<std::process::ChildStdout>,
    pub folder: Arc<TempDir>,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Self::start_in(Arc::new(TempDir::new().unwrap()), flags)
    }

    /// Starts on the database that `folder` holds, if it holds one.
    pub fn start_in(folder: Arc<TempDir>, flags: &[&str]) -> Self {
        Self::launch(Command::new(BINARY).args(flags), folder)
    }

    pub fn launch(command: &mut Command, folder: Arc<TempDir>) -> Self {
        let log = std::fs::File::options()
            .create(true)
            .append(true)
            .open(folder.path().join("log"))
            .unwrap();
        command
            .current_dir(folder.path())
            .env("BEAMLAB_LISTEN", "127.0.0.1:0")
            .env("BEAMLAB_WORKERS", "2");
        let mut process = Process(command.stdout(Stdio::piped()).stderr(log).spawn().unwrap());
        let (mut output, mut line) =
            (BufReader::new(process.0.stdout.take().unwrap()), String::new());
        output.read_line(&mut line).unwrap();
        let address = line
            .trim()
            .strip_prefix("listening on http://")
            .unwrap_or_else(|| panic!("{}", read_log(folder.path())));
        Self { process, address: address.replace("0.0.0.0", "127.0.0.1"), output, folder }
    }

    /// Starts where no file may pass this size, which stands in for a full disk.
    pub fn start_with_room(kilobytes: u64) -> Self {
        Self::start_with_room_and(kilobytes, "")
    }

    /// The same, with more `flags`.
    pub fn start_with_room_and(kilobytes: u64, flags: &str) -> Self {
        let folder = Arc::new(TempDir::new().unwrap());
        // With the usual pages, an empty database would leave a small disk no room.
        if kilobytes < 4000 {
            let database = folder.path().join("beamlab.db");
            std::fs::write(&database, "").unwrap();
            sql(&database, "VACUUM");
        }
        Self::start_in_with_room(folder, kilobytes, flags)
    }

    /// The same, on the database in `folder`.
    pub fn start_in_with_room(folder: Arc<TempDir>, kilobytes: u64, flags: &str) -> Self {
        let script = format!("ulimit -f {} && exec \"$0\" {flags}", 2 * kilobytes);
        Self::launch(Command::new("sh").args(["-c", &script, BINARY]), folder)
    }

    /// Ends this server with `signal`, and starts another on its database.
    pub fn restart(&mut self, signal: Signal, flags: &[&str]) {
        let status = self.process.stop(signal);
        assert!(signal == Signal::KILL || status.success());
        *self = Self::start_in(self.folder.clone(), flags);
    }

    pub fn database(&self) -> PathBuf {
        self.folder.path().join("beamlab.db")
    }

    /// Stops the server, and has SQLite check its database.
    #[track_caller]
    pub fn assert_intact(&mut self) {
        assert!(self.process.stop(Signal::TERM).success());
        assert_eq!(sql(&self.database(), "PRAGMA integrity_check"), ["ok"]);
    }

    /// A connection on which `text` has been sent as it is.
    pub fn connect(&self, text: &str) -> TcpStream {
        let mut socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.write_all(text.as_bytes()).unwrap();
        socket
    }

    pub fn log(&self) -> String {
        read_log(self.folder.path())
    }

    pub fn send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: impl AsRef<[u8]>,
    ) -> Reply {
        request(&self.address, method, path, headers, body.as_ref()).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], "")
    }

    pub fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.send("POST", path, &[("content-type", "application/x-www-form-urlencoded")], body)
    }

    pub fn patch(&self, path: &str, body: Value) -> Reply {
        self.send("PATCH", path, &[], body.to_string())
    }

    /// Uploads a channel set, and returns its id.
    #[track_caller]
    pub fn add_channels(&self, file: &[u8]) -> String {
        let reply = self.post("channels", file);
        assert_eq!(reply.status, 201, "{}", reply.text());
        reply.json()["id"].as_str().unwrap().into()
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, &[], "")
    }

    /// Posts a job, and returns its path.
    #[track_caller]
    pub fn submit(&self, spec: &Value) -> String {
        let reply = self.post("jobs", spec.to_string());
        assert_eq!(reply.status, 202, "{}", reply.text());
        reply.header("location").into()
    }

    /// The job, once it has ended.
    pub fn ended(&self, job: &str) -> Value {
        self.get(&format!("{job}?wait=110")).json()
    }

    pub fn result(&self, job: &str) -> Value {
        self.get(&format!("{job}/result")).json()
    }

    /// The result of a job that must succeed.
    #[track_caller]
    pub fn finish(&self, job: &str) -> Value {
        let ended = self.ended(job);
        assert_eq!(ended["status"], "succeeded", "{ended}\n{}", self.log());
        self.result(job)
    }

    /// Waits until the job's first point has more than `frames` frames, and returns how many.
    pub fn frames_beyond(&self, job: &str, frames: u64) -> u64 {
        until(|| {
            self.result(job)["curves"][0]["points"][0]["frames"]
                .as_u64()
                .filter(|now| *now > frames)
        })
    }
}

fn read_log(folder: &Path) -> String {
    std::fs::read_to_string(folder.join("log")).unwrap()
}

/// Runs SQL on a database that no server has open, and returns the first column of its rows.
pub fn sql(database: &Path, statement: &'static str) -> Vec<String> {
    use sqlx::{ConnectOptions, Connection};
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut connection = sqlx::sqlite::SqliteConnectOptions::new()
            .filename(database)
            .create_if_missing(true)
            .connect()
            .await
            .unwrap();
        let rows = sqlx::query_scalar(statement).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        rows
    })
}
