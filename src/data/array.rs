//! Named numeric arrays, as the data readers give them.

use std::collections::BTreeMap;

/// A column-major array, as in R and JAGS. NaN is a missing value.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// The extent of each dimension; `[1]` for a scalar.
    pub dims: Vec<usize>,
    pub values: Vec<f64>,
}

/// Data or starting values, by variable name.
pub type Data = BTreeMap<String, Array>;
