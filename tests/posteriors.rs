//! The reference posteriors, with default settings but for the length of the run.

mod support;

use serde_json::Value;
use std::path::Path;
use support::Sandbox;

/// Of some 60 means and 60 sds, a right one is this many errors out once in 15,000.
const Z_LIMIT: f64 = 4.0;

fn check(problem: &str, flags: &[&str]) {
    check_model(problem, "model.bug", flags)
}

fn check_model(problem: &str, model: &str, flags: &[&str]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/posteriors").join(problem);
    let file = |name: &str| folder.join(name).to_str().unwrap().to_owned();
    let reference: Value =
        serde_json::from_slice(&std::fs::read(file("reference.json")).unwrap()).unwrap();
    let monitors: Vec<&str> = reference["monitor"]
        .as_array()
        .unwrap()
        .iter()
        .map(|name| name.as_str().unwrap())
        .collect();
    let (model, data, monitors) = (file(model), file("data.json"), monitors.join(","));
    let common =
        ["run", &model, "--data", &data, "--monitor", &monitors, "--seed", "1", "--out", "-"];
    let run = Sandbox::new().json(&[&common, flags].concat());
    for (name, expected) in reference["parameters"].as_object().unwrap() {
        let found =
            run["summary"].as_array().unwrap().iter().find(|row| row["name"] == **name).unwrap();
        let [mean, sd, error] = ["mean", "sd", "mcse_mean"]
            .map(|key| [found, expected].map(|row| row[key].as_f64().unwrap()));
        assert!(found["rhat"].as_f64().unwrap() < 1.01, "{problem} {flags:?}: {found}");
        let z = (mean[0] - mean[1]) / error[0].hypot(error[1]);
        assert!(
            z.abs() < Z_LIMIT,
            "{problem} {flags:?}: the mean of {name} is {z:.1} errors out: {found}"
        );

        // The sd's error is sd √((kurtosis - 1) / (4 ESS)). The reference gives no kurtosis, so ours stands in.
        let draws = draws_of(&run, name);
        let kurtosis =
            draws.iter().map(|x| ((x - mean[0]) / sd[0]).powi(4)).sum::<f64>() / draws.len() as f64;
        let sizes = [
            found["ess_tail"].as_f64().unwrap().min((sd[0] / error[0]).powi(2)),
            (sd[1] / error[1]).powi(2),
        ];
        let z = (sd[0] / sd[1] - 1.0)
            / ((kurtosis - 1.0) / 4.0 * (1.0 / sizes[0] + 1.0 / sizes[1])).sqrt();
        assert!(
            z.abs() < Z_LIMIT,
            "{problem} {flags:?}: the sd of {name} is {z:.1} errors out: {found}"
        );
    }
}

fn draws_of(run: &Value, name: &str) -> Vec<f64> {
    let (array, index) =
        name.strip_suffix(']').and_then(|name| name.split_once('[')).unwrap_or((name, ""));
    let element = |draw: &Value| {
        index.parse::<usize>().map_or(draw, |index| &draw[index - 1]).as_f64().unwrap()
    };
    run["posterior"][array]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|chain| chain.as_array().unwrap())
        .map(element)
        .collect()
}

macro_rules! by_default {
    ($($problem:ident),*) => {$(
        #[test]
        #[ignore = "needs ../shared"]
        fn $problem() {
            check(stringify!($problem), &["--draws", "2500"]);
        }
    )*
        mod in_stan {$(
            #[test]
            #[ignore = "needs ../shared and stanli"]
            fn $problem() {
                super::check_model(stringify!($problem), "model.stan", &["--draws", "2500"]);
            }
        )*}
    };
}

by_default!(
    autoregression,
    eight_schools,
    garch,
    germination,
    growth,
    item_response,
    kidiq,
    mixture,
    radon,
    wells
);

#[test]
#[ignore = "needs ../shared"]
fn by_random_walks() {
    for problem in ["kidiq", "eight_schools", "autoregression", "garch"] {
        check(
            problem,
            &["--sampler", "rw", "--warmup", "20000", "--draws", "5000", "--thin", "10"],
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn by_gibbs_sampling() {
    for problem in ["kidiq", "growth", "radon"] {
        check(problem, &["--sampler", "gibbs"]);
    }
    // From dispersed starts, a chain that samples the labels can put both centres on one cluster.
    let folder = Sandbox::new();
    let inits = folder.write("inits.json", r#"{"centre": [-2, 2]}"#);
    check("mixture", &["--sampler", "gibbs", "--inits", inits.to_str().unwrap()]);
}

#[test]
#[ignore = "needs ../shared"]
fn no_chain_of_many_starts_in_a_local_mode_of_the_mixture() {
    check("mixture", &["--chains", "128", "--warmup", "200", "--draws", "200"]);
}
