//! Which nodes a chain records, and computing them for each kept draw.

use super::update::{InvalidDraw, Sweep};
use crate::dist::Rng;
use crate::model::{
    Distribution, Element, Graph, Marks, Model, NodeId, Program, Role, Stochastic, Value, nodes_of,
};
use crate::text::inert;
use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashSet;

pub struct Monitors {
    pub names: Vec<String>,
    pub values: Vec<Value>,
}

impl Monitors {
    pub fn new(model: &Model, graph: &mut Graph, asked: &[String]) -> Result<Self> {
        let mut monitors = Self { names: Vec::new(), values: Vec::new() };
        if asked.is_empty() {
            monitors.extend(model, unobserved_elements(model));
            ensure!(
                !monitors.names.is_empty(),
                "{} has no unobserved stochastic node, so there is nothing to sample",
                model.source.name
            );
        }
        let mut listed = FxHashSet::default();
        for text in asked {
            if text == "deviance" && model.arrays.iter().all(|array| array.name != *text) {
                if !monitors.names.contains(text) {
                    monitors.names.push(text.clone());
                    monitors.values.push(deviance(model, graph));
                }
                continue;
            }
            let mut elements = model.scope().elements(text).context("cannot monitor this")?;
            elements.retain(|&element| model.value_of(element) != Value::MISSING);
            ensure!(
                !elements.is_empty(),
                "cannot monitor `{}`: the model does not define it",
                inert(text)
            );
            monitors.extend(model, elements.into_iter().filter(|&element| listed.insert(element)));
        }
        Ok(monitors)
    }

    fn extend(&mut self, model: &Model, elements: impl IntoIterator<Item = Element>) {
        for element in elements {
            self.names.push(model.element_name(element));
            self.values.push(model.value_of(element));
        }
    }
}

/// Array by array in the order of the model's text.
fn unobserved_elements(model: &Model) -> Vec<Element> {
    let mut places = vec![u32::MAX; model.arrays.len()];
    let mut elements = Vec::new();
    for (number, variable) in model.variables.iter().enumerate() {
        let place = &mut places[variable.element.array as usize];
        *place = model.prior_of(number).span.start.min(*place);
        elements.push(variable.element);
    }
    // The upper half of a Wishart matrix mirrors the lower, and has no variables of its own.
    for factor in model.factors.iter().filter(|factor| {
        factor.relation.distribution == Distribution::Wishart && factor.role != Role::Likelihood
    }) {
        let array = factor.element.map_or(0, |element| element.array);
        let own = model.arrays[array as usize]
            .values
            .iter()
            .zip(0..)
            .filter(|entry| factor.relation.values.contains(entry.0));
        elements.extend(own.map(|(_, offset)| Element { array, offset }));
    }
    elements.sort_unstable_by_key(|element| (places[element.array as usize], *element));
    elements.dedup();
    elements
}

/// Minus twice the log density of the observed stochastic nodes.
fn deviance(model: &Model, graph: &mut Graph) -> Value {
    let observed = model.log_density(graph, |factor| {
        factor.role == Role::Likelihood && factor.relation.distribution != Distribution::Term
    });
    graph.linear(0.0, observed.parts().map(|(weight, term)| (-2.0 * weight, term)))
}

#[derive(Default)]
pub struct Recorder {
    /// Draws the variables that no update moves, as far as the monitors need them.
    sweep: Sweep,
    order: Vec<NodeId>,
    pub values: Vec<Value>,
    /// `None` if the only update knows the log density, or there is no update.
    pub log_density: Option<Program>,
}

impl Recorder {
    pub fn new(
        graph: &Graph,
        values: Vec<Value>,
        dormant: &[Stochastic],
        log_density: Option<Program>,
    ) -> Self {
        let mut seen = Marks::default();
        graph.ancestors(&values, &mut seen);
        let is_needed = |draw: &&Stochastic| {
            let is_needed = nodes_of(&draw.values).any(|node| seen.contains(node));
            if is_needed {
                graph.ancestors(&draw.parents(), &mut seen);
            }
            is_needed
        };
        let needed: Vec<&Stochastic> = dormant.iter().rev().filter(is_needed).collect();
        seen.clear();
        let sweep = Sweep::new(graph, needed.into_iter().rev().cloned(), &mut seen);
        let mut order = graph.ancestors(&values, &mut seen);
        order.retain(|&node| graph.is_computed(node));
        Self { sweep, order, values, log_density }
    }

    #[inline(always)]
    pub fn record(
        &self,
        graph: &Graph,
        values: &mut [f64],
        rng: &mut Rng,
        out: &mut Vec<f64>,
    ) -> Result<(), InvalidDraw> {
        if !self.sweep.draws.is_empty() {
            self.sweep.run(graph, values, rng)?;
        }
        graph.evaluate_all(&self.order, values);
        for value in &self.values {
            out.push(value.read(values));
        }
        Ok(())
    }
}
