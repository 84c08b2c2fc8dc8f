//! Inverses of distribution functions.

use super::family::Family::{self, *};
use super::family::unpack;
use super::special::probit;
use super::tails::Tails;
use std::f64::consts::LN_2;

impl Family {
    /// The least x with P(X ≤ x) ≥ `p`; NaN for invalid arguments and for `dflat`.
    pub fn quantile(self, p: f64, params: &[f64]) -> f64 {
        if !(0.0..=1.0).contains(&p) || self == Flat || self.check(params).is_err() {
            return f64::NAN;
        }
        let (low, high) = self.support(params);
        match p {
            0.0 => low,
            1.0 => high,
            _ => self.invert(Tails { below: p.ln(), above: (-p).ln_1p() }, (low, high), params),
        }
    }

    /// The point that has the tails `goal`, known to lie within `bracket`.
    pub(super) fn invert(self, goal: Tails, bracket: (f64, f64), params: &[f64]) -> f64 {
        let [a, b, ..] = unpack(params);
        let (smaller, side) =
            if goal.below < goal.above { (goal.below, 1.0) } else { (goal.above, -1.0) };
        let tail = |x| {
            let tails = self.tails(x, params);
            if side > 0.0 { tails.below } else { tails.above }
        };
        match self {
            DoubleExponential => a + side * (smaller + LN_2) / b,
            Exponential => -goal.above / a,
            Logistic => a + (goal.below - goal.above) / b,
            LogNormal => Normal.invert(goal, bracket, params).exp(),
            Normal => a + side * probit(smaller.exp()) / b.sqrt(),
            Pareto => b * (-goal.above / a).exp(),
            Uniform => a + (b - a) * goal.below.exp(),
            Weibull => (-goal.above / b).powf(1.0 / a),
            // The allowance keeps quantile(cdf(x)) at x despite rounding.
            _ if self.is_discrete() => {
                first_whole(bracket, |x| side * (tail(x) - smaller) >= 1e-13 * smaller)
            }
            _ => root(bracket, |x| {
                let tail = tail(x);
                (side * (tail - smaller), (self.log_density(x, params) - tail).exp())
            }),
        }
    }
}

/// The first whole number of the bracket at which `reached` holds.
pub(super) fn first_whole((mut low, high): (f64, f64), reached: impl Fn(f64) -> bool) -> f64 {
    let (mut top, mut stride) = (low, 1.0);
    while top < high && !reached(top) {
        low = top + 1.0;
        top = (top + stride).min(high);
        stride *= 2.0;
    }
    loop {
        let middle = low.midpoint(top).floor();
        if middle >= top || middle + 1.0 == middle {
            return top;
        }
        if reached(middle) { top = middle } else { low = middle + 1.0 }
    }
}

/// The zero of a rising function, given with its slope: Newton's method while it gains, else bisection.
fn root((mut low, mut high): (f64, f64), value_and_slope: impl Fn(f64) -> (f64, f64)) -> f64 {
    let mut x = [1.0, low + 1.0 + low.abs(), low.midpoint(high)]
        .into_iter()
        .find(|&x| low < x && x < high)
        .unwrap_or_else(|| halfway(low, high));
    let mut last_miss = f64::INFINITY;
    loop {
        let (miss, slope) = value_and_slope(x);
        let newton = x - miss / slope;
        if miss.abs() < 1e-14 || (miss.abs() < 1e-3 && slope.is_finite() && newton == x) {
            return x;
        }
        *(if miss < 0.0 { &mut low } else { &mut high }) = x;
        let gaining = miss.abs() < 0.5 * last_miss && low < newton && newton < high;
        // Bisection alone would leap to sizes like 1e154, where the series are slow and coarse.
        let reach = 2.0 * (1.0 + x.abs()).powf(1.5);
        let next = if gaining { newton } else { halfway(low, high) };
        x = next.clamp(-reach, reach);
        last_miss = if gaining { miss.abs() } else { f64::INFINITY };
        if x <= low || x >= high {
            return high;
        }
    }
}

/// The float with as many floats below it as above it in the range, so 64 halvings settle any.
fn halfway(low: f64, high: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits() as i64 * if x < 0.0 { -1 } else { 1 };
    let middle = rank(low).midpoint(rank(high));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}
