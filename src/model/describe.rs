//! Nodes and factors in the user's words, for errors and reports.

use super::Model;
use super::ir::distribution::Distribution;
use super::ir::nodes::{Element, Factor};
use super::ir::value::Value;
use super::ir::walk::Marks;
use crate::dist::Family;
use crate::lang::SourceError;

/// The most names or numbers that a message lists.
const LISTED: usize = 6;

impl Model {
    pub fn element_name(&self, element: Element) -> String {
        self.arrays[element.array as usize].element_name(element.offset as usize)
    }

    pub fn variable_name(&self, variable: usize) -> String {
        self.element_name(self.variables[variable].element)
    }

    pub fn factor_name(&self, factor: &Factor) -> String {
        factor.element.map_or_else(|| "target".into(), |element| self.element_name(element))
    }

    /// An observed factor with its data, such as "`y[3]` = 1".
    pub fn observation(&self, factor: &Factor) -> String {
        let data = factor.relation.values.iter();
        match list(data.map(|value| value.constant().map_or_else(|| "NA".into(), number))) {
            data if data.is_empty() => format!("`{}`", self.factor_name(factor)),
            data => format!("`{}` = {data}", self.factor_name(factor)),
        }
    }

    /// The fixed state that `factor` follows in a series, as [`Model::observation`] words it. The
    /// graph has only its number, so the lag is taken from a pass that follows an unseen state.
    pub fn datum_before(&self, factor: &Factor) -> Option<String> {
        let lag_of = |other: &Factor| {
            let own = other.element?;
            let ancestors = self.graph.ancestors(&other.relation.parents(), &mut Marks::default());
            let parents = ancestors.iter().filter_map(|&node| self.variable_at(Value::at(node)));
            let mut elements = parents.map(|parent| self.variables[parent].element);
            own.offset.checked_sub(elements.rfind(|parent| parent.array == own.array)?.offset)
        };
        let lag = self.factors.iter().filter(|other| other.span == factor.span).find_map(lag_of)?;
        let own = factor.element?;
        let before = Element { offset: own.offset.checked_sub(lag)?, ..own };
        let datum = self.value_of(before).constant().filter(|x| !x.is_nan())?;
        Some(format!("`{}` = {}", self.element_name(before), number(datum)))
    }

    /// The line on which `factor` is written, from 1.
    pub fn line_of(&self, factor: &Factor) -> usize {
        let before = self.source.text.bytes().take(factor.span.start as usize);
        before.filter(|&byte| byte == b'\n').count() + 1
    }

    /// A short name for a set of variables, such as `beta[1:4], sigma`.
    pub fn variables_name(&self, variables: impl IntoIterator<Item = usize>) -> String {
        let mut elements: Vec<Element> =
            variables.into_iter().map(|variable| self.variables[variable].element).collect();
        elements.sort_unstable();
        elements.dedup();
        let name = |run: &[Element]| {
            let array = &self.arrays[run[0].array as usize];
            let (first, last) = (run[0].offset as usize, run[run.len() - 1].offset as usize);
            let ends: Vec<(usize, usize)> = array.indices(first).zip(array.indices(last)).collect();
            let is_box =
                ends.iter().map(|&(from, to)| (to + 1).saturating_sub(from)).product::<usize>()
                    == run.len();
            let range = |&(from, to): &(usize, usize)| {
                if from == to { from.to_string() } else { format!("{from}:{to}") }
            };
            match run.len() {
                1 => array.element_name(first),
                _ if is_box => format!(
                    "{}[{}]",
                    array.name,
                    ends.iter().map(range).collect::<Vec<_>>().join(",")
                ),
                count => format!("{} ({count} of {})", array.name, array.values.len()),
            }
        };
        list(elements.chunk_by(|a, b| a.array == b.array).map(name))
    }

