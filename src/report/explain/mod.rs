//! Why a run fails its criteria, and what would mend it.

mod arrays;
mod chain_set;
mod chance;
mod correlation;
mod funnel;
mod labels;
mod length;
mod methods;
mod patterns;
mod sampler;
mod shapes;

pub(super) use chain_set::doubts;
pub use methods::particle_advice;
pub use sampler::misfit;

use super::criticism::Critic;
use super::numbers::{count, counted, list};
use super::selection::Selection;
use super::{Finding, Kind, Report, Row, Severity};
use crate::diagnostics::{LEAST_DRAWS, Shape};
use crate::text::inert;
use crate::trace::{Activity, ChainTrace, MissingDraws};
use arrays::Array;
use rustc_hash::FxHashSet;
use std::borrow::Cow;
use std::cell::OnceCell;

/// What every explanation looks at.
struct Case<'a> {
    selection: &'a Selection<'a>,
    report: &'a Report,
    /// The parameters that have an R-hat and fail, the worst first.
    failing: Vec<usize>,
    arrays: OnceCell<Vec<Array<'a>>>,
    critic: OnceCell<Option<Critic<'a>>>,
}

/// All the findings, with the `doubts` among them, and any figures with their labels aligned.
pub(super) fn findings(
    selection: &Selection,
    report: &Report,
    doubts: Vec<Finding>,
) -> (Vec<Finding>, Vec<Row>) {
    let badness = |&index: &usize| report.rows[index].badness(&report.criteria, report.used.len());
    let fails = |&index: &usize| {
        let row = &report.rows[index];
        !row.passes && !row.summary.rhat.is_nan()
    };
    let mut failing: Vec<usize> = (0..report.rows.len()).filter(fails).collect();
    failing.sort_by(|a, b| badness(b).total_cmp(&badness(a)));
    let case = Case::new(selection, report, failing);

    let (mut findings, mut aligned) = (doubts, Vec::new());
    findings.extend(missing_draws(&case));
    findings.extend(not_finite(&case));
    findings.extend(stalled(&case));
    if report.draws >= LEAST_DRAWS {
        findings.extend(nothing_moves(&case));
        let switching = labels::switching(&case).map(|found| {
            aligned = found.aligned;
            (found.finding, found.explained)
        });
        findings.extend(causes_then_symptoms(&case, switching));
        findings.extend(length::thinning(&case));
        findings.extend(methods::findings(&case));
        findings.extend(one_chain(&case));
    }
    findings.sort_by_key(|finding| finding.severity);
    (findings, aligned)
}

/// A cause accounts for some parameters, whose symptoms then go unsaid. `switching` is one, with
/// its parameters.
fn causes_then_symptoms(case: &Case, switching: Option<(Finding, Vec<usize>)>) -> Vec<Finding> {
    let (mut findings, steps) = (Vec::new(), sampler::step_sizes(case));
    let guess_steps = steps.is_empty();
    let mut of_model = case.source().map_or(Vec::new(), |critic| critic.findings(case.report));
    let confounded = of_model.extract_if(.., |it| it.kind == Kind::NotIdentified).next();
    let is_confounded = confounded.is_some();
    let with_parameters = |finding: Finding| {
        let parameters = finding.parameters();
        (finding, parameters)
    };
    // Swapped labels look like a funnel where the components' widths differ.
    let shape = switching.or_else(|| funnel::finding(case).map(with_parameters));
    let (mut explained, mut is_hopeless) = (FxHashSet::default(), false);
    for (mut cause, parameters) in confounded.map(with_parameters).into_iter().chain(shape) {
        if parameters.iter().any(|&parameter| !case.report.rows[parameter].passes) {
            cause.severity = Severity::Problem;
        }
        is_hopeless |= cause.severity == Severity::Problem
            && !matches!(cause.kind, Kind::Funnel { is_barrier: false, .. });
        explained.extend(parameters);
        findings.push(cause);
    }
    // A walk's poor steps are a cause in themselves. A Hamiltonian sampler's follow from the shape.
    let at = if case.has_gradients() { findings.len() } else { 0 };
    findings.splice(at..at, steps);
    let rest: Vec<usize> =
        case.failing.iter().copied().filter(|it| !explained.contains(it)).collect();
    let (mut shapes, unexplained) = shapes::findings(case, &rest, guess_steps);
    // More draws will not bring together chains that are stuck or apart.
    let has = |test: fn(Kind) -> bool| shapes.iter().any(|finding| test(finding.kind));
    let slow = if is_hopeless || has(|kind| matches!(kind, Kind::Modes | Kind::Drifting { .. })) {
        &[][..]
    } else if has(|kind| kind == Kind::Stuck) {
        &unexplained
    } else {
        &case.failing
    };
    // Chains that wander along a ridge can seem to drift, but those that have settled did.
    let is_settled = has(|kind| matches!(kind, Kind::Modes | Kind::Drifting { burn_in: Some(_) }));
    let wanders = !is_settled && has(|kind| matches!(kind, Kind::Drifting { .. }));
    let ridge = correlation::finding(case, if wanders { &rest } else { slow })
        .filter(|_| explained.is_empty());
    if ridge.is_some() {
        shapes.retain(|shape| !matches!(shape.kind, Kind::Drifting { .. }));
    }
    // From a handful of effective draws, the length of a ridge cannot even be guessed.
    let is_endless = ridge.as_ref().and_then(|ridge| ridge.parameter).is_some_and(|worst| {
        case.report.rows[worst].summary.ess() < 10.0 * case.report.used.len() as f64
    });
    let more = length::more_draws(case, slow).filter(|_| !is_endless);
    let is_alone = findings.is_empty() && shapes.is_empty() && ridge.is_none();
    let more = more.map(|more| if is_alone { chance::excuse(case, more) } else { more });
    let harmless = (case.failing.is_empty() && !is_confounded).then(|| correlation::harmless(case));
    findings.extend(ridge.into_iter().chain(shapes).chain(of_model));
    findings.extend(sampler::hamiltonian(case).chain(more).chain(harmless.flatten()));
    findings
}

