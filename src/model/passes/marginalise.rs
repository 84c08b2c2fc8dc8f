//! Sums or integrates variables out of a log density, and gives the distributions from which
//! they can be drawn afterwards.

use super::expand;
use crate::model::fault::{planted, planted_in};
use crate::model::ir::distribution::{Distribution, Stochastic, UNBOUNDED};
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::Binary;
use crate::model::ir::sum::{Sum, as_log_density};
use crate::model::ir::value::{NodeId, Value, nodes_of};
use crate::model::ir::walk::{Marks, Users};
use crate::model::passes::substitute::Substitution;
use crate::model::{Model, Pass};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A variable with more values is cheaper to draw than to sum over at every gradient.
const MOST_VALUES: usize = 32;
/// The most joint values of a variable and the discrete variables that share its terms.
const MOST_JOINT_VALUES: usize = 1024;
const MOST_NEIGHBOURS: usize = 8;
/// The most nodes that summing may copy: for one variable, and for all.
const MOST_COPIES: [usize; 2] = [50_000, 4_000_000];

/// The discrete variables that a node depends on; `None` if there are too many.
type Neighbours = Option<SmallVec<[NodeId; 4]>>;

/// The variables that other variables' bounds depend on. Coordinates need them in the state.
fn in_bounds(model: &Model, graph: &Graph) -> Marks {
    let mut marks = Marks::default();
    let continuous = model.variables.iter().filter(|variable| !variable.is_discrete);
    graph.ancestors(
        &continuous
            .flat_map(|variable| variable.bounds)
            .filter(|bound| bound.node().is_some())
            .collect::<Vec<_>>(),
        &mut marks,
    );
    marks
}

/// Integrates out each of `candidates` that is only known to lie in an interval.
pub fn integrate_censored(
    model: &Model,
    graph: &mut Graph,
    sum: &mut Sum,
    candidates: &[usize],
) -> Vec<Stochastic> {
    if !model.factors.iter().any(|factor| factor.relation.distribution == Distribution::Interval) {
        return Vec::new();
    }
    let users = Users::among(graph, &graph.ancestors(&sum.values(), &mut Marks::default()));
    let needed = in_bounds(model, graph);
    let (mut draws, mut masses) = (Vec::new(), Vec::new());
    for &variable in candidates {
        let (node, prior) = (model.variables[variable].node, &model.prior_of(variable).relation);
        let term = |user: NodeId| {
            sum.position(user).filter(|&term| sum.terms[term].1 == 1.0 && users.of(user).is_empty())
        };
        let (Distribution::Scalar(family), &[first, second]) = (prior.distribution, users.of(node))
        else {
            continue;
        };
        let (Some(own), Some(interval)) = (term(first), term(second)) else { continue };
        let (Op::Within, &[quantity, lower, upper]) = (graph.op(second), graph.operands(second))
        else {
            continue;
        };
        let is_plain = graph.op(first) == Op::Density(family)
            && prior.bounds == UNBOUNDED
            && sum.position(node).is_none();
        if is_plain
            && quantity == Value::at(node)
            && !needed.contains(node)
            && sum.terms[own].1 != 0.0
        {
            (sum.terms[own].1, sum.terms[interval].1) = (0.0, 0.0);
            masses.push((
                planted(Pass::IntegrateCensored, 1.0),
                expand::log_mass(graph, family, lower, upper, &prior.parameters),
            ));
            draws.push(Stochastic { bounds: [lower, upper], ..prior.clone() });
        }
    }
    *sum = Sum::flatten(graph, sum.parts().filter(|part| part.0 != 0.0).chain(masses));
    draws
}

/// Sums out those of `candidates` for which that is cheap, one after another. Along a hidden
/// Markov chain this is the forward algorithm. They are to be drawn in reverse order.
pub fn sum_out_discrete(
    model: &Model,
    graph: &mut Graph,
    sum: &mut Sum,
    candidates: &[usize],
) -> Vec<Stochastic> {
    let is_candidate = |&&variable: &&usize| {
        model.variables[variable].finite_support(MOST_VALUES).is_some()
            && model.prior_of(variable).relation.values.len() == 1
    };
    let candidates: Vec<usize> = candidates.iter().filter(is_candidate).copied().collect();
    if candidates.is_empty() {
        return Vec::new();
    }
    let mut elimination = Elimination::new(model, graph, sum);
    let draws = candidates.iter().filter_map(|&variable| elimination.eliminate(variable)).collect();
    let terms = elimination.terms.iter().flatten().map(|term| (term.weight, term.value));
    *sum = Sum::flatten(elimination.graph, terms.chain([(1.0, Value::of(sum.constant))]));
    draws
}

struct Term {
    value: Value,
    weight: f64,
    neighbours: SmallVec<[NodeId; 4]>,
}

struct Elimination<'a> {
    model: &'a Model,
    graph: &'a mut Graph,
    terms: Vec<Option<Term>>,
    terms_of: FxHashMap<NodeId, SmallVec<[usize; 4]>>,
    /// Variables that have to stay.
    kept: Marks,
    copies: usize,
    seen: Marks,
    substitution: Substitution,
}

