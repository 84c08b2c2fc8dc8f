//! Every way out leaves the terminal as it was found.

use crate::pty::{self, Pty};
use crate::support::{BINARY, Sandbox, wait_for};
use crate::{command, draws, walk};
use rustix::process::Signal;

#[test]
fn keys_that_end_the_run() {
    for (key, status) in [("q", 0), ("\x03", 130)] {
        let sandbox = Sandbox::new();
        let mut pty = walk(&sandbox, &["--out", "run.json"]);
        assert!(!pty.is_restored());
        pty.press(key);
        assert_eq!(pty.wait_for_exit(), status);
        assert!(pty.is_restored());
        assert!(sandbox.read_json("run.json")["posterior"]["x"][0][0].is_f64());
    }
}

#[test]
fn signals() {
    for signal in [Signal::INT, Signal::TERM, Signal::QUIT] {
        let sandbox = Sandbox::new();
        let mut pty = walk(&sandbox, &[]);
        pty.signal(signal);
        assert_eq!(pty.wait_for_exit(), 128 + signal.as_raw() as u32);
        assert!(pty.is_restored(), "{signal:?}");
    }
}

#[test]
fn quitting_waits_for_a_dump_and_names_it() {
    let sandbox = Sandbox::new();
    let mut pty = walk(&sandbox, &[]);
    pty.press("dq");
    pty.wait_for_exit();
    assert!(pty.screen().contains("Wrote mcmctop-walk.json"), "{}", pty.screen());
    assert_eq!(sandbox.read_json("mcmctop-walk.json")["format"], "mcmctop");
}

#[test]
fn a_dump_that_ends_just_before_quitting_is_named_too() {
    let sandbox = Sandbox::new();
    let mut pty = walk(&sandbox, &[]);
    pty.press("d");
    pty.wait_for("Wrote mcmctop-walk.json");
    pty.press("q");
    pty.wait_for_exit();
    assert!(pty.screen().contains("Wrote mcmctop-walk.json"), "{}", pty.screen());
}

#[test]
fn ctrl_z_gives_the_shell_its_terminal_and_fg_takes_it_back() {
    let sandbox = Sandbox::new();
    sandbox.write("walk.toml", crate::RUN_FILE);
    let script = r#"set -m; "$0" run walk.toml; echo suspended; read line; fg"#;
    let mut pty =
        Pty::spawn(pty::command("sh", &["-c", script, BINARY], sandbox.root()), (120, 40));
    pty.wait_for("not converged");
    pty.press("\x1a");
    pty.wait_for("suspended");
    assert!(pty.is_restored());
    pty.press("\n");
    pty.wait_for("x: trace");
    pty.press("?");
    pty.wait_for("restart from new seeds");
    pty.press("qq");
    assert_eq!(pty.wait_for_exit(), 0);
    assert!(pty.is_restored());
}

#[test]
fn ctrl_z_with_no_shell_to_return_to_is_refused() {
    let sandbox = Sandbox::new();
    let mut pty = walk(&sandbox, &[]);
    pty.press("\x1a");
    pty.wait_for("no shell here");
    let before = draws(&pty, "sampling");
    pty.wait_until("more draws", |pty| draws(pty, "sampling") > before);
}

#[test]
fn a_hang_up_loses_no_draw_of_a_run_with_an_end() {
    let sandbox = Sandbox::new();
    let mut pty = walk(&sandbox, &["--draws", "20000", "--out", "run.json"]);
    // Half an escape sequence, as when a connection dies in the middle of a key.
    pty.press("\x1b[");
    pty.hang_up();
    wait_for("the end", || pty.status().is_some());
    assert_eq!(sandbox.read_json("run.json")["chains"][3]["draws"], 20_000);
}

#[test]
fn a_dead_terminal_is_noticed_even_when_no_signal_comes() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "x\n1\n2\n3\n");
    // Only the shell, which leads the session, is sent SIGHUP, and it ignores it.
    let script = r#"trap '' HUP; "$0" watch a.csv; echo $? > status"#;
    let mut pty = Pty::spawn(pty::command("sh", &["-c", script, BINARY], sandbox.root()), (80, 24));
    pty.wait_for("x: trace");
    pty.hang_up();
    wait_for("the end", || pty.status().is_some());
    assert_eq!(std::fs::read_to_string(sandbox.path("status")).unwrap(), "129\n");
}

#[test]
fn an_error_leaves_the_terminal_alone() {
    let sandbox = Sandbox::new();
    let mut pty =
        Pty::spawn(command(&sandbox, &["run", "walk.toml", "--bandwidth", "3"]), (80, 24));
    assert_eq!(pty.wait_for_exit(), 2);
    assert!(pty.is_restored() && pty.screen().contains("at least 500"), "{}", pty.screen());
}
