//! Starting values: the user's where given, and otherwise dispersed and valid.

use super::policy::starts::*;
use super::update::{Axis, Constraint};
use crate::data::Data;
use crate::dist::{Family, Rng};
use crate::model::{
    Distribution, Factor, Marks, Model, NodeArray, NodeId, Role, Users, Value, describe_shape,
    nodes_of,
};
use crate::text::{did_you_mean, inert};
use anyhow::{Result, anyhow, ensure};
use rand::RngExt;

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

/// A value for every node of the model, in a state where each active factor has a density.
pub fn starting_values(
    model: &Model,
    is_active: &[bool],
    inits: &Data,
    rng: &mut Rng,
) -> Result<Vec<f64>> {
    completed_values(model, is_active, given_values(model, inits)?, MOST_WORK, rng)
}

/// [`starting_values`] from each variable's `given` value or NaN, computing about `most_work` nodes
/// at most.
pub(super) fn completed_values(
    model: &Model,
    is_active: &[bool],
    given: Vec<f64>,
    most_work: usize,
    rng: &mut Rng,
) -> Result<Vec<f64>> {
    // One pass, because a large model's factors fill no cache.
    let (mut active, mut densities, mut constraints) = (Vec::new(), Vec::new(), Vec::new());
    for (factor, _) in model.factors.iter().zip(is_active).filter(|entry| *entry.1) {
        active.push(factor);
        densities.push(factor.log_density);
        if let Ok(Some(constraint)) = Constraint::of(model, factor) {
            constraints.push(constraint);
        }
    }
    let mut search = Search {
        model,
        active,
        densities,
        constraints,
        given,
        values: vec![0.0; model.graph.len()],
        rng,
        work: 0,
        most_work,
        users: None,
    };
    let mut best: Option<(f64, Vec<f64>)> = None;
    for attempt in 0..MOST_ATTEMPTS {
        search.disperse(RADII[attempt % RADII.len()]);
        let mut log_density = search.log_density();
        if !log_density.is_finite() {
            search.repair();
            log_density = search.log_density();
        }
        if log_density.is_finite() && log_density >= ABSURD * search.active.len() as f64 {
            return Ok(search.values);
        }
        if log_density.is_finite() && best.as_ref().is_none_or(|best| log_density > best.0) {
            best = Some((log_density, search.values.clone()));
        }
        if search.work > most_work || (best.is_some() && attempt >= CHOOSY_ATTEMPTS) {
            break;
        }
    }
    best.map(|best| best.1).ok_or_else(|| {
        let factor = search
            .active
            .iter()
            .find(|factor| search.is_violated(factor))
            .unwrap_or(&search.active[0]);
        let help = if search.given.iter().all(|x| x.is_nan()) {
            "check the data against the model, or give starting values with --inits"
        } else {
            "check the starting values and the data"
        };
        let error = model.impossible(factor, Some(&search.values));
        match error.help {
            // It knows the cause to be in the data.
            Some(_) => anyhow!(error.render(&model.source)),
            None => anyhow!(
                "found no valid starting values: {}",
                error.with_help(help).render(&model.source)
            ),
        }
    })
}

/// A value for every node, with each variable within `radius` of its prior's centre. The state
/// may be impossible.
pub fn dispersed_values(model: &Model, radius: f64, rng: &mut Rng) -> Vec<f64> {
    let constraints =
        model.factors.iter().filter_map(|factor| Constraint::of(model, factor).ok()?);
    let mut search = Search {
        model,
        active: Vec::new(),
        densities: Vec::new(),
        constraints: constraints.collect(),
        given: vec![f64::NAN; model.variables.len()],
        values: vec![0.0; model.graph.len()],
        rng,
        work: 0,
        most_work: 0,
        users: None,
    };
    search.disperse(radius);
    search.values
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

struct Search<'a> {
    model: &'a Model,
    active: Vec<&'a Factor>,
    /// The log density of each active factor, and the totals that they fix.
    densities: Vec<Value>,
    constraints: Vec<Constraint>,
    given: Vec<f64>,
    values: Vec<f64>,
    rng: &'a mut Rng,
    work: usize,
    most_work: usize,
    /// Made when a repair first needs them: each node's users, and the active factors' densities.
    users: Option<(Users, Marks)>,
}

