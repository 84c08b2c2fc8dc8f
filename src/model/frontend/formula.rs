//! An expression in the model language over the named columns of a trace.

use crate::lang::Source;
use crate::model::frontend::Scope;
use crate::model::ir::graph::Graph;
use crate::model::ir::nodes::NodeArray;
use crate::model::ir::properties::Properties;
use crate::model::ir::value::{NodeId, Value};
use crate::model::ir::walk::Marks;
use crate::model::limits;
use crate::text::{did_you_mean, inert};
use anyhow::{Result, bail};
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Formula {
    graph: Graph,
    /// Column `i` is node `i`.
    used_columns: Vec<NodeId>,
    order: Vec<NodeId>,
    result: Value,
    values: Vec<f64>,
}

impl Formula {
    /// Columns such as `x[1,2]` make up arrays. Any other name can be written in backticks.
    pub fn compile(text: &str, columns: &[String]) -> Result<Self> {
        let mut graph = Graph::default();
        let inputs: Vec<Value> =
            columns.iter().map(|_| Value::at(graph.input(0, Properties::default()))).collect();
        let mut arrays = arrays_of(columns, &inputs, text);
        let mut plain = String::new();
        for (part, piece) in text.split('`').enumerate() {
            if part % 2 == 0 {
                plain.push_str(piece);
                continue;
            }
            let Some(column) = columns.iter().position(|name| name == piece) else {
                let hint = did_you_mean(piece, columns.iter().map(String::as_str));
                let hint = hint.map_or(String::new(), |hint| format!("; {hint}"));
                bail!("there is no column `{}`{hint}", inert(piece))
            };
            let name = format!("column.{}", column + 1);
            plain.push_str(&name);
            arrays.push(NodeArray {
                name,
                dims: vec![1],
                values: vec![inputs[column]],
                ..NodeArray::default()
            });
        }
        let source = Source { name: "expression".into(), text: plain };
        let results = Scope { arrays: &arrays, variables: &[] }.expression(&mut graph, &source)?;
        let [result] = results[..] else {
            bail!("`{}` has {} values, where one is needed", inert(text), results.len())
        };
        let (used_columns, order) = graph
            .ancestors(&[result], &mut Marks::default())
            .iter()
            .partition(|&&node| (node as usize) < columns.len());
        Ok(Self { values: vec![0.0; graph.len()], graph, used_columns, order, result })
    }

    /// The positions of the columns that it reads.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.used_columns.iter().map(|&column| column as usize)
    }

    pub fn evaluate(&mut self, row: &[f64]) -> f64 {
        for &column in &self.used_columns {
            self.values[column as usize] = row.get(column as usize).copied().unwrap_or(f64::NAN);
        }
        self.graph.evaluate_all(&self.order, &mut self.values);
        self.result.read(&self.values)
    }
}

/// Those that `text` does not mention get only their names: one column can imply a huge array.
fn arrays_of(columns: &[String], inputs: &[Value], text: &str) -> Vec<NodeArray> {
    let mut by_name: BTreeMap<&str, Vec<(Vec<usize>, Value)>> = BTreeMap::new();
    for (column, &input) in columns.iter().zip(inputs) {
        let (name, indices) = split_name(column).unwrap_or((column, vec![1]));
        by_name.entry(name).or_default().push((indices, input));
    }
    let array = |(name, mut elements): (&str, Vec<(Vec<usize>, Value)>)| {
        if !text.contains(name) {
            return Some(NodeArray { name: name.into(), ..NodeArray::default() });
        }
        let rank = elements[0].0.len();
        elements.retain(|element| element.0.len() == rank);
        let dims: Vec<usize> = (0..rank)
            .map(|d| elements.iter().map(|element| element.0[d]).fold(1, usize::max))
            .collect();
        let size = dims
            .iter()
            .try_fold(1usize, |size, &extent| size.checked_mul(extent))
            .filter(|&size| size <= limits::ELEMENTS)?;
        let mut values = vec![Value::MISSING; size];
        for (indices, input) in elements.into_iter().rev() {
            values[indices
                .iter()
                .zip(&dims)
                .rev()
                .fold(0, |offset, (index, extent)| offset * extent + index - 1)] = input;
        }
        Some(NodeArray { name: name.into(), dims, values, is_indexed: size > 1, text: None })
    };
    by_name.into_iter().filter_map(array).collect()
}

fn split_name(column: &str) -> Option<(&str, Vec<usize>)> {
    let (name, indices) = column.strip_suffix(']')?.split_once('[')?;
    let indices =
        indices.split(',').map(|index| index.trim().parse().ok().filter(|&index| index > 0));
    Some((name, indices.collect::<Option<_>>()?))
}
