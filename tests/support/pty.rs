//! A program in a real pseudo-terminal, and an emulator that shows what a user would see.
//!
//! Self-contained, so that tests and benchmarks can include it with `#[path]`.
#![allow(dead_code)] // Each includer uses a part.

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use std::ffi::OsStr;
use std::io::Read;
use std::num::NonZeroU16;
use std::os::fd::{BorrowedFd, OwnedFd, RawFd};
use std::path::Path;
use std::time::{Duration, Instant};

/// Generous, since it only ever delays a failure.
const PATIENCE: Duration = Duration::from_secs(60);

pub const UP: &str = "\x1b[A";
pub const DOWN: &str = "\x1b[B";
pub const RIGHT: &str = "\x1b[C";
pub const LEFT: &str = "\x1b[D";

/// Output is read only inside the waiting methods: between them the terminal is stalled.
pub struct Pty {
    child: Box<dyn Child + Send + Sync>,
    /// `None` after a hang-up.
    master: Option<(Box<dyn MasterPty + Send>, Box<dyn Read + Send>)>,
    emulator: vt100::Parser,
    output: Vec<u8>,
    first_modes: String,
}

/// `program` in `directory`, under a UTF-8 terminal of 256 colours, with its state kept there too.
pub fn command(program: impl AsRef<OsStr>, args: &[&str], directory: &Path) -> CommandBuilder {
    let mut command = CommandBuilder::new(program);
    command.args(args);
    command.cwd(directory);
    for name in ["NO_COLOR", "COLORTERM", "COLORFGBG", "SSH_CONNECTION"] {
        command.env_remove(name);
    }
    command.env("TERM", "xterm-256color");
    command.env("LC_ALL", "C.UTF-8");
    command.env("HOME", directory);
    command.env("MCMCTOP_STATE_DIR", directory.join("state"));
    command
}

fn side(length: u16) -> NonZeroU16 {
    NonZeroU16::new(length).expect("a terminal has a size")
}

impl Pty {
    /// Starts `command` in a terminal of (columns, rows).
    pub fn spawn(command: CommandBuilder, (cols, rows): (u16, u16)) -> Self {
        let pair = native_pty_system().openpty(PtySize { rows, cols, ..PtySize::default() });
        let pair = pair.expect("a pseudo-terminal");
        let first_modes = modes(&*pair.master);
        let child = pair.slave.spawn_command(command).expect("the program starts");
        let reader = pair.master.try_clone_reader().expect("a reader");
        let emulator = vt100::Parser::new(side(rows), side(cols), 0);
        Self { child, master: Some((pair.master, reader)), emulator, output: vec![], first_modes }
    }

    fn master(&self) -> &dyn MasterPty {
        &*self.master.as_ref().expect("the terminal is connected").0
    }

