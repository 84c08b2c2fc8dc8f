//! Past each limit of docs/limits.md, the binary refuses clearly within 1 GB of memory.
//!
//! The cap is on addresses, so it bounds resident memory too. Only Linux enforces it.
#![cfg(target_os = "linux")]

mod files;
mod memory;
mod models;
#[path = "../support/pty.rs"]
mod pty;
#[path = "../support/mod.rs"]
mod support;

use std::process::{Command, Output, Stdio};
use support::{BINARY, Sandbox};

const GIGABYTE: u32 = 1000;

/// For `sh -c`. The cap on processor time makes a failure of a hang, whatever the machine's load.
fn script(megabytes: u32, line: &str) -> String {
    let caps = format!("ulimit -c 0; ulimit -t 60; ulimit -v {}", megabytes * 1000);
    format!("set -f; {caps}; exec \"$0\" {line}")
}

fn capped(sandbox: &Sandbox, megabytes: u32, line: &str) -> Output {
    let mut command = Command::new("sh");
    command.args(["-c", &script(megabytes, line), BINARY]).current_dir(sandbox.root());
    // A backtrace must not come between a failed allocation and its message.
    command.env("RUST_BACKTRACE", "1");
    command.envs([sandbox.state_variable()]).stdin(Stdio::null()).output().unwrap()
}

fn assert_refused(sandbox: &Sandbox, line: &str, cause: &str) {
    let output = capped(sandbox, GIGABYTE, line);
    let said: String = String::from_utf8_lossy(&output.stderr).chars().take(1000).collect();
    let refused = matches!(output.status.code(), Some(1 | 2)) && said.contains(cause);
    assert!(refused, "`{line}` should say \"{cause}\", but gave {}: {said}", output.status);
}

/// Each text, as the file `name`, must be refused with its cause.
fn assert_all_refused(line: &str, name: &str, cases: &[(&str, &str)]) {
    let sandbox = Sandbox::new();
    for (text, cause) in cases {
        sandbox.write(name, text);
        assert_refused(&sandbox, line, cause);
    }
}

fn numbered(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[test]
fn counts_on_the_command_line() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        ("run normal --chains 1e9", "the most is 10000"),
        ("run normal --chains 1e12", "too large"),
        ("run normal --draws 1e30", "expected a whole number"),
        ("filter volatility --particles 1e12", "10000000"),
        ("approximate cavendish --method grid --points 1e9", "more than 20,000,000 cells"),
        ("approximate cavendish --method importance --points 1e9", "give fewer"),
        ("approximate cavendish --method laplace --draws 1e9", "--draws"),
        ("run eight-schools --monitor theta[1:1e12]", "the limit is 20000000"),
        ("run cavendish --derive 'a=sum(rep(mu,1e12))'", "the limit is 20000000"),
    ] {
        assert_refused(&sandbox, line, cause);
    }
}

#[test]
fn a_huge_count_of_draws_reserves_nothing() {
    let line = "run normal --draws 1e18 --warmup 10 --max-time 0.2 --threads 2 --no-save";
    assert!(capped(&Sandbox::new(), GIGABYTE, line).status.success());
}
