//! The terminal device and job control on Unix.
//!
//! Input is read here because crossterm's reader never returns once the terminal has hung up: it
//! retries the failed read for ever.

use super::decode::Decoder;
use super::{Input, Interruption};
use crossbeam_channel::Sender;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::process::{Signal, getpgrp, getsid, kill_current_process_group};
use signal_hook::consts::{SIGCONT, SIGQUIT, SIGTSTP, SIGWINCH};
use signal_hook::{flag, low_level};
use std::fs::File;
use std::io::{self, IsTerminal, PipeReader, PipeWriter};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::thread::JoinHandle;

/// Standard output without its lock, which a stalled write must not hold.
pub fn output() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

pub fn size() -> io::Result<(u16, u16)> {
    let size = rustix::termios::tcgetwinsize(io::stdout())?;
    Ok((size.ws_col, size.ws_row))
}

/// Standard input, unless draws are coming on it.
fn keyboard() -> io::Result<OwnedFd> {
    if io::stdin().is_terminal() {
        return io::stdin().as_fd().try_clone_to_owned();
    }
    // By its own name first, since macOS cannot poll /dev/tty.
    let flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::CLOEXEC;
    let named = rustix::termios::ttyname(io::stdout(), Vec::new())
        .and_then(|name| rustix::fs::open(name, flags, Mode::empty()));
    Ok(named.or_else(|_| rustix::fs::open("/dev/tty", flags, Mode::empty()))?)
}

/// Sends input until it is dropped.
pub struct Reader(Option<(PipeWriter, JoinHandle<()>)>);

impl Reader {
    pub fn start(inputs: Sender<Input>) -> io::Result<Self> {
        let keyboard = keyboard()?;
        let (stopped, stop) = io::pipe()?;
        let thread = std::thread::Builder::new().name("keys".into()).spawn(move || {
            if read(&keyboard, &stopped, &inputs).is_err() {
                let _ = inputs.send(Input::HungUp);
            }
        })?;
        Ok(Self(Some((stop, thread))))
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn read(keyboard: &OwnedFd, stopped: &PipeReader, inputs: &Sender<Input>) -> Result<(), Errno> {
    let (mut decoder, mut bytes) = (Decoder::default(), [0; 1024]);
    loop {
        let milliseconds = if decoder.holds_escape() { 25 } else { 500 };
        let patience = Timespec { tv_sec: 0, tv_nsec: milliseconds * 1_000_000 };
        let mut ready = [PollFd::new(keyboard, PollFlags::IN), PollFd::new(stopped, PollFlags::IN)];
        let decoded = match poll(&mut ready, decoder.is_waiting().then_some(&patience)) {
            Err(Errno::INTR) => continue,
            Err(error) => return Err(error),
            Ok(0) => Vec::from_iter(decoder.time_out()),
            Ok(_) if !ready[1].revents().is_empty() => return Ok(()),
            Ok(_) => match rustix::io::read(keyboard, &mut bytes) {
                Err(Errno::INTR | Errno::AGAIN) => continue,
                Err(error) => return Err(error),
                Ok(0) => return Err(Errno::IO),
                Ok(count) => decoder.feed(&bytes[..count]),
            },
        };
        for input in decoded {
            let _ = inputs.send(input);
        }
    }
}

#[derive(Default)]
struct Flags {
    /// While it is set, the signals have their usual effect.
    released: Arc<AtomicBool>,
    stop: Arc<AtomicBool>,
    quit: Arc<AtomicBool>,
    resumed: Arc<AtomicBool>,
    resized: Arc<AtomicBool>,
}

/// Handlers cannot be taken back, so they are installed once and switched by `released`.
static FLAGS: LazyLock<Flags> = LazyLock::new(|| {
    let flags = Flags::default();
    // Registration fails only for signals that cannot be caught.
    for signal in [SIGTSTP, SIGQUIT] {
        let _ = flag::register_conditional_default(signal, Arc::clone(&flags.released));
    }
    let Flags { stop, quit, resumed, resized, .. } = &flags;
    for (signal, raised) in
        [(SIGTSTP, stop), (SIGQUIT, quit), (SIGCONT, resumed), (SIGWINCH, resized)]
    {
        let _ = flag::register(signal, Arc::clone(raised));
    }
    flags
});

/// Starts or ends the catching of signals that would leave the terminal in disorder.
pub fn catch_signals(catch: bool) {
    FLAGS.released.store(!catch, SeqCst);
    FLAGS.stop.store(false, SeqCst);
    FLAGS.resumed.store(false, SeqCst);
}

pub fn interruption() -> Option<Interruption> {
    [
        (&FLAGS.quit, Interruption::Fatal(SIGQUIT)),
        (&FLAGS.stop, Interruption::Stop),
        (&FLAGS.resumed, Interruption::Resumed),
        (&FLAGS.resized, Interruption::Resized),
    ]
    .into_iter()
    .find_map(|(raised, interruption)| raised.swap(false, SeqCst).then_some(interruption))
}

/// Whether a shell could bring this job back. None can if the job leads its session.
pub fn can_suspend() -> bool {
    getsid(None).is_ok_and(|session| session != getpgrp())
}

/// Does what Ctrl-Z does outside raw mode: signals the whole pipeline.
pub fn request_stop() {
    let _ = kill_current_process_group(Signal::TSTP);
}

/// Returns when the process is continued.
pub fn stop() {
    let _ = low_level::emulate_default_handler(SIGTSTP);
}
