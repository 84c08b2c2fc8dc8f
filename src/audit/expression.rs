//! Random expressions of a wanted kind, which now and then step outside it.

use crate::dist::Rng;
use rand::RngExt;
use rand::seq::IndexedRandom;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Real,
    Positive,
    Unit,
    Bit,
    /// 1, 2 or 3.
    Label,
    Count,
}

use Kind::*;

impl Kind {
    /// The letter that stands for it in a form.
    fn of_letter(letter: char) -> Option<Self> {
        let kinds = [Real, Positive, Unit, Bit, Label, Count];
        "RPUBLC".find(letter).map(|position| kinds[position])
    }

    fn includes(self, other: Self) -> bool {
        self == other
            || matches!((self, other), (Real, _) | (Positive, Unit | Label) | (Count, Bit | Label))
    }

    /// Exact in binary, so that a tie is a tie in any order of operations.
    fn constants(self) -> &'static [&'static str] {
        match self {
            Real => &["0", "0", "1", "(-1)", "0.5", "(-0.25)", "2"],
            Positive => &["1", "1", "2", "0.5", "4", "1.5"],
            Unit => &["0.5", "0.25", "0.75"],
            Bit => &["0", "1"],
            Label => &["1", "2", "3"],
            Count => &["0", "1", "2", "4"],
        }
    }

    /// As [`Writer::fill`] reads them.
    #[rustfmt::skip]
    fn forms(self) -> &'static [&'static str] {
        match self {
            Real => &[
                "(R + R)", "(R + R)", "(R - R)", "(#R * R)", "(R * R)", "(R + R * R)", "(-R)", "(R / P)", "(B * R)", "log(P)",
                "logit(U)", "probit(U)", "cloglog(U)", "abs(R)", "max(R, R)", "min(R, 0)", "ifelse(B, R, R)", "@R", "@R",
                "pow(R, 2)", "R^3", "sum(c(R, R, R))", "mean(c(R, R))", "prod(c(R, R))", "inprod(c(R, R), c(R, R))",
                "sin(R)", "tanh(R)", "arctan(R)", "loggam(P)", "logfact(C)", "interp.lin(R, c(-1, 0, 2), c(R, R, R))",
                "inprod(sort(c(R, R)), c(1, -2))", "logdensity.norm(R, R, P)", "logdensity.pois(C, P)", "qlogis(U, R, P)",
                "(c(R, R) %*% c(R, 1))", "logdensity.gamma(P, P, P)",
            ],
            Positive => &[
                "exp(R)", "exp(R)", "(P * P)", "(#P * P)", "(P + P)", "(1 / P)", "(P / P)", "sqrt(P)", "pow(P, -2)", "pow(P, R)",
                "P^0.5", "(R^2 + #P)", "@P", "@P", "ifelse(B, P, P)", "max(P, P)", "(C + #P)", "dnorm(R, R, P)",
                "(sd(c(R, R, 3)) + 0.5)", "inverse(P)", "cosh(R)",
            ],
            Unit => &[
                "ilogit(R)", "ilogit(R)", "phi(R)", "icloglog(R)", "(1 - U)", "(U * U)", "(P / ($= + P))", "(1 / (1 + P))",
                "exp(-P)", "@U", "ifelse(B, U, U)", "(B * U + (1 - $$=) * U)", "pow(U, P)", "pnorm(R, R, P)", "pexp(P, P)",
            ],
            Bit => &[
                "(R > #R)", "step(R - 0.375)", "equals(L, L)", "(C >= C)", "(!B)", "(B && B)", "(B || B)", "(1 - B)", "(B * B)",
                "(L != 2)",
            ],
            Label => &["(B + 1)", "(B + B + 1)", "(4 - L)", "@L", "max(L, L)", "(1 + dinterval(R, c(-0.375, 0.625)))"],
            Count => &["(C + C)", "(B * C)", "(L - 1)", "round(P * 0.9)", "trunc(P * 0.9)"],
        }
    }

    /// Zeros, infinities, ties and invalid operations.
    #[rustfmt::skip]
    fn edges(self) -> &'static [&'static str] {
        match self {
            Real => &[
                "log(R)", "sqrt(R)", "(B * log(R))", "(C * log(C))", "(B * log(0))", "(R / R)", "(1 / C)", "(R - $=)",
                "(log(R) - log($=))", "(2 * log(C) - log($=))", "(0 * log(R))", "pow(R, R)", "pow(C, R)", "(B / B)",
                "(R * log(max(R, 0)))", "ifelse(R > 0, log($=), 0)", "logit(B * U)", "(R + log(B))", "arcsin(R)",
            ],
            Positive => &[
                "R", "R", "(1 / R)", "(B * P)", "max(R, 0)", "R^2", "abs(R)", "C", "exp(R * log(C))", "(P / B)", "exp(log(R))",
                "dgamma(P, R, R)", "sqrt(R)",
            ],
            Unit => &[
                "(B * U)", "(B * U)", "(1 - B * U)", "B", "R", "min(P, 1)", "ilogit(R * log(C))", "phi(R + log(B))",
                "pnorm(R, 0, R)", "(P / ($= + B * P))", "pow(U, C)",
            ],
            Bit => &["equals(max(R, 0), 0)", "(min(R, 1) >= 1)", "(log(R) > 0.125)", "(log(C) < 0.125)"],
            Label => &["C", "(L + B)"],
            Count => &["(C - 1)"],
        }
    }
}

