//! Scalar log densities as nodes: whole, or written out so that their parts vectorise and merge.

use crate::dist::Family;
use crate::dist::special::LN_SQRT_2PI;
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::{Binary, Unary};
use crate::model::ir::value::Value;
use smallvec::{SmallVec, smallvec};

/// With more degrees of freedom a t is normal to seven digits, and its formula is mostly rounding.
const MOST_FREEDOM: f64 = 1e7;

impl Graph {
    pub fn density(&mut self, family: Family, x: Value, parameters: &[Value]) -> Value {
        if family == Family::Flat {
            return Value::ZERO;
        }
        // A probability near 0 or 1 rounds to it, so responses use the link's log directly.
        let is_linked_response = matches!(family, Family::Bernoulli | Family::Binomial)
            && x.constant().is_some()
            && matches!(
                self.parts(parameters[0]),
                Some((Op::Unary(Unary::Ilogit | Unary::Phi | Unary::Icloglog), _))
            );
        if is_linked_response && let Some(written) = self.checked_formula(family, x, parameters) {
            return written;
        }
        let mut operands: SmallVec<[Value; 5]> = smallvec![x];
        operands.extend_from_slice(parameters);
        self.intern(Op::Density(family), &operands)
    }

    /// The log probability from `lower` to `upper`.
    pub fn log_mass(
        &mut self,
        family: Family,
        lower: Value,
        upper: Value,
        parameters: &[Value],
    ) -> Value {
        let survives = upper == Value::INFINITY && self.properties(lower).positive;
        let are_positive = parameters.iter().all(|&parameter| self.properties(parameter).positive);
        let (rate, exposure) = match (family, parameters) {
            (Family::Flat, _) => return Value::ZERO,
            _ if (lower, upper) == (Value::NEG_INFINITY, Value::INFINITY) => return Value::ZERO,
            (Family::Exponential, &[rate]) if survives && are_positive => (rate, lower),
            (Family::Weibull, &[shape, rate]) if survives && are_positive => {
                (rate, self.binary(Binary::Power, lower, shape))
            }
            _ => {
                let operands: SmallVec<[Value; 6]> =
                    [lower, upper].iter().chain(parameters).copied().collect();
                return self.intern(Op::LogMass(family), &operands);
            }
        };
        let hazard = self.multiply(rate, exposure);
        self.scale(-1.0, hazard)
    }

    /// The density's formula, if that is sure to reject all that the density itself rejects.
    pub fn checked_formula(
        &mut self,
        family: Family,
        x: Value,
        parameters: &[Value],
    ) -> Option<Value> {
        let of_x = self.properties(x);
        let positive = |i: usize| self.properties(parameters[i]).positive;
        let count_up_to = |most: Option<f64>| {
            of_x.whole && x.constant().zip(most).is_some_and(|(x, most)| 0.0 <= x && x <= most)
        };
        // A negative rate or precision needs no check: its log is NaN.
        let is_safe = match family {
            Family::Normal | Family::Logistic | Family::DoubleExponential => true,
            Family::StudentT => positive(2),
            Family::LogNormal | Family::Exponential => of_x.positive,
            Family::Gamma | Family::Weibull | Family::ChiSquare => of_x.positive && positive(0),
            Family::Beta => of_x.unit && positive(0) && positive(1),
            Family::Bernoulli => self.properties(parameters[0]).unit && count_up_to(Some(1.0)),
            Family::Binomial => {
                self.properties(parameters[0]).unit && count_up_to(parameters[1].constant())
            }
            Family::Poisson => count_up_to(Some(f64::MAX)) && (positive(0) || of_x.positive),
            Family::NegativeBinomial => {
                self.properties(parameters[0]).unit && positive(1) && count_up_to(Some(f64::MAX))
            }
            _ => false,
        };
        if is_safe { self.formula(family, x, parameters) } else { None }
    }

