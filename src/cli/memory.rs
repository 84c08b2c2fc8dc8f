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
    share_one_arena_under_a_cap();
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

/// glibc reserves 64 MB of addresses for each thread, which `ulimit -v` counts as used. A thread
/// that cannot have them makes system calls for every allocation.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn share_one_arena_under_a_cap() {
    use rustix::process::{Resource, getrlimit};
    use std::ffi::c_int;

    const M_ARENA_MAX: c_int = -8;
    // SAFETY: this is its signature in malloc.h, and it refuses values that it cannot use.
    unsafe extern "C" {
        safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }
    if getrlimit(Resource::As).current.is_some() {
        mallopt(M_ARENA_MAX, 1);
    }
}
