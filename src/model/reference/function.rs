//! The operators and functions of the language, on numbers. What is invalid gives NaN.

use super::tensor::Tensor;
use super::{Outcome, Stop, density};
use crate::dist::Family;
use crate::dist::special::{ln_gamma, phi, probit};
use crate::lang::ast::Operator;
use nalgebra::DMatrix;
use smallvec::SmallVec;

/// `function` element by element, where a scalar goes with any shape.
pub fn each(arguments: &[Tensor], function: impl Fn(&[f64]) -> f64) -> Outcome<Tensor> {
    let at = |i: usize| {
        let mut row = SmallVec::<[f64; 5]>::new();
        arguments
            .iter()
            .for_each(|x| row.push(x.values()[if x.dims().is_empty() { 0 } else { i }]));
        function(&row)
    };
    let mut arrays = arguments.iter().filter(|argument| !argument.dims().is_empty());
    match arrays.next() {
        None => Ok(Tensor::Scalar(at(0))),
        Some(first) if arrays.any(|other| other.dims() != first.dims()) => Err(Stop::Malformed),
        Some(first) => Ok(Tensor::new(first.dims(), (0..first.values().len()).map(at).collect())),
    }
}

/// Zero times anything is zero.
pub fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// `value`, unless it was worked out from something that is not a number.
fn unless_nan(from: &[f64], value: impl Into<f64>) -> f64 {
    if from.iter().any(|x| x.is_nan()) { f64::NAN } else { value.into() }
}

pub fn operate(operator: Operator, sides: &[Tensor; 2]) -> Outcome<Tensor> {
    // Adding 0 makes a negative zero positive.
    let function: fn(f64, f64) -> f64 = match operator {
        Operator::Add => |a, b| a + b,
        Operator::Subtract => |a, b| a - b,
        Operator::Multiply => times,
        Operator::Divide => |a, b| a / (b + 0.0),
        Operator::Power => |a, b| (a + 0.0).powf(b),
        Operator::Less => |a, b| unless_nan(&[a, b], a < b),
        Operator::LessEqual => |a, b| unless_nan(&[a, b], a <= b),
        Operator::Greater => |a, b| unless_nan(&[a, b], a > b),
        Operator::GreaterEqual => |a, b| unless_nan(&[a, b], a >= b),
        Operator::Equal => |a, b| unless_nan(&[a, b], a == b),
        Operator::NotEqual => |a, b| unless_nan(&[a, b], a != b),
        Operator::And => |a, b| unless_nan(&[a, b], a != 0.0 && b != 0.0),
        Operator::Or => |a, b| unless_nan(&[a, b], a != 0.0 || b != 0.0),
        Operator::MatrixProduct => return matrix_product(&sides[0], &sides[1]),
        Operator::Range => {
            let (from, to) = (sides[0].scalar()?.round() as i64, sides[1].scalar()?.round() as i64);
            return Ok(Tensor::vector((from..=to).map(|i| i as f64)));
        }
    };
    match *sides {
        [Tensor::Scalar(a), Tensor::Scalar(b)] => Ok(Tensor::Scalar(function(a, b))),
        _ => each(sides, |x| function(x[0], x[1])),
    }
}

/// A vector is a row on the left and a column on the right.
fn matrix_product(a: &Tensor, b: &Tensor) -> Outcome<Tensor> {
    let (rows, inner, columns) = match (a.dims(), b.dims()) {
        ([], _) | (_, []) => (a.values().len(), 1, b.values().len()),
        (&[n], &[m]) if n == m => (1, n, 1),
        (&[n], &[m, columns]) if n == m => (1, n, columns),
        (&[rows, n], &[m]) if n == m => (rows, n, 1),
        (&[rows, n], &[m, columns]) if n == m => (rows, n, columns),
        _ => return Err(Stop::Malformed),
    };
    let element = |i: usize| {
        let (row, column) = (i % rows, i / rows);
        (0..inner).map(|k| times(a.values()[row + k * rows], b.values()[k + column * inner])).sum()
    };
    Ok(Tensor::new(&[rows, columns], (0..rows * columns).map(element).collect()))
}

