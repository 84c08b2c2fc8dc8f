//! The data and the starting values of a run, read.

use super::{Settings, Values};
use crate::data::Data;
use anyhow::{Context, Result};

use std::collections::HashMap;

#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub data: Data,
    /// For each chain.
    pub inits: Vec<Data>,
}

impl Inputs {
    /// Reads what `settings` name, and then makes their file names absolute, for replay.
    pub fn read(settings: &mut Settings, model: &str, notices: &mut Vec<String>) -> Result<Self> {
        let mut inputs = Self::default();
        // Any word of a Stan program may be the name of some data.
        let (model, steps) = match settings.stan {
            Some(_) => ("", model.into()),
            None => (model, settings.step_text()),
        };
        for values in &mut settings.data {
            let read = match values {
                Values::File(_) => values.read_for(model, &steps)?,
                Values::Inline(_) => {
                    values.read_for(model, &steps).context("in the run file's data")?
                }
            };
            for (name, array) in read {
                if let (true, Values::File(path)) = (inputs.data.contains_key(&name), &values) {
                    notices.push(format!("{} replaces the data `{name}`", path.display()));
                }
                inputs.data.insert(name, array);
            }
            *values = values.clone().absolute();
        }
        // One file may serve all chains, and a pipe can be read only once.
        let mut files: HashMap<_, Data> = HashMap::new();
        for (chain, id) in settings.per_chain.iter_mut().zip(1..) {
            let context = || format!("in the starting values of chain {id}");
            inputs.inits.push(match &chain.inits {
                None => Data::new(),
                Some(Values::File(path)) if files.contains_key(path) => files[path].clone(),
                Some(values) => values.read_for(model, &steps).with_context(context)?,
            });
            if let Some(Values::File(path)) = &chain.inits {
                files.insert(path.clone(), inputs.inits[id - 1].clone());
            }
            chain.inits = chain.inits.take().map(Values::absolute);
        }
        Ok(inputs)
    }

    /// Stored runs hold this, so it must never change: docs/run-directories.md defines it.
    pub fn checksum(&self, model: &str) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(model.as_bytes());
        for set in std::iter::once(&self.data).chain(&self.inits) {
            hasher.update(&[0]);
            for (name, array) in set {
                hasher.update(name.as_bytes());
                let bits = |value: &f64| if value.is_nan() { u64::MAX } else { value.to_bits() };
                let dims = array.dims.iter().map(|&extent| extent as u64);
                let words = dims.chain(array.values.iter().map(bits)).map(u64::to_le);
                hasher.update(bytemuck::cast_slice(&words.collect::<Vec<_>>()));
            }
        }
        hasher.finalize()
    }
}
