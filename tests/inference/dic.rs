//! Plummer's pD, against its value under posteriors that are known.

use super::*;

fn criteria(text: &str, data: &str, flags: &str) -> Value {
    let line = format!("compare m.bug --data d.json --method none {flags}");
    json(&with_model(text, data), line.trim_end(), &[])
}

#[track_caller]
fn assert_penalty(text: &str, data: &str, expected: f64) {
    assert_estimates(&criteria(text, data, "")["models"][0], "p_dic", expected, 0.1);
}

/// The mean and variance of a density on an interval, by the midpoint rule.
fn moments([from, to]: [f64; 2], density: impl Fn(f64) -> f64) -> (f64, f64) {
    let points = || (0..4000).map(|i| from + (to - from) * (f64::from(i) + 0.5) / 4000.0);
    let [mass, first, second] =
        [0, 1, 2].map(|power| points().map(|x| x.powi(power) * density(x)).sum::<f64>());
    (first / mass, second / mass - (first / mass).powi(2))
}

const Y: &str = r#"{"y": [1.4, 2.2, 1.2, 3.6, 2.3, 1.2, 2.5, 1.6]}"#;

#[test]
fn a_normal_mean_costs_the_share_of_its_precision_that_the_data_give() {
    let text = "m ~ dnorm(0, 2)\nfor (i in 1:8) { y[i] ~ dnorm(m, 1) }";
    for chains in ["--chains 1 --draws 5000", "--chains 2", ""] {
        assert_estimates(&criteria(text, Y, chains)["models"][0], "p_dic", 0.8, 0.1);
    }
    let table = with_model(text, Y).succeed(&words("compare m.bug --data d.json --draws 200", &[]));
    assert!(table.contains(" pD ") && table.contains("Plummer"), "{table}");
}

#[test]
fn a_product_that_the_data_cannot_split_costs_one_parameter() {
    // The product of two standard uniforms has the density -ln m.
    let text = "a ~ dunif(0, 1)\nb ~ dunif(0, 1)\nfor (i in 1:8) { y[i] ~ dnorm(10 * a * b, 1) }";
    let (centre, spread) =
        moments([0.0, 10.0], |m| -(m / 10.0).ln() * (-4.0 * (m - 2.0).powi(2)).exp());
    let model = &criteria(text, Y, "")["models"][0];
    assert_estimates(model, "p_dic", 8.0 * spread, 0.1);
    let squares = 4.74 + 8.0 * ((centre - 2.0).powi(2) + spread);
    let dic = 8.0 * std::f64::consts::TAU.ln() + squares + 8.0 * spread;
    // The mean deviance varies less than pD does.
    assert_near(&model["dic"], dic, 8.0 * number(&model["p_dic_error"]));
}

#[test]
fn a_discrete_latent_node_costs_the_variance_of_the_mean_that_it_picks() {
    let text = "for (i in 1:8) { z[i] ~ dbern(0.5)\ny[i] ~ dnorm(1 + 2 * z[i], 1) }";
    let chance = |y: f64| 1.0 / (1.0 + (4.0 - 2.0 * y).exp());
    let each =
        [1.4, 2.2, 1.2, 3.6, 2.3, 1.2, 2.5, 1.6].map(|y| 4.0 * chance(y) * (1.0 - chance(y)));
    assert_penalty(text, Y, each.iter().sum());
}

#[test]
fn a_censored_lifetime_adds_nothing_to_what_the_deaths_cost() {
    let text = "rate ~ dgamma(4, 4)
                for (i in 1:6) { late[i] ~ dinterval(t[i], 1.5)\nt[i] ~ dexp(rate) }";
    let data = r#"{"t": [0.2, 0.8, 1.1, null, null, null], "late": [0, 0, 0, 1, 1, 1]}"#;
    // The posterior has the shape 7, so two draws have the mean ratio 7 / 6.
    assert_penalty(text, data, 3.0 / 6.0);
}

#[test]
fn an_interval_with_an_unknown_end_costs_the_variance_of_its_log_probability() {
    let text =
        "cut ~ dgamma(5, 5)\nfor (i in 1:3) { late[i] ~ dinterval(t[i], cut)\nt[i] ~ dexp(1) }";
    // Each log probability is minus the cut, whose posterior is Ga(5, 8).
    assert_penalty(text, r#"{"late": [1, 1, 1]}"#, 3.0 * 5.0 / 64.0);
}

#[test]
fn a_normal_vector_costs_the_trace_of_the_datas_share_of_the_precision() {
    let text = "m[1:2] ~ dmnorm(zero, P)\nfor (i in 1:3) { y[i, 1:2] ~ dmnorm(m, P) }";
    let data = r#"{"zero": [0, 0], "P": [[2, 1], [1, 3]], "y": [[1, 0], [0.5, 2], [-1, 1]]}"#;
    assert_penalty(text, data, 2.0 * 3.0 / 4.0);
}

#[test]
fn a_range_that_moves_leaves_no_dic_and_a_trick_is_noted() {
    let found = criteria("top ~ dunif(0, 10)\nfor (i in 1:8) { y[i] ~ dunif(0, top) }", Y, "");
    assert!(found["models"][0]["dic"].is_null() && found["models"][0]["waic"].is_number());
    assert!(found["notes"].to_string().contains("pD is infinite"), "{found}");

    let text = "m ~ dnorm(0, 1)\nfor (i in 1:8) { zeros[i] ~ dpois(100 + (y[i] - m)^2 / 2) }";
    let found = criteria(text, Y, "--draws 200 --data zeros=[0,0,0,0,0,0,0,0]");
    assert!(found["notes"].to_string().contains("`zeros` is the zeros trick"), "{found}");
}
