//! The elements of binary arrays, as NumPy, Zarr and HDF5 lay them out.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Float,
    Signed,
    Unsigned,
    /// Text of a fixed length, with four bytes or one for each character.
    Wide,
    Narrow,
}

#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub class: Class,
    pub size: usize,
    pub is_big_endian: bool,
}

impl Element {
    /// `None` for a size that is not read.
    pub fn new(class: Class, size: usize, is_big_endian: bool) -> Option<Self> {
        let is_read = match class {
            Class::Float => matches!(size, 4 | 8),
            Class::Signed | Class::Unsigned => matches!(size, 1 | 2 | 4 | 8),
            Class::Wide | Class::Narrow => size > 0,
        };
        is_read.then_some(Self { class, size, is_big_endian })
    }

    /// From a code such as `<f8` or `<M8[ns]`. A time is the count of its units.
    pub fn of_numpy(code: &str) -> Option<Self> {
        let (order, rest) = code.split_at_checked(1)?;
        let (letter, size) = rest.split('[').next()?.split_at_checked(1)?;
        let size: usize = size.parse().ok()?;
        let (class, size) = match letter {
            "f" => (Class::Float, size),
            "i" | "M" | "m" => (Class::Signed, size),
            "u" | "b" => (Class::Unsigned, size),
            "U" => (Class::Wide, size.checked_mul(4)?),
            "S" => (Class::Narrow, size),
            _ => return None,
        };
        Self::new(class, size, order == ">")
    }

    pub fn is_number(self) -> bool {
        !matches!(self.class, Class::Wide | Class::Narrow)
    }

    /// The number at the start of `bytes`.
    #[inline]
    pub fn number(self, bytes: &[u8]) -> f64 {
        if let (Class::Float, 8, false, Some(&bytes)) =
            (self.class, self.size, self.is_big_endian, bytes.first_chunk())
        {
            return f64::from_le_bytes(bytes);
        }
        let (own, shift) = (bytes[..self.size].iter(), |bits: u64, &byte| bits << 8 | byte as u64);
        let bits = if self.is_big_endian { own.fold(0, shift) } else { own.rfold(0, shift) };
        let spare = 64 - 8 * self.size;
        match self.class {
            Class::Float if self.size == 4 => f32::from_bits(bits as u32).into(),
            Class::Float => f64::from_bits(bits),
            Class::Signed => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }

    /// The text of one element, without its padding.
    pub fn text(self, bytes: &[u8]) -> String {
        let code = if self.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let letter = |&bytes| char::from_u32(code(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
        let text: String = match self.class {
            Class::Wide => bytes.as_chunks().0.iter().map(letter).collect(),
            _ => String::from_utf8_lossy(bytes).into(),
        };
        text.trim_end_matches('\0').into()
    }
}

/// The number of elements, or `usize::MAX` if that is less.
pub fn size_of_shape(shape: &[usize]) -> usize {
    shape.iter().fold(1, |size, &length| size.saturating_mul(length))
}

/// The step in elements along each axis. The last is the shortest, unless `by_column`.
pub fn strides(shape: &[usize], by_column: bool) -> Vec<usize> {
    let stride = |axis| size_of_shape(if by_column { &shape[..axis] } else { &shape[axis + 1..] });
    (0..shape.len()).map(stride).collect()
}

/// Visits each index within `ranges`, the last axis running fastest.
pub fn each_index<E>(
    ranges: &[Range<usize>],
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    let mut index: Vec<usize> = ranges.iter().map(|range| range.start).collect();
    while !ranges.iter().any(Range::is_empty) {
        visit(&index)?;
        let has_more = |&axis: &usize| index[axis] + 1 < ranges[axis].end;
        let Some(axis) = (0..ranges.len()).rfind(has_more) else { break };
        index[axis] += 1;
        (axis + 1..ranges.len()).for_each(|later| index[later] = ranges[later].start);
    }
    Ok(())
}

/// A value for each element of an array, the last axis running fastest.
pub fn map_elements<T>(shape: &[usize], mut value: impl FnMut(&[usize]) -> T) -> Vec<T> {
    let (ranges, mut values) = (shape.iter().map(|&length| 0..length), Vec::new());
    let Ok(()) = each_index::<std::convert::Infallible>(&ranges.collect::<Vec<_>>(), |index| {
        values.push(value(index));
        Ok(())
    });
    values
}

pub fn offset(index: &[usize], strides: &[usize]) -> usize {
    index.iter().zip(strides).map(|(at, stride)| at * stride).sum()
}
