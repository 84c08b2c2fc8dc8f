//! Steps that a program has refused, as Stan's `reject` does.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rejections {
    pub count: u64,
    /// Those of them since tuning last ended.
    pub after_tuning: u64,
    /// Of the latest, in the program's words.
    pub cause: String,
}

impl Rejections {
    /// Those of all chains, if there are any. A cause from after tuning matters more.
    pub fn of_chains(chains: &[super::ChainTrace]) -> Option<Self> {
        let steps = chains.iter().flat_map(|chain| &chain.status.steps);
        steps.filter_map(|step| step.rejections.clone()).reduce(|all, own| Self {
            count: all.count.saturating_add(own.count),
            after_tuning: all.after_tuning.saturating_add(own.after_tuning),
            cause: if all.after_tuning > 0 { all.cause } else { own.cause },
        })
    }
}

impl std::fmt::Display for Rejections {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { count, after_tuning, cause } = self;
        write!(out, "the program rejected {count} step{}, ", if *count == 1 { "" } else { "s" })?;
        match after_tuning {
            0 => write!(out, "all in warm-up, where that is harmless")?,
            late => write!(
                out,
                "{late} of them after warm-up; if that is many, a parameter may lack a bound"
            )?,
        }
        write!(out, ". The last cause: {}", crate::text::inert(cause))
    }
}
