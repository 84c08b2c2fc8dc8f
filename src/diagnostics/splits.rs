//! How often runs have sampled each split of the taxa, and how far apart trees are.

use super::variance;
use std::ops::Range;
use std::sync::Arc;

/// The numbers of a tree's splits, each once. Those that every tree has are left out.
pub type Topology = Arc<[u32]>;

/// As in MrBayes, a split is compared if some run has it in this share of its trees.
const LEAST_FREQUENCY: f64 = 0.1;

/// Counts the splits in a window of each run's trees.
pub struct SplitCounts<'a> {
    runs: Vec<Window<'a>>,
}

struct Window<'a> {
    trees: &'a [Topology],
    range: Range<usize>,
    counts: Vec<u32>,
}

/// A split, and its frequency in each run.
pub struct Frequencies {
    pub split: u32,
    pub by_run: Vec<f64>,
}

impl Frequencies {
    pub fn deviation(&self) -> f64 {
        variance(&self.by_run).sqrt()
    }
}

/// The average standard deviation of split frequencies. NaN for one run, or with no split.
pub fn asdsf(splits: &[Frequencies]) -> f64 {
    splits.iter().map(Frequencies::deviation).sum::<f64>() / splits.len() as f64
}

impl<'a> SplitCounts<'a> {
    /// The splits are numbered below `splits`. The windows start empty.
    pub fn new(runs: impl Iterator<Item = &'a [Topology]>, splits: usize) -> Self {
        let window = |trees| Window { trees, range: 0..0, counts: vec![0; splits] };
        Self { runs: runs.map(window).collect() }
    }

    /// Moves the windows, at a cost that depends on how far their ends go.
    pub fn move_to(&mut self, ranges: &[Range<usize>]) {
        for (Window { trees, range, counts }, to) in self.runs.iter_mut().zip(ranges) {
            let mut count = |rows: Range<usize>, by: i32| {
                for &split in rows.flat_map(|row| &*trees[row]) {
                    counts[split as usize] = counts[split as usize].wrapping_add_signed(by);
                }
            };
            count(range.end..to.end, 1);
            count(to.start..range.start, 1);
            count(to.end..range.end, -1);
            count(range.start..to.start, -1);
            range.clone_from(to);
        }
    }

    /// Of the splits that are common enough to be compared.
    pub fn frequencies(&self) -> Vec<Frequencies> {
        let mut common = Vec::new();
        for run in &self.runs {
            let least = ((LEAST_FREQUENCY * run.range.len() as f64 - 1e-9).ceil() as u32).max(1);
            common.extend((0..).zip(&run.counts).filter(|it| *it.1 >= least).map(|it| it.0));
        }
        common.sort_unstable();
        common.dedup();
        let frequencies = |split: u32| {
            let share =
                |run: &Window| f64::from(run.counts[split as usize]) / run.range.len() as f64;
            Frequencies { split, by_run: self.runs.iter().map(share).collect() }
        };
        common.into_iter().map(frequencies).collect()
    }

    /// The tree in the windows whose distances to all the others add up to least.
    ///
    /// A consensus would not serve as a reference: it lies as far from one island as from another.
    pub fn medoid(&self) -> Option<&'a Topology> {
        let trees: usize = self.runs.iter().map(|run| run.range.len()).sum();
        // A split adds one for each tree that lacks it, and saves one for each that has it.
        let mut costs = vec![trees as i64; self.runs.first()?.counts.len()];
        for run in &self.runs {
            costs.iter_mut().zip(&run.counts).for_each(|(cost, &n)| *cost -= 2 * i64::from(n));
        }
        let all = self.runs.iter().flat_map(|run| &run.trees[run.range.clone()]);
        all.min_by_key(|tree| tree.iter().map(|&split| costs[split as usize]).sum::<i64>())
    }
}

/// The Robinson-Foulds distance of each tree to `reference`: the splits that only one of them has.
pub fn distances(trees: &[Topology], reference: &[u32]) -> Vec<f64> {
    let mut has = vec![false; reference.iter().max().map_or(0, |&last| last as usize + 1)];
    reference.iter().for_each(|&split| has[split as usize] = true);
    let distance = |tree: &Topology| {
        let shared = tree.iter().filter(|&&split| has.get(split as usize) == Some(&true)).count();
        (tree.len() + reference.len() - 2 * shared) as f64
    };
    trees.iter().map(distance).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_case_worked_by_hand() {
        let run = |trees: &[(&[u32], usize)]| -> Vec<Topology> {
            trees.iter().flat_map(|&(tree, times)| vec![tree.into(); times]).collect()
        };
        let first = run(&[(&[4, 5], 10), (&[0, 1], 24), (&[0, 2], 6)]);
        let second = run(&[(&[0, 1], 25), (&[0, 3], 2), (&[0, 4], 3)]);
        let mut counts = SplitCounts::new([&first[..], &second].into_iter(), 6);
        // The windows may have been anywhere.
        counts.move_to(&[0..5, 28..30]);
        counts.move_to(&[10..40, 0..30]);
        let splits = counts.frequencies();
        // Split 3 is too rare, split 4 just common enough, and split 5 lies before the window.
        assert_eq!(splits.iter().map(|it| it.split).collect::<Vec<_>>(), [0, 1, 2, 4]);
        let gaps = (0.0 + 1.0 + 6.0 + 3.0) / 30.0;
        assert!((asdsf(&splits) - gaps / 2f64.sqrt() / 4.0).abs() < 1e-12);
        let reference = counts.medoid().unwrap();
        assert_eq!(**reference, [0, 1]);
        assert_eq!(
            distances(&run(&[(&[4, 5], 1), (&[0, 2], 1), (&[0], 1)]), reference),
            [4., 2., 1.]
        );
    }
}