    /// The density's formula, which holds only inside the support and for valid parameters.
    pub fn formula(&mut self, family: Family, x: Value, parameters: &[Value]) -> Option<Value> {
        Some(match (family, parameters) {
            (Family::Normal, &[mean, precision]) => {
                let distance = self.squared_distance(x, mean, precision);
                let terms = [(0.5, self.log(precision)), (-0.5, distance)];
                self.linear(-LN_SQRT_2PI, terms)
            }
            (Family::LogNormal, _) => {
                let log = self.log(x);
                let normal = self.formula(Family::Normal, log, parameters)?;
                self.subtract(normal, log)
            }
            (Family::StudentT, &[centre, precision, freedom]) => {
                self.student(x, centre, precision, freedom)
            }
            (Family::Logistic, &[centre, rate]) => self.logistic(x, centre, rate),
            (Family::DoubleExponential, &[centre, rate]) => self.laplace(x, centre, rate),
            (Family::Exponential, &[rate]) => self.gamma(x, Value::ONE, rate),
            (Family::ChiSquare, &[freedom]) => {
                let shape = self.scale(0.5, freedom);
                self.gamma(x, shape, Value::of(0.5))
            }
            (Family::Gamma, &[shape, rate]) => self.gamma(x, shape, rate),
            (Family::Weibull, &[shape, rate]) => self.weibull(x, shape, rate),
            (Family::Beta, &[a, b]) => {
                let rest = self.affine(1.0, -1.0, x);
                self.dirichlet(&[x, rest], &[a, b])
            }
            (Family::Uniform, &[lower, upper]) => {
                let width = self.subtract(upper, lower);
                let log = self.log(width);
                self.scale(-1.0, log)
            }
            (Family::Bernoulli, &[p]) => {
                let failures = self.affine(1.0, -1.0, x);
                self.trials(p, x, failures)
            }
            (Family::Binomial, &[p, size]) => self.binomial(x, p, size),
            (Family::NegativeBinomial, &[p, size]) => self.negative_binomial(x, p, size),
            (Family::Poisson, &[mean]) => {
                let power = self.binary(Binary::TimesLog, x, mean);
                let terms = [(1.0, power), (-1.0, mean), (-1.0, self.ln_gamma(1.0, x))];
                self.linear(0.0, terms)
            }
            _ => return None,
        })
    }

    fn logistic(&mut self, x: Value, centre: Value, rate: Value) -> Value {
        let residual = self.subtract(x, centre);
        let z = self.multiply(rate, residual);
        let terms = [(1.0, self.log(rate)), (1.0, z), (-2.0, self.unary(Unary::Log1pExp, z))];
        self.linear(0.0, terms)
    }

    fn laplace(&mut self, x: Value, centre: Value, rate: Value) -> Value {
        let residual = self.subtract(x, centre);
        let distance = self.unary(Unary::Abs, residual);
        let terms = [(1.0, self.log(rate)), (-1.0, self.multiply(rate, distance))];
        self.linear(0.5f64.ln(), terms)
    }

    fn gamma(&mut self, x: Value, shape: Value, rate: Value) -> Value {
        let scaling = self.binary(Binary::TimesLog, shape, rate);
        let decay = self.multiply(rate, x);
        let terms = [
            (1.0, scaling),
            (-1.0, self.ln_gamma(0.0, shape)),
            (1.0, self.log_power(x, shape)),
            (-1.0, decay),
        ];
        self.linear(0.0, terms)
    }

    fn weibull(&mut self, x: Value, shape: Value, rate: Value) -> Value {
        let exposure = self.binary(Binary::Power, x, shape);
        let hazard = self.multiply(rate, exposure);
        let terms = [
            (1.0, self.log(shape)),
            (1.0, self.log(rate)),
            (1.0, self.log_power(x, shape)),
            (-1.0, hazard),
        ];
        self.linear(0.0, terms)
    }

