//! One chain's rows, with coarser copies that answer questions about long stretches quickly.

use super::Extent;
use super::spill::Spill;
use super::table::{Sealed, Table};
use std::ops::Range;
use std::sync::Arc;

/// Each level is this many times coarser than the one before.
const FAN: usize = 8;
/// Rows in each extent of the finest level.
const BLOCK: usize = 64;
/// Values in a chunk of exact rows, and in a chunk of a level, unless the rows are very wide.
const CHUNK_VALUES: usize = 1 << 16;
const LEVEL_CHUNK_VALUES: usize = 1 << 14;

#[derive(Clone, Debug)]
pub struct Draws {
    spill: Arc<Spill>,
    columns: usize,
    exact: Table<1>,
    /// Level `k` holds the last of every `FAN.pow(k + 1)` rows.
    thinned: Vec<Table<1>>,
    /// Level `k` holds the extent of every `BLOCK * FAN.pow(k)` rows, as far as the table below
    /// it is sealed.
    extents: Vec<Table<5>>,
}

/// A power of two, so that a chunk is a whole number of blocks.
fn chunk_rows(values: usize, values_in_row: usize, least: usize) -> usize {
    1 << (values / values_in_row.max(1)).max(least).ilog2()
}

fn block_rows(level: usize) -> usize {
    BLOCK * FAN.pow(level as u32)
}

impl Default for Draws {
    fn default() -> Self {
        Self::new(Arc::default(), 0)
    }
}

impl Draws {
    pub fn new(spill: Arc<Spill>, columns: usize) -> Self {
        let exact = Table::new(spill.clone(), chunk_rows(CHUNK_VALUES, columns, BLOCK));
        Self { spill, columns, exact, thinned: Vec::new(), extents: Vec::new() }
    }

    pub fn rows(&self) -> usize {
        self.exact.rows()
    }

    fn new_level<const N: usize>(&self) -> Table<N> {
        Table::new(self.spill.clone(), chunk_rows(LEVEL_CHUNK_VALUES, self.columns * N, FAN))
    }

    pub fn append(&mut self, values: &[f64], width: usize) {
        if width == 0 {
            return;
        }
        let cells = values.as_chunks().0;
        self.thin(0, self.rows(), cells, width);
        let blocks = self.exact.chunk_rows() / BLOCK;
        let mut sealed = Vec::new();
        self.exact.append(cells, width, |columns| {
            sealed.push(summarise(columns, blocks, |column, block| match column {
                Sealed::Constant([value]) => Extent::repeated(*value, BLOCK),
                Sealed::Varying(cells) => {
                    Extent::of(cells[block * BLOCK..][..BLOCK].as_flattened())
                }
            }));
        });
        for extents in sealed {
            self.add_extents(0, &extents, extents.len() / blocks);
        }
    }

    /// Passes on to `level` its share of `cells`, which follow `before` rows in the finer table.
    fn thin(&mut self, level: usize, before: usize, cells: &[[f64; 1]], width: usize) {
        let mut picked = Vec::with_capacity(cells.len() / FAN);
        for row in cells.chunks_exact(width).skip(FAN - 1 - before % FAN).step_by(FAN) {
            picked.extend_from_slice(row);
        }
        if picked.is_empty() {
            return;
        }
        if level == self.thinned.len() {
            self.thinned.push(self.new_level());
        }
        self.thinned[level].append(&picked, width, |_| ());
        self.thin(level + 1, before / FAN, &picked, width);
    }

    fn add_extents(&mut self, level: usize, cells: &[[f64; 5]], width: usize) {
        if level == self.extents.len() {
            self.extents.push(self.new_level());
        }
        let blocks = self.extents[level].chunk_rows() / FAN;
        let mut sealed = Vec::new();
        self.extents[level].append(cells, width, |columns| {
            sealed.push(summarise(columns, blocks, |column, block| match column {
                Sealed::Constant(cell) => Extent::of_cells(&[*cell; FAN]),
                Sealed::Varying(cells) => Extent::of_cells(&cells[block * FAN..][..FAN]),
            }));
        });
        for extents in sealed {
            self.add_extents(level + 1, &extents, extents.len() / blocks);
        }
    }

    pub fn truncate(&mut self, rows: usize) {
        self.exact.truncate(rows);
        let mut kept = self.rows();
        for table in &mut self.thinned {
            kept /= FAN;
            table.truncate(kept);
        }
        kept = self.exact.sealed_rows() / BLOCK;
        for table in &mut self.extents {
            table.truncate(kept);
            kept = table.sealed_rows() / FAN;
        }
    }

