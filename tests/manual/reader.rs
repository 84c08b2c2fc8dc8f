//! Does what a reader of a page would: saves its files and types its commands in a terminal.

use crate::page::{Block, Page, ROOT, entries};
use crate::pty::{self, Pty};
use crate::support::{BINARY, Sandbox};
use crate::{commands, usage};
use std::path::Path;

/// One of these is on a screen that has draws to show, or on the list of presets.
const READY: [&str; 4] = ["converged", "finished", "Choose an example", "no verdict yet"];

pub struct Reader {
    sandbox: Sandbox,
    pub has_stanli: bool,
}

impl Reader {
    pub fn of(page: &Page) -> Self {
        let (reader, root) = (Self { sandbox: Sandbox::new(), has_stanli: false }, Path::new(ROOT));
        for folder in ["all", page.name()] {
            copy(&root.join("tests/manual/files").join(folder), reader.sandbox.root());
        }
        std::os::unix::fs::symlink(root.join("scripts"), reader.sandbox.path("scripts")).unwrap();
        if reader.sandbox.path("prepare.sh").exists() {
            reader.type_in(page.name(), ". ./prepare.sh");
        }
        reader
    }

    pub fn try_all(&self, page: &Page) {
        page.blocks().iter().for_each(|block| self.try_block(block));
    }

    fn try_block(&self, block: &Block) {
        let Block { place, text, .. } = block;
        match (block.language.as_str(), block.file_name()) {
            ("sh", _) => commands::lines(text).iter().for_each(|line| self.try_line(place, line)),
            // The page's commands go on to use it.
            (_, Some(name)) => drop(self.sandbox.write(name, text)),
            ("bugs", _) => {
                self.sandbox.write("block.bug", text);
                self.type_in(place, "mcmctop check block.bug --data data.R");
            }
            ("toml", _) => {
                let is_whole = text.lines().any(|line| line.starts_with("model ="));
                let model = if is_whole { "" } else { "model = 'fragment.bug'\n" };
                self.sandbox.write("block.toml", format!("{model}{text}"));
                self.type_in(place, "mcmctop run block.toml --headless --warmup 20 --draws 20");
            }
            ("json", _) => {
                let parsed = serde_json::from_str::<serde_json::Value>(text);
                assert!(parsed.is_ok(), "{place}: {parsed:?}");
            }
            // Pictures, output, and excerpts in other languages.
            ("text" | "jsonc" | "python" | "r" | "rust" | "csv", _) => {}
            (other, _) => panic!("{place}: tests/manual does not know blocks of {other}"),
        }
    }

    fn try_line(&self, place: &str, line: &str) {
        match commands::is_runnable(line) {
            Ok(true) if commands::stan_is_at_hand(line, self.has_stanli) => {
                self.type_in(place, line)
            }
            Ok(_) => usage::check_line(&self.sandbox, place, line),
            Err(program) => {
                panic!("{place}: tests/manual/commands.rs does not know how to run `{program}`")
            }
        }
    }

    /// Runs `line` in a terminal, quits any screen that it opens, and requires success.
    fn type_in(&self, place: &str, line: &str) {
        let mut shell =
            pty::command("bash", &["-e", "-o", "pipefail", "-c", line], self.sandbox.root());
        let own = [Path::new(BINARY).parent().unwrap().into(), self.sandbox.path("bin")];
        let usual = std::env::var_os("PATH").unwrap();
        let path = own.into_iter().chain(std::env::split_paths(&usual));
        shell.env("PATH", std::env::join_paths(path).unwrap());
        let mut terminal = Pty::spawn(shell, (120, 40));
        let is_ready = |terminal: &Pty| {
            let screen = terminal.screen();
            terminal.emulator().alternate_screen() && READY.iter().any(|text| screen.contains(text))
        };
        terminal.wait_until(&format!("{place}: {line}"), |t| t.status().is_some() || is_ready(t));
        if terminal.status().is_none() {
            terminal.press("q");
        }
        let status = terminal.wait_for_exit();
        assert!(
            status == 0,
            "{place}: `{line}` ended with {status}:\n{}",
            terminal.screen().trim()
        );
    }
}

/// A page that fails may have left a detached run.
impl Drop for Reader {
    fn drop(&mut self) {
        while self.sandbox.run(&["runs", "stop"]).status.success() {}
    }
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for path in entries(from) {
        let target = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy(&path, &target);
        } else if std::fs::read(&path).unwrap().starts_with(b"#!") {
            // A program that this process has just written may be "busy" in a fork of it.
            std::os::unix::fs::symlink(path, target).unwrap();
        } else {
            std::fs::copy(path, target).unwrap();
        }
    }
}
