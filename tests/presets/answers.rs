//! Posterior moments, against closed forms and quadrature.

use crate::run::{Run, preset_data};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::gamma::digamma;

#[test]
fn normal() {
    let run = Run::of("normal");
    run.draws("x").assert_mean_and_sd(0.0, 1.0);
    assert!(run.converged());
}

#[test]
fn cosine() {
    Run::of("cosine").draws("x").assert_mean_and_sd(0.0, 0.587201_f64.sqrt());
}

#[test]
fn cavendish() {
    for words in ["cavendish", "cavendish --sampler auto"] {
        let run = Run::of(words);
        run.draws("mu").assert_mean_and_sd(5.4840, 0.0410);
        run.draws("tau").assert_mean_and_sd(27.56, 7.37);
        assert!(run.converged());
    }
}

#[test]
fn normal_precision_in_every_chain() {
    let run = Run::of("normal-precision");
    for chain in 1..=3 {
        run.draws("mu").chains(&[chain]).assert_mean_and_sd(14.99007, 0.44557);
        run.draws("tau").chains(&[chain]).assert_mean_and_sd(0.051245, 0.007072);
        run.draws("sigma").chains(&[chain]).map(|sigma| sigma.powi(-2)).assert_mean(0.051245);
    }
}

#[test]
fn gamma_by_a_walk_and_by_a_log_normal_proposal() {
    let proposal = "propose = \"alpha ~ dlnorm(log(alpha), 25)\"";
    for run in
        [Run::of("gamma"), Run::edited("gamma", "nodes = [\"alpha\"]\nsampler = \"rw\"", proposal)]
    {
        let (alpha, lambda) = (run.draws("alpha"), run.draws("lambda"));
        alpha.assert_mean_and_sd(1.81363, 0.31155);
        lambda.assert_mean_and_sd(2.92755, 0.57311);
        let product = |a, l| (a - 1.81363) / 0.31155 * (l - 2.92755) / 0.57311;
        alpha.zip(&lambda, product).assert_mean(0.8494);
    }
}

#[test]
fn variance() {
    let rate = 1.0 + preset_data("variance", "y").iter().map(|y| y * y).sum::<f64>() / 2.0;
    let v = Run::of("variance").draws("v");
    for chain in 2..=4 {
        v.chains(&[chain]).map(f64::recip).assert_mean_and_sd(3.5 / rate, 3.5_f64.sqrt() / rate);
        v.chains(&[chain]).map(f64::ln).assert_mean(rate.ln() - digamma(3.5));
    }
    Run::of_exact("variance", "v").map(f64::recip).assert_mean(3.5 / rate);
    let ess = |chain| v.chains(&[chain]).map(f64::ln).ess();
    assert!(ess(3) > 3.0 * ess(1) && ess(3) > 3.0 * ess(4));
}

#[test]
fn linkage_directly_and_with_a_latent_count() {
    for preset in ["linkage", "linkage-latent"] {
        Run::of(preset).draws("theta").assert_mean_and_sd(0.631323, 0.149869);
    }
}

#[test]
fn truncated() {
    Run::of("truncated").draws("x").assert_mean_and_sd(2.373216, 0.114279_f64.sqrt());
    let inside = Run::edited("truncated", "T(2,)", "T(-2, 2)");
    inside.draws("x").assert_mean_and_sd(0.0, 0.773741_f64.sqrt());
}

#[test]
fn small_sample() {
    let run = Run::of("small-sample");
    run.draws("mu").assert_mean_and_sd(-0.69763, 0.55070);
    run.draws("tau").assert_mean_and_sd(0.76669, 0.43537);
}

#[test]
fn weather() {
    let drying = r#"{"P": [[0.4, 0.4, 0.2], [0, 0.7, 0.3], [0, 0.1, 0.9]]}"#;
    for (run, shares) in [
        (Run::of("weather"), [0.4, 0.2, 0.4]),
        (Run::with_data("weather", drying), [0.0, 0.25, 0.75]),
    ] {
        for (state, share) in (1..).zip(shares) {
            run.draws("state").map(|now| f64::from(now == f64::from(state))).assert_mean(share);
        }
    }
}

