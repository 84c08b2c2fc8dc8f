use super::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use statrs::distribution::{ContinuousCDF, Normal};

fn slices(chains: &[Vec<f64>]) -> Vec<&[f64]> {
    chains.iter().map(Vec::as_slice).collect()
}

/// Stationary, with variance 1.
fn autoregressive(coefficient: f64, chains: usize, draws: usize) -> Vec<Vec<f64>> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut noise = || rng.sample::<f64, _>(StandardNormal);
    let mut chain = || {
        let next = |x: &f64| Some(coefficient * x + (1.0 - coefficient.powi(2)).sqrt() * noise());
        std::iter::successors(Some(0.0), next).skip(2000).take(draws).collect()
    };
    (0..chains).map(|_| chain()).collect()
}

fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

#[test]
fn an_autoregression_has_its_known_figures() {
    // The time is (1 + 0.9) / (1 - 0.9). Summing about 60 lags of 200,000 draws estimates it with
    // a relative error of sqrt(2 * 121 / 200,000) = 0.035; the bounds are about three of those.
    let chains = autoregressive(0.9, 4, 50_000);
    let (summary, details) = (Summary::of(&slices(&chains)), Details::of(&slices(&chains)));
    assert_near(summary.ess_bulk, 200_000.0 / 19.0, 0.1);
    assert_near(details.autocorrelation_time, 19.0, 0.1);
    assert_near(details.batch_se, (19.0f64 / 200_000.0).sqrt(), 0.1);
    assert_near(details.jump_distance, 2.0 * (1.0 - 0.9), 0.01);
    assert_near(details.hdi.1 - details.hdi.0, 2.0 * 1.644_854, 0.02);
    assert!(details.geweke_z.abs() < 3.5);
}

#[test]
fn geweke_sees_a_start_that_is_off() {
    let mut chains = autoregressive(0.0, 2, 1000);
    chains[1][..100].iter_mut().for_each(|value| *value -= 1.0);
    // The difference is -1, and its standard error sqrt(1/100 + 1/500).
    assert_near(Details::of(&slices(&chains)).geweke_z, -9.13, 0.4);
}

#[test]
fn the_transform_agrees_with_the_definition() {
    for draws in [97, 384, 385, 1000] {
        let chain = &autoregressive(0.97, 1, draws)[0];
        let centre = chain.iter().sum::<f64>() / draws as f64;
        let products = |lag: usize| -> f64 {
            chain.iter().zip(&chain[lag..]).map(|(a, b)| (a - centre) * (b - centre)).sum()
        };
        let found = autocorrelation(chain, usize::MAX);
        assert_eq!(found.len(), draws);
        for (lag, found) in found.into_iter().enumerate() {
            assert!((found - products(lag) / products(0)).abs() < 1e-12, "lag {lag} of {draws}");
        }
    }
}

#[test]
fn antithetic_draws_are_capped() {
    let summary = Summary::of(&slices(&autoregressive(-0.8, 4, 250)));
    assert_near(summary.ess_bulk, 1000.0 * 3.0, 1e-12);
}

#[test]
fn extreme_scales_lose_nothing() {
    let chains = autoregressive(0.5, 4, 500);
    let plain = Summary::of(&slices(&chains));
    for (offset, scale) in [(1e9, 1.0), (0.0, 1e-200), (0.0, 1e200)] {
        let moved = |chain: &Vec<f64>| chain.iter().map(|x| offset + scale * x).collect();
        let summary = Summary::of(&slices(&chains.iter().map(moved).collect::<Vec<_>>()));
        assert_near(summary.sd, plain.sd * scale, 1e-6);
        assert_near(summary.mcse_mean, plain.mcse_mean * scale, 1e-6);
        assert_near(summary.ess_bulk, plain.ess_bulk, 1e-4);
    }
    let last_digit = |chain: &Vec<f64>| {
        chain.iter().map(|&x| if x > 0.0 { 1.0f64.next_up() } else { 1.0 }).collect()
    };
    let summary = Summary::of(&slices(&chains.iter().map(last_digit).collect::<Vec<_>>()));
    assert_near(summary.sd, f64::EPSILON / 2.0, 0.01);
    assert!(summary.rhat < 1.02);
}

