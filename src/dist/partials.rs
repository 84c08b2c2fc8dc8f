//! Derivatives of log densities.

use super::family::Family::{self, *};
use super::family::unpack;
use super::series::{NoncentralChi, NoncentralStudent, Urn};
use super::special::digamma;

impl Family {
    /// Writes the derivative of the log density by `x` to `out[0]`, and by each parameter after it.
    ///
    /// Derivatives by whole numbers are 0, and so are all where `x` or the parameters are invalid.
    #[inline]
    pub fn log_density_partials(self, x: f64, params: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        if !self.admits(x, params) {
            return;
        }
        let mut put = |values: &[f64]| out.iter_mut().zip(values).for_each(|(out, v)| *out = *v);
        let [a, b, c, d] = unpack(params);
        match self {
            Beta => {
                let both = digamma(a + b);
                put(&[
                    ratio(a - 1.0, x) - ratio(b - 1.0, 1.0 - x),
                    x.ln() + both - digamma(a),
                    (-x).ln_1p() + both - digamma(b),
                ]);
            }
            ChiSquare => {
                put(&[ratio(a / 2.0 - 1.0, x) - 0.5, 0.5 * ((x / 2.0).ln() - digamma(a / 2.0))]);
            }
            DoubleExponential => {
                let slope = if x == a { 0.0 } else { b.copysign(x - a) };
                put(&[-slope, slope, 1.0 / b - (x - a).abs()]);
            }
            Exponential => put(&[-a, 1.0 / a - x]),
            F => {
                let (sum, both) = (a * x + b, digamma((a + b) / 2.0));
                put(&[
                    ratio(a / 2.0 - 1.0, x) - a * (a + b) / (2.0 * sum),
                    0.5 * ((a * x / sum).ln() + b * (1.0 - x) / sum + both - digamma(a / 2.0)),
                    0.5 * ((b / sum).ln() + a * (x - 1.0) / sum + both - digamma(b / 2.0)),
                ]);
            }
            Flat => {}
            Gamma => put(&[ratio(a - 1.0, x) - b, b.ln() + x.ln() - digamma(a), a / b - x]),
            GenGamma => {
                let ln = (b * x).ln();
                let gap = a - (c * ln).exp();
                put(&[(c * gap - 1.0) / x, c * ln - digamma(a), c * gap / b, 1.0 / c + ln * gap]);
            }
            Logistic => {
                let pull = (b * (x - a) / 2.0).tanh();
                put(&[-b * pull, b * pull, 1.0 / b - (x - a) * pull]);
            }
            LogNormal => {
                let gap = x.ln() - a;
                put(&[-(1.0 + b * gap) / x, b * gap, 0.5 * (1.0 / b - gap * gap)]);
            }
            NoncentralChiSquare => put(&NoncentralChi { df: a, noncentrality: b }.partials(x)),
            NoncentralT => {
                let root = b.sqrt();
                let [by_t, by_shift, by_df] =
                    NoncentralStudent { shift: a * root, df: c }.partials(x * root);
                let by_precision = 0.5 * ((x * by_t + a * by_shift) / root + 1.0 / b);
                put(&[by_t * root, by_shift * root, by_precision, by_df]);
            }
            Normal => put(&[b * (a - x), b * (x - a), 0.5 * (1.0 / b - (x - a) * (x - a))]),
            Pareto => put(&[-(a + 1.0) / x, 1.0 / a - (x / b).ln(), a / b]),
            ScaledGamma => {
                let mut of_f = [0.0; 3];
                F.log_density_partials(a * a * x, &[b, 1.0], &mut of_f);
                put(&[a * a * of_f[0], 2.0 * (a * x * of_f[0] + 1.0 / a), of_f[1]]);
            }
            StudentT => {
                let square = b * (x - a) * (x - a);
                let weight = (c + 1.0) / (c + square);
                let gammas = digamma((c + 1.0) / 2.0) - digamma(c / 2.0);
                put(&[
                    weight * b * (a - x),
                    weight * b * (x - a),
                    0.5 * (1.0 - weight * square) / b,
                    0.5 * (gammas - (square / c).ln_1p() + (weight * square - 1.0) / c),
                ]);
            }
            Uniform => put(&[0.0, 1.0 / (b - a), -1.0 / (b - a)]),
            Weibull => {
                let power = x.powf(a);
                let gap = 1.0 - b * power;
                put(&[(a * gap - 1.0) / x, 1.0 / a + x.ln() * gap, 1.0 / b - power]);
            }
            Bernoulli => put(&[0.0, if x == 1.0 { 1.0 / a } else { -1.0 / (1.0 - a) }]),
            BetaBinomial => {
                let rise = |from: f64, by: f64| digamma(from + by) - digamma(from);
                let both = rise(a + b, c);
                put(&[0.0, rise(a, x) - both, rise(b, c - x) - both]);
            }
            Binomial => put(&[0.0, ratio(x, a) - ratio(b - x, 1.0 - a)]),
            Hypergeometric => {
                put(&[0.0, 0.0, 0.0, 0.0, (x - Urn::new(params).mean_of(|x| x)) / d]);
            }
            NegativeBinomial => {
                let rise = if x == 0.0 { 0.0 } else { digamma(b + x) - digamma(b) };
                put(&[0.0, b / a - ratio(x, 1.0 - a), rise + a.ln()]);
            }
            Poisson => put(&[0.0, ratio(x, a) - 1.0]),
        }
    }
}

/// `top` / `bottom`, and 0 when `top` is, as the derivative of 0 ln x is at x = 0.
#[inline]
fn ratio(top: f64, bottom: f64) -> f64 {
    if top == 0.0 { 0.0 } else { top / bottom }
}
