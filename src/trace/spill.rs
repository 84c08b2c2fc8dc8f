//! Where sealed chunks go: memory up to a budget, then a temporary file.

use parking_lot::Mutex;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

const MEMORY_BUDGET: usize = 32 << 20;

/// The space that the chains of one trace share.
#[derive(Debug)]
pub struct Spill {
    free_memory: AtomicUsize,
    /// Has no name, so it goes with the process however that ends.
    file: OnceLock<io::Result<File>>,
    file_end: AtomicU64,
    /// Bytes that the file would not take.
    refused: AtomicUsize,
    /// The first failure of the file.
    problem: OnceLock<String>,
    unreported: Mutex<Option<String>>,
}

/// Some values, wherever they are.
#[derive(Debug)]
pub struct Stored {
    spill: Arc<Spill>,
    place: Place,
}

#[derive(Debug)]
enum Place {
    Memory { values: Vec<f64>, budgeted: usize },
    File { offset: u64 },
}

impl Default for Spill {
    fn default() -> Self {
        Self::with_budget(MEMORY_BUDGET)
    }
}

impl Spill {
    pub fn with_budget(bytes: usize) -> Self {
        Self {
            free_memory: AtomicUsize::new(bytes),
            file: OnceLock::new(),
            file_end: AtomicU64::new(0),
            refused: AtomicUsize::new(0),
            problem: OnceLock::new(),
            unreported: Mutex::new(None),
        }
    }

    /// Never loses `values`: if the disk refuses them they stay in memory.
    pub fn store(self: &Arc<Self>, values: &[f64]) -> Stored {
        let bytes = size_of_val(values);
        let in_memory = |budgeted| Place::Memory { values: values.to_vec(), budgeted };
        let take = |free: usize| free.checked_sub(bytes);
        let place = if self.free_memory.fetch_update(Relaxed, Relaxed, take).is_ok() {
            in_memory(bytes)
        } else {
            self.append(values).map(|offset| Place::File { offset }).unwrap_or_else(|error| {
                let folder = folder();
                self.report(format!(
                    "cannot write a temporary file in {}: {error}; draws stay in memory. \
                     TMPDIR chooses another folder",
                    folder.display()
                ));
                self.refused.fetch_add(bytes, Relaxed);
                in_memory(0)
            })
        };
        Stored { spill: self.clone(), place }
    }

    pub fn bytes_on_disk(&self) -> u64 {
        self.file_end.load(Relaxed)
    }

    pub fn bytes_refused(&self) -> usize {
        self.refused.load(Relaxed)
    }

    /// What went wrong with the file, once.
    pub fn take_problem(&self) -> Option<String> {
        self.unreported.lock().take()
    }

    fn report(&self, problem: String) {
        if self.problem.set(problem.clone()).is_ok() {
            *self.unreported.lock() = Some(problem);
        }
    }

    fn file(&self) -> io::Result<&File> {
        let file = self.file.get_or_init(|| tempfile::tempfile_in(folder()));
        file.as_ref().map_err(|error| error.kind().into())
    }

    fn append(&self, values: &[f64]) -> io::Result<u64> {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let offset = self.file_end.fetch_add(bytes.len() as u64, Relaxed);
        positioned::write(self.file()?, bytes, offset)?;
        Ok(offset)
    }
}

impl Stored {
    /// Appends `count` values, from the one at `start`.
    pub fn read(&self, start: usize, count: usize, out: &mut Vec<f64>) {
        match &self.place {
            Place::Memory { values, .. } => {
                out.extend_from_slice(&values[start..start + count]);
            }
            Place::File { offset } => {
                let known = out.len();
                out.resize(known + count, f64::NAN);
                let bytes = bytemuck::cast_slice_mut(&mut out[known..]);
                let offset = offset + (start * size_of::<f64>()) as u64;
                let read = self.spill.file().and_then(|file| positioned::read(file, bytes, offset));
                if let Err(error) = read {
                    self.spill.report(format!("cannot read draws back from disk: {error}"));
                }
            }
        }
    }
}

impl Drop for Stored {
    fn drop(&mut self) {
        if let Place::Memory { budgeted, .. } = self.place {
            self.spill.free_memory.fetch_add(budgeted, Relaxed);
        }
    }
}

/// /tmp is often held in memory, which would defeat the purpose; /var/tmp is not.
fn folder() -> PathBuf {
    let on_disk = Path::new("/var/tmp");
    let usable = || tempfile::tempfile_in(on_disk).is_ok();
    if cfg!(unix) && std::env::var_os("TMPDIR").is_none() && usable() {
        on_disk.into()
    } else {
        std::env::temp_dir()
    }
}

#[cfg(unix)]
mod positioned {
    use std::{fs::File, io, os::unix::fs::FileExt};

    pub fn read(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        file.read_exact_at(bytes, offset)
    }

    pub fn write(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        file.write_all_at(bytes, offset)
    }
}

#[cfg(not(unix))]
mod positioned {
    use std::fs::File;
    use std::io::{self, Read, Seek, SeekFrom, Write};

    static CURSOR: parking_lot::Mutex<()> = parking_lot::Mutex::new(());

    pub fn read(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        let _held = CURSOR.lock();
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(bytes)
    }

    pub fn write(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        let _held = CURSOR.lock();
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }
}
