//! Sufficient statistics: many normal observations with one precision become a few.
//!
//! Their squared residuals add up to |Ax - b|², where x holds the nodes that the means are linear
//! in. A sparse QR factorisation turns that into |Rx - c|² + rss, with at most a row for each node
//! and without the cancellation that AᵀA would bring.

use super::expand;
use crate::dist::Family;
use crate::dist::special::LN_SQRT_2PI;
use crate::model::fault::planted;
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::sum::Sum;
use crate::model::ir::value::{NodeId, Value};
use crate::model::pass::Pass;
use rustc_hash::FxHashMap;

/// Rotations may touch this many entries for each entry of A before we give up.
const WORK_PER_ENTRY: usize = 300;
/// R must be at most this share of the size of A to be worth having.
const WORTHWHILE: f64 = 0.7;

/// (column, entry) pairs in order of column. The last column holds the constants.
type Row = Vec<(u32, f64)>;

struct Observation {
    term: usize,
    weight: f64,
    value: f64,
    mean: Value,
    /// The precision is `precision_factor` times `precision`.
    precision: Value,
    precision_factor: f64,
    log_jacobian: f64,
}

/// The same log density, with fewer terms where that is possible.
pub fn compress(graph: &mut Graph, mut sum: Sum) -> Sum {
    let observe = |(term, &(node, weight)): (usize, &(NodeId, f64))| {
        let (Op::Density(family @ (Family::Normal | Family::LogNormal)), &[x, mean, precision]) =
            (graph.op(node), graph.operands(node))
        else {
            return None;
        };
        let (x, (precision_factor, precision)) = (x.constant()?, graph.split_factor(precision));
        let (value, log_jacobian) =
            if family == Family::Normal { (x, 0.0) } else { (x.ln(), -x.ln()) };
        let is_plain =
            weight > 0.0 && precision_factor > 0.0 && (precision_factor * value).is_finite();
        is_plain.then_some(Observation {
            term,
            weight,
            value,
            mean,
            precision,
            precision_factor,
            log_jacobian,
        })
    };
    let mut observations: Vec<Observation> =
        sum.terms.iter().enumerate().filter_map(observe).collect();
    if !observations.is_sorted_by_key(|observation| observation.precision) {
        observations.sort_by_key(|observation| observation.precision);
    }
    let mut replacements = Vec::new();
    for alike in
        observations.chunk_by(|a, b| a.precision == b.precision).filter(|alike| alike.len() > 1)
    {
        if let Some(parts) = replace(graph, alike) {
            alike.iter().for_each(|observation| sum.terms[observation.term].1 = 0.0);
            replacements.extend(parts);
            graph.note(Pass::Compress);
        }
    }
    if replacements.is_empty() {
        return sum;
    }
    Sum::flatten(graph, sum.parts().filter(|part| part.0 != 0.0).chain(replacements))
}

fn replace(graph: &mut Graph, observations: &[Observation]) -> Option<Vec<(f64, Value)>> {
    let (columns, design) = design(graph, observations)?;
    let (triangle, rss) = triangulate(design, columns.len())?;
    let precision = observations[0].precision;
    let mut parts = Vec::new();
    for row in triangle.iter().filter(|row| !row.is_empty()) {
        let entries = row.iter().map(|&(column, entry)| {
            (entry, columns.get(column as usize).map_or(Value::ONE, |&node| Value::at(node)))
        });
        let residual = graph.linear(0.0, entries);
        parts.push((
            1.0,
            expand::density(graph, Family::Normal, Value::ZERO, &[residual, precision]),
        ));
    }
    let dropped =
        observations.iter().map(|observation| observation.weight).sum::<f64>() - parts.len() as f64;
    let constant =
        |of: &Observation| of.weight * (0.5 * of.precision_factor.ln() + of.log_jacobian);
    let constant = observations.iter().map(constant).sum::<f64>() - dropped * LN_SQRT_2PI;
    parts.extend([
        (0.5 * dropped, graph.log(precision)),
        (-0.5 * planted(Pass::Compress, rss), precision),
        (constant, Value::ONE),
    ]);
    Some(parts)
}

/// The rows of [A -b], one after another.
#[derive(Default)]
struct Design {
    entries: Row,
    ends: Vec<u32>,
}

