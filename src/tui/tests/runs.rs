//! Seeded runs, healthy and sick, as the events that a source would send.

use crate::trace::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// A standard normal series with this autocorrelation, which starts at `start`.
fn series(seed: u64, rows: usize, correlation: f64, start: f64) -> Vec<f64> {
    let (mut rng, mut value) = (ChaCha8Rng::seed_from_u64(seed), start);
    let mut step = || {
        value = correlation * value
            + (1.0 - correlation * correlation).sqrt() * rng.sample::<f64, _>(StandardNormal);
        value
    };
    (0..rows).map(|_| step()).collect()
}

fn begin(title: &str, source: &str, parameters: &[impl ToString], stats: &[&str]) -> RunInfo {
    RunInfo {
        title: title.into(),
        source: source.into(),
        parameters: parameters.iter().map(ToString::to_string).collect(),
        stats: stats.iter().map(ToString::to_string).collect(),
        ..RunInfo::default()
    }
}

fn chain(
    chain: usize,
    label: &str,
    columns: &[Vec<f64>],
    warmup: usize,
    status: ChainStatus,
) -> [Event; 4] {
    let values = (0..columns[0].len())
        .flat_map(|row| columns.iter().map(move |column| column[row]))
        .collect();
    [
        Event::AddChain(ChainInfo {
            id: chain as u32 + 1,
            label: label.into(),
            first_iteration: 1,
            thin: 1,
        }),
        Event::Warmup { chain, rows: warmup },
        Event::Draws(Batch { chain, width: columns.len(), values }),
        Event::Status { chain, status },
    ]
}

fn walk(acceptance: f64, scale: f64) -> StepStatus {
    StepStatus {
        sampler: "rw".into(),
        nodes: "mu, tau".into(),
        acceptance: Some(acceptance),
        target_acceptance: Some(0.44),
        scale: Some(scale),
        ..StepStatus::default()
    }
}

/// Four chains of our own. If `sick`, the third has had its scale cut, and the fourth is tempered.
pub fn own(sick: bool) -> Vec<Event> {
    let mut info = begin("cavendish", "mcmctop", &["mu", "tau", "k"], &[]);
    info.about = "The density of the Earth, from 23 measurements.".into();
    info.model = Some("model {\n\tmu ~ dnorm(5.41, 0.25 * tau) # the density\n}".into());
    info.seed = Some(1);
    info.settings.insert("sampler".into(), "rw".into());
    let normal =
        |z: f64| (5.484 + 0.041 * z, (-0.5 * z * z).exp() / 0.041 / std::f64::consts::TAU.sqrt());
    let points = (-40..=40).map(|step| normal(f64::from(step) / 10.0)).collect();
    info.exact_densities.push(ExactDensity { parameter: 0, points, label: None });
    let mut events = vec![Event::Begin(Box::new(info))];
    for index in 0..4 {
        let (slow, seed) = (sick && index == 2, 10 * index as u64);
        let mu = series(
            seed,
            1200,
            if slow { 0.998 } else { 0.6 },
            if slow { 2.0 } else { 20.0 * (index as f64 - 1.5) },
        );
        let tau = series(seed + 1, 1200, 0.3, 0.0)
            .iter()
            .zip(&mu)
            .map(|(z, mu)| 27.0 * (0.2 * z + 0.1 * mu).exp())
            .collect();
        let k = series(seed + 2, 1200, 0.2, 0.0)
            .iter()
            .map(|z| (2.0 + 0.7 * z).round().clamp(1.0, 3.0))
            .collect();
        let mut steps = vec![if slow { walk(0.96, 0.004) } else { walk(0.43, 0.098) }];
        steps.push(StepStatus {
            sampler: "gibbs".into(),
            nodes: "k".into(),
            ..StepStatus::default()
        });
        if sick && index == 3 {
            steps[0] = StepStatus {
                sampler: "tempering".into(),
                swap_rates: vec![0.31, 0.22],
                ..walk(0.41, 0.1)
            };
        }
        let status = ChainStatus {
            planned_rows: Some(2200),
            busy_seconds: Some(0.02),
            steps,
            ..ChainStatus::default()
        };
        events.extend(chain(
            index,
            "",
            &[mu.iter().map(|&z| normal(z).0).collect(), tau, k],
            200,
            status,
        ));
    }
    if sick {
        events.push(Event::Mark {
            chain: 2,
            mark: Mark { row: 200, iteration: 200, label: "scale ×0.5".into(), change: ().into() },
        });
    }
    events
}

