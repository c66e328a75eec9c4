//! How the command line and the status page reach the running gateway's desk.
//!
//! A call is one line of JSON each way, on a socket in the state directory. It needs no room on
//! the disk, and the answer proves that the gateway itself has taken the request.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufRead, BufReader, ErrorKind, Read, Write},
    os::{
        fd::AsRawFd,
        unix::{
            fs::PermissionsExt,
            net::{UnixListener, UnixStream},
        },
    },
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

use anyhow::{Context, anyhow, bail};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    admission::Receipt,
    desk::{Desk, Troubles},
    entry::Override,
    request::{Action, Request},
    store::Store,
};
use crate::{Settings, StateDir, tuning::TUNING};

const SOCKET: &str = "gateway.socket";
const VERSION: u32 = 2;
/// Any request but a range or a booking goes as this version, so that it still reaches a gateway
/// that has not been restarted since an upgrade.
const FIRST_VERSION: u32 = 1;
const MAX_CALL_BYTES: u64 = 64 << 10;
const MAX_ANSWER_BYTES: u64 = 16 << 20;

/// This is a wire format. A call without a request only asks for the list of overrides.
#[derive(Serialize, Deserialize)]
struct Call {
    version: u32,
    request: Option<Request>,
}

/// This is a wire format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Answer {
    pub receipt: Receipt,
    /// The overrides that are now in force or to come.
    pub overrides: Vec<Override>,
    /// If no gateway is running, the answer is from the file, which the next one will read.
    pub is_from_gateway: bool,
    /// Only a gateway that has made a step knows its troubles.
    pub troubles: Option<Troubles>,
    /// The building's time, if that is known.
    #[serde(default)]
    pub time_s: Option<i64>,
}

/// A socket's path may have only about a hundred bytes, so the socket is reached through its
/// directory's file descriptor.
fn socket_path(directory: &File) -> PathBuf {
    format!("/proc/self/fd/{}/{SOCKET}", directory.as_raw_fd()).into()
}

fn send(mut stream: &UnixStream, value: &impl Serialize) -> io::Result<()> {
    stream.set_write_timeout(Some(TUNING.records.waits.socket_timeout))?;
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    stream.write_all(&line)
}

fn receive<T: DeserializeOwned>(stream: &UnixStream, max_bytes: u64) -> io::Result<T> {
    stream.set_read_timeout(Some(TUNING.records.waits.socket_timeout))?;
    let mut line = Vec::new();
    BufReader::new(stream.take(max_bytes)).read_until(b'\n', &mut line)?;
    Ok(serde_json::from_slice(&line)?)
}

/// Answers calls on a thread of its own, until it is dropped.
pub(crate) struct Listener {
    directory: File,
    is_closed: Arc<AtomicBool>,
}

impl Listener {
    /// The caller must hold the state directory's lock. Any socket that is there already is then
    /// a dead gateway's, and can be removed.
    pub(crate) fn start(state_dir: &Path, desk: Desk) -> io::Result<Self> {
        let directory = File::open(state_dir)?;
        let path = socket_path(&directory);
        let _ = fs::remove_file(&path);
        let listener = UnixListener::bind(&path)?;
        fs::set_permissions(&path, Permissions::from_mode(0o600))?;

        let is_closed = Arc::new(AtomicBool::new(false));
        let shared_is_closed = is_closed.clone();
        std::thread::Builder::new()
            .name("overrides".into())
            .spawn(move || serve(&listener, &desk, &shared_is_closed))?;
        Ok(Self {
            directory,
            is_closed,
        })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::SeqCst);
        // The thread is waiting for a connection, and this one wakes it.
        let _ = UnixStream::connect(socket_path(&self.directory));
        let _ = fs::remove_file(socket_path(&self.directory));
    }
}

fn serve(listener: &UnixListener, desk: &Desk, is_closed: &AtomicBool) {
    for stream in listener.incoming() {
        if is_closed.load(Ordering::SeqCst) {
            return;
        }
        let answered = stream.and_then(|stream| send(&stream, &take_call(&stream, desk)));
        if let Err(error) = answered {
            tracing::debug!(%error, "a call about overrides was not answered");
            std::thread::sleep(TUNING.records.waits.socket_retry);
        }
    }
}

