//! Walks over the graph: to ancestors, to descendants, and through sums.

use crate::model::ir::graph::{Graph, linear_parts};
use crate::model::ir::op::Op;
use crate::model::ir::value::{NodeId, Value, nodes_of};
use std::collections::BinaryHeap;

const SHORT_SUM: usize = 4;

/// A set of nodes, a bit for each. Emptying it costs no more than filling it did, so that many
/// small walks stay cheap.
#[derive(Default)]
pub struct Marks {
    words: Vec<u64>,
    /// The words that are not zero.
    used: Vec<u32>,
}

impl Marks {
    pub fn clear(&mut self) {
        self.used.drain(..).for_each(|word| self.words[word as usize] = 0);
    }

    /// About how much of the graph it touches, in nodes.
    pub fn spread(&self) -> usize {
        64 * self.used.len()
    }

    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        self.words.get(node as usize / 64).is_some_and(|word| word >> (node % 64) & 1 == 1)
    }

    /// Whether `node` is new to the set.
    #[inline]
    pub fn insert(&mut self, node: NodeId) -> bool {
        let (position, bit) = (node as usize / 64, 1 << (node % 64));
        if self.words.len() <= position {
            self.words.resize(position + 1, 0);
        }
        let before = self.words[position];
        if before == 0 {
            self.used.push(position as u32);
        }
        self.words[position] = before | bit;
        before & bit == 0
    }
}

impl Extend<NodeId> for Marks {
    fn extend<Nodes: IntoIterator<Item = NodeId>>(&mut self, nodes: Nodes) {
        for node in nodes {
            self.insert(node);
        }
    }
}

/// The nodes that `next` leads to from `starts`, in evaluation order. Marked nodes are passed
/// over, and those found are marked.
fn reach<Next: Iterator<Item = NodeId>>(
    starts: impl IntoIterator<Item = NodeId>,
    seen: &mut Marks,
    mut next: impl FnMut(NodeId) -> Next,
) -> Vec<NodeId> {
    let mut found: Vec<NodeId> = starts.into_iter().filter(|&node| seen.insert(node)).collect();
    let mut visited = 0;
    while let Some(&node) = found.get(visited) {
        found.extend(next(node).filter(|&other| seen.insert(other)));
        visited += 1;
    }
    // Picking many out of a table in order is quicker than sorting them.
    match found.iter().max() {
        Some(&last) if found.len() > 1000 && found.len() > last as usize / 16 => {
            let mut is_found = vec![false; last as usize + 1];
            found.drain(..).for_each(|node| is_found[node as usize] = true);
            found.extend((0..=last).filter(|&node| is_found[node as usize]));
        }
        _ => found.sort_unstable(),
    }
    found
}

impl Graph {
    /// `roots` and all that they are computed from, but for what `seen` holds already.
    pub fn ancestors(&self, roots: &[Value], seen: &mut Marks) -> Vec<NodeId> {
        self.ancestors_where(roots, seen, |_| true)
    }

    /// As [`Graph::ancestors`], but only by way of nodes that `keep` accepts.
    pub fn ancestors_where(
        &self,
        roots: &[Value],
        seen: &mut Marks,
        keep: impl Fn(NodeId) -> bool + Copy,
    ) -> Vec<NodeId> {
        let starts = nodes_of(roots).filter(|&node| keep(node));
        reach(starts, seen, |node| {
            nodes_of(self.operands(node)).filter(move |&operand| keep(operand))
        })
    }

    /// Whether `node` has to be computed, being neither set from outside nor by an array function.
    pub fn is_computed(&self, node: NodeId) -> bool {
        !matches!(self.op(node), Op::Input | Op::Output)
    }

    /// A weighted sum with every sum inside it multiplied out.
    pub fn flatten(&self, parts: impl IntoIterator<Item = (f64, Value)>) -> Sum {
        self.flatten_over(Sum::default(), parts)
    }

