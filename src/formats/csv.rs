//! Writing one table of all chains, with the columns that R's posterior package expects.

use super::layout::{Text, each_row, stats_present};
use super::names::FORMULA_STARTS;
use super::{Rectangle, stan_names};
use crate::text::inert;
use crate::trace::Trace;
use std::io::{self, Write};

pub fn write(out: &mut dyn Write, trace: &Trace, kept: &Rectangle) -> io::Result<()> {
    let mut names = trace.info.parameters.clone();
    let mut columns: Vec<usize> = (0..names.len()).collect();
    for (stat, column) in stats_present(trace, kept) {
        let name = stan_names::column_for(stat);
        if !names.contains(&name) {
            names.push(name);
            columns.push(column);
        }
    }
    let text = &mut Text::new(out);
    let header: Vec<_> = names.iter().map(|name| field(name)).collect();
    writeln!(text, ".chain,.iteration,.draw,{}", header.join(","))?;
    let mut draw = 0;
    for (position, rows) in &kept.0 {
        let chain = &trace.chains[*position];
        each_row(chain, &columns, rows.clone(), |row, values| {
            draw += 1;
            write!(text, "{},{},{draw}", chain.info.id, super::layout::iteration(chain, row))?;
            for &value in values {
                text.push(",");
                text.number(value, ["NaN", "Inf", "-Inf"]);
            }
            text.push("\n");
            Ok(())
        })?;
    }
    text.flush()
}

/// A name that a spreadsheet would run as a formula gets an apostrophe before it.
fn field(name: &str) -> String {
    let guard = if name.starts_with(FORMULA_STARTS) { "'" } else { "" };
    let name = inert(name);
    match name.contains([',', '"', ';', '|', '[', '#']) {
        true => format!("\"{guard}{}\"", name.replace('"', "\"\"")),
        false => format!("{guard}{name}"),
    }
}
