//! Log densities from their textbook formulas. Invalid parameters give NaN.

use super::function::times;
use super::tensor::Tensor;
use super::{Outcome, Stop};
use crate::dist::Family;
use crate::dist::special::{ln_gamma, ln_rising, log_add_exp, nearly_whole};
use nalgebra::{DMatrix, DVector};
use smallvec::SmallVec;
use std::f64::consts::{LN_2, PI};

const IMPOSSIBLE: f64 = f64::NEG_INFINITY;

pub fn log_density(name: &str, x: &[f64], arguments: &[Tensor]) -> Outcome<f64> {
    if let Some(family) = Family::from_name(name) {
        let parameters = scalars(arguments)?;
        let log = family.log_density(x[0], &parameters);
        let is_invalid = log == IMPOSSIBLE && (x[0].is_nan() || !family.accepts(&parameters));
        return Ok(if is_invalid { f64::NAN } else { log });
    }
    let (first, n) = (arguments[0].values(), x.len() as f64);
    let last = || arguments[arguments.len() - 1].scalar();
    // `1 - sum(p[1:3])` may fall below zero by rounding.
    let are_weights = first.iter().all(|&weight| weight >= -1e-12);
    let total: f64 = first.iter().sum();
    Ok(match name {
        "dcat" | "dmulti" | "dsample" | "ddirch" | "ddirich" if !are_weights => f64::NAN,
        "dcat" => {
            let chosen = (1..).zip(first).find(|&(i, _)| f64::from(i) == nearly_whole(x[0]));
            chosen.map_or(f64::NAN, |(_, weight)| weight.ln() - total.ln())
        }
        "dmulti" | "dsample" if !agrees(last()?, x.iter().sum()) || x.iter().any(|&x| x < 0.0) => {
            IMPOSSIBLE
        }
        "dmulti" => {
            let cells = x.iter().zip(first).map(|(&x, w)| times(x, w.ln()) - ln_gamma(x + 1.0));
            cells.sum::<f64>() + ln_gamma(last()? + 1.0) - times(last()?, total.ln())
        }
        "dsample" => subset(x, first, last()?.round() as usize),
        "ddirch" | "ddirich" => dirichlet(x, first),
        "dmnorm" | "dmnorm.vcov" | "dmt" => {
            let mut precision = arguments[1].square()?;
            if name == "dmnorm.vcov" && !precision.try_inverse_mut() {
                return Ok(f64::NAN);
            }
            let residual = DVector::from_column_slice(x) - DVector::from_column_slice(first);
            let distance = residual.dot(&(&precision * &residual));
            let spread = 0.5 * log_determinant(precision);
            if name == "dmt" {
                let k = last()?;
                spread + ln_rising(k / 2.0, n / 2.0)
                    - n / 2.0 * (k * PI).ln()
                    - (k + n) / 2.0 * (distance / k).ln_1p()
            } else {
                spread - n / 2.0 * (2.0 * PI).ln() - distance / 2.0
            }
        }
        "dwish" => wishart(x, arguments[0].square()?, last()?),
        "dscaled.wishart" => scaled_wishart(x, first, last()?),
        "dordered.logit" => ordered(Family::Logistic, x[0], first[0], arguments[1].values()),
        "dordered.probit" => ordered(Family::Normal, x[0], first[0], arguments[1].values()),
        "dnormmix" => normal_mixture(x[0], first, arguments[1].values(), arguments[2].values()),
        "car.normal" => intrinsic(x, first, arguments[1].values(), arguments[2].values(), last()?),
        _ => return Err(Stop::Malformed),
    })
}

pub fn log_mass(name: &str, lower: f64, upper: f64, arguments: &[Tensor]) -> Outcome<f64> {
    let family = Family::from_name(name).ok_or(Stop::Malformed)?;
    Ok(family.log_mass(lower, upper, &scalars(arguments)?))
}

/// Whether a shape or a count is so large, or a probability so near 1, that digits are lost.
pub fn saturates(name: &str, x: &[f64], arguments: &[Tensor]) -> bool {
    let is_huge = |argument: &Tensor| argument.values().iter().any(|&value| value > 1e6);
    match name {
        "dt" | "dmt" => is_huge(&arguments[2]),
        "dgamma" | "dchisqr" | "dchisq" | "dpois" => is_huge(&arguments[0]),
        "dbeta" | "dbetabin" | "ddirch" | "ddirich" => arguments.iter().any(is_huge),
        "dnegbin" | "dnbinom" => {
            is_huge(&arguments[1]) || (x[0] > 0.0 && (arguments[0].values()[0] - 1.0).abs() < 1e-7)
        }
        _ => false,
    }
}

fn scalars(arguments: &[Tensor]) -> Outcome<SmallVec<[f64; 4]>> {
    let mut numbers = SmallVec::new();
    for argument in arguments {
        numbers.push(argument.scalar()?);
    }
    Ok(numbers)
}

