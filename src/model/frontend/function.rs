//! The functions of the language, by name.

use super::named::Named;
use crate::dist::Family;
use crate::lang::{SourceError, Span};
use crate::model::ir::array_op::ArrayOp;
use crate::model::ir::scalar_op::{Binary, Unary};
use crate::text::did_you_mean_or_shorten;
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Unary(Unary),
    Binary(Binary),
    Not,
    And,
    Or,
    NotEqual,
    Step,
    LogFactorial,
    IfElse,
    RoundTo,
    /// `dnorm(x, ...)` and its like.
    Density(Family),
    Cdf(Family),
    Quantile(Family),
    LogDensity(Named),
    Range,
    MatrixProduct,
    Concatenate,
    Repeat,
    Transpose,
    InnerProduct,
    Sum,
    Product,
    Mean,
    Sd,
    /// `min` or `max` over all arguments.
    Extreme(Binary),
    Array(ArrayOp),
    Interval,
    Length,
    Dim,
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("abs", Function::Unary(Unary::Abs)),
    ("acos", Function::Unary(Unary::Acos)),
    ("acosh", Function::Unary(Unary::Acosh)),
    ("arccos", Function::Unary(Unary::Acos)),
    ("arccosh", Function::Unary(Unary::Acosh)),
    ("arcsin", Function::Unary(Unary::Asin)),
    ("arcsinh", Function::Unary(Unary::Asinh)),
    ("arctan", Function::Unary(Unary::Atan)),
    ("arctanh", Function::Unary(Unary::Atanh)),
    ("asin", Function::Unary(Unary::Asin)),
    ("asinh", Function::Unary(Unary::Asinh)),
    ("atan", Function::Unary(Unary::Atan)),
    ("atanh", Function::Unary(Unary::Atanh)),
    ("c", Function::Concatenate),
    ("cloglog", Function::Unary(Unary::Cloglog)),
    ("cos", Function::Unary(Unary::Cos)),
    ("cosh", Function::Unary(Unary::Cosh)),
    ("dim", Function::Dim),
    ("dinterval", Function::Interval),
    ("dround", Function::RoundTo),
    ("dsum", Function::Sum),
    ("equals", Function::Binary(Binary::Equal)),
    ("exp", Function::Unary(Unary::Exp)),
    ("icloglog", Function::Unary(Unary::Icloglog)),
    ("ifelse", Function::IfElse),
    ("ilogit", Function::Unary(Unary::Ilogit)),
    ("inprod", Function::InnerProduct),
    ("interp.lin", Function::Array(ArrayOp::Interpolate)),
    ("inverse", Function::Array(ArrayOp::Inverse)),
    ("length", Function::Length),
    ("log", Function::Unary(Unary::Log)),
    ("logdet", Function::Array(ArrayOp::LogDeterminant)),
    ("logfact", Function::LogFactorial),
    ("loggam", Function::Unary(Unary::LnGamma)),
    ("logit", Function::Unary(Unary::Logit)),
    ("max", Function::Extreme(Binary::Max)),
    ("mean", Function::Mean),
    ("min", Function::Extreme(Binary::Min)),
    ("order", Function::Array(ArrayOp::Order)),
    ("phi", Function::Unary(Unary::Phi)),
    ("pow", Function::Binary(Binary::Power)),
    ("probit", Function::Unary(Unary::Probit)),
    ("prod", Function::Product),
    ("rank", Function::Array(ArrayOp::Rank)),
    ("rep", Function::Repeat),
    ("round", Function::Unary(Unary::Round)),
    ("sd", Function::Sd),
    ("sin", Function::Unary(Unary::Sin)),
    ("sinh", Function::Unary(Unary::Sinh)),
    ("sort", Function::Array(ArrayOp::Sort)),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("step", Function::Step),
    ("sum", Function::Sum),
    ("t", Function::Transpose),
    ("tan", Function::Unary(Unary::Tan)),
    ("tanh", Function::Unary(Unary::Tanh)),
    ("trunc", Function::Unary(Unary::Trunc)),
];

/// What JAGS has in a module, and mcmctop lacks.
const IN_OTHER_MODULES: &[(&str, &str)] = &[("dmstate", "msm"), ("mexp", "msm")];

impl Function {
    pub fn find(name: &str, argument_count: usize, span: Span) -> Result<Self, SourceError> {
        let listed = FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        let function = listed.or_else(|| Self::of_distribution(name));
        let function =
            function.ok_or_else(|| unknown("function", name, Self::guess(name), span))?;
        check_argument_count(name, function.argument_counts(), argument_count, span)?;
        Ok(function)
    }

    fn guess(typed: &str) -> Option<String> {
        let of_stem = |stem| ["d", "p", "q", "logdensity."].map(|kind| format!("{kind}{stem}"));
        let stems = Named::names().filter_map(|name| name.strip_prefix('d'));
        let mut made: Vec<String> = stems.flat_map(of_stem).collect();
        made.retain(|name| Self::of_distribution(name).is_some());
        let listed = FUNCTIONS.iter().map(|entry| entry.0);
        did_you_mean_or_shorten(typed, listed.chain(made.iter().map(String::as_str)))
    }

    fn of_distribution(name: &str) -> Option<Self> {
        if let Some(stem) = name.strip_prefix("logdensity.") {
            return Named::lookup(&format!("d{stem}"))
                .filter(|named| !named.is_observable())
                .map(Self::LogDensity);
        }
        let (kind, stem) = name.split_at_checked(1)?;
        let family =
            Family::from_name(&format!("d{stem}")).filter(|&family| family != Family::Flat)?;
        match kind {
            "d" => Some(Self::Density(family)),
            "p" => Some(Self::Cdf(family)),
            "q" => Some(Self::Quantile(family)),
            _ => None,
        }
    }

    fn argument_counts(self) -> RangeInclusive<usize> {
        let count = match self {
            Self::Concatenate | Self::Sum | Self::Product | Self::Extreme(_) => {
                return 1..=usize::MAX;
            }
            Self::Density(family) | Self::Cdf(family) | Self::Quantile(family) => {
                1 + family.parameter_names().len()
            }
            Self::LogDensity(named) => 1 + named.argument_counts().start(),
            Self::IfElse | Self::Array(ArrayOp::Interpolate) => 3,
            Self::Binary(_)
            | Self::RoundTo
            | Self::Repeat
            | Self::InnerProduct
            | Self::Interval => 2,
            _ => 1,
        };
        count..=count
    }
}

pub fn unknown(kind: &str, name: &str, guess: Option<String>, span: Span) -> SourceError {
    if let Some((_, module)) = IN_OTHER_MODULES.iter().find(|entry| entry.0 == name) {
        return SourceError::new(
            span,
            format!("`{name}` is from JAGS's {module} module, which mcmctop does not have"),
        );
    }
    SourceError { help: guess, ..SourceError::new(span, format!("unknown {kind} `{name}`")) }
}

pub fn check_argument_count(
    name: &str,
    allowed: RangeInclusive<usize>,
    given: usize,
    span: Span,
) -> Result<(), SourceError> {
    if allowed.contains(&given) {
        return Ok(());
    }
    let (least, bound) =
        (*allowed.start(), if allowed.start() == allowed.end() { "" } else { "at least " });
    let plural = if least == 1 { "" } else { "s" };
    Err(SourceError::new(
        span,
        format!("`{name}` takes {bound}{least} argument{plural}, but has {given}"),
    ))
}
