use super::kalman::Linear;
use super::*;

const LEVEL: &str = "x[1] ~ dnorm(0, 1)
for (t in 2:length(y)) { x[t] ~ dnorm(x[t - 1], 1 / q) }
for (t in 1:length(y)) { y[t] ~ dnorm(x[t], 1) }
q ~ dgamma(2, 1)";
const Y: [f64; 12] = [0.4, 1.9, 3.8, 2.2, 5.1, 7.4, 6.0, 3.1, 3.9, 0.7, 1.2, -1.5];

fn level() -> Sandbox {
    let sandbox = with_model(LEVEL, &serde_json::json!({ "y": Y }).to_string());
    sandbox.write("q.json", r#"{"q": 4}"#);
    sandbox
}

fn exact_level(q: f64) -> (f64, Vec<[[f64; 2]; 2]>) {
    Linear { transition: [[1.0, 0.0], [0.0, 0.0]], noise: [q, 0.0], first: [1.0, 0.0] }.filter(&Y)
}

#[test]
fn the_filter_matches_kalman_on_tracking_with_normal_noise() {
    let sandbox = Sandbox::new();
    let text = sandbox
        .succeed(&["presets", "tracking"])
        .replace("dt(", "dnorm(")
        .replace(", 4, 5)", ", 4)");
    let file: toml::Table = text.parse().unwrap();
    let y: Vec<f64> =
        file["data"]["y"].as_array().unwrap().iter().map(|y| y.as_float().unwrap()).collect();
    let model =
        Linear { transition: [[1.0, 1.0], [0.0, 0.9]], noise: [0.0, 0.25], first: [0.25, 0.25] };
    let (log_likelihood, states) = model.filter(&y);
    sandbox.write("normal.toml", text);
    for scheme in ["systematic", "multinomial"] {
        let fit = json(
            &sandbox,
            "filter normal.toml --particles 4000 --replicates 30 --resampling",
            &[scheme],
        );
        assert_estimates(&fit, "log_likelihood", log_likelihood, 0.1);
        for (t, (i, name)) in
            [1, 2, 25, 50].into_iter().flat_map(|t| [(t, (0, "s")), (t, (1, "v"))])
        {
            let (row, [means, variances]) = (row(&fit, &format!("{name}[{t}]")), states[t - 1]);
            assert_estimates(row, "mean", means[i], 0.02);
            assert_near(&row["sd"], variances[i].sqrt(), 4.0 * number(&row["mcse_mean"]));
        }
    }
}

#[test]
fn the_likelihood_is_unbiased_with_few_particles_though_its_log_is_not() {
    let fit = json(
        &level(),
        "filter m.bug --data d.json --inits q.json --particles 20 --replicates 20000",
        &[],
    );
    let exact = exact_level(4.0).0;
    assert_estimates(&fit, "log_likelihood", exact, 0.02);
    let logs = fit["log_likelihoods"].as_array().unwrap();
    assert!(logs.iter().map(number).sum::<f64>() / (logs.len() as f64) < exact - 0.3);
}

#[test]
fn the_best_proposal_gives_the_same_likelihood_with_far_less_noise() {
    let (sandbox, line) =
        (level(), "filter m.bug --data d.json --inits q.json --particles 100 --replicates 200");
    let best = "for (t in 2:12) { x[t] ~ dnorm((x[t - 1] / q + y[t]) / (1 / q + 1), 1 / q + 1) }";
    let (plain, guided) = (json(&sandbox, line, &[]), json(&sandbox, line, &["--propose", best]));
    assert_estimates(&guided, "log_likelihood", exact_level(4.0).0, 0.02);
    assert!(
        number(&guided["log_likelihood_variance"])
            < number(&plain["log_likelihood_variance"]) / 4.0
    );
    let early = sandbox.fail(&words(line, &["--propose", "x[1] ~ dnorm(x[2], 1)"]), 1);
    assert!(early.contains("reads `x[2]` before it is drawn"), "{early}");
}

#[test]
fn the_filter_matches_the_forward_algorithm_on_a_hidden_markov_chain() {
    let text = "z[1] ~ dcat(P[1, ])\nfor (t in 2:6) { z[t] ~ dcat(P[z[t - 1], ]) }
                for (t in 1:6) { y[t] ~ dpois(rate[z[t]]) }";
    let data = r#"{"P": [[0.8, 0.2], [0.3, 0.7]], "rate": [1, 6], "y": [0, 5, null, 7, 1, 2]}"#;
    let sandbox = with_model(text, data);
    let exact = number(
        &json(&sandbox, "approximate m.bug --data d.json --method grid", &[])["log_evidence"],
    );
    assert_estimates(
        &json(&sandbox, "filter m.bug --data d.json --replicates 40", &[]),
        "log_likelihood",
        exact,
        0.03,
    );
}

#[test]
fn pmmh_matches_quadrature_over_the_kalman_likelihood() {
    let mut sums = [0.0; 3];
    for q in (1..4000).map(|i| f64::from(i) / 100.0) {
        let (log_likelihood, states) = exact_level(q);
        let weight = q * (log_likelihood - q).exp();
        sums = [sums[0] + weight, sums[1] + weight * q, sums[2] + weight * states[11][0][0]];
    }
    let sandbox = level();
    let run = json(&sandbox, "run m.bug --data d.json --sampler pmmh --draws 5000", &[]);
    assert_estimates(row(&run, "q"), "mean", sums[1] / sums[0], 0.05);
    assert_estimates(row(&run, "x[12]"), "mean", sums[2] / sums[0], 0.03);
    let gibbs =
        json(&sandbox, "run m.bug --data d.json --sampler gibbs --draws 50000 --monitor x[3]", &[]);
    assert_estimates(row(&run, "x[3]"), "mean", number(&row(&gibbs, "x[3]")["mean"]), 0.03);
    assert_resumes(&sandbox, "run m.bug --data d.json --sampler pmmh");
}

#[test]
fn pmmh_advises_more_particles_when_they_are_too_few() {
    let line = "run m.bug --data d.json --sampler pmmh --particles 4 --draws 10 --chains 1 --seed 1 --dir saved --out run.json";
    let (sandbox, advice) = (level(), "so give more (--particles");
    assert!(String::from_utf8_lossy(&sandbox.run(&words(line, &[])).stderr).contains(advice));
    sandbox.succeed(&words("export run.json --out again.json", &[]));
    for source in ["saved", "run.json", "again.json"] {
        let findings = sandbox.json(&["summary", source, "--json"])["findings"].to_string();
        assert!(findings.contains(advice), "{source}: {findings}");
    }
    let run = sandbox.read_json("again.json");
    let step = &run["chains"][0]["steps"][0];
    assert!(
        number(&step["log_likelihood_variance"]) > 2.0 && number(&step["advised_particles"]) > 4.0
    );
}

#[test]
fn pmmh_agrees_with_nuts_on_volatility() {
    let run = |sampler| {
        json(&Sandbox::new(), "run volatility --chains 2 --draws 4000 --sampler", &[sampler])
    };
    let (pmmh, nuts) = (run("pmmh"), run("auto"));
    for name in ["phi", "sigma", "kappa"] {
        let [ours, theirs] = [&pmmh, &nuts].map(|run| row(run, name));
        let error = number(&ours["mcse_mean"]).hypot(number(&theirs["mcse_mean"]));
        assert!(error < number(&theirs["sd"]) / 5.0, "{name}: {error}");
        assert_near(&ours["mean"], number(&theirs["mean"]), 4.0 * error);
    }
}

#[test]
fn models_that_particles_cannot_serve_are_refused_with_the_reason() {
    let sandbox = level();
    assert!(refusal(&sandbox, "filter linkage").contains("no latent series"));
    assert!(refusal(&sandbox, "run tracking --sampler pmmh").contains("`mcmctop filter`"));
    assert!(
        refusal(&sandbox, "filter m.bug --data d.json --latent y")
            .contains("nothing in it is unobserved")
    );
    sandbox.write("m.bug", LEVEL.replace("dnorm(x[t], 1)", "dunif(x[t] - 1e-9, x[t] + 1e-9)"));
    assert!(refusal(&sandbox, "filter m.bug --data d.json").contains("at step 1"));
}

#[test]
fn a_forecast_draws_the_future_covariates_that_it_rests_on() {
    let text = "x[1] ~ dnorm(0, 1)\nfor (t in 2:5) { x[t] ~ dnorm(u[t], tau) }\ntau ~ dgamma(9, 9)
                for (t in 1:5) { y[t] ~ dnorm(x[t], 1)\nu[t] ~ dnorm(5, 1) }";
    let sandbox = with_model(text, r#"{"y": [0, 4, 6, 5, null], "u": [5, 4, 6, 5, null]}"#);
    for line in ["filter m.bug --data d.json", "run m.bug --data d.json --sampler pmmh"] {
        assert_estimates(row(&json(&sandbox, line, &[]), "x[5]"), "mean", 5.0, 0.1);
    }
}

#[test]
fn the_index_of_a_short_array_is_no_time() {
    // x[1] and the effect share y[1] = 3 with its noise, so each has the mean 1.
    let data = serde_json::json!({ "y": vec![3.0; 12] }).to_string();
    for effects in [4, 6] {
        let text = format!(
            "x[1] ~ dnorm(0, 1)\nfor (t in 2:12) {{ x[t] ~ dnorm(x[t - 1], 1) }}
             for (k in 1:{effects}) {{ b[k] ~ dnorm(0, {effects}) }}
             for (t in 1:12) {{ y[t] ~ dnorm(x[t] + sum(b), 1) }}"
        );
        let fit =
            json(&with_model(&text, &data), "filter m.bug --data d.json --replicates 30", &[]);
        assert_estimates(row(&fit, "x[1]"), "mean", 1.0, 0.03);
    }
}

#[test]
fn a_parameter_that_resampling_has_worn_down_is_flagged() {
    let text = "m ~ dnorm(0, 0.1)\nfor (t in 1:length(y)) { x[t] ~ dnorm(0, 1)\ny[t] ~ dnorm(m + x[t], 1) }";
    let findings = |length: usize| {
        let y: Vec<f64> = (0..length).map(|t| 2.0 * (t as f64).sin()).collect();
        let sandbox = with_model(text, &serde_json::json!({ "y": y }).to_string());
        json(&sandbox, "filter m.bug --data d.json --replicates 2", &[])["findings"].to_string()
    };
    assert!(findings(300).contains("only a few values of m"));
    assert_eq!(findings(3), "[]");
}

#[test]
fn the_filters_quantiles_gain_from_its_replicates() {
    let fit = json(&level(), "filter m.bug --data d.json --inits q.json --replicates 200", &[]);
    for (t, [means, variances]) in exact_level(4.0).1.into_iter().enumerate() {
        let row = row(&fit, &format!("x[{}]", t + 1));
        // On a normal sample a median is 1.25 times as noisy as the mean, and a 5% quantile 2.1
        // times. Resampling adds up to a factor of 1.41, and the median of the runs 1.25.
        for (key, z, noise) in [("q5", -1.6449, 2.1), ("median", 0.0, 1.25), ("q95", 1.6449, 2.1)] {
            let error = noise * 1.41 * 1.25 * number(&row["mcse_mean"]);
            assert_near(&row[key], means[0] + z * variances[0].sqrt(), 4.0 * error);
        }
    }
}

#[test]
fn a_derived_column_that_spans_steps_is_flagged() {
    let findings = |formula| {
        let line =
            "filter m.bug --data d.json --inits q.json --monitor x,q --derive a=2*x[6] --derive";
        json(&level(), line, &[formula])["findings"].to_string()
    };
    assert!(findings("d=a-x[5]").contains("`d` joins draws from different steps"));
    assert_eq!(findings("d=a-x[6]/q"), "[]");
}

#[test]
fn a_proposal_that_cannot_reach_every_state_gets_a_caution() {
    for (law, is_bounded) in
        [("dunif(-1, 5)", true), ("dnorm(x[1], 1) T(x[1],)", true), ("dt(x[1], 1, 4)", false)]
    {
        let line = "filter m.bug --data d.json --inits q.json --propose";
        let fit = json(&level(), line, &[&format!("x[2] ~ {law}")]);
        assert_eq!(fit["verdict"].to_string().contains("all the values of x[2]"), is_bounded);
    }
}
