//! What Stan's comments say: its settings above the draws, and its progress among them.

use crate::formats::rows::Rows;
use crate::trace::{Activity, RunInfo};
use anyhow::{Result, bail};
use serde_json::{Map, Value};

/// Far more than Stan writes.
const MOST_SETTINGS: usize = 200;

const NO_CHAINS: [&str; 7] =
    ["optimize", "optim", "variational", "pathfinder", "laplace", "diagnose", "log_prob"];

#[derive(Clone, Default)]
pub struct Comments {
    settings: Map<String, Value>,
    /// The latest heading, which tells `data file` from `output file`.
    section: String,
}

impl Comments {
    pub fn read(&mut self, comment: &str) {
        let Some((key, value)) = comment.split_once('=') else {
            self.section = comment.trim().into();
            return;
        };
        let key = match key.trim() {
            "file" => format!("{}_file", self.section),
            key => key.into(),
        };
        let value = value.trim().trim_end_matches("(Default)").trim();
        if self.settings.len() < MOST_SETTINGS && !value.is_empty() {
            let typed = serde_json::from_str(value).unwrap_or_else(|_| value.into());
            self.settings.entry(key).or_insert(typed);
        }
    }

    pub fn are_stans(&self) -> bool {
        self.settings.contains_key("stan_version_major")
    }

    /// The first of `keys` that is there: CmdStan and RStan name some settings differently.
    fn get(&self, keys: &[&str]) -> Option<&Value> {
        keys.iter().find_map(|key| self.settings.get(*key))
    }

    fn number(&self, keys: &[&str]) -> Option<u64> {
        self.get(keys).and_then(|value| value.as_u64().or(value.as_bool().map(u64::from)))
    }

    fn word(&self, keys: &[&str]) -> &str {
        self.get(keys).and_then(Value::as_str).unwrap_or_default()
    }

    pub fn info(&self) -> Result<RunInfo> {
        let method = self.word(&["method"]);
        // RStan names no method, only its algorithm.
        let method = match self.word(&["algorithm"]).to_lowercase().as_str() {
            "meanfield" | "fullrank" => "variational",
            "lbfgs" | "bfgs" | "newton" => "optimize",
            _ => method,
        };
        if NO_CHAINS.contains(&method) {
            bail!("this is the output of Stan's `{method}` method, which is no Markov chain");
        }
        let depth = self.number(&["max_depth", "max_treedepth"]);
        Ok(RunInfo {
            title: self.word(&["model"]).trim_end_matches("_model").into(),
            seed: self.number(&["seed"]),
            max_tree_depth: depth.and_then(|depth| depth.try_into().ok()),
            settings: self.settings.clone(),
            ..RunInfo::default()
        })
    }

    /// The settings that the chains of one run share.
    pub fn run(&self) -> String {
        let keys = ["model", "data_file", "method", "num_samples", "num_warmup", "iter", "thin"];
        let values = keys.iter().filter_map(|key| self.settings.get(*key)).map(Value::to_string);
        values.collect::<Vec<_>>().join(" ")
    }
}

/// Keeps a file's current chain in step with the comments.
pub struct CurrentChain {
    /// Tells apart the chains of files that were joined end to end.
    pub label: String,
    chains: usize,
    /// Those read since the last header.
    comments: Comments,
}

impl CurrentChain {
    pub fn start(comments: &Comments, rows: &mut Rows) -> Result<Self> {
        let mut current = Self { label: String::new(), chains: 0, comments: comments.clone() };
        current.next_chain(rows)?;
        Ok(current)
    }

    pub fn next_chain(&mut self, rows: &mut Rows) -> Result<()> {
        self.chains += 1;
        self.label = self.chains.to_string();
        let (chain, settings) = (rows.select(&self.label)?, std::mem::take(&mut self.comments));
        let thin = settings.number(&["thin"]).unwrap_or(1).max(1);
        let warmup = match settings.word(&["algorithm", "sampler_t"]).to_lowercase().as_str() {
            "fixed_param" => 0,
            _ => settings.number(&["num_warmup", "warmup"]).unwrap_or(0),
        };
        let saved = settings.number(&["save_warmup"]) == Some(1);
        let after_warmup = || settings.number(&["iter"])?.checked_sub(warmup);
        let draws = settings.number(&["num_samples"]).or_else(after_warmup);

        let id = settings.number(&["id", "chain_id"]).and_then(|id| id.try_into().ok());
        chain.info.id = id.unwrap_or(0);
        chain.info.thin = thin;
        chain.info.first_iteration = if saved { 1 } else { warmup.saturating_add(1) };
        chain.warmup = if saved { warmup.div_ceil(thin) as usize } else { 0 };
        chain.status.planned_rows =
            draws.map(|draws| chain.warmup.saturating_add(draws.div_ceil(thin) as usize));
        if warmup > 0 && settings.number(&["engaged", "adapt_engaged"]) == Some(1) {
            chain.status.activity = Activity::Tuning;
        }
        Ok(())
    }

    pub fn comment(&mut self, comment: &str, rows: &mut Rows) -> Result<()> {
        let (chain, comment) = (rows.select(&self.label)?, comment.trim());
        if comment == "Adaptation terminated" {
            chain.warmup = chain.rows;
            chain.status.activity = Activity::Running;
        } else if let Some(seconds) = comment.strip_suffix("seconds (Total)") {
            chain.status.busy_seconds = seconds.trim().parse().ok();
            chain.status.activity = Activity::Finished;
        } else {
            self.comments.read(comment);
        }
        Ok(())
    }
}