    fn descriptor(&self) -> BorrowedFd<'_> {
        let raw: RawFd = self.master().as_raw_fd().expect("a descriptor");
        // SAFETY: the master owns the descriptor, and outlives the borrow of `self`. portable-pty's
        // own writer is no use here: it types an end of file when it is dropped.
        unsafe { BorrowedFd::borrow_raw(raw) }
    }

    pub fn press(&mut self, keys: &str) {
        let written = rustix::io::write(self.descriptor(), keys.as_bytes());
        assert_eq!(written, Ok(keys.len()), "typing {keys:?}");
    }

    /// Clicks on the first place where `text` is shown.
    pub fn click(&mut self, text: &str) {
        let screen = self.wait_for(text);
        let found = screen
            .lines()
            .enumerate()
            .find_map(|(row, line)| Some((line[..line.find(text)?].chars().count() + 1, row + 1)));
        let (x, y) = found.expect("the text is on one line");
        self.press(&format!("\x1b[<0;{x};{y}M\x1b[<0;{x};{y}m"));
    }

    pub fn resize(&mut self, (cols, rows): (u16, u16)) {
        self.emulator.screen_mut().set_size(side(rows), side(cols));
        self.master().resize(PtySize { rows, cols, ..PtySize::default() }).expect("a resize");
    }

    /// The program's end of the terminal.
    pub fn device(&self) -> OwnedFd {
        let name = self.master().tty_name().expect("a name");
        rustix::fs::open(name, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())
            .expect("the device")
    }

    pub fn id(&self) -> u32 {
        self.child.process_id().expect("a process")
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_raw(self.id() as i32).unwrap(), signal).expect("a signal");
    }

    /// Closes the terminal, as when an SSH connection dies.
    pub fn hang_up(&mut self) {
        self.master = None;
    }

    /// The text on the screen, a line for each row.
    pub fn screen(&self) -> String {
        let screen = self.emulator.screen();
        screen.rows(0, screen.size().1.get()).collect::<Vec<_>>().join("\n")
    }

    pub fn emulator(&self) -> &vt100::Screen {
        self.emulator.screen()
    }

    /// All the bytes read so far.
    pub fn output(&self) -> &[u8] {
        &self.output
    }

    /// Takes in output, waiting a moment for it. Returns whether there was any.
    fn read(&mut self) -> bool {
        let (moment, mut bytes) = (Timespec { tv_sec: 0, tv_nsec: 10_000_000 }, [0; 1 << 16]);
        if self.master.is_some() {
            let descriptor = self.descriptor();
            if poll(&mut [PollFd::new(&descriptor, PollFlags::IN)], Some(&moment)) != Ok(1) {
                return false;
            }
        }
        let count = self.master.as_mut().map_or(0, |(_, from)| from.read(&mut bytes).unwrap_or(0));
        if count == 0 {
            std::thread::sleep(Duration::from_millis(10));
        }
        self.emulator.process(&bytes[..count]);
        self.output.extend_from_slice(&bytes[..count]);
        count > 0
    }

    /// Reads for `duration`, and returns how many bytes came.
    pub fn watch(&mut self, duration: Duration) -> usize {
        let (start, before) = (Instant::now(), self.output.len());
        while start.elapsed() < duration {
            self.read();
        }
        self.output.len() - before
    }

    /// Reads until `met` holds, and returns the screen. Panics, showing it, if that takes too long.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut met: impl FnMut(&mut Self) -> bool) -> String {
        let start = Instant::now();
        while !met(self) {
            assert!(start.elapsed() < PATIENCE, "waited in vain for {what}:\n{}", self.screen());
            self.read();
        }
        self.screen()
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> String {
        self.wait_until(&format!("{text:?}"), |pty| pty.screen().contains(text))
    }

    #[track_caller]
    pub fn wait_for_absence(&mut self, text: &str) -> String {
        self.wait_until(&format!("{text:?} to go"), |pty| !pty.screen().contains(text))
    }

    /// The exit status, if the program has ended. It reads nothing.
    pub fn status(&mut self) -> Option<u32> {
        self.child.try_wait().expect("a status").map(|status| status.exit_code())
    }

    /// Reads to the end, and returns the exit status.
    #[track_caller]
    pub fn wait_for_exit(&mut self) -> u32 {
        self.wait_until("the exit", |pty| pty.status().is_some());
        while self.read() {}
        self.status().unwrap()
    }

    /// Whether the terminal's modes are as they were before the program started.
    pub fn is_restored(&self) -> bool {
        let screen = self.emulator.screen();
        !screen.alternate_screen()
            && !screen.hide_cursor()
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
            && modes(self.master()) == self.first_modes
    }
}

fn modes(master: &dyn MasterPty) -> String {
    let modes = master.get_termios().expect("the terminal's modes");
    format!("{:?}", (modes.input_flags, modes.output_flags, modes.local_flags))
}

impl Drop for Pty {
    fn drop(&mut self) {
        if self.status().is_none() {
            self.signal(Signal::KILL);
            let _ = self.child.wait();
        }
    }
}
