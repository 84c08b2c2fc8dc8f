//! A table that takes rows and gives columns. Full chunks of rows are sealed, column by column.

use super::spill::{Spill, Stored};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

/// Each cell holds `N` values. Cells to the right of the widest row so far are NaN.
#[derive(Clone, Debug)]
pub struct Table<const N: usize> {
    spill: Arc<Spill>,
    chunk_rows: usize,
    chunks: Vec<Arc<Chunk>>,
    /// The rows after the chunks, one after another.
    tail: Vec<[f64; N]>,
    width: usize,
}

/// The columns that vary, whole, and then one cell for each that does not.
#[derive(Debug)]
struct Chunk {
    cells: Stored,
    width: usize,
    /// A bit for each column.
    varies: Box<[u64]>,
    varying: usize,
}

/// A column of a chunk that is being sealed.
pub enum Sealed<'a, const N: usize> {
    Constant([f64; N]),
    Varying(&'a [[f64; N]]),
}

thread_local! {
    /// Room for a chunk on its way to the spill, kept so that sealing allocates nothing large.
    static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl<const N: usize> Table<N> {
    pub fn new(spill: Arc<Spill>, chunk_rows: usize) -> Self {
        Self { spill, chunk_rows, chunks: Vec::new(), tail: Vec::new(), width: 1 }
    }

    pub fn chunk_rows(&self) -> usize {
        self.chunk_rows
    }

    pub fn sealed_rows(&self) -> usize {
        self.chunks.len() * self.chunk_rows
    }

    pub fn rows(&self) -> usize {
        self.sealed_rows() + self.tail.len() / self.width
    }

    /// Adds rows of `width` cells, and shows `on_seal` the columns of each chunk that they fill.
    pub fn append(
        &mut self,
        mut cells: &[[f64; N]],
        width: usize,
        mut on_seal: impl FnMut(&[Sealed<N>]),
    ) {
        if width > self.width {
            let narrow = std::mem::take(&mut self.tail);
            let narrow_width = std::mem::replace(&mut self.width, width);
            self.extend_tail(&narrow, narrow_width);
        }
        while cells.len() >= width {
            let room = self.chunk_rows - self.tail.len() / self.width;
            let (taken, rest) = cells.split_at(room.min(cells.len() / width) * width);
            self.extend_tail(taken, width);
            cells = rest;
            if self.tail.len() == self.chunk_rows * self.width {
                self.seal(&mut on_seal);
            }
        }
    }

    fn extend_tail(&mut self, cells: &[[f64; N]], width: usize) {
        if width == self.width {
            return self.tail.extend_from_slice(cells);
        }
        for row in cells.chunks_exact(width) {
            self.tail.extend_from_slice(row);
            self.tail.extend(std::iter::repeat_n([f64::NAN; N], self.width - width));
        }
    }

    fn seal(&mut self, on_seal: &mut impl FnMut(&[Sealed<N>])) {
        let (rows, width) = (self.chunk_rows, self.width);
        let column = |index: usize| self.tail.chunks_exact(width).map(move |row| row[index]);
        let bits = |cell: [f64; N]| cell.map(f64::to_bits);
        let (varying, constant): (Vec<usize>, Vec<usize>) = (0..width)
            .partition(|&index| column(index).any(|cell| bits(cell) != bits(self.tail[index])));

        let mut scratch = SCRATCH.take();
        let length = (varying.len() * rows + constant.len()) * N;
        scratch.resize(scratch.len().max(length), 0.0);
        let (whole, single) =
            scratch[..length].as_chunks_mut().0.split_at_mut(varying.len() * rows);
        let mut columns: Vec<_> = self.tail[..width].iter().map(|&c| Sealed::Constant(c)).collect();
        let mut varies = vec![0; width.div_ceil(64)].into_boxed_slice();
        for (&index, cells) in varying.iter().zip(whole.chunks_exact_mut(rows)) {
            cells.iter_mut().zip(column(index)).for_each(|(to, from)| *to = from);
            columns[index] = Sealed::Varying(cells);
            varies[index / 64] |= 1 << (index % 64);
        }
        single.iter_mut().zip(constant).for_each(|(to, index)| *to = self.tail[index]);
        on_seal(&columns);

        let cells = self.spill.store(&scratch[..length]);
        SCRATCH.set(scratch);
        self.chunks.push(Arc::new(Chunk { cells, width, varies, varying: varying.len() }));
        self.tail.clear();
    }

    pub fn read(&self, column: usize, rows: Range<usize>, out: &mut Vec<f64>) {
        let end = out.len() + rows.len() * N;
        out.reserve(rows.len() * N);
        let mut row = rows.start;
        while row < rows.end.min(self.sealed_rows()) {
            let start = row % self.chunk_rows;
            let count = (self.chunk_rows - start).min(rows.end - row);
            self.chunks[row / self.chunk_rows].read::<N>(
                self.chunk_rows,
                column,
                start,
                count,
                out,
            );
            row += count;
        }
        if row >= rows.end {
            return;
        }
        let in_tail = |row: usize| (row - self.sealed_rows()) * self.width;
        let tail = self.tail[in_tail(row)..in_tail(rows.end)].chunks_exact(self.width);
        if column < self.width {
            out.extend(tail.flat_map(|row| row[column]));
        }
        out.resize(end, f64::NAN);
    }

    pub fn truncate(&mut self, rows: usize) {
        if let Some(in_tail) = rows.checked_sub(self.sealed_rows()) {
            return self.tail.truncate(in_tail.saturating_mul(self.width));
        }
        let reopened = rows - rows % self.chunk_rows..rows;
        self.tail.resize(reopened.len() * self.width, [f64::NAN; N]);
        let mut cells = Vec::new();
        for column in 0..self.width {
            cells.clear();
            self.read(column, reopened.clone(), &mut cells);
            let tail = self.tail.chunks_exact_mut(self.width);
            tail.zip(cells.as_chunks().0).for_each(|(row, &cell)| row[column] = cell);
        }
        self.chunks.truncate(rows / self.chunk_rows);
    }
}

impl Chunk {
    fn read<const N: usize>(
        &self,
        rows: usize,
        column: usize,
        start: usize,
        count: usize,
        out: &mut Vec<f64>,
    ) {
        let end = out.len() + count * N;
        if column >= self.width {
            return out.resize(end, f64::NAN);
        }
        let (word, bit) = (self.varies[column / 64], 1 << (column % 64));
        let in_earlier_words: u32 = self.varies[..column / 64].iter().map(|w| w.count_ones()).sum();
        let varying_before = (in_earlier_words + (word & (bit - 1)).count_ones()) as usize;
        if word & bit != 0 {
            self.cells.read((varying_before * rows + start) * N, count * N, out);
        } else {
            self.cells.read((self.varying * rows + column - varying_before) * N, N, out);
            let cell: [f64; N] = *out.last_chunk().expect("a cell was just read");
            out.extend(std::iter::repeat_n(cell, count - 1).flatten());
        }
    }
}
