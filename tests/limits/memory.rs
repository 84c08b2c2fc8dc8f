//! Within the limits, but not within the memory.

use crate::support::{BINARY, Sandbox};
use crate::{GIGABYTE, capped, pty, script};

const EXHAUSTED: &str = "error: there is not enough memory";

#[test]
fn running_out_is_an_error_and_no_abort() {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", "for (i in 1:4e6) { x[i] ~ dnorm(0, 1) }");
    for megabytes in [300, GIGABYTE] {
        let output = capped(&sandbox, megabytes, "run m.bug --no-save");
        let (status, said) = (output.status, String::from_utf8_lossy(&output.stderr));
        assert!(status.code() == Some(1) && said.contains(EXHAUSTED), "{status}: {said}");
    }
}

#[test]
fn running_out_under_the_screen_restores_the_terminal() {
    let sandbox = Sandbox::new();
    let script = script(300, "filter volatility --particles 1e7");
    let command = pty::command("sh", &["-c", &script, BINARY], sandbox.root());
    let mut pty = pty::Pty::spawn(command, (100, 40));
    assert_eq!(pty.wait_for_exit(), 1);
    assert!(pty.is_restored() && pty.screen().contains(EXHAUSTED), "{}", pty.screen());
}

#[test]
fn many_threads_fit_under_a_cap() {
    let line = "run normal --chains 16 --threads 16 --draws 2000 --no-save";
    let output = capped(&Sandbox::new(), 500, line);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
