//! A chain's sampler, whether it is a kernel of `sampler` or a method of this module.

use super::method_plan::MethodPlan;
use super::options::Options;
use super::subject::Subject;
use super::{abc, approximate, particles, warm_start};
use crate::sampler::{
    self, Assignment, ChainSetup, MarkovChain, Opaque, SamplerSpec, chain_for_density,
};
use crate::text::{did_you_mean, inert};
use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use std::sync::Arc;

/// The samplers that `--sampler` names besides those that a running chain can switch to.
pub const SAMPLERS: &[(&str, &str)] = &[
    ("variational", "independent proposals from a variational fit"),
    ("grid", "independent proposals with the mean and covariance of a grid"),
    ("importance", "the same, from importance sampling"),
    ("abc-smc", "the same, from ABC-SMC; the chains use the true likelihood"),
    ("anneal", "independent proposals around the mode that annealing finds"),
    ("pmmh", "particle marginal Metropolis-Hastings, for a latent series"),
    ("abc", "approximate Bayesian computation by rejection"),
    ("abc-mcmc", "approximate Bayesian computation by a random walk"),
];

#[derive(Clone)]
pub enum Plan {
    Kernels(Arc<sampler::Plan>),
    Method(Arc<MethodPlan>),
}

impl Plan {
    pub fn new(subject: &Subject, spec: &SamplerSpec, options: &Options) -> Result<Self> {
        let name = spec.sampler.as_str();
        if !spec.steps.is_empty() {
            subject.graph("a [[step]]")?;
        }
        if sampler::SAMPLERS.iter().any(|sampler| sampler.0 == name) {
            return match subject {
                Subject::Graph(problem) => {
                    let inits = problem.inits.first().cloned().unwrap_or_default();
                    sampler::Plan::racing_from(&inits, &problem.model, spec, &problem.monitors)
                        .map(Self::Kernels)
                }
                Subject::Program(problem) => {
                    Ok(Self::of_density(problem.program.clone(), spec.clone()))
                }
            };
        }
        let approximation = approximate::Method::from_str(name, false).ok();
        let known = || sampler::SAMPLERS.iter().chain(SAMPLERS).map(|sampler| sampler.0);
        if approximation.is_none() && !known().any(|other| other == name) {
            let all = || format!("choose from {}", known().collect::<Vec<_>>().join(", "));
            let help = did_you_mean(name, known()).unwrap_or_else(all);
            bail!("unknown sampler `{}`; {help}", inert(name));
        }
        ensure!(spec.steps.is_empty(), "`{name}` moves the whole model, so it takes no steps");
        let method = match (approximation, name) {
            (Some(method), _) => warm_start::independent::plan(subject, spec, options, method),
            (_, "pmmh") => particles::pmmh::plan(subject.graph("`pmmh`")?, spec, options),
            _ => abc::chains::plan(subject.graph("ABC")?, spec, options),
        };
        Ok(Self::Method(Arc::new(method.with_context(|| format!("cannot use `{name}`"))?)))
    }

    fn of_density(density: Box<dyn Opaque>, spec: SamplerSpec) -> Self {
        Self::Method(Arc::new(MethodPlan {
            parameters: density.names().to_vec(),
            assignments: Vec::new(),
            notices: Vec::new(),
            start: Box::new(move |setup| chain_for_density(density.clone(), &spec, setup)),
        }))
    }

    pub fn warmup(&self) -> u64 {
        match self {
            Self::Kernels(plan) => plan.warmup(),
            Self::Method(_) => sampler::USUAL_WARMUP,
        }
    }

    pub fn parameters(&self) -> &[String] {
        match self {
            Self::Kernels(plan) => plan.parameters(),
            Self::Method(method) => &method.parameters,
        }
    }

    pub fn assignments(&self) -> &[Assignment] {
        match self {
            Self::Kernels(plan) => plan.assignments(),
            Self::Method(method) => &method.assignments,
        }
    }

    pub fn notices(&self) -> &[String] {
        match self {
            Self::Kernels(plan) => plan.notices(),
            Self::Method(method) => &method.notices,
        }
    }

    pub fn start(&self, setup: &ChainSetup) -> Result<Box<dyn MarkovChain>> {
        match self {
            Self::Kernels(plan) => plan.start(setup),
            Self::Method(method) => (method.start)(setup),
        }
    }
}
