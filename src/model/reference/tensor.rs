//! The value of an expression.

use super::{Outcome, Stop};
use nalgebra::DMatrix;
use smallvec::SmallVec;
use std::rc::Rc;

#[derive(Clone)]
pub enum Tensor {
    Scalar(f64),
    /// Extents, of which none is 1, and elements by column.
    Array(Rc<(Vec<usize>, Vec<f64>)>),
}

pub type Arguments = SmallVec<[Tensor; 4]>;

impl Tensor {
    pub fn new(dims: &[usize], values: Vec<f64>) -> Self {
        match values[..] {
            [x] => Self::Scalar(x),
            _ => Self::Array(Rc::new((
                dims.iter().copied().filter(|&extent| extent != 1).collect(),
                values,
            ))),
        }
    }

    pub fn vector(values: impl Iterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.collect();
        Self::new(&[values.len()], values)
    }

    pub fn dims(&self) -> &[usize] {
        if let Self::Array(array) = self { &array.0 } else { &[] }
    }

    pub fn values(&self) -> &[f64] {
        match self {
            Self::Scalar(x) => std::slice::from_ref(x),
            Self::Array(array) => &array.1,
        }
    }

    pub fn scalar(&self) -> Outcome<f64> {
        if let Self::Scalar(x) = self { Ok(*x) } else { Err(Stop::Malformed) }
    }

    pub fn square(&self) -> Outcome<DMatrix<f64>> {
        let side = self.values().len().isqrt();
        if side * side != self.values().len() {
            return Err(Stop::Malformed);
        }
        Ok(DMatrix::from_column_slice(side, side, self.values()))
    }
}
