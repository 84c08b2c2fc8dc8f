//! A run file's `[exact]` densities, tabulated for the screen.

use crate::model::Formula;
use crate::text::did_you_mean;
use crate::trace::ExactDensity;
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::collections::BTreeMap;

const POINTS: usize = 400;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Exact {
    density: Option<String>,
    log_density: Option<String>,
    range: (f64, f64),
}

/// The densities of `parameters`. Others are passed over with a notice, as `--monitor` may have
/// left them out.
pub fn tabulate(
    densities: &BTreeMap<String, Exact>,
    parameters: &[String],
    notices: &mut Vec<String>,
) -> Result<Vec<ExactDensity>> {
    let mut tables = Vec::new();
    for (name, exact) in densities {
        if let Some(parameter) = parameters.iter().position(|known| known == name) {
            let points = exact.points(name).with_context(|| format!("in [exact] `{name}`"))?;
            tables.push(ExactDensity { parameter, points, label: None });
        } else {
            let hint = did_you_mean(name, parameters.iter().map(String::as_str));
            let hint = hint.map_or_else(String::new, |hint| format!("; {hint}"));
            notices.push(format!("[exact] names `{name}`, which is not monitored{hint}"));
        }
    }
    Ok(tables)
}

impl Exact {
    /// The midpoint rule, which never meets a pole at the end of the range.
    fn points(&self, name: &str) -> Result<Vec<(f64, f64)>> {
        let (text, to_log): (_, fn(f64) -> f64) = match (&self.density, &self.log_density) {
            (Some(text), None) => (text, f64::ln),
            (None, Some(text)) => (text, |value| value),
            _ => bail!("give either `density` or `log_density`"),
        };
        let (low, high) = self.range;
        let step = (high - low) / POINTS as f64;
        ensure!(step > 0.0 && step.is_finite(), "`range` must be two finite numbers, lower first");
        let mut formula = Formula::compile(text, &[name.to_string()])?;
        let mut points = Vec::with_capacity(POINTS);
        for x in (0..POINTS).map(|index| low + (index as f64 + 0.5) * step) {
            let log = to_log(formula.evaluate(&[x]));
            ensure!(log < f64::INFINITY, "the density is negative, infinite or undefined at {x}");
            points.push((x, log));
        }
        let peak = points.iter().map(|point| point.1).fold(f64::NEG_INFINITY, f64::max);
        ensure!(peak.is_finite(), "the density is zero all over its range");
        let area = points.iter().map(|point| (point.1 - peak).exp()).sum::<f64>() * step;
        Ok(points.into_iter().map(|(x, log)| (x, (log - peak).exp() / area)).collect())
    }
}
