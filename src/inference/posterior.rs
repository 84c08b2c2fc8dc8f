//! A whole posterior as one smooth function, with its peaks.

use super::density::Density;
use super::problem::Problem;
use super::subject::Subject;
use super::surface::Surface;
use super::weights::normalise;
use crate::data::Data;
use crate::dist::Rng;
use crate::model::{Distribution, Graph, Latents, Model, Reduced, Value, nodes_of};
use crate::sampler::mode::{Ellipsoid, LARGEST_HESSIAN, climb};
use crate::sampler::{Misses, Monitors, Recorder, Target};
use crate::trace::MissingDraws;
use anyhow::{Result, anyhow, bail, ensure};
use rand::RngExt;
use rand_distr::StandardNormal;
use std::sync::Arc;

/// Up to this many dimensions, searches for a mode also begin far from the usual starts.
pub const WIDELY_SEARCHED: usize = 20;
/// Shared among the dimensions, since a climb is cheap in few.
const WIDE_STARTS: usize = 400;
/// A peak with less than exp(-this) of the highest one's mass is not worth a mention.
const NEGLIGIBLE: f64 = 12.0;

#[derive(Clone)]
pub struct Posterior {
    pub subject: Subject,
    pub density: Surface,
    /// Without the Jacobian.
    pub heights: Surface,
    /// The monitored nodes.
    pub names: Vec<String>,
    /// Whether the coordinates alone decide each of them.
    pub is_determined: Vec<bool>,
    /// Why the integral of a program's density is no evidence.
    pub lacks_constants: Option<String>,
    nodes: Option<Nodes>,
}

/// What records the nodes of a graph.
#[derive(Clone)]
struct Nodes {
    graph: Arc<Graph>,
    recorder: Arc<Recorder>,
    misses: Misses,
    state: Vec<f64>,
}

/// A mode of the coordinates' density, with Laplace's approximation there.
#[derive(Clone)]
pub struct Peak {
    pub normal: Ellipsoid,
    pub log_mass: f64,
}

impl Peak {
    /// The peaks' shapes, and their shares of the mass.
    pub fn mixture(peaks: &[Self]) -> (Vec<Ellipsoid>, Vec<f64>) {
        let mut shares = Vec::new();
        normalise(&peaks.iter().map(|peak| peak.log_mass).collect::<Vec<_>>(), &mut shares);
        (peaks.iter().map(|peak| peak.normal.clone()).collect(), shares)
    }
}

impl Posterior {
    /// Refuses a model whose unknowns are not all continuous once some are summed out.
    pub fn smooth(subject: &Subject) -> Result<Self> {
        let posterior = Self::new(subject)?;
        let Some((model, density)) = posterior.graph() else { return Ok(posterior) };
        let mut discrete = density.variables(model);
        discrete.retain(|&variable| model.variables[variable].is_discrete);
        ensure!(
            discrete.is_empty(),
            "this method needs continuous unknowns, and cannot sum out the discrete {}: they have \
             too many values, or bound other unknowns; `mcmctop run` samples such models",
            model.variables_name(discrete)
        );
        Ok(posterior)
    }

    /// A discrete variable that cannot be summed out is the floor of its coordinate.
    pub fn new(subject: &Subject) -> Result<Self> {
        let (mut program, records_positions) = match subject {
            Subject::Graph(problem) => return Self::of_graph(problem),
            Subject::Program(problem) => (problem.program.clone(), problem.records_positions),
        };
        let (names, is_determined) = match records_positions {
            true => (program.axes().to_vec(), vec![true; program.dimension()]),
            false => (program.names().to_vec(), program.is_determined()),
        };
        Ok(Self {
            subject: subject.clone(),
            lacks_constants: program.keep_constants().err(),
            density: Surface::Program(program.clone()),
            heights: Surface::Program(program),
            names,
            is_determined,
            nodes: None,
        })
    }

