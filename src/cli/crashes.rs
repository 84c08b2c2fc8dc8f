//! A crash inside Stan's library, which would otherwise leave the terminal in disorder.

/// Call it once the library has translated its program, as its compiler has handlers of its own.
pub fn catch() {
    #[cfg(unix)]
    for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE] {
        // SAFETY: all zeros is an empty `sigaction`, and the handler allocates nothing. It runs on
        // the spare stack that Rust gives each thread, so that an overflow is caught too.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_crash as extern "C" fn(libc::c_int) as usize;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

#[cfg(unix)]
extern "C" fn on_crash(signal: libc::c_int) {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    const CRASHED: &str = "error: Stan's library has crashed. The draws that were saved are safe: \
                           `mcmctop runs` lists the run, unless it had --dir or --no-save.\n";
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    // Other chains may crash alike, and must not end the process before the first has spoken.
    while IS_ENDING.swap(true, SeqCst) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    crate::tui::restore_at_once();
    let _ = rustix::io::write(rustix::stdio::stderr(), CRASHED.as_bytes());
    signal_hook::low_level::exit(128 + signal);
}
