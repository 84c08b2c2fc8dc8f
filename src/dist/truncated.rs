//! Random draws restricted to an interval.

use super::Rng;
use super::draw::{exponential, normal, uniform};
use super::family::Family::{self, *};
use super::family::unpack;
use super::special::log_add_exp;
use super::tails::Tails;

/// Plain draws cost far less than an inversion, so a few are tried first.
const PLAIN_TRIES: usize = 6;

impl Family {
    /// A random value from `lower` to `upper`; NaN if that has no mass or the parameters are invalid.
    pub fn draw_between(self, lower: f64, upper: f64, params: &[f64], rng: &mut Rng) -> f64 {
        if lower.is_nan() || upper.is_nan() || self.check(params).is_err() {
            return f64::NAN;
        }
        let (low, high) = self.support(params);
        let (mut lower, mut upper) = (lower.max(low), upper.min(high));
        if self.is_discrete() {
            (lower, upper) = (lower.ceil(), upper.floor());
        }
        if lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return f64::NAN;
        }
        let [mean, precision, ..] = unpack(params);
        let value = match self {
            Flat | Uniform => Uniform.draw(&[lower, upper], rng),
            Normal => normal_between(lower, upper, mean, precision.sqrt(), rng),
            LogNormal => normal_between(lower.ln(), upper.ln(), mean, precision.sqrt(), rng).exp(),
            _ => (0..PLAIN_TRIES)
                .map(|_| self.draw(params, rng))
                .find(|value| (lower..=upper).contains(value))
                .unwrap_or_else(|| self.invert_between(lower, upper, params, uniform(rng))),
        };
        self.off_boundary(value, params).clamp(lower, upper)
    }

    /// The point with the share `u` of the interval's mass below it.
    fn invert_between(self, lower: f64, upper: f64, params: &[f64], u: f64) -> f64 {
        let (start, end, mass) = self.interval(lower, upper, params);
        if mass == f64::NEG_INFINITY {
            return f64::NAN;
        }
        let below = log_add_exp(start.below, mass + u.ln());
        let above = log_add_exp(end.above, mass + (-u).ln_1p());
        let goal = if below < above { Tails::from_below(below) } else { Tails::from_above(above) };
        self.invert(goal, (lower, upper), params)
    }
}

fn normal_between(lower: f64, upper: f64, mean: f64, inverse_sd: f64, rng: &mut Rng) -> f64 {
    let (from, to) = ((lower - mean) * inverse_sd, (upper - mean) * inverse_sd);
    let width = (upper - lower) * inverse_sd;
    // Measured from the near bound, a draw far in the tail keeps its digits.
    if from >= 0.0 {
        lower + excess_over(from, width, rng) / inverse_sd
    } else if to <= 0.0 {
        upper - excess_over(-to, width, rng) / inverse_sd
    } else {
        mean + around_zero(from, to, rng) / inverse_sd
    }
}

/// A standard normal between `from` < 0 and `to` > 0.
fn around_zero(from: f64, to: f64, rng: &mut Rng) -> f64 {
    loop {
        if to - from > 2.0 {
            let z = normal(rng);
            if (from..=to).contains(&z) {
                return z;
            }
        } else {
            let z = from + (to - from) * uniform(rng);
            if exponential(rng) >= 0.5 * z * z {
                return z;
            }
        }
    }
}

/// By how much a standard normal exceeds `from` ≥ 0, given that it does so by at most `width`.
///
/// Rejection from an exponential of the best rate, or a uniform if the interval is narrow
/// (Robert, 1995).
fn excess_over(from: f64, width: f64, rng: &mut Rng) -> f64 {
    if from > 1e150 {
        return 0.0;
    }
    let lead = 2.0 / (from + (from * from + 4.0).sqrt());
    let rate = from + lead;
    loop {
        let (excess, cost) = if width * rate > 1.0 {
            let excess = exponential(rng) / rate;
            (excess, 0.5 * (excess - lead) * (excess - lead))
        } else {
            let excess = width * uniform(rng);
            (excess, excess * (from + 0.5 * excess))
        };
        if excess <= width && exponential(rng) >= cost {
            return excess;
        }
    }
}
