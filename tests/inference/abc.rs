use super::*;

/// The posterior is N(0.8, 0.2), and the mean of y is sufficient.
pub fn normal_mean() -> Sandbox {
    with_model(
        "mu ~ dnorm(0, 1)\nfor (i in 1:4) { y[i] ~ dnorm(mu, 1) }",
        r#"{"y": [0.2, 1.9, 0.6, 1.3]}"#,
    )
}

/// The mean of mu, given that the mean of y is within `tolerance` of 1.
fn blurred_mean(tolerance: f64) -> f64 {
    let means = (-1000..1000).map(|i| 1.0 + tolerance * (f64::from(i) + 0.5) / 1000.0);
    let density = |mean: f64| (-mean * mean / 2.5).exp();
    0.8 * means.clone().map(|mean| mean * density(mean)).sum::<f64>()
        / means.map(density).sum::<f64>()
}

#[test]
fn abc_approaches_the_conjugate_posterior_as_the_tolerance_falls() {
    let sandbox = normal_mean();
    for sampler in ["abc", "abc-mcmc"] {
        let mut gap = f64::INFINITY;
        for tolerance in [2.0, 1.0, 0.1] {
            let line = format!(
                "run m.bug --data d.json --summary mean(y) --draws 5000 --sampler {sampler} --tolerance {tolerance}"
            );
            let run = json(&sandbox, &line, &[]);
            let mu = row(&run, "mu");
            assert_estimates(mu, "mean", blurred_mean(tolerance), 0.012);
            let next = (number(&mu["mean"]) - 0.8).hypot(number(&mu["sd"]) - 0.2f64.sqrt());
            assert!(next < gap, "{sampler} at {tolerance}");
            gap = next;
        }
        assert!(gap < 0.05);
        assert_resumes(&sandbox, &format!("run m.bug --data d.json --sampler {sampler}"));
    }
}

#[test]
fn abc_smc_reaches_its_tolerance_and_the_conjugate_posterior() {
    let fit = json(
        &normal_mean(),
        "approximate m.bug --data d.json --method abc-smc --summary mean(y) --tolerance 0.05",
        &[],
    );
    assert_eq!((&fit["tolerance"], &fit["converged"]), (&0.05.into(), &true.into()));
    assert_estimates(row(&fit, "mu"), "mean", blurred_mean(0.05), 0.02);
    let tolerances = fit["course"]["tolerance"].as_array().unwrap();
    assert!(tolerances.len() > 3 && tolerances.is_sorted_by(|a, b| number(a) > number(b)));
}

#[test]
fn matching_a_sufficient_count_exactly_gives_the_exact_posterior() {
    let run = json(
        &Sandbox::new(),
        "run counts-geometric --sampler abc --summary sum(y) --tolerance 0",
        &[],
    );
    assert_estimates(row(&run, "p"), "mean", 6.0 / 21.0, 0.002);
}

#[test]
fn what_cannot_be_simulated_or_matched_is_refused() {
    let sandbox = normal_mean();
    assert!(refusal(&sandbox, "run counts --sampler abc").contains("cannot be simulated"));
    let line = "run m.bug --data d.json --sampler abc";
    assert!(
        refusal(&sandbox, &format!("{line} --summary mu")).contains("function of the data alone")
    );
    assert!(
        refusal(&sandbox, &format!("{line} --chains 1 --tolerance 0"))
            .contains("the nearest was at")
    );
}

#[test]
fn defaults_that_cannot_give_the_posterior_are_flagged() {
    let findings = |sandbox: &Sandbox, target: &str| {
        let line = format!("approximate {target} --method abc-smc --draws 400");
        json(sandbox, &line, &[])["findings"].to_string()
    };
    let text = "b ~ dnorm(0, 0.1)\nfor (i in 1:4) { y[i] ~ dnorm(b * x[i], 1) }";
    let slope = with_model(text, r#"{"x": [-3, -1, 1, 3], "y": [-6, -2, 2, 6]}"#);
    assert!(findings(&slope, "m.bug --data d.json").contains("differ in distribution"));
    let text = "rate ~ dgamma(2, 1)\nfor (i in 1:4) { y[i] ~ dpois(rate * t[i]) }";
    let exposed = with_model(text, r#"{"t": [1, 2, 2, 4], "y": [2, 3, 4, 7]}"#);
    assert!(!findings(&exposed, "m.bug --data d.json").contains("differ in distribution"));
    // One summary's noise is hundreds of times the other's.
    assert!(findings(&slope, "normal-precision").contains("too wide"));
    assert_eq!(findings(&normal_mean(), "m.bug --data d.json"), "[]");
}