/// Whether a function's `result` is what was `observed`, but for rounding.
pub fn agrees(observed: f64, result: f64) -> bool {
    (observed - result).abs() <= 1e-8 * observed.abs().clamp(1.0, 1e7)
}

/// NaN unless the matrix is positive definite.
pub fn log_determinant(matrix: DMatrix<f64>) -> f64 {
    matrix.cholesky().map_or(f64::NAN, |factor| factor.ln_determinant())
}

fn dirichlet(x: &[f64], weights: &[f64]) -> f64 {
    // Proportions in a file are rounded.
    if (x.iter().sum::<f64>() - 1.0).abs() >= 1e-3 {
        return IMPOSSIBLE;
    }
    let share = |(&x, &weight): (&f64, &f64)| match weight {
        0.0 => f64::from(x == 0.0).ln(),
        _ => times(weight - 1.0, x.ln()) - ln_gamma(weight),
    };
    ln_gamma(weights.iter().sum()) + x.iter().zip(weights).map(share).sum::<f64>()
}

fn subset(marks: &[f64], weights: &[f64], size: usize) -> f64 {
    if marks.iter().any(|&mark| mark > 1.0) {
        return IMPOSSIBLE;
    }
    // totals[k] is the summed product of weights over all sets of k of the items so far.
    let mut totals = vec![0.0; size + 1];
    totals[0] = 1.0;
    for weight in weights {
        (1..=size).rev().for_each(|k| totals[k] += weight * totals[k - 1]);
    }
    marks.iter().zip(weights).map(|(&mark, w)| times(mark, w.ln())).sum::<f64>() - totals[size].ln()
}

fn wishart(x: &[f64], inverse_scale: DMatrix<f64>, k: f64) -> f64 {
    let side = inverse_scale.nrows();
    let (x, p) = (DMatrix::from_column_slice(side, side, x), side as f64);
    if k < p - 1.0 {
        return f64::NAN;
    }
    let gammas: f64 = (0..side).map(|j| ln_gamma((k - j as f64) / 2.0)).sum();
    -0.5 * x.dot(&inverse_scale)
        + (k - p - 1.0) / 2.0 * log_determinant(x)
        + k / 2.0 * (log_determinant(inverse_scale) - p * LN_2)
        - p * (p - 1.0) / 4.0 * PI.ln()
        - gammas
}

fn scaled_wishart(x: &[f64], scales: &[f64], df: f64) -> f64 {
    let (side, p) = (scales.len(), scales.len() as f64);
    let (x, k) = (DMatrix::from_column_slice(side, side, x), df + p - 1.0);
    let of_row = |i: usize| {
        k / 2.0 * df.ln() + ln_gamma((k + 1.0) / 2.0)
            - (scales[i] * PI.sqrt()).ln()
            - ln_gamma((k - i as f64) / 2.0)
            - (k + 1.0) / 2.0 * (df * x[(i, i)] + scales[i].powi(-2)).ln()
    };
    (0..side).map(of_row).sum::<f64>() - p * (p - 1.0) / 4.0 * PI.ln()
        + (df - 2.0) / 2.0 * log_determinant(x)
}

fn ordered(family: Family, x: f64, centre: f64, cuts: &[f64]) -> f64 {
    let (ends, x) = ([&[f64::NEG_INFINITY], cuts, &[f64::INFINITY]].concat(), nearly_whole(x));
    match ends.windows(2).zip(1..).find(|interval| f64::from(interval.1) == x) {
        Some((ends, _)) if cuts.is_sorted() => family.log_mass(ends[0], ends[1], &[centre, 1.0]),
        _ => f64::NAN,
    }
}

fn normal_mixture(x: f64, means: &[f64], precisions: &[f64], weights: &[f64]) -> f64 {
    let mut total = IMPOSSIBLE;
    for ((&mean, &precision), weight) in means.iter().zip(precisions).zip(weights) {
        if !Family::Normal.accepts(&[mean, precision]) || weight.is_nan() || *weight < 0.0 {
            return f64::NAN;
        }
        total = log_add_exp(total, weight.ln() + Family::Normal.log_density(x, &[mean, precision]));
    }
    total - weights.iter().sum::<f64>().ln()
}

fn intrinsic(
    x: &[f64],
    neighbours: &[f64],
    weights: &[f64],
    counts: &[f64],
    precision: f64,
) -> f64 {
    if !agrees(0.0, x.iter().sum()) {
        return IMPOSSIBLE;
    }
    let owners =
        x.iter().zip(counts).flat_map(|(x, count)| std::iter::repeat_n(x, count.round() as usize));
    let pairs = owners.zip(neighbours).zip(weights);
    // Each pair is listed twice.
    let squares: f64 = pairs
        .map(|((own, other), w)| w * (own - x[other.round() as usize - 1]).powi(2) / 2.0)
        .sum();
    let rank = counts.iter().filter(|&&count| count > 0.5).count() as f64 - 1.0;
    rank / 2.0 * (precision / (2.0 * PI)).ln() - precision * squares / 2.0
}
