//! The real binary in a real pseudo-terminal.
#![cfg(unix)]

mod hosts;
mod keys;
mod leaving;
mod link;
#[path = "../support/pty.rs"]
mod pty;
#[path = "../support/mod.rs"]
mod support;

use portable_pty::CommandBuilder;
use pty::Pty;
use support::{BINARY, Sandbox};

/// A walk whose steps are far too small, with no end but the user's patience.
const RUN_FILE: &str = r#"
model = "model { x ~ dnorm(0, 1) \n y ~ dnorm(x, 1) }"
sampler = "rw"
scale = 0.02
adapt = false
warmup = 50
draws = 1000000
rate = 400
seed = 1
"#;

fn command(sandbox: &Sandbox, args: &[&str]) -> CommandBuilder {
    sandbox.write("walk.toml", RUN_FILE);
    pty::command(BINARY, args, sandbox.root())
}

/// The walk on the screen, once it is past its warm-up.
fn walk(sandbox: &Sandbox, flags: &[&str]) -> Pty {
    let mut pty = Pty::spawn(command(sandbox, &[&["run", "walk.toml"], flags].concat()), (120, 40));
    pty.wait_for("not converged");
    pty
}

/// The count of draws that follows `word` in the header.
fn draws(pty: &Pty, word: &str) -> Option<usize> {
    let screen = pty.screen();
    let after = screen.lines().next()?.split_once(word)?.1.trim_start();
    after.split(['/', ' ']).next()?.replace(',', "").parse().ok()
}
