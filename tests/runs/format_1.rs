//! A steered run and its JSON, as release 0.1 wrote them. They are never to be made again: every
//! later release must open these very bytes.

use super::*;
use std::path::Path;

fn with_fixture() -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runs/format-1");
    for name in [
        "run.json",
        "saved/mcmctop.json",
        "saved/mcmctop-inputs.json",
        "saved/chain-1.draws",
        "saved/chain-2.draws",
    ] {
        sandbox.write(name, std::fs::read(fixture.join(name)).unwrap());
    }
    let stored = sandbox.read_json("run.json");
    (sandbox, stored)
}

#[test]
fn the_directory_and_the_json_open_whole() {
    let (sandbox, stored) = with_fixture();
    for source in ["saved", "run.json"] {
        let out = format!("from-{source}.json");
        sandbox.succeed(&["export", source, "--out", &out]);
        assert_same_draws(&sandbox.read_json(&out), &stored);
    }
    let summary = sandbox.json(&words("summary saved --json"));
    assert!(!stored["run"]["events"].as_array().unwrap().is_empty());
    assert_eq!(summary["run"]["events"], stored["run"]["events"]);
}

#[test]
fn the_directory_can_be_extended() {
    let (sandbox, stored) = with_fixture();
    let extended = results(&sandbox, "resume saved --draws 100");
    for chain in 0..2 {
        let draws = |json: &Value| json["posterior"]["mu"][chain].as_array().unwrap().clone();
        assert!(draws(&extended).len() == 100 && draws(&extended).starts_with(&draws(&stored)));
    }
}
