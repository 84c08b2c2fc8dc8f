//! Random vectors and matrices. Matrices are column-major.

use super::Rng;
use super::draw::{binomial, gamma, ln_of_gamma, normal, student_scale, uniform};
use nalgebra::{DMatrix, DVector};

/// An index from 0, with chances in proportion to `weights`; 0 if none is positive.
pub fn draw_categorical(weights: &[f64], rng: &mut Rng) -> usize {
    let mut left = uniform(rng) * weights.iter().sum::<f64>();
    let mut chosen = 0;
    for (index, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight > 0.0) {
        chosen = index;
        left -= weight;
        if left < 0.0 {
            break;
        }
    }
    chosen
}

/// Probabilities that sum to 1. They are 0 exactly where `alpha` is.
pub fn draw_dirichlet(alpha: &[f64], out: &mut [f64], rng: &mut Rng) {
    // In logs, since with small weights every gamma draw can underflow.
    for (out, &alpha) in out.iter_mut().zip(alpha) {
        *out = if alpha > 0.0 { ln_of_gamma(alpha, rng) } else { f64::NEG_INFINITY };
    }
    let largest = out.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    out.iter_mut().for_each(|out| *out = (*out - largest).exp());
    let total: f64 = out.iter().sum();
    for (out, &alpha) in out.iter_mut().zip(alpha) {
        *out = if alpha > 0.0 { (*out / total).max(f64::MIN_POSITIVE) } else { 0.0 };
    }
}

/// The counts of `n` draws with chances in proportion to `weights`.
pub fn draw_multinomial(weights: &[f64], n: f64, out: &mut [f64], rng: &mut Rng) {
    // `out` first holds the weight still to come, summed from the end so that nothing cancels.
    let mut rest = 0.0;
    for (out, weight) in out.iter_mut().zip(weights).rev() {
        rest += weight;
        *out = rest;
    }
    let mut left = n;
    for (out, &weight) in out.iter_mut().zip(weights) {
        *out = if weight > 0.0 { binomial(weight / *out, left, rng) } else { 0.0 };
        left -= *out;
    }
}

/// `dmnorm(mean, precision)`; false if the precision is not positive definite.
pub fn draw_normal(mean: &[f64], precision: &[f64], out: &mut [f64], rng: &mut Rng) -> bool {
    draw_scaled_normal(mean, precision, 1.0, out, rng)
}

/// `dmt(mean, precision, df)`; false if the precision is not positive definite or `df` not positive.
pub fn draw_student(
    mean: &[f64],
    precision: &[f64],
    df: f64,
    out: &mut [f64],
    rng: &mut Rng,
) -> bool {
    df > 0.0 && draw_scaled_normal(mean, precision, student_scale(df, rng), out, rng)
}

fn draw_scaled_normal(
    mean: &[f64],
    precision: &[f64],
    scale: f64,
    out: &mut [f64],
    rng: &mut Rng,
) -> bool {
    let Some(factor) = cholesky(precision, mean.len()) else { return false };
    let mut noise = DVector::from_fn(mean.len(), |_, _| normal(rng));
    factor.tr_solve_lower_triangular_mut(&mut noise);
    for ((out, mean), noise) in out.iter_mut().zip(mean).zip(noise.as_slice()) {
        *out = mean + scale * noise;
    }
    true
}

/// `dwish(r, df)`, whose mean is `df` r⁻¹; false if `r` is not positive definite or `df` too small.
pub fn draw_wishart(r: &[f64], df: f64, out: &mut [f64], rng: &mut Rng) -> bool {
    let size = r.len().isqrt();
    let Some(factor) = cholesky(r, size).filter(|_| df > size as f64 - 1.0) else { return false };
    // Bartlett's decomposition.
    let mut root = DMatrix::from_fn(size, size, |row, column| match row.cmp(&column) {
        std::cmp::Ordering::Less => 0.0,
        std::cmp::Ordering::Equal => (2.0 * gamma((df - row as f64) / 2.0, rng)).sqrt(),
        std::cmp::Ordering::Greater => normal(rng),
    });
    factor.tr_solve_lower_triangular_mut(&mut root);
    for (index, out) in out.iter_mut().enumerate().take(r.len()) {
        *out = (0..size).map(|k| root[(index % size, k)] * root[(index / size, k)]).sum();
    }
    true
}

/// `dscaled.wishart(scales, df)`: a Wishart whose diagonal inverse scale is gamma (Huang and Wand 2013).
pub fn draw_scaled_wishart(scales: &[f64], df: f64, out: &mut [f64], rng: &mut Rng) -> bool {
    let side = scales.len();
    let diagonal = DVector::from_fn(side, |i, _| 2.0 * df * scales[i].powi(2) * gamma(0.5, rng));
    draw_wishart(DMatrix::from_diagonal(&diagonal).as_slice(), df + side as f64 - 1.0, out, rng)
}

/// A matrix whose lower triangle is the Cholesky factor.
fn cholesky(matrix: &[f64], size: usize) -> Option<DMatrix<f64>> {
    if matrix.len() != size * size || !matrix.iter().all(|x| x.is_finite()) {
        return None;
    }
    Some(DMatrix::from_column_slice(size, size, matrix).cholesky()?.unpack_dirty())
}
