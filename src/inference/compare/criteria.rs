//! Information criteria, all on the scale of the deviance: lower is better.

use crate::diagnostics::{dot, mean, variance};
use crate::dist::Rng;
use crate::inference::density::Density;
use crate::inference::posterior::collapse;
use crate::inference::problem::Problem;
use crate::inference::weights::{LARGEST_K, Weights, normalise, smooth};
use crate::model::{Marks, Role, Value, nodes_of};
use crate::report::counted;
use crate::sampler::mode::climb;
use anyhow::Result;
use serde::Serialize;

/// Observations whose log densities are held at once.
const BATCH: usize = 500;

/// What is not defined for a model is `None`.
#[derive(Default, Serialize)]
pub struct Criteria {
    pub dic: Option<f64>,
    pub p_dic: Option<f64>,
    pub aic: Option<f64>,
    pub bic: Option<f64>,
    pub waic: Option<f64>,
    pub waic_error: Option<f64>,
    pub p_waic: Option<f64>,
    pub loo: Option<f64>,
    pub loo_error: Option<f64>,
    pub elpd_loo: Option<f64>,
    pub p_loo: Option<f64>,
    /// The largest of the observations'.
    pub pareto_k: Option<f64>,
    /// Each observation's part of `loo`.
    #[serde(skip)]
    pub pointwise: Vec<f64>,
}

/// The standard error of the sum of `parts`, over data sets like this one.
fn error_of_sum(parts: &[f64]) -> Option<f64> {
    (parts.len() > 1).then(|| (parts.len() as f64 * variance(parts)).sqrt())
}

impl Criteria {
    pub(super) fn of(
        problem: &Problem,
        chains: &[Vec<Vec<f64>>],
        problems: &mut Vec<String>,
        rng: &mut Rng,
    ) -> Result<Self> {
        let observations: Vec<Value> =
            problem.observations().map(|factor| factor.log_density).collect();
        // A `target +=` term may be prior or likelihood, and cannot be split by observation.
        if problem.has_terms() || observations.is_empty() {
            return Ok(Self::default());
        }
        let (model, draws) = (&problem.model, chains.iter().flatten().collect::<Vec<_>>());
        let (mut state, mut deviances) = (vec![0.0; model.graph.len()], vec![0.0; draws.len()]);
        let (mut fit, mut waic, mut loo, mut ks) = (0.0, Vec::new(), Vec::new(), Vec::new());
        for batch in observations.chunks(BATCH) {
            let order = model.graph.ancestors(batch, &mut Marks::default());
            let mut columns = vec![Vec::with_capacity(draws.len()); batch.len()];
            for (draw, deviance) in draws.iter().zip(&mut deviances) {
                problem.set(draw, &mut state);
                model.graph.evaluate_all(&order, &mut state);
                for (column, observation) in columns.iter_mut().zip(batch) {
                    column.push(observation.read(&state));
                    *deviance -= 2.0 * observation.read(&state);
                }
            }
            for logs in columns {
                let (mut densities, mut weights) = (Vec::new(), Vec::new());
                let log_total = normalise(&logs, &mut densities);
                let log_mean = log_total - (logs.len() as f64).ln();
                fit -= 2.0 * log_mean;
                waic.push(-2.0 * (log_mean - variance(&logs)));
                normalise(&logs.iter().map(|log| -log).collect::<Vec<_>>(), &mut weights);
                let raw = Weights { shares: weights.clone(), log_mean: 0.0 };
                let k = smooth(&mut weights);
                ks.push((k, raw.is_reliable(k)));
                let left_out = dot(&weights, &densities) / weights.iter().sum::<f64>();
                loo.push(-2.0 * (left_out.ln() + log_total));
            }
        }
        let swaying = ks.iter().filter(|(_, is_reliable)| !is_reliable).count();
        if swaying > 0 {
            problems.push(format!(
                "Pareto k is above {LARGEST_K} for {}, so its LOO and WAIC are unreliable.",
                counted(swaying, "observation")
            ));
        }

        let parents = problem.behind(&observations);
        let p_dic = if parents.iter().any(|&variable| model.variables[variable].is_discrete) {
            // The mean of a discrete node is no value for it, so this is Gelman's form.
            variance(&deviances) / 2.0
        } else {
            let average =
                |v: usize| draws.iter().map(|draw| draw[v]).sum::<f64>() / draws.len() as f64;
            problem.set(&(0..model.variables.len()).map(average).collect::<Vec<_>>(), &mut state);
            model.graph.evaluate_all(
                &model.graph.ancestors(&observations, &mut Marks::default()),
                &mut state,
            );
            mean(&deviances) + 2.0 * observations.iter().map(|log| log.read(&state)).sum::<f64>()
        };
        let best = (0..draws.len()).min_by(|&a, &b| deviances[a].total_cmp(&deviances[b]));
        let least = least_deviance(problem, draws[best.unwrap_or(0)], rng)?;
        let log_count = (super::observed(problem).len().max(observations.len()) as f64).ln();
        let (waic_total, loo_total): (f64, f64) = (waic.iter().sum(), loo.iter().sum());
        Ok(Self {
            dic: Some(mean(&deviances) + p_dic),
            p_dic: Some(p_dic),
            aic: least.map(|(deviance, count)| deviance + 2.0 * count),
            bic: least.map(|(deviance, count)| deviance + log_count * count),
            waic: Some(waic_total),
            waic_error: error_of_sum(&waic),
            p_waic: Some((waic_total - fit) / 2.0),
            loo: Some(loo_total),
            loo_error: error_of_sum(&loo),
            elpd_loo: Some(-loo_total / 2.0),
            p_loo: Some((loo_total - fit) / 2.0),
            pareto_k: ks.into_iter().map(|(k, _)| k).reduce(f64::max),
            pointwise: loo,
        })
    }

