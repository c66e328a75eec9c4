//! How the terminal and the page reach the running gateway's desk: one line of JSON each way, on a socket in the state
//! directory. It needs no room on the disk, and the answer says that the gateway itself has taken the request.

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
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, bail};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Desk, Override, Receipt, Request, Store, Troubles};
use crate::{Settings, StateDir};

const SOCKET: &str = "gateway.socket";
const VERSION: u32 = 1;
const MAX_CALL_BYTES: u64 = 64 << 10;
const MAX_ANSWER_BYTES: u64 = 16 << 20;
const PATIENCE: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(50);

/// This is a wire format. Without a request, it only asks for the list.
#[derive(Serialize, Deserialize)]
struct Call {
    version: u32,
    request: Option<Request>,
}

/// This is a wire format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Answer {
    pub receipt: Receipt,
    /// Those that are now in force or to come.
    pub overrides: Vec<Override>,
    /// Otherwise it is from the file, which the next gateway to start will read.
    pub is_from_gateway: bool,
    /// Only a gateway that has made a step has them.
    pub troubles: Option<Troubles>,
}

/// A socket's path may have only about a hundred bytes, so it is reached through its directory's descriptor.
fn socket_path(directory: &File) -> PathBuf {
    format!("/proc/self/fd/{}/{SOCKET}", directory.as_raw_fd()).into()
}

fn send(mut stream: &UnixStream, value: &impl Serialize) -> io::Result<()> {
    stream.set_write_timeout(Some(PATIENCE))?;
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    stream.write_all(&line)
}

fn receive<T: DeserializeOwned>(stream: &UnixStream, most_bytes: u64) -> io::Result<T> {
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut line = Vec::new();
    BufReader::new(stream.take(most_bytes)).read_until(b'\n', &mut line)?;
    Ok(serde_json::from_slice(&line)?)
}

/// Answers calls on a thread of its own, until it is dropped.
pub(crate) struct Listener {
    directory: File,
    is_closed: Arc<AtomicBool>,
}

impl Listener {
    /// The caller must have the state directory's lock, so that a socket which is there is a dead gateway's.
    pub(crate) fn start(state_dir: &Path, desk: Desk) -> io::Result<Self> {
        let directory = File::open(state_dir)?;
        let path = socket_path(&directory);
        let _ = fs::remove_file(&path);
        let listener = UnixListener::bind(&path)?;
        fs::set_permissions(&path, Permissions::from_mode(0o600))?;

        let is_closed = Arc::new(AtomicBool::new(false));
        let is_told_to_end = is_closed.clone();
        std::thread::Builder::new()
            .name("overrides".into())
            .spawn(move || {
                for stream in listener
                    .incoming()
                    .take_while(|_| !is_told_to_end.load(Ordering::SeqCst))
                {
                    if let Err(error) = stream.and_then(|stream| answer(&stream, &desk)) {
                        tracing::debug!(%error, "a call about overrides was not answered");
                        std::thread::sleep(RETRY_PAUSE);
                    }
                }
            })?;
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

fn answer(stream: &UnixStream, desk: &Desk) -> io::Result<()> {
    let receipt = match receive(stream, MAX_CALL_BYTES) {
        Ok(Call {
            version: VERSION,
            request: Some(request),
        }) => desk.submit(request, desk.time_s()),
        Ok(Call {
            version: VERSION,
            request: None,
        }) => Ok(Receipt::default()),
        Ok(Call { .. }) => Err("the running gateway is of another release; restart it".into()),
        Err(error) => Err(format!(
            "the gateway cannot read the request, which may be too long: {error}"
        )),
    };
    let (overrides, troubles) = (desk.book().listed(), desk.troubles());
    send(
        stream,
        &receipt.map(|receipt| Answer {
            receipt,
            overrides,
            is_from_gateway: true,
            troubles,
        }),
    )
}

/// Gives a request to the gateway that uses this state directory. If none is running, it goes to the file.
pub fn call(settings: &Settings, request: Option<Request>) -> anyhow::Result<Answer> {
    match call_running(&settings.state_dir, request.clone())? {
        Some(answer) => Ok(answer),
        None => call_store(settings, request),
    }
}

/// The same without a configuration. It gives `None` if no gateway is running.
pub fn call_running(state_dir: &Path, request: Option<Request>) -> anyhow::Result<Option<Answer>> {
    let directory = File::open(state_dir)
        .with_context(|| format!("cannot use the state directory {}", state_dir.display()))?;
    let began = Instant::now();
    loop {
        match UnixStream::connect(socket_path(&directory)) {
            Ok(stream) => return call_gateway(&stream, request).map(Some),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::ConnectionRefused
                ) => {}
            Err(error) => return Err(error).context("cannot reach the gateway"),
        }
        if !StateDir::is_in_use(state_dir) {
            return Ok(None);
        }
        // It may be starting or stopping.
        if began.elapsed() > PATIENCE {
            bail!(
                "a gateway is using {}, but takes no requests; restart it, or stop it to release every point",
                state_dir.display()
            );
        }
        std::thread::sleep(RETRY_PAUSE);
    }
}

fn call_gateway(stream: &UnixStream, request: Option<Request>) -> anyhow::Result<Answer> {
    let answer = send(
        stream,
        &Call {
            version: VERSION,
            request,
        },
    )
    .and_then(|()| receive(stream, MAX_ANSWER_BYTES));
    let answer: Result<Answer, String> = answer.context(
        "the running gateway has not answered, so the request may not be in force; stop it to release every point",
    )?;
    answer.map_err(|refusal| anyhow!(refusal))
}

fn call_store(settings: &Settings, request: Option<Request>) -> anyhow::Result<Answer> {
    let store = Store::new(&settings.state_dir);
    let time_s = settings
        .clock
        .is_none()
        .then(|| jiff::Timestamp::now().as_second());
    let receipt = request
        .map(|request| store.submit(settings, request, time_s))
        .transpose()?;
    let mut overrides = store.read()?.unwrap_or_default().listed();
    overrides.retain(|each| {
        each.span_s
            .zip(time_s)
            .is_none_or(|([_, until_s], time_s)| time_s < until_s)
    });
    Ok(Answer {
        receipt: receipt.unwrap_or_default(),
        overrides,
        is_from_gateway: false,
        troubles: None,
    })
}
