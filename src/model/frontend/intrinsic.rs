//! The neighbours of `car.normal(adj, weights, num, tau)`, as WinBUGS lists them.

use super::call::{scalar, whole};
use super::tensor::Tensor;
use crate::model::{Distribution, Stochastic, Value};
use std::collections::BTreeMap;

/// Area `i` has `num[i]` neighbours, which follow those of the areas before it in `adj`.
pub fn parameterise(arguments: &[Tensor]) -> Result<(Stochastic, Vec<usize>), String> {
    let wholes = |argument: &Tensor, what| -> Result<Vec<f64>, String> {
        argument.values().iter().map(|&value| whole(value, what)).collect()
    };
    let (neighbours, weights) = (wholes(&arguments[0], "a neighbour")?, arguments[1].values());
    let counts = wholes(&arguments[2], "a number of neighbours")?;
    let total: f64 = counts.iter().sum();
    if counts.iter().any(|&count| count < 0.0)
        || total != neighbours.len() as f64
        || weights.len() != neighbours.len()
    {
        return Err(format!(
            "the numbers of neighbours add up to {total}, and there are {} neighbours and {} weights",
            neighbours.len(),
            weights.len()
        ));
    }
    let owners =
        counts.iter().zip(1..).flat_map(|(&count, area)| std::iter::repeat_n(area, count as usize));
    let mut pairs: BTreeMap<(usize, usize), f64> = BTreeMap::new();
    for ((area, &neighbour), weight) in owners.zip(&neighbours).zip(weights) {
        if neighbour < 1.0 || neighbour > counts.len() as f64 || neighbour == area as f64 {
            return Err(format!(
                "area {area} of {} cannot have {neighbour} for a neighbour",
                counts.len()
            ));
        }
        let weight = weight.constant().filter(|weight| weight.is_finite());
        *pairs.entry((area, neighbour as usize)).or_default() +=
            weight.ok_or("the weights must be numbers that the data fix")?;
    }
    let mut relation =
        Stochastic::new(Distribution::Intrinsic, &[], &[scalar(&arguments[3], "the precision")?]);
    for (&(area, neighbour), &weight) in &pairs {
        match pairs.get(&(neighbour, area)) {
            None => {
                return Err(format!(
                    "area {area} has {neighbour} for a neighbour, but not the reverse"
                ));
            }
            Some(back) if (back - weight).abs() > 1e-9 * weight.abs() => {
                return Err(format!(
                    "areas {area} and {neighbour} give each other the weights {weight} and {back}"
                ));
            }
            Some(_) if area < neighbour => relation
                .parameters
                .extend([(area - 1) as f64, (neighbour - 1) as f64, weight].map(Value::of)),
            Some(_) => {}
        }
    }
    Ok((relation, vec![counts.len()]))
}

/// An area with no neighbours is zero, and the last with any makes the sum zero.
#[derive(Default)]
pub struct Areas {
    pub has_neighbours: Vec<bool>,
    pub last: usize,
}

impl Areas {
    /// Empty for any other distribution.
    pub fn of(relation: &Stochastic) -> Self {
        if relation.distribution != Distribution::Intrinsic {
            return Self::default();
        }
        let mut areas = Self { has_neighbours: vec![false; relation.values.len()], last: 0 };
        for area in relation.neighbours().flat_map(|(pair, _)| pair) {
            areas.has_neighbours[area] = true;
            areas.last = areas.last.max(area);
        }
        areas
    }
}
