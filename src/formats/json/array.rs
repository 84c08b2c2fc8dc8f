//! Nested JSON arrays of numbers, read straight into flat vectors.

use serde::de::{Deserialize, DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use std::fmt;

/// The variables of a group such as `posterior`, in order.
#[derive(Default)]
pub struct Group(pub Vec<(String, Array)>);

/// A rectangular array, with its last index running fastest.
#[derive(Default)]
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
    pub fn names(&self, variable: &str) -> impl Iterator<Item = String> {
        let shape = self.shape.get(2..).unwrap_or_default();
        (0..self.elements()).map(move |element| {
            let index = |axis: usize| {
                let stride: usize = shape[axis + 1..].iter().product();
                (element / stride % shape[axis] + 1).to_string()
            };
            match shape {
                [] => variable.into(),
                _ => format!(
                    "{variable}[{}]",
                    (0..shape.len()).map(index).collect::<Vec<_>>().join(",")
                ),
            }
        })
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
            let mut array = Array::default();
            map.next_value_seed(Level { array: &mut array, depth: 0 })?;
            if array.shape.len() < 2 || array.shape.iter().product::<usize>() != array.values.len()
            {
                return Err(Error::custom(format!("`{name}` is not an array by chain and draw")));
            }
            self.0.push((name, array));
        }
        Ok(self)
    }
}

/// Reads what stands `depth` brackets deep.
struct Level<'a> {
    array: &'a mut Array,
    depth: usize,
}

/// The length of an axis until its first closing bracket.
const UNKNOWN: usize = usize::MAX;
const RAGGED: &str = "the array is not rectangular";

impl<'de> DeserializeSeed<'de> for Level<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Level<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, null or an array")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        if self.depth != self.array.shape.len() {
            return Err(E::custom(RAGGED));
        }
        self.array.values.try_reserve(1).map_err(|_| E::custom("there is not enough memory"))?;
        self.array.values.push(value);
        Ok(())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<(), E> {
        self.visit_f64(f64::from(value))
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        self.visit_f64(f64::NAN)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
        let Self { array, depth } = self;
        if depth == array.shape.len() {
            if !array.values.is_empty() {
                return Err(Error::custom(RAGGED));
            }
            array.shape.push(UNKNOWN);
        }
        let mut length = 0;
        while elements.next_element_seed(Level { array, depth: depth + 1 })?.is_some() {
            length += 1;
        }
        match std::mem::replace(&mut array.shape[depth], length) {
            known if known == UNKNOWN || known == length => Ok(()),
            _ => Err(Error::custom(RAGGED)),
        }
    }
}
