//! The trees that a phylogenetic sampler has written beside its logs.

use crate::diagnostics::Topology;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trees {
    /// One for each tree of the model. Most have one, and some have one for each gene.
    pub sets: Vec<TreeSet>,
    /// The name of MrBayes's file of diagnostics, and the last ASDSF in it.
    pub reported: Option<(String, f64)>,
    /// A file of trees that may be the run's, where none is known to be.
    pub stray: Option<String>,
    /// Why some trees cannot be judged.
    pub faults: Vec<String>,
    /// Whether the files have yet to be read to their ends.
    pub is_behind: bool,
    /// The ASDSF that the runs must be below.
    pub max_asdsf: f64,
}

/// What all the runs have sampled of one tree.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TreeSet {
    /// Empty where the model has one tree.
    pub name: String,
    pub taxa: Vec<String>,
    /// If so its splits are clades, so that a move of the root counts as a change.
    pub is_rooted: bool,
    /// By the numbers that the topologies hold.
    pub splits: Vec<Split>,
    pub runs: Vec<TreeRun>,
}

/// Enough of a clade, or of the smaller side of a split, to name it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub size: u32,
    /// Two taxa from its opposite ends.
    pub ends: [u32; 2],
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TreeRun {
    /// The names of its file, and of the log beside it.
    pub file: String,
    pub log: String,
    pub topologies: Vec<Topology>,
    /// The source's number for each tree, or else its place in the file.
    pub iterations: Vec<u64>,
    /// Above 1, only one tree in so many has been kept, to bound memory.
    pub spacing: usize,
}

impl TreeSet {
    /// Such as "Homo, Pan +3".
    pub fn name_of(&self, split: u32) -> String {
        let Split { size, ends } = self.splits[split as usize];
        let [first, last] = ends.map(|taxon| &self.taxa[taxon as usize]);
        if size > 2 { format!("{first}, {last} +{}", size - 2) } else { format!("{first}, {last}") }
    }
}
