//! Models, data, starting values and run files give the same draws however they were saved.

use crate::resaved::{FOLDER, ways};
use crate::support::Sandbox;
use serde_json::Value;

const SHORT: [&str; 9] =
    ["--seed", "1", "--chains", "1", "--warmup", "5", "--draws", "3", "--sampler=slice"];

fn sample(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/language/data");
    std::fs::read_to_string(format!("{folder}/{name}")).unwrap().replace("\r\n", "\n")
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", sample("model.bug"));
    sandbox.write("d.json", sample("object.json"));
    sandbox
}

fn draws(sandbox: &Sandbox, args: &[&str]) -> Value {
    sandbox.json(&[&["run", "--no-save", "--out", "-"], args].concat())["posterior"].take()
}

/// Runs with `args` and then the path of `text`, saved in each way.
fn assert_alike(sandbox: &Sandbox, args: &[&str], name: &str, text: &str, expected: &Value) {
    let path = format!("{FOLDER}/{name}");
    for (way, bytes) in ways(text) {
        sandbox.write(&path, bytes);
        assert_eq!(draws(sandbox, &[args, &[&path]].concat()), *expected, "{name} with {way}");
    }
}

#[test]
fn data_in_every_format() {
    let (sandbox, args) =
        (sandbox(), [&SHORT[..], &["m.bug", "--monitor=a,größe,dose,W", "--data"]].concat());
    let expected = draws(&sandbox, &[&args[..], &["d.json"]].concat());
    assert_eq!(expected["größe"][0][0][3], 1200.5);
    assert_eq!(expected["W"][0][0][3], serde_json::json!([6.0, 7.5]));
    for name in ["object.json", "dump.R", "typed.R", "list.txt", "table.csv", "columns.txt"] {
        assert_alike(&sandbox, &args, name, &sample(name), &expected);
    }
    let spreadsheet = "Second wave;;;\n;;;\ngröße;dose;W[,1];W[,2]\n1,5;1;0,5;1\n\
        \"-2,25\";\"2\";2;3\n;;;\n#N/A;30;4;5\n1.200,5;4.000;6;7,5\n";
    assert_alike(&sandbox, &args, "données.csv", spreadsheet, &expected);
}

#[test]
fn models_starting_values_and_run_files() {
    let (sandbox, model) = (sandbox(), sample("model.bug"));
    let starts = "{\"a\": 2.5, \"größe\": [null, null, 7, null]}\n";
    sandbox.write("début.json", starts);
    let with = |more: &[&'static str]| [&SHORT[..], more].concat();
    let expected = draws(&sandbox, &with(&["m.bug", "--data=d.json", "--inits=début.json"]));
    assert_ne!(expected, draws(&sandbox, &with(&["m.bug", "--data=d.json"])));

    let args = with(&["--data=d.json", "--inits=début.json"]);
    assert_alike(&sandbox, &args, "modèle 1.bug", &model, &expected);
    sandbox.write("pasted.bug", format!("```bugs\n{model}```\n"));
    assert_eq!(draws(&sandbox, &[&args[..], &["pasted.bug"]].concat()), expected);
    assert_alike(&sandbox, &with(&["m.bug", "--data=d.json", "--inits"]), "i", starts, &expected);
    let run_file =
        format!("data = '../d.json'\ninits = '../début.json'\nmodel = '''\n{model}'''\n");
    assert_alike(&sandbox, &SHORT, "essai 1.toml", &run_file, &expected);
}

#[test]
fn a_dump_is_replayed_after_a_shell_has_written_it() {
    let sandbox = sandbox();
    let dump = sandbox.succeed(
        &[&["run", "m.bug", "--data=d.json", "--no-save", "--out=-"], &SHORT[..]].concat(),
    );
    let expected = serde_json::from_str::<Value>(&dump).unwrap()["posterior"].take();
    for (_, bytes) in ways(&dump).into_iter().take(4) {
        sandbox.write("dump.json", bytes);
        assert_eq!(draws(&sandbox, &["dump.json"]), expected);
    }
}

#[test]
fn a_size_that_a_table_lacks_can_be_given_on_the_spot() {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", "p ~ dbeta(1, 1)\nfor (i in 1:N) { y[i] ~ dbin(p, n[i]) }");
    sandbox.write("d.csv", "n,y\n4,1\n5,2\n");
    assert!(sandbox.fail(&["check", "m.bug", "--data=d.csv"], 1).contains("--data N=NUMBER"));
    let report = sandbox.succeed(&["check", "m.bug", "--data=d.csv", "--data", "N=2"]);
    assert!(report.contains("2 observed"), "{report}");
}
