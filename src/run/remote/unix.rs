//! Both ends of the control socket.

use super::Ask;
use crate::run::Pace;
use crate::run::command::Request;
use crate::run::directory::{CONTROL, create_private};
use anyhow::{Context, Result, bail, ensure};
use crossbeam_channel::Sender;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::Shutdown;

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::Duration;

const LONGEST_LINE: u64 = 1 << 16;

/// A line of JSON from the run. Its first is the pace.
#[derive(Serialize, Deserialize)]
enum Tell {
    Pace(Pace),
    Notice(String),
}

pub struct Server {
    path: PathBuf,
    shared: Arc<Mutex<Shared>>,
}

struct Shared {
    pace: Pace,
    /// Each lives as long as the thread that reads it.
    clients: Vec<Weak<UnixStream>>,
    closed: bool,
}

impl Server {
    /// The caller holds the locks of the chains `ids`, so any socket in their name is stale.
    pub fn start(
        folder: &Path,
        ids: Vec<u32>,
        pace: Pace,
        requests: Sender<Request>,
    ) -> Result<Self> {
        let control = folder.join(CONTROL);
        let path = control.join(format!("chain-{}.socket", ids[0]));
        let listen = || -> Result<UnixListener> {
            create_private(&control, true)?;
            ensure_private(&control)?;
            let _ = fs::remove_file(&path);
            let listener = with_short_path(&path, |path| UnixListener::bind(path))?;
            fs::set_permissions(&path, fs::Permissions::from_mode(0o600))?;
            Ok(listener)
        };
        let listener = listen().with_context(|| format!("cannot make {}", path.display()))?;
        let shared = Arc::new(Mutex::new(Shared { pace, clients: Vec::new(), closed: false }));
        let server = Self { path, shared: shared.clone() };
        std::thread::spawn(move || {
            for client in listener.incoming().map_while(Result::ok).map(Arc::new) {
                let mut shared = shared.lock();
                if shared.closed {
                    return;
                }
                // A client that does not read must not hold up the run.
                let _ = client.set_write_timeout(Some(Duration::from_millis(10)));
                if send(&client, &Tell::Pace(shared.pace)).is_ok() {
                    shared.clients.retain(|client| client.strong_count() > 0);
                    shared.clients.push(Arc::downgrade(&client));
                    let (ids, requests) = (ids.clone(), requests.clone());
                    std::thread::spawn(move || serve(&client, &ids, &requests));
                }
            }
        });
        Ok(server)
    }

    pub fn has_clients(&self) -> bool {
        self.shared.lock().clients.iter().any(|client| client.strong_count() > 0)
    }

    pub fn tell(&self, notice: &str) {
        for client in self.shared.lock().clients.iter().filter_map(Weak::upgrade) {
            let _ = send(&client, &Tell::Notice(notice.into()));
        }
    }

    pub fn set_pace(&self, pace: Pace) {
        self.shared.lock().pace = pace;
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let mut shared = self.shared.lock();
        shared.closed = true;
        for client in shared.clients.iter().filter_map(Weak::upgrade) {
            let _ = client.shutdown(Shutdown::Both);
        }
        drop(shared);
        // Wakes the thread that listens, so that it ends.
        let _ = with_short_path(&self.path, |path| UnixStream::connect(path));
        let _ = fs::remove_file(&self.path);
        let _ = self.path.parent().map(fs::remove_dir);
    }
}

fn serve(client: &UnixStream, ids: &[u32], requests: &Sender<Request>) {
    let _ = requests.send(Request::Wake);
    for line in lines(client) {
        match serde_json::from_str(&line) {
            Ok(Ask::Stop) => drop(signal_hook::low_level::raise(signal_hook::consts::SIGTERM)),
            Ok(Ask::Command(mut command)) => {
                if let Some(chain) = command.chain_mut() {
                    let Some(position) = ids.iter().position(|&id| id as usize == *chain) else {
                        continue;
                    };
                    *chain = position;
                }
                let _ = requests.send(Request::Command(command));
            }
            Err(_) => {
                drop(send(client, &Tell::Notice("this run does not know that command".into())))
            }
        }
    }
}

