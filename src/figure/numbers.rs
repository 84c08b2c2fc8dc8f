//! Numbers short enough to label an axis.

/// Stands where a figure is undefined.
pub const MISSING: &str = "-";

/// `value` as a multiple of the largest of k, M, G and T that it reaches.
pub fn in_thousands(value: f64) -> (f64, &'static str) {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (size, unit) = units.into_iter().find(|unit| value >= unit.0).unwrap_or((1.0, ""));
    (value / size, unit)
}

/// `value` to so many significant digits, with an exponent only where that is shorter.
pub fn significant(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return MISSING.into();
    }
    let scientific = format!("{value:.*e}", digits.saturating_sub(1));
    let exponent = scientific.rsplit('e').next().and_then(|text| text.parse::<i32>().ok());
    match exponent.unwrap_or(0) {
        _ if value == 0.0 => "0".into(),
        exponent @ -4..6 => format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize),
        _ => scientific,
    }
}