impl Design {
    fn rows(&self) -> impl Iterator<Item = std::ops::Range<usize>> + '_ {
        let starts = [0].iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| start as usize..end as usize)
    }
}

/// The nodes of x, rarest first so that rotations fill in little, and the rows.
fn design(graph: &Graph, observations: &[Observation]) -> Option<(Vec<NodeId>, Design)> {
    let mut counts: FxHashMap<NodeId, u32> = FxHashMap::default();
    let (mut design, mut mean) = (Design::default(), Sum::default());
    // Running totals would multiply out to a dense triangle.
    let mut allowance = 0;
    for observation in observations {
        mean.set(graph, [(1.0, observation.mean)]);
        allowance += 64 + 4 * graph.parts(observation.mean).map_or(0, |parts| parts.1.len());
        allowance = allowance.checked_sub(mean.terms.len())?;
        mean.terms.iter().for_each(|term| *counts.entry(term.0).or_default() += 1);
        if mean.has_cancelled() || counts.len() as f64 > WORTHWHILE * observations.len() as f64 {
            return None;
        }
        let scale = (observation.weight * observation.precision_factor).sqrt();
        design.entries.extend(mean.terms.iter().map(|term| (term.0, scale * term.1)));
        design.entries.push((NodeId::MAX, scale * (mean.constant - observation.value)));
        design.ends.push(design.entries.len().try_into().ok()?);
    }
    let mut columns: Vec<NodeId> = counts.keys().copied().collect();
    columns.sort_unstable_by_key(|node| (counts[node], *node));
    let positions: FxHashMap<NodeId, u32> =
        columns.iter().copied().chain([NodeId::MAX]).zip(0..).collect();
    let mut entries = std::mem::take(&mut design.entries);
    entries.iter_mut().for_each(|entry| entry.0 = positions[&entry.0]);
    design.rows().for_each(|row| entries[row].sort_unstable_by_key(|entry| entry.0));
    Some((columns, Design { entries, ..design }))
}

/// Givens rotations, a row at a time: the rows of [R -c] by their leading column, and the rss.
fn triangulate(design: Design, column_count: usize) -> Option<(Vec<Row>, f64)> {
    let entries = design.entries.len();
    let mut work = WORK_PER_ENTRY * entries;
    let (mut triangle, mut rss) = (vec![Row::new(); column_count], 0.0);
    let (mut row, mut kept, mut passed) = (Row::new(), Row::new(), Row::new());
    for range in design.rows() {
        design.entries[range].clone_into(&mut row);
        while let Some(&(column, lead)) = row.first() {
            let Some(pivot) = triangle.get_mut(column as usize) else {
                rss += lead * lead;
                break;
            };
            if pivot.is_empty() {
                pivot.clone_from(&row);
                break;
            }
            work = work.checked_sub(pivot.len() + row.len())?;
            rotate(pivot, &row, &mut kept, &mut passed);
            std::mem::swap(pivot, &mut kept);
            std::mem::swap(&mut row, &mut passed);
        }
    }
    let size: usize = triangle.iter().map(Vec::len).sum();
    (size as f64 <= WORTHWHILE * entries as f64 && rss.is_finite()).then_some((triangle, rss))
}

/// Rotates two rows with one leading column, so that `passed` loses it.
fn rotate(pivot: &Row, row: &Row, kept: &mut Row, passed: &mut Row) {
    let length = pivot[0].1.hypot(row[0].1);
    let (cos, sin) = (pivot[0].1 / length, row[0].1 / length);
    kept.clear();
    passed.clear();
    kept.push((pivot[0].0, length));
    let (mut above, mut below) = (pivot[1..].iter().peekable(), row[1..].iter().peekable());
    while let Some(column) = above.peek().into_iter().chain(below.peek()).map(|entry| entry.0).min()
    {
        let a = above.next_if(|entry| entry.0 == column).map_or(0.0, |entry| entry.1);
        let b = below.next_if(|entry| entry.0 == column).map_or(0.0, |entry| entry.1);
        kept.push((column, cos * a + sin * b));
        passed.extend(Some((column, cos * b - sin * a)).filter(|entry| entry.1 != 0.0));
    }
}
