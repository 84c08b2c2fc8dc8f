//! Data that drag a normal node far from its fixed prior. The posterior may then have a second mode,
//! near the prior mean, in which a large scale takes up the gap.

use crate::dist::Family;
use crate::model::{Distribution, Model, Role, Stochastic};
use crate::sampler::policy::conflicts::FAR;

#[derive(Clone, Debug)]
pub struct Conflict {
    pub node: String,
    pub notice: String,
    /// The state in which a pilot run found it.
    pub values: Vec<f64>,
}

impl Conflict {
    pub fn find(model: &Model, values: &[f64]) -> Option<Self> {
        let is_normal = |distribution: Distribution| {
            matches!(distribution, Distribution::Normal | Distribution::Scalar(Family::Normal))
        };
        let mut priors = (model.factors.iter())
            .filter(|factor| factor.role == Role::Prior && is_normal(factor.relation.distribution));
        priors.find_map(|factor| {
            let elements = 0..factor.relation.values.len();
            let mut distances = elements.filter_map(|i| distance(&factor.relation, i, values));
            let (sds, name) = (distances.find(|&sds| sds > FAR)?, model.factor_name(factor));
            let notice = format!(
                "the data can drag `{name}` {sds:.0} sds from its prior mean, which can make a \
                 second mode; if that prior is meant to be vague, lower its precision"
            );
            Some(Self { node: name, notice, values: values[..model.graph.len()].to_vec() })
        })
    }
}

/// Of element `i` from its mean given the others, in sds, if the prior's parameters are fixed.
fn distance(prior: &Stochastic, i: usize, values: &[f64]) -> Option<f64> {
    let size = prior.values.len();
    let row = &prior.parameters[size * (i + 1)..][..size];
    let pull = |j: usize| {
        let offset = prior.values[j].read(values) - prior.parameters[j].constant()?;
        Some(row[j].constant()? * offset)
    };
    Some((0..size).map(pull).sum::<Option<f64>>()?.abs() / row[i].constant()?.sqrt())
}
