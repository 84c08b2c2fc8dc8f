//! A joint draw of linear-Gaussian variables from their full conditional.

use super::cholesky::Pattern;
use super::{Applied, Conditional, InvalidDraw, State, Update};
use crate::model::Graph;
use crate::model::NodeId;
use crate::model::conjugate::Gaussian;
use crate::sampler::kernel::Outcome;
use rand::RngExt;
use rand_distr::StandardNormal;
use std::sync::Arc;

/// Leaves a pivot some five digits, as when vague priors alone tell collinear terms apart.
const LEAST_PIVOT_SHARE: f64 = 1e-10;

struct Shared {
    gaussian: Gaussian,
    /// The nodes to compute for its entries.
    order: Box<[NodeId]>,
    pattern: Pattern,
    is_precision_fixed: bool,
}

#[derive(Clone)]
pub struct GaussianBlock {
    shared: Arc<Shared>,
    /// Empty until it is first computed.
    factor: Vec<f64>,
    vector: Vec<f64>,
}

impl GaussianBlock {
    /// `None` if the factor would be too dense.
    pub fn new(gaussian: Gaussian, order: Box<[NodeId]>, most_work: usize) -> Option<Self> {
        let places: Vec<(u32, u32)> =
            gaussian.precision.iter().map(|entry| (entry.0, entry.1)).collect();
        let (pattern, vector) = (
            Pattern::new(gaussian.nodes.len(), &places, most_work)?,
            vec![0.0; gaussian.nodes.len()],
        );
        let is_precision_fixed = gaussian.precision.iter().all(|entry| entry.2.node().is_none());
        Some(Self {
            shared: Arc::new(Shared { gaussian, order, pattern, is_precision_fixed }),
            factor: Vec::new(),
            vector,
        })
    }
}

impl Update for GaussianBlock {
    fn work(&self, graph: &Graph, turns: u64) -> u64 {
        turns
            * (graph.work(&self.shared.order)
                + 8 * self.factor.len() as u64
                + 20 * self.vector.len() as u64)
    }

    fn conditional(&self) -> Conditional<'_> {
        Conditional::Gaussian(&self.shared.gaussian)
    }

    fn apply(&mut self, state: &mut State) -> Applied {
        let Shared { gaussian, order, pattern, is_precision_fixed } = &*self.shared;
        state.graph.evaluate_all(order, state.values);
        if self.factor.is_empty() || !is_precision_fixed {
            self.factor.clear();
            self.factor.resize(pattern.entry_count(), 0.0);
            gaussian
                .precision
                .iter()
                .zip(&pattern.slots)
                .for_each(|(entry, &slot)| self.factor[slot] = entry.2.read(state.values));
            if !pattern.factorise(&mut self.factor, &mut self.vector) {
                self.factor.clear();
                return Err(InvalidDraw(gaussian.nodes[0]));
            }
        }
        // With Q = L Lᵀ, the draw is L⁻ᵀ (L⁻¹ shift + noise).
        self.vector
            .iter_mut()
            .zip(&pattern.order)
            .for_each(|(x, &index)| *x = gaussian.shift[index as usize].read(state.values));
        pattern.solve_lower(&self.factor, &mut self.vector);
        self.vector.iter_mut().for_each(|x| *x += state.rng.sample::<f64, _>(StandardNormal));
        pattern.solve_upper(&self.factor, &mut self.vector);
        self.vector
            .iter()
            .zip(&pattern.order)
            .for_each(|(&x, &index)| state.values[gaussian.nodes[index as usize] as usize] = x);
        Ok(Outcome::CERTAIN)
    }

    fn is_precise(&self) -> bool {
        self.factor.is_empty()
            || self.shared.pattern.least_pivot_share(&self.factor) > LEAST_PIVOT_SHARE
    }
}
