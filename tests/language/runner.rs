//! Running a model with its data, and judging the result.

use crate::support::Sandbox;
use serde_json::Value;

pub fn sandbox(model: &str, data: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", model);
    sandbox.write("d.R", data);
    sandbox
}

pub fn arguments(more: &str) -> Vec<&str> {
    "run m.bug --data d.R --seed 1 --no-save --out -"
        .split(' ')
        .chain(more.split_whitespace())
        .collect()
}

pub fn run(model: &str, data: &str, more: &str) -> Value {
    sandbox(model, data).json(&arguments(more))
}

pub fn assert_refused(model: &str, data: &str, causes: &[&str]) {
    let error = sandbox(model, data).fail(&arguments(""), 1);
    assert!(causes.iter().all(|cause| error.contains(cause)), "{causes:?} not all in:\n{error}");
}

pub fn assert_mean(run: &Value, name: &str, expected: f64) {
    let row = run["summary"].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap();
    let figure = |key: &str| row[key].as_f64().unwrap();
    assert!((figure("mean") - expected).abs() < 4.5 * figure("mcse_mean"), "{expected}: {row}");
    assert!(figure("ess_bulk") > 100.0, "{row}");
}
