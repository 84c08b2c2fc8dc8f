//! Part of the graph compiled to a flat list of scalar and vector instructions, with reverse-mode
//! gradients. Running one allocates nothing, but for matrix functions and sorting.

mod emit;
mod extract;
mod instruction;
mod lanes;
mod schedule;
mod vector;

pub use extract::Scratch;
pub use lanes::dot;

use super::graph::Graph;
use super::value::{NodeId, Value};
use instruction::{Instruction, Register};

/// Its registers hold the inputs, then what is the same for all inputs, then the rest.
pub struct Program {
    input_count: usize,
    /// The nodes that are read from the state, into the registers after the inputs.
    held: Vec<NodeId>,
    constants: Vec<(Register, f64)>,
    /// What depends on the state alone.
    fixed: Vec<Instruction>,
    varying: Vec<Instruction>,
    varying_start: usize,
    register_count: usize,
    outputs: Vec<Register>,
    is_vectorised: bool,
}

/// One chain's memory for a [`Program`].
#[derive(Clone)]
pub struct Registers {
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// The widest vector instructions that this processor has; `None` if none are needed.
    simd: Option<pulp::Arch>,
}

impl Program {
    pub fn compile(
        graph: &Graph,
        inputs: &[NodeId],
        outputs: &[Value],
        scratch: &mut Scratch,
    ) -> Self {
        schedule::schedule(&extract::extract(graph, inputs, outputs, scratch))
    }

    pub fn input_count(&self) -> usize {
        self.input_count
    }

    /// The nodes that it reads from the state.
    pub fn held(&self) -> &[NodeId] {
        &self.held
    }

    /// A rough measure of the work in one run: the numbers that it computes or multiplies.
    pub fn cost(&self) -> usize {
        self.varying.iter().map(Instruction::cost).sum()
    }

    pub fn registers(&self) -> Registers {
        let mut values = vec![0.0; self.register_count];
        self.constants
            .iter()
            .for_each(|&(register, constant)| values[register as usize] = constant);
        Registers { values, adjoints: Vec::new(), simd: self.is_vectorised.then(pulp::Arch::new) }
    }

    /// Reads the state and computes all that depends on it alone.
    pub fn load(&self, state: &[f64], registers: &mut Registers) {
        for (register, &node) in registers.values[self.input_count..].iter_mut().zip(&self.held) {
            *register = state[node as usize];
        }
        registers.forward(&self.fixed);
    }

    /// Computes the outputs for `inputs` and the state last loaded, and returns the first.
    #[inline]
    pub fn run(&self, inputs: &[f64], registers: &mut Registers) -> f64 {
        match inputs {
            &[single] => registers.values[0] = single,
            _ => registers.values[..self.input_count].copy_from_slice(inputs),
        }
        registers.forward(&self.varying);
        self.output(0, registers)
    }

    #[inline]
    pub fn output(&self, position: usize, registers: &Registers) -> f64 {
        registers.values[self.outputs[position] as usize]
    }

    /// As [`Program::run`], and sets `gradient` to that of the first output.
    pub fn run_with_gradient(
        &self,
        inputs: &[f64],
        gradient: &mut [f64],
        registers: &mut Registers,
    ) -> f64 {
        let result = self.run(inputs, registers);
        let Registers { values, adjoints, simd } = registers;
        adjoints.resize(self.register_count, 0.0);
        adjoints[..self.input_count].fill(0.0);
        adjoints[self.varying_start..].fill(0.0);
        adjoints[self.outputs[0] as usize] = 1.0;
        with_simd(
            *simd,
            #[inline(always)]
            || {
                for instruction in self.varying.iter().rev() {
                    instruction.backward(values, adjoints);
                }
            },
        );
        gradient.copy_from_slice(&adjoints[..self.input_count]);
        result
    }
}

impl Registers {
    #[inline]
    fn forward(&mut self, instructions: &[Instruction]) {
        let values = &mut self.values[..];
        with_simd(
            self.simd,
            #[inline(always)]
            || {
                for instruction in instructions {
                    instruction.forward(values);
                }
            },
        );
    }
}

/// Compiles `work` for each instruction set and picks at run time. The kernels fuse no
/// multiplications and fix their order of summation, so all sets give the same bits.
#[inline(always)]
fn with_simd(simd: Option<pulp::Arch>, work: impl FnOnce()) {
    simd.unwrap_or(pulp::Arch::Scalar).dispatch(work);
}
