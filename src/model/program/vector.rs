//! Vector instructions: plain loops that the compiler turns into SIMD.

use super::instruction::Register;
use super::lanes::{self, dot, total};
use crate::model::array_op::ArrayOp;
use crate::model::scalar_op::Unary;

/// Results go to `length` registers from `out`. All operands come before `out`.
pub struct Vector {
    pub out: usize,
    pub length: usize,
    pub kernel: Kernel,
}

pub enum Kernel {
    /// The registers to copy, and whether any needs its adjoint.
    Gather(Box<[Register]>, bool),
    /// Offsets plus columns: those that add the same to each row, those that scale one register,
    /// and those that scale a run of registers.
    Sums {
        offsets: Numbers,
        shifts: Box<[(usize, f64)]>,
        dense: Box<[(Operand, Box<[f64]>)]>,
        runs: Box<[Column]>,
    },
    /// Adds to the one register `out` the run from this register times the numbers.
    Dot(usize, Numbers),
    Map(Unary, Operand),
    /// Only the first operand may be repeated.
    Product(Operand, Operand),
    LogAddExp(Operand, Operand),
    /// With the number of inputs.
    Array(ArrayOp, Operand, usize),
}

#[derive(Clone, Copy)]
pub struct Operand {
    pub start: usize,
    /// One register for all rows, rather than a run.
    pub is_repeated: bool,
    /// Depends on the inputs, so needs its adjoint.
    pub is_active: bool,
}

pub struct Column {
    pub operand: Operand,
    pub coefficients: Numbers,
}

pub enum Numbers {
    Same(f64),
    Each(Box<[f64]>),
}

impl Numbers {
    pub fn new(numbers: Vec<f64>) -> Self {
        if numbers.iter().all(|&number| number == numbers[0]) {
            Self::Same(numbers[0])
        } else {
            Self::Each(numbers.into())
        }
    }
}

impl Kernel {
    pub fn maps(function: Unary) -> bool {
        use Unary::*;
        matches!(function, Square | Recip | Sqrt | Exp | Log | Log1pExp | Ilogit)
    }

    pub fn sums(offsets: Numbers, columns: Vec<Column>) -> Self {
        let (mut shifts, mut dense, mut runs) = (Vec::new(), Vec::new(), Vec::new());
        for column in columns {
            match (column.operand.is_repeated, column.coefficients) {
                (true, Numbers::Same(factor)) => shifts.push((column.operand.start, factor)),
                (true, Numbers::Each(factors)) => dense.push((column.operand, factors)),
                (false, coefficients) => runs.push(Column { coefficients, ..column }),
            }
        }
        Self::Sums { offsets, shifts: shifts.into(), dense: dense.into(), runs: runs.into() }
    }

    /// Runs of registers that it writes. The second keeps a derivative that came for free.
    pub fn results(&self) -> usize {
        if matches!(self, Self::Map(Unary::Log1pExp, _) | Self::LogAddExp(..)) { 2 } else { 1 }
    }
}

impl Vector {
    pub fn cost(&self) -> usize {
        self.length
            * match &self.kernel {
                Kernel::Sums { dense, runs, .. } => 1 + dense.len() + runs.len(),
                Kernel::Map(Unary::Square, _) | Kernel::Dot(..) | Kernel::Product(..) => 1,
                _ => 4,
            }
    }

