//! The model without its observations, and the distance of what it simulates from them.

use crate::dist::Rng;
use crate::inference::density::Density;
use crate::inference::problem::Problem;
use crate::lang::Source;
use crate::model::{Element, Graph, Law, Marks, Model, NodeId, Role, Unary, Value, nodes_of};
use crate::sampler::{Monitors, Sweep, Target, metropolis};
use crate::text::inert;
use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// One simulation.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trial {
    /// The coordinates of the parameters.
    pub position: Vec<f64>,
    pub distance: f64,
    /// The monitored nodes.
    pub row: Vec<f64>,
}

pub struct Shared {
    graph: Graph,
    /// Draws the parameters, and then all the rest.
    sweeps: [Sweep; 2],
    order: Vec<NodeId>,
    /// Each with its observed value.
    summaries: Vec<(Value, f64)>,
    monitors: Vec<Value>,
    pub names: Vec<String>,
    /// The parameters, in words.
    pub nodes: String,
}

#[derive(Clone)]
pub struct Simulator {
    pub shared: Arc<Shared>,
    prior: Density,
    state: Vec<f64>,
}

/// The observed elements, array by array.
fn observed_arrays(problem: &Problem) -> Result<Vec<Vec<Element>>> {
    let model = &problem.model;
    ensure!(
        !problem.has_terms(),
        "ABC simulates the data, and a `target +=` term cannot be simulated"
    );
    if let Some(name) = problem.improper() {
        bail!("ABC draws from the prior, and that of `{name}` is improper");
    }
    let mut arrays = Vec::new();
    for factor in problem.observations() {
        ensure!(
            !matches!(factor.relation.law, Law::Interval | Law::Total),
            "ABC cannot simulate `{}`, which is observed through `{}`",
            model.factor_name(factor),
            factor.relation.law.name()
        );
        arrays.extend(factor.element.map(|element| element.array));
    }
    arrays.sort_unstable();
    arrays.dedup();
    ensure!(!arrays.is_empty(), "the model has no observed node for ABC to match");
    let known = |array: u32| {
        let values = model.arrays[array as usize].values.iter().zip(0..);
        let known = values.filter(|entry| entry.0.constant().is_some_and(|x| !x.is_nan()));
        known.map(|(_, offset)| Element { array, offset }).collect()
    };
    Ok(arrays.into_iter().map(known).collect())
}

/// The mean of `values` and, if there are several, their sd.
fn mean_and_sd(graph: &mut Graph, values: &[Value]) -> Vec<Value> {
    let count = values.len() as f64;
    let mean = graph.linear(0.0, values.iter().map(|&value| (1.0 / count, value)));
    if values.len() < 2 {
        return vec![mean];
    }
    let square = |&value: &Value| {
        let deviation = graph.subtract(value, mean);
        (1.0 / (count - 1.0), graph.square(deviation))
    };
    let squares: Vec<_> = values.iter().map(square).collect();
    let variance = graph.linear(0.0, squares);
    vec![mean, graph.unary(Unary::Sqrt, variance)]
}

