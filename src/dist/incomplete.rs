//! The regularised incomplete gamma and beta functions, in logs.
//!
//! statrs has both, but not in logs, so its tails underflow where truncated models need them.

use super::special::{LN_SQRT_2PI, STIRLING_FROM, ln_beta, ln_gamma, stirling_remainder};
use super::tails::Tails;

/// The expansions need a few times √shape terms; this covers shapes up to about 10¹⁰.
const MAX_TERMS: u32 = 1_000_000;

/// The tails of Ga(`a`, 1) at e^`ln_x`, which is `x` unless that has underflowed.
pub fn gamma_tails(a: f64, x: f64, ln_x: f64) -> Tails {
    if x == f64::INFINITY {
        return Tails::ALL_BELOW;
    }
    if a > 1e10 {
        // Wilson and Hilferty's cube root, whose error is of order 1/a.
        let variance = 1.0 / (9.0 * a);
        return Tails::normal(((x / a).cbrt() - 1.0 + variance) / variance.sqrt());
    }
    // ln(xᵃ e⁻ˣ / Γ(a))
    let front = if a < STIRLING_FROM || x < 0.5 * a {
        a * ln_x - x - ln_gamma(a)
    } else {
        let excess = (x - a) / a;
        a * (excess.ln_1p() - excess) + 0.5 * a.ln() - LN_SQRT_2PI - stirling_remainder(a)
    };
    if x < a + 1.0 {
        let (mut term, mut sum) = (1.0, 1.0);
        for n in 1..MAX_TERMS {
            term *= x / (a + f64::from(n));
            sum += term;
            if term < sum * 1e-17 {
                break;
            }
        }
        Tails::from_below(front + sum.ln() - a.ln())
    } else {
        let fraction = continued_fraction(x + 1.0 - a, |n| {
            let n = f64::from(n);
            (n * (a - n), x + 2.0 * n + 1.0 - a)
        });
        Tails::from_above(front - fraction.ln())
    }
}

/// The tails of Beta(`a`, `b`) at `x`. The caller gives `y` = 1 − `x` to full precision.
pub fn beta_tails(a: f64, b: f64, x: f64, y: f64) -> Tails {
    if x * (b + 1.0) <= y * (a + 1.0) {
        Tails::from_below(ln_beta_below(a, b, x, y))
    } else {
        Tails::from_above(ln_beta_below(b, a, y, x))
    }
}

/// DLMF 8.17.22, which converges quickly below the mean.
fn ln_beta_below(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let ln = |x: f64, rest: f64| if x < 0.5 { x.ln() } else { (-rest).ln_1p() };
    let fraction = continued_fraction(1.0, |n| {
        let (m, end) = (f64::from(n / 2), a + f64::from(n));
        let top = if n % 2 == 0 { m * (b - m) } else { -(a + m) * (a + b + m) };
        (top * x / (end * (end - 1.0)), 1.0)
    });
    a * ln(x, y) + b * ln(y, x) - ln_beta(a, b) - (a * fraction).ln()
}

/// `first` + a₁/(b₁ + a₂/(b₂ + ...)) by Lentz's method, where `term(n)` is (aₙ, bₙ).
fn continued_fraction(first: f64, term: impl Fn(u32) -> (f64, f64)) -> f64 {
    let nonzero = |x: f64| if x.abs() < 1e-300 { 1e-300 } else { x };
    let mut value = nonzero(first);
    let (mut c, mut d) = (value, 0.0);
    let mut settled = false;
    for n in 1..MAX_TERMS {
        let (a, b) = term(n);
        d = 1.0 / nonzero(b + a * d);
        c = nonzero(b + a / c);
        value *= c * d;
        // Odd and even terms can differ vastly in size, so wait for one of each.
        let small = (c * d - 1.0).abs() < 1e-15;
        if (small && settled) || value.is_nan() {
            break;
        }
        settled = small;
    }
    value
}
