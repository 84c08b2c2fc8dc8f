//! Sorting the trees of several files into sets and runs, within a bound on memory.

use super::pairing::Pair;
use crate::follow::runs::file_name;
use crate::formats::limits::check_chains;
use crate::formats::trees::{Sample, SplitIndex};
use crate::trace::{TreeRun, TreeSet};
use anyhow::Result;
use rustc_hash::FxHashMap;

/// The tips of all the trees that are kept. Past this, runs are thinned.
const TIPS: usize = 32_000_000;
/// The trees of one run that are kept, whatever `TIPS` says.
const TREES: (usize, usize) = (500, 100_000);

#[derive(Default)]
pub struct Gathered {
    pub sets: Vec<TreeSet>,
    indexes: Vec<SplitIndex>,
    runs: usize,
}

/// Where the trees of one file go, by their column and replicate.
#[derive(Default)]
pub struct Destinations(FxHashMap<(String, Vec<u8>), Destination>);

#[derive(Clone, Copy)]
struct Destination {
    set: usize,
    run: usize,
    /// The run's trees so far, kept or not.
    seen: usize,
    is_numbered: bool,
}

impl Destinations {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the file holds one tree with no iteration, as a consensus does.
    pub fn is_summary(&self) -> bool {
        self.0.len() == 1 && self.0.values().all(|it| it.seen == 1 && !it.is_numbered)
    }
}

impl Gathered {
    pub fn add(&mut self, pair: &Pair, known: &mut Destinations, sample: &Sample) -> Result<()> {
        let key = (sample.column.to_owned(), sample.replicate.to_owned());
        // As in the logs, a job that starts from the beginning again is another run.
        let goes_on = |to: &Destination| match (sample.iteration, &self.run(to).iterations[..]) {
            (Some(iteration), [first, _, ..]) => iteration > *first,
            _ => true,
        };
        let to = match known.0.get(&key).copied().filter(goes_on) {
            Some(to) => to,
            None => self.begin_run(pair, sample)?,
        };
        known.0.insert(key, Destination { seen: to.seen + 1, ..to });
        let set = &mut self.sets[to.set];
        let (iteration, run) = (sample.iteration.unwrap_or(to.seen as u64), &mut set.runs[to.run]);
        // A job that resumes from a checkpoint writes some iterations again.
        let earlier = run.iterations.partition_point(|&other| other < iteration);
        run.iterations.truncate(earlier);
        run.topologies.truncate(earlier);
        if !to.seen.is_multiple_of(run.spacing) {
            return Ok(());
        }
        let topology = self.indexes[to.set].topology(sample, set)?;
        let run = &mut set.runs[to.run];
        run.topologies.push(topology);
        run.iterations.push(iteration);
        if run.topologies.len() > (TIPS / self.runs / set.taxa.len()).clamp(TREES.0, TREES.1) {
            run.topologies = run.topologies.iter().step_by(2).cloned().collect();
            run.iterations = run.iterations.iter().step_by(2).copied().collect();
            run.spacing *= 2;
        }
        Ok(())
    }

    fn run(&self, at: &Destination) -> &TreeRun {
        &self.sets[at.set].runs[at.run]
    }

    fn begin_run(&mut self, pair: &Pair, sample: &Sample) -> Result<Destination> {
        check_chains(self.runs + 1)?;
        let name = format!("{} {}", pair.label, sample.column).trim().to_owned();
        let set = self.sets.iter().position(|set| set.name == name).unwrap_or_else(|| {
            self.sets.push(TreeSet { name, ..TreeSet::default() });
            self.indexes.push(SplitIndex::default());
            self.sets.len() - 1
        });
        let (runs, file, log) =
            (&mut self.sets[set].runs, file_name(&pair.file), file_name(&pair.log));
        runs.push(TreeRun { file, log, spacing: 1, ..TreeRun::default() });
        self.runs += 1;
        Ok(Destination {
            set,
            run: runs.len() - 1,
            seen: 0,
            is_numbered: sample.iteration.is_some(),
        })
    }
}