impl Search<'_> {
    fn log_density(&self) -> f64 {
        self.densities.iter().map(|density| density.read(&self.values)).sum()
    }

    fn is_violated(&self, factor: &Factor) -> bool {
        !factor.log_density.read(&self.values).is_finite()
    }

    fn evaluate(&mut self, nodes: std::ops::Range<NodeId>) {
        self.work += nodes.len();
        nodes.for_each(|node| self.model.graph.evaluate(node, &mut self.values));
    }

    /// Chooses all variables, parents first.
    fn disperse(&mut self, radius: f64) {
        let (model, mut next, mut first) = (self.model, 0, 0);
        for siblings in model.variables.chunk_by(|a, b| a.factor == b.factor) {
            self.evaluate(next..siblings[0].node);
            self.choose(first..first + siblings.len(), radius);
            (next, first) = (siblings[0].node, first + siblings.len());
        }
        self.evaluate(next..model.graph.len() as NodeId);
        for constraint in &self.constraints {
            constraint.balance(
                model,
                &mut self.values,
                |variable| !self.given[variable].is_nan(),
                self.rng,
            );
        }
        if !self.constraints.is_empty() {
            self.evaluate(0..model.graph.len() as NodeId);
        }
    }

    fn choose(&mut self, siblings: std::ops::Range<usize>, radius: f64) {
        let (model, count) = (self.model, siblings.len());
        let prior = &model.prior_of(siblings.start).relation;
        for (position, variable) in siblings.clone().enumerate() {
            let jitter = radius * self.rng.random_range(-1.0..1.0);
            self.values[model.variables[variable].node as usize] = match prior.distribution {
                _ if !self.given[variable].is_nan() => self.off_the_bounds(variable),
                Distribution::Dirichlet => (0.5 * jitter).exp(),
                Distribution::Wishart => {
                    if is_on_diagonal(position, count) {
                        jitter.exp()
                    } else {
                        0.0
                    }
                }
                Distribution::Normal | Distribution::Student => {
                    let (size, own) = (prior.values.len(), model.variables[variable].value());
                    let i = prior.values.iter().position(|&value| value == own).unwrap_or(0);
                    let sd =
                        prior.parameters[size + i * (size + 1)].read(&self.values).sqrt().recip();
                    prior.parameters[i].read(&self.values) + jitter * sd.min(1.0)
                }
                Distribution::Scalar(family) if !family.is_discrete() => {
                    self.continuous(variable, family, jitter)
                }
                _ if position > 0 && model.prior_of(variable).role != Role::Likelihood => continue,
                _ => self.discrete(variable),
            };
        }
        if prior.distribution == Distribution::Dirichlet {
            let total: f64 = prior.values.iter().map(|value| value.read(&self.values)).sum();
            nodes_of(&prior.values).for_each(|node| self.values[node as usize] /= total);
        }
    }

    /// A given value, moved just inside if it is on a bound, where its coordinate is infinite.
    fn off_the_bounds(&self, variable: usize) -> f64 {
        let (x, [lower, upper]) = (self.given[variable], self.bounds(variable));
        let margin = if self.model.variables[variable].is_discrete {
            0.0
        } else {
            BOUND_MARGIN * (upper - lower).min(1.0)
        };
        x + margin * (f64::from(x == lower) - f64::from(x == upper))
    }

    fn bounds(&self, variable: usize) -> [f64; 2] {
        self.model.variables[variable].bounds.map(|bound| bound.read(&self.values))
    }

    /// From the prior if it is narrow. A vague one would start absurdly far out, so then near
    /// its centre, or near 1 on the log scale.
    fn continuous(&mut self, variable: usize, family: Family, jitter: f64) -> f64 {
        let mut parameters = smallvec::SmallVec::<[f64; 4]>::new();
        for parameter in &self.model.prior_of(variable).relation.parameters {
            parameters.push(parameter.read(&self.values));
        }
        let bounds = self.bounds(variable);
        let axis = Axis::Between(bounds);
        let is_located = matches!(
            family,
            Family::Normal | Family::StudentT | Family::Logistic | Family::DoubleExponential
        );
        let centre = parameters
            .first()
            .filter(|&&centre| is_located && bounds[0] < centre && centre < bounds[1])
            .map(|&centre| axis.coordinate(centre));
        let draws: [f64; 3] = std::array::from_fn(|_| {
            Some(family.draw(&parameters, self.rng))
                .filter(|&x| bounds[0] < x && x < bounds[1])
                .map_or(f64::NAN, |x| axis.coordinate(x))
        });
        let (least, most) = (
            draws.iter().copied().fold(f64::NAN, f64::min),
            draws.iter().copied().fold(f64::NAN, f64::max),
        );
        let is_narrow = !draws[0].is_nan()
            && most - least < NARROW_SPAN
            && (centre.is_some() || draws[0].abs() < FURTHEST_COORDINATE)
            && (!is_located || parameters[1] > NARROW_PRECISION);
        let x =
            axis.to_natural(if is_narrow { draws[0] } else { centre.unwrap_or(0.0) + jitter }).0;
        let modest = if bounds[0] >= 0.0 { bounds[0] + jitter.exp() } else { jitter };
        if bounds[1] - bounds[0] > WIDE_UNIFORM
            && bounds[1].is_finite()
            && bounds[0] < modest
            && modest < bounds[1]
            && bounds[0] <= 0.0
        {
            modest
        } else {
            x
        }
    }

    fn discrete(&mut self, variable: usize) -> f64 {
        let (node, [lower, upper]) =
            (self.model.variables[variable].node as usize, self.bounds(variable));
        let prior = self.model.prior_of(variable);
        let is_drawn =
            prior.role != Role::Likelihood && prior.relation.draw(&mut self.values, self.rng);
        (if is_drawn { self.values[node] } else { 0.0 }).max(lower.ceil()).min(upper.floor())
    }

    /// Nudges the variables behind each violated factor, keeping what violates no more factors.
    /// Chance alone would never meet a constraint at each of a hundred sites.
    fn repair(&mut self) {
        let model = self.model;
        let mut seen = Marks::default();
        for position in 0..self.active.len() {
            let factor = self.active[position];
            if !self.is_violated(factor) {
                continue;
            }
            seen.clear();
            let ancestors = model.graph.ancestors(
                &[&factor.relation.values[..], &factor.relation.parents()].concat(),
                &mut seen,
            );
            let is_movable = |&variable: &usize| {
                self.given[variable].is_nan()
                    && !model.prior_of(variable).relation.distribution.moves_as_one()
            };
            let movable: Vec<usize> = ancestors
                .iter()
                .filter_map(|&node| model.variable_at(Value::at(node)))
                .filter(is_movable)
                .collect();
            self.work += ancestors.len();
            for _ in 0..MOST_NUDGES {
                if movable.is_empty() || !self.is_violated(factor) || self.work > self.most_work {
                    break;
                }
                // The latest variables are the most local, so they are tried most.
                let back = (self.rng.random::<f64>().powi(2) * movable.len() as f64) as usize;
                self.nudge(movable[movable.len() - 1 - back], &mut seen);
            }
            if self.is_violated(factor) {
                return;
            }
        }
    }

    fn nudge(&mut self, variable: usize, seen: &mut Marks) {
        let (model, [lower, upper]) = (self.model, self.bounds(variable));
        let described = &model.variables[variable];
        let old = self.values[described.node as usize];
        let jump = 10f64.powf(self.rng.random_range(NUDGE_POWERS))
            * if self.rng.random() { 1.0 } else { -1.0 };
        let new = match described.is_discrete {
            true if upper - lower < NARROW_COUNT => (lower.ceil()
                + (self.rng.random::<f64>() * (upper.floor() - lower.ceil() + 1.0)))
                .floor(),
            true => (old + jump.abs().ceil().copysign(jump)).max(lower.ceil()).min(upper.floor()),
            false if lower < old + jump && old + jump < upper => old + jump,
            false => {
                Axis::Between([lower, upper]).to_natural(self.rng.random_range(NUDGE_COORDINATES)).0
            }
        };
        let (users, densities) = self.users.get_or_insert_with(|| {
            let mut densities = Marks::default();
            densities.extend(nodes_of(&self.densities));
            (
                Users::among(&model.graph, &(0..model.graph.len() as NodeId).collect::<Vec<_>>()),
                densities,
            )
        });
        let descendants = users.descendants(&[described.node], seen);
        self.work += 3 * descendants.len();
        let violations = |values: &[f64]| {
            descendants
                .iter()
                .filter(|&&node| densities.contains(node) && !values[node as usize].is_finite())
                .count()
        };
        let before = violations(&self.values);
        for x in [new, old] {
            self.values[described.node as usize] = x;
            model.graph.evaluate_all(&descendants, &mut self.values);
            // Moving sideways helps where several variables must change together.
            if violations(&self.values)
                < before + usize::from(described.is_discrete && jump.abs() < SIDEWAYS_NUDGE)
            {
                break;
            }
        }
    }
}

/// Whether the variable at `position` among a Wishart node's `count` is on the diagonal.
fn is_on_diagonal(position: usize, count: usize) -> bool {
    let remaining = count - position;
    let side = (2 * remaining).isqrt();
    side * (side + 1) / 2 == remaining
}
