//! The methods beyond MCMC kernels, through the binary, against answers found in other ways.

mod abc;
mod approximate;
mod compare;
mod diagnoses;
mod dic;
mod kalman;
mod particles;
#[cfg(unix)]
#[path = "../support/pty.rs"]
mod pty;
#[cfg(unix)]
mod screens;
#[path = "../support/mod.rs"]
mod support;
mod warm_start;

use serde_json::Value;
use support::Sandbox;

/// `line`, which has no quotes, and then `more` as they are.
fn words<'a>(line: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    line.split(' ').chain(more.iter().copied()).collect()
}

/// The JSON of a seeded command.
fn json(sandbox: &Sandbox, line: &str, more: &[&str]) -> Value {
    sandbox.json(&[words(line, more), vec!["--seed", "1", "--out", "-"]].concat())
}

fn refusal(sandbox: &Sandbox, line: &str) -> String {
    sandbox.fail(&words(line, &[]), 1)
}

fn with_model(text: &str, data: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", text);
    sandbox.write("d.json", data);
    sandbox
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn row<'a>(json: &'a Value, name: &str) -> &'a Value {
    json["summary"].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap()
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!(
        (number(found) - expected).abs() <= tolerance,
        "{found} is not {expected} +/- {tolerance}"
    );
}

/// Within four of its own standard errors, which may be at most `largest_error`.
#[track_caller]
fn assert_estimates(object: &Value, key: &str, expected: f64, largest_error: f64) {
    let error_key = if key == "mean" { "mcse_mean".into() } else { format!("{key}_error") };
    let error = number(&object[error_key]);
    assert!(error <= largest_error, "the error of {key} is {error}");
    // The known answers have six decimals.
    assert_near(&object[key], expected, 4.0 * error + 1e-5);
}

/// A run that is stopped and resumed, or replayed, makes the draws of one that is not.
fn assert_resumes(sandbox: &Sandbox, line: &str) {
    let run = |more: &str| json(sandbox, &format!("{line} --chains 2 --warmup 60 {more}"), &[]);
    let whole = run("--draws 80");
    run("--draws 30 --dir saved");
    let resumed = sandbox.json(&words("resume saved --draws 80 --out -", &[]));
    assert_eq!(whole["posterior"], resumed["posterior"]);
    sandbox.write("whole.json", whole.to_string());
    assert_eq!(
        whole["posterior"],
        sandbox.json(&words("run whole.json --out -", &[]))["posterior"]
    );
    std::fs::remove_dir_all(sandbox.path("saved")).unwrap();
}