    #[inline(always)]
    pub fn forward(&self, values: &mut [f64]) {
        let n = self.length;
        let (before, after) = values.split_at_mut(self.out);
        let run = |operand: &Operand| &before[operand.start..][..n];
        match &self.kernel {
            Kernel::Dot(start, Numbers::Same(factor)) => {
                after[0] += factor * total(&before[*start..][..n])
            }
            Kernel::Dot(start, Numbers::Each(factors)) => {
                after[0] += dot(factors, &before[*start..][..n])
            }
            Kernel::Gather(from, _) => {
                for (out, &register) in after.iter_mut().zip(from) {
                    *out = before[register as usize];
                }
            }
            Kernel::Sums { offsets, shifts, dense, runs } => {
                let out = &mut after[..n];
                let shift: f64 =
                    shifts.iter().map(|&(register, factor)| factor * before[register]).sum();
                match offsets {
                    Numbers::Same(offset) => out.fill(offset + shift),
                    Numbers::Each(offsets) => set(
                        out,
                        offsets,
                        #[inline(always)]
                        |offset| offset + shift,
                    ),
                }
                let mut pairs = dense.chunks_exact(2);
                for pair in &mut pairs {
                    let (x, y) = (before[pair[0].0.start], before[pair[1].0.start]);
                    add_pairs(
                        out,
                        &pair[0].1,
                        &pair[1].1,
                        #[inline(always)]
                        |a, b| a * x + b * y,
                    );
                }
                for (operand, factors) in pairs.remainder() {
                    add_scaled(out, before[operand.start], factors);
                }
                for column in runs {
                    add_times(out, &column.coefficients, run(&column.operand));
                }
            }
            Kernel::Product(a, b) if a.is_repeated => {
                let factor = before[a.start];
                set(
                    &mut after[..n],
                    run(b),
                    #[inline(always)]
                    |x| factor * x,
                );
            }
            Kernel::Product(a, b) => {
                for ((out, a), b) in after.iter_mut().zip(run(a)).zip(run(b)) {
                    *out = a * b;
                }
            }
            Kernel::Map(function, x) => map(*function, run(x), after),
            Kernel::LogAddExp(a, b) => {
                let (out, shares) = after.split_at_mut(n);
                for (((out, share), &a), &b) in out.iter_mut().zip(shares).zip(run(a)).zip(run(b)) {
                    (*out, *share) = lanes::log_add_exp(a, b);
                }
            }
            Kernel::Array(function, inputs, count) => {
                function.evaluate(&before[inputs.start..][..*count], &mut after[..n])
            }
        }
    }

    #[inline(always)]
    pub fn backward(&self, values: &[f64], adjoints: &mut [f64]) {
        let n = self.length;
        let (before, after) = adjoints.split_at_mut(self.out);
        if let Kernel::Dot(start, factors) = &self.kernel {
            let (run, adjoint) = (&mut before[*start..][..n], after[0]);
            return match factors {
                Numbers::Same(factor) => run.iter_mut().for_each(
                    #[inline(always)]
                    |out| *out += factor * adjoint,
                ),
                Numbers::Each(factors) => add_scaled(run, adjoint, factors),
            };
        }
        let own = &after[..n];
        let run = |operand: &Operand| &values[operand.start..][..n];
        match &self.kernel {
            Kernel::Gather(from, true) => from
                .iter()
                .zip(own)
                .for_each(|(&register, adjoint)| before[register as usize] += adjoint),
            Kernel::Sums { shifts, dense, runs, .. } => {
                let all = if shifts.is_empty() { 0.0 } else { total(own) };
                shifts.iter().for_each(|&(register, factor)| before[register] += factor * all);
                for (operand, factors) in dense.iter().filter(|column| column.0.is_active) {
                    before[operand.start] += dot(factors, own);
                }
                for column in runs.iter().filter(|column| column.operand.is_active) {
                    add_times(&mut before[column.operand.start..][..n], &column.coefficients, own);
                }
            }
            Kernel::Product(a, b) if a.is_repeated => {
                if a.is_active {
                    before[a.start] += lanes::dot_where_nonzero(own, run(b));
                }
                if b.is_active {
                    let factor = values[a.start];
                    chain(
                        &mut before[b.start..][..n],
                        own,
                        own,
                        #[inline(always)]
                        |_| factor,
                    );
                }
            }
            Kernel::Product(a, b) => {
                for (side, other) in [(a, b), (b, a)] {
                    if side.is_active {
                        chain(
                            &mut before[side.start..][..n],
                            own,
                            run(other),
                            #[inline(always)]
                            |x| x,
                        );
                    }
                }
            }
            Kernel::Map(function, x) => {
                pull_back(*function, &mut before[x.start..][..n], own, run(x), &values[self.out..])
            }
            Kernel::LogAddExp(a, b) => {
                let shares = &values[self.out + n..][..n];
                chain(
                    &mut before[a.start..][..n],
                    own,
                    shares,
                    #[inline(always)]
                    |share| share,
                );
                chain(
                    &mut before[b.start..][..n],
                    own,
                    shares,
                    #[inline(always)]
                    |share| 1.0 - share,
                );
            }
            Kernel::Array(function, inputs, count) => {
                let add = |position: usize, share: f64| before[inputs.start + position] += share;
                function.pull_back(
                    &values[inputs.start..][..*count],
                    &values[self.out..][..n],
                    own,
                    add,
                );
            }
            Kernel::Gather(_, false) | Kernel::Dot(..) => {}
        }
    }
}

