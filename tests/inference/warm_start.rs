//! Approximations as the start, the proposal and the overlay of chains.

use super::*;

#[test]
fn every_approximation_starts_chains() {
    // The posterior is N(990.1, 1), and the usual starts are near zero.
    let sandbox = with_model("mu ~ dnorm(0, 1e-6)\ny ~ dnorm(mu, 1)", r#"{"y": 990.1}"#);
    let line = "run m.bug --data d.json --sampler rw --scale 1e-9 --no-adapt --warmup 0 --draws 1";
    for method in ["laplace", "variational", "grid", "importance", "abc-smc", "anneal", "em"] {
        let run = json(&sandbox, line, &["--start-from", method]);
        let starts = [0, 1, 2, 3].map(|chain| number(&run["posterior"]["mu"][chain][0]));
        let is_mode = matches!(method, "anneal" | "em");
        starts
            .iter()
            .for_each(|&start| assert_near(&start.into(), 990.1, if is_mode { 0.01 } else { 4.0 }));
        assert_eq!(
            starts.iter().all(|start| (start - starts[0]).abs() < 1e-6),
            is_mode,
            "{method}"
        );
    }
}

#[test]
fn an_approximation_with_a_covariance_shapes_proposals() {
    let sandbox = Sandbox::new();
    for method in ["variational", "grid", "importance", "anneal", "abc-smc"] {
        let run = json(&sandbox, "run small-sample --sampler", &[method]);
        assert_estimates(row(&run, "tau"), "mean", 0.76669, 0.006);
        assert_estimates(row(&run, "mu"), "mean", -0.69763, 0.008);
        assert!(number(&run["chains"][0]["acceptance_rate"]) > 0.6, "{method}");
    }
    assert_resumes(&sandbox, "run small-sample --sampler variational --start-from variational");
    assert_resumes(&sandbox, "run linkage --sampler importance --start-from grid");
}

#[test]
fn an_overlay_is_the_known_density() {
    let sandbox = with_model("x ~ dgamma(3, 2)", "");
    for method in ["grid", "importance"] {
        sandbox.succeed(&words("run m.bug --draws 5 --dir", &[method, "--overlay", method]));
        let manifest = sandbox.read_json(&format!("{method}/mcmctop.json"));
        let curve = &manifest["info"]["exact_densities"][0];
        assert_eq!(curve["label"], method);
        for point in curve["points"].as_array().unwrap() {
            // Four errors of a kernel estimate at the peak, and as much for its rounding of the foot.
            let x = number(&point[0]);
            assert_near(&point[1], 4.0 * x * x * (-2.0 * x).exp(), 0.04);
        }
    }
}

#[test]
fn a_use_that_has_no_meaning_is_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    assert!(refusal(&sandbox, "run linkage --overlay anneal").contains("no density to draw"));
    assert!(refusal(&sandbox, "run linkage --sampler em").contains("no covariance"));
    assert!(refusal(&sandbox, "run volatility --start-from grid").contains("at most three"));
}

#[test]
fn chains_that_build_on_one_mode_of_two_are_told_so() {
    let sandbox = with_model("b ~ dnorm(0.3, 1)\ny ~ dnorm(b * b, 100)", r#"{"y": 1.2}"#);
    for flag in ["--sampler variational", "--start-from variational", "--start-from laplace"] {
        let line = format!("run m.bug --data d.json --draws 5 --seed 1 {flag}");
        let said = String::from_utf8(sandbox.run(&words(&line, &[])).stderr).unwrap();
        assert_eq!(said.matches("at least 2 modes").count(), 1, "{flag}: {said}");
    }
}
