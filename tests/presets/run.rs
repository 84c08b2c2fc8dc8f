//! A finished run, and estimates from it whose errors owe nothing to mcmctop's own diagnostics.

use crate::support::Sandbox;
use serde_json::Value;

const BATCHES: usize = 20;

/// With 19 degrees of freedom or more, a right answer is this far out less than once in 10,000.
const STANDARD_ERRORS: f64 = 5.0;

pub struct Run(pub Value);

impl Run {
    /// `mcmctop run` with these words.
    pub fn of(words: &str) -> Self {
        Self::within(&Sandbox::new(), words)
    }

    /// The preset that `words` starts with, with some of its data replaced.
    pub fn with_data(words: &str, json: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("data.json", json);
        Self::within(&sandbox, &format!("{words} --data data.json"))
    }

    /// The preset that `words` starts with, printed and then edited as a user would.
    pub fn edited(words: &str, from: &str, to: &str) -> Self {
        let (sandbox, (preset, flags)) =
            (Sandbox::new(), words.split_once(' ').unwrap_or((words, "")));
        let text = sandbox.succeed(&["presets", preset]);
        assert!(text.contains(from), "{preset} has no {from}");
        sandbox.write("edited.toml", text.replace(from, to));
        Self::within(&sandbox, &format!("edited.toml {flags}"))
    }

    /// Draws from the exact density that a preset gives for a parameter.
    pub fn of_exact(preset: &str, name: &str) -> Series {
        let exact = &preset_file(preset)["exact"][name];
        let text = |key| exact.get(key).and_then(toml::Value::as_str);
        let log = text("log_density")
            .map_or_else(|| format!("log({})", text("density").unwrap()), String::from);
        let [low, high]: [f64; 2] = exact["range"].clone().try_into().unwrap();
        let sandbox = Sandbox::new();
        sandbox.write("m.bug", format!("{name} ~ dunif({low}, {high})\ntarget += {log}"));
        Self::within(&sandbox, "m.bug --sampler prior --draws 5000 --thin 20").draws(name)
    }

    fn within(sandbox: &Sandbox, words: &str) -> Self {
        let line = format!("run {words} --seed 1 --headless --no-save --out -");
        Self(sandbox.json(&line.split_whitespace().collect::<Vec<_>>()))
    }

    /// The draws of a scalar, or of an element such as `beta[2]`.
    pub fn draws(&self, name: &str) -> Series {
        match name.strip_suffix(']').and_then(|name| name.split_once('[')) {
            Some((array, index)) => {
                let index = index.parse::<usize>().unwrap() - 1;
                Series::read(name, &self.0["posterior"][array], |draw| &draw[index])
            }
            None => Series::read(name, &self.0["posterior"][name], |draw| draw),
        }
    }

    pub fn acceptance(&self) -> Series {
        Series::read("acceptance", &self.0["sample_stats"]["acceptance_rate"], |draw| draw)
    }

    /// A figure of mcmctop's summary table.
    pub fn figure(&self, name: &str, key: &str) -> f64 {
        let rows = self.0["summary"].as_array().unwrap();
        rows.iter().find(|row| row["name"] == name).unwrap()[key].as_f64().unwrap()
    }

    pub fn converged(&self) -> bool {
        self.0["converged"].as_bool().unwrap()
    }

    pub fn finds(&self, words: &str) -> bool {
        self.0["findings"].to_string().contains(words)
    }
}

/// A quantity's value at each draw of each chain.
pub struct Series {
    name: String,
    chains: Vec<Vec<f64>>,
}

impl Series {
    fn read(name: &str, chains: &Value, pick: impl Fn(&Value) -> &Value) -> Self {
        let number = |draw| pick(draw).as_f64().unwrap_or(f64::NAN);
        let chain = |chain| Value::as_array(chain).unwrap().iter().map(number).collect();
        let chains = chains.as_array().unwrap_or_else(|| panic!("no draws of {name}"));
        Self { name: name.into(), chains: chains.iter().map(chain).collect() }
    }

    fn derived(&self, how: &str, chains: impl Iterator<Item = Vec<f64>>) -> Self {
        Self { name: format!("{how} of {}", self.name), chains: chains.collect() }
    }

    /// Only these chains, counted from 1.
    pub fn chains(&self, ids: &[usize]) -> Self {
        self.derived(&format!("chains {ids:?}"), ids.iter().map(|id| self.chains[id - 1].clone()))
    }

    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |x, _| f(x))
    }

    pub fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let pairs = self.chains.iter().zip(&other.chains);
        self.derived(
            "a function",
            pairs.map(|(a, b)| a.iter().zip(b).map(|(&a, &b)| f(a, b)).collect()),
        )
    }

    /// Each draw times the one `lag` later: for a standardised quantity, its mean is the ACF.
    pub fn lagged_product(&self, lag: usize) -> Self {
        let products = |c: &Vec<f64>| c.iter().zip(&c[lag..]).map(|(a, b)| a * b).collect();
        self.derived(&format!("lag {lag}"), self.chains.iter().map(products))
    }

    /// The mean and its standard error, by batch means.
    pub fn estimate(&self) -> (f64, f64) {
        let batches =
            self.chains.iter().flat_map(|chain| chain.chunks_exact(chain.len() / BATCHES));
        let means: Vec<f64> =
            batches.map(|batch| batch.iter().sum::<f64>() / batch.len() as f64).collect();
        let count = means.len() as f64;
        let mean = means.iter().sum::<f64>() / count;
        let variance = means.iter().map(|m| (m - mean).powi(2)).sum::<f64>() / (count - 1.0);
        (mean, (variance / count).sqrt())
    }

    /// The effective sample size for the mean.
    pub fn ess(&self) -> f64 {
        let (mean, error) = self.estimate();
        self.map(|x| (x - mean).powi(2)).estimate().0 / (error * error)
    }

    #[track_caller]
    pub fn assert_mean(&self, expected: f64) {
        let ((mean, error), name) = (self.estimate(), &self.name);
        let near = (mean - expected).abs() <= STANDARD_ERRORS * error;
        assert!(near, "{name}: {mean} ± {error} is not {expected}");
        // A chain that hardly moves has an error so wide that it agrees with anything.
        assert!(error == 0.0 || self.ess() > 100.0, "{name}: the ESS is only {}", self.ess());
    }

    #[track_caller]
    pub fn assert_mean_and_sd(&self, mean: f64, sd: f64) {
        self.assert_mean(mean);
        self.map(|x| (x - mean).powi(2)).assert_mean(sd * sd);
    }
}

/// A numeric array among a preset's data.
pub fn preset_data(preset: &str, name: &str) -> Vec<f64> {
    preset_file(preset)["data"][name].clone().try_into().unwrap()
}

fn preset_file(preset: &str) -> toml::Table {
    Sandbox::new().succeed(&["presets", preset]).parse().unwrap()
}
