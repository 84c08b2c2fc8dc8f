//! The syntax tree with its names resolved, so that unrolling a loop looks nothing up.

use super::function::Function;
use super::named::Named;
use crate::lang::ast::{self, ExprKind, Operator, Statement};
use crate::lang::{SourceError, Span};
use crate::model::ir::scalar_op::Binary;
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub struct Expr {
    pub kind: Kind,
    pub span: Span,
    pub uses_counter: bool,
    /// Where its value is kept, if it is inside a loop but the same on every pass.
    pub memo: Option<usize>,
}

pub enum Kind {
    Number(f64),
    /// The counter of the enclosing loop at this depth.
    Counter(usize),
    Reference(Reference),
    /// Terms with their signs.
    Sum(Vec<(f64, Expr)>),
    Call(Function, Vec<Expr>),
}

pub struct Reference {
    pub array: usize,
    pub indices: Vec<Option<Expr>>,
    pub span: Span,
}

impl Reference {
    pub fn is_whole(&self) -> bool {
        self.indices.iter().all(Option::is_none)
    }
}

pub struct Loop {
    pub counter: String,
    pub range: Expr,
}

pub struct Relation {
    /// Outermost first.
    pub loops: Vec<Rc<Loop>>,
    pub left: Option<Reference>,
    pub right: Right,
    pub span: Span,
}

pub enum Right {
    Deterministic(Expr),
    Stochastic(Tilde),
    Target(Expr),
}

pub struct Tilde {
    pub named: Named,
    pub name: String,
    pub arguments: Vec<Expr>,
    pub bounds: [Option<Expr>; 2],
    /// `I(,)`: the bounds hold, but the density is not scaled up to make up for them.
    pub censoring: bool,
    pub span: Span,
}

/// Relations in the order written, and the names of the arrays that they mention.
#[derive(Default)]
pub struct Tree {
    pub relations: Vec<Relation>,
    pub names: Vec<String>,
    pub memo_count: usize,
    /// Arrays declared with `var`, with their extents.
    pub declarations: FxHashMap<usize, (Vec<Expr>, Span)>,
    numbers: FxHashMap<String, usize>,
    loops: Vec<Rc<Loop>>,
}

impl Tree {
    pub fn array(&mut self, name: &str) -> usize {
        *self.numbers.entry(name.to_owned()).or_insert_with(|| {
            self.names.push(name.to_owned());
            self.names.len() - 1
        })
    }

    pub fn declare(&mut self, declarations: &[ast::Declaration]) -> Result<(), SourceError> {
        for declaration in declarations {
            // Declarations serve both blocks, and may be sized by what the other one makes.
            if !self.numbers.contains_key(&declaration.name) {
                continue;
            }
            let (array, dims) =
                (self.array(&declaration.name), self.expressions(&declaration.dims)?);
            self.declarations.insert(array, (dims, declaration.span));
        }
        Ok(())
    }

    pub fn add(&mut self, statements: &[Statement]) -> Result<(), SourceError> {
        for statement in statements {
            let (left, right, span) = match statement {
                Statement::Loop { counter, range, body } => {
                    let range = self.expression(range)?;
                    self.loops.push(Rc::new(Loop { counter: counter.clone(), range }));
                    self.add(body)?;
                    self.loops.pop();
                    continue;
                }
                Statement::Stochastic { left, distribution, span } => {
                    (Some(left), Right::Stochastic(self.distribution(distribution)?), span)
                }
                Statement::Deterministic { left, value, span } => {
                    (Some(left), Right::Deterministic(self.expression(value)?), span)
                }
                Statement::Target { value, span } => {
                    (None, Right::Target(self.expression(value)?), span)
                }
            };
            if let Some(left) = left.filter(|left| self.counter(&left.name).is_some()) {
                return Err(SourceError::new(
                    left.span,
                    format!("`{}` is a loop's counter, so it cannot be defined", left.name),
                ));
            }
            let left = left.map(|left| self.reference(left)).transpose()?;
            self.relations.push(Relation { loops: self.loops.clone(), left, right, span: *span });
        }
        Ok(())
    }

    fn counter(&self, name: &str) -> Option<usize> {
        self.loops.iter().rposition(|enclosing| enclosing.counter == name)
    }

