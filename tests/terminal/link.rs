//! Slow, stalled and plain terminals, and draws that come down a pipe.

use crate::pty::{self, Pty};
use crate::support::{BINARY, Sandbox, wait_for};
use crate::{command, draws, walk};
use std::time::{Duration, Instant};

#[test]
fn nothing_is_sent_while_nothing_changes() {
    let sandbox = Sandbox::new();
    let mut pty = walk(&sandbox, &["--draws", "300"]);
    pty.wait_for("finished");
    pty.wait_until("silence", |pty| pty.watch(Duration::from_millis(1500)) == 0);
}

/// Load can only lower the count of bytes, so this cannot fail by chance.
#[test]
fn bandwidth_limits_are_kept_while_keys_still_work() {
    for (flags, limit) in [(&[][..], 15_000.0), (&["--bandwidth", "2k"], 2_000.0)] {
        let sandbox = Sandbox::new();
        let mut command = command(&sandbox, &[&["run", "walk.toml"], flags].concat());
        command.env("SSH_CONNECTION", "127.0.0.1 1 127.0.0.1 22");
        let (start, mut pty) = (Instant::now(), Pty::spawn(command, (120, 40)));
        pty.wait_for("q quit");
        while start.elapsed() < Duration::from_secs(3) {
            for (key, title) in [("5", "z/x zoom"), ("8", "Correlations"), ("1", "latest draws")] {
                pty.press(key);
                pty.wait_for(title);
            }
        }
        // The first half second's worth may go at once.
        let allowed = limit * (start.elapsed().as_secs_f64() + 0.5);
        assert!((pty.output().len() as f64) < allowed, "{} bytes of {allowed}", pty.output().len());
    }
}

#[test]
fn a_terminal_that_reads_nothing_holds_up_no_sampler() {
    let sandbox = Sandbox::new();
    let mut pty = walk(&sandbox, &["--draws", "30000", "--out", "run.json"]);
    let terminal = pty.device();
    rustix::termios::tcflow(&terminal, rustix::termios::Action::OOff).unwrap();
    pty.press("f");
    wait_for("the finished run's file", || sandbox.path("run.json").exists());
    assert_eq!(sandbox.read_json("run.json")["chains"][0]["draws"], 30_000);
    rustix::termios::tcflow(&terminal, rustix::termios::Action::OOn).unwrap();
    pty.wait_until("the screen to catch up", |pty| draws(pty, "finished") == Some(30_000));
}

#[test]
fn keys_come_from_the_terminal_when_draws_come_on_standard_input() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.csv",
        (0..50).fold("a,b\n".to_owned(), |text, row| text + &format!("{row},{}\n", row % 7)),
    );
    let mut pty = Pty::spawn(
        pty::command("sh", &["-c", r#"cat a.csv | "$0" watch -"#, BINARY], sandbox.root()),
        (80, 24),
    );
    pty.wait_for("a: trace");
    pty.press("j");
    pty.wait_for("b: trace");
    pty.press("q");
    assert_eq!(pty.wait_for_exit(), 0);
    assert!(pty.is_restored());
}

#[test]
fn without_utf8_and_with_no_color_only_plain_ascii_is_sent() {
    let sandbox = Sandbox::new();
    let mut command = command(&sandbox, &["run", "walk.toml"]);
    command.env("LC_ALL", "C");
    command.env("NO_COLOR", "1");
    let mut pty = Pty::spawn(command, (80, 24));
    pty.wait_for("x not converged");
    pty.wait_for("#");
    assert!(pty.output().is_ascii());
    let mut cells = (0..24).flat_map(|row| (0..80).map(move |column| (row, column)));
    assert!(cells.all(|(row, column)| pty.emulator().cell(row, column).unwrap().fgcolor()
        == vt100::Color::Default));
}

#[test]
fn warm_up_is_tinted_for_the_background_that_the_terminal_reports() {
    let sandbox = Sandbox::new();
    let mut pty = walk(&sandbox, &["--warmup", "200", "--draws", "200"]);
    assert!(pty.output().windows(6).any(|bytes| bytes == b"\x1b]11;?"));
    pty.wait_for("░");
    pty.press("\x1b]11;rgb:ffff/ffff/ffff\x07");
    pty.wait_until("the tint", |pty| {
        (0..120).any(|column| {
            pty.emulator().cell(8, column).unwrap().bgcolor() == vt100::Color::Idx(254)
        })
    });
}
