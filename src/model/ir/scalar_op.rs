//! Functions of one and two numbers, with their derivatives.

use super::sum::as_log_density;
use crate::dist::special::{
    LN_SQRT_2PI, digamma, ln_gamma, ln_phi, ln_rising, ln_rising_slope, log_add_exp, log1p_exp,
    phi, probit,
};

/// How far below zero a probability may fall by rounding, as in `1 - sum(p[1:3])`.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Abs,
    Acos,
    Acosh,
    Asin,
    Asinh,
    Atan,
    Atanh,
    Cloglog,
    Cos,
    Cosh,
    Exp,
    Floor,
    Icloglog,
    Ilogit,
    LnGamma,
    LnPhi,
    Log,
    /// log(1 + exp(x))
    Log1pExp,
    Logit,
    Phi,
    Probit,
    Recip,
    /// 0 where x is finite, else NaN: what is left of x - x.
    RequireFinite,
    /// 0 where x is not negative, else NaN: a term that rejects invalid parameters.
    RequireNonNegative,
    Round,
    Sin,
    Sinh,
    Sqrt,
    Square,
    Tan,
    Tanh,
    Trunc,
}

impl Unary {
    #[inline]
    pub fn evaluate(self, x: f64) -> f64 {
        match self {
            Self::Abs => x.abs(),
            Self::Acos => x.acos(),
            Self::Acosh => x.acosh(),
            Self::Asin => x.asin(),
            Self::Asinh => x.asinh(),
            Self::Atan => x.atan(),
            Self::Atanh => x.atanh(),
            Self::Cloglog => (-(-x).ln_1p()).ln(),
            Self::Cos => x.cos(),
            Self::Cosh => x.cosh(),
            Self::Exp => x.exp(),
            Self::Floor => x.floor(),
            Self::Icloglog => -(-x.exp()).exp_m1(),
            Self::Ilogit => 1.0 / (1.0 + (-x).exp()),
            Self::LnGamma => ln_gamma(x),
            Self::LnPhi => ln_phi(x),
            Self::Log => x.ln(),
            Self::Log1pExp => log1p_exp(x),
            Self::Logit => x.ln() - (-x).ln_1p(),
            Self::Phi => phi(x),
            Self::Probit => probit(x),
            // Adding 0 drops the sign of a zero, which depends on the order of operations.
            Self::Recip => 1.0 / (x + 0.0),
            Self::RequireFinite => 0.0 * x,
            Self::RequireNonNegative if x >= -ROUNDING => 0.0,
            Self::RequireNonNegative => f64::NAN,
            // Halves go up, as JAGS has it, whatever its manual says.
            Self::Round => (x + 0.5).floor(),
            Self::Sin => x.sin(),
            Self::Sinh => x.sinh(),
            Self::Sqrt => x.sqrt(),
            Self::Square => x * x,
            Self::Tan => x.tan(),
            Self::Tanh => x.tanh(),
            Self::Trunc => x.trunc(),
        }
    }

    /// The derivative at `x`, where the function's value is `y`.
    #[inline]
    pub fn derivative(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Abs => x.signum(),
            Self::Acos => -1.0 / (1.0 - x * x).sqrt(),
            Self::Acosh => 1.0 / (x * x - 1.0).sqrt(),
            Self::Asin => 1.0 / (1.0 - x * x).sqrt(),
            Self::Asinh => 1.0 / x.hypot(1.0),
            Self::Atan => 1.0 / (1.0 + x * x),
            Self::Atanh => 1.0 / (1.0 - x * x),
            Self::Cloglog => (-y).exp() / (1.0 - x),
            Self::Cos => -x.sin(),
            Self::Cosh => x.sinh(),
            Self::Exp => y,
            Self::Icloglog => (x - x.exp()).exp(),
            Self::Ilogit => y * (1.0 - y),
            Self::LnGamma => digamma(x),
            Self::LnPhi => (-0.5 * x * x - LN_SQRT_2PI - y).exp(),
            Self::Log => 1.0 / x,
            Self::Log1pExp => (x - y).exp(),
            Self::Logit => 1.0 / (x * (1.0 - x)),
            Self::Phi => (-0.5 * x * x - LN_SQRT_2PI).exp(),
            Self::Probit => (0.5 * y * y + LN_SQRT_2PI).exp(),
            Self::Recip => -y * y,
            Self::Sin => x.cos(),
            Self::Sinh => x.cosh(),

            Self::Sqrt => 0.5 / y,
            Self::Square => 2.0 * x,
            Self::Tan => 1.0 + y * y,
            Self::Tanh => 1.0 - y * y,
            Self::Floor
            | Self::RequireFinite
            | Self::RequireNonNegative
            | Self::Round
            | Self::Trunc => 0.0,
        }
    }

    /// Whether the function jumps between whole numbers.
    pub fn is_stepwise(self) -> bool {
        matches!(self, Self::Floor | Self::Round | Self::Trunc)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    /// Where a product with the reciprocal would differ: `6 / 3` is exactly 2, and `0 / 0` is NaN.
    Divide,
    Equal,
    Less,
    LessEqual,
    /// log Γ(a + b) - log Γ(a)
    LnRising,
    /// log(exp(a) + exp(b)), of two log densities: one that is invalid counts as impossible.
    LogAddExp,
    Max,
    Min,
    /// Zero times anything is zero.
    Multiply,
    Power,
    /// a log(b), which is 0 when a is.
    TimesLog,
}

impl Binary {
    #[inline]
    pub fn evaluate(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Multiply => product(a, b),
            Self::Divide => a / (b + 0.0),
            Self::Power => (a + 0.0).powf(b),
            Self::TimesLog => product(a, b.ln()),
            Self::LnRising => ln_rising(a, b),
            Self::LogAddExp => log_add_exp(as_log_density(a), as_log_density(b)),
            // Comparisons would hide a NaN, which must reach the density to be rejected.
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Equal => f64::from(a == b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Max => a.max(b),
            Self::Min => a.min(b),
        }
    }

    /// The derivatives by `a` and by `b`, where the function's value is `y`.
    #[inline]
    pub fn derivatives(self, a: f64, b: f64, y: f64) -> [f64; 2] {
        match self {
            Self::Multiply => [b, a],
            Self::LnRising => [ln_rising_slope(a, b), digamma(a + b)],
            Self::Divide => [1.0 / b, -y / b],
            Self::Power if a == 0.0 => [f64::from(b == 1.0), 0.0],
            Self::Power => [b * a.powf(b - 1.0), if a > 0.0 { y * a.ln() } else { 0.0 }],
            Self::TimesLog => [b.ln(), if a == 0.0 { 0.0 } else { a / b }],
            Self::LogAddExp => {
                [a, b].map(|side| if side.is_finite() { (side - y).exp() } else { 0.0 })
            }
            Self::Max | Self::Min => [f64::from(y == a), f64::from(y != a)],
            Self::Equal | Self::Less | Self::LessEqual => [0.0, 0.0],
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Equal | Self::Less | Self::LessEqual)
    }
}

pub fn log_indicator(holds: bool) -> f64 {
    if holds { 0.0 } else { f64::NEG_INFINITY }
}

/// Zero times anything is zero, so that an indicator can switch off a term that has no value.
#[inline(always)]
pub fn product(a: f64, b: f64) -> f64 {
    let product = a * b;
    if product.is_nan() && (a == 0.0 || b == 0.0) { 0.0 } else { product }
}