/// Followed Stan files with a latent series, divergences and a chain that has stalled.
pub fn followed() -> Vec<Event> {
    let names: Vec<_> = ["sigma".into(), "alpha".into()]
        .into_iter()
        .chain((1..=30).map(|t| format!("x[{t}]")))
        .collect();
    let info = begin(
        "volatility",
        "CmdStan",
        &names,
        &[stat::ACCEPTANCE, stat::STEP_SIZE, stat::DIVERGING, stat::ENERGY],
    );
    let mut events = vec![Event::Begin(Box::new(info))];
    for index in 0..3 {
        let rows = if index == 1 { 350 } else { 500 };
        let noise = |column: u64| series(100 * index as u64 + column, rows, 0.2, 0.0);
        let sigma: Vec<f64> =
            series(index as u64 + 7000, rows, 0.9, 0.0).iter().map(|z| (0.6 * z).exp()).collect();
        let mut columns =
            vec![sigma.clone(), noise(0).iter().zip(&sigma).map(|(z, sigma)| z * sigma).collect()];
        columns.extend((1..=30).map(|t| {
            noise(t)
                .iter()
                .zip(noise(t - 1))
                .map(|(a, b)| (t as f64 / 4.0).sin() + 0.2 * (a + b))
                .collect()
        }));
        let diverging = sigma.iter().map(|&sigma| f64::from(sigma < 0.28)).collect();
        columns.extend([vec![0.87; rows], vec![0.21; rows], diverging, noise(50)]);
        let status = ChainStatus {
            activity: if index == 1 { Activity::Stalled } else { Activity::Running },
            ..ChainStatus::default()
        };
        events.extend(chain(index, &format!("output_{}.csv", index + 1), &columns, 100, status));
    }
    events
}

/// Values and names that have broken other tools, in chains of these lengths.
pub fn hard(lengths: &[usize]) -> Vec<Event> {
    let names = [
        "far",
        "constant",
        "nan",
        "last digits",
        "huge",
        "tiny",
        "holes",
        "count",
        "\x1b[2J\x07平均値",
        &"long".repeat(60),
    ];
    let mut events = vec![Event::Begin(Box::new(begin("\x1b]0;title\x07", "CSV", &names, &[])))];
    let shapes: [fn(f64) -> f64; 10] = [
        |z| 1e9 + z,
        |_| 2.5,
        |_| f64::NAN,
        |z| 1.0 + z.round() * f64::EPSILON,
        |z| z.clamp(-1.0, 1.0) * f64::MAX,
        |z| z * 1e-310,
        |z| if z > 1.0 { f64::INFINITY } else { z },
        |z| (30.0 * z).round(),
        |z| z,
        |z| (5.0 * z).exp(),
    ];
    for (index, &rows) in lengths.iter().enumerate() {
        let columns = shapes
            .map(|shape| series(index as u64, rows, 0.5, 0.0).into_iter().map(shape).collect());
        events.extend(chain(index, "\x1b[31m.csv", &columns, 0, ChainStatus::default()));
    }
    events
}

/// Independent draws of `theta[1]`, `theta[2]` and so on.
pub fn large(parameters: usize, chains: usize, rows: usize) -> Vec<Event> {
    let names: Vec<_> = (1..=parameters).map(|index| format!("theta[{index}]")).collect();
    let mut events = vec![Event::Begin(Box::new(begin("large", "CSV", &names, &[])))];
    for index in 0..chains {
        let columns: Vec<_> = (0..parameters)
            .map(|column| series((index * parameters + column) as u64, rows, 0.0, 0.0))
            .collect();
        events.extend(chain(index, "", &columns, 0, ChainStatus::default()));
    }
    events
}
