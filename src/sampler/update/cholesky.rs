//! Sparse Cholesky factorisation for a pattern that is fixed while its entries change.

use std::ops::Range;

/// Where the entries of L are, by column with the diagonal first, after reordering.
pub struct Pattern {
    /// The original index at each position.
    pub order: Vec<u32>,
    starts: Vec<usize>,
    rows: Vec<u32>,
    /// For each row, its entries left of the diagonal: where each is, and where its column ends.
    left: Vec<Vec<(u32, u32)>>,
    /// Where in L each given entry goes.
    pub slots: Vec<usize>,
}

impl Pattern {
    /// `entries` are (row, column) on one side of the diagonal, or on it. `None` if a
    /// factorisation would take over `most_work` multiplications.
    pub fn new(size: usize, entries: &[(u32, u32)], most_work: usize) -> Option<Self> {
        // Least connected first, which leaves no fill in a nested model and little in a chain.
        let mut degrees = vec![0u32; size];
        entries
            .iter()
            .flat_map(|entry| [entry.0, entry.1])
            .for_each(|index| degrees[index as usize] += 1);
        let mut order: Vec<u32> = (0..size as u32).collect();
        order.sort_by_key(|&index| degrees[index as usize]);
        let mut positions = vec![0; size];
        order.iter().zip(0..).for_each(|(&index, position)| positions[index as usize] = position);
        let placed = |entry: &(u32, u32)| {
            let (a, b): (u32, u32) = (positions[entry.0 as usize], positions[entry.1 as usize]);
            (a.max(b), a.min(b) as usize)
        };
        let mut columns: Vec<Vec<u32>> = (0..size as u32).map(|column| vec![column]).collect();
        entries.iter().map(placed).for_each(|(row, column)| columns[column].push(row));

        let (mut starts, mut rows, mut left, mut work) =
            (vec![0], Vec::new(), vec![Vec::new(); size], 0);
        for column in 0..size {
            let mut own = std::mem::take(&mut columns[column]);
            own.sort_unstable();
            own.dedup();
            work += own.len() * own.len() / 2;
            if work > most_work {
                return None;
            }
            if let Some(&parent) = own.get(1) {
                columns[parent as usize].extend_from_slice(&own[2..]);
            }
            let end = (rows.len() + own.len()) as u32;
            own.iter()
                .zip(rows.len() as u32..)
                .skip(1)
                .for_each(|(&row, slot)| left[row as usize].push((slot, end)));
            rows.extend(own);
            starts.push(rows.len());
        }
        let slot = |(row, column): (u32, usize)| {
            starts[column]
                + rows[starts[column]..starts[column + 1]].partition_point(|&other| other < row)
        };
        let slots = entries.iter().map(placed).map(slot).collect();
        Some(Self { order, starts, rows, left, slots })
    }

    pub fn entry_count(&self) -> usize {
        self.rows.len()
    }

    /// Where each column is in L.
    fn columns(&self) -> impl DoubleEndedIterator<Item = Range<usize>> + ExactSizeIterator + '_ {
        self.starts.windows(2).map(|ends| ends[0]..ends[1])
    }

    /// Turns the matrix in `entries` into L. False if it is not positive definite.
    pub fn factorise(&self, entries: &mut [f64], work: &mut [f64]) -> bool {
        for (slots, left) in self.columns().zip(&self.left) {
            let rows = &self.rows[slots.clone()];
            let (earlier, own) = entries[..slots.end].split_at_mut(slots.start);
            // Most columns of a nested model have nothing to their left.
            if !left.is_empty() {
                rows.iter().zip(&*own).for_each(|(&row, &entry)| work[row as usize] = entry);
                for &(first, end) in left {
                    let below = first as usize..end as usize;
                    let factor = earlier[below.start];
                    for (&row, entry) in self.rows[below.clone()].iter().zip(&earlier[below]) {
                        work[row as usize] -= factor * entry;
                    }
                }
                rows.iter().zip(&mut *own).for_each(|(&row, entry)| *entry = work[row as usize]);
            }
            let pivot = own[0].sqrt();
            if !pivot.is_normal() {
                return false;
            }
            own.iter_mut().for_each(|entry| *entry /= pivot);
        }
        true
    }

    /// The least share of a diagonal entry that was left for its pivot. The rest cancelled.
    pub fn least_pivot_share(&self, factor: &[f64]) -> f64 {
        let share = |(slots, left): (Range<usize>, &Vec<(u32, u32)>)| {
            let cancelled: f64 = left.iter().map(|entry| factor[entry.0 as usize].powi(2)).sum();
            1.0 / (1.0 + cancelled / factor[slots.start].powi(2))
        };
        self.columns().zip(&self.left).map(share).fold(1.0, f64::min)
    }

    /// Solves L y = x in place.
    pub fn solve_lower(&self, factor: &[f64], x: &mut [f64]) {
        for (column, slots) in self.columns().enumerate() {
            let (rows, entries) = (&self.rows[slots.clone()], &factor[slots]);
            let solved = x[column] / entries[0];
            for (&row, entry) in rows[1..].iter().zip(&entries[1..]) {
                x[row as usize] -= entry * solved;
            }
            x[column] = solved;
        }
    }

    /// Solves Lᵀ y = x in place.
    pub fn solve_upper(&self, factor: &[f64], x: &mut [f64]) {
        for (column, slots) in self.columns().enumerate().rev() {
            let (rows, entries) = (&self.rows[slots.clone()], &factor[slots]);
            let below = rows[1..].iter().zip(&entries[1..]);
            let known: f64 = below.map(|(&row, entry)| entry * x[row as usize]).sum();
            x[column] = (x[column] - known) / entries[0];
        }
    }
}
