//! What the reading of a trace adds to its verdict and findings.

use super::numbers::count;
use super::selection::Selection;
use super::{Finding, Kind, Report, Severity};

pub(super) fn add(selection: &Selection, report: &mut Report) {
    let mut findings: Vec<Finding> = Vec::new();
    for caveat in selection.trace.caveats.values() {
        // The files of one run tend to share a fault.
        if findings.iter().any(|it| (&it.remedy, &it.flags) == (&caveat.remedy, &caveat.flags)) {
            continue;
        }
        let severity = caveat.objection.map_or(Severity::Warning, |_| Severity::Problem);
        let finding = Finding::new(Kind::Reading, severity, &caveat.cause, &caveat.remedy);
        findings.push(finding.with_flags(caveat.flags.clone()));
        if let Some(objection) = caveat.objection.map(String::from) {
            report.converged = false;
            report.objections.extend(Some(objection).filter(|it| !report.objections.contains(it)));
        }
    }
    if let Some(weights) = selection.weights() {
        let cause = format!(
            "The draws are weighted, and the weights leave at most {} effective draws.",
            count(weights.effective_number() as usize)
        );
        let remedy = "Estimates and ESS allow for them; R-hat, traces and autocorrelations are \
                      of the chains as they ran.";
        findings.push(Finding::new(Kind::Weights, Severity::Note, cause, remedy));
    }
    report.findings.splice(..0, findings);
    report.findings.sort_by_key(|finding| finding.severity);
}
