//! Whether the slowest parameter is held back by another.

use super::Case;
use crate::diagnostics::{correlation, mean};
use crate::report::selection::Column;
use crate::report::{Finding, Kind, Severity};

const STRONG: f64 = 0.9;
/// Closer than this, one is most likely computed from the other.
const DERIVED: f64 = 0.999_99;
const DRAWS_COMPARED: usize = 1000;
const PARAMETERS_COMPARED: usize = 200;

/// Totals that samplers log beside the parameters, and that follow them by construction.
fn is_log_density(name: &str) -> bool {
    let name = name.to_lowercase();
    ["lp__", "lp", "lnl", "lnpr", "lnlike", "lnprior", "joint", "deviance"].contains(&&*name)
        || ["posterior", "likelihood", "prior"].iter().any(|word| name.contains(word))
}

/// `slow` lists parameters, the worst first.
pub(super) fn finding(case: &Case, slow: &[usize]) -> Option<Finding> {
    let rows = &case.report.rows;
    let mut slow = slow.iter().copied().filter(|&p| !is_log_density(&rows[p].name));
    let worst = slow.next()?;
    let mut column = Column::default();
    // Each chain is centred, or chains that lie apart would pass for a correlation.
    let mut centred = |parameter: usize| -> Vec<f64> {
        case.selection.read_spread(parameter, DRAWS_COMPARED, &mut column);
        let mut values = Vec::new();
        for chain in column.chains() {
            let centre = mean(chain);
            values.extend(chain.iter().map(|value| value - centre));
        }
        values
    };
    let of_worst = centred(worst);
    let (other, r) = slow
        .take(PARAMETERS_COMPARED)
        .map(|other| (other, correlation(&of_worst, &centred(other))))
        .filter(|(_, r)| (STRONG..DERIVED).contains(&r.abs()))
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let cause = format!(
        "{} and {} are strongly correlated ({r:.*}), and both mix slowly.",
        case.name(worst),
        case.name(other),
        if r.abs() > 0.99 { 3 } else { 2 }
    );
    let remedy = "Update them together, or reparameterise, for instance by centring a predictor.";
    let finding = Finding::new(Kind::Correlation { other }, Severity::Problem, cause, remedy);
    Some(finding.about_all(&[worst, other]).with_flags(case.run_flags("--sampler nuts")))
}