    /// Why `factor` has no density: in the state `values`, or in any state.
    pub fn impossible(&self, factor: &Factor, values: Option<&[f64]>) -> SourceError {
        let read = |value: Value| values.map(|values| value.read(values)).or(value.constant());
        let show = |shown: &[Value]| {
            list(shown.iter().map(|&value| read(value).map_or_else(|| "?".into(), number)))
        };
        let (relation, name) = (&factor.relation, self.factor_name(factor));
        let is_known = relation.checked_parameters().iter().all(|&value| read(value).is_some());
        let parameters = relation.parameters.iter().map(|&value| read(value).unwrap_or(0.0));
        let parameters = is_known.then(|| parameters.collect::<Vec<f64>>());
        let call = format!("{}({})", relation.distribution.name(), show(&relation.parameters));
        let truncation = if relation.bounds == super::UNBOUNDED {
            String::new()
        } else {
            format!(" T({})", show(&relation.bounds))
        };
        let invalid = parameters.and_then(|parameters| {
            let why = relation.distribution.check(&parameters, relation.values.len()).err()?;
            Some(format!(
                "{why}{}",
                order_hint(relation.distribution, &parameters).unwrap_or_default()
            ))
        });
        let is_fraction = |&value: &Value| read(value).is_some_and(|x| x != x.trunc());
        let hint = match relation.distribution {
            distribution
                if distribution.is_discrete() && relation.values.iter().any(is_fraction) =>
            {
                ", which is for whole numbers"
            }
            Distribution::Categorical if read(relation.values[0]) == Some(0.0) => {
                ", whose categories count from 1"
            }
            _ => "",
        };
        let cause = match (relation.distribution, invalid) {
            (_, Some(why)) => format!("`{name}` ~ {call} is invalid: {why}"),
            (Distribution::Term, _) => {
                format!("this term of the log density is {}", show(&[factor.log_density]))
            }
            (Distribution::Interval, _) => format!(
                "`{name}` needs {} to lie between {}",
                show(&relation.parameters[..1]),
                show(&relation.parameters[1..]).replace(", ", " and ")
            ),
            _ => format!(
                "`{name}` = {} has zero density under {call}{truncation}{hint}",
                show(&relation.values)
            ),
        };
        let mut operands = relation.parameters.iter().filter_map(|&value| read(value));
        let is_spoilt =
            relation.distribution != Distribution::Interval && operands.any(|x| !x.is_finite());
        let datum = self.infinite_data.iter().find(|entry| entry.0 == factor.log_density);
        if let Some(&(_, datum)) = datum.filter(|_| is_spoilt) {
            let cause =
                format!("`{}` is infinite in the data, so {cause}", self.element_name(datum));
            return SourceError::new(factor.span, cause)
                .with_help("correct that value, or leave its row out");
        }
        if relation.values.iter().any(|value| value.constant().is_some_and(f64::is_infinite)) {
            return SourceError::new(factor.span, format!("`{name}` is infinite in the data"))
                .with_help("correct that value, or make it NA");
        }
        let error = SourceError::new(factor.span, cause);
        let Some(values) = values else { return error };
        let ancestors = self.graph.ancestors(&relation.parents(), &mut Marks::default());
        let parents = ancestors.iter().filter_map(|&node| self.variable_at(Value::at(node)));
        match list(parents.map(|parent| {
            format!(
                "{} = {}",
                self.variable_name(parent),
                number(self.variables[parent].value().read(values))
            )
        })) {
            parents if parents.is_empty() => error,
            parents => {
                SourceError { message: format!("{}, where {parents}", error.message), ..error }
            }
        }
    }
}

/// R and Stan put the size before the probability, and BUGS after.
fn order_hint(distribution: Distribution, parameters: &[f64]) -> Option<String> {
    let Distribution::Scalar(family @ (Family::Binomial | Family::NegativeBinomial)) = distribution
    else {
        return None;
    };
    family.check(&[parameters[1], parameters[0]]).ok()?;
    Some(format!(" (the order is {})", family.parameter_names().join(", ")))
}

fn number(x: f64) -> String {
    let rounded: f64 = format!("{x:.5e}").parse().unwrap_or(x);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

fn list(mut items: impl Iterator<Item = String>) -> String {
    let mut shown: Vec<String> = items.by_ref().take(LISTED).collect();
    shown.extend(items.next().map(|_| "...".to_owned()));
    shown.join(", ")
}