    /// As [`Graph::flatten`], in the memory of a sum that is no longer needed.
    pub fn flatten_over(&self, mut sum: Sum, parts: impl IntoIterator<Item = (f64, Value)>) -> Sum {
        sum.clear();
        let mut sums = BinaryHeap::new();
        let add =
            |sum: &mut Sum, sums: &mut BinaryHeap<_>, weight: f64, value: Value| match value.node()
            {
                None => sum.constant += weight * value.read(&[]),
                Some(node) if self.op(node) == Op::Linear => {
                    // A short sum of no sums is cheaper to open again than to queue.
                    let (offset, terms) = linear_parts(self.operands(node));
                    if terms.len() > SHORT_SUM
                        || nodes_of(self.operands(node)).any(|term| self.op(term) == Op::Linear)
                    {
                        return sums.push((node, weight.to_bits()));
                    }
                    sum.constant += weight * offset;
                    sum.terms.extend(terms.filter_map(|(coefficient, term)| {
                        Some((term.node()?, weight * coefficient))
                    }));
                }
                Some(node) => sum.terms.push((node, weight)),
            };
        parts.into_iter().for_each(|(weight, value)| add(&mut sum, &mut sums, weight, value));
        // Latest first, so that a shared sum is opened once, with its whole weight.
        while let Some((node, weight)) = sums.pop() {
            let mut weight = f64::from_bits(weight);
            while let Some(&(_, more)) = sums.peek().filter(|next| next.0 == node) {
                weight += f64::from_bits(more);
                sums.pop();
            }
            let (offset, terms) = linear_parts(self.operands(node));
            sum.constant += weight * offset;
            terms.for_each(|(coefficient, value)| {
                add(&mut sum, &mut sums, weight * coefficient, value)
            });
        }
        sum.merge();
        sum
    }
}

/// A constant plus weighted nodes.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    pub constant: f64,
    pub terms: Vec<(NodeId, f64)>,
}

impl Sum {
    pub fn clear(&mut self) {
        self.constant = 0.0;
        self.terms.clear();
    }

    /// Sorts the terms by node, and leaves each node once.
    pub fn merge(&mut self) {
        if !self.terms.is_sorted_by(|a, b| a.0 < b.0) {
            self.terms.sort_by_key(|term| term.0);
            self.terms.dedup_by(|next, kept| {
                let is_same = next.0 == kept.0;
                if is_same {
                    kept.1 += next.1;
                }
                is_same
            });
        }
        self.terms.retain(|term| term.1 != 0.0);
    }

    /// Where `node` is among merged terms.
    pub fn position(&self, node: NodeId) -> Option<usize> {
        self.terms.binary_search_by_key(&node, |term| term.0).ok()
    }

    pub fn parts(&self) -> impl Iterator<Item = (f64, Value)> + '_ {
        let terms = self.terms.iter().map(|&(node, weight)| (weight, Value::at(node)));
        terms.chain([(1.0, Value::of(self.constant))])
    }

    pub fn values(&self) -> Vec<Value> {
        self.terms.iter().map(|term| Value::at(term.0)).collect()
    }

    /// The sum as a log density: what is not a number counts as impossible.
    #[inline]
    pub fn log_density(&self, values: &[f64]) -> f64 {
        as_log_density(
            self.terms
                .iter()
                .fold(self.constant, |sum, &(node, weight)| sum + weight * values[node as usize]),
        )
    }
}

/// NaN means an invalid parameter and plus infinity a pole. A chain may enter neither.
#[inline]
pub fn as_log_density(value: f64) -> f64 {
    if value < f64::INFINITY { value } else { f64::NEG_INFINITY }
}

/// For each node, the nodes that use it.
pub struct Users {
    starts: Vec<u32>,
    users: Vec<NodeId>,
}

impl Users {
    /// `edges` gives (operand, user) pairs among `count` nodes, the same at each call.
    pub fn from_edges<Edges: Iterator<Item = (NodeId, NodeId)>>(
        count: usize,
        edges: impl Fn() -> Edges,
    ) -> Self {
        let mut starts = vec![0u32; count + 2];
        edges().for_each(|(operand, _)| starts[operand as usize + 2] += 1);
        (2..count + 2).for_each(|i| starts[i] += starts[i - 1]);
        let mut users = vec![0; starts[count + 1] as usize];
        edges().for_each(|(operand, user)| {
            users[starts[operand as usize + 1] as usize] = user;
            starts[operand as usize + 1] += 1;
        });
        starts.pop();
        Self { starts, users }
    }

    /// Counts as users only `nodes`.
    pub fn among(graph: &Graph, nodes: &[NodeId]) -> Self {
        Self::from_edges(graph.len(), || {
            nodes.iter().flat_map(|&user| {
                nodes_of(graph.operands(user)).map(move |operand| (operand, user))
            })
        })
    }

    pub fn of(&self, node: NodeId) -> &[NodeId] {
        match self.starts.get(node as usize..node as usize + 2) {
            Some(&[start, end]) => &self.users[start as usize..end as usize],
            _ => &[],
        }
    }

    /// `nodes` and all that is computed from them.
    pub fn descendants(&self, nodes: &[NodeId], seen: &mut Marks) -> Vec<NodeId> {
        seen.clear();
        reach(nodes.iter().copied(), seen, |node| self.of(node).iter().copied())
    }
}