impl<'a> Case<'a> {
    fn new(selection: &'a Selection<'a>, report: &'a Report, failing: Vec<usize>) -> Self {
        Self { selection, report, failing, arrays: OnceCell::new(), critic: OnceCell::new() }
    }

    fn arrays(&self) -> &[Array<'a>] {
        self.arrays.get_or_init(|| arrays::arrays(&self.report.rows))
    }

    /// The model, where it is known.
    fn source(&self) -> Option<&Critic<'a>> {
        self.critic.get_or_init(|| Critic::of(self.selection)).as_ref()
    }

    /// Whether the sampler is Hamiltonian, at least in part.
    fn has_gradients(&self) -> bool {
        self.report.chains.iter().any(|chain| chain.divergences.is_some())
    }

    fn pooled(&self, column: usize, limit: usize) -> Vec<f64> {
        self.selection.pooled(column, limit)
    }

    /// Elements of one array, such as "theta[1] to theta[8]".
    fn brief(&self, parameters: &[usize]) -> String {
        match *parameters {
            [first, _, _, .., last] => format!("{} to {}", self.name(first), self.name(last)),
            _ => self.names(parameters),
        }
    }

    fn name(&self, parameter: usize) -> Cow<'_, str> {
        inert(&self.report.rows[parameter].name)
    }

    fn names(&self, parameters: &[usize]) -> String {
        list(parameters.iter().map(|&parameter| self.name(parameter)))
    }

    /// "chain 3" or "chains 1 and 2".
    fn chains(&self, positions: &[usize]) -> String {
        let ids = list(positions.iter().map(|&chain| self.report.chains[chain].id));
        format!("{} {ids}", agree(positions, "chain", "chains"))
    }

    /// As `chains`, to start a sentence, with the form of the verb that agrees.
    fn subject(&self, positions: &[usize], one: &str, many: &str) -> String {
        format!("C{} {}", &self.chains(positions)[1..], agree(positions, one, many))
    }

    fn chains_where(&self, test: impl Fn(usize, &ChainTrace) -> bool) -> Vec<usize> {
        let chains = &self.selection.trace.chains;
        (0..chains.len()).filter(|&position| test(position, &chains[position])).collect()
    }

    /// Flags of `mcmctop run` mean nothing for another program's draws.
    fn run_flags(&self, flags: impl Into<String>) -> Option<String> {
        (self.selection.trace.info.source == "mcmctop").then(|| flags.into())
    }

    /// For a fault that need not spoil a run.
    fn severity(&self) -> Severity {
        if self.failing.is_empty() { Severity::Warning } else { Severity::Problem }
    }
}

fn agree<'a>(subjects: &[usize], one: &'a str, many: &'a str) -> &'a str {
    if subjects.len() == 1 { one } else { many }
}

