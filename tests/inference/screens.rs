use super::pty::{self, Pty};
use super::*;

fn open(sandbox: &Sandbox, line: &str) -> Pty {
    let mut command = pty::command(support::BINARY, &words(line, &[]), sandbox.root());
    let (name, value) = sandbox.state_variable();
    command.env(name, value);
    Pty::spawn(command, (120, 40))
}

fn quit(terminal: &mut Pty) {
    terminal.press("q");
    assert_eq!(terminal.wait_for_exit(), 0);
    assert!(terminal.is_restored());
}

#[test]
fn the_filter_shows_its_band_ess_and_likelihood_and_then_prints_its_table() {
    let sandbox = Sandbox::new();
    let mut terminal = open(&sandbox, "filter tracking --out fit.json");
    for panel in ["s[t]: median and 90% band", "particle ESS", "log likelihood"] {
        terminal.wait_for(panel);
    }
    terminal.press("f");
    terminal.wait_for("finished");
    terminal.wait_for("at t 50");
    assert_eq!(sandbox.read_json("fit.json")["course"]["t"][49], 50.0);
    for size in [(1, 1), (12, 4), (120, 40)] {
        terminal.resize(size);
    }
    quit(&mut terminal);
    terminal.wait_for("Log likelihood:");
}

#[test]
fn the_scale_keys_set_the_tolerance_of_abc() {
    let sandbox = super::abc::normal_mean();
    let line = "run m.bug --data d.json --sampler abc --tolerance 0.5 --draws 200 --out run.json";
    let mut terminal = open(&sandbox, line);
    terminal.wait_for("Chains");
    terminal.press("-");
    terminal.wait_until("the new tolerance in the JSON", |_| {
        let text = std::fs::read_to_string(sandbox.path("run.json")).unwrap_or_default();
        text.contains("tolerance 0.25")
    });
    quit(&mut terminal);
}

#[test]
fn an_approximation_is_named_over_the_histogram() {
    let sandbox = Sandbox::new();
    let mut terminal = open(&sandbox, "run small-sample --overlay variational");
    terminal.wait_for("··· variational");
    quit(&mut terminal);
}

#[test]
fn the_model_indicator_is_traced_live() {
    let sandbox = Sandbox::new();
    let mut terminal =
        open(&sandbox, "compare counts-poisson counts-geometric --method carlin-chib");
    terminal.wait_for("model: trace");
    quit(&mut terminal);
    terminal.wait_for("Bayes factor");
}
