use crate::support::Sandbox;
use crate::{assert_near, fixture, names, row};

#[test]
fn the_table_says_which_draws_were_used_and_what_is_wrong() {
    let sandbox = Sandbox::new();
    let words = |case: &str| {
        let table = sandbox.succeed(&["summary", &fixture(case)]);
        table.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    assert!(words("still_running").contains("the first 143 draws of each. Burn-in: none."));
    assert!(words("untidy_log").contains("Burn-in: the first 10% (12 rows a chain)."));
    let hard = words("hard_numbers");
    for part in ["Chain 3 is stuck: one_stuck", "has_nan has NaN", "offset 1000000000.04 1.05"] {
        assert!(hard.contains(part), "{hard}");
    }
}

#[test]
fn strict_fails_until_the_criteria_are_met() {
    let (sandbox, case) = (Sandbox::new(), fixture("one_file"));
    sandbox.fail(&["summary", &case, "--strict"], 3);
    sandbox.succeed(&["summary", &case, "--strict", "--max-rhat=1.05", "--min-ess=40"]);
    sandbox.fail(&["summary", &case, "--burn-in=100%"], 2);
}

#[test]
fn the_further_figures_match_posterior_and_coda() {
    let json = Sandbox::new().json(&["summary", &fixture("one_file"), "--json", "--full"]);
    for (figure, expected) in [
        ("mcse_sd", 0.0548680574633),
        ("mcse_q5", 0.323605),
        ("mcse_median", 0.06571),
        ("mcse_q95", 0.109145),
        ("autocorrelation_time", 1.78955855286),
        ("batch_se", 0.0623189465841),
        ("hdi_low", -1.67954),
        ("hdi_high", 1.75004),
    ] {
        assert_near(&row(&json, "mu")[figure], expected, figure);
    }
}

#[test]
fn parameters_are_chosen_and_derived() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "tau,b[1],b[2],b[3],pi(A),beta\n4,1,2,3,0.5,0\n");
    let chosen = |flags: &[&str]| sandbox.json(&[&["summary", "t.csv", "--json"], flags].concat());
    assert_eq!(names(&chosen(&["--include", "b[2:3],pi*"])), ["b[2]", "b[3]", "pi(A)"]);
    assert_eq!(names(&chosen(&["--exclude", "b,t?u"])), ["pi(A)", "beta"]);
    let derived = chosen(&["--include=beta", "--derive=s=1/sqrt(tau)", "--derive=u=s+b[2]"]);
    assert_eq!(names(&derived), ["beta", "s", "u"]);
    assert_eq!(row(&derived, "u")["mean"], 2.5);
    assert!(sandbox.fail(&["summary", "t.csv", "--include=bata"], 1).contains("mean `beta`?"));
    assert!(sandbox.fail(&["summary", "t.csv", "--derive=s=nothing"], 1).contains("nothing"));
}

#[test]
fn different_runs_are_named_and_not_pooled() {
    let sandbox = Sandbox::new();
    for name in ["old_1", "old_2", "new_1"] {
        sandbox.write(&format!("fits/{name}.csv"), "a\n1\n");
    }
    sandbox.write("fits/notes.txt", "Fitted on Tuesday.\n");
    let listed = sandbox.fail(&["summary", "fits"], 1);
    assert!(
        listed.contains("--run new_1.csv") && listed.contains("2 files: old_*.csv"),
        "{listed}"
    );
    let chains = |args: &[&str]| sandbox.json(args)["chains"].as_array().unwrap().len();
    assert_eq!(chains(&["summary", "--json", "fits", "--run", "old"]), 2);
    assert_eq!(chains(&["summary", "--json", "fits/*"]), 3);
    sandbox.write("other.csv", "b\n1\n");
    let pooled = sandbox.fail(&["summary", "fits/old_1.csv", "other.csv"], 1);
    assert!(pooled.contains("not chains of one run"), "{pooled}");
}

