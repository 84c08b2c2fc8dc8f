//! Unrolls loops, sizes arrays, and fills them with the data and the state.

use super::{Counters, Evaluator, Instance, Outcome, Stop, Store, TARGET, is_computed, left_of};
use crate::data::Array;
use crate::lang::ast::Expr;
use smallvec::SmallVec;

impl<'a> Evaluator<'a> {
    pub(super) fn given(&self, name: &str) -> Option<&'a Array> {
        self.data.iter().find_map(|data| data.get(name))
    }

    /// The position of an array. At its first mention it gets its shape and its stochastic values.
    pub(super) fn array(&mut self, name: &'a str) -> Outcome<usize> {
        if let Some(&position) = self.positions.get(name) {
            return Ok(position);
        }
        let (array, given) = (self.arrays.len(), self.given(name));
        self.positions.insert(name, array);
        self.arrays.push(Store::default());
        if let Some(given) = given {
            self.arrays[array] = Store {
                dims: given.dims.clone(),
                values: given.values.clone(),
                pending: Vec::new(),
            };
        }
        let mut own = Vec::new();
        for (statement, loops) in self.statements.get(name).cloned().unwrap_or_default() {
            let blank =
                Instance { statement, counters: Counters::new(), array, offsets: SmallVec::new() };
            self.unroll(blank, &loops, &mut own)?;
        }
        if name == TARGET {
            self.instances.append(&mut own);
            return Ok(array);
        }
        let dims = self.shape(name, &own)?;
        let size = dims.iter().product();
        let store = &mut self.arrays[array];
        store.values.resize(size, f64::NAN);
        (store.dims, store.pending) = (dims, vec![None; size]);
        let mut unknowns = None;
        for mut instance in own {
            let left = left_of(instance.statement).ok_or(Stop::Malformed)?;
            instance.offsets = match self.single(left, array, &instance.counters) {
                Some(offset) => SmallVec::from_buf([offset]),
                None => self.settle(|this| this.select(left, array, &instance.counters))?.offsets,
            };
            let store = &mut self.arrays[array];
            for &offset in &instance.offsets {
                if !store.values.get(offset).ok_or(Stop::Malformed)?.is_nan() {
                    continue;
                } else if is_computed(instance.statement) {
                    store.pending[offset] = Some(self.instances.len() as u32);
                } else {
                    let unknowns = unknowns.get_or_insert_with(|| self.state.array(name));
                    store.values[offset] = *unknowns.values.get(offset).ok_or(Stop::Malformed)?;
                }
            }
            self.instances.push(instance);
        }
        Ok(array)
    }

    fn unroll(
        &mut self,
        instance: Instance<'a>,
        loops: &[(&'a str, &'a Expr)],
        all: &mut Vec<Instance<'a>>,
    ) -> Outcome<()> {
        let Some((&(counter, range), inner)) = loops.split_first() else {
            all.push(instance);
            return Ok(());
        };
        let passes = self.settle(|evaluator| evaluator.value(range, &instance.counters))?;
        for value in passes.values() {
            let mut pass = instance.clone();
            pass.counters.push((counter, value.round()));
            self.unroll(pass, inner, all)?;
        }
        Ok(())
    }

    /// As declared, or as in the data, or just large enough for the left sides of `instances`.
    fn shape(&mut self, name: &str, instances: &[Instance<'a>]) -> Outcome<Vec<usize>> {
        let mut dims = Vec::new();
        if let Some(declared) = self.declarations.iter().rfind(|declared| declared.name == name) {
            for extent in &declared.dims {
                let extent = self.settle(|evaluator| evaluator.value(extent, &[]))?;
                dims.push(extent.scalar()?.round() as usize);
            }
            return Ok(if dims.is_empty() { vec![1] } else { dims });
        }
        if let Some(given) = self.given(name) {
            return Ok(given.dims.clone());
        }
        for instance in instances {
            let indices = &left_of(instance.statement).ok_or(Stop::Malformed)?.indices;
            if indices.iter().all(Option::is_none) {
                return Ok(if is_computed(instance.statement) {
                    Vec::new()
                } else {
                    self.state.array(name).dims
                });
            }
            dims.resize(indices.len(), 1);
            for (extent, index) in dims.iter_mut().zip(indices) {
                let Some(index) = index else { continue };
                let index = self.settle(|evaluator| evaluator.value(index, &instance.counters))?;
                *extent =
                    index.values().iter().fold(*extent, |most, i| most.max(i.round() as usize));
            }
        }
        Ok(dims)
    }
}