fn missing_draws(case: &Case) -> Option<Finding> {
    let (report, trace) = (case.report, case.selection.trace);
    let waiting = case.chains_where(|position, _| !report.used.contains(&position));
    let (kind, cause) = if !waiting.is_empty() {
        let warming = |&chain: &usize| trace.chains[chain].rows() < trace.chains[chain].warmup;
        let cause = if waiting.iter().all(warming) {
            format!("{} still in warm-up.", case.subject(&waiting, "is", "are"))
        } else if waiting.iter().all(|&chain| trace.chains[chain].rows() == 0) {
            format!("{} no draws yet.", case.subject(&waiting, "has", "have"))
        } else if waiting.iter().any(|&chain| !report.chains[chain].kept.is_empty()) {
            format!("{} too few draws to be judged.", case.subject(&waiting, "has", "have"))
        } else {
            format!("{} no draws after the burn-in.", case.subject(&waiting, "has", "have"))
        };
        (Kind::Waiting, cause)
    } else if report.draws < LEAST_DRAWS {
        let draws = counted(report.draws, "draw");
        (Kind::TooFewDraws, format!("With {draws} a chain there is no R-hat or ESS."))
    } else {
        return None;
    };
    Some(Finding::new(kind, Severity::Problem, cause, "More draws are needed.").in_chains(&waiting))
}

fn not_finite(case: &Case) -> Option<Finding> {
    let rows = &case.report.rows;
    let broken: Vec<_> =
        (0..rows.len()).filter(|&index| rows[index].summary.shape == Shape::NotFinite).collect();
    let &first = broken.first()?;
    let chains = case.chains_where(|position, chain| {
        let kept = case.report.chains[position].kept.clone();
        chain.extents(first, kept.clone(), 1).iter().any(|extent| extent.count < kept.len())
    });
    let finding = |cause: String, remedy: &str| {
        let finding = Finding::new(Kind::NotFinite, Severity::Problem, cause, remedy);
        Some(finding.about(first).in_chains(&chains))
    };
    let undrawn = MissingDraws::of_chains(&case.selection.trace.chains);
    if !undrawn.is_empty() {
        let (report, selection) = (case.report, case.selection);
        let all = report.draws * report.used.len();
        let place =
            |missing: &MissingDraws| format!("{} (line {})", inert(&missing.node), missing.line);
        let cause = format!(
            "{} {} missing draws ({}{} of {}): {} could not always be drawn, as a parameter \
             overflowed or was invalid.",
            case.names(&broken),
            agree(&broken, "has", "have"),
            agree(&broken, "", "the first "),
            count(all.saturating_sub(selection.extent(first).count)),
            count(all),
            list(undrawn.iter().map(place))
        );
        let remedy = "No data lie below such a node, so the rest of the posterior is unharmed. \
                      Bound its parameters, or leave it out of --monitor.";
        return finding(cause, remedy);
    }
    let cause = format!(
        "{} {} NaN, missing or infinite draws ({}in {}).",
        case.names(&broken),
        agree(&broken, "has", "have"),
        agree(&broken, "", "the first "),
        case.chains(&chains)
    );
    finding(cause, "Look for an overflow or a division by zero, or leave out what is not needed.")
}

fn stalled(case: &Case) -> Option<Finding> {
    let stalled = case.chains_where(|_, chain| chain.status.activity == Activity::Stalled);
    // When all have stopped, the job has most likely just ended.
    let some_only = !stalled.is_empty() && stalled.len() < case.report.chains.len();
    some_only.then(|| {
        let cause = format!("{} stopped growing.", case.subject(&stalled, "has", "have"));
        let remedy = "Check whether the job has ended or died.";
        Finding::new(Kind::Stalled, Severity::Warning, cause, remedy).in_chains(&stalled)
    })
}

fn nothing_moves(case: &Case) -> Option<Finding> {
    case.report.rows.iter().all(|row| row.summary.shape == Shape::Constant).then(|| {
        let cause = format!("No parameter has changed in {} draws.", count(case.report.draws));
        let remedy = "Check that the right variables are recorded and that the sampler can move.";
        Finding::new(Kind::Stuck, Severity::Problem, cause, remedy)
    })
}

fn one_chain(case: &Case) -> Option<Finding> {
    (case.report.chains.len() == 1 && case.selection.trace.awaited.is_empty()).then(|| {
        let cause = "With one chain, R-hat can only compare its two halves.";
        let remedy = "Run several from different starting values.";
        Finding::new(Kind::OneChain, Severity::Note, cause, remedy)
            .with_flags(case.run_flags("--chains 4"))
    })
}
