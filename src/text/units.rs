//! The unit of a number that has none in its cell.
//!
//! The nearest statement counts: a column of units, the heading, a cell above or below the heading,
//! and last a title, a comment or a footnote.

use std::collections::BTreeMap;

use super::table::{HEAD_ROWS, Row};
use super::{Heading, number, quote, some_of};

/// Headings of units that are not those of rates.
const OTHER_MEASURES: &str = "length distance rack delay latency time weight business stack";

/// The units of one column of numbers, or of a matrix.
pub struct Units {
    /// The column that gives each row its unit.
    pub column: Option<usize>,
    /// The one that is stated for all rows. The error is for a file that states several.
    stated: Result<Option<String>, String>,
}

impl Units {
    /// For the numbers in `column` of `rows`, or in all columns. `notes` are the rows that hold no
    /// data.
    pub fn find(
        headings: Option<&Row>,
        column: Option<usize>,
        rows: &[&Row],
        notes: &[&Row],
    ) -> Self {
        // The corner of a matrix is the heading of all its cells.
        let own = headings.and_then(|row| Heading::new(row.cell(column.unwrap_or(0))).unit);
        let beside =
            || notes.iter().find_map(|note| unit_in(note.cell(column?)).map(str::to_owned));
        let texts = notes.iter().filter(|note| !note.cell(0).is_empty()).map(|note| note.text());
        Self {
            column: column_of_units(headings, column, rows),
            stated: own.or_else(beside).map_or_else(|| stated_in(texts), |unit| Ok(Some(unit))),
        }
    }

    /// The unit for a row, as it is spelt.
    pub fn of<'a>(&'a self, row: &'a Row) -> Result<Option<&'a str>, String> {
        match self.column.map(|column| row.cell(column)).filter(|cell| !cell.is_empty()) {
            Some(cell) => unit_in(cell)
                .map(Some)
                .ok_or_else(|| format!("{} is not the unit of a rate, such as Gbps", quote(cell))),
            None => self.stated.as_ref().map(Option::as_deref).map_err(Clone::clone),
        }
    }
}

/// The unit that titles or comments state, as in `All rates in Gbit/s`.
pub fn stated_in(texts: impl Iterator<Item = impl AsRef<str>>) -> Result<Option<String>, String> {
    let units = texts.take(HEAD_ROWS).filter_map(|text| {
        let heading = Heading::new(text.as_ref());
        let is_said = heading.has("unit units in");
        heading.unit.filter(|unit| is_said || number::is_evident_unit(unit))
    });
    let mut by_size: BTreeMap<_, _> =
        units.map(|unit| (number::unit(&unit).map(f64::to_bits), unit)).collect();
    if by_size.len() > 1 {
        let units = some_of(by_size.values().map(String::as_str));
        return Err(format!(
            "the titles name several units, {units}; put the right one in the heading"
        ));
    }
    Ok(by_size.pop_first().map(|(_, unit)| unit))
}

/// A cell that is a unit and nothing else, perhaps in brackets.
pub fn unit_in(cell: &str) -> Option<&str> {
    let unit = cell.trim_matches(|c: char| !c.is_alphanumeric());
    (number::is_evident_unit(unit) || number::is_short_unit(unit)).then_some(unit)
}

/// Of several, the first after the numbers.
fn column_of_units(headings: Option<&Row>, numbers: Option<usize>, rows: &[&Row]) -> Option<usize> {
    let holds_units = |&column: &usize| {
        let heading = Heading::new(headings.map_or("", |row| row.cell(column)));
        let is_named = heading.has("unit units uom") && !heading.has(OTHER_MEASURES);
        let mut cells = rows.iter().take(HEAD_ROWS).filter_map(|row| unit_in(row.cell(column)));
        cells.any(|unit| is_named || number::is_evident_unit(unit))
    };
    let start = numbers.or(headings.map(|_| 0))?;
    let width = rows.iter().take(HEAD_ROWS).map(|row| row.width()).max().unwrap_or(0);
    (start + 1..width).chain(0..start).find(holds_units)
}
