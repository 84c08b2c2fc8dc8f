//! The starting values that the user gives.

use crate::data::Data;
use crate::model::{Model, NodeArray, describe_shape};
use crate::text::{did_you_mean, inert};
use anyhow::{Result, ensure};

/// A notice of the starting values that name nothing to be sampled, if there are any.
pub fn unused_inits(model: &Model, inits: &Data) -> Option<String> {
    let is_sampled =
        |array: &&NodeArray| array.values.iter().any(|&value| model.variable_at(value).is_some());
    let sampled = || model.arrays.iter().filter(is_sampled).map(|array| array.name.as_str());
    let unused: Vec<_> = inits
        .keys()
        .filter(|name| !name.starts_with(".RNG") && !sampled().any(|known| known == *name))
        .map(|name| match did_you_mean(name, sampled()) {
            Some(guess) => format!("{} ({guess})", inert(name)),
            None => inert(name).into_owned(),
        })
        .collect();
    (!unused.is_empty()).then(|| {
        format!(
            "these starting values are for no unobserved stochastic node: {}",
            unused.join(", ")
        )
    })
}

/// Each variable's given value, or NaN.
pub fn given_values(model: &Model, inits: &Data) -> Result<Vec<f64>> {
    let mut given = vec![f64::NAN; model.variables.len()];
    for (array, init) in
        model.arrays.iter().filter_map(|array| Some((array, inits.get(&array.name)?)))
    {
        let variables = array
            .values
            .iter()
            .enumerate()
            .filter_map(|(offset, &value)| Some((offset, model.variable_at(value)?)));
        // An alias such as `y <- x` holds the same variable, but is not where it is defined.
        for (offset, variable) in variables.filter(|&(_, variable)| {
            model.arrays[model.variables[variable].element.array as usize].name == array.name
        }) {
            let (given_shape, shape) = (describe_shape(&init.dims), describe_shape(&array.dims));
            ensure!(
                given_shape == shape,
                "the starting value of `{}` is {given_shape}, but in the model it is {shape}",
                array.name
            );
            given[variable] = init.values[offset];
        }
    }
    Ok(given)
}
