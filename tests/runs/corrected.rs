//! A run that release 0.1 saved from a wrong density: the logs of its two precisions cancelled, so
//! it drew negative ones.

use super::*;

fn with_fixture() -> Sandbox {
    let sandbox = Sandbox::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/runs/corrected");
    for entry in std::fs::read_dir(fixture).unwrap().map(Result::unwrap) {
        sandbox.write(
            &format!("saved/{}", entry.file_name().display()),
            std::fs::read(entry.path()).unwrap(),
        );
    }
    sandbox
}

/// The first chain's kept draws, and what the command said.
fn draws(sandbox: &Sandbox, command: &str) -> (Vec<f64>, String) {
    let output = sandbox.run(&words(&format!("{command} --out -")));
    let json: Value = serde_json::from_slice(&output.stdout).unwrap();
    let draws = json["posterior"]["t"][0].as_array().unwrap().iter().map(|x| x.as_f64().unwrap());
    (draws.collect(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn its_draws_become_warm_up_once_and_it_says_so() {
    let sandbox = with_fixture();
    let (old, _) = draws(&sandbox, "export saved");
    assert!(old.len() == 30 && old.iter().any(|&t| t < 0.0));

    let (new, said) = draws(&sandbox, "resume saved --draws 50");
    assert_eq!(said.matches("has corrected the density").count(), 1, "{said}");
    assert!(new.len() == 50 && new.iter().all(|&t| t > 0.0));
    let whole = results(&sandbox, "export saved --save-warmup");
    assert!(whole["warmup_posterior"]["t"][0].as_array().unwrap().contains(&old[29].into()));

    let (more, said) = draws(&sandbox, "resume saved --draws 60");
    assert!(
        more.len() == 60 && more.starts_with(&new) && !said.contains("corrected the"),
        "{said}"
    );
}

#[test]
fn they_are_pooled_when_that_is_asked_for() {
    let sandbox = with_fixture();
    let (old, _) = draws(&sandbox, "export saved");
    for command in ["resume saved --draws 40 --pool", "resume saved --draws 50"] {
        assert!(draws(&sandbox, command).0.starts_with(&old));
    }
}