#[inline(always)]
fn map(function: Unary, x: &[f64], results: &mut [f64]) {
    let (out, slopes) = results.split_at_mut(x.len());
    match function {
        Unary::Square => set(
            out,
            x,
            #[inline(always)]
            |x| x * x,
        ),
        Unary::Recip => set(
            out,
            x,
            #[inline(always)]
            |x| 1.0 / x,
        ),
        Unary::Sqrt => set(out, x, f64::sqrt),
        Unary::Exp => set(out, x, lanes::exp),
        Unary::Log => set(out, x, lanes::log),
        Unary::Ilogit => set(
            out,
            x,
            #[inline(always)]
            |x| 1.0 / (1.0 + lanes::exp(-x)),
        ),
        _ => {
            for ((out, slope), &x) in out.iter_mut().zip(slopes).zip(x) {
                (*out, *slope) = lanes::log_add_exp(x, 0.0);
            }
        }
    }
}

#[inline(always)]
fn pull_back(function: Unary, adjoints: &mut [f64], own: &[f64], x: &[f64], results: &[f64]) {
    let (y, slopes) = results.split_at(x.len());
    match function {
        Unary::Square => chain(
            adjoints,
            own,
            x,
            #[inline(always)]
            |x| 2.0 * x,
        ),
        Unary::Recip => chain(
            adjoints,
            own,
            y,
            #[inline(always)]
            |y| -y * y,
        ),
        Unary::Sqrt => chain(
            adjoints,
            own,
            y,
            #[inline(always)]
            |y| 0.5 / y,
        ),
        Unary::Exp => chain(
            adjoints,
            own,
            y,
            #[inline(always)]
            |y| y,
        ),
        Unary::Log => chain(
            adjoints,
            own,
            x,
            #[inline(always)]
            |x| 1.0 / x,
        ),
        Unary::Ilogit => chain(
            adjoints,
            own,
            y,
            #[inline(always)]
            |y| y * (1.0 - y),
        ),
        _ => chain(
            adjoints,
            own,
            slopes,
            #[inline(always)]
            |slope| slope,
        ),
    }
}

#[inline(always)]
fn set(out: &mut [f64], x: &[f64], function: impl Fn(f64) -> f64) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out = function(x);
    }
}

#[inline(always)]
fn add_pairs(out: &mut [f64], a: &[f64], b: &[f64], function: impl Fn(f64, f64) -> f64) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out += function(a, b);
    }
}

#[inline(always)]
fn add_scaled(out: &mut [f64], factor: f64, x: &[f64]) {
    for (out, x) in out.iter_mut().zip(x) {
        *out += factor * x;
    }
}

#[inline(always)]
fn add_times(out: &mut [f64], factors: &Numbers, x: &[f64]) {
    match factors {
        Numbers::Same(factor) => add_scaled(out, *factor, x),
        Numbers::Each(factors) => add_pairs(
            out,
            factors,
            x,
            #[inline(always)]
            |factor, x| factor * x,
        ),
    }
}

/// The chain rule. A zero adjoint passes nothing on, so that a branch not taken may hold NaN.
#[inline(always)]
fn chain(adjoints: &mut [f64], own: &[f64], x: &[f64], slope: impl Fn(f64) -> f64) {
    add_pairs(
        adjoints,
        own,
        x,
        #[inline(always)]
        |adjoint, x| lanes::times_unless_zero(adjoint, slope(x)),
    );
}
