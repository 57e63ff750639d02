//! Delimited text as spreadsheets save it.
//!
//! In: text with commas, semicolons, tabs, bars or just spaces between its cells. Out: the rows
//! that hold anything, with their lines, trimmed cells, and no empty columns in front.

use super::number::{Decimal, decimal_mark, is_evident_unit};
use super::{Lines, same_key, scan};
use crate::{Error, Result};

/// How many rows are looked at to find the delimiter and the header.
pub const HEAD_ROWS: usize = 200;
/// So much of them is enough for the delimiter, however long they are.
const HEAD_BYTES: usize = 1 << 20;
/// Longer than any title.
const TITLE_CELLS: usize = 64;

pub struct Table {
    pub rows: Vec<Row>,
    delimiter: Option<u8>,
}

pub struct Row {
    pub line: usize,
    cells: csv::StringRecord,
    /// The empty columns in front of the table.
    margin: usize,
    /// The column after the last that holds anything.
    end: usize,
}

impl Row {
    /// The cell in a column, which is empty beyond the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(self.margin + column).unwrap_or_default().trim()
    }

    /// The cells up to the last one that holds anything.
    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// The row as a title: its first cells, with spaces between them.
    pub fn text(&self) -> String {
        self.cells().take(TITLE_CELLS).filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" ")
    }

    pub fn width(&self) -> usize {
        self.end - self.margin
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim().is_empty()).count()
    }

    /// Whether this is the header again, as on each page of a printout.
    pub fn repeats(&self, header: &Row) -> bool {
        (0..header.width()).all(|column| same_key(self.cell(column), header.cell(column)))
    }

    /// Whether this is a comment, or a line of dashes.
    pub fn is_decoration(&self) -> bool {
        let is_rule = self.cells.as_slice().chars().all(|c| "-=:+ ".contains(c));
        is_rule || self.cell(0).starts_with('#') && self.cell(0).len() > 1
    }
}

fn records(
    text: &str,
    delimiter: Option<u8>,
) -> Box<dyn Iterator<Item = (usize, csv::StringRecord)> + '_> {
    let Some(delimiter) = delimiter else {
        return Box::new(text.lines().zip(1..).map(|(text, line)| (line, words(text))));
    };
    let lines = Lines::new(text);
    let mut reader = csv::ReaderBuilder::new();
    let reader =
        reader.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Reading UTF-8 from memory, with rows of any length, cannot fail.
    Box::new(reader.into_records().flatten().map(move |record| {
        // A record's position is that of the empty lines before it.
        let start = record.position().map_or(0, |at| at.byte() as usize);
        let blank = text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
        // In `a, "b"` the library keeps the quotes, since a space precedes them.
        let spaced = |cell: &str| cell.starts_with(' ') && cell.trim().starts_with('"');
        let record = match record.iter().any(spaced) {
            true => record.iter().map(|cell| cell.trim().trim_matches('"')).collect(),
            false => record,
        };
        (lines.at(start + blank), record)
    }))
}

/// The cells between spaces. A unit stays with what it follows: `80 Gbps`, `demand (Gbps)`.
fn words(line: &str) -> csv::StringRecord {
    let (mut cells, mut words) = (csv::StringRecord::new(), line.split_whitespace().peekable());
    while let Some(word) = words.next() {
        let is_its_unit = |next: &&str| match next.strip_prefix(['(', '[']) {
            Some(rest) => is_evident_unit(rest.trim_end_matches([')', ']'])),
            None => {
                next.starts_with(char::is_alphabetic)
                    && word.parse::<f64>().is_ok()
                    && is_evident_unit(next)
            }
        };
        match words.next_if(is_its_unit) {
            Some(unit) => cells.push_field(&format!("{word} {unit}")),
            None => cells.push_field(word),
        }
    }
    cells
}