pub fn call(name: &str, arguments: &[Tensor]) -> Outcome<Tensor> {
    if let Some(function) = of_elements(name) {
        return each(arguments, function);
    }
    let all: Vec<f64> = arguments.iter().flat_map(|argument| argument.values()).copied().collect();
    let (first, last) = (&arguments[0], &arguments[arguments.len() - 1]);
    let (count, sum) = (all.len() as f64, all.iter().sum::<f64>());
    let scalar = match name {
        "sum" | "dsum" => sum,
        "prod" => all.into_iter().fold(1.0, times),
        "mean" => sum / count,
        "sd" => (all.iter().map(|x| (x - sum / count).powi(2)).sum::<f64>() / (count - 1.0)).sqrt(),
        "min" => unless_nan(&all, all.iter().copied().fold(f64::INFINITY, f64::min)),
        "max" => unless_nan(&all, all.iter().copied().fold(f64::NEG_INFINITY, f64::max)),
        "inprod" => first.values().iter().zip(last.values()).map(|(&a, &b)| times(a, b)).sum(),
        "logdet" => density::log_determinant(first.square()?),
        "dinterval" => {
            unless_nan(&all, all[1..].iter().filter(|&&cut| cut < all[0]).count() as f64)
        }
        "interp.lin" => unless_nan(&all, interpolate(all[0], arguments[1].values(), last.values())),
        "c" => return Ok(Tensor::vector(all.into_iter())),
        "rep" => return Ok(repeat(first.values(), last.values())),
        "t" => return Ok(transpose(first)),
        "sort" | "order" | "rank" => return Ok(Tensor::new(first.dims(), sorted(name, &all))),
        "inverse" => {
            let inverse = first.square()?.try_inverse();
            let values =
                inverse.map_or(vec![f64::NAN; all.len()], |inverse| inverse.as_slice().into());
            return Ok(Tensor::new(first.dims(), values));
        }
        _ => return of_distribution(name, arguments),
    };
    Ok(Tensor::Scalar(scalar))
}

fn of_elements(name: &str) -> Option<fn(&[f64]) -> f64> {
    Some(match name {
        "abs" => |x| x[0].abs(),
        "exp" => |x| x[0].exp(),
        "log" => |x| x[0].ln(),
        "sqrt" => |x| x[0].sqrt(),
        "pow" => |x| (x[0] + 0.0).powf(x[1]),
        "round" => |x| (x[0] + 0.5).floor(),
        "trunc" => |x| x[0].trunc(),
        "dround" => |x| (x[0] * 10f64.powf(x[1])).round_ties_even() / 10f64.powf(x[1]),
        "step" => |x| unless_nan(x, x[0] >= 0.0),
        "equals" => |x| unless_nan(x, x[0] == x[1]),
        "ifelse" => |x| unless_nan(&x[..1], if x[0] == 0.0 { x[2] } else { x[1] }),
        "logfact" => |x| ln_gamma(x[0] + 1.0),
        "loggam" => |x| ln_gamma(x[0]),
        "logit" => |x| x[0].ln() - (-x[0]).ln_1p(),
        "ilogit" => |x| 1.0 / (1.0 + (-x[0]).exp()),
        "probit" => |x| probit(x[0]),
        "phi" => |x| phi(x[0]),
        "cloglog" => |x| (-(-x[0]).ln_1p()).ln(),
        "icloglog" => |x| -(-x[0].exp()).exp_m1(),
        "sin" => |x| x[0].sin(),
        "cos" => |x| x[0].cos(),
        "tan" => |x| x[0].tan(),
        "sinh" => |x| x[0].sinh(),
        "cosh" => |x| x[0].cosh(),
        "tanh" => |x| x[0].tanh(),
        "asin" | "arcsin" => |x| x[0].asin(),
        "acos" | "arccos" => |x| x[0].acos(),
        "atan" | "arctan" => |x| x[0].atan(),
        "asinh" | "arcsinh" => |x| x[0].asinh(),
        "acosh" | "arccosh" => |x| x[0].acosh(),
        "atanh" | "arctanh" => |x| x[0].atanh(),
        _ => return None,
    })
}

