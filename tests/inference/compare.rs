use super::*;

const COUNTS: &str = "compare counts-poisson counts-geometric --method";
const EVIDENCE: [f64; 2] = [-14.774680, -12.356904];
const POISSON: f64 = 0.081827;

#[test]
fn every_estimate_of_the_evidence_matches_counts() {
    for method in ["bridge", "importance", "gelfand-dey", "chib"] {
        let models = &json(&Sandbox::new(), COUNTS, &[method])["models"];
        assert_eq!(models[0]["name"], "counts-poisson");
        (0..2).for_each(|i| assert_estimates(&models[i], "log_evidence", EVIDENCE[i], 0.015));
        assert_estimates(&models[0], "probability", POISSON, 0.002);
    }
    // On the log scale Laplace's method is Stirling's formula, which is short by 1 / (12 shape).
    let models = &json(&Sandbox::new(), COUNTS, &["laplace"])["models"];
    assert_near(&models[0]["log_evidence"], EVIDENCE[0] - 1.0 / 180.0, 1e-5);
}

#[test]
fn both_chains_across_models_match_counts() {
    let sandbox = Sandbox::new();
    for method in ["reversible-jump", "carlin-chib"] {
        let models = &json(&sandbox, COUNTS, &[method])["models"];
        assert_estimates(&models[0], "probability", POISSON, 0.0015);
        assert_estimates(&models[0], "log_evidence", EVIDENCE[0], 0.02);
    }
    assert_estimates(row(&json(&sandbox, "run counts", &[]), "m"), "mean", 2.0 - POISSON, 0.004);
}

#[test]
fn chains_cross_between_models_of_different_dimensions() {
    let sandbox = with_model("y ~ dnorm(0, 1)", r#"{"y": 2}"#);
    sandbox.write("one.bug", "a ~ dnorm(0, 1)\ny ~ dnorm(a, 1)");
    sandbox.write("two.bug", "a ~ dnorm(0, 1)\nb ~ dnorm(0, 0.25)\ny ~ dnorm(a + b, 1)");
    let weights = [(1.0, 2.0), (2.0, 1.0), (6.0, 1.0)]
        .map(|(v, odds): (f64, f64)| odds * (-2.0 / v).exp() / v.sqrt());
    for method in ["bridge", "reversible-jump", "carlin-chib"] {
        let line = "compare m.bug one.bug two.bug --data d.json --prior 2,1,1 --method";
        let models = &json(&sandbox, line, &[method])["models"];
        (0..3).for_each(|i| {
            assert_estimates(
                &models[i],
                "probability",
                weights[i] / weights.iter().sum::<f64>(),
                0.003,
            )
        });
    }
}

#[test]
fn chib_and_the_bridge_agree_with_quadrature_where_there_are_several_blocks() {
    let mixture = "model = '''\np ~ dbeta(2, 2)\nm ~ dnorm(3, 1)
        for (i in 1:5) { z[i] ~ dbern(p)\ny[i] ~ dnorm(z[i] * m, 1) }'''
        data = { y = [0.1, -0.5, 2.8, 3.9, 1.4] }";
    let sandbox = Sandbox::new();
    sandbox.write("mixture.toml", mixture);
    for name in ["small-sample", "probit", "mixture.toml"] {
        let exact = number(&json(&sandbox, "approximate --method grid", &[name])["log_evidence"]);
        for method in ["chib", "bridge"] {
            let models = &json(&sandbox, "compare --method", &[method, name])["models"];
            assert_estimates(&models[0], "log_evidence", exact, 0.03);
        }
    }
}

#[test]
fn the_criteria_match_their_closed_forms_for_a_normal_mean() {
    let y = [0.3, -1.1, 0.8, 1.5, -0.4, 0.1, 0.9, -0.7, 0.2, 1.0];
    let text = "mu ~ dflat()\nfor (i in 1:10) { y[i] ~ dnorm(mu, 1) }";
    let sandbox = with_model(text, &serde_json::json!({ "y": y }).to_string());
    assert!(refusal(&sandbox, "compare m.bug --data d.json").contains("`mu` is improper"));
    let model = &json(&sandbox, "compare m.bug --data d.json --method none --draws 10000", &[])["models"]
        [0];
    assert!(model["log_evidence"].is_null());
    let (n, mean) = (10.0, y.iter().sum::<f64>() / 10.0);
    let squares: f64 = y.iter().map(|y| (y - mean).powi(2)).sum();
    let deviance = |squares: f64, variance: f64| {
        n * (std::f64::consts::TAU * variance).ln() + squares / variance
    };
    assert_near(&model["aic"], deviance(squares, 1.0) + 2.0, 1e-6);
    assert_near(&model["bic"], deviance(squares, 1.0) + n.ln(), 1e-6);
    // Each is twice a mean of terms with sd √2, from at least 10,000 effective draws.
    let tolerance = 4.0 * 2.0 * 2f64.sqrt() / 100.0;
    assert_near(&model["dic"], deviance(squares, 1.0) + 2.0, tolerance);
    assert_near(
        &model["waic"],
        deviance(squares, 1.0 + 1.0 / n) + 2.0 * (squares + 0.5) / n,
        tolerance,
    );
    let stretch = n / (n - 1.0);
    assert_near(&model["loo"], deviance(squares * stretch * stretch, stretch), tolerance);
}

#[test]
fn comparisons_that_mean_nothing_are_refused_or_flagged() {
    let sandbox = Sandbox::new();
    assert!(
        refusal(&sandbox, "compare linkage --method chib").contains("no standard distribution")
    );
    assert!(refusal(&sandbox, "compare linkage --method carlin-chib").contains("at least two"));
    assert!(refusal(&sandbox, "compare linkage --prior 1,2").contains("2 odds for 1 model"));
    let findings = json(&sandbox, "compare linkage counts-poisson", &[])["findings"].to_string();
    assert!(findings.contains("observed values differ"), "{findings}");
}
