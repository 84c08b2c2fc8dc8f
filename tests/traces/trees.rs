//! Trees beside the logs of MrBayes, BEAST and RevBayes.

use crate::support::Sandbox;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

const ROWS: usize = 1000;
/// Three trees that differ in one split each.
const TREES: [&str; 3] = ["((A,B),C,(D,E))", "((A,C),B,(D,E))", "((B,C),A,(D,E))"];

/// A log whose numbers pass.
fn log(header: &str, seed: u64) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let rows = (0..ROWS).map(|row| format!("{}\t{}\n", 100 * row, rng.random::<f64>()));
    format!("{header}\n{}", String::from_iter(rows))
}

fn nexus(trees: &[usize]) -> String {
    let line =
        |(row, &tree): (usize, &usize)| format!("tree gen.{} = [&U] {};\n", 100 * row, TREES[tree]);
    format!("#NEXUS\nbegin trees;\n{}", String::from_iter(trees.iter().enumerate().map(line)))
}

/// Each tree is the last with chance `stay`, and otherwise one of the first two at random.
fn sticky(seed: u64, stay: f64, length: usize) -> Vec<usize> {
    let (mut rng, mut tree) = (ChaCha8Rng::seed_from_u64(seed), 0);
    let next = |_| {
        tree = if rng.random_bool(stay) { tree } else { rng.random_range(0..2) };
        tree
    };
    (0..length).map(next).collect()
}

/// Two runs of MrBayes.
fn mrbayes(trees: [&[usize]; 2]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (run, trees) in (1..).zip(trees) {
        sandbox.write(&format!("x.run{run}.p"), log("[ID: 1]\nGen\tLnL", run));
        sandbox.write(&format!("x.run{run}.t"), nexus(trees));
    }
    sandbox
}

fn summary(sandbox: &Sandbox, more: &[&str]) -> Value {
    sandbox.json(&[&["summary", ".", "--json"], more].concat())
}

fn fails(json: &Value, words: &str) {
    assert_eq!(json["converged"], false);
    let said = format!("{} {}", json["verdict"], json["findings"]);
    assert!(said.contains(words), "{said}");
}

#[test]
fn runs_on_different_islands_fail_unless_trees_are_left_out() {
    let sandbox = mrbayes([&[0; ROWS], &[1; ROWS]]);
    let json = summary(&sandbox, &[]);
    fails(&json, "the runs disagree on trees");
    // Of three splits, two have frequencies of 0 and 1.
    crate::assert_near(&json["trees"]["asdsf"], 2.0 / 3.0 * 0.5_f64.sqrt(), "asdsf");
    let without = summary(&sandbox, &["--no-trees"]);
    assert_eq!((&without["converged"], without.get("trees")), (&true.into(), None));
    sandbox.fail(&["watch", ".", "--until-ess=100", "--stall-after=0s"], 3);
    let watched = sandbox.json(&["watch", ".", "--json", "--stall-after=0s"]);
    assert_eq!(watched["trees"], json["trees"]);
}

#[test]
fn trees_lose_the_burn_in_of_their_logs_however_often_they_are_written() {
    let early: Vec<usize> = (0..200).map(|row| if row < 50 { 2 } else { 0 }).collect();
    let sandbox = mrbayes([&early, &[0; 200]]);
    for (burn_in, trees, passes) in [("25%", 150, true), ("250", 150, true), ("200", 160, false)] {
        let json = summary(&sandbox, &["--burn-in", burn_in]);
        assert_eq!(json["trees"]["sets"][0]["trees"], trees);
        assert_eq!((&json["converged"], json["trees"]["asdsf"] == 0.0), (&passes.into(), passes));
    }
}

#[test]
fn the_ess_is_that_of_the_chain_between_two_trees() {
    let sandbox = Sandbox::new();
    sandbox.write("b.log", log("state\tposterior", 1));
    sandbox.write("b.trees", nexus(&sticky(1, 0.8, 40_000)));
    let json = summary(&sandbox, &[]);
    // The autocorrelation time is (1 + 0.8) / (1 - 0.8). Summed over about 25 lags of 36,000
    // trees, its estimate has a relative sd of the root of 2 * (2 * 25 + 1) / 36,000, or 5.3%.
    let ratio = json["trees"]["ess"].as_f64().unwrap() / (36_000.0 / 9.0);
    assert!((ratio - 1.0).abs() < 4.0 * 0.053, "{ratio}");
    assert_eq!((&json["converged"], &json["trees"]["asdsf"]), (&true.into(), &Value::Null));

    let one_switch: Vec<usize> = (0..ROWS).map(|row| usize::from(row >= 550)).collect();
    sandbox.write("b.trees", nexus(&one_switch));
    fails(&summary(&sandbox, &[]), "ESS of the trees");
}

