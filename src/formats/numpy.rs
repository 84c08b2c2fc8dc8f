//! NumPy's `.npy`, turned into the text of a table.

use super::limits::{check_array, check_columns};
use anyhow::{Context, Result, bail, ensure};
use std::io::Write;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The first line of the text, by which the table knows its writer.
pub const MARK: &str = "[NumPy array]";
/// Text is handed on in pieces of about this size.
const PIECE: usize = 1 << 16;
/// Neighbours that are compared to tell which axis is time.
const COMPARED: usize = 200;

/// The bytes of a file, held until they are all there.
#[derive(Default)]
pub struct Npy {
    bytes: Vec<u8>,
    header: Option<Header>,
    is_sent: bool,
}

struct Header {
    start: usize,
    size: usize,
    read: fn(&[u8]) -> f64,
    is_big_endian: bool,
    /// Padded to three axes, with the step in elements along each.
    shape: [usize; 3],
    strides: [usize; 3],
    axes: usize,
}

/// The text after a key of the header's dictionary.
fn field<'a>(text: &'a str, key: &str) -> Result<&'a str> {
    let found = text.split_once(&format!("'{key}':")).context("its NumPy header is damaged")?;
    Ok(found.1.trim_start())
}

fn bytes_of<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|at| bytes[at])
}

impl Header {
    /// `None` until it has all come.
    fn parse(bytes: &[u8]) -> Result<Option<Self>> {
        let (from, length) = match *bytes {
            [_, _, _, _, _, _, 1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
            [_, _, _, _, _, _, _, _, a, b, c, d, ..] => {
                (12, u32::from_le_bytes([a, b, c, d]) as usize)
            }
            _ => return Ok(None),
        };
        let Some(text) = bytes[from..].get(..length) else { return Ok(None) };
        let text = String::from_utf8_lossy(text);
        let kind = field(&text, "descr")?.strip_prefix('\'').and_then(|it| it.split('\'').next());
        let (order, kind) = kind.and_then(|kind| kind.split_at_checked(1)).unwrap_or_default();
        let (size, read): (usize, fn(&[u8]) -> f64) = match kind {
            "f8" => (8, |it| f64::from_le_bytes(bytes_of(it))),
            "f4" => (4, |it| f32::from_le_bytes(bytes_of(it)).into()),
            "i8" => (8, |it| i64::from_le_bytes(bytes_of(it)) as f64),
            "i4" => (4, |it| i32::from_le_bytes(bytes_of(it)).into()),
            "b1" | "u1" => (1, |it| it[0].into()),
            _ => bail!("it is no NumPy array of plain numbers: save it after .astype(float)"),
        };
        let lengths =
            field(&text, "shape")?.split(['(', ')']).nth(1).unwrap_or_default().split(',');
        let lengths = lengths.map(str::trim).filter(|it| !it.is_empty()).map(str::parse);
        let lengths: Vec<usize> =
            lengths.collect::<Result<_, _>>().ok().context("its NumPy header is damaged")?;
        let shape @ [a, b, c] = match lengths[..] {
            [draws] => [draws, 1, 1],
            [draws, columns] => [draws, 1, columns],
            [a, b, columns] => [a, b, columns],
            _ => bail!("its array has {} axes, and a trace has one, two or three", lengths.len()),
        };
        ensure!(!shape.contains(&0), "its array is empty");
        check_columns(c)?;
        check_array(shape.iter().fold(size, |bytes, &length| bytes.saturating_mul(length)))?;
        let by_column = field(&text, "fortran_order")?.starts_with("True");
        let strides = if by_column { [1, a, a * b] } else { [b * c, c, 1] };
        let (start, is_big_endian, axes) = (from + length, order == ">", lengths.len());
        Ok(Some(Self { start, size, read, is_big_endian, shape, strides, axes }))
    }

    fn end(&self) -> usize {
        self.start + self.size * self.shape.iter().product::<usize>()
    }

    fn value(&self, bytes: &[u8], at: [usize; 3]) -> f64 {
        let element: usize = at.iter().zip(self.strides).map(|(at, stride)| at * stride).sum();
        let mut own = [0; 8];
        let own = &mut own[..self.size];
        own.copy_from_slice(&bytes[self.start + element * self.size..][..self.size]);
        if self.is_big_endian {
            own.reverse();
        }
        (self.read)(own)
    }

    /// Whether the first axis is time, as emcee has it, and not the chain, as ArviZ has it.
    /// Neighbours in time are more alike; if neither are, time is the longer axis.
    fn is_by_step(&self, bytes: &[u8]) -> bool {
        let [a, b, columns] = self.shape;
        let (mut along_first, mut along_second) = (0usize, 0usize);
        for i in a.saturating_sub(COMPARED).max(1)..a {
            for j in b.saturating_sub(COMPARED).max(1)..b {
                let at = |i, j| self.value(bytes, [i, j, columns - 1]);
                let gap = |other: f64| (other - at(i, j)).abs();
                let (first, second) = (gap(at(i - 1, j)), gap(at(i, j - 1)));
                along_first += usize::from(first < second);
                along_second += usize::from(second < first);
            }
        }
        let chance = ((along_first + along_second) as f64).sqrt();
        match along_first.abs_diff(along_second) as f64 > 5.0 * chance {
            true => along_first > along_second,
            false => a >= b,
        }
    }

    fn write(&self, bytes: &[u8], take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let ([a, b, columns], mut text) = (self.shape, format!("{MARK}\n").into_bytes());
        let (is_by_step, mut digits) = (self.is_by_step(bytes), zmij::Buffer::new());
        if self.axes == 3 {
            text.extend(if is_by_step { "walker" } else { "chain" }.bytes());
            (1..=columns).try_for_each(|column| write!(text, ",column{column}"))?;
            text.push(b'\n');
        }
        for (i, j) in (0..a).flat_map(|i| (0..b).map(move |j| (i, j))) {
            if self.axes == 3 {
                write!(text, "{},", if is_by_step { j } else { i })?;
            }
            for column in 0..columns {
                text.extend(digits.format(self.value(bytes, [i, j, column])).bytes());
                text.push(if column + 1 < columns { b',' } else { b'\n' });
            }
            if text.len() > PIECE {
                take(&text)?;
                text.clear();
            }
        }
        take(&text)
    }
}

impl Npy {
    /// Holds `bytes`. Returns whether they complete the array.
    pub fn hold(&mut self, bytes: &[u8], last: bool) -> Result<bool> {
        ensure!(!self.is_sent || bytes.is_empty(), "something follows its NumPy array");
        if self.is_sent {
            return Ok(false);
        }
        check_array(self.bytes.len())?;
        self.bytes.extend_from_slice(bytes);
        if self.header.is_none() {
            self.header = Header::parse(&self.bytes)?;
        }
        let end = self.header.as_ref().map_or(usize::MAX, Header::end);
        ensure!(self.bytes.len() <= end, "something follows its NumPy array");
        ensure!(self.bytes.len() == end || !last, "its NumPy array is cut short");
        Ok(self.bytes.len() == end)
    }

    /// Hands `take` the table, once `hold` has said that it is complete.
    pub fn send(&mut self, take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.is_sent = true;
        let bytes = std::mem::take(&mut self.bytes);
        self.header.as_ref().map_or(Ok(()), |header| header.write(&bytes, take))
    }
}
