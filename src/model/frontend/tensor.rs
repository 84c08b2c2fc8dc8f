//! The value of an expression: a scalar, or an array of nodes and constants.

use crate::model::ir::value::Value;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Tensor {
    Scalar(Value),
    /// Extents and elements, by column. No extent is 1: JAGS drops those.
    Array(Rc<(Vec<usize>, Vec<Value>)>),
}

impl Tensor {
    pub fn new(dims: &[usize], values: Vec<Value>) -> Self {
        match values[..] {
            [single] => Self::Scalar(single),
            _ => Self::Array(Rc::new((without_ones(dims), values))),
        }
    }

    pub fn vector(values: Vec<Value>) -> Self {
        Self::new(&[values.len()], values)
    }

    pub fn dims(&self) -> &[usize] {
        match self {
            Self::Scalar(_) => &[],
            Self::Array(array) => &array.0,
        }
    }

    pub fn values(&self) -> &[Value] {
        match self {
            Self::Scalar(value) => std::slice::from_ref(value),
            Self::Array(array) => &array.1,
        }
    }

    pub fn len(&self) -> usize {
        self.values().len()
    }

    /// Element `position`, where a scalar stands for an array full of it.
    pub fn recycled(&self, position: usize) -> Value {
        match self {
            Self::Scalar(value) => *value,
            Self::Array(array) => array.1[position],
        }
    }

    /// The number of rows, if this is a square matrix or a scalar.
    pub fn side(&self) -> Option<usize> {
        match *self.dims() {
            [] => Some(1),
            [rows, columns] if rows == columns && rows > 0 => Some(rows),
            _ => None,
        }
    }

    pub fn shape(&self) -> String {
        describe_shape(self.dims())
    }
}

pub fn without_ones(dims: &[usize]) -> Vec<usize> {
    dims.iter().copied().filter(|&extent| extent != 1).collect()
}

/// "a scalar", "a vector of length 3" or "a 2 x 3 array".
pub fn describe_shape(dims: &[usize]) -> String {
    match without_ones(dims)[..] {
        [] => "a scalar".into(),
        [length] => format!("a vector of length {length}"),
        ref extents => format!(
            "a {} array",
            extents.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ")
        ),
    }
}