    fn binomial(&mut self, x: Value, p: Value, size: Value) -> Value {
        let failures = self.subtract(size, x);
        let terms = [
            (1.0, self.ln_gamma(1.0, size)),
            (-1.0, self.ln_gamma(1.0, x)),
            (-1.0, self.ln_gamma(1.0, failures)),
            (1.0, self.trials(p, x, failures)),
        ];
        self.linear(0.0, terms)
    }

    fn negative_binomial(&mut self, x: Value, p: Value, size: Value) -> Value {
        let total = self.add(x, size);
        let terms = [
            (1.0, self.ln_gamma(0.0, total)),
            (-1.0, self.ln_gamma(0.0, size)),
            (-1.0, self.ln_gamma(1.0, x)),
            (1.0, self.trials(p, size, x)),
        ];
        self.linear(0.0, terms)
    }

    fn squared_distance(&mut self, x: Value, centre: Value, precision: Value) -> Value {
        let residual = self.subtract(x, centre);
        let square = self.square(residual);
        self.multiply(precision, square)
    }

    fn student(&mut self, x: Value, centre: Value, precision: Value, freedom: Value) -> Value {
        let distance = self.squared_distance(x, centre, precision);
        let log_precision = self.log(precision);
        self.student_from(distance, log_precision, freedom, 1)
    }

    /// Student's t in `dimension` dimensions, from the squared Mahalanobis distance and the log
    /// determinant of the precision.
    pub(in crate::model) fn student_from(
        &mut self,
        distance: Value,
        log_precision: Value,
        freedom: Value,
        dimension: usize,
    ) -> Value {
        let freedom = self.binary(Binary::Min, freedom, Value::of(MOST_FREEDOM));
        let half_dimension = dimension as f64 / 2.0;
        let half_freedom = self.scale(0.5, freedom);
        let power = self.affine(half_dimension, 0.5, freedom);
        let per_freedom = self.unary(Unary::Recip, freedom);
        let ratio = self.multiply(distance, per_freedom);
        let base = self.affine(1.0, 1.0, ratio);
        let log_base = self.log(base);
        let terms = [
            (1.0, self.ln_gamma(0.0, power)),
            (-1.0, self.ln_gamma(0.0, half_freedom)),
            (-half_dimension, self.log(freedom)),
            (0.5, log_precision),
            (-1.0, self.multiply(power, log_base)),
        ];
        self.linear(-half_dimension * std::f64::consts::PI.ln(), terms)
    }

    /// The Dirichlet formula. Elements of weight zero are left out.
    pub(in crate::model) fn dirichlet(&mut self, x: &[Value], weights: &[Value]) -> Value {
        let total = self.sum(weights);
        let mut terms = vec![(1.0, self.ln_gamma(0.0, total))];
        for (&x, &weight) in x.iter().zip(weights).filter(|pair| *pair.1 != Value::ZERO) {
            terms.push((1.0, self.log_power(x, weight)));
            terms.push((-1.0, self.ln_gamma(0.0, weight)));
        }
        self.linear(0.0, terms)
    }

    /// The log probability of one sequence of successes and failures.
    fn trials(&mut self, p: Value, successes: Value, failures: Value) -> Value {
        let q = self.affine(1.0, -1.0, p);
        let logs = [(successes, p), (failures, q)]
            .map(|(count, chance)| self.binary(Binary::TimesLog, count, chance));
        self.sum(&logs)
    }

    /// log(x^(shape - 1))
    fn log_power(&mut self, x: Value, shape: Value) -> Value {
        let power = self.affine(-1.0, 1.0, shape);
        self.binary(Binary::TimesLog, power, x)
    }

    /// log Γ(offset + x)
    pub(in crate::model) fn ln_gamma(&mut self, offset: f64, x: Value) -> Value {
        let shifted = self.affine(offset, 1.0, x);
        self.unary(Unary::LnGamma, shifted)
    }
}