/// The posterior mean and sd of both coefficients of a binary regression, on a grid.
fn binary_regression(preset: &str, link: impl Fn(f64) -> f64) -> [(f64, f64); 2] {
    let (x, y) = (preset_data(preset, "x"), preset_data(preset, "y"));
    let mut sums = [[0.0; 3]; 2];
    for point in 0..100 * 100 {
        let beta = [f64::from(point % 100) * 0.08 - 4.0, f64::from(point / 100) * 0.1 - 2.0];
        let fit = |(x, y): (&f64, &f64)| link((2.0 * y - 1.0) * (beta[0] + beta[1] * x));
        let prior = (-(beta[0] * beta[0] + beta[1] * beta[1]) / 20.0).exp();
        let weight = prior * x.iter().zip(&y).map(fit).product::<f64>();
        for (sums, beta) in sums.iter_mut().zip(beta) {
            (0..).zip(sums).for_each(|(power, sum)| *sum += weight * beta.powi(power));
        }
    }
    sums.map(|[total, first, second]| {
        (first / total, (second / total - (first / total).powi(2)).sqrt())
    })
}

#[test]
fn probit_by_latent_normals_and_directly() {
    let (run, normal) = (Run::of("probit"), Normal::standard());
    for (name, (mean, sd)) in
        ["beta[1]", "beta[2]"].iter().zip(binary_regression("probit", |z| normal.cdf(z)))
    {
        run.draws(name).chains(&[1, 2]).assert_mean_and_sd(mean, sd);
        run.draws(name).chains(&[3, 4]).assert_mean_and_sd(mean, sd);
    }
}

#[test]
fn a_scale_mixture_gives_the_t_link() {
    let (run, t) = (Run::of("probit-t"), StudentsT::new(0.0, 1.0, 4.0).unwrap());
    for (name, (mean, sd)) in
        ["beta[1]", "beta[2]"].iter().zip(binary_regression("probit-t", |z| t.cdf(z)))
    {
        run.draws(name).assert_mean_and_sd(mean, sd);
    }
}

#[test]
fn eight_schools() {
    // Given tau, mu and theta are normal, which leaves one integral, here over ln tau.
    let (y, sigma) = (preset_data("eight-schools", "y"), preset_data("eight-schools", "sigma"));
    let mut sums = [0.0; 4];
    for tau in (-1500..700).map(|step| (f64::from(step) / 100.0).exp()) {
        let weights: Vec<f64> = sigma.iter().map(|s| 1.0 / (s * s + tau * tau)).collect();
        let moment = |power| weights.iter().zip(&y).map(|(w, y)| w * y.powi(power)).sum::<f64>();
        let precision = moment(0) + 1.0 / 25.0;
        let mu = moment(1) / precision;
        let likelihood = (weights.iter().product::<f64>() / precision).sqrt()
            * ((precision * mu * mu - moment(2)) / 2.0).exp();
        let theta = mu + tau * tau * weights[0] * (y[0] - mu);
        for (sum, value) in sums.iter_mut().zip([1.0, mu, tau, theta]) {
            *sum += value * likelihood * tau / (25.0 + tau * tau);
        }
    }
    let run = Run::of("eight-schools");
    for (name, sum) in ["mu", "tau", "theta[1]"].iter().zip(&sums[1..]) {
        run.draws(name).assert_mean(sum / sums[0]);
    }
    assert!(run.converged(), "{}", run.0["findings"]);
}

#[test]
fn inverse_problem() {
    // The last point of the path, by the Kalman filter.
    let (mut mean, mut variance) = (0.0, 0.0);
    for y in preset_data("inverse-problem", "y") {
        let gain = (variance + 0.25) / (variance + 0.25 + 0.09);
        (mean, variance) = (mean + gain * (y - mean), gain * 0.09);
    }
    let end = Run::of("inverse-problem").draws("u[4]");
    end.chains(&[1, 2]).assert_mean_and_sd(mean, f64::sqrt(variance));
}

#[test]
fn the_exact_curves_have_the_same_moments() {
    for (preset, name, mean, sd) in [
        ("normal", "x", 0.0, 1.0),
        ("cosine", "x", 0.0, 0.587201_f64.sqrt()),
        ("cavendish", "mu", 5.4840, 0.0410),
        ("cavendish", "tau", 27.56, 7.37),
        ("normal-precision", "mu", 14.99007, 0.44557),
        ("normal-precision", "tau", 0.051245, 0.007072),
        ("gamma", "alpha", 1.81363, 0.31155),
        ("correlated", "x2", 0.0, 1.0),
        ("zig-zag", "x2", 0.0, 1.0),
        ("linkage", "theta", 0.631323, 0.149869),
        ("truncated", "x", 2.373216, 0.114279_f64.sqrt()),
        ("small-sample", "mu", -0.69763, 0.55070),
        ("small-sample", "tau", 0.76669, 0.43537),
        ("bimodal", "x", 3.2, (65.0 - 3.2 * 3.2_f64).sqrt()),
        ("funnel", "v", 0.0, 3.0),
    ] {
        Run::of_exact(preset, name).assert_mean_and_sd(mean, sd);
    }
}
