//! The labels along an axis, from the coordinate that has its name.

use super::store::{Array, Kind};
use crate::formats::limits::check_key;
use anyhow::{Context, Result};

const DAY: i64 = 86_400;
/// The CF conventions' name for each unit, NumPy's, and its seconds.
const UNITS: [(&str, &str, f64); 7] = [
    ("days", "D", DAY as f64),
    ("hours", "h", 3600.0),
    ("minutes", "m", 60.0),
    ("seconds", "s", 1.0),
    ("milliseconds", "ms", 1e-3),
    ("microseconds", "us", 1e-6),
    ("nanoseconds", "ns", 1e-9),
];

/// `None` where there are none, or they only count from 0.
pub fn labels(coordinate: &Array, length: usize) -> Result<Option<Vec<String>>> {
    if coordinate.kind == Kind::Text && coordinate.shape == [length] {
        let texts = coordinate.cells.texts().with_context(|| coordinate.cannot_read())?;
        texts.iter().try_for_each(|text| check_key(text))?;
        return Ok(Some(texts).filter(|texts| texts.len() == length));
    }
    let Some(numbers) = coordinate.whole(&[length])? else { return Ok(None) };
    if let Some(dates) = dates(coordinate, &numbers) {
        return Ok(Some(dates));
    }
    let counts = numbers.iter().enumerate().all(|(place, &number)| number == place as f64);
    let label = |&number: &f64| match f64::from(number as f32) == number && number.fract() != 0.0 {
        true => (number as f32).to_string(),
        false => number.to_string(),
    };
    Ok((!counts).then(|| numbers.iter().map(label).collect()))
}

/// Numbers in units such as "days since 2020-01-01 00:00:00", as dates.
fn dates(coordinate: &Array, numbers: &[f64]) -> Option<Vec<String>> {
    let text = |name| coordinate.attributes.get(name).and_then(|it| it.as_str());
    let is_ours = |calendar: &str| calendar.ends_with("gregorian") || calendar == "standard";
    let units = text("units").filter(|_| text("calendar").is_none_or(is_ours))?;
    let (unit, origin) = units.split_once(" since ")?;
    let (.., seconds) = UNITS.iter().find(|(long, short, _)| [*long, *short].contains(&unit))?;
    let fields = origin.split(|c: char| !c.is_ascii_digit()).map_while(|it| it.parse::<u16>().ok());
    let fields: Vec<i64> = fields.map(i64::from).chain([0; 6]).collect();
    let origin = DAY * (month_start(12 * fields[0] + fields[1] - 1) + fields[2] - 1)
        + 60 * (60 * fields[3] + fields[4])
        + fields[5];
    let time = |number: &f64| {
        let passed = (number * seconds).round();
        (passed.abs() < 1e12).then(|| origin + passed as i64)
    };
    let times: Vec<i64> = numbers.iter().map(time).collect::<Option<_>>()?;
    let are_days = times.iter().all(|time| time % DAY == 0);
    let label = |time: &i64| {
        let (day, second) = (time.div_euclid(DAY), time.rem_euclid(DAY));
        let mut month = (day as f64 / 30.436_875) as i64 + 2;
        while month_start(month) > day {
            month -= 1;
        }
        let (year, within) = (month.div_euclid(12), day - month_start(month) + 1);
        let date = format!("{year:04}-{:02}-{within:02}", month.rem_euclid(12) + 1);
        match are_days {
            true => date,
            false => {
                format!("{date}T{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60)
            }
        }
    };
    Some(times.iter().map(label).collect())
}

/// The days before a month, both counted from the start of year 0.
fn month_start(month: i64) -> i64 {
    // A year that starts in March ends with its leap day.
    let (year, month) = ((month - 2).div_euclid(12), (month - 2).rem_euclid(12));
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    60 + 365 * year + leap_days + (153 * month + 2) / 5
}
