//! A recipe's model and plans, compiled and checked against the model as written.

use super::recipe::Recipe;
use crate::inference::{Plan, Problem, ProgramProblem, Subject, WarmStart};
use crate::lang::Source;
use crate::model::{Checked, Correction, Mismatch, Model, Passes, Verdict, without_faulty_passes};
use crate::sampler::{self, Effort, Monitors, SamplerSpec, unused_inits};
use crate::stan::{self, Stan};
use anyhow::{Result, ensure};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// A model, and how each chain will sample it.
pub struct Compiled {
    pub subject: Subject,
    /// For each chain of the run. Chains with the same sampler share one.
    pub plans: Vec<Plan>,
    pub verdict: Verdict,
    /// All that the user should be told before the first draw.
    pub notices: Vec<String>,
    pub stan: Option<Stan>,
    pub(super) seeds: WarmStart,
}

impl Recipe {
    /// The model for a method that compiles densities of its own, and all that is to be said of it.
    pub fn subject(&self) -> Result<(Subject, Vec<String>)> {
        if let Some((stan, notices)) = self.stan()? {
            return Ok((self.subject_of(stan), notices));
        }
        self.problem().map(|(problem, notices)| (Subject::Graph(problem), notices))
    }

    /// The same for the log likelihood, which only a graph can split by observation. It loads no library.
    pub fn problem(&self) -> Result<(Arc<Problem>, Vec<String>)> {
        ensure!(
            self.settings.stan.is_none(),
            "the log likelihood needs the graph of a BUGS model; a Stan program records its own, as the generated quantity `log_lik`"
        );
        let compile = |passes_off| self.problem_without(passes_off);
        let Checked { compiled, verdict } =
            without_faulty_passes(self.settings.passes_off, compile, |problem| {
                verify_whole(problem)
            })?;
        let notices = self.notices_of(&compiled, &verdict);
        Ok((compiled, notices))
    }

    /// With its own line numbers, if a run file holds it.
    fn source(&self) -> Source {
        let text = "\n".repeat(self.lines_before_model) + &self.model.text;
        Source { name: self.model.name.clone(), text }
    }

    fn stan(&self) -> Result<Option<(Stan, Vec<String>)>> {
        let Some(settings) = self.settings.stan else { return Ok(None) };
        ensure!(
            self.settings.passes_off.is_empty(),
            "the passes are those of the BUGS compiler, and a Stan program has none to turn off"
        );
        let origin = stan::Origin {
            source: &self.source(),
            is_compiled: settings.compiled,
            library: self.stan_library.as_deref(),
            seed: settings.data_seed,
        };
        let (inputs, monitors) =
            ((&self.inputs.data, &*self.inputs.inits), (&*self.settings.monitor, self.is_strict));
        let (stan, notices) = Stan::load(origin, inputs, monitors)?;
        Ok(Some((stan, [self.notices.clone(), notices].concat())))
    }

    fn subject_of(&self, stan: Stan) -> Subject {
        let (program, inits) = (Box::new(stan), self.inputs.inits.clone());
        Subject::Program(ProgramProblem {
            program,
            inits,
            seed: self.seed,
            records_positions: false,
        })
    }

    fn problem_without(&self, passes_off: Passes) -> Result<Arc<Problem>> {
        let model = Model::compile(&self.source(), &self.inputs.data, passes_off)?;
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

    fn plans(&self, subject: &Subject) -> Result<Vec<Plan>> {
        let (chains, method) = (&self.settings.per_chain, &self.settings.method);
        let mut plans: Vec<Plan> = Vec::new();
        for (index, chain) in chains.iter().enumerate() {
            let plan = match self.first_alike(index) {
                earlier if earlier < index => plans[earlier].clone(),
                _ => {
                    let edition = self.settings.edition();
                    Plan::new(subject, &SamplerSpec { edition, ..chain.spec.clone() }, method)?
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

    /// Its own, then the model's.
    fn notices_of(&self, problem: &Problem, verdict: &Verdict) -> Vec<String> {
        let unused = problem.inits.iter().filter_map(|inits| unused_inits(&problem.model, inits));
        let of_model = problem.model.notices(&self.settings.step_text()).into_iter().chain(unused);
        let unknown = self.settings.monitor.iter().filter_map(|text| {
            Monitors::unknown(&problem.model, text).map(|error| format!("not monitoring {error}"))
        });
        let all = of_model.chain(unknown).chain(verdict.notice());
        each_once(self.notices.iter().cloned().chain(all))
    }
}

fn each_once(notices: impl Iterator<Item = String>) -> Vec<String> {
    let mut told = FxHashSet::default();
    notices.filter(|notice| told.insert(notice.clone())).collect()
}

impl Compiled {
    pub fn new(recipe: &Recipe) -> Result<Self> {
        let (subject, plans, verdict, notices, stan) = match recipe.stan()? {
            Some((stan, notices)) => {
                let subject = recipe.subject_of(stan.clone());
                let plans = recipe.plans(&subject)?;
                (subject, plans, Verdict::Agrees(0), notices, Some(stan))
            }
            None => {
                let Checked { compiled: (plans, problem), verdict } = Self::checked(recipe)?;
                let notices = recipe.notices_of(&problem, &verdict);
                (Subject::Graph(problem), plans, verdict, notices, None)
            }
        };
        let seeds = WarmStart::new(&subject, &recipe.settings.method)?;
        let doubts = plans.iter().flat_map(Plan::notices).chain(&seeds.notices);
        let notices = each_once(notices.into_iter().chain(doubts.cloned()));
        Ok(Self { subject, plans, verdict, notices, stan, seeds })
    }

    fn checked(recipe: &Recipe) -> Result<Checked<(Vec<Plan>, Arc<Problem>)>> {
        let compile = |passes_off| {
            let problem = recipe.problem_without(passes_off)?;
            Ok((recipe.plans(&Subject::Graph(problem.clone()))?, problem))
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
        without_faulty_passes(recipe.settings.passes_off, compile, check)
    }

    pub(super) fn corrections(&self) -> Vec<Correction> {
        let Subject::Graph(problem) = &self.subject else { return Vec::new() };
        let of_plans = self.plans.iter().flat_map(|plan| match plan {
            Plan::Kernels(plan) => plan.corrections(),
            Plan::Method(_) => problem.model.graph.corrections(),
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
