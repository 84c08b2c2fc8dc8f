//! Why a log density is not finite, and how far it is from being so.
//!
//! The walk goes from the density to the zeros, infinities and NaNs behind it, and ends where they
//! arise. It reads only the graph, so it serves every distribution.

use crate::dist::Family;
use crate::model::{Binary, Graph, Marks, NodeId, Op, Unary, Value};

#[derive(Default)]
pub struct Blame {
    /// 0 for a finite density. Each cause adds 1, and more the further it is from being removed.
    pub flaw: f64,
    /// The summed distances, in the causes' own units, for extrapolating to where they vanish.
    pub gap: f64,
    /// Whether the gap ends in the middle of an interval, and not on the edge of what is possible.
    pub aims_inside: bool,
    /// Only what these are computed from can remove a cause.
    pub suspects: Vec<Value>,
    pending: Vec<NodeId>,
    seen: Marks,
}

impl Blame {
    /// Returns the number of operands that it read.
    pub fn trace(&mut self, graph: &Graph, values: &[f64], density: NodeId) -> usize {
        (self.flaw, self.gap, self.aims_inside) = (0.0, 0.0, false);
        self.suspects.clear();
        if values[density as usize].is_finite() {
            return 1;
        }
        self.seen.clear();
        self.follow(Value::at(density));
        let mut work = 0;
        while let Some(node) = self.pending.pop() {
            work += graph.operands(node).len();
            self.explain(graph, values, node);
        }
        work
    }

    /// Whether `value` is a node, whose causes will be looked for in turn.
    fn follow(&mut self, value: Value) -> bool {
        let Some(node) = value.node() else { return false };
        if self.seen.insert(node) {
            self.pending.push(node);
        }
        true
    }

    /// Follows the operands that pass `test`, and says whether there were any.
    fn follow_where(&mut self, operands: &[Value], test: impl Fn(Value) -> bool) -> bool {
        let mut has_any = false;
        for &operand in operands.iter().filter(|&&operand| test(operand)) {
            has_any |= self.follow(operand);
        }
        has_any
    }

    /// As `follow_where`. If any pass, the others are suspects: a weight of 0 hides what is invalid.
    fn follow_or_suspect(&mut self, operands: &[Value], test: impl Fn(Value) -> bool) -> bool {
        let has_any = self.follow_where(operands, &test);
        if has_any {
            self.suspects.extend(operands.iter().filter(|&&operand| !test(operand)));
        }
        has_any
    }

    fn cause(&mut self, gap: f64, suspects: &[Value]) {
        let gap = if gap.is_finite() { gap.max(0.0) } else { 0.0 };
        self.flaw += 1.0 + gap.ln_1p();
        self.gap += gap;
        self.suspects.extend_from_slice(suspects);
    }

    fn explain(&mut self, graph: &Graph, values: &[f64], node: NodeId) {
        let (operands, own) = (graph.operands(node), values[node as usize]);
        let read = |position: usize| operands[position].read(values);
        let is_zero = |value: Value| value.read(values) == 0.0;
        let is_broken = |value: Value| !value.read(values).is_finite();
        match graph.op(node) {
            Op::Input | Op::Output | Op::Array(_) => self.cause(0.0, &[Value::at(node)]),
            Op::Select => self.selection(operands, values, own),
            Op::Density(family) => self.density(graph, family, operands, values),
            Op::Within if (0..3).all(|i| !read(i).is_nan()) && read(0).is_finite() => {
                let (x, lower, upper) = (read(0), read(1), read(2));
                let has_middle = (upper - lower).is_finite();
                self.aims_inside |= has_middle;
                let gap = match has_middle {
                    true => (x - lower.midpoint(upper)).abs() + (lower - upper).max(0.0),
                    false => (lower - x).max(x - upper),
                };
                self.cause(gap, operands);
            }
            Op::Linear => {
                // Terms that cancel are not zero themselves.
                let mut terms = operands.iter().step_by(2);
                let is_followed = match own == 0.0 {
                    true => {
                        terms.all(|&term| is_zero(term)) && self.follow_where(operands, is_zero)
                    }
                    false => self.follow_where(operands, is_broken),
                };
                if !is_followed {
                    self.cause(0.0, operands);
                }
            }
            Op::Binary(Binary::Multiply) if own == 0.0 && self.follow_where(operands, is_zero) => {}
            _ if self.follow_or_suspect(operands, is_broken) => {}
            Op::Binary(function) if function.is_comparison() => {
                self.cause((read(0) - read(1)).abs(), operands)
            }
            Op::Binary(Binary::TimesLog) if read(1) < 0.0 => self.cause(-read(1), operands),
            _ if self.follow_or_suspect(operands, is_zero) => {}
            // An overflow, an underflow or a negative argument: all are mended nearer to 0.
            Op::Unary(_) => self.cause(read(0).abs(), operands),
            _ => self.cause(0.0, operands),
        }
    }

