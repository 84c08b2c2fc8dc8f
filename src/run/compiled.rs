//! A recipe's model and plans, compiled and checked against the model as written.

use super::recipe::Recipe;
use crate::inference::{Plan, Problem, WarmStart};
use crate::lang::Source;
use crate::model::{Checked, Correction, Mismatch, Model, Passes, Verdict, without_faulty_passes};
use crate::sampler::{self, Effort, Monitors, SamplerSpec, unused_inits};
use anyhow::{Result, ensure};
use std::sync::Arc;

/// A model, and how each chain will sample it.
pub struct Compiled {
    pub problem: Arc<Problem>,
    /// For each chain of the run. Chains with the same sampler share one.
    pub plans: Vec<Plan>,
    pub verdict: Verdict,
    pub(super) seeds: WarmStart,
}

impl Recipe {
    /// The model for a method that compiles densities of its own, and all that is to be said of it.
    pub fn problem(&self) -> Result<(Arc<Problem>, Vec<String>)> {
        let compile = |passes_off| self.problem_without(passes_off);
        let Checked { compiled, verdict } =
            without_faulty_passes(self.settings.passes_off, compile, |problem| {
                verify_whole(problem)
            })?;
        let notices = self.notices_of(&compiled, &verdict, &[]);
        Ok((compiled, notices))
    }

    fn problem_without(&self, passes_off: Passes) -> Result<Arc<Problem>> {
        let text = "\n".repeat(self.lines_before_model) + &self.model.text;
        let source = Source { name: self.model.name.clone(), text };
        let model = Model::compile(&source, &self.inputs.data, passes_off)?;
        Ok(Arc::new(Problem {
            monitors: self.monitors(&model)?,
            model: Arc::new(model),
            data: self.inputs.data.clone(),
            inits: self.inputs.inits.clone(),
            seed: self.seed,
        }))
    }

    /// Those that name a node. Lists of monitors outlive the nodes of the models that they came with.
    fn monitors(&self, model: &Model) -> Result<Vec<String>> {
        let asked = &self.settings.monitor;
        let unknown = |text: &String| Monitors::unknown(model, text);
        let known: Vec<String> =
            asked.iter().filter(|text| unknown(text).is_none()).cloned().collect();
        match asked.iter().find_map(unknown) {
            Some(error) if self.is_strict || known.is_empty() => {
                Err(error.context("cannot monitor this"))
            }
            _ => Ok(known),
        }
    }

    fn plans(&self, problem: &Arc<Problem>) -> Result<Vec<Plan>> {
        let (chains, method) = (&self.settings.per_chain, &self.settings.method);
        let mut plans: Vec<Plan> = Vec::new();
        for (index, chain) in chains.iter().enumerate() {
            let plan = match self.first_alike(index) {
                earlier if earlier < index => plans[earlier].clone(),
                _ => {
                    let edition = self.settings.edition();
                    Plan::new(problem, &SamplerSpec { edition, ..chain.spec.clone() }, method)?
                }
            };
            ensure!(
                plans.first().is_none_or(|first| first.parameters() == plan.parameters()),
                "the samplers of chains 1 and {} record different nodes; name them with --monitor",
                index + 1
            );
            plans.push(plan);
        }
        Ok(plans)
    }

    /// The first chain with the sampler of chain `index`.
    fn first_alike(&self, index: usize) -> usize {
        let chains = &self.settings.per_chain;
        chains.iter().position(|chain| chain.spec == chains[index].spec).unwrap_or(index)
    }

    /// Each once: its own, the model's, then `more`.
    fn notices_of(&self, problem: &Problem, verdict: &Verdict, more: &[String]) -> Vec<String> {
        let unused = problem.inits.iter().filter_map(|inits| unused_inits(&problem.model, inits));
        let of_model = problem.model.notices(&self.settings.step_text()).into_iter().chain(unused);
        let unknown = self.settings.monitor.iter().filter_map(|text| {
            Monitors::unknown(&problem.model, text).map(|error| format!("not monitoring {error}"))
        });
        let mut notices = self.notices.clone();
        for notice in of_model.chain(unknown).chain(verdict.notice()).chain(more.iter().cloned()) {
            if !notices.contains(&notice) {
                notices.push(notice);
            }
        }
        notices
    }
}

impl Compiled {
    pub fn new(recipe: &Recipe) -> Result<Self> {
        let compile = |passes_off| {
            let problem = recipe.problem_without(passes_off)?;
            Ok((recipe.plans(&problem)?, problem))
        };
        let check = |(plans, problem): &(Vec<Plan>, Arc<Problem>)| {
            let distinct = (0..plans.len()).filter(|&index| recipe.first_alike(index) == index);
            distinct
                .map(|index| match &plans[index] {
                    Plan::Kernels(plan) => verify(plan, problem),
                    Plan::Method(_) => verify_whole(problem),
                })
                .sum()
        };
        let Checked { compiled: (plans, problem), verdict } =
            without_faulty_passes(recipe.settings.passes_off, compile, check)?;
        let seeds = WarmStart::new(&problem, &recipe.settings.method)?;
        Ok(Self { problem, plans, verdict, seeds })
    }

    /// All that the user should be told before the first draw.
    pub fn notices(&self, recipe: &Recipe) -> Vec<String> {
        let doubts = self.plans.iter().flat_map(Plan::notices).chain(&self.seeds.notices);
        recipe.notices_of(&self.problem, &self.verdict, &doubts.cloned().collect::<Vec<_>>())
    }

    pub(super) fn corrections(&self) -> Vec<Correction> {
        let of_plans = self.plans.iter().flat_map(|plan| match plan {
            Plan::Kernels(plan) => plan.corrections(),
            Plan::Method(_) => self.problem.model.graph.corrections(),
        });
        let mut corrections: Vec<Correction> = of_plans.copied().collect();
        corrections.sort_by_key(|&correction| correction as u8);
        corrections.dedup();
        corrections
    }
}

fn verify(plan: &sampler::Plan, problem: &Problem) -> Result<usize, Mismatch> {
    plan.verify(&problem.data, &problem.inits[0], Effort::at_start(problem.model.factors.len()))
}

/// Methods take the model through the same passes as NUTS does, so its plan stands in for theirs.
fn verify_whole(problem: &Problem) -> Result<usize, Mismatch> {
    let spec = SamplerSpec { sampler: "nuts".into(), ..SamplerSpec::default() };
    sampler::Plan::unscreened(&problem.model, &spec).map_or(Ok(0), |plan| verify(&plan, problem))
}
