//! Numbering the splits of trees.
//!
//! Each taxon has a random 64-bit key, and a set of taxa is known by the sum of its keys. That
//! takes the same time and memory for any number of taxa. Among the most splits that the limit
//! allows, two share a sum less than once in 500,000 runs.

use super::file::Sample;
use super::newick::{Token, Tokens};
use crate::diagnostics::Topology;
use crate::formats::decode::text_of;
use crate::trace::{Split, TreeSet};
use anyhow::{Result, bail, ensure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Different splits, times the runs that each is counted for, of which at least four are allowed for.
const SPLIT_COUNTS: usize = 20_000_000;

/// The numbers that one `TreeSet` has given its taxa and splits.
#[derive(Default)]
pub struct SplitIndex {
    taxa: FxHashMap<Vec<u8>, u32>,
    keys: Vec<u64>,
    splits: FxHashMap<u64, u32>,
}

/// A tree's taxa in the order of its text, in which each clade is a stretch.
#[derive(Default)]
struct Outline {
    order: Vec<u32>,
    clades: Vec<Range<usize>>,
    is_rooted: bool,
}

impl SplitIndex {
    /// Adds the sample's new splits to `set`. The first tree gives the taxa and the rooting.
    pub fn topology(&mut self, sample: &Sample, set: &mut TreeSet) -> Result<Topology> {
        let is_first = self.splits.is_empty() && set.runs.iter().all(|it| it.topologies.is_empty());
        let Outline { order, clades, is_rooted } = self.outline(sample, set, is_first)?;
        if is_first {
            let mut rng = ChaCha8Rng::seed_from_u64(0);
            self.keys = set.taxa.iter().map(|_| rng.random()).collect();
            set.is_rooted = is_rooted;
        }
        check_each_once(&order, &set.taxa)?;
        let mut sums = vec![0_u64; order.len() + 1];
        for (at, &taxon) in order.iter().enumerate() {
            sums[at + 1] = sums[at].wrapping_add(self.keys[taxon as usize]);
        }
        let count = order.len();
        let sizes = 2..count.saturating_sub(usize::from(!set.is_rooted));
        let mut topology = Vec::with_capacity(clades.len());
        for clade in clades.into_iter().filter(|clade| sizes.contains(&clade.len())) {
            let inside = sums[clade.end].wrapping_sub(sums[clade.start]);
            let key =
                if set.is_rooted { inside } else { inside.min(sums[count].wrapping_sub(inside)) };
            topology.push(*self.splits.entry(key).or_insert_with(|| {
                let (size, ends) = match set.is_rooted || 2 * clade.len() <= count {
                    true => (clade.len(), [clade.start, clade.end - 1]),
                    false => (count - clade.len(), [clade.end, clade.start + count - 1]),
                };
                set.splits
                    .push(Split { size: size as u32, ends: ends.map(|at| order[at % count]) });
                set.splits.len() as u32 - 1
            }));
        }
        let most = SPLIT_COUNTS / set.runs.len().max(4);
        ensure!(
            set.splits.len() <= most,
            "there are more different splits than the limit of {most}"
        );
        // A node with one child, or a root with two in an unrooted tree, repeats a split.
        topology.sort_unstable();
        topology.dedup();
        Ok(topology.into())
    }

    fn outline(&mut self, sample: &Sample, set: &mut TreeSet, is_first: bool) -> Result<Outline> {
        #[derive(Clone, Copy, PartialEq)]
        enum After {
            /// A `(` or a comma: a subtree is due.
            Opening,
            /// A `)`, of a node with so many children.
            Closing(usize),
            Label,
        }
        let (mut tokens, mut outline) = (Tokens::new(sample.newick), Outline::default());
        // For each node that is open, where its taxa start, and its children so far.
        let mut open: Vec<(usize, usize)> = Vec::new();
        let (mut after, mut root_children) = (After::Opening, 0);
        while let Some(token) = tokens.next()? {
            let Outline { order, clades, .. } = &mut outline;
            after = match (token, after, open.last_mut()) {
                (Token::Open, After::Opening, _) => {
                    open.push((order.len(), 1));
                    After::Opening
                }
                (Token::Label(label), After::Opening, Some(_)) => {
                    order.push(self.taxon(&label, sample, set, is_first)?);
                    After::Label
                }
                (Token::Comma | Token::Close, After::Opening, _) => bail!("a tip has no name"),
                (Token::Comma, _, Some((_, children))) => {
                    *children += 1;
                    After::Opening
                }
                (Token::Close, _, Some(&mut (start, children))) => {
                    open.pop();
                    clades.push(start..order.len());
                    root_children = children;
                    After::Closing(children)
                }
                (Token::Label(label), After::Closing(children), _) => {
                    // RevBayes writes a sampled ancestor as the name of a node with one child.
                    let is_number = label.iter().all(|byte| b"0123456789.".contains(byte));
                    if children == 1
                        && (!is_number || sample.translation.contains_key(&*label))
                        && let Some(clade) = clades.last_mut()
                    {
                        order.push(self.taxon(&label, sample, set, is_first)?);
                        clade.end += 1;
                    }
                    After::Label
                }
                (Token::Label(label), ..) => bail!("`{}` is out of place", text_of(&label)),
                _ => bail!("the tree's brackets and commas are out of order"),
            };
        }
        ensure!(open.is_empty() && !outline.clades.is_empty(), "the tree is cut short");
        outline.is_rooted = tokens.is_rooted.unwrap_or(root_children <= 2);
        Ok(outline)
    }

    fn taxon(
        &mut self,
        label: &[u8],
        sample: &Sample,
        set: &mut TreeSet,
        is_first: bool,
    ) -> Result<u32> {
        let name = sample.translation.get(label).map_or(label, |name| name);
        if let Some(&taxon) = self.taxa.get(name) {
            return Ok(taxon);
        }
        ensure!(is_first, "{} is not a taxon of the first tree", text_of(name));
        self.taxa.insert(name.into(), set.taxa.len() as u32);
        set.taxa.push(text_of(name).into());
        Ok(set.taxa.len() as u32 - 1)
    }
}

fn check_each_once(order: &[u32], taxa: &[String]) -> Result<()> {
    let mut seen = vec![false; taxa.len()];
    for taxon in order.iter().map(|&taxon| taxon as usize) {
        ensure!(!std::mem::replace(&mut seen[taxon], true), "the tree has {} twice", taxa[taxon]);
    }
    match seen.iter().position(|&seen| !seen) {
        Some(taxon) => bail!("the tree lacks {}, which the first tree has", taxa[taxon]),
        None => Ok(()),
    }
}
