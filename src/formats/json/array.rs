//! Nested JSON arrays of numbers, read straight into flat vectors.

use crate::data::cell::excerpt;
use crate::data::nested::{Leaf, Nested, Shape, custom};
use crate::formats::element::map_elements;
use crate::formats::limits::check_columns;
use crate::formats::names::element_name;
use anyhow::bail;
use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};
use std::fmt;

/// The variables of a group such as `posterior`, in order.
#[derive(Default)]
pub struct Group(pub Vec<(String, Array)>);

/// A rectangular array, with its last index running fastest.
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Array {
    /// The length of an axis: chains, draws, then the variable's own.
    pub fn axis(&self, axis: usize) -> usize {
        self.shape.get(axis).copied().unwrap_or(0)
    }

    /// The elements of one draw. A variable with no draws counts as a scalar.
    pub fn elements(&self) -> usize {
        self.shape.iter().skip(2).product()
    }

    pub fn draw(&self, chain: usize, draw: usize) -> &[f64] {
        &self.values[(chain * self.axis(1) + draw) * self.elements()..][..self.elements()]
    }

    /// The name of each element, as `x[1,2]`.
    pub fn names(&self, variable: &str) -> Vec<String> {
        let name = |index: &[usize]| element_name(variable, index.iter().map(|at| at + 1));
        map_elements(self.shape.get(2..).unwrap_or_default(), name)
    }
}

impl<'de> Deserialize<'de> for Group {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Group {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object of arrays of draws")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            check_columns(self.0.len() + 1).map_err(custom)?;
            let (mut shape, mut values) = (Shape::default(), Vec::new());
            let take = |leaf: Leaf| match leaf {
                Leaf::Number(value) => {
                    values.push(value);
                    Ok(())
                }
                Leaf::Text(text) => bail!("{} in `{name}` is not a number", excerpt(text)),
                Leaf::Object => bail!("`{name}` holds an object, where numbers should be"),
            };
            let most_dims = usize::MAX;
            map.next_value_seed(Nested { name: &name, most_dims, shape: &mut shape, take })?;
            let shape = shape.dims();
            if shape.len() < 2 {
                return Err(Error::custom(format!("`{name}` is not an array by chain and draw")));
            }
            self.0.push((name, Array { shape, values }));
        }
        Ok(self)
    }
}
