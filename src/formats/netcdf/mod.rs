//! Writing NetCDF-4, in the layout of ArviZ's groups.

mod hdf5;
mod variables;

use super::Rectangle;
use super::json::{ABOUT_ATTRIBUTE, about};
use super::layout::{each_row, stats_present};
use crate::inference::compare::Pointwise;
use crate::report::Report;
use crate::trace::{Trace, stat};
use hdf5::{Attribute, Metadata, Type};
use std::io::{self, Write};
use variables::{Labels, Layout, Variable};

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// Whether to write the rows before the burn-in too.
    pub warmup: bool,
    pub log_likelihood: Option<&'a Pointwise>,
}

struct Group<'a> {
    name: String,
    layout: Layout,
    rows: &'a Rectangle,
    /// With it, the variables' elements are its observations and not columns of the trace.
    pointwise: Option<&'a Pointwise>,
    /// The column that is written as true and false.
    flag: Option<usize>,
}

/// Only the metadata are held in memory. `report` must be of `trace` as it is now.
pub fn write(
    out: &mut dyn Write,
    trace: &Trace,
    report: &Report,
    options: Options,
) -> io::Result<()> {
    let kept = &Rectangle::used_by(report);
    let warmup = &kept.warmup();
    let mut stretches = vec![("", kept)];
    stretches.extend((options.warmup && warmup.rows() > 0).then_some(("warmup_", warmup)));
    let mut groups = Vec::new();
    for (prefix, rows) in stretches {
        let parameters = Layout::of(trace.info.parameters.iter().map(String::as_str).zip(0..));
        let stats = Layout::of(stats_present(trace, rows));
        for (name, layout) in [("posterior", parameters), ("sample_stats", stats)] {
            let (name, flag) = (format!("{prefix}{name}"), trace.stat_column(stat::DIVERGING));
            groups.push(Group { name, layout, rows, pointwise: None, flag });
        }
    }
    if let pointwise @ Some(observations) = options.log_likelihood {
        let layout = Layout::of(observations.names().iter().map(String::as_str).zip(0..));
        groups.push(Group {
            name: "log_likelihood".into(),
            layout,
            rows: kept,
            pointwise,
            flag: None,
        });
    }
    groups.retain(|group| !group.layout.variables.is_empty());

    let sizes = groups.iter().flat_map(|it| it.layout.variables.iter().map(|own| it.bytes(own)));
    let mut metadata = Metadata::after(sizes.sum());
    let writer = [("inference_library", &*trace.info.source), ("creation_library", "mcmctop")];
    let writer = writer.map(|(name, text)| metadata.text(name, text));
    let mut links = Vec::new();
    for group in &groups {
        let members = group.describe(&mut metadata);
        links.push((&*group.name, metadata.group(&members, &writer)));
    }
    let about = metadata.text(ABOUT_ATTRIBUTE, &about(trace, report).to_string());
    let root = metadata.group(&links, &[about]);
    out.write_all(&metadata.superblock(root))?;
    for group in &groups {
        group.layout.variables.iter().try_for_each(|it| group.write_draws(out, trace, it))?;
    }
    out.write_all(metadata.bytes())
}

impl Group<'_> {
    fn type_of(&self, variable: &Variable) -> Type {
        if self.flag == Some(variable.columns[0]) { Type::Integer(1) } else { Type::Double }
    }

    fn bytes(&self, variable: &Variable) -> u64 {
        let sizes = [self.rows.0.len(), self.rows.rows(), variable.columns.len()];
        sizes.iter().fold(self.type_of(variable).size() as u64, |bytes, &it| bytes * it as u64)
    }

    /// Adds its axes and variables to `metadata`, and returns their names and addresses.
    fn describe(&self, metadata: &mut Metadata) -> Vec<(&str, u64)> {
        let samples = [("chain", self.rows.0.len()), ("draw", self.rows.rows())];
        let samples =
            samples.map(|(name, count)| (name, Labels::Numbers((0..count as i64).collect())));
        let own = self.layout.axes.iter().map(|(name, labels)| (name.as_str(), labels));
        let axes: Vec<_> =
            samples.iter().map(|(name, labels)| (*name, labels)).chain(own).collect();
        let mut members = Vec::new();
        for &(name, labels) in &axes {
            let (kind, bytes) = match labels {
                Labels::Numbers(all) => {
                    (Type::Integer(8), all.iter().flat_map(|it| it.to_le_bytes()).collect())
                }
                Labels::Texts(all) => (Type::Text, metadata.texts(all)),
            };
            members.push((name, metadata.axis(name, kind, &bytes)));
        }
        let references = metadata.references(members.iter().map(|member| member.1));
        for variable in &self.layout.variables {
            let places = || [0, 1].into_iter().chain(variable.axes.clone().map(|axis| axis + 2));
            let shape: Vec<usize> = places().map(|axis| axes[axis].1.len()).collect();
            let mut attributes = vec![Attribute::axes(places().map(|axis| references[axis]))];
            let kind = self.type_of(variable);
            // xarray's way to keep booleans, which NetCDF lacks.
            attributes.extend((kind != Type::Double).then(|| Attribute::word("dtype", "bool")));
            members.push((&variable.name, metadata.streamed(kind, &shape, &attributes)));
        }
        members
    }

    fn write_draws(
        &self,
        out: &mut dyn Write,
        trace: &Trace,
        variable: &Variable,
    ) -> io::Result<()> {
        let mut densities = self.pointwise.map(|it| it.evaluator(&variable.columns));
        let columns = self.pointwise.map_or(&variable.columns[..], Pointwise::columns);
        let (is_flag, mut bytes) = (self.type_of(variable) != Type::Double, Vec::new());
        for (chain, rows) in &self.rows.0 {
            each_row(&trace.chains[*chain], columns, rows.clone(), |_, row| {
                let values = densities.as_mut().map_or(row, |densities| densities.at(row));
                bytes.clear();
                match is_flag {
                    true => bytes.push(u8::from(values[0] > 0.0)),
                    false => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
                }
                out.write_all(&bytes)
            })?;
        }
        Ok(())
    }
}
