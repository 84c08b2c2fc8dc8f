//! Which of a model's arrays are the latent series, and the time of each element.

use crate::inference::problem::Problem;
use crate::model::{Element, Model, NodeArray};
use crate::text::inert;
use anyhow::{Result, ensure};

pub struct Series {
    /// In order.
    pub variables: Vec<usize>,
    /// The elements that the user thinks of as the state, which may be computed ones.
    pub elements: Vec<Element>,
}

/// Time runs along an array's longest dimension.
fn duration(array: &NodeArray) -> usize {
    array.dims.iter().copied().max().unwrap_or(1)
}

/// From 0.
pub fn time_of(model: &Model, element: Element) -> usize {
    let array = &model.arrays[element.array as usize];
    let axis = array.dims.iter().position(|&extent| extent == duration(array)).unwrap_or(0);
    array.indices(element.offset as usize).nth(axis).map_or(0, |index| index - 1)
}

impl Series {
    /// With no `names`: the longest array of unknowns, and any at least half as long.
    pub fn find(problem: &Problem, names: &[String]) -> Result<Self> {
        let model = &*problem.model;
        let array_of = |variable: usize| model.variables[variable].element.array as usize;
        let length = |variable: &usize| duration(&model.arrays[array_of(*variable)]);
        let (mut elements, mut variables) = (Vec::new(), Vec::new());
        for name in names {
            let named = model.scope().elements(name)?;
            let values: Vec<_> = named.iter().map(|&element| model.value_of(element)).collect();
            let longest = named.first().map_or(0, |e| duration(&model.arrays[e.array as usize]));
            let before = variables.len();
            variables.extend(values.iter().filter_map(|&value| model.variable_at(value)));
            // A computed series stands for the series that it is computed from.
            variables.extend(
                problem
                    .behind(&values)
                    .into_iter()
                    .filter(|v| 2 * length(v) >= longest && length(v) > 1),
            );
            ensure!(
                variables.len() > before,
                "`{}` is no latent series: nothing in it is unobserved",
                inert(name)
            );
            elements.extend(named);
        }
        if names.is_empty() {
            let unknowns = problem.unknowns();
            let longest = unknowns.iter().map(length).max().unwrap_or(0);
            ensure!(
                longest >= 3,
                "the model has no latent series, such as `x[t] ~ dnorm(x[t - 1], tau)`; --latent names one"
            );
            let mut is_series = vec![false; model.arrays.len()];
            unknowns
                .iter()
                .filter(|v| 2 * length(v) >= longest)
                .for_each(|&v| is_series[array_of(v)] = true);
            variables.extend(
                (0..model.variables.len()).filter(|&variable| is_series[array_of(variable)]),
            );
        }
        let mut variables: Vec<usize> =
            variables.into_iter().flat_map(|v| model.siblings(v)).collect();
        variables.sort_unstable();
        variables.dedup();
        if names.is_empty() {
            elements.extend(variables.iter().map(|&variable| model.variables[variable].element));
            elements.sort_unstable();
        }
        Ok(Self { variables, elements })
    }

    /// The unknowns outside the series.
    pub fn parameters(&self, problem: &Problem) -> Vec<usize> {
        let mut unknowns = problem.unknowns();
        unknowns.retain(|variable| self.variables.binary_search(variable).is_err());
        unknowns
    }
}
