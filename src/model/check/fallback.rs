//! Finding the pass that is at fault for a mismatch, and doing without it.

use super::Mismatch;
use crate::model::{Pass, Passes};
use anyhow::Result;

pub struct Checked<T> {
    pub compiled: T,
    pub verdict: Verdict,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    /// With the number of possible states at which the reference agreed.
    Agrees(usize),
    /// It agrees without this pass, or with `None` without any.
    Mended(Mismatch, Option<Pass>),
    /// It differs even with no passes, so the fault is in the front end or the reference.
    Differs(Mismatch),
}

impl Verdict {
    pub fn notice(&self) -> Option<String> {
        const REPORT: &str = "This is a fault in mcmctop; please report it with the model";
        let (mismatch, outcome) = match self {
            Self::Agrees(_) => return None,
            Self::Mended(mismatch, Some(pass)) => (
                mismatch,
                format!("Carrying on without the pass `{}`, which mends it", pass.name()),
            ),
            Self::Mended(mismatch, None) => {
                (mismatch, "Carrying on with no passes, which mends it".into())
            }
            Self::Differs(mismatch) => (
                mismatch,
                "Turning the passes off does not mend it, so DO NOT TRUST these results".into(),
            ),
        };
        Some(format!(
            "the compiled model differs from the model as written: {mismatch}. {outcome}. {REPORT}"
        ))
    }
}

/// Compiles without `passes_off`, and if `check` fails, without as few more passes as mend that.
pub fn without_faulty_passes<T>(
    passes_off: Passes,
    compile: impl Fn(Passes) -> Result<T>,
    check: impl Fn(&T) -> Result<usize, Mismatch>,
) -> Result<Checked<T>> {
    let compiled = compile(passes_off)?;
    let mismatch = match check(&compiled) {
        Ok(states) => return Ok(Checked { compiled, verdict: Verdict::Agrees(states) }),
        Err(mismatch) => mismatch,
    };
    // The last first, because doing without an early pass also keeps later ones from firing.
    let suspects = Passes::ALL.iter().rev().filter(|&pass| !passes_off.contains(pass));
    for suspect in suspects.map(Some).chain([None]) {
        let fewer = suspect.map_or(Passes::ALL, |pass| passes_off.with(pass));
        if let Ok(compiled) = compile(fewer)
            && check(&compiled).is_ok()
        {
            return Ok(Checked { compiled, verdict: Verdict::Mended(mismatch, suspect) });
        }
    }
    Ok(Checked { compiled, verdict: Verdict::Differs(mismatch) })
}
