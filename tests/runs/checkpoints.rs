//! A steered run of each kind of chain, as release 0.1 saved it, and the draws that it gave on
//! resuming. They are never to be made again: every later release must carry on from these bytes.

use super::*;
use std::path::Path;

/// Another system's mathematics library may round otherwise. A wrong state differs at once.
const ROUNDING: f64 = 1e-9;

#[track_caller]
fn assert_resumes_as_the_release_did(kind: &str) {
    let sandbox = Sandbox::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runs/checkpoints-0.1");
    let read = |name: &str| std::fs::read(fixture.join(kind).join(name)).unwrap();
    for name in ["mcmctop.json", "mcmctop-inputs.json", "chain-1.draws"] {
        sandbox.write(&format!("saved/{name}"), read(name));
    }
    let output = sandbox.run(&words("resume saved --draws 25 --out -"));
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !said.contains("cannot restore"), "{said}");
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    let expected: Value = serde_json::from_slice(&read("resumed.json")).unwrap();
    for group in ["posterior", "sample_stats"] {
        for (name, chains) in expected[group].as_object().unwrap() {
            let [found, expected] =
                [&found[group][name], chains].map(|it| it[0].as_array().unwrap());
            assert_eq!([found.len(), expected.len()], [25; 2]);
            for (found, expected) in found.iter().zip(expected) {
                let is_same = match (found.as_f64(), expected.as_f64()) {
                    (Some(a), Some(b)) => (a - b).abs() <= ROUNDING * (1.0 + b.abs()),
                    _ => found == expected,
                };
                assert!(is_same, "{kind}: {name} is {found}, and was {expected}");
            }
        }
    }
}

#[test]
fn the_chains_of_methods_resume() {
    for kind in ["pmmh", "abc", "abc-mcmc", "variational"] {
        assert_resumes_as_the_release_did(kind);
    }
}

#[test]
fn the_chains_of_kernels_resume() {
    for kind in ["laplace", "switched"] {
        assert_resumes_as_the_release_did(kind);
    }
}