    fn distribution(&mut self, distribution: &ast::Distribution) -> Result<Tilde, SourceError> {
        let ast::Distribution { name, arguments, truncation, span } = distribution;
        let named = Named::find(name, arguments.len(), *span)?;
        let mut bounds = [None, None];
        if let Some(truncation) = truncation {
            if !matches!(named, Named::Scalar(_)) {
                return Err(SourceError::new(
                    truncation.span,
                    format!("`{name}` cannot be truncated"),
                ));
            }
            bounds = [self.optional(&truncation.lower)?, self.optional(&truncation.upper)?];
        }
        let censoring = truncation.as_ref().is_some_and(|truncation| truncation.censoring);
        Ok(Tilde {
            named,
            name: name.clone(),
            arguments: self.expressions(arguments)?,
            bounds,
            censoring,
            span: *span,
        })
    }

    pub fn reference(&mut self, variable: &ast::Variable) -> Result<Reference, SourceError> {
        let array = self.array(&variable.name);
        let indices =
            variable.indices.iter().map(|index| self.optional(index)).collect::<Result<_, _>>()?;
        Ok(Reference { array, indices, span: variable.span })
    }

    fn optional(&mut self, expr: &Option<ast::Expr>) -> Result<Option<Expr>, SourceError> {
        expr.as_ref().map(|expr| self.expression(expr)).transpose()
    }

    fn expressions<'a>(
        &mut self,
        exprs: impl IntoIterator<Item = &'a ast::Expr>,
    ) -> Result<Vec<Expr>, SourceError> {
        exprs.into_iter().map(|expr| self.expression(expr)).collect()
    }

    pub fn expression(&mut self, expr: &ast::Expr) -> Result<Expr, SourceError> {
        let kind = match &expr.kind {
            ExprKind::Number(number) => Kind::Number(*number),
            ExprKind::Variable(variable) => {
                match self.counter(&variable.name).filter(|_| variable.indices.is_empty()) {
                    Some(depth) => Kind::Counter(depth),
                    None => Kind::Reference(self.reference(variable)?),
                }
            }
            ExprKind::Call { name, arguments } => Kind::Call(
                Function::find(name, arguments.len(), expr.span)?,
                self.expressions(arguments)?,
            ),
            ExprKind::Negate(operand) => Kind::Sum(vec![(-1.0, self.expression(operand)?)]),
            ExprKind::Not(operand) => Kind::Call(Function::Not, vec![self.expression(operand)?]),
            ExprKind::Binary(operator, left, right) => self.operation(*operator, left, right)?,
        };
        let uses_counter = match &kind {
            Kind::Number(_) => false,
            Kind::Counter(_) => true,
            Kind::Reference(reference) => {
                reference.indices.iter().flatten().any(|index| index.uses_counter)
            }
            Kind::Sum(terms) => terms.iter().any(|term| term.1.uses_counter),
            Kind::Call(_, arguments) => arguments.iter().any(|argument| argument.uses_counter),
        };
        let memo = (!uses_counter && !self.loops.is_empty() && !matches!(kind, Kind::Number(_)))
            .then(|| {
                self.memo_count += 1;
                self.memo_count - 1
            });
        Ok(Expr { kind, span: expr.span, uses_counter, memo })
    }

    fn operation(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
    ) -> Result<Kind, SourceError> {
        let (left, right) = (self.expression(left)?, self.expression(right)?);
        let function = match operator {
            Operator::Add | Operator::Subtract => {
                let mut terms = match left.kind {
                    Kind::Sum(terms) => terms,
                    _ => vec![(1.0, left)],
                };
                terms.push((if operator == Operator::Add { 1.0 } else { -1.0 }, right));
                return Ok(Kind::Sum(terms));
            }
            Operator::Greater => {
                return Ok(Kind::Call(Function::Binary(Binary::Less), vec![right, left]));
            }
            Operator::GreaterEqual => {
                return Ok(Kind::Call(Function::Binary(Binary::LessEqual), vec![right, left]));
            }
            Operator::Multiply => Function::Binary(Binary::Multiply),
            Operator::Divide => Function::Binary(Binary::Divide),
            Operator::Power => Function::Binary(Binary::Power),
            Operator::Less => Function::Binary(Binary::Less),
            Operator::LessEqual => Function::Binary(Binary::LessEqual),
            Operator::Equal => Function::Binary(Binary::Equal),
            Operator::NotEqual => Function::NotEqual,
            Operator::And => Function::And,
            Operator::Or => Function::Or,
            Operator::MatrixProduct => Function::MatrixProduct,
            Operator::Range => Function::Range,
        };
        Ok(Kind::Call(function, vec![left, right]))
    }
}