impl<'a> Elimination<'a> {
    fn new(model: &'a Model, graph: &'a mut Graph, sum: &Sum) -> Self {
        let mut neighbours: FxHashMap<NodeId, Neighbours> = FxHashMap::default();
        for node in switching_ancestors(graph, &sum.values(), &mut Marks::default()) {
            let own = (graph.op(node) == Op::Input).then_some(node);
            let mut inherited =
                nodes_of(graph.operands(node)).filter_map(|operand| neighbours.get(&operand));
            let all = inherited
                .try_fold(own.into_iter().collect(), |all, more| union(&all, more.as_ref()?));
            neighbours.insert(node, all);
        }
        let mut kept = in_bounds(model, graph);
        // The parts of a fixed total move together.
        for relation in model.factors.iter().map(|factor| &factor.relation) {
            let has_unknown_counts =
                matches!(relation.distribution, Distribution::Multinomial | Distribution::Subset)
                    && nodes_of(&relation.values).next().is_some();
            let first = if relation.distribution == Distribution::Total {
                0
            } else {
                relation.parameters.len() - usize::from(has_unknown_counts)
            };
            if first < relation.parameters.len() {
                graph.ancestors(&relation.parameters[first..], &mut kept);
            }
        }
        graph.ancestors(&crowded(model, sum, &neighbours), &mut kept);
        let (seen, substitution) = (Marks::default(), Substitution::default());
        let mut elimination = Self {
            model,
            graph,
            terms: Vec::new(),
            terms_of: FxHashMap::default(),
            kept,
            copies: 0,
            seen,
            substitution,
        };
        for &(node, weight) in &sum.terms {
            let neighbours = neighbours.get(&node).cloned().flatten().unwrap_or_default();
            elimination.add(Term { value: Value::at(node), weight, neighbours });
        }
        elimination
    }

    fn add(&mut self, term: Term) {
        term.neighbours
            .iter()
            .for_each(|&node| self.terms_of.entry(node).or_default().push(self.terms.len()));
        self.terms.push(Some(term));
    }

    fn eliminate(&mut self, variable: usize) -> Option<Stochastic> {
        let node = self.model.variables[variable].node;
        let (first, count) = self.model.variables[variable]
            .finite_support(MOST_VALUES)
            .filter(|_| !self.kept.contains(node))?;
        let positions = self.terms_of.get(&node)?.clone();
        let terms: Vec<&Term> =
            positions.iter().filter_map(|&position| self.terms[position].as_ref()).collect();
        let mut neighbours =
            terms.iter().try_fold(SmallVec::new(), |all, term| union(&all, &term.neighbours))?;
        self.seen.clear();
        let nodes = switching_ancestors(
            self.graph,
            &terms.iter().map(|term| term.value).collect::<Vec<_>>(),
            &mut self.seen,
        );
        let copies = count * nodes.len();
        if joint_values(self.model, &neighbours) > MOST_JOINT_VALUES
            || copies > MOST_COPIES[0]
            || self.copies + copies > MOST_COPIES[1]
        {
            return None;
        }
        self.copies += copies;

        let mut parameters = vec![Value::of(first)];
        for value in (0..count).map(|k| first + k as f64) {
            self.substitution.clear();
            self.substitution.set(node, Value::of(value));
            nodes.iter().for_each(|&node| self.substitution.rebuild(self.graph, node));
            let log_weight = self.graph.log_product(
                terms.iter().map(|term| (term.weight, self.substitution.get(term.value))),
            );
            parameters.push(
                log_weight
                    .constant()
                    .map_or(log_weight, |constant| Value::of(as_log_density(constant))),
            );
        }
        let value = parameters[1..].iter().fold(Value::NEG_INFINITY, |total, &next| {
            self.graph.binary(Binary::LogAddExp, total, next)
        });
        let value = planted_in(self.graph, Pass::SumOut, value);
        positions.iter().for_each(|&position| self.terms[position] = None);
        neighbours.retain(|other| *other != node);
        self.add(Term { value, weight: 1.0, neighbours });
        Some(Stochastic::new(Distribution::LogWeights, &[Value::at(node)], &parameters))
    }
}

/// The terms that would be copied too often: those with too many discrete variables, and a
/// likelihood that hangs on several at once, as on the indicators of a variable selection.
fn crowded(model: &Model, sum: &Sum, neighbours: &FxHashMap<NodeId, Neighbours>) -> Vec<Value> {
    let (mut crowded, mut sharing) = (Vec::new(), FxHashMap::<_, Vec<Value>>::default());
    for &(node, _) in &sum.terms {
        match neighbours.get(&node) {
            Some(None) => crowded.push(Value::at(node)),
            Some(Some(variables)) if variables.len() > 2 => {
                let mut variables = variables.clone();
                variables.sort_unstable();
                sharing.entry(variables).or_default().push(Value::at(node));
            }
            _ => {}
        }
    }
    for (variables, terms) in sharing {
        let copies = joint_values(model, &variables).saturating_mul(terms.len());
        if terms.len() > MOST_NEIGHBOURS && copies > MOST_JOINT_VALUES {
            crowded.extend(terms);
        }
    }
    crowded
}

/// How many values those of the variables at `nodes` that could be summed out have together.
fn joint_values(model: &Model, nodes: &[NodeId]) -> usize {
    let variables = nodes.iter().filter_map(|&node| model.variable_at(Value::at(node)));
    let supports = variables.filter_map(|v| model.variables[v].finite_support(MOST_VALUES));
    supports.map(|support| support.1).fold(1, usize::saturating_mul)
}

fn switching_ancestors(graph: &Graph, roots: &[Value], seen: &mut Marks) -> Vec<NodeId> {
    graph.ancestors_where(roots, seen, |node| graph.properties(Value::at(node)).switches)
}

fn union(a: &SmallVec<[NodeId; 4]>, b: &SmallVec<[NodeId; 4]>) -> Neighbours {
    let all: SmallVec<[NodeId; 4]> =
        a.iter().chain(b.iter().filter(|node| !a.contains(node))).copied().collect();
    (all.len() <= MOST_NEIGHBOURS).then_some(all)
}
