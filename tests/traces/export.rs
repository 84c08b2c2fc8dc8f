use crate::support::Sandbox;
use crate::{fixture, row};

#[test]
fn every_export_reads_back_with_the_same_figures() {
    let (sandbox, case) = (Sandbox::new(), fixture("hard_numbers"));
    let original = sandbox.json(&["summary", "--json", &case, "--burn-in=50"]);
    let files = [("netcdf", "a.nc"), ("json", "a.json"), ("csv", "a.csv"), ("stan", "a.csv")];
    for (format, out) in files.into_iter().chain([("coda", "a")]) {
        std::fs::create_dir(sandbox.path(format)).unwrap();
        let out = format!("--out={format}/{out}");
        sandbox.succeed(&["export", &case, "--burn-in=50", "--format", format, &out]);
        let again = sandbox.json(&["summary", "--json", format]);
        let said = sandbox.run(&["summary", format]).stderr;
        assert!(!String::from_utf8(said).unwrap().contains("not pooled"), "{format}");
        for name in crate::names(&original) {
            assert_eq!(row(&again, name), row(&original, name), "{format}");
        }
    }
}

#[test]
fn burn_in_and_thinning_choose_the_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("t.log", "state\tx\n0\t0\n10\t1\n20\t2\n30\t3\n40\t4\n50\t5\n");
    let flags = ["export", "t.log", "--burn-in=2", "--thin=2", "--out=-"];
    let table = sandbox.succeed(&[&flags[..], &["--format=csv"]].concat());
    assert_eq!(table, ".chain,.iteration,.draw,x\n1,20,1,2\n1,40,2,4\n");
    let json = sandbox.json(&[&flags[..], &["--save-warmup"]].concat());
    assert_eq!(json["posterior"]["x"], serde_json::json!([[2.0, 4.0]]));
    assert_eq!(json["warmup_posterior"]["x"], serde_json::json!([[0.0]]));
}

#[test]
fn a_file_being_read_is_never_written() {
    let sandbox = Sandbox::new();
    let input = sandbox.write("fit/out_1.csv", "a\n1\n");
    for flags in [["--out=fit/out_1.csv", "--format=csv"], ["--out=./fit/out", "--format=stan"]] {
        let refusal = sandbox.fail(&[&["export", "fit"], &flags[..]].concat(), 1);
        assert!(refusal.contains("one of the files being read"), "{refusal}");
    }
    assert_eq!(std::fs::read_to_string(input).unwrap(), "a\n1\n");
    assert!(sandbox.fail(&["export", "fit", "--out=no/a.json"], 1).contains("no folder"));
    assert!(sandbox.fail(&["export", "fit", "--out=a.xyz"], 1).contains("--format"));
}

#[test]
fn a_saved_runs_own_files_are_never_written() {
    let sandbox = Sandbox::new();
    let run = ["run", "normal", "--draws=5", "--dir=saved"];
    let refusal = sandbox.fail(&[&run[..], &["--out=saved/mcmctop.json"]].concat(), 1);
    assert!(refusal.contains("part of a saved run"), "{refusal}");
    sandbox.succeed(&run);
    for out in ["--out=saved/mcmctop.json", "--out=saved/chain-1.draws"] {
        sandbox.fail(&["export", "saved", "--format=json", out], 1);
    }
    sandbox.succeed(&["export", "saved", "--out=saved/run.json"]);
}

#[test]
fn files_left_from_an_export_with_more_chains_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "a\n1\n");
    let said = || sandbox.run(&["export", "t.csv", "--format=stan", "--out=fit"]).stderr;
    assert!(!String::from_utf8(said()).unwrap().contains("not from this export"));
    sandbox.write("fit_2.csv", "");
    assert!(String::from_utf8(said()).unwrap().contains("like its chains: fit_2.csv"));
}
