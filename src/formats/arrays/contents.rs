//! Where the draws of a store lie, how many have been written, and reading them a block at a time.

use super::store::{Array, Kind};
use crate::formats::Format;
use crate::formats::element::{map_elements, offset, size_of_shape, strides};
use crate::formats::json::Announcement;
use crate::trace::RunInfo;
use anyhow::Result;
use std::ops::Range;
use std::rc::Rc;
use std::time::SystemTime;

/// Values in a block: as many as it takes to unpack each chunk once, within these bounds.
const LEAST_BLOCK: usize = 1 << 20;
const MOST_BLOCK: usize = 1 << 23;

pub struct Contents {
    pub format: Format,
    pub info: RunInfo,
    pub chains: Vec<Announcement>,
    /// The warm-up, and the rest.
    pub parts: [Part; 2],
    pub padding: Padding,
    pub notices: Vec<String>,
}

/// What stands where a draw is yet to be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Padding {
    Missing,
    Zero,
}

#[derive(Clone, Default)]
pub struct Part {
    pub variables: Vec<Variable>,
    /// Its place along the arrays' axis of draws.
    pub rows: Range<usize>,
    /// How many of those each chain has, unless only the files of the chunks tell.
    pub written: Option<Vec<usize>>,
}

/// An array of draws, and its place in a row of the trace.
#[derive(Clone)]
pub struct Variable {
    pub array: Rc<Array>,
    pub chain_axis: Option<usize>,
    pub draw_axis: usize,
    pub column: usize,
    /// A statistic has one column, for the greatest of its elements.
    pub is_statistic: bool,
}

impl Variable {
    pub fn chains(&self) -> usize {
        self.chain_axis.map_or(1, |axis| self.array.shape[axis])
    }

    pub fn draws(&self) -> usize {
        self.array.shape[self.draw_axis]
    }

    /// The axes within one draw.
    pub fn own_axes(&self) -> impl Iterator<Item = usize> {
        let is_own = |&axis: &usize| axis != self.draw_axis && Some(axis) != self.chain_axis;
        (0..self.array.shape.len()).filter(is_own)
    }

    pub fn shape(&self) -> Vec<usize> {
        self.own_axes().map(|axis| self.array.shape[axis]).collect()
    }

    pub fn elements(&self) -> usize {
        size_of_shape(&self.shape())
    }

    pub fn columns(&self) -> Range<usize> {
        self.column..self.column + if self.is_statistic { 1 } else { self.elements() }
    }

    fn ranges(&self, chains: Range<usize>, rows: Range<usize>) -> Vec<Range<usize>> {
        let mut ranges: Vec<_> = self.array.shape.iter().map(|&length| 0..length).collect();
        ranges[self.draw_axis] = rows;
        if let Some(axis) = self.chain_axis {
            ranges[axis] = chains;
        }
        ranges
    }

    fn written_at(&self, chain: usize, row: usize) -> Option<SystemTime> {
        let ranges = self.ranges(chain..chain + 1, row..row + 1);
        self.array.cells.written_at(&ranges.iter().map(|range| range.start).collect::<Vec<_>>())
    }
}

impl Part {
    /// The values that are read for one draw.
    pub fn values(&self) -> usize {
        self.variables.iter().map(Variable::elements).fold(0, usize::saturating_add)
    }

    /// The columns that can hold NaN.
    pub fn float_columns(&self) -> Vec<usize> {
        let floats = self.variables.iter().filter(|variable| variable.array.kind == Kind::Float);
        floats.flat_map(Variable::columns).collect()
    }

    /// How many rows of a chain may have been written, and when the last were, if that is known.
    pub fn written(&self, chain: usize) -> (usize, Option<SystemTime>) {
        if let Some(written) = &self.written {
            return (written[chain].min(self.rows.len()), None);
        }
        // A chunk that holds only the fill value has no file, so no one array can tell.
        let times = |row| self.variables.iter().filter_map(move |it| it.written_at(chain, row));
        let (mut begun, mut beyond) = (0, self.rows.len());
        let mut probe = beyond.saturating_sub(1);
        while begun < beyond {
            match times(probe).next() {
                Some(_) => begun = probe + 1,
                None => beyond = probe,
            }
            probe = begun.midpoint(beyond);
        }
        let Some(last) = begun.checked_sub(1) else { return (0, None) };
        // The writer may have been stopped between the variables of its last chunk.
        let lagging = self.variables.iter().filter(|variable| {
            begun < self.rows.len()
                && !variable.is_statistic
                && variable.written_at(chain, last).is_none()
        });
        let sure = lagging.map(|it| last - last % it.array.chunk[it.draw_axis]).min();
        (sure.unwrap_or(begun), times(last).max())
    }

    /// How many chains and how many rows to read at once.
    pub fn block_shape(&self, chains: usize) -> (usize, usize) {
        let Some(largest) = self.variables.iter().max_by_key(|it| it.elements()) else {
            return (chains, 1);
        };
        let (chunk, values) = (&largest.array.chunk, self.values().max(1));
        let rows = chunk[largest.draw_axis].min(self.rows.len()).max(1);
        let together = match largest.chain_axis {
            Some(axis) if axis < largest.draw_axis => chunk[axis].min(chains),
            _ => chains,
        };
        let most = (MOST_BLOCK / values).max(1);
        if rows > most {
            return (1, rows.div_ceil(rows.div_ceil(most)));
        }
        let together = together.clamp(1, most / rows);
        (together, rows * (LEAST_BLOCK / values / together / rows).max(1))
    }

    pub fn read(&self, chains: Range<usize>, rows: Range<usize>) -> Result<Block<'_>> {
        let in_arrays = self.rows.start + rows.start..self.rows.start + rows.end;
        let mut pieces = Vec::new();
        for variable in &self.variables {
            let ranges = variable.ranges(chains.clone(), in_arrays.clone());
            let steps = strides(&ranges.iter().map(Range::len).collect::<Vec<_>>(), false);
            let own: Vec<usize> = variable.own_axes().map(|axis| steps[axis]).collect();
            pieces.push(Piece {
                variable,
                values: variable.array.numbers(&ranges)?,
                steps: [variable.chain_axis.map_or(0, |it| steps[it]), steps[variable.draw_axis]],
                offsets: map_elements(&variable.shape(), |index| offset(index, &own)),
            });
        }
        Ok(Block { first: [chains.start, rows.start], pieces })
    }
}

/// Some rows of some chains.
pub struct Block<'a> {
    first: [usize; 2],
    pieces: Vec<Piece<'a>>,
}

struct Piece<'a> {
    variable: &'a Variable,
    values: Vec<f64>,
    /// From one chain to the next, and from one draw to the next.
    steps: [usize; 2],
    /// Of each element from the first.
    offsets: Vec<usize>,
}

impl Block<'_> {
    pub fn copy_row(&self, chain: usize, row: usize, out: &mut [f64]) {
        out.fill(f64::NAN);
        for Piece { variable, values, steps, offsets } in &self.pieces {
            let own = &values[offset(&[chain - self.first[0], row - self.first[1]], steps)..];
            let (elements, out) = (offsets.iter().map(|&at| own[at]), &mut out[variable.column..]);
            match variable.is_statistic {
                true => out[0] = elements.fold(out[0], f64::max),
                false => out.iter_mut().zip(elements).for_each(|(cell, value)| *cell = value),
            }
        }
    }
}