/// `dnorm`, `pnorm`, `qnorm`, `logdensity.norm` and their like.
fn of_distribution(name: &str, arguments: &[Tensor]) -> Outcome<Tensor> {
    if let Some(stem) = name.strip_prefix("logdensity.") {
        let log = density::log_density(&format!("d{stem}"), arguments[0].values(), &arguments[1..]);
        return log.map(Tensor::Scalar);
    }
    let family = Family::from_name(&format!("d{}", &name[1..])).ok_or(Stop::Malformed)?;
    each(arguments, |x| match &name[..1] {
        _ if x[0].is_nan() || !family.accepts(&x[1..]) => f64::NAN,
        "d" => family.log_density(x[0], &x[1..]).exp(),
        "p" => family.log_mass(f64::NEG_INFINITY, x[0], &x[1..]).exp(),
        _ => family.quantile(x[0], &x[1..]),
    })
}

/// Whether a function of finite numbers has all but rounded to 0, 1 or infinity.
pub fn saturates(name: &str, arguments: &[Tensor], result: &Tensor) -> bool {
    let most = match name {
        "pow" if arguments[0].values().contains(&0.0) => return false,
        "exp" | "pow" => 1e150,
        "ilogit" | "phi" | "icloglog" => 1.0 - 1e-7,
        _ if !name.starts_with(['d', 'p'])
            || Family::from_name(&format!("d{}", &name[1..])).is_none() =>
        {
            return false;
        }
        _ if name.starts_with('p') => 1.0 - 1e-7,
        _ => 1e150,
    };
    // A small probability is lost when it is taken from 1.
    let least = if most < 1.0 { 1e-10 } else { 1e-150 };
    let mut pairs = arguments[0].values().iter().cycle().zip(result.values());
    pairs.any(|(x, &y)| x.is_finite() && (y.abs() < least || y.abs() > most))
}

fn interpolate(at: f64, x: &[f64], y: &[f64]) -> f64 {
    match x.iter().position(|&knot| knot > at) {
        Some(0) => y[0],
        Some(i) => y[i - 1] + times((at - x[i - 1]) / (x[i] - x[i - 1]), y[i] - y[i - 1]),
        None => y[y.len() - 1],
    }
}

fn repeat(values: &[f64], counts: &[f64]) -> Tensor {
    if let [count] = counts {
        return Tensor::vector(values.repeat(count.round() as usize).into_iter());
    }
    let runs = values.iter().zip(counts);
    Tensor::vector(runs.flat_map(|(&x, count)| std::iter::repeat_n(x, count.round() as usize)))
}

fn transpose(matrix: &Tensor) -> Tensor {
    let &[rows, columns] = matrix.dims() else { return matrix.clone() };
    let transposed = DMatrix::from_column_slice(rows, columns, matrix.values()).transpose();
    Tensor::new(&[columns, rows], transposed.as_slice().into())
}

/// Ties keep their order.
fn sorted(name: &str, x: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..x.len()).collect();
    order.sort_by(|&a, &b| (x[a] + 0.0).total_cmp(&(x[b] + 0.0)));
    let mut result = vec![f64::NAN; x.len()];
    if x.iter().any(|x| x.is_nan()) {
        return result;
    }
    for (rank, position) in order.into_iter().enumerate() {
        match name {
            "sort" => result[rank] = x[position],
            "order" => result[rank] = position as f64 + 1.0,
            _ => result[position] = rank as f64 + 1.0,
        }
    }
    result
}