    pub fn read(&self, column: usize, rows: Range<usize>, out: &mut Vec<f64>) {
        self.exact.read(column, rows, out);
    }

    pub fn read_thinned(
        &self,
        column: usize,
        rows: Range<usize>,
        limit: usize,
        out: &mut Vec<f64>,
    ) -> usize {
        let least = rows.len().div_ceil(limit.max(1));
        if least <= 1 {
            self.read(column, rows, out);
            return 1;
        }
        // Rounding the spacing up to a multiple of this level's leaves out at most a third.
        let coarseness = ((least / 2).ilog(FAN) as usize).min(self.thinned.len());
        let table = coarseness.checked_sub(1).map_or(&self.exact, |level| &self.thinned[level]);
        let spacing = FAN.pow(coarseness as u32);
        let step = least.div_ceil(spacing);
        let mut cells = Vec::new();
        table.read(column, rows.start / spacing..rows.end / spacing, &mut cells);
        out.extend(cells.iter().step_by(step));
        step * spacing
    }

    pub fn extents(&self, column: usize, rows: Range<usize>, count: usize) -> Vec<Extent> {
        let count = count.min(rows.len());
        if count == 0 {
            return Vec::new();
        }
        let edge = |part: usize| part * rows.len() / count;
        // Few parts can afford many blocks each, which makes them more nearly equal.
        let blocks_in_part = (1024 / count).max(4);
        let fits = |&level: &usize| block_rows(level) * blocks_in_part <= rows.len() / count;
        let Some(level) = (0..self.extents.len()).rfind(fits) else {
            let mut values = Vec::new();
            self.read(column, rows.clone(), &mut values);
            return (0..count)
                .map(|part| Extent::of(&values[edge(part)..edge(part + 1)]))
                .collect();
        };

        let block = block_rows(level);
        let snapped = |part: usize| match rows.start + edge(part) {
            row if part == 0 || part == count => row,
            row => (row + block / 2) / block * block,
        };
        let stored = self.blocks_within(level, &rows);
        let mut cells = Vec::new();
        self.extents[level].read(column, stored.clone(), &mut cells);
        let of_part = |part: Range<usize>| match self.blocks_within(level, &part) {
            blocks if blocks.len() * block == part.len() => Extent::of_cells(
                &cells.as_chunks().0[blocks.start - stored.start..blocks.end - stored.start],
            ),
            _ => self.extent(column, part, level + 1),
        };
        (0..count).map(|part| of_part(snapped(part)..snapped(part + 1))).collect()
    }

    /// The stored blocks of `level` that lie wholly in `rows`.
    fn blocks_within(&self, level: usize, rows: &Range<usize>) -> Range<usize> {
        let block = block_rows(level);
        rows.start.div_ceil(block)..(rows.end / block).min(self.extents[level].rows())
    }

    /// The exact extent of `rows`, from the coarsest of the first `levels` levels that serve.
    fn extent(&self, column: usize, rows: Range<usize>, levels: usize) -> Extent {
        let Some(level) = levels.checked_sub(1) else {
            let mut values = Vec::new();
            self.read(column, rows, &mut values);
            return Extent::of(&values);
        };
        let blocks = self.blocks_within(level, &rows);
        if blocks.is_empty() {
            return self.extent(column, rows, level);
        }
        let before = self.extent(column, rows.start..blocks.start * block_rows(level), level);
        let after = self.extent(column, blocks.end * block_rows(level)..rows.end, level);
        let mut cells = Vec::new();
        self.extents[level].read(column, blocks, &mut cells);
        before.merge(Extent::of_cells(cells.as_chunks().0)).merge(after)
    }
}

