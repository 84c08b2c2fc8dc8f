//! A large normal model in two blocks: an exact draw of the normal nodes, and NUTS on the scales.
//!
//! NUTS on everything takes longer paths as the dimension grows. This costs in step with the data.

use super::planner::{Planned, Planner};

use crate::model::{Distribution, Model, Op, Role, Transform, UNBOUNDED, nodes_of};
use crate::sampler::kernel;
use crate::sampler::spec::{Sampler, StepSpec};
use std::ops::RangeInclusive;

/// With fewer normal nodes NUTS is as fast; with more, the trial would delay the start.
const NORMALS: RangeInclusive<usize> = 200..=20_000;
const LARGEST_MODEL: usize = 500_000;
const MOST_SCALES: usize = 16;
/// A term that reads more normal nodes would fill the precision matrix in.
const WIDEST_TERM: u8 = 12;

/// Variables, in order.
pub struct Split {
    normals: Vec<usize>,
    pub scales: Vec<usize>,
}

impl Split {
    /// `None` unless the data are normal, and each unknown is normal or a positive number.
    pub fn of(model: &Model) -> Option<Self> {
        let mut observed = model.factors.iter().filter(|factor| factor.role == Role::Likelihood);
        if model.factors.len() > LARGEST_MODEL
            || !observed.all(|factor| factor.relation.distribution.is_normal_or_flat())
        {
            return None;
        }
        let (normals, scales): (Vec<usize>, Vec<usize>) = (0..model.variables.len())
            .filter(|&variable| model.prior_of(variable).role != Role::Predictive)
            .partition(|&variable| {
                model.prior_of(variable).relation.distribution.is_normal_or_flat()
                    && model.variables[variable].bounds == UNBOUNDED
            });
        let is_scale = |&variable: &usize| {
            let described = &model.variables[variable];
            matches!(model.prior_of(variable).relation.distribution, Distribution::Scalar(_))
                && !described.is_discrete
                && described.bounds.iter().all(|bound| bound.node().is_none())
                && model.graph.properties(described.value()).positive
        };
        let is_suited = NORMALS.contains(&normals.len())
            && (1..=MOST_SCALES).contains(&scales.len())
            && scales.iter().all(is_scale);
        is_suited.then_some(Self { normals, scales })
    }
}

impl Planner<'_> {
    /// `None` unless the normal nodes are jointly normal, with a sparse precision.
    pub fn plan_split(&mut self, split: &Split, step: &StepSpec) -> Option<Vec<Planned>> {
        let jumps = self.causes_of_jumps();
        if !self.has_narrow_terms(&split.normals)
            || self.nodes(&split.scales).iter().any(|&node| jumps.contains(node))
        {
            return None;
        }
        // What NUTS would spend: its paths lengthen as the fourth root of the dimension.
        let most_work = 3.0 * (split.normals.len() as f64).powf(1.25);
        let normals = self.gaussian_block_within(&split.normals, most_work as usize)?;
        let kernel = kernel::for_sampler(Sampler::Nuts, split.scales.len(), step)?;
        let scales = self.block(&split.scales, Transform::Unconstrained, kernel, None, None);
        let why = "given the normal nodes, the density is smooth";
        Some(vec![normals, Planned::new(scales, &split.scales, "nuts", why)])
    }

    /// Asked first, because multiplying out the squares of wide sums takes long.
    fn has_narrow_terms(&self, normals: &[usize]) -> bool {
        let mut widths = vec![0u8; self.graph.len()];
        self.nodes(normals).into_iter().for_each(|node| widths[node as usize] = 1);
        self.relevant_order.iter().all(|&node| {
            let operands = nodes_of(self.graph.operands(node)).map(|read| widths[read as usize]);
            widths[node as usize] = operands.fold(widths[node as usize], u8::saturating_add);
            widths[node as usize] <= WIDEST_TERM || self.graph.op(node) == Op::Linear
        })
    }
}
