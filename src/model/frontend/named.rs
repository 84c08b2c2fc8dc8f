//! The distributions of the language, by name.

use super::function::{check_argument_count, unknown};
use crate::dist::Family;
use crate::lang::{SourceError, Span};
use crate::model::ir::distribution::Distribution;
use crate::text::did_you_mean_or_shorten;
use std::ops::RangeInclusive;

/// What a name after `~` stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Named {
    Scalar(Family),
    Vector(Distribution),
    NormalByCovariance,
    /// A function whose result is observed.
    Observable(Observable),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Observable {
    Interval,
    Round,
    Sum,
}

const NAMES: &[(&str, Named)] = &[
    ("car.normal", Named::Vector(Distribution::Intrinsic)),
    ("dcat", Named::Vector(Distribution::Categorical)),
    ("ddirch", Named::Vector(Distribution::Dirichlet)),
    ("ddirich", Named::Vector(Distribution::Dirichlet)),
    ("dinterval", Named::Observable(Observable::Interval)),
    ("dmnorm", Named::Vector(Distribution::Normal)),
    ("dmnorm.vcov", Named::NormalByCovariance),
    ("dmt", Named::Vector(Distribution::Student)),
    ("dmulti", Named::Vector(Distribution::Multinomial)),
    ("dnormmix", Named::Vector(Distribution::NormalMixture)),
    ("dordered.logit", Named::Vector(Distribution::Ordered(Family::Logistic))),
    ("dordered.probit", Named::Vector(Distribution::Ordered(Family::Normal))),
    ("dround", Named::Observable(Observable::Round)),
    ("dsample", Named::Vector(Distribution::Subset)),
    ("dscaled.wishart", Named::Vector(Distribution::ScaledWishart)),
    ("dsum", Named::Observable(Observable::Sum)),
    ("dwish", Named::Vector(Distribution::Wishart)),
    ("sum", Named::Observable(Observable::Sum)),
];

impl Named {
    pub fn lookup(name: &str) -> Option<Self> {
        NAMES
            .iter()
            .find(|entry| entry.0 == name)
            .map(|entry| entry.1)
            .or_else(|| Family::from_name(name).map(Self::Scalar))
    }

    pub fn names() -> impl Iterator<Item = &'static str> + Clone {
        NAMES.iter().map(|entry| entry.0).chain(Family::ALL.map(Family::name))
    }

    pub fn find(name: &str, argument_count: usize, span: Span) -> Result<Self, SourceError> {
        let named = Self::lookup(name).ok_or_else(|| {
            // Stan and Python write `normal` for `dnorm`.
            let typed = if name.starts_with(['d', 'D']) || name.starts_with("car") {
                name.into()
            } else {
                format!("d{name}")
            };
            unknown("distribution", name, did_you_mean_or_shorten(&typed, Self::names()), span)
        })?;
        check_argument_count(name, named.argument_counts(), argument_count, span).map_err(
            |error| match named {
                Self::Scalar(family) => error
                    .with_help(format!("write {name}({})", family.parameter_names().join(", "))),
                _ => error,
            },
        )?;
        Ok(named)
    }

    pub fn argument_counts(self) -> RangeInclusive<usize> {
        let count = match self {
            Self::Scalar(family) => family.parameter_names().len(),
            Self::Vector(Distribution::Categorical | Distribution::Dirichlet) => 1,
            Self::Vector(Distribution::Student | Distribution::NormalMixture) => 3,
            Self::Vector(Distribution::Intrinsic) => 4,
            Self::Observable(Observable::Sum) => return 1..=usize::MAX,
            _ => 2,
        };
        count..=count
    }

    pub fn is_observable(self) -> bool {
        matches!(self, Self::Observable(_))
    }
}