#[test]
fn few_draws_give_only_what_they_can_support() {
    let values = [0.3, 1.2, -0.5, 0.9, 2.0, -1.1];
    for count in 0..=6 {
        let summary = Summary::of(&[&values[..count]]);
        let defined = [summary.mean, summary.sd, summary.q5, summary.rhat, summary.ess_bulk];
        let expected = [count >= 1, count >= 2, count >= 6, count >= 6, count >= 6];
        assert_eq!(defined.map(f64::is_finite), expected, "{count} draws");
    }
    assert_eq!(Summary::of(&[]).shape, Shape::Empty);
}

#[test]
fn discrete_values_have_frequencies() {
    let details = Details::of(&[&[0.0, 2.0, 2.0, -0.0], &[2.0, 2.0, 2.0, -1.0]]);
    assert_eq!(details.frequencies, Some(vec![(-1.0, 0.125), (0.0, 0.25), (2.0, 0.625)]));
    assert_eq!(Details::of(&[&[0.0, 0.5]]).frequencies, None);
}

/// Split R-hat of normal scores, written straight from the paper.
fn slow_rhat(chains: &[Vec<f64>]) -> f64 {
    let half = chains[0].len() / 2;
    let halves: Vec<_> = chains.iter().flat_map(|c| [&c[..half], &c[c.len() - half..]]).collect();
    let all = halves.concat();
    let score = |&x: &f64| {
        let below = all.iter().filter(|&&y| y < x).count() as f64;
        let rank = below + (all.iter().filter(|&&y| y == x).count() as f64 + 1.0) / 2.0;
        Normal::standard().inverse_cdf((rank - 0.375) / (all.len() as f64 + 0.25))
    };
    let scores: Vec<Vec<f64>> =
        halves.iter().map(|half| half.iter().map(score).collect()).collect();
    let within = mean(&scores.iter().map(|half| variance(half)).collect::<Vec<_>>());
    let between = variance(&scores.iter().map(|half| mean(half)).collect::<Vec<_>>());
    ((half as f64 - 1.0) / half as f64 + between / within).sqrt()
}

fn chains_of(value: impl Strategy<Value = f64> + Clone) -> impl Strategy<Value = Vec<Vec<f64>>> {
    use proptest::collection::vec;
    (1..4usize, 0..50usize).prop_flat_map(move |(chains, n)| vec(vec(value.clone(), n), chains))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn the_quick_ranking_matches_the_paper(
        chains in chains_of(prop_oneof![
            (-3..3).prop_map(f64::from), -1.0..1.0, (-40..40).prop_map(|power| 3f64.powi(power))
        ])
    ) {
        let mut sorted = chains.concat();
        sorted.sort_by(f64::total_cmp);
        let summary = Summary::of(&slices(&chains));
        if chains[0].len() >= LEAST_DRAWS {
            let median = quantile(&sorted, 0.5);
            let fold = |chain: &Vec<f64>| chain.iter().map(|x| (x - median).abs()).collect();
            let folded: Vec<_> = chains.iter().map(fold).collect();
            assert_near(summary.rhat, slow_rhat(&chains).max(slow_rhat(&folded)), 1e-9);
            prop_assert_eq!((summary.q5, summary.median), (quantile(&sorted, 0.05), median));
        }
    }

    #[test]
    fn any_numbers_give_sane_figures_or_none(
        chains in prop_oneof![chains_of(any::<f64>()), chains_of(prop::num::f64::ANY)]
    ) {
        let (summary, count) = (Summary::of(&slices(&chains)), chains.concat().len() as f64);
        Details::of(&slices(&chains));
        autocorrelation(&chains[0], 100);
        prop_assert!(summary.q5.is_nan() || summary.q5 <= summary.q95);
        let most = count * count.log10() * (1.0 + 1e-12);
        prop_assert!(summary.ess().is_nan() || (summary.ess() > 0.0 && summary.ess() <= most));
    }
}
