//! Traffic in a spreadsheet, or in plain columns of text.
//!
//! One matrix is a list of `source,destination,demand`, or has a row per source and a column per
//! destination. A series is a list with a column for the time, lists or matrices one below the
//! other, or a row per matrix.
//!
//! Nearly any block of numbers could pass for a matrix without names, so that reading comes only
//! where nothing speaks for a list.

mod header;
mod lists;
mod named;
mod unnamed;

use header::{Candidate, mistyped_heading};

use super::cells::{Block, Found, Notation, is_amount};
use super::ends::{End, Ends};
use crate::text::table::{HEAD_ROWS, Row, Table};
use crate::text::units::{self, Units};
use crate::text::{number, same_key};
use crate::{Error, Result};

pub fn read(text: &str, origin: &str, nodes: &Ends) -> Result<Found> {
    let table = Table::parse(text, origin)?;
    let is_data =
        |row: &&Row| nodes.find(row.cell(0)).is_some() || row.filled() > 1 && !row.is_decoration();
    let (rows, mut notes): (Vec<&Row>, Vec<&Row>) = table.rows.iter().partition(is_data);
    let (start, layout) = Sheet { origin, nodes }.layout(&rows)?;
    notes.extend(rows[..start].iter().chain(rows.get(start + 1).filter(|row| is_of_units(row))));
    let units = Units::find(layout.headings, layout.column, &rows[start..], &notes);
    let unit = |line| {
        let row = rows[rows.partition_point(|row| row.line < line)];
        Ok(units.of(row)?.and_then(number::unit))
    };
    let amounts = layout.blocks.iter().flat_map(|block| &block.cells).map(|cell| cell.amount);
    let notation = Notation { decimal: table.decimal(amounts), unit: &unit };
    let found = Found::new(layout.blocks, &notation, nodes, origin)?;
    Ok(Found { assumption: layout.assumption, ..found })
}

/// Whether a row below a header gives the units of its columns.
fn is_of_units(row: &Row) -> bool {
    !row.cells().any(is_amount) && row.cells().any(|cell| units::unit_in(cell).is_some())
}

struct Sheet<'a> {
    origin: &'a str,
    nodes: &'a Ends<'a>,
}

/// The demands of a table, and where their unit may stand.
#[derive(Default)]
struct Layout<'r> {
    blocks: Vec<Block<'r>>,
    headings: Option<&'r Row>,
    /// That of the demands, in a list.
    column: Option<usize>,
    assumption: Option<String>,
}

