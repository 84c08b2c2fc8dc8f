//! The tab-separated logs of BEAST 1 and 2, RevBayes and MrBayes.

use super::Format;
use crate::trace::BurnIn;
use anyhow::{Result, ensure};

/// The number in MrBayes's first line, `[ID: 123]`, which all files of one analysis share.
pub fn mrbayes_id(line: &str) -> Option<&str> {
    Some(line.trim().strip_prefix("[ID:")?.split_once(']')?.0.trim())
}

/// The program whose log has this header, if any.
pub fn recognise(header: &[String], tabs: bool, has_mrbayes_id: bool) -> Result<Option<Format>> {
    let has = |name: &str| header.iter().any(|column| column.eq_ignore_ascii_case(name));
    let format = match header[0].as_str() {
        "Gen" if has("LnL") || has("lnLike") => Some(Format::MrBayes),
        "Iteration" if has("Posterior") && (tabs || has("Likelihood")) => Some(Format::RevBayes),
        "state" | "Sample" if tabs || has("posterior") || has("joint") => Some(Format::Beast),
        _ => None,
    };
    ensure!(
        !has_mrbayes_id || format == Some(Format::MrBayes),
        "this MrBayes file holds no draws of parameters: they are in the .p files"
    );
    Ok(format)
}

/// What each program's own tools drop by default.
pub fn default_burn_in(format: Format) -> BurnIn {
    match format {
        Format::Beast | Format::RevBayes => BurnIn::Percent(10.0),
        Format::MrBayes => BurnIn::Percent(25.0),
        _ => BurnIn::Warmup,
    }
}
