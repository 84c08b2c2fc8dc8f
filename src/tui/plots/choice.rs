//! A plot by name, as `mcmctop plot` asks for one and a finding points to one.

use super::distribution::{self, family};
use super::{Drawn, Resolution, WAITING, checks, mixing, pair, trace, trees};
use crate::report::{Finding, Plot, Proof};
use crate::tui::queries::Ranks;
use crate::tui::scene::Scene;

const RANK_BINS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum PlotKind {
    /// The chains against iteration
    Trace,
    /// A density for each chain
    Density,
    /// All chains together
    Histogram,
    /// The prior over the posterior, for a BUGS model
    Prior,
    /// Where each chain's draws rank among all
    Ranks,
    /// Two parameters, with the divergences
    Pairs,
    /// Each chain's running mean
    Mean,
    /// Autocorrelation
    Acf,
    /// ESS as the run grows
    Ess,
    /// R-hat as the run grows
    Rhat,
    /// The median and the 90% interval along an array
    Band,
    /// The ASDSF of a phylogenetic run
    Asdsf,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Choice {
    pub kind: PlotKind,
    /// For `Asdsf`, the set of trees.
    pub parameter: usize,
    /// What goes across a pair plot, where `parameter` goes up.
    pub partner: usize,
    /// A parameter that is to be on a log axis, skewed or not.
    pub logged: Option<usize>,
}

impl Choice {
    pub fn new(kind: PlotKind, parameter: usize) -> Self {
        Self { kind, parameter, partner: parameter, logged: None }
    }

    /// The plot that proves a finding. Where that names no parameter, the worst stand in.
    pub fn proving(finding: &Finding, worst_first: &[usize]) -> Option<Self> {
        let Proof { plot, parameters, log_axis } = finding.proof();
        let others = worst_first.iter().filter(|it| !parameters.contains(it));
        let mut named = parameters.iter().chain(others).copied();
        let first = named.next()?;
        let choice = match plot {
            Plot::Trace | Plot::Lanes => Self::new(PlotKind::Trace, first),
            Plot::Density => Self::new(PlotKind::Density, first),
            Plot::Prior => Self::new(PlotKind::Prior, first),
            Plot::Growth => Self::new(PlotKind::Ess, first),
            Plot::Pairs => {
                Self { partner: first, ..Self::new(PlotKind::Pairs, named.next().unwrap_or(first)) }
            }
            Plot::Trees(set) => Self::new(PlotKind::Asdsf, set),
            Plot::Chains => return None,
        };
        Some(Self { logged: log_axis.then_some(first), ..choice })
    }

    pub fn title(&self, scene: &Scene) -> String {
        let name = scene.run.name(self.parameter);
        let what = match self.kind {
            PlotKind::Trace => "trace",
            PlotKind::Density => "density by chain",
            PlotKind::Histogram => "histogram",
            PlotKind::Prior => "posterior and prior",
            PlotKind::Ranks => "ranks",
            PlotKind::Mean => "running mean ±2 MCSE",
            PlotKind::Acf => "autocorrelation",
            PlotKind::Ess => "ESS against draws in each chain",
            PlotKind::Rhat => "R-hat against draws in each chain",
            PlotKind::Pairs if self.partner == self.parameter => {
                "each draw ↑ against the one before →"
            }
            PlotKind::Pairs => {
                return format!("{name} ↑ against {} →", scene.run.name(self.partner));
            }
            PlotKind::Band => return format!("{}: median and 90% band", family(name)),
            PlotKind::Asdsf => return "ASDSF".into(),
        };
        format!("{name}: {what}")
    }

    pub fn figure(&self, scene: &Scene, room: Resolution) -> Drawn {
        let (scene, column) = (&Scene { logged: self.logged, ..*scene }, self.parameter);
        match self.kind {
            PlotKind::Trace => trace::figure(scene, column, trace::Size::Large, room.dots),
            PlotKind::Density => distribution::density(scene, column, room.bars, true),
            PlotKind::Histogram => distribution::density(scene, column, room.bars, false),
            PlotKind::Ranks => {
                let ranks = scene.answers.get(Ranks { column, bins: RANK_BINS }).ok_or(WAITING)?;
                Ok(distribution::ranks(scene, &ranks, 0..ranks.chains.len()))
            }
            PlotKind::Prior => checks::prior(scene, column),
            PlotKind::Pairs => pair::figure(scene, column, self.partner, room.points, false),
            PlotKind::Mean => mixing::running_mean(scene, column, room.dots),
            PlotKind::Acf => mixing::autocorrelation(scene, column),
            PlotKind::Ess => mixing::ess(scene, column),
            PlotKind::Rhat => mixing::rhat(scene, column),
            PlotKind::Band => {
                let array = Some(family(scene.run.name(column))).filter(|it| !it.is_empty());
                let array = array.ok_or("a band needs an array")?;
                let all = 0..scene.run.info.parameters.len();
                let members: Vec<_> =
                    all.filter(|&it| family(scene.run.name(it)) == array).collect();
                distribution::band(scene, &members, None)
            }
            PlotKind::Asdsf => {
                let all = scene.report.and_then(|report| report.trees.as_ref());
                let found = all.and_then(|all| Some((all, all.sets.get(column)?)));
                let (all, set) = found.ok_or("no tree has been read")?;
                trees::asdsf(all, set)
            }
        }
    }
}
