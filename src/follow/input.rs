//! Where bytes come from: a file that may grow or be replaced, or a pipe.

use crossbeam_channel::{Receiver, TryRecvError, bounded};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// The most that is read at once.
pub const PIECE: usize = 1 << 18;
/// Bytes at each end of what has been read, by which a file is known again.
const FINGERPRINT: usize = 1024;
/// Pieces that a pipe may be ahead of its reader.
const PIPE_PIECES: usize = 64;

pub enum Input {
    File(Tail),
    Pipe(Receiver<io::Result<Vec<u8>>>),
}

pub enum Arrival {
    Bytes(Vec<u8>),
    /// A file has no more for now.
    Nothing,
    /// A pipe has closed.
    End,
    /// The file no longer starts with what was read from it. The words say how.
    Changed(&'static str),
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

impl Input {
    pub fn open(path: &Path) -> Self {
        let is_pipe = is_standard_input(path)
            || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
        if !is_pipe {
            return Self::File(Tail { path: path.into(), ..Tail::default() });
        }
        let ((sender, receiver), path) = (bounded(PIPE_PIECES), path.to_owned());
        std::thread::spawn(move || {
            let pump = || {
                let mut pipe: Box<dyn Read> = match is_standard_input(&path) {
                    true => Box::new(io::stdin()),
                    false => Box::new(File::open(path)?),
                };
                let mut buffer = vec![0; PIECE];
                loop {
                    match pipe.read(&mut buffer) {
                        Ok(count)
                            if count > 0 && sender.send(Ok(buffer[..count].into())).is_ok() => {}
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        ended => return ended.map(drop),
                    }
                }
            };
            if let Err(error) = pump() {
                let _ = sender.send(Err(error));
            }
        });
        Self::Pipe(receiver)
    }

    /// `wait` is for a pipe, which then gives bytes or its end.
    pub fn next(&mut self, wait: bool) -> io::Result<Arrival> {
        let received = match self {
            Self::File(tail) => return tail.next(),
            Self::Pipe(pipe) if wait => pipe.recv().map_err(|_| TryRecvError::Disconnected),
            Self::Pipe(pipe) => pipe.try_recv(),
        };
        match received {
            Ok(bytes) => bytes.map(Arrival::Bytes),
            Err(TryRecvError::Empty) => Ok(Arrival::Nothing),
            Err(TryRecvError::Disconnected) => Ok(Arrival::End),
        }
    }
}

#[derive(Default)]
pub struct Tail {
    path: PathBuf,
    offset: u64,
    first_bytes: Vec<u8>,
    last_bytes: Vec<u8>,
}

impl Tail {
    /// Opens the file anew each time: only that makes NFS show what another host has written, and
    /// it finds a file that has been renamed into place. A longer copy of the same file, as rsync
    /// leaves, just goes on.
    fn next(&mut self) -> io::Result<Arrival> {
        let mut file = File::open(&self.path)?;
        if file.metadata()?.len() < self.offset {
            return Ok(Arrival::Changed("has shrunk"));
        }
        let mut read = |start: u64, count: usize| {
            let mut bytes = Vec::new();
            file.seek(SeekFrom::Start(start))?;
            (&mut file).take(count as u64).read_to_end(&mut bytes).map(|_| bytes)
        };
        let overlap = self.last_bytes.len();
        let same_start = read(0, self.first_bytes.len())? == self.first_bytes;
        let mut bytes = read(self.offset - overlap as u64, overlap + PIECE)?;
        if !same_start || !bytes.starts_with(&self.last_bytes) {
            return Ok(Arrival::Changed("has been replaced"));
        }
        self.last_bytes = bytes[bytes.len().saturating_sub(FINGERPRINT)..].into();
        bytes.drain(..overlap);
        self.first_bytes.extend(bytes.iter().take(FINGERPRINT - self.first_bytes.len()));
        self.offset += bytes.len() as u64;
        Ok(if bytes.is_empty() { Arrival::Nothing } else { Arrival::Bytes(bytes) })
    }
}
