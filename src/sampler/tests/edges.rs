//! Models in which a simplification could lose a constraint, or let one NaN spoil the rest.

use super::*;
use crate::model::tests::data;

#[track_caller]
fn assert_mean(text: &str, y: &[f64], node: &str, expected: f64) {
    assert_means(&plan(text, &data(&[("y", y)]), &spec("auto", ""), &[node]), 20_000, &[expected]);
}

fn mean_of(range: std::ops::Range<f64>, density: impl Fn(f64) -> f64) -> f64 {
    quadrature(range, density, &[&|x| x])[0]
}

#[test]
fn sampled_bounds_never_cross() {
    // y says nothing, so a and b are the lesser and the greater of two uniforms.
    assert_mean(
        "a ~ dunif(0, 1); b ~ dunif(0, 1); x ~ dunif(a, b); y ~ dnorm(x, 1e-12)",
        &[0.5],
        "a",
        1.0 / 3.0,
    );
}

#[test]
fn a_censored_share_of_a_simplex_stays_on_it() {
    assert_mean("p[1:3] ~ ddirch(c(1, 1, 1)); y ~ dinterval(p[1], 0.5)", &[1.0], "p[2]", 1.0 / 6.0);
    let refused = try_plan(
        "p[1:3] ~ ddirch(c(1, 1, 1)); y ~ dsum(p[1], p[2])",
        &data(&[("y", &[0.5])]),
        &spec("auto", ""),
        &[],
    );
    assert!(refused.err().unwrap().to_string().contains("elements of a `ddirch`"));
}

#[test]
fn a_count_at_the_end_of_its_range_still_bounds_its_parameter() {
    assert_mean(
        "x ~ dnorm(0, 1); y ~ dpois(x)",
        &[0.0],
        "x",
        mean_of(0.0..9.0, |x| bell(x) * (-x).exp()),
    );
    assert_mean("p ~ dbeta(1, 1); y ~ dbern(2 * p)", &[1.0], "p", 1.0 / 3.0);
}

#[test]
fn an_invalid_value_of_a_summed_node_spoils_no_other() {
    let count = |mean: f64| mean.max(0.0) * (-mean).exp();
    let expected = mean_of(-9.0..9.0, |b| bell(b) * (count(1.0) + count(1.0 + 3.0 * b)));
    assert_mean("b ~ dnorm(0, 1); z ~ dbern(0.5); y ~ dpois(1 + 3 * b * z)", &[1.0], "b", expected);
    let expected = mean_of(0.0..40.0, |t| t * (-t).exp() * t.sqrt() * bell(t.sqrt()));
    assert_mean("n ~ dbern(0.5); t ~ dgamma(2, 1); y ~ dnorm(0, t / n)", &[1.0], "t", expected);
}

#[test]
fn roots_that_are_held_at_zero_or_not_taken_leave_the_gradient_finite() {
    let expected = mean_of(-9.0..9.0, |x| {
        bell(x) * bell(1.0 - x.max(0.0).sqrt()) * bell(1.0 - x.max(0.0).powf(0.7))
    });
    assert_mean(
        "x ~ dnorm(0, 1); y[1] ~ dnorm(sqrt(max(x, 0)), 1); y[2] ~ dnorm(max(x, 0)^0.7, 1)",
        &[1.0, 1.0],
        "x",
        expected,
    );
    let text = "b ~ dnorm(0, 1); a ~ dnorm(0, 1); for (i in 1:8) { y[i] ~ dnorm(ifelse(b > 0, a + i * sqrt(b), a + i * b), 1e-12) }";
    assert_means(
        &plan(text, &data(&[("y", &[0.0; 8])]), &spec("nuts", ""), &["b"]),
        20_000,
        &[0.0],
    );
}

#[test]
fn an_empty_component_keeps_its_uniform_prior() {
    let text = "for (k in 1:2) { rate[k] ~ dunif(0, 10) }; z ~ dcat(rep(1, 40)); y ~ dpois(rate[1 + (z > 20)])";
    let evidence = quadrature(0.0..10.0, |_| 1.0, &[&|rate| rate * (-rate).exp()])[0];
    assert_mean(
        text,
        &[1.0],
        "rate[1]",
        mean_of(0.0..10.0, |rate| rate * (-rate).exp() + evidence),
    );
}

#[test]
fn a_small_part_of_a_total_is_not_summed_out_alone() {
    // a is 1 with odds 1 to 1, times P(b = 7) / P(b = 8) = 8 / 3.
    assert_mean("a ~ dbern(0.5); b ~ dpois(3); y ~ dsum(a, b)", &[8.0], "a", 8.0 / 11.0);
}

#[test]
fn the_root_of_a_whole_square_is_exact() {
    assert_mean("k ~ dcat(c(1, 1, 1, 1)); y ~ dnorm(trunc(sqrt(3 * k)), 100)", &[3.0], "k", 3.5);
}

#[test]
fn a_step_cannot_take_a_share_off_its_simplex() {
    let text = "p[1:3] ~ ddirch(c(1, 2, 3)); y ~ dmulti(p, 6)";
    let counts = data(&[("y", &[3.0, 1.0, 2.0])]);
    let with =
        |step: &str| try_plan(text, &counts, &spec("gibbs", &format!("[[step]]\n{step}")), &[]);
    for (step, cause) in [
        ("propose = 'for (k in 1:3) { p[k] ~ dunif(0, 1) }'", "from one `ddirch`"),
        ("propose = 'p[1:2] ~ ddirch(c(1, 1))'", "from one `ddirch`"),
        ("draw = 'p[1] ~ dbeta(4, 8)'", "none sets `p[2]`"),
    ] {
        let message = format!("{:#}", with(step).err().unwrap());
        assert!(message.contains(cause), "{message}");
    }
    let whole = with("propose = 'p[1:3] ~ ddirch(10 * p + 1)'").unwrap();
    assert_means(&whole, 20_000, &[4.0 / 12.0, 3.0 / 12.0, 5.0 / 12.0]);
}

#[test]
fn a_wishart_matrix_can_be_proposed_whole() {
    let text = "R[1, 1] <- 1; R[2, 2] <- 1; R[1, 2] <- 0; R[2, 1] <- 0
        W ~ dwish(R, 6); y ~ dmnorm(c(0, 0), W)";
    let step = spec("gibbs", "[[step]]\npropose = 'W ~ dwish(20 * inverse(W), 20)'");
    // The posterior mean is 7 (I + y yᵀ)⁻¹.
    let expected = [14.0 / 3.0, -7.0 / 3.0, -7.0 / 3.0, 14.0 / 3.0];
    assert_means(&plan(text, &data(&[("y", &[1.0, 1.0])]), &step, &["W"]), 40_000, &expected);
}
