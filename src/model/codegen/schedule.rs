//! Finds the loops again: orders nodes so that those alike are computed together.
//!
//! Nodes are taken longest remaining path first, and each brings along every ready node with the
//! same operation on operands from the same batches. So a recursion runs alone, and what hangs
//! off it waits and runs as one vector. No loop of the source is needed to see that.

use super::Program;
use super::emit::{Emitter, VECTOR_LEAST};
use super::extract::Extract;
use crate::model::ir::op::Op;
use crate::model::ir::value::{NodeId, nodes_of};
use crate::model::ir::walk::Users;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::hash::BuildHasher;

/// Inputs from a shorter array count as separate scalars.
const ARRAY_LEAST: usize = 8;
/// The batch of every node that is computed alone.
pub const SCALAR: u32 = 0;

/// The operation, whether it varies with the inputs, and a hash of where its operands are from.
type Likeness = (Op, bool, u64);

pub fn schedule(extract: &Extract) -> Program {
    let graph = &extract.graph;
    let leaf_count = extract.input_count + extract.held.len();
    let mut computed: Vec<NodeId> = (leaf_count as NodeId..graph.len() as NodeId).collect();
    let users = Users::among(graph, &computed);
    let mut heights = vec![0u32; graph.len()];
    for &node in computed.iter().rev() {
        heights[node as usize] =
            users.of(node).iter().map(|&user| heights[user as usize] + 1).max().unwrap_or(0);
    }
    computed.sort_by_key(|&node| {
        (extract.is_varying[node as usize], std::cmp::Reverse(heights[node as usize]))
    });

    let mut scheduler = Scheduler {
        extract,
        emitter: Emitter::new(extract),
        batches: vec![SCALAR; graph.len()],
        batch_count: 0,
        waiting_for: (0..graph.len() as NodeId)
            .map(|node| nodes_of(graph.operands(node)).count() as u32)
            .collect(),
        ready: FxHashMap::default(),
        users,
    };
    let leaves: Vec<NodeId> = (0..leaf_count as NodeId).collect();
    let share_array = |&a: &NodeId, &b: &NodeId| {
        graph.operands(a)[0] == graph.operands(b)[0]
            && extract.is_varying[a as usize] == extract.is_varying[b as usize]
    };
    leaves.chunk_by(share_array).for_each(|array| scheduler.finish(array, ARRAY_LEAST));
    // A sum whose terms all cancelled waits for nothing.
    computed
        .iter()
        .filter(|&&node| nodes_of(graph.operands(node)).next().is_none())
        .for_each(|&node| scheduler.make_ready(node));
    for node in computed {
        if !scheduler.emitter.has_emitted(node) {
            let alike = scheduler
                .ready
                .remove(&scheduler.likeness(node))
                .expect("higher nodes come first, so this one is ready");
            for batch in scheduler.emitter.emit(alike, &scheduler.batches) {
                scheduler.finish(&batch, VECTOR_LEAST);
            }
        }
    }
    scheduler.emitter.finish()
}

struct Scheduler<'a> {
    extract: &'a Extract,
    emitter: Emitter<'a>,
    users: Users,
    batches: Vec<u32>,
    batch_count: u32,
    waiting_for: Vec<u32>,
    ready: FxHashMap<Likeness, Vec<NodeId>>,
}

impl Scheduler<'_> {
    fn finish(&mut self, nodes: &[NodeId], least_batch: usize) {
        if nodes.len() >= least_batch {
            self.batch_count += 1;
            nodes.iter().for_each(|&node| self.batches[node as usize] = self.batch_count);
        }
        for &node in nodes {
            for position in 0..self.users.of(node).len() {
                let user = self.users.of(node)[position];
                self.waiting_for[user as usize] -= 1;
                if self.waiting_for[user as usize] == 0 {
                    self.make_ready(user);
                }
            }
        }
    }

    fn make_ready(&mut self, node: NodeId) {
        self.ready.entry(self.likeness(node)).or_default().push(node);
    }

    fn likeness(&self, node: NodeId) -> Likeness {
        let (op, operands) = (self.extract.graph.op(node), self.extract.graph.operands(node));
        let mut batches: SmallVec<[u32; 8]> =
            nodes_of(operands).map(|operand| self.batches[operand as usize]).collect();
        batches.sort_unstable();
        if op == Op::Linear {
            // Terms with a zero coefficient are absent, so only the rough length has to agree.
            batches.dedup();
            batches.retain(|batch| *batch != SCALAR);
            batches.push((operands.len() / 4).max(1).ilog2() / 2);
        }
        (op, self.extract.is_varying[node as usize], FxBuildHasher.hash_one(&batches[..]))
    }
}
