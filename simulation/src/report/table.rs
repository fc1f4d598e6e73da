//! Rows as CSV, JSON and aligned text.

use std::{fmt, io};

use ringfed_protocol::printable;
use ringfed_table::Writer;
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde::{Deserializer, Serialize};
use serde_json::Value;

use crate::Error;

/// Rows of named cells, in the order of their struct's fields.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) columns: Vec<String>,
    pub(super) cells: Vec<Vec<Value>>,
}

/// Serialises as an object.
pub struct Row<'a> {
    columns: &'a [String],
    cells: &'a [Value],
}

impl Table {
    /// A field that a row lacks, or that is `None` or not finite, is an empty cell.
    pub fn of(rows: &[impl Serialize]) -> Result<Self, Error> {
        let unfit = |error| Error::Failed(format!("a row cannot go into a table: {error}"));
        let mut columns = Vec::new();
        let mut objects = Vec::new();
        for row in rows {
            // A `Value` sorts its keys, so their order is read from the text.
            let text = serde_json::to_string(row).map_err(unfit)?;
            let mut reader = serde_json::Deserializer::from_str(&text);
            reader.deserialize_map(NewKeys(&mut columns)).map_err(unfit)?;
            objects.push(serde_json::to_value(row).map_err(unfit)?);
        }
        let cells = |object: &Value| columns.iter().map(|column| object[column].clone()).collect();
        Ok(Self { cells: objects.iter().map(cells).collect(), columns })
    }

    pub(super) fn select(&self, wanted: &[&str]) -> Self {
        let place = |name: &&str| self.columns.iter().position(|column| column == name);
        let places: Vec<usize> = wanted.iter().filter_map(place).collect();
        let pick = |row: &Vec<Value>| places.iter().map(|&place| row[place].clone()).collect();
        Self {
            columns: places.iter().map(|&place| self.columns[place].clone()).collect(),
            cells: self.cells.iter().map(pick).collect(),
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.cells.iter().map(|cells| Row { columns: &self.columns, cells })
    }

    pub fn write_csv(&self, file: impl io::Write) -> io::Result<()> {
        let mut csv = Writer::new(file);
        csv.row(&self.columns)?;
        for row in &self.cells {
            row.iter().try_for_each(|cell| match cell {
                Value::Null => csv.text(""),
                Value::String(text) => csv.text(text),
                other => csv.number(other),
            })?;
            csv.end_row()?;
        }
        csv.flush()
    }

    pub(super) fn is_numeric(&self, column: usize) -> bool {
        self.cells.iter().all(|row| row[column].is_number() || row[column].is_null())
    }
}

struct NewKeys<'a>(&'a mut Vec<String>);

impl<'de> Visitor<'de> for NewKeys<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a struct")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((key, IgnoredAny)) = map.next_entry()? {
            if !self.0.contains(&key) {
                self.0.push(key);
            }
        }
        Ok(())
    }
}

impl Serialize for Row<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.columns.iter().zip(self.cells))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![self.columns.clone()];
        lines.extend(self.cells.iter().map(|row| row.iter().map(readable).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths: Vec<_> = (0..self.columns.len()).filter_map(width).collect();
        lines.iter().try_for_each(|line| {
            let padded = line.iter().zip(&widths).enumerate().map(|(column, (text, &width))| {
                if self.is_numeric(column) {
                    format!("{text:>width$}")
                } else {
                    format!("{text:width$}")
                }
            });
            writeln!(formatter, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())
        })
    }
}

/// A cell for people. The files keep every digit.
pub(super) fn readable(cell: &Value) -> String {
    match cell {
        Value::Null => "-".into(),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.into(),
        Value::String(text) => printable(text),
        Value::Number(number) => match number.as_f64() {
            Some(float) if number.is_f64() => rounded(float, 4),
            _ => with_commas(&number.to_string()),
        },
        other => other.to_string(),
    }
}

/// To so many significant digits, but with all those before the point.
pub(super) fn rounded(number: f64, digits: usize) -> String {
    if number == 0.0 {
        return "0".into();
    }
    let magnitude = number.abs().log10().floor();
    if !(-3.0..12.0).contains(&magnitude) {
        return format!("{number:.2e}").replace(".00e", "e").replace("0e", "e");
    }
    let decimals = (digits as f64 - 1.0 - magnitude).max(0.0) as usize;
    let text = format!("{number:.decimals$}");
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    match fraction.trim_end_matches('0') {
        "" => with_commas(whole),
        fraction => format!("{}.{fraction}", with_commas(whole)),
    }
}

fn with_commas(integer: &str) -> String {
    let mut text = integer.to_owned();
    let sign = usize::from(integer.starts_with('-'));
    (sign + 1..integer.len()).rev().skip(2).step_by(3).for_each(|place| text.insert(place, ','));
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn csv_keeps_field_order_and_text_stays_text() {
        #[derive(Serialize)]
        struct Sample {
            name: &'static str,
            change: Option<f64>,
        }
        let rows = [("=1+1", Some(-0.5)), ("a,\"b\"", None)];
        let table = Table::of(&rows.map(|(name, change)| Sample { name, change })).unwrap();
        let mut csv = Vec::new();
        table.write_csv(&mut csv).unwrap();
        assert_eq!(csv, b"name,change\n'=1+1,-0.5\n\"a,\"\"b\"\"\",\n");
    }

    #[test]
    fn numbers_are_rounded_for_reading() {
        let numbers = [0.3, 99.996, 100.0, -123_456.7, 1e-7, 2.5e-7, 1.234e-10];
        let expected = ["0.3", "100", "100", "-123,457", "1e-7", "2.5e-7", "1.23e-10"];
        assert_eq!(numbers.map(|number| rounded(number, 4)), expected);
    }
}
