//! Why a run fails its criteria, and what would mend it.

mod chain_set;
mod correlation;
mod length;
mod methods;
mod patterns;
mod sampler;
mod shapes;

pub(super) use chain_set::doubts;
pub use methods::particle_advice;
pub use sampler::misfit;

use super::numbers::{count, counted, list};
use super::selection::Selection;
use super::{Finding, Kind, Report, Severity};
use crate::diagnostics::{LEAST_DRAWS, Shape};
use crate::text::inert;
use crate::trace::{Activity, ChainTrace, MissingDraws};
use std::borrow::Cow;

/// What every explanation looks at.
struct Case<'a> {
    selection: &'a Selection<'a>,
    report: &'a Report,
    /// The parameters that have an R-hat and fail, the worst first.
    failing: Vec<usize>,
}

/// All the findings, with the `doubts` among them.
pub(super) fn findings(
    selection: &Selection,
    report: &Report,
    doubts: Vec<Finding>,
) -> Vec<Finding> {
    let badness = |&index: &usize| report.rows[index].badness(&report.criteria, report.used.len());
    let fails = |&index: &usize| {
        let row = &report.rows[index];
        !row.passes && !row.summary.rhat.is_nan()
    };
    let mut failing: Vec<usize> = (0..report.rows.len()).filter(fails).collect();
    failing.sort_by(|a, b| badness(b).total_cmp(&badness(a)));
    let case = Case { selection, report, failing };

    let mut findings = doubts;
    findings.extend(missing_draws(&case));
    findings.extend(not_finite(&case));
    findings.extend(stalled(&case));
    if report.draws >= LEAST_DRAWS {
        findings.extend(nothing_moves(&case));
        let steps = sampler::step_sizes(&case);
        let (shapes, unexplained) = shapes::findings(&case, steps.is_empty());
        // More draws will not bring together chains that are stuck or apart.
        let has = |test: fn(Kind) -> bool| shapes.iter().any(|finding| test(finding.kind));
        let slow = if has(|kind| matches!(kind, Kind::Modes | Kind::Drifting { .. })) {
            &[][..]
        } else if has(|kind| kind == Kind::Stuck) {
            &unexplained
        } else {
            &case.failing
        };
        findings.extend(steps.into_iter().chain(shapes).chain(sampler::hamiltonian(&case)));
        findings.extend(correlation::finding(&case, slow));
        findings.extend(length::more_draws(&case, slow));
        findings.extend(length::thinning(&case));
        findings.extend(methods::findings(&case));
        findings.extend(one_chain(&case));
    }
    findings.sort_by_key(|finding| finding.severity);
    findings
}

impl Case<'_> {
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