#[test]
fn a_damaged_chain_in_a_folder_is_an_error_not_an_omission() {
    let sandbox = Sandbox::new();
    sandbox.write("fit/chain1.csv", "a,b\n1,2\n");
    sandbox.write("fit/chain2.csv", "\0\0\0\0\0\0\0\n1,2\n");
    assert!(sandbox.fail(&["summary", "fit"], 1).contains("chain2.csv, line 1"));
    assert!(sandbox.fail(&["summary", "fit/chain.csv"], 1).contains("did you mean"));
}

#[test]
fn coda_variables_are_lined_up_by_iteration() {
    let sandbox = Sandbox::new();
    sandbox.write("CODAindex.txt", "a 1 3\nb[1, 2] 4 5\n");
    sandbox.write("CODAchain1.txt", "1 10\n2 20\n3 40\n2 1\n3 2\n");
    for path in [".", "CODAindex.txt", "CODAchain1.txt"] {
        let json = sandbox.json(&["summary", "--json", path]);
        assert_eq!([&row(&json, "a")["mean"], &row(&json, "b[1,2]")["mean"]], [30.0, 1.5]);
    }
    sandbox.write("CODAchain2.txt", "1 10\n2 20\n");
    assert!(sandbox.fail(&["summary", "."], 1).contains("CODAchain2.txt, line 2: the file ends"));
}

#[test]
fn a_header_alone_loads_and_an_escape_code_stays_text() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.csv", "a,b\n");
    assert!(row(&sandbox.json(&["summary", "--json", "empty.csv"]), "b")["mean"].is_null());
    sandbox.write("red.csv", "a\x1b[31m,b\n1,2\n");
    assert!(!sandbox.succeed(&["summary", "red.csv", "--full"]).contains('\x1b'));
}

#[test]
fn the_pooled_monitors_of_jags_are_no_chain() {
    let sandbox = Sandbox::new();
    sandbox.write("CODAindex.txt", "a 1 2\nb 3 4\n");
    sandbox.write("CODAchain1.txt", "1 10\n2 20\n1 1\n2 2\n");
    sandbox.write("CODAindex0.txt", "pD 1 2\n");
    sandbox.write("CODAchain0.txt", "1 5\n2 6\n");
    for path in [".", "CODAindex.txt", "CODAchain1.txt"] {
        assert_eq!(names(&sandbox.json(&["summary", "--json", path])), ["a", "b"]);
    }
    assert_eq!(names(&sandbox.json(&["summary", "--json", "CODAchain0.txt"])), ["pD"]);
}

#[test]
fn a_chain_that_has_not_begun_fails_a_strict_verdict() {
    let sandbox = Sandbox::new();
    let run = ["run", "cavendish", "--sampler=gibbs", "--seed=1", "--draws=1000", "--dir=saved"];
    let judge = |source: &str, status| {
        for command in [&["summary"][..], &["watch", "--stall-after=0s"]] {
            let output = sandbox.run(&[command, &[source, "--strict"]].concat());
            assert_eq!(output.status.code(), Some(status), "{command:?} {source}: {output:?}");
        }
    };
    sandbox.succeed(&[&run[..], &["--chain-ids=1,2"]].concat());
    judge("saved", 3);
    sandbox.succeed(&[&run[..], &["--chain-ids=3,4"]].concat());
    judge("saved", 0);
    sandbox.write("stan/fit_5.csv", "");
    sandbox.succeed(&["export", "saved", "--format=stan", "--out=stan/fit"]);
    judge("stan", 3);
    judge("stan/fit_*.csv", 3);
}

#[test]
fn a_log_that_died_after_one_row_does_not_keep_a_script_waiting() {
    let sandbox = Sandbox::new();
    sandbox.write("job/run.1.log", "state\tx\n0\t1\n10\t2\n");
    sandbox.write("job/run.2.log", "state\tx\n0\t1\n");
    let json = sandbox.json(&["watch", "job", "--json", "--stall-after=0s"]);
    assert!(json["findings"].to_string().contains("run.2.log"), "{}", json["findings"]);
}
