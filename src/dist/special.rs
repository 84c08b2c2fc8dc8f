//! Special functions, accurate where the obvious formula overflows or cancels.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, SQRT_2};
use std::sync::LazyLock;

/// ln √(2π)
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

/// From here up, three terms of Stirling's series are exact to rounding.
pub(super) const STIRLING_FROM: f64 = 100.0;

#[inline]
pub fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

#[inline]
pub fn digamma(x: f64) -> f64 {
    statrs::function::gamma::digamma(x)
}

/// ln n!, from a table for the counts that data usually hold.
#[inline]
pub fn ln_factorial(n: f64) -> f64 {
    static TABLE: LazyLock<[f64; 1024]> =
        LazyLock::new(|| std::array::from_fn(|n| ln_gamma(n as f64 + 1.0)));
    let index = n as u16;
    match TABLE.get(usize::from(index)) {
        Some(&value) if f64::from(index) == n => value,
        _ => ln_gamma(n + 1.0),
    }
}

/// The log of the binomial coefficient, for 0 ≤ `k` ≤ `n`.
#[inline]
pub fn ln_choose(n: f64, k: f64) -> f64 {
    if n < 1024.0 {
        return ln_factorial(n) - ln_factorial(k) - ln_factorial(n - k);
    }
    let k = k.min(n - k);
    ln_rising(n - k + 1.0, k) - ln_factorial(k)
}

/// ln Γ(x) less Stirling's approximation, for x from [`STIRLING_FROM`] up.
pub(super) fn stirling_remainder(x: f64) -> f64 {
    let square = 1.0 / (x * x);
    (1.0 / 12.0 - square * (1.0 / 360.0 - square / 1260.0)) / x
}

/// ln Γ(a + b) − ln Γ(a), for b ≥ 0, without cancellation when `a` is huge.
pub fn ln_rising(a: f64, b: f64) -> f64 {
    if a < STIRLING_FROM {
        return ln_gamma(a + b) - ln_gamma(a);
    }
    (a - 0.5) * (b / a).ln_1p() + b * ((a + b).ln() - 1.0) + stirling_remainder(a + b)
        - stirling_remainder(a)
}

/// The derivative of [`ln_rising`] by `a`.
pub fn ln_rising_slope(a: f64, b: f64) -> f64 {
    if a < 1e4 { digamma(a + b) - digamma(a) } else { (b / a).ln_1p() + 0.5 * (b / a) / (a + b) }
}

/// `x`, or the whole number that only rounding keeps it from, as with `0.29 * 100`.
pub fn nearly_whole(x: f64) -> f64 {
    let whole = x.round();
    if (x - whole).abs() < 1e-9 + 1e-15 * whole.abs() { whole } else { x }
}

pub fn ln_beta(a: f64, b: f64) -> f64 {
    ln_gamma(a.min(b)) - ln_rising(a.max(b), a.min(b))
}

/// The standard normal distribution function.
#[inline]
pub fn phi(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// ln Φ(x), finite however far into the lower tail.
pub fn ln_phi(x: f64) -> f64 {
    if x > 0.0 {
        (-phi(-x)).ln_1p()
    } else if x > -35.0 {
        phi(x).ln()
    } else {
        // Mills' ratio: 1 − 1/x² + 3/x⁴ − 15/x⁶ + ...
        let series =
            [11.0, 9.0, 7.0, 5.0, 3.0, 1.0].iter().fold(1.0, |sum, k| 1.0 - k * sum / (x * x));
        -0.5 * x * x - LN_SQRT_2PI + (series / -x).ln()
    }
}

/// The inverse of [`phi`]; NaN outside 0 to 1.
pub fn probit(p: f64) -> f64 {
    if (0.0..=1.0).contains(&p) {
        -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p)
    } else {
        f64::NAN
    }
}

/// ln(1 + eˣ)
#[inline]
pub fn log1p_exp(x: f64) -> f64 {
    if x > 0.0 { x + (-x).exp().ln_1p() } else { x.exp().ln_1p() }
}

/// ln(1 − eˣ), for x ≤ 0. Rounding that leaves `x` above 0 counts as 0.
#[inline]
pub fn log1m_exp(x: f64) -> f64 {
    if x >= 0.0 {
        f64::NEG_INFINITY
    } else if x > -LN_2 {
        (-x.exp_m1()).ln()
    } else {
        (-x.exp()).ln_1p()
    }
}

/// ln(eᵃ + eᵇ)
#[inline]
pub fn log_add_exp(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// a ln x, which is 0 when a is, even at x = 0.
#[inline]
pub fn times_ln(a: f64, x: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a * x.ln() }
}

/// a ln(1 − x), which is 0 when a is, even at x = 1.
#[inline]
pub fn times_ln_1m(a: f64, x: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a * (-x).ln_1p() }
}
