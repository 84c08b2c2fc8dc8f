//! Vector instructions, on whole quads of registers.
//!
//! A run whose length is no multiple of four is padded. The padding computes rubbish that nothing
//! reads, and its adjoints stay zero, so it passes nothing back.

use super::elementary;
use super::instruction::Register;
use crate::model::as_log_density;
use crate::model::codegen::simd::{Aligned, Lanes, Pack, Simd, inlined, unrolled, widely};
use crate::model::ir::array_op::ArrayOp;
use crate::model::ir::scalar_op::Unary;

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
        dense: Box<[(Operand, Aligned)]>,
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
    Each(Aligned),
}

impl Numbers {
    pub fn new(numbers: Vec<f64>) -> Self {
        if numbers.iter().all(|&number| number == numbers[0]) {
            Self::Same(numbers[0])
        } else {
            Self::Each(Aligned::from_numbers(&numbers))
        }
    }
}

impl Kernel {
    pub fn maps(function: Unary) -> bool {
        use Unary::*;
        matches!(
            function,
            Square | Recip | Sqrt | Exp | Log | Log1pExp | Ilogit | RequireNonNegative
        )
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

    /// Where the runs that it reads by quads start.
    pub fn runs(&self) -> impl Iterator<Item = usize> {
        let operands = match self {
            Self::Sums { runs, .. } => runs.iter().map(|column| column.operand).collect(),
            Self::Map(_, x) => vec![*x],
            Self::Product(a, b) | Self::LogAddExp(a, b) => vec![*a, *b],
            Self::Gather(..) | Self::Dot(..) | Self::Array(..) => Vec::new(),
        };
        operands.into_iter().filter(|operand| !operand.is_repeated).map(|operand| operand.start)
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
    pub fn forward<S: Simd>(&self, lanes: Lanes<S>, values: &mut [f64]) {
        let n = self.length;
        unrolled!(n in 4 | 8 => self.forward_over(n, lanes, values))
    }

    #[inline(always)]
    pub fn backward<S: Simd>(&self, lanes: Lanes<S>, values: &[f64], adjoints: &mut [f64]) {
        let n = self.length;
        unrolled!(n in 4 | 8 => self.backward_over(n, lanes, values, adjoints))
    }

    /// `n` is the length. Every run is cut to it, so that a known length removes the loops.
    #[inline(always)]
    fn forward_over<S: Simd>(&self, n: usize, lanes: Lanes<S>, values: &mut [f64]) {
        let (before, after) = values.split_at_mut(self.out);
        let run = |operand: &Operand| &before[operand.start..][..n];
        match &self.kernel {
            Kernel::Dot(start, Numbers::Same(factor)) => {
                after[0] += factor * lanes.total(&before[*start..][..n])
            }
            Kernel::Dot(start, Numbers::Each(factors)) => {
                after[0] += lanes.dot(&factors[..n], &before[*start..][..n])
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
                // The first pass does as much as it can, since most sums need no other.
                let runs = match (offsets, &runs[..]) {
                    (
                        Numbers::Same(offset),
                        [Column { operand, coefficients: Numbers::Same(factor) }, rest @ ..],
                    ) => {
                        lanes.set(
                            out,
                            run(operand),
                            run(operand),
                            inlined!(|_, x, _| x * *factor + (offset + shift)),
                        );
                        rest
                    }
                    (
                        Numbers::Each(offsets),
                        [Column { operand, coefficients: Numbers::Same(factor) }, rest @ ..],
                    ) => {
                        lanes.set(
                            out,
                            run(operand),
                            &offsets[..n],
                            inlined!(|_, x, offset| x * *factor + (offset + shift)),
                        );
                        rest
                    }
                    (Numbers::Same(offset), all) => {
                        lanes.fill(out, offset + shift);
                        all
                    }
                    (Numbers::Each(offsets), all) => {
                        let offsets = &offsets[..n];
                        lanes.set(out, offsets, offsets, inlined!(|_, offset, _| offset + shift));
                        all
                    }
                };
                for pair in dense.chunks(2) {
                    let (first, last) = (&pair[0], &pair[pair.len() - 1]);
                    let (x, y) = (
                        before[first.0.start],
                        if pair.len() == 2 { before[last.0.start] } else { 0.0 },
                    );
                    let (a, b) = (&first.1[..n], &last.1[..n]);
                    lanes.set(out, a, b, inlined!(|sum, a, b| sum + (a * x + b * y)));
                }
                for column in runs {
                    add_times(lanes, out, &column.coefficients, run(&column.operand));
                }
            }
            Kernel::Product(a, b) if a.is_repeated => {
                let factor = before[a.start];
                lanes.set(&mut after[..n], run(b), run(b), inlined!(|_, x, _| x * factor));
            }
            Kernel::Product(a, b) => {
                lanes.set(&mut after[..n], run(a), run(b), inlined!(|_, a, b| a * b))
            }
            Kernel::Map(function, x) => {
                widely(n, inlined!(|| map(lanes, *function, run(x), after)))
            }
            Kernel::LogAddExp(a, b) => widely(n, inlined!(|| log_add_exp(run(a), run(b), after))),
            Kernel::Array(function, inputs, count) => {
                function.evaluate(
                    &before[inputs.start..][..*count],
                    &mut after[..function.output_count(*count)],
                );
            }
        }
    }

    #[inline(always)]
    fn backward_over<S: Simd>(
        &self,
        n: usize,
        lanes: Lanes<S>,
        values: &[f64],
        adjoints: &mut [f64],
    ) {
        let (before, after) = adjoints.split_at_mut(self.out);
        if let Kernel::Dot(start, factors) = &self.kernel {
            let (run, adjoint) = (&mut before[*start..][..n], after[0]);
            return match factors {
                Numbers::Same(factor) => lanes.set(
                    run,
                    &values[..n],
                    &values[..n],
                    inlined!(|sum, _, _| sum + factor * adjoint),
                ),
                Numbers::Each(factors) => lanes.add_scaled(run, adjoint, &factors[..n]),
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
                let all = if shifts.is_empty() { 0.0 } else { lanes.total(own) };
                shifts.iter().for_each(|&(register, factor)| before[register] += factor * all);
                for (operand, factors) in dense {
                    if operand.is_active {
                        before[operand.start] += lanes.dot(&factors[..n], own);
                    }
                }
                for column in runs {
                    if column.operand.is_active {
                        add_times(
                            lanes,
                            &mut before[column.operand.start..],
                            &column.coefficients,
                            own,
                        );
                    }
                }
            }
            Kernel::Product(a, b) if a.is_repeated => {
                if a.is_active {
                    before[a.start] +=
                        lanes.sum(own, run(b), inlined!(|adjoint, x| adjoint.times_unless_zero(x)));
                }
                if b.is_active {
                    let factor = lanes.splat(values[a.start]);
                    chain(lanes, &mut before[b.start..], own, own, inlined!(|_| factor));
                }
            }
            Kernel::Product(a, b) => {
                for (side, other) in [(a, b), (b, a)] {
                    if side.is_active {
                        chain(lanes, &mut before[side.start..], own, run(other), inlined!(|x| x));
                    }
                }
            }
            Kernel::Map(function, x) => pull_back(
                lanes,
                *function,
                &mut before[x.start..],
                own,
                run(x),
                &values[self.out..],
            ),
            Kernel::LogAddExp(a, b) => {
                let shares = &values[self.out + n..];
                chain(lanes, &mut before[a.start..], own, shares, inlined!(|share| share));
                chain(
                    lanes,
                    &mut before[b.start..],
                    own,
                    shares,
                    inlined!(|share| lanes.splat(1.0) - share),
                );
            }
            Kernel::Array(function, inputs, count) => {
                let (outputs, add) =
                    (function.output_count(*count), |position: usize, share: f64| {
                        before[inputs.start + position] += share
                    });
                function.pull_back(
                    &values[inputs.start..][..*count],
                    &values[self.out..][..outputs],
                    &own[..outputs],
                    add,
                );
            }
            Kernel::Gather(_, false) | Kernel::Dot(..) => {}
        }
    }
}

/// A kernel of several passes takes this many numbers at a time, so that they stay in cache.
const BLOCK: usize = 512;

#[inline(always)]
fn map<S: Simd>(lanes: Lanes<S>, function: Unary, x: &[f64], results: &mut [f64]) {
    let (out, slopes) = results.split_at_mut(x.len());
    let one = lanes.splat(1.0);
    match function {
        Unary::Square => lanes.set(out, x, x, inlined!(|_, x, _| x * x)),
        Unary::Recip => lanes.set(out, x, x, inlined!(|_, x, _| one / (x + 0.0))),
        Unary::Sqrt => lanes.set(out, x, x, inlined!(|_, x, _| x.sqrt())),
        Unary::Exp | Unary::Ilogit => {
            let sign = if function == Unary::Exp { 1.0 } else { -1.0 };
            for (out, x) in out.iter_mut().zip(x) {
                *out = elementary::exp(sign * x);
            }
            if function == Unary::Ilogit {
                lanes.set(out, x, x, inlined!(|odds, _, _| one / (one + odds)));
            }
        }
        Unary::RequireNonNegative => {
            for (out, &x) in out.iter_mut().zip(x) {
                *out = Unary::RequireNonNegative.evaluate(x);
            }
        }
        Unary::Log => {
            for (out, &x) in out.iter_mut().zip(x) {
                *out = elementary::log(x);
            }
        }
        _ => {
            for ((out, slopes), x) in
                out.chunks_mut(BLOCK).zip(slopes.chunks_mut(BLOCK)).zip(x.chunks(BLOCK))
            {
                elementary::log_add_exp(x.iter().map(|&x| (x, 0.0)), out, slopes);
            }
        }
    }
}

#[inline(always)]
fn log_add_exp(a: &[f64], b: &[f64], results: &mut [f64]) {
    let (out, shares) = results.split_at_mut(a.len());
    let blocks = out.chunks_mut(BLOCK).zip(shares.chunks_mut(BLOCK));
    for ((out, shares), (a, b)) in blocks.zip(a.chunks(BLOCK).zip(b.chunks(BLOCK))) {
        let pairs = a.iter().zip(b).map(|(&a, &b)| (as_log_density(a), as_log_density(b)));
        elementary::log_add_exp(pairs, out, shares);
    }
}

#[inline(always)]
fn pull_back<S: Simd>(
    lanes: Lanes<S>,
    function: Unary,
    adjoints: &mut [f64],
    own: &[f64],
    x: &[f64],
    results: &[f64],
) {
    let (y, slopes) = results.split_at(x.len());
    let one = lanes.splat(1.0);
    match function {
        Unary::Square => chain(lanes, adjoints, own, x, inlined!(|x| x + x)),
        Unary::Recip => chain(lanes, adjoints, own, y, inlined!(|y| y * y * -1.0)),
        Unary::Sqrt => {
            chain(lanes, adjoints, own, y, inlined!(|y| y.times_unless_zero(one / ((y + y) * y))))
        }
        Unary::Exp => chain(lanes, adjoints, own, y, inlined!(|y| y)),
        Unary::RequireNonNegative => {}
        // The reciprocal of a subnormal number is infinite.
        Unary::Log => chain(lanes, adjoints, own, x, inlined!(|x| one / (x + f64::MIN_POSITIVE))),
        Unary::Ilogit => chain(lanes, adjoints, own, y, inlined!(|y| y * (one - y))),
        _ => chain(lanes, adjoints, own, slopes, inlined!(|slope| slope)),
    }
}

#[inline(always)]
fn add_times<S: Simd>(lanes: Lanes<S>, out: &mut [f64], factors: &Numbers, x: &[f64]) {
    let out = &mut out[..x.len()];
    match factors {
        Numbers::Same(factor) => lanes.add_scaled(out, *factor, x),
        Numbers::Each(factors) => {
            lanes.set(out, &factors[..x.len()], x, inlined!(|sum, factor, x| sum + factor * x))
        }
    }
}

/// The chain rule. A zero adjoint passes nothing on, so that a branch not taken may hold NaN.
#[inline(always)]
fn chain<S: Simd>(
    lanes: Lanes<S>,
    adjoints: &mut [f64],
    own: &[f64],
    x: &[f64],
    slope: impl Fn(Pack<S>) -> Pack<S>,
) {
    lanes.set(
        &mut adjoints[..own.len()],
        own,
        &x[..own.len()],
        inlined!(|sum, adjoint, x| sum + adjoint.times_unless_zero(slope(x))),
    );
}
