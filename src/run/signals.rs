//! The one place that catches the signals that end a run.

use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

/// Flags that the signal handlers set. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Signals {
    stop: Arc<AtomicUsize>,
    hang_up: Arc<AtomicUsize>,
}

impl Signals {
    pub const INTERRUPT: i32 = SIGINT;
    pub const HANG_UP: i32 = 1;

    /// Catches INT, TERM and HUP from now on, unless `nohup` has had HUP ignored. A second INT
    /// ends the process at once.
    /// `Signals::default()` catches nothing.
    pub fn catch() -> Result<Self> {
        let signals = Self::default();
        signals.register().context("cannot catch signals")?;
        Ok(signals)
    }

    fn register(&self) -> std::io::Result<()> {
        let interrupted = Arc::new(AtomicBool::new(false));
        flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, interrupted.clone())?;
        flag::register(SIGINT, interrupted)?;
        for signal in [SIGINT, SIGTERM] {
            flag::register_usize(signal, self.stop.clone(), signal as usize)?;
        }
        #[cfg(unix)]
        {
            use signal_hook::consts::{SIGHUP, SIGXFSZ};
            if !is_ignored(SIGHUP) {
                flag::register_usize(SIGHUP, self.hang_up.clone(), SIGHUP as usize)?;
            }
            // Past a limit on file size, a write then fails as it does on a full disk.
            flag::register(SIGXFSZ, Arc::default())?;
        }
        Ok(())
    }

    /// The signal that has arrived, if any. INT and TERM come before HUP.
    pub fn pending(&self) -> Option<i32> {
        let arrived = [self.stop.load(SeqCst), self.hang_up.load(SeqCst)];
        arrived.into_iter().find(|&signal| signal != 0).map(|signal| signal as i32)
    }

    /// Forgets a hang-up that has been dealt with.
    pub fn clear_hang_up(&self) {
        self.hang_up.store(0, SeqCst);
    }
}

#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is an empty `sigaction`, and with no new action the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
