//! The distributions with no closed form, as sums of terms that rise to one peak and fall.

use super::family::{Family, unpack};
use super::incomplete::gamma_tails;
use super::special::{LN_SQRT_2PI, digamma, ln_choose, ln_gamma, ln_phi};
use super::tails::Tails;
use std::f64::consts::LN_2;

/// Bounds the work that absurd parameters can cause.
const MAX_TERMS: usize = 200_000;

const COUNTS: (f64, f64) = (0.0, f64::INFINITY);
const INTEGERS: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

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

/// The mean of `values` over the whole numbers of `range`, weighted by exp(`term`).
fn expectation<const N: usize>(
    term: impl Fn(f64) -> f64,
    start: f64,
    range: (f64, f64),
    values: impl Fn(f64) -> [f64; N],
) -> [f64; N] {
    let (mut total, mut sums) = (0.0, [0.0; N]);
    visit(term, start, range, |index, weight| {
        total += weight;
        sums.iter_mut().zip(values(index)).for_each(|(sum, value)| *sum += weight * value);
    });
    sums.map(|sum| sum / total)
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

    /// E[`f`(X)]
    pub fn mean_of(&self, f: impl Fn(f64) -> f64) -> f64 {
        expectation(|x| self.log_weight(x), self.support.0, self.support, |x| [f(x)])[0]
    }
}

/// The noncentral chi-squared distribution, a Poisson mixture of gammas.
pub struct NoncentralChi {
    pub df: f64,
    pub noncentrality: f64,
}

impl NoncentralChi {
    /// The terms of the mixture, from the log of a function of the gamma's shape.
    fn terms(&self, of_shape: impl Fn(f64) -> f64) -> impl Fn(f64) -> f64 {
        let rate = self.noncentrality / 2.0;
        move |j| Family::Poisson.log_density(j, &[rate]) + of_shape(self.df / 2.0 + j)
    }

    fn density_terms(&self, x: f64) -> impl Fn(f64) -> f64 {
        self.terms(move |shape| Family::Gamma.log_density(x, &[shape, 0.5]))
    }

    pub fn log_density(&self, x: f64) -> f64 {
        log_sum(self.density_terms(x), 0.0, COUNTS)
    }

    /// The derivatives of the log density by x, df and the noncentrality.
    pub fn partials(&self, x: f64) -> [f64; 3] {
        expectation(self.density_terms(x), 0.0, COUNTS, |j| {
            let shape = self.df / 2.0 + j;
            [
                (shape - 1.0) / x - 0.5,
                0.5 * ((x / 2.0).ln() - digamma(shape)),
                x / (4.0 * shape) - 0.5,
            ]
        })
    }

    pub fn tails(&self, x: f64) -> Tails {
        let tails = |shape| gamma_tails(shape, x / 2.0, x.ln() - LN_2);
        smaller_tail(log_sum(self.terms(|shape| tails(shape).below), 0.0, COUNTS), || {
            log_sum(self.terms(|shape| tails(shape).above), 0.0, COUNTS)
        })
    }
}

/// The distribution of (Z + `shift`) / S, where S² is Ga(`df`/2, `df`/2).
///
/// Means over S use the trapezoid rule in u = ln S, which converges geometrically.
pub struct NoncentralStudent {
    pub shift: f64,
    pub df: f64,
}

impl NoncentralStudent {
    fn step(&self) -> f64 {
        0.35 / (2.0 * self.df + self.shift * self.shift + 12.0).sqrt()
    }

    /// A node near the peak of the integrand at `t`.
    fn start(&self, t: f64) -> f64 {
        (-t.abs().ln_1p() / self.step()).round()
    }

    /// The log of the integrand at each node, short of a constant.
    fn terms(&self, given: impl Fn(f64) -> f64) -> impl Fn(f64) -> f64 {
        let step = self.step();
        move |j| self.df * spread(j * step) + given(j * step)
    }

    /// ln E[exp(`given`(u))]
    fn mix(&self, t: f64, given: impl Fn(f64) -> f64) -> f64 {
        let half = self.df / 2.0;
        let constant = LN_2 + half * (half.ln() - 1.0) - ln_gamma(half) + self.step().ln();
        constant + log_sum(self.terms(given), self.start(t), INTEGERS)
    }

    fn log_density_given(&self, t: f64) -> impl Fn(f64) -> f64 {
        move |u| u - 0.5 * (t * u.exp() - self.shift).powi(2) - LN_SQRT_2PI
    }

    pub fn log_density(&self, t: f64) -> f64 {
        self.mix(t, self.log_density_given(t))
    }

    /// The derivatives of the log density by t, the shift and df.
    pub fn partials(&self, t: f64) -> [f64; 3] {
        let (half, step) = (self.df / 2.0, self.step());
        let of_constant = 0.5 * (half.ln() - digamma(half));
        expectation(self.terms(self.log_density_given(t)), self.start(t), INTEGERS, |j| {
            let s = (j * step).exp();
            let gap = t * s - self.shift;
            [-gap * s, gap, spread(j * step) + of_constant]
        })
    }

    pub fn tails(&self, t: f64) -> Tails {
        smaller_tail(self.mix(t, |u| ln_phi(t * u.exp() - self.shift)), || {
            self.mix(t, |u| ln_phi(self.shift - t * u.exp()))
        })
    }
}

/// The log density of u = ln S for each degree of freedom, short of a constant.
fn spread(u: f64) -> f64 {
    u - 0.5 * (2.0 * u).exp_m1()
}
