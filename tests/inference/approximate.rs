use super::*;

const LINKAGE_EVIDENCE: f64 = -4.742654;
/// Means 1 and -2, sds 1 and 2, correlation 0.8.
const GAUSSIAN: &str = "x ~ dnorm(1, 1)\nz ~ dnorm(-2 + 1.6 * (x - 1), 1 / 1.44)";
/// The lower peak is at the start, and the higher one is narrow and far away.
const TWO_PEAKS: &str = "x ~ dflat()\ntarget += log(0.7 * dnorm(x, 0, 1) + 0.3 * dnorm(x, 12, 25))";

fn preset(line: &str) -> Value {
    json(&Sandbox::new(), &format!("approximate {line}"), &[])
}

#[test]
fn a_spike_that_the_search_for_modes_can_miss_fails_the_verdict() {
    let model = "k ~ dbern(0.5)\nb ~ dnorm(0, ifelse(k, 1, 1e12))\ny ~ dnorm(b, 1)";
    let sandbox = with_model(model, r#"{"y": 1.5}"#);
    for method in ["laplace", "grid", "importance", "variational"] {
        let fit = json(&sandbox, "approximate m.bug --data d.json --method", &[method]);
        assert_eq!(fit["converged"], false, "{method}");
        assert!(fit["findings"].to_string().contains("`k` switches the spread"), "{method}");
    }
}

#[test]
fn laplace_finds_the_mode_and_curvature_of_linkage_on_both_scales() {
    let fit = preset("linkage --method laplace");
    assert_near(&fit["mode"]["theta"], 0.677, 5e-4);
    assert_near(&fit["covariance"]["matrix"][0][0], 1.0 / 37.11, 1e-5);
    assert_eq!(fit["normal"]["names"][0], "logit(theta)");
    assert_near(&fit["normal"]["mean"][0], 0.582, 5e-4);
    assert_near(&fit["normal"]["covariance"][0][0], 1.0 / 2.259, 2e-4);
    // The height at the mode, times the width of a normal curve with that curvature.
    let theta = 1.0 / (1.0 + (-0.582f64).exp());
    let orderings = 19.0 * 18.0 * 17.0 * 16.0 * 15.0 * 14.0 / 12.0;
    let height =
        orderings * (2.0 + theta).powi(13) * (theta * (1.0 - theta)).powi(4) / 4f64.powi(19);
    assert_near(&fit["log_evidence"], (height * (std::f64::consts::TAU / 2.259).sqrt()).ln(), 1e-3);
    assert_near(&row(&fit, "theta")["mean"], 0.631323, 1e-4);
}

#[test]
fn the_laplace_marginal_of_tau_is_exact() {
    let fit = preset("small-sample --method laplace");
    assert_near(&row(&fit, "tau")["mean"], 0.76669, 1e-4);
    assert_near(&row(&fit, "tau")["sd"], 0.43537, 1e-4);
    let draws = fit["posterior"]["tau"][0].as_array().unwrap();
    let mean = draws.iter().map(number).sum::<f64>() / draws.len() as f64;
    assert_near(&mean.into(), 0.76669, 4.0 * 0.43537 / (draws.len() as f64).sqrt());
}

#[test]
fn the_grid_gives_the_known_answers_to_their_last_digit() {
    for name in ["linkage", "linkage-latent"] {
        let fit = preset(&format!("{name} --method grid"));
        assert_near(&fit["log_evidence"], LINKAGE_EVIDENCE, 1e-6);
        assert_near(&row(&fit, "theta")["mean"], 0.631323, 1e-6);
        assert_near(&row(&fit, "theta")["sd"], 0.149869, 1e-6);
    }
    let fit = preset("small-sample --method grid");
    for (name, mean, sd) in [("mu", -0.69763, 0.55070), ("tau", 0.76669, 0.43537)] {
        assert_near(&row(&fit, name)["mean"], mean, 1e-5);
        assert_near(&row(&fit, name)["sd"], sd, 1e-5);
    }
}

#[test]
fn the_grid_covers_far_modes_heavy_tails_and_three_dimensions() {
    let fit = json(&with_model(TWO_PEAKS, ""), "approximate m.bug --method grid", &[]);
    assert_near(&row(&fit, "x")["mean"], 3.6, 1e-6);
    let fit = json(&with_model("x ~ dt(0, 1, 2)", ""), "approximate m.bug --method grid", &[]);
    assert_near(&row(&fit, "x")["q95"], 2.919986, 1e-3);
    let sandbox = with_model("p[1:4] ~ ddirch(c(1, 2, 3, 4))", "");
    let fit = json(&sandbox, "approximate m.bug --method grid", &[]);
    assert_near(&fit["log_evidence"], 0.0, 1e-5);
    assert_near(&row(&fit, "p[4]")["mean"], 0.4, 1e-5);
}

#[test]
fn importance_sampling_matches_linkage_and_weighs_two_modes() {
    let fit = preset("linkage --method importance");
    assert_estimates(&fit, "log_evidence", LINKAGE_EVIDENCE, 0.003);
    assert_estimates(row(&fit, "theta"), "mean", 0.631323, 0.001);
    assert!(number(&fit["weight_ess"]) > 30_000.0 && number(&fit["pareto_k"]) < 0.7);
    let fit = json(&with_model(TWO_PEAKS, ""), "approximate m.bug --method importance", &[]);
    assert_estimates(row(&fit, "x"), "mean", 3.6, 0.05);
}

#[test]
fn the_variational_fit_is_exact_on_a_gaussian() {
    let sandbox = with_model(GAUSSIAN, "");
    // The best independent normals have the conditional variances.
    let forms = [
        ("full", [[1.0, 1.6], [1.6, 4.0]], 0.0),
        ("mean-field", [[0.36, 0.0], [0.0, 1.44]], 0.6f64.ln()),
    ];
    for (form, covariance, elbo) in forms {
        let fit = json(&sandbox, "approximate m.bug --method variational --covariance", &[form]);
        for (i, mean) in [1.0, -2.0].into_iter().enumerate() {
            assert_near(&fit["normal"]["mean"][i], mean, 1e-5);
            (0..2).for_each(|j| {
                assert_near(&fit["normal"]["covariance"][i][j], covariance[i][j], 1e-5)
            });
        }
        assert_estimates(&fit, "elbo", elbo, 0.01);
        assert_near(fit["course"]["ELBO"].as_array().unwrap().last().unwrap(), elbo, 1e-8);
    }
}

#[test]
fn the_variational_fit_to_a_gamma_is_the_known_log_normal() {
    let fit =
        json(&with_model("x ~ dgamma(3, 2)", ""), "approximate m.bug --method variational", &[]);
    // The fixed draws' fourth moment is off by about 0.2, which reaches the fit divided by 72.
    assert_near(&fit["normal"]["covariance"][0][0], 1.0 / 3.0, 0.01);
    assert_near(&row(&fit, "x")["mean"], 1.5, 0.015);
}

#[test]
fn annealing_finds_the_higher_mode() {
    let sandbox = with_model(TWO_PEAKS, r#"{"x": 0}"#);
    for schedule in ["geometric", "logarithmic"] {
        let fit = json(
            &sandbox,
            "approximate m.bug --inits d.json --method anneal --schedule",
            &[schedule],
        );
        assert_near(&fit["mode"]["x"], 12.0, 1e-4);
    }
    assert_near(&preset("linkage --method anneal")["mode"]["theta"], 0.677, 5e-4);
}

#[test]
fn em_finds_the_mode_with_the_latent_nodes_integrated_out() {
    let assert_mode = |fit: &Value, name: &str, mode: f64| {
        let error = number(&fit["mode_error"][name]);
        assert!(error < 0.01, "{error}");
        assert_near(&fit["mode"][name], mode, 4.0 * error + 5e-5);
    };
    // The positive root of 19 t² - 4 t - 6, where the score is zero.
    assert_mode(
        &preset("linkage-latent --method em --latent z"),
        "theta",
        (4.0 + 472f64.sqrt()) / 38.0,
    );
    let (em, direct) = (preset("probit --method em"), preset("probit --method laplace"));
    for name in ["beta[1]", "beta[2]"] {
        assert_mode(&em, name, number(&direct["mode"][name]));
    }
    // With the effects integrated out y is N(mu, 2), so the mode is the mean of y.
    let text = "mu ~ dflat()\nfor (i in 1:4) { b[i] ~ dnorm(mu, 1)\ny[i] ~ dnorm(b[i], 1) }";
    let sandbox = with_model(text, r#"{"y": [1, 2, 4, 9]}"#);
    assert_mode(
        &json(&sandbox, "approximate m.bug --data d.json --method em --latent b", &[]),
        "mu",
        4.0,
    );
}

#[test]
fn the_mode_names_computed_nodes_but_not_drawn_ones() {
    let sandbox = with_model(
        "x ~ dnorm(0, 1)\ny ~ dnorm(x, 1)\nnext ~ dnorm(x, 1)\ne <- exp(x)",
        r#"{"y": 2}"#,
    );
    let fit = json(&sandbox, "approximate m.bug --data d.json --monitor e,next", &[]);
    assert_near(&fit["mode"]["x"], 1.0, 1e-6);
    assert_near(&fit["mode"]["e"], 1f64.exp(), 1e-5);
    assert!(fit["mode"].get("next").is_none());
}

#[test]
fn importance_sampling_leaves_a_mode_at_the_tip_of_a_funnel() {
    // The mode is at v = -20, where there is no mass. The effects integrate out to N(0, 1 + exp(v)).
    let text =
        "v ~ dnorm(0, 1)\nfor (i in 1:40) { b[i] ~ dnorm(0, exp(-v))\ny[i] ~ dnorm(b[i], 1) }";
    let y: Vec<f64> = (0..40).map(|i| if i % 2 == 0 { 1.9 } else { -1.9 }).collect();
    let sandbox = with_model(text, &serde_json::json!({ "y": y }).to_string());
    let exact = "v ~ dnorm(0, 1)\nfor (i in 1:40) { y[i] ~ dnorm(0, 1 / (1 + exp(v))) }";
    sandbox.write("exact.bug", exact);
    let exact = json(&sandbox, "approximate exact.bug --data d.json --method grid", &[]);
    let fit =
        json(&sandbox, "approximate m.bug --data d.json --method importance --monitor v", &[]);
    assert_estimates(&fit, "log_evidence", number(&exact["log_evidence"]), 0.1);
}

#[test]
fn a_model_with_only_discrete_unknowns_is_summed_exactly() {
    let sandbox = with_model("z ~ dbern(0.3)\ny ~ dbern(0.1 + 0.8 * z)", r#"{"y": 1}"#);
    for method in ["laplace", "grid", "importance"] {
        let fit = json(&sandbox, "approximate m.bug --data d.json --method", &[method]);
        assert_near(&fit["log_evidence"], 0.34f64.ln(), 1e-9);
        assert_estimates(row(&fit, "z"), "mean", 0.27 / 0.34, 0.01);
    }
}

#[test]
fn a_method_that_cannot_serve_says_why() {
    let counts = with_model("n ~ dpois(50)\ny ~ dbin(0.5, n)", r#"{"y": 20}"#);
    assert!(
        refusal(&counts, "approximate m.bug --data d.json")
            .contains("cannot sum out the discrete n")
    );
    let ridge = with_model("a ~ dflat()\nb ~ dflat()\ny ~ dnorm(a + b, 1)", r#"{"y": 1}"#);
    assert!(refusal(&ridge, "approximate m.bug --data d.json").contains("no mode"));
    assert!(refusal(&ridge, "approximate m.bug --data d.json --method grid").contains("improper"));
    assert!(refusal(&ridge, "approximate volatility --method grid").contains("at most three"));
    assert!(
        refusal(&ridge, "approximate linkage --schedule geometric").contains("--method anneal")
    );
}

#[test]
fn the_json_is_one_that_summary_reads() {
    let sandbox = Sandbox::new();
    let table = sandbox
        .succeed(&words("approximate small-sample --derive sd=1/sqrt(tau) --out fit.json", &[]));
    assert!(table.contains("Log evidence") && table.contains("\nsd "), "{table}");
    assert!(sandbox.succeed(&["summary", "fit.json"]).contains("\ntau "));
}

#[test]
fn laplace_doubts_itself_at_an_edge_in_a_funnel_and_on_an_improper_posterior() {
    let edge = "for (i in 1:3) { y[i] ~ dunif(0, top) }\ntop ~ dpar(2, 1)";
    let improper = "for (i in 1:2) { y[i] ~ dnorm(m, 1 / s^2) }\nm ~ dflat()\ns ~ dflat() T(0,)";
    for (text, data) in [(edge, r#"{"y": [1, 2.5, 0.7]}"#), (improper, r#"{"y": [1.5, 2]}"#)] {
        let fit = json(&with_model(text, data), "approximate m.bug --data d.json", &[]);
        assert_eq!(fit["converged"], false, "{text}");
    }
    assert_eq!(preset("funnel")["converged"], false);
    for name in ["linkage", "small-sample", "probit", "gamma"] {
        assert_eq!(preset(name)["converged"], true, "{name}");
    }
}

#[test]
fn even_weights_are_trusted_whatever_their_pareto_k() {
    let text = "for (i in 1:3) { y[i] ~ dnorm(m, 1) T(, 1) }\nm ~ dnorm(0, 1) T(, 0.5)";
    let (sandbox, line) = (
        with_model(text, r#"{"y": [-0.5, -1.2, 0.3]}"#),
        "approximate m.bug --data d.json --method",
    );
    let (fit, exact) = (json(&sandbox, line, &["importance"]), json(&sandbox, line, &["grid"]));
    assert!(number(&fit["pareto_k"]) > 0.7 && fit["converged"] == true);
    assert_estimates(&fit, "log_evidence", number(&exact["log_evidence"]), 0.005);
}

#[test]
fn importance_sampling_doubts_itself_in_a_funnel_with_no_mode() {
    let findings =
        |name: &str| preset(&format!("{name} --method importance"))["findings"].to_string();
    assert!(findings("eight-schools-centred").contains("has no mode"));
    assert_eq!(findings("eight-schools"), "[]");
}

#[test]
fn em_says_when_it_creeps_or_cannot_move() {
    // With the effects integrated out y is N(mu, 101): they hold 100 parts in 101 of the information.
    let text = "mu ~ dflat()\nfor (i in 1:4) { b[i] ~ dnorm(mu, 1)\ny[i] ~ dnorm(b[i], 0.01) }";
    let (sandbox, line) =
        (with_model(text, r#"{"y": [1, 2, 4, 9]}"#), "approximate m.bug --data d.json --method em");
    sandbox.write("near.json", r#"{"mu": 3}"#);
    let fit = json(&sandbox, line, &["--inits", "near.json"]);
    assert!(fit["findings"].to_string().contains("EM creeps"), "{}", fit["findings"]);
    assert_near(&fit["mode"]["mu"], 4.0, 4.0 * number(&fit["mode_error"]["mu"]));
    sandbox.write(
        "m.bug",
        "top ~ dunif(0, 20)\nfor (i in 1:4) { b[i] ~ dunif(0, top)\ny[i] ~ dnorm(b[i], 1) }",
    );
    assert!(refusal(&sandbox, line).contains("sets the bounds of a latent node"));
}

#[test]
fn annealing_doubts_a_height_that_is_all_rounding() {
    let sandbox = with_model("x ~ dnorm(0, 1)\ntarget += 1e16 + x", "");
    let fit = json(&sandbox, "approximate m.bug --method anneal --iterations 100", &[]);
    assert!(fit["findings"].to_string().contains("rounding swamps it"), "{}", fit["findings"]);
}

#[test]
fn annealing_gives_a_summed_out_node_its_likeliest_value_and_no_draw() {
    let text = "m ~ dnorm(0, 1)\ny ~ dnorm(m, 1)\nnext ~ dnorm(m, 1)
                for (i in 1:9) { k[i] ~ dcat(c(3, 4, 3))\nw[i] ~ dnorm(k[i], 1e-4) }";
    let sandbox = with_model(text, &serde_json::json!({ "y": 2, "w": vec![2; 9] }).to_string());
    let fit = json(&sandbox, "approximate m.bug --data d.json --method anneal", &[]);
    assert_near(&row(&fit, "m")["mean"], 1.0, 1e-5);
    (1..=9).for_each(|i| assert_eq!(row(&fit, &format!("k[{i}]"))["mean"], 2.0));
    assert_eq!(fit["posterior"]["next"], serde_json::json!([[null]]));
}

#[test]
fn a_search_for_a_mode_tells_a_ridge_or_a_plain_from_a_bound_or_a_corner() {
    let separated = "b ~ dflat()\nfor (i in 1:4) { y[i] ~ dbern(ilogit(b * (i - 2.5))) }";
    let ridge = "a ~ dflat()\nb ~ dflat()\nfor (i in 1:4) { y[i] ~ dnorm(a + b, 1) }";
    let (bound, corner) = ("b ~ dexp(1)", "b ~ ddexp(3, 1)");
    let is_trusted = |model: &str, method: &str| {
        let sandbox = with_model(model, r#"{"y": [0, 0, 1, 1]}"#);
        json(&sandbox, "approximate m.bug --data d.json --method", &[method])["converged"] == true
    };
    for method in ["anneal", "em"] {
        assert!(!is_trusted(separated, method) && !is_trusted(ridge, method), "{method}");
    }
    assert!(is_trusted(bound, "anneal") && is_trusted(corner, "anneal"));
}

#[test]
fn rounding_at_huge_values_makes_no_mass_that_the_grid_trusts() {
    let fit = |model| {
        json(
            &with_model(model, r#"{"y": 0.64}"#),
            "approximate m.bug --data d.json --method grid",
            &[],
        )
    };
    // At 0.64 a t's log density is below the normal's, and with one degree of freedom by 0.36.
    let student = fit("k ~ dlnorm(1, 1); y ~ dt(0, 1, k)");
    let normal = -0.5 * 0.64f64.powi(2) - 0.5 * std::f64::consts::TAU.ln();
    assert!(
        (normal - 0.4..normal).contains(&number(&student["log_evidence"])),
        "{}",
        student["verdict"]
    );
    assert_eq!(student["converged"], true);
    let truncated = fit("a ~ dlnorm(0, 4); y ~ dnorm(-a, 1) T(0.2,)");
    assert!(truncated["findings"].to_string().contains("rounding may have made it"));
}
