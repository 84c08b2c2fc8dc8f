//! A short run for each kind of plan, as release 0.1 saved it, with the draws that it gave on
//! resuming. They are never to be made again.

use super::*;
use std::path::Path;

const KINDS: [&str; 9] =
    ["nuts", "effects", "gibbs", "split", "mixture", "discrete", "jumps", "spike", "spike-gibbs"];
const SAVED_DRAWS: usize = 5;

fn with_fixture(kind: &str) -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runs/plans").join(kind);
    let read = |name: &str| std::fs::read(fixture.join(name)).unwrap();
    for name in ["mcmctop.json", "mcmctop-inputs.json", "chain-1.draws"] {
        sandbox.write(&format!("saved/{name}"), read(name));
    }
    (sandbox, serde_json::from_slice(&read("resumed.json")).unwrap())
}

fn numbers(nested: &Value) -> Vec<f64> {
    match nested.as_array() {
        Some(parts) => parts.iter().flat_map(numbers).collect(),
        None => vec![nested.as_f64().unwrap()],
    }
}

/// Each node's draws in `run`, paired with the first `count` of those `expected`.
fn pairs(run: &Value, expected: &Value, count: usize) -> Vec<(f64, f64)> {
    let mut pairs = Vec::new();
    for (name, draws) in expected["posterior"].as_object().unwrap() {
        let found = numbers(&run["posterior"][name]);
        assert_eq!(found.len(), count, "{name}");
        pairs.extend(found.into_iter().zip(numbers(draws)));
    }
    assert!(!pairs.is_empty());
    pairs
}

#[test]
fn each_opens_whole() {
    for kind in KINDS {
        let (sandbox, expected) = with_fixture(kind);
        sandbox.succeed(&words("export saved --out run.json"));
        for (found, saved) in pairs(&sandbox.read_json("run.json"), &expected, SAVED_DRAWS) {
            assert_eq!(found, saved, "{kind}");
        }
    }
}

#[test]
fn a_spike_that_its_release_could_miss_is_resumed_with_a_warning() {
    for (kind, warns) in [("spike", true), ("spike-gibbs", true), ("mixture", false)] {
        let said = with_fixture(kind).0.run(&words("resume saved --draws 10")).stderr;
        assert_eq!(String::from_utf8(said).unwrap().contains("narrow prior that `k`"), warns);
    }
}

#[test]
fn each_resumes_with_the_updates_and_the_draws_of_its_release() {
    for kind in KINDS {
        let (sandbox, expected) = with_fixture(kind);
        let resumed = results(&sandbox, "resume saved --draws 10");
        let steps = resumed["chains"][0]["steps"].as_array().unwrap();
        let samplers: Value = steps.iter().map(|step| step["sampler"].clone()).collect();
        assert_eq!(samplers, expected["samplers"], "{kind}");
        // Another system's exp and log may differ in the last bit.
        for (found, given) in pairs(&resumed, &expected, 2 * SAVED_DRAWS) {
            assert!((found - given).abs() < 1e-8, "{kind}: {found}, not {given}");
        }
    }
}
