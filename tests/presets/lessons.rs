//! What each preset says to watch for does happen: acceptance rates, autocorrelation and failures.

use crate::run::{Run, Series};

#[test]
fn walks_accept_at_their_exact_rates() {
    for (sampler, scale, rate) in [
        ("rw", 0.3, 0.9052),
        ("rw", 2.0, 0.5),
        ("rw", 3.0, 0.3743),
        ("rw", 10.0, 0.1257),
        ("rw-uniform", 0.6, 0.8812),
        ("rw-uniform", 6.0, 0.2657),
        ("rw-uniform", 60.0, 0.0266),
    ] {
        let words = format!("normal --sampler {sampler} --scale {scale} --no-adapt --draws 20000");
        Run::of(&words).acceptance().assert_mean(rate);
    }
}

#[test]
fn independent_proposals_accept_at_their_exact_rate() {
    let step = "step = [{ propose = \"x ~ dnorm(0, 1 / 4)\" }]";
    let run = Run::edited("normal --draws 20000", "sampler = \"rw\"\nscale = 0.3", step);
    run.acceptance().assert_mean(0.5903);
    run.draws("x").assert_mean_and_sd(0.0, 1.0);
}

#[test]
fn tuning_keeps_a_scale_for_each_chain() {
    let run = Run::of("tuning");
    for (chain, rate) in (1..).zip([0.9052, 0.5, 0.1257]) {
        run.acceptance().chains(&[chain]).assert_mean(rate);
    }
    run.draws("x").assert_mean_and_sd(0.0, 1.0);
}

#[test]
fn correlation_slows_gibbs_but_not_a_joint_proposal() {
    for r in [0.5_f64, 0.8, 0.99] {
        let run = Run::with_data("correlated", &format!("{{\"r\": {r}}}"));
        let (gibbs, joint) = (run.draws("x1").chains(&[1, 2]), run.draws("x1").chains(&[3, 4]));
        for lag in [0, 1, 2, 10] {
            gibbs.lagged_product(lag).assert_mean(r.powi(2 * lag as i32));
        }
        run.acceptance().chains(&[3, 4]).assert_mean(0.5);
        run.draws("x1").zip(&run.draws("x2"), |a, b| a * b).chains(&[3, 4]).assert_mean(r);
        assert!(r < 0.99 || joint.ess() > 5.0 * gibbs.ess());
    }
}

#[test]
fn ar1_has_its_autocorrelation_and_ess() {
    let run = Run::of("ar1 --draws 50000");
    run.draws("x").assert_mean(0.0);
    for lag in [0, 1, 5, 20] {
        run.draws("x").lagged_product(lag).assert_mean(0.9_f64.powi(lag as i32));
    }
    // Summing M autocorrelations of N draws has a relative error of √(4M/N) (Sokal); M is near 70.
    let error = (4.0 * 70.0 / 200_000.0_f64).sqrt();
    assert!((run.figure("x", "ess_bulk") / (200_000.0 / 19.0) - 1.0).abs() < 4.0 * error);
}

#[test]
fn a_walk_sticks_in_one_mode_and_tempering_does_not() {
    let walk = Run::of("bimodal");
    assert!(!walk.converged() && walk.figure("x", "rhat") > 1.5);
    let x = Run::of("bimodal --sampler tempering").draws("x");
    x.map(|x| f64::from(x < 0.0)).assert_mean(0.3);
    x.map(f64::abs).assert_mean_and_sd(8.0, 1.0);
}

#[test]
fn nuts_diverges_in_funnels_and_the_verdict_says_so() {
    for preset in ["funnel", "eight-schools-centred"] {
        let run = Run::of(preset);
        assert!(!run.converged() && run.finds("diverge"), "{preset}: {}", run.0["findings"]);
    }
}

#[test]
fn a_finer_grid_stops_a_walk_but_not_pcn() {
    let rates = |n: u32| {
        Run::with_data("inverse-problem --scale 0.2 --draws 4000", &format!("{{\"n\": {n}}}"))
            .acceptance()
    };
    let (coarse, fine) = (rates(16), rates(1600));
    coarse.zip(&fine, |coarse, fine| coarse - fine).chains(&[1, 2]).assert_mean(0.0);
    let walk = |rates: &Series| rates.chains(&[3, 4]).estimate().0;
    assert!(walk(&coarse) > 0.3 && walk(&fine) < 0.01, "{} {}", walk(&coarse), walk(&fine));
}

/// By quadrature over the three parameters, with the forward algorithm on a grid of states.
const VOLATILITY_MEANS: [(&str, f64); 3] =
    [("phi", 0.87352), ("sigma", 0.18432), ("kappa", 0.42582)];

#[test]
fn on_volatility_nuts_is_right_and_a_walk_is_slow() {
    let nuts = Run::of("volatility --sampler nuts");
    for (name, mean) in VOLATILITY_MEANS {
        nuts.draws(name).assert_mean(mean);
    }
    let walk = Run::of("volatility");
    let ess = |name| walk.draws(name).chains(&[3, 4]).ess();
    assert!(ess("sigma") < ess("phi"));
    assert!(ess("sigma") < nuts.draws("sigma").chains(&[3, 4]).ess());
}

#[test]
#[ignore = "takes half a minute"]
fn on_volatility_the_walk_is_right_in_the_end() {
    let blocks = "step = [{ nodes = [\"x\"], sampler = \"rw\", each = true }]\nsampler = \"rw\"";
    let walk = Run::edited("volatility --thin 20", "sampler = \"nuts\"", blocks);
    for (name, mean) in VOLATILITY_MEANS {
        walk.draws(name).assert_mean(mean);
    }
}