    /// The gap is to the nearest choice that is better.
    fn selection(&mut self, operands: &[Value], values: &[f64], own: f64) {
        let (index, choices) = (operands[0], &operands[2..]);
        let offset = index.read(values) - operands[1].read(values);
        if !offset.is_finite() && self.follow(index) {
            return;
        }
        let is_better = |choice: &Value| {
            let x = choice.read(values);
            x.is_finite() && (x != own || own != 0.0)
        };
        let better = choices.iter().enumerate().filter(|entry| is_better(entry.1));
        let gaps = better.map(|(position, _)| (position as f64 - offset).abs());
        self.cause(gaps.reduce(f64::min).unwrap_or(choices.len() as f64), &[index]);
        if offset >= 0.0
            && offset.fract() == 0.0
            && let Some(&chosen) = choices.get(offset as usize)
        {
            self.follow(chosen);
        }
    }

    fn density(&mut self, graph: &Graph, family: Family, operands: &[Value], values: &[f64]) {
        if self.follow_where(operands, |value| !value.read(values).is_finite()) {
            return;
        }
        let numbers: smallvec::SmallVec<[f64; 5]> =
            operands.iter().map(|operand| operand.read(values)).collect();
        let (x, parameters) = (numbers[0], &numbers[1..]);
        let is_extreme = |value: Value| match graph.parts(value) {
            Some((Op::Unary(Unary::Ilogit | Unary::Phi | Unary::Icloglog), _)) => {
                [0.0, 1.0].contains(&value.read(values))
            }
            _ => value.read(values) == 0.0,
        };
        // A location may be anything, and the ends of a uniform are judged by their gaps.
        let is_located = matches!(
            family,
            Family::Normal
                | Family::LogNormal
                | Family::StudentT
                | Family::NoncentralT
                | Family::Logistic
                | Family::DoubleExponential
        );
        let free = if family == Family::Uniform { 2 } else { usize::from(is_located) };
        let is_followed = self.follow_where(&operands[1 + free..], is_extreme);
        let mut invalid: f64 = parameters[free..].iter().map(|p| (-p).max(0.0)).sum();
        invalid += match family {
            Family::Bernoulli | Family::Binomial | Family::NegativeBinomial => parameters[0] - 1.0,
            Family::Uniform => parameters[0] - parameters[1],
            _ => 0.0,
        }
        .max(0.0);
        let (least, most) = family.support(parameters);
        let outside = (least - x).max(x - most);
        if invalid > 0.0 {
            self.cause(invalid, operands);
        }
        if outside > 0.0 {
            match family {
                Family::Binomial => self.cause(outside, &[operands[0], operands[2]]),
                _ => self.cause(outside, operands),
            }
        } else if invalid == 0.0 && !is_followed {
            self.cause(0.0, operands);
        }
        self.suspects.push(operands[0]);
    }
}