/// A connection to one process of a run.
pub struct Link {
    stream: UnixStream,
    pub pace: Pace,
}

impl Link {
    /// To each process of the run in `folder` that is on this machine.
    pub fn connect_all(folder: &Path) -> Result<Vec<Self>> {
        let control = folder.join(CONTROL);
        if !control.exists() {
            return Ok(Vec::new());
        }
        let sockets = ensure_private(&control).and_then(|()| Ok(fs::read_dir(&control)?));
        let sockets = sockets.with_context(|| format!("cannot steer {}", folder.display()))?;
        Ok(sockets.flatten().filter_map(|socket| Self::connect(&socket.path()).ok()).collect())
    }

    fn connect(path: &Path) -> Result<Self> {
        let stream = with_short_path(path, |path| UnixStream::connect(path))?;
        stream.set_read_timeout(Some(Duration::from_secs(5)))?;
        // Byte by byte, to leave what follows for `on_notice`.
        let mut greeting = String::new();
        BufReader::with_capacity(1, &stream).take(LONGEST_LINE).read_line(&mut greeting)?;
        stream.set_read_timeout(None)?;
        let Tell::Pace(pace) = serde_json::from_str(&greeting)? else { bail!("no greeting") };
        Ok(Self { stream, pace })
    }

    pub fn send(&self, ask: &Ask) -> io::Result<()> {
        send(&self.stream, ask)
    }

    /// Starts a thread that hands each of the run's notices to `take`.
    pub fn on_notice(&self, take: impl Fn(String) + Send + 'static) -> io::Result<()> {
        let stream = self.stream.try_clone()?;
        std::thread::spawn(move || {
            for line in lines(&stream) {
                if let Ok(Tell::Notice(notice)) = serde_json::from_str(&line) {
                    take(notice);
                }
            }
        });
        Ok(())
    }

    /// Until the run has let go of its directory.
    pub fn wait_for_end(self) {
        lines(&self.stream).for_each(drop);
    }
}

fn send(mut stream: &UnixStream, message: &impl Serialize) -> io::Result<()> {
    stream.write_all((serde_json::to_string(message)? + "\n").as_bytes())
}

fn lines(stream: &UnixStream) -> impl Iterator<Item = String> {
    let mut reader = BufReader::new(stream);
    std::iter::from_fn(move || {
        let mut line = String::new();
        reader.by_ref().take(LONGEST_LINE).read_line(&mut line).ok()?;
        line.ends_with('\n').then_some(line)
    })
}

fn ensure_private(folder: &Path) -> Result<()> {
    let metadata = fs::symlink_metadata(folder)?;
    let is_own = metadata.uid() == rustix::process::geteuid().as_raw();
    ensure!(is_own, "{} belongs to another user", folder.display());
    ensure!(
        metadata.is_dir() && metadata.mode() & 0o077 == 0,
        "{} is open to other users",
        folder.display()
    );
    Ok(())
}

/// A socket's path may have only about 100 bytes, which the state directory of macOS uses up. A
/// link in a temporary folder stands in for a long one while `act` lasts.
fn with_short_path<T>(path: &Path, act: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return act(path) };
    let through = |home: &Path| {
        let private = fs::Permissions::from_mode(0o700);
        let scratch = tempfile::Builder::new().permissions(private).tempdir_in(home)?;
        let link = scratch.path().join("run");
        std::os::unix::fs::symlink(std::path::absolute(folder)?, &link)?;
        act(&link.join(name))
    };
    match act(path) {
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => {
            through(Path::new("/tmp")).or_else(|_| through(&std::env::temp_dir()))
        }
        outcome => outcome,
    }
}
