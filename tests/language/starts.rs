//! Models that start without starting values, and what a run says when it cannot do all it is asked.

use crate::runner::{arguments, assert_mean, assert_refused, run, sandbox};
use serde_json::{Value, json};

/// The first draw of a chain on each of several seeds.
fn first_draws(model: &str, data: &Value, monitor: &str) -> Vec<Vec<f64>> {
    let sandbox = sandbox(model, &data.to_string());
    let first_draw = |seed: u32| {
        let command = format!(
            "run m.bug --data d.R --seed {seed} --chains 1 --warmup 0 --draws 1 --no-save --out - \
             --sampler gibbs --monitor {monitor}"
        );
        let run = sandbox.json(&command.split(' ').collect::<Vec<_>>());
        let rows = run["summary"].as_array().unwrap();
        rows.iter().map(|row| row["mean"].as_f64().unwrap()).collect()
    };
    (1..=4).map(first_draw).collect()
}

fn table<T: serde::Serialize>(
    rows: usize,
    columns: usize,
    cell: impl Fn(usize, usize) -> T,
) -> Value {
    json!(
        (0..rows).map(|i| (0..columns).map(|j| cell(i, j)).collect::<Vec<_>>()).collect::<Vec<_>>()
    )
}

const SURVIVAL: &str = "s ~ dbeta(1, 1)
    for (i in 1:n) { for (t in 2:k) { up[i, t] ~ dbern(s * up[i, t - 1]) } }";

#[test]
fn unseen_states_between_seen_ones_give_the_exact_posterior() {
    // 30 series of 19 survivals, and 10 that end at the first step: Beta(571, 11).
    let up = table(40, 20, |i, t| match (i < 30, t) {
        (_, 0) | (true, 19) => Some(1),
        (true, _) => None,
        (false, _) => Some(0),
    });
    let data = json!({ "up": up, "n": 40, "k": 20 }).to_string();
    assert_mean(
        &run(SURVIVAL, &data, "--chains 2 --warmup 100 --draws 300 --monitor s"),
        "s",
        571.0 / 582.0,
    );
}

#[test]
fn a_series_with_few_possible_paths_finds_one() {
    // Each step keeps the stage or adds 1 or 3, which is unlikely. Stage 30 needs nine 3s and two 1s.
    let step = table(30, 30, |from, to| match to.wrapping_sub(from) {
        0 => 1.0,
        1 | 3 => 0.01,
        _ => 0.0,
    });
    let stage: Vec<_> =
        (0..12).map(|t| [(0, 1), (11, 30)].iter().find(|at| at.0 == t).map(|at| at.1)).collect();
    let model = "for (t in 2:12) { stage[t] ~ dcat(step[stage[t - 1], ]) }";
    for path in first_draws(model, &json!({ "step": step, "stage": stage }), "stage") {
        let mut steps: Vec<f64> = path.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.sort_by(f64::total_cmp);
        assert_eq!(steps, [1.0, 1.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0]);
    }
}

#[test]
fn added_individuals_start_so_that_all_who_were_seen_are_real_and_alive() {
    let model = "phi ~ dunif(0, 1); p ~ dunif(0, 1); psi ~ dunif(0, 1); entry ~ dunif(0, 1)
        for (i in 1:120) {
          w[i] ~ dbern(psi)
          z[i, 1] ~ dbern(entry)
          for (t in 2:8) { z[i, t] ~ dbern(phi * z[i, t - 1] + entry * prod(1 - z[i, 1:(t - 1)])) }
          for (t in 1:8) { y[i, t] ~ dbern(p * z[i, t] * w[i]) }
        }
        alive <- inprod(w[1:60], z[1:60, 4])";
    let y = table(120, 8, |i, t| u8::from(i < 60 && (t == i % 3 || t == 5 + i % 2)));
    assert_eq!(first_draws(model, &json!({ "y": y }), "alive"), [[60.0]; 4]);
}