#[test]
fn trees_that_cannot_be_judged_fail_the_verdict() {
    let sandbox = mrbayes([&[0; ROWS], &[0; ROWS]]);
    assert_eq!(summary(&sandbox, &[])["converged"], true);
    for (text, cause) in [
        (
            nexus(&[0; ROWS]) + "tree gen.100000 = ((A,B),C,D);\n",
            "x.run2.t, line 1003: the tree lacks E",
        ),
        (nexus(&[0; 3]), "Too few trees"),
        (String::new(), "x.run2.t holds no tree"),
    ] {
        sandbox.write("x.run2.t", text);
        fails(&summary(&sandbox, &[]), cause);
    }
    std::fs::rename(sandbox.path("x.run2.t"), sandbox.path("other.t")).unwrap();
    fails(&summary(&sandbox, &[]), "x.run2.p has no tree file");
    sandbox.write("other.t", nexus(&[1; ROWS]));
    fails(&summary(&sandbox, &["--trees=x.run1.t,other.t"]), "disagree");
    fails(&summary(&sandbox, &["--trees=x.run1.t,typo.t"]), "cannot read typo.t");
}

#[test]
fn a_resumed_job_replaces_its_later_trees() {
    let sandbox = mrbayes([&[0; ROWS], &[0; ROWS]]);
    let (lost, again) = (nexus(&[[0; 500], [1; 500]].concat()), nexus(&[0; ROWS]));
    sandbox.write("x.run2.t", lost + &again[again.find("tree gen.40000").unwrap()..]);
    let json = summary(&sandbox, &[]);
    assert_eq!(
        (&json["trees"]["asdsf"], &json["trees"]["sets"][0]["trees"]),
        (&0.0.into(), &750.into())
    );
}

#[test]
fn a_very_long_run_is_thinned_from_end_to_end() {
    let sandbox = Sandbox::new();
    sandbox.write("b.log", log("state\tposterior", 1));
    sandbox.write("b.trees", nexus(&[vec![0; 110_000], vec![1; 10_000]].concat()));
    let json = summary(&sandbox, &[]);
    let set = &json["trees"]["sets"][0];
    assert_eq!((&set["trees"], &set["thin"]), (&54_000.into(), &2.into()));
    fails(&json, "ESS of the trees");
}

#[test]
fn revbayes_s_replicates_are_runs_and_each_column_is_a_tree() {
    let sandbox = Sandbox::new();
    sandbox.write("r.log", log("Iteration\tPosterior", 1));
    let row = |row: usize| format!("{row}\t{}\t{};\t{};\n", row % 2, TREES[0], TREES[row % 2]);
    let rows = String::from_iter((0..ROWS).map(row));
    sandbox.write("r.trees", format!("Iteration\tReplicate_ID\tspecies\tgene\n{rows}"));
    let json = summary(&sandbox, &[]);
    let sets = &json["trees"]["sets"];
    assert_eq!((&sets[0]["name"], &sets[0]["asdsf"]), (&"species".into(), &0.0.into()));
    assert_eq!((&sets[1]["name"], &sets[1]["asdsf"]), (&"gene".into(), &json["trees"]["asdsf"]));
    fails(&json, "disagree");
}

#[test]
fn a_consensus_is_no_sample_and_a_stray_file_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("b.log", log("state\tposterior", 1));
    sandbox.write("b.dna.trees", nexus(&[0; ROWS]));
    sandbox.write("b.mcc.trees", "#NEXUS\nbegin trees;\ntree TREE1 = ((A,B),C);\nend;\n");
    let json = summary(&sandbox, &[]);
    assert_eq!(
        (&json["converged"], json["trees"]["sets"].as_array().unwrap().len()),
        (&true.into(), 1)
    );
    sandbox.write("c.log", log("state\tposterior", 1));
    sandbox.write("dna.trees", nexus(&[0; ROWS]));
    assert!(sandbox.succeed(&["summary", "c.log"]).contains("dna.trees is named like no log"));
}

#[cfg(unix)]
#[test]
fn the_screen_follows_trees_as_they_grow() {
    use crate::pty::{self, Pty};
    let sandbox = mrbayes([&[0; 600], &[0; 600]]);
    let command = pty::command(crate::support::BINARY, &["watch", "."], sandbox.root());
    let mut terminal = Pty::spawn(command, (120, 40));
    terminal.wait_for("✓ converged");
    terminal.press("t");
    terminal.wait_for("450 trees a run");
    sandbox.write("x.run1.t", nexus(&[0; ROWS]));
    sandbox.write("x.run2.t", nexus(&[&[0; 400][..], &[1; 600]].concat()));
    for text in ["750 trees a run", "not converged", "A, C", "80%"] {
        terminal.wait_for(text);
    }
}
