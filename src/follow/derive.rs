//! Quantities computed from each draw, as in `--derive 'sigma=1/sqrt(tau)'`.

use crate::model::Formula;
use crate::trace::{Batch, Event, RunInfo};
use anyhow::{Context, Result, ensure};

/// Adds columns to a stream of events, between the parameters and the statistics.
#[derive(Clone)]
pub struct Derive {
    /// Each name with its expression.
    definitions: Vec<(String, String)>,
    formulas: Vec<Formula>,
    /// How many parameters the source has.
    parameters: usize,
}

impl Derive {
    /// Each definition is `name=expression`, and may use those before it.
    pub fn new(definitions: &[String]) -> Result<Self> {
        let split = |definition: &String| {
            let is_name = |name: &str| {
                name.starts_with(char::is_alphabetic)
                    && name.chars().all(|c| c.is_alphanumeric() || "._[],".contains(c))
            };
            definition
                .split_once('=')
                .filter(|(name, rest)| is_name(name.trim()) && !rest.starts_with('='))
                .map(|(name, expression)| (name.trim().to_owned(), expression.trim().to_owned()))
                .with_context(|| {
                    format!("--derive `{definition}` needs a name, as in 'sigma=1/sqrt(tau)'")
                })
        };
        let definitions = definitions.iter().map(split).collect::<Result<_>>()?;
        Ok(Self { definitions, formulas: Vec::new(), parameters: 0 })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.definitions.iter().map(|(name, _)| name.as_str())
    }

    /// Once `Begin` has passed: one for each name.
    pub fn formulas(&self) -> &[Formula] {
        &self.formulas
    }

    /// Fails at `Begin` if an expression does not fit the parameters.
    pub fn apply(&mut self, mut event: Event) -> Result<Event> {
        match &mut event {
            Event::Begin(info) => self.compile(info)?,
            Event::Draws(batch) if !self.formulas.is_empty() => self.extend(batch),
            _ => {}
        }
        Ok(event)
    }

    fn compile(&mut self, info: &mut RunInfo) -> Result<()> {
        self.parameters = info.parameters.len();
        self.formulas.clear();
        for (name, expression) in &self.definitions {
            ensure!(!info.parameters.contains(name), "--derive: there is already a `{name}`");
            let formula = Formula::compile(expression, &info.parameters);
            self.formulas
                .push(formula.with_context(|| {
                    format!("cannot derive `{name}` from the recorded columns")
                })?);
            info.parameters.push(name.clone());
        }
        Ok(())
    }

    fn extend(&mut self, batch: &mut Batch) {
        let width = batch.width + self.formulas.len();
        let mut values = Vec::with_capacity(batch.values.len() / batch.width * width);
        for row in batch.values.chunks_exact(batch.width) {
            let (start, (parameters, stats)) = (values.len(), row.split_at(self.parameters));
            values.extend_from_slice(parameters);
            for formula in &mut self.formulas {
                let value = formula.evaluate(&values[start..]);
                values.push(value);
            }
            values.extend_from_slice(stats);
        }
        (batch.width, batch.values) = (width, values);
    }
}
