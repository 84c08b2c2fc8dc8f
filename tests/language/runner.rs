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

/// The mean of `statistic` under a density on an interval, by the midpoint rule.
pub fn mean_under(
    log_density: impl Fn(f64) -> f64,
    [from, to]: [f64; 2],
    statistic: impl Fn(f64) -> f64,
) -> f64 {
    let points = (0..20_000).map(|i| from + (to - from) * (f64::from(i) + 0.5) / 20_000.0);
    let weights: Vec<(f64, f64)> = points.map(|x| (x, log_density(x).exp())).collect();
    weights.iter().map(|&(x, w)| w * statistic(x)).sum::<f64>()
        / weights.iter().map(|point| point.1).sum::<f64>()
}
