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

/// A table of independent draws about `centre`.
fn independent(seed: u64, rows: usize, centre: f64) -> String {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    (0..rows).map(|_| format!("{}\n", centre + rng.random::<f64>())).collect()
}

#[test]
fn until_ess_ends_when_a_growing_run_has_enough() {
    let sandbox = Sandbox::new();
    let write = |rows| {
        for chain in 1..=2 {
            let next = sandbox.write("next", format!("x\n{}", independent(chain, rows, 0.0)));
            std::fs::rename(next, sandbox.path(&format!("chain{chain}.csv"))).unwrap();
        }
    };
    // Enough for the usual verdict, and not for this one.
    write(400);
    assert_eq!(sandbox.json(&["summary", "chain*.csv", "--json"])["converged"], true);
    let args = ["watch", "chain*.csv", "--until-ess=3000", "--json", "--stall-after=1h"];
    let mut child = sandbox.command(&args).stdout(Stdio::piped()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(2500));
    assert!(child.try_wait().unwrap().is_none());
    write(4000);
    let output = child.wait_with_output().unwrap();
    let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &json["converged"]), (Some(0), &true.into()));
    assert_eq!(json["basis"]["min_ess"], 3000.0);
    assert!(row(&json, "x")["ess_bulk"].as_f64().unwrap() >= 3000.0);
}

#[test]
fn until_ess_fails_a_run_that_stops_short_or_is_good_only_at_its_start() {
    let sandbox = Sandbox::new();
    sandbox.write("short.csv", format!("x\n{}", independent(1, 400, 0.0)));
    sandbox.succeed(&["watch", "short.csv", "--until-ess=100", "--stall-after=0s"]);
    sandbox.fail(&["watch", "short.csv", "--until-ess=3000", "--stall-after=0s"], 3);
    let parts = [independent(1, 40_000, 0.0), independent(2, 10_000, 5.0)];
    sandbox.write("jump.csv", format!("x\n{}", parts.concat()));
    sandbox.fail(&["watch", "jump.csv", "--until-ess=100", "--stall-after=3s"], 3);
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
