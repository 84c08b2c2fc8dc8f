//! Posterior expectations from the reference evaluator alone: discrete unknowns are enumerated, and
//! the others integrated over shifted lattices, whose spread gives the error.

use super::expression::Kind;
use super::generate::Case;
use crate::diagnostics::{mean, variance};
use crate::dist::Rng;
use crate::model::{Model, Reference};
use rand::{RngExt, SeedableRng};
use std::f64::consts::PI;

const LATTICES: usize = 8;
/// With fewer effective points in a lattice, the spread says little of the error.
const LEAST_EFFECTIVE: f64 = 20.0;

/// Of each unknown. They are bounded, so that they have a variance whatever the tails.
pub const STATISTICS: [fn(f64) -> f64; 2] = [f64::atan, |x| x.atan().powi(2)];

#[derive(Clone, Copy, Debug)]
pub struct Expectation {
    pub value: f64,
    pub error: f64,
    pub variance: f64,
}

/// The value at the share `u` of an axis, and the width that it stands for.
fn place(kind: Kind, u: f64) -> (f64, f64) {
    let odds = u / (1.0 - u);
    match kind {
        Kind::Real => {
            let x = (PI * (u - 0.5)).tan();
            (x, PI * (1.0 + x * x))
        }
        Kind::Positive => (odds * odds, 2.0 * odds / (1.0 - u).powi(2)),
        Kind::Unit => (u * u * (3.0 - 2.0 * u), 6.0 * u * (1.0 - u)),
        _ => ((3.0 * odds).floor(), 3.0 / (1.0 - u).powi(2)),
    }
}

/// Each statistic of each variable in turn, from about `points` evaluations. `None` if they are too
/// few for this posterior, or it has no mass.
pub fn expectations(case: &Case, model: &Model, points: usize) -> Option<Vec<Expectation>> {
    let kind = |variable: usize| {
        let name = &model.arrays[model.variables[variable].element.array as usize].name;
        case.kinds.iter().find(|entry| entry.0 == *name).expect("every unknown has a kind").1
    };
    let kinds: Vec<Kind> = (0..model.variables.len()).map(kind).collect();
    let levels = |kind| match kind {
        Kind::Bit => Some((0, 2)),
        Kind::Label => Some((1, 3)),
        _ => None,
    };
    let combinations: usize = kinds.iter().filter_map(|&kind| Some(levels(kind)?.1)).product();
    let is_exact = kinds.iter().all(|&kind| levels(kind).is_some());
    let size = if is_exact { 1 } else { (points / LATTICES / combinations).max(64) };
    let (reference, mut rng) = (Reference::new(model, &case.data), Rng::seed_from_u64(case.seed));
    let mut state = vec![0.0; model.graph.len()];

    // For each lattice, the weighted means of each statistic and of its square.
    let mut estimates: Vec<Vec<[f64; 2]>> = Vec::new();
    for _ in 0..if is_exact { 1 } else { LATTICES } {
        let shifts: [f64; 2] = rng.random();
        let mut rows = Vec::new();
        for (point, mut combination) in
            (0..size).flat_map(|i| (0..combinations).map(move |k| (i, k)))
        {
            let steps = [1.0 / size as f64, (5f64.sqrt() - 1.0) / 2.0];
            let mut shares = (0..2).map(|axis| (shifts[axis] + point as f64 * steps[axis]).fract());
            let (mut log_weight, mut row) = (0.0, Vec::new());
            for (variable, &kind) in model.variables.iter().zip(&kinds) {
                let x = if let Some((first, count)) = levels(kind) {
                    let level = combination % count;
                    combination /= count;
                    (first + level) as f64
                } else {
                    let (x, width) =
                        place(kind, shares.next().expect("a small model has two axes"));
                    log_weight += width.ln();
                    x
                };
                state[variable.node as usize] = x;
                row.extend(STATISTICS.map(|statistic| statistic(x)));
            }
            log_weight += reference.evaluate(&state)?.log_density;
            rows.extend(log_weight.is_finite().then_some((log_weight, row)));
        }
        let top = rows.iter().map(|row| row.0).reduce(f64::max)?;
        rows.iter_mut().for_each(|row| row.0 = (row.0 - top).exp());
        let total: f64 = rows.iter().map(|row| row.0).sum();
        if !is_exact
            && total * total / rows.iter().map(|row| row.0 * row.0).sum::<f64>() < LEAST_EFFECTIVE
        {
            return None;
        }
        let moment = |i: usize, power| {
            rows.iter().map(|row| row.0 * row.1[i].powi(power)).sum::<f64>() / total
        };
        estimates.push((0..rows[0].1.len()).map(|i| [moment(i, 1), moment(i, 2)]).collect());
    }
    let pooled = |i: usize| {
        let [means, squares] =
            [0, 1].map(|power| estimates.iter().map(|all| all[i][power]).collect::<Vec<_>>());
        let error = if is_exact { 0.0 } else { (variance(&means) / LATTICES as f64).sqrt() };
        Expectation {
            value: mean(&means),
            error,
            variance: (mean(&squares) - mean(&means).powi(2)).max(0.0),
        }
    };
    Some((0..estimates[0].len()).map(pooled).collect())
}
