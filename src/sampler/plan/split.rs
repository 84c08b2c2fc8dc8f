//! A large normal model in two blocks: an exact draw of the normal nodes, and NUTS on the scales.
//!
//! NUTS on everything takes longer paths as the dimension grows. This costs in step with the data.

use super::planner::{Planned, Planner};
use crate::dist::Family;
use crate::model::{Law, Model, Op, Role, Space, UNBOUNDED};
use crate::sampler::kernel;
use crate::sampler::spec::{Sampler, StepSpec};
use std::ops::RangeInclusive;

/// With fewer normal nodes NUTS is as fast; with more, the trial would delay the start.
const NORMALS: RangeInclusive<usize> = 200..=20_000;
const MOST_FACTORS: usize = 500_000;
const MOST_SCALES: usize = 16;
/// A mean with more terms would fill the precision matrix in.
const WIDEST_MEAN: usize = 12;

/// Variables, in order.
pub struct Split {
    normals: Vec<usize>,
    pub scales: Vec<usize>,
}

impl Split {
    /// `None` unless the data are normal, and each unknown is normal or a positive number.
    pub fn of(model: &Model) -> Option<Self> {
        let is_normal =
            |law| matches!(law, Law::Normal | Law::Scalar(Family::Normal | Family::Flat));
        let mut observed = model.factors.iter().filter(|factor| factor.role == Role::Likelihood);
        if model.factors.len() > MOST_FACTORS
            || !observed.all(|factor| is_normal(factor.relation.law))
        {
            return None;
        }
        let (normals, scales): (Vec<usize>, Vec<usize>) = (0..model.variables.len())
            .filter(|&variable| model.prior_of(variable).role != Role::Predictive)
            .partition(|&variable| {
                is_normal(model.prior_of(variable).relation.law)
                    && model.variables[variable].bounds == UNBOUNDED
            });
        let is_scale = |&variable: &usize| {
            let described = &model.variables[variable];
            matches!(model.prior_of(variable).relation.law, Law::Scalar(_))
                && !described.is_discrete
                && described.bounds.iter().all(|bound| bound.node().is_none())
                && model.graph.facts(described.value()).positive
        };
        let is_suited = NORMALS.contains(&normals.len())
            && (1..=MOST_SCALES).contains(&scales.len())
            && scales.iter().all(is_scale);
        is_suited.then_some(Self { normals, scales })
    }
}

impl Planner<'_> {
    /// `None` unless the normal nodes are jointly normal, with a sparse precision.
    pub fn split(&mut self, split: &Split, step: &StepSpec) -> Option<Vec<Planned>> {
        let is_narrow = |term: &(_, f64)| {
            self.graph.op(term.0) != Op::Density(Family::Normal) || {
                let sides = self.graph.operands(term.0)[..2].iter().map(|&side| (1.0, side));
                self.graph.flatten(sides).terms.len() <= WIDEST_MEAN
            }
        };
        let jumps = self.causes_of_jumps();
        if !self.terms.terms.iter().all(is_narrow)
            || self.nodes(&split.scales).iter().any(|&node| jumps.contains(node))
        {
            return None;
        }
        // What NUTS would spend: its paths lengthen as the fourth root of the dimension.
        let most_work = 3.0 * (split.normals.len() as f64).powf(1.25);
        let normals = self.gaussian_block_within(&split.normals, most_work as usize)?;
        let kernel = kernel::for_sampler(Sampler::Nuts, split.scales.len(), step)?;
        let scales = self.block(&split.scales, Space::Unconstrained, kernel, None, None);
        let why = "given the normal nodes, the density is smooth";
        Some(vec![normals, Planned::new(scales, &split.scales, "nuts", why)])
    }
}