    fn of_graph(problem: &Arc<Problem>) -> Result<Self> {
        let (model, active) = (&*problem.model, problem.active());
        let mut graph = model.graph.clone();
        // A model with no unknowns still has an evidence.
        let monitors = match model.variables.is_empty() {
            true => Monitors { names: Vec::new(), values: Vec::new() },
            false => Monitors::new(model, &mut graph, &problem.monitors)?,
        };

        for factor in model
            .factors
            .iter()
            .filter(|factor| factor.relation.distribution == Distribution::Total)
        {
            let parts = problem.behind(&factor.relation.parameters);
            if parts.iter().any(|&part| !model.variables[part].is_discrete) {
                bail!(
                    "`{}` fixes a total, so the unknowns have no joint density for this method to \
                     work on; `mcmctop run` samples such models",
                    model.factor_name(factor)
                );
            }
        }
        let reduced =
            Reduced::new(model, &mut graph, &active, problem.unknowns(), Latents::Marginalised);
        let (dormant, Reduced { terms, unknowns, .. }) = (reduced.draws(), reduced);
        let mut is_drawn = vec![false; graph.len()];
        dormant
            .iter()
            .flat_map(|draw| nodes_of(&draw.values))
            .for_each(|node| is_drawn[node as usize] = true);
        for node in 0..graph.len() {
            is_drawn[node] |=
                nodes_of(graph.operands(node as u32)).any(|operand| is_drawn[operand as usize]);
        }
        let is_determined =
            |value: &Value| value.node().is_none_or(|node| !is_drawn[node as usize]);
        Ok(Self {
            is_determined: monitors.values.iter().map(is_determined).collect(),
            subject: Subject::Graph(problem.clone()),
            density: Surface::Graph(Density::new(model, &mut graph, &terms, &unknowns)),
            heights: Surface::Graph(Density::heights(model, &mut graph, &terms, &unknowns)),
            names: monitors.names,
            lacks_constants: None,
            nodes: Some(Nodes {
                recorder: Arc::new(Recorder::new(model, &graph, monitors.values, &dormant, None)),
                misses: Misses::default(),
                state: vec![0.0; graph.len()],
                graph: Arc::new(graph),
            }),
        })
    }

    /// The model and its density, unless it is a program's.
    pub fn graph(&self) -> Option<(&Model, &Density)> {
        match (&self.subject, &self.density) {
            (Subject::Graph(problem), Surface::Graph(density)) => Some((&problem.model, density)),
            _ => None,
        }
    }

    pub fn dimension(&self) -> usize {
        self.density.dimension()
    }

    /// The variables of the graph that the density is of.
    pub fn variables(&self) -> Vec<usize> {
        self.graph().map_or(Vec::new(), |(model, density)| density.variables(model))
    }

    /// The names of [`Surface::values`].
    pub fn variable_names(&self) -> Vec<String> {
        match &self.subject {
            Subject::Graph(problem) => {
                self.variables().into_iter().map(|v| problem.model.variable_name(v)).collect()
            }
            Subject::Program(problem) => problem.program.variables().to_vec(),
        }
    }

    /// The same in a few words.
    pub fn unknowns_name(&self) -> String {
        match self.graph() {
            Some((model, _)) => model.variables_name(self.variables()),
            None => crate::report::list(self.variable_names()),
        }
    }

    /// The draws that `record` has had to leave missing.
    pub fn missing(&self) -> Vec<MissingDraws> {
        let both = self.nodes.as_ref().zip(self.graph());
        both.map_or(Vec::new(), |(nodes, (model, _))| nodes.misses.describe(model))
    }

    /// Appends the monitored nodes at `position`, drawing those that it leaves open.
    pub fn record(&mut self, position: &[f64], rng: &mut Rng, out: &mut Vec<f64>) -> Result<()> {
        match (&self.subject, &mut self.density, &mut self.nodes) {
            (Subject::Graph(problem), Surface::Graph(density), Some(nodes)) => {
                let Nodes { graph, recorder, misses, state } = nodes;
                density.write(position, state);
                return record(&problem.model, recorder, graph, state, rng, misses, out);
            }
            (Subject::Program(problem), Surface::Program(program), _)
                if !problem.records_positions =>
            {
                program.record(position, rng, out)
            }
            _ => out.extend_from_slice(position),
        }
        Ok(())
    }

    /// The variables at `position`, and the monitored nodes that follow from them, by name.
    pub fn point(&mut self, position: &[f64]) -> (Vec<String>, Vec<f64>) {
        let (mut row, mut rng) = (Vec::new(), self.subject.rng());
        // On a bound the other nodes may not be drawable, and then there is no row.
        let misses = self.nodes.as_mut().map(|nodes| std::mem::take(&mut nodes.misses));
        let _ = self.record(position, &mut rng, &mut row);
        if let Some((nodes, misses)) = self.nodes.as_mut().zip(misses) {
            nodes.misses = misses;
        }
        let variables = self.variable_names().into_iter().zip(self.density.values(position));
        let monitored = self.names.iter().cloned().zip(row).zip(&self.is_determined);
        variables.chain(monitored.filter(|entry| *entry.1).map(|entry| entry.0)).unzip()
    }

    /// The coordinates of a draw of all a graph's variables. A program's draws are coordinates.
    pub fn locate(&mut self, draw: &[f64]) -> Vec<f64> {
        match (&self.subject, &mut self.density, &mut self.nodes) {
            (Subject::Graph(problem), Surface::Graph(density), Some(nodes)) => {
                problem.set(draw, &mut nodes.state);
                density.read(&nodes.state)
            }
            _ => draw.to_vec(),
        }
    }

