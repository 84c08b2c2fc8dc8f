//! Living within a cap on memory, and ending with an error when it runs out.

use signal_hook::consts::SIGABRT;
use signal_hook::low_level;
use std::io::{self, ErrorKind};

const EXHAUSTED: &str = "error: there is not enough memory. Allow more (see `ulimit -v`, or the \
    job's memory), or use a smaller model or files, or fewer chains, particles or points\n";

pub fn prepare() {
    // A failed allocation aborts, with `errno` to say why.
    // SAFETY: the handler allocates nothing, and the one lock that it takes is never held
    // across an allocation.
    let _ = unsafe { low_level::register(SIGABRT, on_abort) };
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    tune_glibc();
}

fn on_abort() {
    let exhausted = io::Error::last_os_error().kind() == ErrorKind::OutOfMemory;
    crate::tui::restore_at_once();
    if exhausted {
        let _ = rustix::io::write(rustix::stdio::stderr(), EXHAUSTED.as_bytes());
        low_level::exit(1);
    }
    let _ = low_level::emulate_default_handler(SIGABRT);
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn tune_glibc() {
    use rustix::process::{Resource, getrlimit};
    use std::ffi::c_int;

    const M_TRIM_THRESHOLD: c_int = -1;
    const M_MMAP_THRESHOLD: c_int = -3;
    const M_ARENA_MAX: c_int = -8;
    // SAFETY: this is its signature in malloc.h, and it refuses values that it cannot use.
    unsafe extern "C" {
        safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }
    // By default, what compiling a large model frees stays with its thread, where the chains cannot
    // use it. That is a seventh of the peak.
    mallopt(M_MMAP_THRESHOLD, 2 << 20);
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
    // glibc reserves 64 MB of addresses for each thread, which `ulimit -v` counts as used. A thread
    // that cannot have them makes system calls for every allocation.
    if getrlimit(Resource::As).current.is_some() {
        mallopt(M_ARENA_MAX, 1);
    }
}
