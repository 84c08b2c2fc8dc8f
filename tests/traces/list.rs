//! The list of runs.

use crate::fixture;
use crate::support::Sandbox;

/// Stan's output, of `rows` draws out of 1,000.
#[cfg(target_os = "linux")]
fn stan(id: usize, rows: usize) -> String {
    let row = |row: usize| format!("-1,0.9,{}\n", (row * row * 7919 + id) % 1009);
    let settings = "# model = hidden_model\n# method = sample (Default)\n#     num_samples = 1000\n\
        #     num_warmup = 100\n#     save_warmup = 0\n#     thin = 1\n";
    format!("{settings}lp__,accept_stat__,theta\n{}", String::from_iter((0..rows).map(row)))
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_is_found_by_the_file_that_a_process_is_writing() {
    use std::fs::File;
    use std::process::{Command, Stdio};
    let sandbox = Sandbox::new();
    let append =
        |name, text: &str| File::options().append(true).open(sandbox.write(name, text)).unwrap();
    sandbox.write("tmp/fit-1.csv", stan(1, 500));
    sandbox.write("tmp/older.csv", "a,b\n1,2\n3,4\n");
    // Each `cat` lasts until its input is closed.
    let hold = |output: File, errors: File| {
        Command::new("cat").stdin(Stdio::piped()).stdout(output).stderr(errors).spawn().unwrap()
    };
    let mut sampler =
        hold(append("tmp/fit-2.csv", &stan(2, 300)), append("job.log", "a,b\n1,2\n3,4\n"));
    let read_only = || File::open(sandbox.path("tmp/older.csv")).unwrap();
    let mut reader = hold(read_only(), read_only());
    let ids = format!("--pid={},{}", sampler.id(), reader.id());
    let listed = sandbox.json(&["watch", &ids, "--json"]);
    let [run] = &listed["runs"].as_array().unwrap()[..] else { panic!("{listed}") };
    let keys = ["name", "state", "chains", "draws", "planned_draws", "pid"];
    let expected = serde_json::json!(["fit-*.csv", "running", 2, 400, 1000, sampler.id()]);
    assert_eq!(serde_json::json!(keys.map(|key| &run[key])), expected);

    let command = crate::pty::command(crate::support::BINARY, &["watch", &ids], sandbox.root());
    let mut terminal = crate::pty::Pty::spawn(command, (80, 24));
    terminal.wait_for("400/1,000");
    for (id, rows) in [(1, 600), (2, 400)] {
        sandbox.write(&format!("tmp/fit-{id}.csv"), stan(id, rows));
    }
    terminal.wait_for("500/1,000");
    for child in [&mut sampler, &mut reader] {
        drop(child.stdin.take());
        child.wait().unwrap();
    }
    terminal.wait_for("stopped");
    terminal.press("\r");
    terminal.wait_for("theta");
}

#[test]
fn a_script_cannot_take_the_list_for_a_verdict() {
    let sandbox = Sandbox::new();
    for flag in ["--strict", "--until-ess=100"] {
        assert!(sandbox.fail(&["watch", flag], 2).contains("PATH"));
    }
    sandbox.write("birds.csv", std::fs::read(fixture("one_file/draws.csv")).unwrap());
    sandbox.write("primates.csv", "height,age\n1,2\n3,4\n5\n6,7\n");
    let output = sandbox.run(&["watch", "."]);
    let listed = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(listed.contains("birds.csv") && listed.contains("unreadable"), "{listed}");
    assert!(sandbox.fail(&["watch", ".", "--until-ess=1"], 1).contains("holds 2 runs"));
}

#[cfg(unix)]
#[test]
fn the_runs_below_a_folder_are_listed_and_opened_in_turn() {
    use crate::pty::{self, Pty};
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", "model { wingspan ~ dnorm(0, 1) }");
    sandbox.write("jobs/b/deep/chain1.csv", "height\n1\n2\n");
    sandbox.succeed(&["run", "m.bug", "--dir=jobs/a", "--seed=1"]);
    let command = pty::command(crate::support::BINARY, &["watch", "jobs"], sandbox.root());
    let mut terminal = Pty::spawn(command, (120, 40));
    for text in ["b/deep/chain1.csv", "finished", "✓ converged", "no verdict yet"] {
        terminal.wait_for(text);
    }
    terminal.press("\r");
    terminal.wait_for("wingspan");
    terminal.press("\x7f");
    terminal.wait_for("Choose a run");
    terminal.press(pty::DOWN);
    terminal.press("\r");
    terminal.wait_for("height");
    terminal.press("q");
    assert_eq!(terminal.wait_for_exit(), 0);
}