    /// Starting values that lead to `position`.
    pub fn inits_at(&mut self, position: &[f64]) -> Data {
        let (mut inits, variables) = (Data::new(), self.variables());
        match (&self.subject, &mut self.density) {
            (Subject::Graph(problem), Surface::Graph(density)) => {
                let mut state = vec![0.0; problem.model.graph.len()];
                density.write(position, &mut state);
                problem.put(&variables, &state, &mut inits);
            }
            (_, Surface::Program(program)) => inits = program.inits_at(position),
            (Subject::Program(_), Surface::Graph(_)) => {}
        }
        inits
    }

    pub fn start(&mut self, inits: &Data, rng: &mut Rng) -> Result<Vec<f64>> {
        let position = match (&self.subject, &mut self.density, &self.nodes) {
            (Subject::Graph(problem), Surface::Graph(density), Some(nodes)) => {
                density.read(&problem.start(inits, nodes.graph.len(), rng)?)
            }
            (_, Surface::Program(program), _) => program.start(inits, rng)?,
            _ => Vec::new(),
        };
        ensure!(
            self.density.log_density(&position).is_finite(),
            "the starting values lie on the edge of what is possible; move them inside"
        );
        Ok(position)
    }

    /// The peaks that climbs from dispersed starts reach, the heaviest first. There may be none.
    pub fn peaks(&mut self, rng: &mut Rng) -> Result<Vec<Peak>> {
        let dimension = self.dimension();
        ensure!(
            dimension <= LARGEST_HESSIAN,
            "the model has {dimension} continuous unknowns, and this method takes at most \
             {LARGEST_HESSIAN}"
        );
        let inits = self.subject.inits().to_vec();
        let mut starts: Vec<Vec<f64>> =
            inits.iter().map(|inits| self.start(inits, rng)).collect::<Result<_>>()?;
        let wide_starts = WIDE_STARTS.checked_div(dimension).unwrap_or(0);
        for attempt in (0..wide_starts as i32).filter(|_| dimension <= WIDELY_SEARCHED) {
            let radius = 2f64.powi(attempt % 5 + 1);
            let moved = |x: &f64| x + radius * rng.sample::<f64, _>(StandardNormal);
            starts.push(starts[0].iter().map(moved).collect());
        }
        let mut peaks: Vec<Peak> = Vec::new();
        for mut position in starts {
            let is_known = |peak: &Peak, at: &[f64]| peak.normal.distance(at) < 0.25;
            if !self.density.log_density(&position).is_finite()
                || !climb(&mut self.density, &mut position).is_finite()
                || peaks.iter().any(|peak| is_known(peak, &position))
            {
                continue;
            }
            let normal = Ellipsoid::at_mode(&mut self.density, &position);
            if let Some(normal) = normal.filter(|normal| falls_away(&mut self.density, normal))
                && !peaks.iter().any(|peak| is_known(peak, &normal.centre))
            {
                let log_mass = self.density.log_density(&normal.centre) + normal.log_volume();
                peaks.push(Peak { normal, log_mass });
            }
        }
        peaks.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
        let least = peaks.first().map_or(0.0, |peak| peak.log_mass - NEGLIGIBLE);
        peaks.retain(|peak| peak.log_mass > least);
        Ok(peaks)
    }
}

/// Whether the density is lower one sd away along each axis, as it is not on a ridge or a slope
/// that only rounding has made look like a peak.
pub fn falls_away(target: &mut dyn Target, normal: &Ellipsoid) -> bool {
    let (top, mut z) = (target.log_density(&normal.centre), vec![0.0; normal.centre.len()]);
    (0..z.len()).all(|axis| {
        [-1.0, 1.0, 0.0].into_iter().all(|side| {
            z[axis] = side;
            side == 0.0 || target.log_density(&normal.place(&z)) < top - 1e-3
        })
    })
}

/// [`Recorder::record`], with an error that names the node.
pub fn record(
    model: &Model,
    recorder: &Recorder,
    graph: &Graph,
    state: &mut [f64],
    rng: &mut Rng,
    misses: &mut Misses,
    out: &mut Vec<f64>,
) -> Result<()> {
    recorder.record(graph, state, rng, misses, out).map_err(|invalid| {
        let variable = model.variable_at(Value::at(invalid.0));
        let name = variable.map_or_else(String::new, |variable| model.variable_name(variable));
        anyhow!("`{name}` could not be drawn, because its parameters were invalid")
    })
}
