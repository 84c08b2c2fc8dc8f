//! Sizes past which a model is refused at once, instead of exhausting time or memory.
//! docs/limits.md states them.

/// A fuzzer must meet each limit within a moment.
const SHRUNK: usize = if cfg!(fuzzing) { 1000 } else { 1 };

/// Relations, after loops are unrolled.
pub const RELATIONS: usize = 5_000_000 / SHRUNK;
/// Passes of all loops, empty ones included.
pub const LOOP_PASSES: usize = 50_000_000 / SHRUNK;
/// Elements of all arrays together, and of any one expression.
pub const ELEMENTS: usize = 20_000_000 / SHRUNK;
/// Operands of all the graph's nodes.
pub const OPERANDS: usize = 40_000_000 / SHRUNK;
/// Arrays whose sizes each depend on the next.
pub const SIZE_DEPTH: usize = 32;
/// Operations that wait for one another through those sizes. It keeps well within the stack.
pub const EXPRESSION_DEPTH: usize = 4000;
