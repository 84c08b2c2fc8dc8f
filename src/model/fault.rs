//! Faults that tests plant in the passes. Other builds hold none of this.

use super::{Graph, Pass, Value};

/// `right`, but for a test that has planted a fault in `pass`, to show that the checks can fail.
#[inline(always)]
pub fn planted(pass: Pass, right: f64) -> f64 {
    if has_fault(pass) { 1.01 * right } else { right }
}

/// As [`planted`], for a node.
#[inline(always)]
pub fn planted_in(graph: &mut Graph, pass: Pass, right: Value) -> Value {
    if has_fault(pass) { graph.scale(1.01, right) } else { right }
}

#[cfg(not(test))]
#[inline(always)]
pub fn has_fault(_: Pass) -> bool {
    false
}

#[cfg(test)]
pub fn has_fault(pass: Pass) -> bool {
    FAULT.get() == Some(pass)
}

#[cfg(test)]
thread_local! {
    pub static FAULT: std::cell::Cell<Option<Pass>> = const { std::cell::Cell::new(None) };
}
