use crate::support::Sandbox;
use crate::{fixture, row};
use std::io::Write;
use std::process::Stdio;

#[test]
fn with_no_terminal_a_pipe_is_followed_to_its_end() {
    let mut command = Sandbox::new().command(&["watch", "-", "--json", "--strict"]);
    let piped = command.current_dir(".").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"{\"x\": 1}\n{\"x\": 4}").unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert_eq!(row(&serde_json::from_slice(&output.stdout).unwrap(), "x")["mean"], 2.5);
}

#[test]
fn with_no_terminal_files_are_followed_until_they_stall() {
    let (sandbox, case) = (Sandbox::new(), fixture("still_running"));
    let watched = sandbox.json(&["watch", &case, "--json", "--stall-after=0s"]);
    assert_eq!(watched["summary"], sandbox.json(&["summary", &case, "--json"])["summary"]);
    sandbox.write("bad.csv", "a,b\n1,2\n3\n");
    assert!(sandbox.fail(&["watch", "bad.csv"], 1).contains("bad.csv, line 3"));
    assert!(sandbox.fail(&["watch", &case, "--include=z"], 1).contains("matches no parameter"));
}

#[cfg(unix)]
mod on_a_terminal {
    use super::*;
    use crate::pty::{self, Pty};
    use crate::support::BINARY;

    fn watch(sandbox: &Sandbox, path: &str) -> Pty {
        Pty::spawn(pty::command(BINARY, &["watch", path], sandbox.root()), (120, 40))
    }

    fn append(sandbox: &Sandbox, name: &str, bytes: &[u8]) {
        let file = std::fs::File::options().create(true).append(true).open(sandbox.path(name));
        file.unwrap().write_all(bytes).unwrap();
    }

    #[test]
    fn files_that_grow_in_pieces_end_with_the_figures_of_the_whole() {
        let sandbox = Sandbox::new();
        std::fs::create_dir(sandbox.path("job")).unwrap();
        let mut terminal = watch(&sandbox, "job");
        terminal.wait_for("holds no trace");

        let case = fixture("hard_numbers");
        let files = [1, 2, 3, 4].map(|id| std::fs::read(format!("{case}/chain{id}.csv")).unwrap());
        let mut written = [0; 4];
        for rows in [57, 123, 211, 301] {
            for (chain, bytes) in files.iter().enumerate() {
                let mut newlines = (0..bytes.len()).filter(|&at| bytes[at] == b'\n');
                let mid_row = (newlines.nth(rows).unwrap() + 9 + 7 * chain).min(bytes.len());
                let name = format!("job/chain{}.csv", chain + 1);
                append(&sandbox, &name, &bytes[written[chain]..mid_row]);
                written[chain] = mid_row;
            }
            terminal.wait_for("4 chains");
            terminal.wait_for(&format!("{rows} draws  no burn-in"));
        }
        terminal.wait_for("1.53");
        terminal.press("d");
        terminal.wait_for(".json");
        terminal.press("q");
        assert_eq!(terminal.wait_for_exit(), 0);

        let entries = std::fs::read_dir(sandbox.root()).unwrap().map(|entry| entry.unwrap().path());
        let dump = entries.filter(|path| path.is_file()).collect::<Vec<_>>().remove(0);
        let dump = sandbox.read_json(dump.to_str().unwrap());
        let whole = sandbox.json(&["summary", "--json", &case]);
        assert_eq!(dump["chains"].as_array().unwrap().len(), 4);
        crate::assert_near(
            &row(&dump, "heavy")["sd"],
            row(&whole, "heavy")["sd"].as_f64().unwrap(),
            "sd",
        );
        assert_eq!(std::fs::read(sandbox.path("job/chain1.csv")).unwrap(), files[0]);
    }

    #[test]
    fn keys_work_while_draws_come_on_standard_input() {
        let sandbox = Sandbox::new();
        let script = ["-c", "cat \"$1\" | \"$0\" watch -", BINARY, &fixture("one_file/draws.csv")];
        let mut terminal = Pty::spawn(pty::command("sh", &script, sandbox.root()), (120, 40));
        terminal.wait_for("x[1,2]");
        terminal.press("q");
        assert_eq!(terminal.wait_for_exit(), 0);
    }

    #[test]
    fn one_of_several_runs_is_chosen_from_a_list() {
        let sandbox = Sandbox::new();
        sandbox.write("birds.csv", "wingspan\n1\n2\n");
        sandbox.write("primates.csv", "height\n1\n2\n");
        let mut terminal = watch(&sandbox, ".");
        terminal.wait_for("primates.csv");
        terminal.press(pty::DOWN);
        terminal.press("\r");
        terminal.wait_for("height");
    }
}

#[test]
fn a_saved_run_and_its_json_give_the_figures_of_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", "model { x ~ dnorm(0, 1) }");
    sandbox.succeed(&[
        "run",
        "m.bug",
        "--sampler=rw",
        "--draws=300",
        "--dir=saved",
        "--out=a.json",
    ]);
    let run = sandbox.read_json("a.json");
    for args in
        [["summary", "saved"], ["watch", "saved"], ["summary", "a.json"], ["watch", "a.json"]]
    {
        let again = sandbox.json(&[&args[..], &["--json"]].concat());
        assert_eq!((&again["summary"], &again["findings"]), (&run["summary"], &run["findings"]));
    }
}