    /// How much worse this model's LOO is than `best`'s, with the error of the paired differences.
    pub fn loo_behind(&self, best: &Self) -> Option<(f64, Option<f64>)> {
        let gaps: Vec<f64> =
            self.pointwise.iter().zip(&best.pointwise).map(|(a, b)| a - b).collect();
        let is_paired = self.pointwise.len() == best.pointwise.len();
        Some((self.loo? - best.loo?, error_of_sum(&gaps).filter(|_| is_paired)))
    }
}

/// The deviance at the maximum of the likelihood, and the number of free parameters. `None` for a
/// hierarchical model, whose likelihood is an integral.
fn least_deviance(problem: &Problem, start: &[f64], rng: &mut Rng) -> Result<Option<(f64, f64)>> {
    let (model, mut unknowns) = (&*problem.model, problem.unknowns());
    let mut graph = model.graph.clone();
    let mut is_counted: Vec<bool> =
        model.factors.iter().map(|factor| factor.role == Role::Likelihood).collect();
    // Summing and integrating need the priors of what they remove.
    let (mut kept, mut all) = (unknowns.clone(), model.log_density(|f| f.role != Role::Predictive));
    collapse(model, &mut graph, &mut all, &mut kept);
    for &variable in unknowns.iter().filter(|variable| kept.binary_search(variable).is_err()) {
        is_counted[model.variables[variable].factor as usize] = true;
    }
    let counted = model.factors.iter().zip(is_counted).filter(|entry| entry.1);
    let mut terms = graph.flatten(counted.map(|entry| (1.0, entry.0.log_density)));
    let mut involved = Marks::default();
    graph.ancestors(&terms.values(), &mut involved);
    collapse(model, &mut graph, &mut terms, &mut unknowns);
    let is_parameter = |&variable: &usize| {
        let (own, prior) = (&model.variables[variable], model.prior_of(variable));
        let is_effect = model.arrays[own.element.array as usize].values.len() > 1
            && nodes_of(&prior.relation.parameters).next().is_some();
        involved.contains(own.node) && !own.is_discrete && !is_effect && prior.role == Role::Prior
    };
    if !unknowns.iter().all(is_parameter) {
        return Ok(None);
    }
    let mut likelihood = Density::heights(model, &mut graph, &terms, &unknowns);
    let mut state = problem.start(&problem.inits[0], graph.len(), rng)?;
    problem.set(start, &mut state);
    let mut position = likelihood.read(&state);
    let deviance = -2.0 * climb(&mut likelihood, &mut position);
    Ok(deviance.is_finite().then_some((deviance, position.len() as f64)))
}
