//! The distributions with no closed form, as sums of terms that rise to one peak and fall.

use super::family::{Family, unpack};
use super::incomplete::gamma_tails;
use super::special::{LN_SQRT_2PI, ln_choose, ln_gamma, ln_phi};
use super::tails::Tails;
use std::f64::consts::LN_2;

/// Bounds the work that absurd parameters can cause.
const MAX_TERMS: usize = 200_000;

/// The whole number in `low..=high` at which `term` peaks, searching from `start`.
fn peak(term: &impl Fn(f64) -> f64, start: f64, low: f64, high: f64) -> f64 {
    let mut at = start.max(low).min(high);
    let (mut best, mut stride) = (term(at), 1.0);
    for _ in 0..1000 {
        let better = [at + stride, at - stride]
            .into_iter()
            .filter(|next| (low..=high).contains(next))
            .map(|next| (next, term(next)))
            .find(|&(_, value)| value > best);
        match better {
            Some(step) => ((at, best), stride) = (step, stride * 2.0),
            None if stride > 1.0 => stride /= 2.0,
            None => break,
        }
    }
    at
}

/// Gives `add` each index whose term matters and its size relative to the peak, whose log it returns.
fn visit(
    term: impl Fn(f64) -> f64,
    start: f64,
    (low, high): (f64, f64),
    mut add: impl FnMut(f64, f64),
) -> f64 {
    let centre = peak(&term, start, low, high);
    let top = term(centre);
    add(centre, 1.0);
    for direction in [-1.0, 1.0] {
        (1..MAX_TERMS)
            .map(|n| centre + direction * n as f64)
            .take_while(|index| (low..=high).contains(index))
            .map(|index| (index, (term(index) - top).exp()))
            .take_while(|&(_, weight)| weight > 1e-18)
            .for_each(|(index, weight)| add(index, weight));
    }
    top
}

/// ln Σ exp(`term`) over the whole numbers of `range`.
fn log_sum(term: impl Fn(f64) -> f64, start: f64, range: (f64, f64)) -> f64 {
    let mut sum = 0.0;
    visit(term, start, range, |_, weight| sum += weight) + sum.ln()
}

/// The smaller tail summed directly, and the other as its complement.
fn smaller_tail(below: f64, above: impl FnOnce() -> f64) -> Tails {
    if below < -LN_2 { Tails::from_below(below) } else { Tails::from_above(above()) }
}

/// Fisher's noncentral hypergeometric distribution.
pub struct Urn {
    params: [f64; 4],
    support: (f64, f64),
}

impl Urn {
    pub fn new(params: &[f64]) -> Self {
        Self { params: unpack(params), support: Family::Hypergeometric.support(params) }
    }

    fn log_weight(&self, x: f64) -> f64 {
        let [n1, n2, m1, odds] = self.params;
        ln_choose(n1, x) + ln_choose(n2, m1 - x) + x * odds.ln()
    }

    fn log_total(&self, range: (f64, f64)) -> f64 {
        log_sum(|x| self.log_weight(x), range.0, range)
    }

    pub fn log_density(&self, x: f64) -> f64 {
        self.log_weight(x) - self.log_total(self.support)
    }

    pub fn tails(&self, x: f64) -> Tails {
        let total = self.log_total(self.support);
        smaller_tail(self.log_total((self.support.0, x)) - total, || {
            self.log_total((x + 1.0, self.support.1)) - total
        })
    }

    pub fn mean_and_variance(&self) -> (f64, f64) {
        let (mut total, mut mean, mut squares) = (0.0, 0.0, 0.0);
        visit(
            |x| self.log_weight(x),
            self.support.0,
            self.support,
            |x, weight| {
                total += weight;
                let step = x - mean;
                mean += step * weight / total;
                squares += weight * step * (x - mean);
            },
        );
        (mean, squares / total)
    }
}

/// The noncentral chi-squared distribution, a Poisson mixture of gammas.
pub struct NoncentralChi {
    pub df: f64,
    pub noncentrality: f64,
}

impl NoncentralChi {
    fn mix(&self, of_shape: impl Fn(f64) -> f64) -> f64 {
        let rate = self.noncentrality / 2.0;
        let term = |j| Family::Poisson.log_density(j, &[rate]) + of_shape(self.df / 2.0 + j);
        log_sum(term, 0.0, (0.0, f64::INFINITY))
    }

    pub fn log_density(&self, x: f64) -> f64 {
        self.mix(|shape| Family::Gamma.log_density(x, &[shape, 0.5]))
    }

    pub fn tails(&self, x: f64) -> Tails {
        let tails = |shape| gamma_tails(shape, x / 2.0, x.ln() - LN_2);
        smaller_tail(self.mix(|shape| tails(shape).below), || self.mix(|shape| tails(shape).above))
    }
}

/// The distribution of (Z + `shift`) / S, where S² is Ga(`df`/2, `df`/2).
pub struct NoncentralStudent {
    pub shift: f64,
    pub df: f64,
}

impl NoncentralStudent {
    /// ln E[exp(`given(S)`)], by the trapezoid rule in ln S, which converges geometrically.
    fn mix(&self, t: f64, given: impl Fn(f64) -> f64) -> f64 {
        let half = self.df / 2.0;
        let step = 0.35 / (2.0 * self.df + self.shift * self.shift + 12.0).sqrt();
        let term = |j: f64| {
            let u = j * step;
            half * (2.0 * u - (2.0 * u).exp_m1()) + given(u.exp())
        };
        let start = (-t.abs().ln_1p() / step).round();
        let constant = LN_2 + half * (half.ln() - 1.0) - ln_gamma(half) + step.ln();
        constant + log_sum(term, start, (f64::NEG_INFINITY, f64::INFINITY))
    }

    pub fn log_density(&self, t: f64) -> f64 {
        self.mix(t, |s| s.ln() - 0.5 * (t * s - self.shift).powi(2) - LN_SQRT_2PI)
    }

    pub fn tails(&self, t: f64) -> Tails {
        smaller_tail(self.mix(t, |s| ln_phi(t * s - self.shift)), || {
            self.mix(t, |s| ln_phi(self.shift - t * s))
        })
    }
}