/// Reads one call and carries it out. The error is a message for the caller.
fn take_call(stream: &UnixStream, desk: &Desk) -> Result<Answer, String> {
    let call: Call = receive(stream, MAX_CALL_BYTES).map_err(|error| {
        format!("the gateway cannot read the request, which may be too long: {error}")
    })?;
    if !(FIRST_VERSION..=VERSION).contains(&call.version) {
        return Err("the running gateway is of another release; restart it".into());
    }
    let receipt = match call.request {
        Some(request) => desk.submit(request, desk.time_s())?,
        None => Receipt::default(),
    };
    Ok(Answer {
        receipt,
        overrides: desk.book().listed(),
        is_from_gateway: true,
        troubles: desk.troubles(),
        time_s: desk.time_s(),
    })
}

/// Gives a request to the gateway that uses this state directory. If none is running, the request
/// goes to the file.
pub fn call(settings: &Settings, request: Option<Request>) -> anyhow::Result<Answer> {
    match call_running(&settings.state_dir, request.clone())? {
        Some(answer) => Ok(answer),
        None => call_store(settings, request),
    }
}

/// Gives a request to the running gateway, which needs no configuration. It returns `None` if no
/// gateway is running.
pub fn call_running(state_dir: &Path, request: Option<Request>) -> anyhow::Result<Option<Answer>> {
    let Some(stream) = connect(state_dir)? else {
        return Ok(None);
    };
    let reply = exchange(&stream, request).context(
        "the running gateway has not answered, so the request may not be in force; \
         stop it to release every point",
    )?;
    match reply {
        Ok(answer) => Ok(Some(answer)),
        Err(refusal) => Err(anyhow!(refusal)),
    }
}

/// Returns `None` if no gateway is running.
fn connect(state_dir: &Path) -> anyhow::Result<Option<UnixStream>> {
    let directory = File::open(state_dir)
        .with_context(|| format!("cannot use the state directory {}", state_dir.display()))?;
    let began = Instant::now();
    loop {
        let error = match UnixStream::connect(socket_path(&directory)) {
            Ok(stream) => return Ok(Some(stream)),
            Err(error) => error,
        };
        let nobody_listens = matches!(
            error.kind(),
            ErrorKind::NotFound | ErrorKind::ConnectionRefused
        );
        if !nobody_listens {
            return Err(error).context("cannot reach the gateway");
        }
        if !StateDir::is_in_use(state_dir) {
            return Ok(None);
        }
        // A gateway that holds the directory but does not listen may be starting or stopping.
        if began.elapsed() > TUNING.records.waits.socket_timeout {
            bail!(
                "a gateway is using {}, but takes no requests; \
                 restart it, or stop it to release every point",
                state_dir.display()
            );
        }
        std::thread::sleep(TUNING.records.waits.socket_retry);
    }
}

/// The inner error is the gateway's refusal.
fn exchange(stream: &UnixStream, request: Option<Request>) -> io::Result<Result<Answer, String>> {
    let version = match request.as_ref().map(|request| request.action) {
        Some(Action::CloseRange { .. } | Action::Book { .. }) => VERSION,
        _ => FIRST_VERSION,
    };
    let call = Call { version, request };
    send(stream, &call)?;
    receive(stream, MAX_ANSWER_BYTES)
}

fn call_store(settings: &Settings, request: Option<Request>) -> anyhow::Result<Answer> {
    let store = Store::new(&settings.state_dir);
    // Only a running gateway knows a simulated building's time.
    let time_s = match settings.clock {
        Some(_) => None,
        None => Some(jiff::Timestamp::now().as_second()),
    };
    let receipt = match request {
        Some(request) => store.submit(settings, request, time_s)?,
        None => Receipt::default(),
    };
    let mut overrides = store.read()?.unwrap_or_default().listed();
    if let Some(time_s) = time_s {
        overrides.retain(|entry| !entry.has_ended(time_s));
    }
    Ok(Answer {
        receipt,
        overrides,
        is_from_gateway: false,
        troubles: None,
        time_s,
    })
}
