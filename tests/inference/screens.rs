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
    terminal.wait_for("finished t 50");
    assert_eq!(sandbox.read_json("fit.json")["course"]["t"][49], 50.0);
    for size in [(1, 1), (12, 4), (120, 40)] {
        terminal.resize(size);
    }
    quit(&mut terminal);
    terminal.wait_for("Log likelihood:");
}

#[test]
fn pace_pauses_and_leaving_early_change_no_result() {
    let (sandbox, line) = (Sandbox::new(), "approximate linkage-latent --method em --latent z");
    let mut terminal = open(&sandbox, &format!("{line} --seed 1 --out fit.json"));
    terminal.wait_for("expected log density");
    terminal.press("f");
    terminal.wait_for("wrote fit.json");
    terminal.press("[[[[[[r ..");
    terminal.wait_for("paused iteration");
    terminal.press("d");
    terminal.wait_for("Wrote mcmctop-linkage-latent-em.json");
    terminal.press("f ");
    terminal.wait_for("the earlier result is now");
    quit(&mut terminal);
    let [first, early, second] = ["fit-earlier", "mcmctop-linkage-latent-em", "fit"]
        .map(|name| sandbox.read_json(&format!("{name}.json")));
    assert_eq!(first, json(&sandbox, line, &[]));
    assert_ne!(second["mode"], first["mode"]);
    let seeded = format!("{line} --seed {} --out -", second["run"]["seed"]);
    assert_eq!(second, sandbox.json(&words(&seeded, &[])));
    assert_eq!(early["converged"], false);
    assert_eq!(early["course"]["theta"][0], second["course"]["theta"][0]);

    let line = "approximate linkage --method variational";
    let mut terminal = open(&sandbox, &format!("{line} --seed 1 --out fit.json"));
    terminal.wait_for("╭ ELBO");
    terminal.press(" ");
    // The method is given this time back.
    terminal.watch(std::time::Duration::from_secs(2));
    quit(&mut terminal);
    assert_eq!(sandbox.read_json("fit.json"), json(&sandbox, line, &[]));
}

#[test]
fn the_scale_keys_give_abc_smc_the_result_of_another_tolerance() {
    let sandbox = super::abc::normal_mean();
    let line = "approximate m.bug --data d.json --method abc-smc --draws 400 --tolerance";
    let mut terminal = open(&sandbox, &format!("{line} 0.8 --seed 1 --out fit.json"));
    terminal.wait_for("tolerance 0.8 after");
    terminal.press("f-");
    terminal.wait_until("the new tolerance", |_| {
        let text = std::fs::read_to_string(sandbox.path("fit.json")).unwrap_or_default();
        text.contains("tolerance 0.4 after")
    });
    quit(&mut terminal);
    assert_eq!(sandbox.read_json("fit.json"), json(&sandbox, line, &["0.4"]));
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
    for text in ["model: trace", "in_model[1]", "m2.p"] {
        terminal.wait_for(text);
    }
    terminal.wait_for("mean of every");
    terminal.wait_for("converged");
    terminal.press("d");
    terminal.wait_for("Wrote");
    let dump = sandbox.read_json("mcmctop-counts-poisson-or-counts-geometric.json");
    let models = dump["run"]["model"].as_str().unwrap();
    assert!(models.contains("dpois") && models.contains("# Model 2"), "{models}");
    assert!(dump["posterior"]["m1.lambda"].is_array());
    quit(&mut terminal);
    terminal.wait_for("Bayes factor");
}
