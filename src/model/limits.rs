//! Sizes past which a model is refused at once, instead of exhausting time or memory.

/// Relations, after loops are unrolled.
pub const RELATIONS: usize = 5_000_000;
/// Passes of all loops, empty ones included.
pub const LOOP_PASSES: usize = 50_000_000;
/// Elements of all arrays together, and of any one expression.
pub const ELEMENTS: usize = 20_000_000;
/// Operands of all the graph's nodes.
pub const OPERANDS: usize = 40_000_000;
/// Arrays whose sizes each depend on the next.
pub const SIZE_DEPTH: usize = 32;