/// Writes a model, line by line.
pub struct Writer {
    pub rng: Rng,
    pub lines: Vec<String>,
    /// What an expression may mention.
    pub names: Vec<(String, Kind)>,
    /// The chance that an operation is one of the edges.
    pub edginess: f64,
    /// Inside a loop, new nodes are indexed by its counter.
    pub is_in_loop: bool,
    count: usize,
}

impl Writer {
    pub fn new(mut rng: Rng) -> Self {
        let edginess = *[0.0, 0.1, 0.2, 0.4].choose(&mut rng).unwrap();
        Self { rng, lines: Vec::new(), names: Vec::new(), edginess, is_in_loop: false, count: 0 }
    }

    pub fn chance(&mut self, chance: f64) -> bool {
        self.rng.random_bool(chance)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    pub fn fresh(&mut self, stem: &str) -> String {
        self.count += 1;
        format!("{stem}{}", self.count)
    }

    /// A new node's name, with the loop's counter if there is one.
    pub fn element(&mut self, stem: &str) -> String {
        self.fresh(stem) + if self.is_in_loop { "[i]" } else { "" }
    }

    /// `form` with an expression of at most `depth` operations for each capital. `$=` repeats the
    /// last of them, and `$$=` the one before. `@R` is one of three, chosen by a label, and `#R` a constant.
    pub fn fill(&mut self, form: &str, depth: u32) -> String {
        let (mut text, mut filled, mut letters) =
            (String::new(), Vec::<String>::new(), form.chars());
        while let Some(letter) = letters.next() {
            let mut next_kind = || letters.next().and_then(Kind::of_letter).unwrap();
            match letter {
                '#' => text += self.pick(next_kind().constants()),
                '$' => {
                    let back = letters.by_ref().take_while(|&letter| letter != '=').count();
                    text += &filled[filled.len() - 1 - back];
                }
                '@' => text += &self.indexed(next_kind(), depth),
                _ => match Kind::of_letter(letter) {
                    Some(kind) => {
                        filled.push(self.expression(kind, depth));
                        text += &filled[filled.len() - 1];
                    }
                    None => text.push(letter),
                },
            }
        }
        text
    }

    fn indexed(&mut self, kind: Kind, depth: u32) -> String {
        let (array, row) = (self.fresh("v"), if self.is_in_loop { "i, " } else { "" });
        for position in 1..=3 {
            let choice = self.expression(kind, depth.min(1));
            self.lines.push(format!("{array}[{row}{position}] <- {choice}"));
        }
        format!("{array}[{row}{}]", self.expression(Label, depth))
    }

    pub fn expression(&mut self, kind: Kind, depth: u32) -> String {
        if depth == 0 || self.chance(0.3) {
            let suited: Vec<usize> =
                (0..self.names.len()).filter(|&i| kind.includes(self.names[i].1)).collect();
            return match suited.is_empty() || self.chance(0.15) {
                true => self.pick(kind.constants()).into(),
                false => {
                    let chosen = self.pick(&suited);
                    self.names[chosen].0.clone()
                }
            };
        }
        let forms = if self.chance(self.edginess) { kind.edges() } else { kind.forms() };
        let form = self.pick(forms);
        let mut text = self.fill(form, depth - 1);
        if form.contains('^') {
            text = format!("({text})");
        }
        if !self.chance(0.2) {
            return text;
        }
        // Named, so that it is monitored and can be shared.
        let name = self.element("d");
        self.lines.push(format!("{name} <- {text}"));
        self.names.push((name.clone(), kind));
        name
    }
}