/// A row of extents for each block of a chunk.
fn summarise<const N: usize>(
    columns: &[Sealed<N>],
    blocks: usize,
    extent: impl Fn(&Sealed<N>, usize) -> Extent,
) -> Vec<[f64; 5]> {
    let mut cells = Vec::with_capacity(blocks * columns.len());
    for block in 0..blocks {
        cells.extend(columns.iter().map(|column| extent(column, block).to_cell()));
    }
    cells
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    /// Column 0 counts rows; then come a constant, noise far from zero, and noise with gaps.
    fn value(row: usize, column: usize) -> f64 {
        let noise = ((row * 2_654_435_761 + column) % 1009) as f64 / 1009.0;
        match column % 4 {
            0 => row as f64,
            1 => (row / 50_000) as f64,
            2 => 1e9 + noise,
            _ if row % 97 == 3 => f64::NAN,
            _ => noise,
        }
    }

    /// Grows and cuts a store at random, beside plain columns that hold the same.
    fn build(columns: usize, rows: usize, budget: usize) -> (Draws, Vec<Vec<f64>>) {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut draws = Draws::new(Arc::new(Spill::with_budget(budget)), columns);
        let mut plain = vec![Vec::new(); columns];
        while draws.rows() < rows {
            let start = draws.rows();
            if rng.random_range(0..12) == 0 {
                let kept = start.saturating_sub(rng.random_range(0..rows / 15));
                draws.truncate(kept);
                plain.iter_mut().for_each(|column| column.truncate(kept));
                continue;
            }
            let narrow = start < rows / 5 || rng.random_range(0..5) == 0;
            let width = if narrow { columns - 1 } else { columns };
            let added = start..start + rng.random_range(0..rows / 30);
            let row = |row| (0..width).map(move |column| value(row, column));
            draws.append(&added.clone().flat_map(row).collect::<Vec<_>>(), width);
            for (index, column) in plain.iter_mut().enumerate() {
                let cell = |row| if index < width { value(row, index) } else { f64::NAN };
                column.extend(added.clone().map(cell));
            }
        }
        (draws, plain)
    }

    fn assert_describes(extent: Extent, values: &[f64]) {
        let finite: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        assert_eq!(extent.count, finite.len());
        let Some(&first) = finite.first() else { return };
        assert_eq!(extent.min, finite.iter().copied().fold(first, f64::min));
        assert_eq!(extent.max, finite.iter().copied().fold(first, f64::max));
        let offset = finite.iter().map(|value| value - first).sum::<f64>() / finite.len() as f64;
        let squares: f64 = finite.iter().map(|value| (value - first - offset).powi(2)).sum();
        assert!((extent.mean - first - offset).abs() <= 1e-13 * (1.0 + extent.max.abs()));
        assert!((extent.squares - squares).abs() <= 1e-5 * squares, "{extent:?}, not {squares}");
    }

    fn check(columns: usize, rows: usize, budget: usize) {
        let (draws, plain) = build(columns, rows, budget);
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        for turn in 0..60 {
            let column = if turn % 5 == 0 { columns - 1 } else { rng.random_range(0..columns) };
            let end = if turn % 2 == 0 { draws.rows() } else { rng.random_range(1..draws.rows()) };
            let range = rng.random_range(0..end) / (1 + turn % 3)..end;
            let mut values = Vec::new();
            draws.read(column, range.clone(), &mut values);
            let expected = &plain[column][range.clone()];
            assert!(values.iter().map(|v| v.to_bits()).eq(expected.iter().map(|v| v.to_bits())));

            let count = [1, 7, 100, 300][turn % 4].min(range.len());
            let parts = draws.extents(column, range.clone(), count);
            let mut next = range.start;
            for (part, numbers) in parts.iter().zip(draws.extents(0, range.clone(), count)) {
                assert!(numbers.count.abs_diff(range.len() / count) <= range.len() / count / 4 + 1);
                assert_describes(*part, &plain[column][next..next + numbers.count]);
                next += numbers.count;
            }
            assert_eq!((parts.len(), next), (count, range.end));

            let mut numbers = Vec::new();
            let spacing = draws.read_thinned(0, range.clone(), count, &mut numbers);
            assert!(numbers.len() <= count && numbers.len() >= count / 2);
            assert!((range.start..range.start + spacing).contains(&(numbers[0] as usize)));
            assert!(numbers.windows(2).all(|pair| pair[1] - pair[0] == spacing as f64));
            assert!(range.contains(&(numbers[numbers.len() - 1] as usize)));
        }
    }

    #[test]
    fn long_chains_read_back_from_memory_and_disk() {
        check(5, 600_000, 1 << 20);
    }

    #[test]
    fn wide_chains_read_back_from_disk() {
        check(150, 40_000, 0);
        check(1500, 1500, 0);
    }

    #[test]
    fn constant_columns_take_next_to_no_room() {
        let spill = Arc::new(Spill::with_budget(0));
        let mut draws = Draws::new(spill.clone(), 8);
        let values = vec![0.5; 8 * 100_000];
        draws.append(&values, 8);
        assert!((1..size_of_val(&values[..]) as u64 / 1000).contains(&spill.bytes_on_disk()));
    }

    #[test]
    fn a_clone_keeps_its_rows_when_the_original_is_cut() {
        let (mut draws, plain) = build(4, 50_000, 0);
        let copy = draws.clone();
        draws.truncate(10);
        draws.append(&vec![-1.0; 400_000], 4);
        let mut values = Vec::new();
        copy.read(2, 0..copy.rows(), &mut values);
        assert_eq!(values, plain[2]);
    }
}