impl Simulator {
    pub fn new(problem: &Problem, texts: &[String]) -> Result<Self> {
        let (real, arrays) = (&*problem.model, observed_arrays(problem)?);
        let name_of = |element: &Element| &real.arrays[element.array as usize].name;
        let mut data = problem.data.clone();
        // Elements that no `~` defines, such as the first of an autoregression, stay as given.
        for factor in problem.observations() {
            let Some((first, given)) =
                factor.element.and_then(|e| Some((e, data.get_mut(name_of(&e))?)))
            else {
                bail!(
                    "ABC cannot simulate `{}`, which the data block computes",
                    real.factor_name(factor)
                );
            };
            match factor.relation.values.len() {
                1 => given.values[first.offset as usize] = f64::NAN,
                _ => given.values.fill(f64::NAN),
            }
        }
        let blank = Model::compile(&real.source, &data)
            .context("without its observations the model is not defined")?;
        ensure!(
            blank.factors.iter().all(|factor| factor.role != Role::Likelihood),
            "ABC cannot simulate observations that the data block computes"
        );
        let (mut graph, mut real_graph) = (blank.graph.clone(), real.graph.clone());
        let twin = |element: &Element| {
            let array = blank.arrays.iter().find(|array| array.name == *name_of(element));
            array
                .and_then(|array| array.values.get(element.offset as usize))
                .copied()
                .unwrap_or(Value::MISSING)
        };
        let mut summaries = Vec::new();
        let mut add = |what: &str, simulated: Vec<Value>, observed: Vec<Value>| {
            for (simulated, observed) in simulated.into_iter().zip(observed) {
                match observed.constant().filter(|x| x.is_finite()) {
                    Some(observed) if simulated.node().is_some() => {
                        summaries.push((simulated, observed))
                    }
                    Some(_) => {}
                    None => bail!(
                        "the summary `{}` must be a finite function of the data alone",
                        inert(what)
                    ),
                }
            }
            Ok(())
        };
        for text in texts {
            let source = Source { name: "summary".into(), text: text.clone() };
            let observed = real.scope().expression(&mut real_graph, &source)?;
            add(text, blank.scope().expression(&mut graph, &source)?, observed)?;
        }
        for elements in arrays.iter().filter(|elements| texts.is_empty() && !elements.is_empty()) {
            let observed: Vec<Value> =
                elements.iter().map(|&element| real.value_of(element)).collect();
            let simulated: Vec<Value> = elements.iter().map(twin).collect();
            let is_vector = |f: &crate::model::Factor| {
                f.element.is_some_and(|e| e.array == elements[0].array)
                    && f.relation.values.len() >= elements.len()
            };
            // One observed vector, such as a multinomial's counts, is its own summary.
            match problem.observations().any(is_vector) {
                true => add(name_of(&elements[0]), simulated, observed)?,
                false => add(
                    name_of(&elements[0]),
                    mean_and_sd(&mut graph, &simulated),
                    mean_and_sd(&mut real_graph, &observed),
                )?,
            }
        }
        ensure!(!summaries.is_empty(), "no summary depends on the observed nodes");

        let names = Monitors::new(real, &mut real_graph, &problem.monitors)?.names;
        ensure!(
            !names.iter().any(|name| name == "deviance"),
            "ABC has no likelihood, and so no deviance"
        );
        let monitors = Monitors::new(&blank, &mut graph, &names)?.values;
        // A walk moves the continuous unknowns at the top of the graph; the rest are simulated.
        let (mut parameters, mut is_parameter) = (Vec::new(), Marks::default());
        for variable in problem.unknowns() {
            let own = &real.variables[variable];
            let is_scalar = real.arrays[own.element.array as usize].values.len() == 1;
            let parents = problem.behind(&real.prior_of(variable).relation.parents());
            let Some(same) = blank.variable_at(twin(&own.element)) else { continue };
            let is_given = nodes_of(&blank.prior_of(same).relation.parents()).next().is_none();
            let follows = is_scalar && !parents.is_empty() && {
                let ancestors = blank
                    .graph
                    .ancestors(&blank.prior_of(same).relation.parents(), &mut Marks::default());
                ancestors
                    .iter()
                    .all(|&node| blank.graph.is_computed(node) || is_parameter.contains(node))
            };
            if !own.is_discrete
                && real.prior_of(variable).role == Role::Prior
                && (is_given || follows)
            {
                is_parameter.insert(blank.variables[same].node);
                parameters.push(same);
            }
        }
        parameters.sort_unstable();
        let (priors, rest): (Vec<_>, Vec<_>) = blank.factors.iter().partition(|factor| {
            nodes_of(&factor.relation.values).any(|node| is_parameter.contains(node))
        });
        let terms = graph.flatten(priors.iter().map(|factor| (1.0, factor.log_density)));
        let prior = Density::new(&blank, &mut graph, &terms, &parameters);
        let mut seen = Marks::default();
        let sweeps = [priors, rest].map(|factors| {
            seen.clear();
            Sweep::new(
                &graph,
                factors.iter().map(|factor| factor.relation.clone()),
                &mut seen,
                |_| true,
            )
        });
        let roots: Vec<Value> =
            summaries.iter().map(|summary| summary.0).chain(monitors.clone()).collect();
        let (order, state) = (graph.ancestors(&roots, &mut seen), vec![0.0; graph.len()]);
        let nodes =
            if parameters.is_empty() { "all".into() } else { blank.variables_name(parameters) };
        let shared = Shared { graph, sweeps, order, summaries, monitors, names, nodes };
        Ok(Self { shared: Arc::new(shared), prior, state })
    }

    /// The Euclidean distance of the summaries; infinite if the simulation fails.
    fn simulate(&mut self, rng: &mut Rng) -> f64 {
        let Shared { graph, sweeps, order, summaries, .. } = &*self.shared;
        if sweeps[1].run(graph, &mut self.state, rng).is_err() {
            return f64::INFINITY;
        }
        graph.evaluate_all(order, &mut self.state);
        let squares =
            summaries.iter().map(|(value, observed)| (value.read(&self.state) - observed).powi(2));
        squares.sum::<f64>().sqrt().min(f64::INFINITY)
    }

    /// The last simulation, if it is within `tolerance`.
    fn keep(&mut self, distance: f64, tolerance: f64) -> Option<Trial> {
        // Equal summaries may have been added up in another order.
        (distance.is_finite() && distance <= tolerance + 1e-12).then(|| Trial {
            position: self.prior.read(&self.state),
            distance: distance.min(tolerance),
            row: self.shared.monitors.iter().map(|value| value.read(&self.state)).collect(),
        })
    }

    /// A simulation from the prior, if it comes within `tolerance`.
    pub fn try_prior(&mut self, tolerance: f64, rng: &mut Rng) -> Option<Trial> {
        self.shared.sweeps[0].run(&self.shared.graph, &mut self.state, rng).ok()?;
        let distance = self.simulate(rng);
        self.keep(distance, tolerance).filter(|trial| trial.position.iter().all(|u| u.is_finite()))
    }

    /// A Metropolis move by a symmetric proposal (Marjoram and others 2003). True if it is made.
    pub fn try_move(
        &mut self,
        trial: &mut Trial,
        to: &[f64],
        tolerance: f64,
        rng: &mut Rng,
    ) -> bool {
        if !metropolis(self.prior.log_density(to) - self.prior.log_density(&trial.position), rng).1
        {
            return false;
        }
        self.prior.write(to, &mut self.state);
        let distance = self.simulate(rng);
        let next = self.keep(distance, tolerance);
        next.map(|next| *trial = Trial { position: to.to_vec(), ..next }).is_some()
    }

    /// `count` simulations from the prior, the nearest first.
    pub fn population(&mut self, count: usize, rng: &mut Rng) -> Result<Vec<Trial>> {
        let attempts =
            (0..count.saturating_mul(100)).filter_map(|_| self.try_prior(f64::INFINITY, rng));
        let mut trials: Vec<Trial> = attempts.take(count).collect();
        ensure!(
            trials.len() == count,
            "nearly all simulations from the prior fail or overflow; ABC needs a narrower prior"
        );
        trials.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        Ok(trials)
    }
}
