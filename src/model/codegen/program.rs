//! Part of the graph compiled to a flat list of scalar and vector instructions, with reverse-mode
//! gradients. Running one allocates nothing, but for matrix functions and sorting.

use super::extract::{self, Scratch};
use super::instruction::{Instruction, Register};
use super::schedule;
use super::vector::Kernel;
use crate::model::codegen::simd::{Aligned, with_lanes};
use crate::model::ir::graph::Graph;
use crate::model::ir::value::{NodeId, Value};

/// Its registers hold the inputs, then what is the same for all inputs, then the rest.
pub struct Program {
    pub(super) input_count: usize,
    /// The nodes that are read from the state, into the registers after the inputs.
    pub(super) held: Vec<NodeId>,
    pub(super) constants: Vec<(Register, f64)>,
    /// What depends on the state alone.
    pub(super) fixed: Vec<Instruction>,
    pub(super) varying: Vec<Instruction>,
    pub(super) varying_start: usize,
    pub(super) register_count: usize,
    pub(super) outputs: Vec<Register>,
    /// Whether `varying` has only simple scalar instructions, which a small loop runs faster.
    pub(super) is_simple: bool,
}

/// One chain's memory for a [`Program`].
#[derive(Clone, Default)]
pub struct Registers {
    values: Aligned,
    /// Empty until a gradient is asked for.
    adjoints: Aligned,
}

impl Registers {
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }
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

    /// About how many nanoseconds a load takes, and a run.
    pub fn work(&self) -> [u64; 2] {
        let of =
            |instructions: &[Instruction]| instructions.iter().map(Instruction::work).sum::<u64>();
        [self.held.len() as u64 + of(&self.fixed), 5 + of(&self.varying)]
    }

    pub fn is_vectorised(&self) -> bool {
        let is_vector = |instruction: &Instruction| matches!(instruction, Instruction::Vector(vector) if !matches!(vector.kernel, Kernel::Array(..) | Kernel::Gather(..)));
        self.fixed.iter().chain(&self.varying).any(is_vector)
    }

    pub fn registers(&self) -> Registers {
        let mut values = Aligned::zeros(self.register_count);
        self.constants
            .iter()
            .for_each(|&(register, constant)| values[register as usize] = constant);
        Registers { values, adjoints: Aligned::default() }
    }

    /// Reads the state and computes all that depends on it alone.
    pub fn load(&self, state: &[f64], registers: &mut Registers) {
        for (register, &node) in registers.values[self.input_count..].iter_mut().zip(&self.held) {
            *register = state[node as usize];
        }
        forward(&self.fixed, &mut registers.values);
    }

    /// Computes the outputs for `inputs` and the state last loaded, and returns the first.
    #[inline(always)]
    pub fn run(&self, inputs: &[f64], registers: &mut Registers) -> f64 {
        let values = &mut registers.values[..];
        match inputs {
            &[single] => values[0] = single,
            _ => values[..self.input_count].copy_from_slice(inputs),
        }
        if self.is_simple {
            self.varying.iter().for_each(|instruction| instruction.forward_simple(values));
        } else {
            forward(&self.varying, values);
        }
        values[self.outputs[0] as usize]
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
        if registers.adjoints.is_empty() {
            registers.adjoints = Aligned::zeros(self.register_count);
        }
        // Early, so that these stores are done by the time that they are read.
        registers.adjoints[..self.input_count].fill(0.0);
        registers.adjoints[self.varying_start..].fill(0.0);
        let result = self.run(inputs, registers);
        let (values, adjoints) = (&registers.values[..], &mut registers.adjoints[..]);
        adjoints[self.outputs[0] as usize] = 1.0;
        with_lanes!(|lanes| for instruction in self.varying.iter().rev() {
            instruction.backward(lanes, values, adjoints);
        });
        gradient.copy_from_slice(&adjoints[..self.input_count]);
        result
    }
}

#[inline(never)]
fn forward(instructions: &[Instruction], values: &mut [f64]) {
    with_lanes!(|lanes| for instruction in instructions {
        instruction.forward(lanes, values);
    });
}