#[test]
fn counts_of_an_open_population_start_above_what_was_seen() {
    let model = "first ~ dunif(0, 5); stay ~ dunif(0, 1); gain ~ dunif(0, 1); p ~ dunif(0, 1)
        for (i in 1:30) {
          N[i, 1] ~ dpois(first)
          for (t in 2:6) {
            S[i, t] ~ dbin(stay, N[i, t - 1])
            R[i, t] ~ dpois(gain * N[i, t - 1])
            N[i, t] <- S[i, t] + R[i, t]
          }
          for (t in 1:6) { y[i, t] ~ dbin(p, N[i, t]) }
        }
        spare <- min(N - y)";
    let y = table(30, 6, |i, t| if t < i % 4 { 0 } else { 40 * t + 7 * i });
    assert!(first_draws(model, &json!({ "y": y }), "spare").iter().all(|spare| spare[0] >= 0.0));
}

#[test]
fn counts_start_near_the_data_though_their_prior_explodes() {
    let model = "for (i in 1:30) {
          N[i, 1] ~ dpois(2)
          for (t in 2:8) { N[i, t] ~ dpois(3 * N[i, t - 1]) }
          for (t in 1:8) { y[i, t] ~ dbin(0.7, N[i, t]) }
        }
        last <- mean(N[, 8])";
    // Drawn forward, the mean would be above 4,000.
    let lasts = first_draws(model, &json!({ "y": table(30, 8, |_, _| 4) }), "last").concat();
    assert!(lasts.iter().all(|last| (4.0..100.0).contains(last)), "{lasts:?}");
}

#[test]
fn a_total_is_met_when_its_parts_need_larger_parents() {
    let model = "for (i in 1:40) {
          for (j in 1:2) { n[i, j] ~ dpois(1); part[i, j] ~ dbin(0.5, n[i, j]) }
          total[i] ~ dsum(part[i, 1], part[i, 2])
        }
        all <- sum(part)";
    assert_eq!(first_draws(model, &json!({ "total": vec![137; 40] }), "all"), [[40.0 * 137.0]; 4]);
}

#[test]
fn a_long_sum_of_rare_events_reaches_its_count() {
    let model = "for (i in 1:500) { z[i] ~ dbern(0.01) }; all <- sum(z); y ~ dbin(0.5, all)";
    assert!(first_draws(model, &json!({ "y": 495 }), "all").iter().all(|all| all[0] >= 495.0));
}

#[test]
fn detection_that_underflows_with_distance_starts() {
    let model = "sigma ~ dunif(0, 3000); psi ~ dunif(0, 1)
        for (i in 1:60) {
          z[i] ~ dbern(psi)
          s[i] ~ dunif(0, 10000)
          for (j in 1:10) { y[i, j] ~ dpois(z[i] * exp(-(s[i] - 1000 * j)^2 / (2 * sigma^2))) }
        }
        seen <- sum(z[1:27])";
    let y = table(60, 10, |i, j| u8::from(i < 27 && (j == i % 9 || j == i % 9 + 1)));
    assert_eq!(first_draws(model, &json!({ "y": y }), "seen"), [[27.0]; 4]);
}

#[test]
fn times_censored_through_a_function_start_inside_their_intervals() {
    let model = "mu ~ dnorm(0, 0.01)
        for (i in 1:50) {
          a[i] ~ dnorm(mu, 1); b[i] ~ dexp(1)
          time[i] <- exp(a[i]) + b[i]
          between[i] ~ dinterval(time[i], cuts)
        }";
    let data = json!({ "between": vec![1; 50], "cuts": [700, 701] });
    let times = first_draws(model, &data, "time").concat();
    assert!(times.iter().all(|time| (700.0..=701.0).contains(time)), "{times:?}");
}