impl Sheet<'_> {
    fn find(&self, cell: &str) -> Option<End> {
        self.nodes.find(cell)
    }

    fn node(&self, row: &Row, column: usize) -> Result<End> {
        self.nodes.require(row.cell(column), self.origin, row.line)
    }

    fn error(&self, row: &Row, cause: impl ToString) -> Error {
        Error::at_line(self.origin, row.line, cause)
    }

    /// The layout, and the row at which it starts. Whatever stands above that is a title.
    fn layout<'r>(&self, rows: &[&'r Row]) -> Result<(usize, Layout<'r>)> {
        let head = || 0..rows.len().min(HEAD_ROWS);
        let candidate = |index: usize| Candidate::new(rows[index], &rows[index + 1..], self.nodes);
        let mut headers: Vec<_> =
            head().filter_map(|index| Some((index, candidate(index).header()?))).collect();
        // `Traffic from leaf to leaf` is a title, if a header follows at once.
        let places: Vec<usize> = headers.iter().map(|header| header.0).collect();
        headers.retain(|header| !places.contains(&(header.0 + 1)));
        // A table of links may come before that of the demands.
        if let Some(chosen) = (0..headers.len()).min_by_key(|&own| headers[own].1.is_err()) {
            let (index, header) = &headers[chosen];
            let header = header.as_ref().map_err(|cause| self.error(rows[*index], cause))?;
            let layout = self.lists(header, &rows[*index..])?;
            let line = rows[headers[0].0].line;
            let skipped = format!("the table on line {line} has no demands, and is left out");
            return Ok((*index, Layout { assumption: (chosen > 0).then_some(skipped), ..layout }));
        }
        for index in head() {
            let (row, rest) = (rows[index], &rows[index..]);
            if let Some(layout) = self.starting_at(rest)? {
                return Ok((index, layout));
            } else if let Some(hint) = mistyped_heading(row) {
                return Err(self.error(row, hint));
            } else if row.cells().all(is_amount) {
                break;
            } else if self.heads_a_list(rest) {
                let header = candidate(index).unnamed_header();
                let header = header.map_err(|cause| self.error(row, cause))?;
                return Ok((index, self.lists(&header, rest)?));
            }
        }
        let size = self.nodes.endpoints().len();
        let cause = format!(
            "expected a list under the header source,destination,demand, a matrix with node names \
             above and beside it, {size} rows of {size} numbers, or rows of {} numbers",
            size * size
        );
        Err(Error::input(self.origin, cause))
    }

    /// The layout that starts with the first of these rows, if one does that needs no headings of
    /// a list.
    fn starting_at<'r>(&self, rows: &[&'r Row]) -> Result<Option<Layout<'r>>> {
        let (row, below) = (rows[0], &rows[1..]);
        let known = row.cells().filter(|cell| self.find(cell).is_some()).count();
        let has_corner = self.find(row.cell(0)).is_none() && !is_amount(row.cell(0));
        let width = 3 + usize::from(number::is_evident_unit(row.cell(3)));
        let is_entry = row.filled() == width && row.width() == width && is_amount(row.cell(2));
        let is_heading = |cell| self.find(cell).is_some() || !is_amount(cell);
        let under_headings = |blocks| Layout { blocks, headings: Some(row), ..Layout::default() };
        Ok(if let Some(layout) = self.squares(rows)? {
            Some(layout)
        } else if is_entry && !(has_corner && known == 2) {
            let blocks = vec![Block::unlabelled(self.list(rows, [0, 1, 2], width)?)];
            Some(Layout { blocks, column: Some(2), ..Layout::default() })
        } else if let Some(layout) = self.flattened(rows)? {
            Some(layout)
        } else if !row.cells().all(is_amount)
            && row.cells().skip(1).all(is_heading)
            && (known >= 2 || known == 1 && row.cell(0).is_empty())
        {
            Some(under_headings(self.matrices(row, below)?))
        } else {
            self.column_per_pair(row, below)?.map(under_headings)
        })
    }

    /// Whether the first row is no title but a header, in words that are not known: it has a word
    /// above each column, and two of the columns hold nothing but nodes.
    fn heads_a_list(&self, rows: &[&Row]) -> bool {
        let (row, below) = (rows[0], &rows[1..rows.len().min(HEAD_ROWS)]);
        let holds_nodes = |&column: &usize| {
            let mut entries = below.iter().filter(|row| !self.is_total(row.cell(0)));
            entries.all(|row| self.find(row.cell(column)).is_some())
        };
        below.first().is_some_and(|next| next.width() == row.width() && next.cells().any(is_amount))
            && !row.cells().any(is_amount)
            && self.flattened_size(row.width()).is_none_or(|size| size == 2)
            && (0..row.width()).filter(holds_nodes).count() >= 2
    }

    fn is_total(&self, cell: &str) -> bool {
        ["total", "sum", "grand total"].iter().any(|word| same_key(word, cell))
            && self.find(cell).is_none()
    }

    fn check_width(&self, row: &Row, width: usize) -> Result<()> {
        if row.width() <= width {
            return Ok(());
        }
        let cause = format!(
            "{} cells where {width} are expected; put a number with a comma in quotes",
            row.width()
        );
        Err(self.error(row, cause))
    }
}