/// The delimiter that splits the most rows. `None` stands for spaces.
fn delimiter(text: &str) -> Option<u8> {
    let end = text.match_indices('\n').nth(HEAD_ROWS).map_or(text.len(), |(end, _)| end);
    let head = (0..=end.min(HEAD_BYTES)).rev().find_map(|end| text.get(..end))?;
    let split = |delimiter| {
        let rows = records(head, delimiter).map(|(_, cells)| cells);
        let counts = |cells: &csv::StringRecord| {
            cells.iter().filter(|cell| !cell.trim().is_empty()).count() > 1
        };
        rows.filter(|cells| counts(cells) && !cells.as_slice().starts_with(['#', '%'])).count()
    };
    // Ties go to the last, since commas also stand in numbers.
    let best = [b',', b'|', b';', b'\t'].map(|delimiter| (split(Some(delimiter)), delimiter));
    let (rows, best) = best.into_iter().max_by_key(|&(rows, _)| rows)?;
    (2 * rows > split(None) && !(best == b'\t' && tabs_only_pad(head))).then_some(best)
}

/// Whether tabs merely line up the columns: the rows, with the header, have equally many words, and
/// not equally many tabs.
fn tabs_only_pad(head: &str) -> bool {
    let words = |line: &str| line.split_whitespace().count();
    let tabs = |line: &str| line.trim_end().matches('\t').count();
    let rows: Vec<&str> = scan::lines(head)
        .filter(|(_, line)| words(line) > 1)
        .filter_map(|(number, _)| head.lines().nth(number - 1))
        .collect();
    let Some(first) = rows.iter().position(|row| tabs(row) > 0) else { return false };
    let width = words(rows[first]);
    let has_header_above = first > 0 && words(rows[first - 1]) == width;
    let rows = &rows[first - usize::from(has_header_above)..];
    rows.iter().all(|row| words(row) == width) && rows.iter().any(|row| tabs(row) != tabs(rows[0]))
}

impl Table {
    pub fn parse(text: &str, origin: &str) -> Result<Self> {
        let table = Self::read(text, usize::MAX);
        // Quotes come in pairs, but for the odd inch mark within a cell.
        let swallows = |row: &&Row| {
            row.cells.iter().next_back().is_some_and(|cell| cell.trim().contains('\n'))
        };
        match table.rows.last().filter(swallows) {
            Some(row) if text.matches('"').count() % 2 == 1 => {
                Err(Error::at_line(origin, row.line, "a quote is opened and never closed"))
            }
            _ => Ok(table),
        }
    }

    /// The first [`HEAD_ROWS`] rows.
    pub fn head(text: &str) -> Self {
        Self::read(text, HEAD_ROWS)
    }

    fn read(text: &str, limit: usize) -> Self {
        let delimiter = delimiter(text);
        let rows = records(text, delimiter).map(|(line, cells)| {
            let last = (0..cells.len()).rfind(|&column| !cells[column].trim().is_empty());
            Row { line, cells, margin: 0, end: last.map_or(0, |last| last + 1) }
        });
        // `sep=;` is a hint for Excel.
        let is_hint =
            |row: &Row| row.line == 1 && row.filled() == 1 && row.cell(0).starts_with("sep=");
        let mut rows: Vec<Row> =
            rows.filter(|row| row.end > 0 && !is_hint(row)).take(limit).collect();
        let indent = |row: &Row| row.cells.iter().position(|cell| !cell.trim().is_empty());
        let margin =
            rows.iter().filter(|row| row.filled() > 1).filter_map(indent).min().unwrap_or(0);
        for row in &mut rows {
            row.margin = margin.min(indent(row).unwrap_or(0));
        }
        Self { rows, delimiter }
    }

    pub fn is_delimited(&self) -> bool {
        self.delimiter.is_some()
    }

    /// The decimal mark of some of the table's numbers. Where they prove none, a sheet with
    /// semicolons may come from a country in which `1.000` is a thousand.
    pub fn decimal<'a>(&self, numbers: impl Iterator<Item = &'a str>) -> Decimal {
        let mut marks = numbers.filter_map(decimal_mark);
        match marks.next() {
            Some(first) if marks.all(|mark| mark == first) => first,
            None if self.delimiter != Some(b';') => Decimal::Usual,
            _ => Decimal::Unknown,
        }
    }
}
