//! Terminals, launchers and schedulers that are out of the ordinary.

use crate::pty::{self, Pty};
use crate::support::{BINARY, Sandbox, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use std::process::{Child, Command, Stdio};

fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

fn saved_draws(sandbox: &Sandbox) -> Option<u64> {
    let summary = sandbox.run(&["summary", "saved", "--json"]).stdout;
    serde_json::from_slice::<serde_json::Value>(&summary).ok()?["chains"][0]["draws"].as_u64()
}

#[test]
fn under_nohup_a_hang_up_stays_ignored() {
    let sandbox = Sandbox::new();
    let mut command = Command::new("nohup");
    command.args([BINARY, "watch", "-", "--json"]).current_dir(sandbox.root());
    let mut watcher = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so that it is reading, with its handlers in place.
    let rows: String = (0..50_000).map(|row| format!("{}.5\n", row * 7919 % 1000)).collect();
    let mut write =
        |text: &str| std::io::Write::write_all(watcher.stdin.as_mut().unwrap(), text.as_bytes());
    write(&format!("x\n{rows}")).unwrap();
    signal(&watcher, Signal::HUP);
    std::io::Write::write_all(watcher.stdin.as_mut().unwrap(), rows.as_bytes()).unwrap();
    let output = watcher.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(0));
    let summary: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(summary["chains"][0]["draws"], 100_000);
}

#[test]
fn a_dumb_terminal_gets_no_screen_and_a_large_model_a_short_table() {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", "model { for (i in 1:300) { b[i] ~ dnorm(i, 1) }  s ~ dexp(1) }");
    let run = ["run", "m.bug", "--seed", "1"];
    let mut command = pty::command(BINARY, &run, sandbox.root());
    command.env("TERM", "dumb");
    let mut terminal = Pty::spawn(command, (80, 24));
    assert_eq!(terminal.wait_for_exit(), 0);
    assert!(!terminal.output().contains(&0x1b));
    let screen = terminal.screen();
    assert!(
        screen.contains("\ns ") && screen.contains("\nb ") && screen.contains("all 301"),
        "{screen}"
    );
    assert_eq!(screen.matches("\nb[").count(), 5, "{screen}");
    assert_eq!(sandbox.succeed(&run).matches("\nb[").count(), 300);
}

#[test]
fn a_task_that_slurm_warns_at_once_still_draws_and_is_not_requeued_for_ever() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/slurm-array.sh");
    for (restarts, is_requeued) in [("0", true), ("100", false)] {
        let sandbox = Sandbox::new();
        // The program starts only after the warning, and the test says when its least time is over.
        let stand_ins = r#"scontrol() { echo "$@" > requeued; }
            late() { touch begun; until [ -e warned ]; do sleep; done; exec "$BINARY" "$@"; }
            sleep() { command sleep 0.02; [ ! -e later ] || SECONDS=5000; }
            . "$0""#;
        let mut command = Command::new("bash");
        command.args([
            "-c", stand_ins, script, "saved", "normal", "--warmup", "0", "--draws", "1e6",
            "--rate", "100",
        ]);
        command.envs([("MCMCTOP", "late"), ("BINARY", BINARY), ("LEAST_SECONDS", "1000")]);
        command.envs(
            ["JOB_ID", "TASK_ID", "TASK_MAX"].map(|name| (format!("SLURM_ARRAY_{name}"), "1")),
        );
        command.env("SLURM_RESTART_COUNT", restarts).envs([sandbox.state_variable()]);
        let task = command.current_dir(sandbox.root()).stdout(Stdio::null()).stderr(Stdio::null());
        let mut task = task.spawn().unwrap();
        wait_for("the task to begin", || sandbox.path("begun").exists());
        signal(&task, Signal::USR1);
        sandbox.write("warned", "");
        wait_for("draws after the warning", || saved_draws(&sandbox) > Some(0));
        sandbox.write("later", "");
        assert_eq!(task.wait().unwrap().code(), Some(143));
        assert_eq!(sandbox.path("requeued").exists(), is_requeued);
    }
}

#[test]
fn a_run_whose_path_is_too_long_for_a_socket_can_be_steered() {
    let (sandbox, folder) = (Sandbox::new(), "Application Support ".repeat(8) + "run");
    sandbox.succeed(&[
        "run", "normal", "--draws", "1e5", "--rate", "1000", "--detach", "--dir", &folder,
    ]);
    sandbox.succeed(&["runs", "stop", &folder]);
}
