//! Which parameters are listed, and in what order.

use crate::diagnostics::Summary;
use crate::report::{Report, Row};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Column {
    /// Sorts as the source does, which keeps `x[2]` before `x[10]`.
    #[default]
    Name,
    Mean,
    Mcse,
    Sd,
    Low,
    Median,
    High,
    Ess,
    TailEss,
    Rhat,
}

impl Column {
    pub const ALL: [Self; 10] = {
        use Column::*;
        [Name, Mean, Mcse, Sd, Low, Median, High, Ess, TailEss, Rhat]
    };

    pub fn heading(self) -> &'static str {
        ["name", "mean", "MCSE", "sd", "5%", "median", "95%", "ESS", "tail", "R-hat"][self as usize]
    }

    pub fn value(self, summary: &Summary) -> f64 {
        match self {
            Self::Name => f64::NAN,
            Self::Mean => summary.mean,
            Self::Mcse => summary.mcse_mean,
            Self::Sd => summary.sd,
            Self::Low => summary.q5,
            Self::Median => summary.median,
            Self::High => summary.q95,
            Self::Ess => summary.ess_bulk,
            Self::TailEss => summary.ess_tail,
            Self::Rhat => summary.rhat,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Order {
    pub search: String,
    pub column: Column,
    pub reversed: bool,
    /// Overrides the column.
    pub worst_first: bool,
}

impl Order {
    pub fn apply(&self, names: &[String], report: Option<&Report>) -> Vec<usize> {
        let pattern = self.search.to_lowercase();
        let found =
            |&index: &usize| pattern.is_empty() || matches(&pattern, &names[index].to_lowercase());
        let key = |index: usize| {
            let row = report.and_then(|report| Some((report, report.rows.get(index)?)));
            let value = match row {
                Some((report, row)) if self.worst_first => {
                    return -row.badness(&report.criteria, report.used.len());
                }
                _ if self.column == Column::Name => index as f64,
                Some((_, row)) => self.column.value(&row.summary),
                None => f64::NAN,
            };
            if self.reversed { -value } else { value }
        };
        let mut keyed: Vec<_> =
            (0..names.len()).filter(found).map(|index| (key(index), index)).collect();
        keyed.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(a.0.is_nan().cmp(&b.0.is_nan())));
        keyed.into_iter().map(|pair| pair.1).collect()
    }
}

pub fn worst_first(report: &Report) -> Vec<usize> {
    let badness = |row: &Row| row.badness(&report.criteria, report.used.len());
    let mut keyed: Vec<_> = report.rows.iter().map(badness).zip(0..).collect();
    keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
    keyed.into_iter().map(|pair| pair.1).collect()
}

/// Whether `name` holds the parts of `pattern` between its stars, in order.
fn matches(pattern: &str, name: &str) -> bool {
    pattern
        .split('*')
        .try_fold(name, |rest, part| Some(&rest[rest.find(part)? + part.len()..]))
        .is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_ignores_case_and_takes_brackets_literally() {
        let names = ["Beta[1,2]", "beta[2,1]", "sigma", "theta[1]"].map(String::from);
        let found =
            |search: &str| Order { search: search.into(), ..Order::default() }.apply(&names, None);
        assert_eq!(found("beta"), [0, 1]);
        assert_eq!(found("[1"), [0, 3]);
        assert_eq!(found("b*,1]"), [1]);
        assert!(found("tau").is_empty());
    }
}
