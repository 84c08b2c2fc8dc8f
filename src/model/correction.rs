//! Kinds of model whose density an earlier release got wrong. Draws saved from one are not pooled
//! with new ones unasked.

use super::{Distribution, Factor, Model};
use crate::dist::Family;

/// Saved with each run. Raise it whenever a release changes the density of any model, and add the
/// kind to [`Correction`].
pub const DENSITY_REVISION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correction {
    ZeroTimes,
    Cancellation,
    InvalidArgument,
    DimOfSlice,
    NegativeBinomial,
}

impl Correction {
    /// The revision that made it.
    pub fn revision(self) -> u32 {
        match self {
            Self::ZeroTimes
            | Self::Cancellation
            | Self::InvalidArgument
            | Self::DimOfSlice
            | Self::NegativeBinomial => 1,
        }
    }

    pub fn subject(self) -> &'static str {
        match self {
            Self::ZeroTimes => "zero times what is not finite",
            Self::Cancellation => "terms that cancel where they have no value",
            Self::InvalidArgument => "a distribution's function of an invalid parameter",
            Self::DimOfSlice => "`dim` of a slice",
            Self::NegativeBinomial => "`dnegbin` of a huge size",
        }
    }
}

impl Model {
    /// Whether the size of a `dnegbin` is sampled, with no prior of its own to keep it moderate.
    pub(super) fn may_have_huge_size(&self, factor: &Factor) -> bool {
        let relation = &factor.relation;
        let is_moderate = |variable: usize| {
            let prior = self.prior_of(variable).relation.distribution;
            prior.is_discrete()
                || matches!(
                    prior,
                    Distribution::Scalar(Family::Uniform | Family::Gamma | Family::Exponential)
                )
        };
        relation.distribution == Distribution::Scalar(Family::NegativeBinomial)
            && relation.parameters[1].node().is_some()
            && !self.variable_at(relation.parameters[1]).is_some_and(is_moderate)
    }
}