#[test]
fn observations_that_contradict_each_other_are_named() {
    // State 2 is dead, and is either found or not seen.
    let model = "s ~ dunif(0, 1); p ~ dunif(0, 1)
        move[1, 1] <- s; move[1, 2] <- 1 - s; move[2, 1] <- 0; move[2, 2] <- 1
        see[1, 1] <- p; see[1, 2] <- 0; see[1, 3] <- 1 - p
        see[2, 1] <- 0; see[2, 2] <- 0.5; see[2, 3] <- 0.5
        for (i in 1:5) {
          z[i, 1] <- 1
          for (t in 2:8) { z[i, t] ~ dcat(move[z[i, t - 1], ]); y[i, t] ~ dcat(see[z[i, t], ]) }
        }";
    let y = table(5, 8, |i, t| match (i, t) {
        (3, 2) => 2,
        (_, 6) => 1,
        _ => 3,
    });
    let both = "`y[4,3]` = 2 and `y[4,7]` = 1 contradict each other";
    assert_refused(model, &json!({ "y": y }).to_string(), &[both]);

    let data = r#"{"n": 2, "k": 6, "up": [[1, null, null, 1, 1, 0], [1, 0, null, null, 1, 1]]}"#;
    assert_refused(SURVIVAL, data, &["`up[2,2]` = 0 and `up[2,5]` = 1 contradict each other"]);

    let model = "for (t in 2:5) { N[t] ~ dbin(0.5, N[t - 1]) }; y ~ dbin(0.5, N[5])";
    let data = r#"{"N": [9, null, null, null, null], "y": 12}"#;
    assert_refused(model, data, &["`N[1]` = 9 and `y` = 12 contradict each other"]);
}

const FORECAST: &str = "m ~ dnorm(0, 1); y ~ dnorm(m, 1)
    next ~ dpois(m)
    after ~ dnorm(next, 1)
    twice <- 2 * next";

#[test]
fn a_node_with_no_data_below_it_is_missing_where_it_cannot_be_drawn() {
    let output = sandbox(FORECAST, "y <- 0")
        .run(&arguments("--warmup 0 --draws 500 --monitor m,next,after,twice"));
    let notices = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{notices}");
    let run: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_mean(&run, "m", 0.0);
    let draws = |name: &str| -> Vec<Option<f64>> {
        let chains = run["posterior"][name].as_array().unwrap();
        chains.iter().flat_map(|chain| chain.as_array().unwrap()).map(Value::as_f64).collect()
    };
    let is_invalid: Vec<bool> = draws("m").iter().map(|m| m.unwrap() < 0.0).collect();
    for name in ["next", "after", "twice"] {
        assert_eq!(draws(name).iter().map(Option::is_none).collect::<Vec<_>>(), is_invalid);
    }
    let missing = is_invalid.iter().filter(|&&is_invalid| is_invalid).count();
    let notice = format!("of line 2 could not be drawn in {missing} of 2000 draws");
    assert_eq!(notices.matches("could not be drawn").count(), 1, "{notices}");
    assert!(notices.contains(&notice), "{notices}");
    assert!(run.to_string().contains("next (line 2) could not always be drawn"));
}

#[test]
fn an_approximation_reports_missing_draws() {
    let text = sandbox(FORECAST, "y <- 0").succeed(&[
        "approximate",
        "m.bug",
        "--data",
        "d.R",
        "--seed",
        "1",
    ]);
    assert!(text.contains("`next` or another node of line 2"), "{text}");
}

#[test]
fn a_forecast_that_fails_does_not_tilt_abc() {
    // The prior, the datum and so the tolerance's region are symmetric about 0.
    assert_mean(&run(FORECAST, "y <- 0", "--sampler abc --draws 200"), "m", 0.0);
}

#[test]
fn an_unknown_monitor_is_a_notice_unless_strict_or_alone() {
    let sandbox = sandbox("theta ~ dnorm(0, 1); y ~ dnorm(theta, 1)", "y <- 0");
    let output = sandbox.run(&arguments("--monitor thtea[1],theta"));
    let notices = String::from_utf8(output.stderr).unwrap();
    assert!(notices.contains("not monitoring `thtea[1]`"), "{notices}");
    assert!(notices.contains("did you mean `theta`?"), "{notices}");
    assert_mean(&serde_json::from_slice(&output.stdout).unwrap(), "theta", 0.0);
    for flags in ["--monitor thtea,theta --strict", "--monitor thtea", "--monitor theta,theta[2]"] {
        assert!(sandbox.fail(&arguments(flags), 1).contains("cannot monitor"), "{flags}");
    }
}
