//! Adjacency matrices, with names above and beside them, only above, or without names.
//!
//! A cell of 0, or an empty one, is no link. Any other number is one link, and is its capacity only
//! if it or a title has a unit, or if the user says so.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::text::number::{self, Decimal};
use crate::text::table::{HEAD_ROWS, Row, Table};
use crate::text::{quote, units};
use crate::topology::import::{Edge, Graph, Listing};

/// What `--capacity-from` calls the cells.
const KEY: &str = "value";
/// How many rows above a matrix may be titles, or its size.
const MAX_TITLES: usize = 8;

fn is_none(cell: &str) -> bool {
    ["", "-", ".", "-1", "inf", "nan", "false", "\u{2013}"]
        .iter()
        .any(|none| cell.eq_ignore_ascii_case(none))
        || amount(cell) == Some(0.0)
}

fn is_mark(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("x") || cell.eq_ignore_ascii_case("true") || amount(cell) == Some(1.0)
}

fn amount(cell: &str) -> Option<f64> {
    let read = |mark| number::rate_with(cell, mark).ok();
    Some(read(Decimal::Point).or_else(|| read(Decimal::Comma))?.value)
}

fn is_cell(cell: &str) -> bool {
    is_none(cell) || is_mark(cell) || amount(cell).is_some()
}

fn are_names(cells: &[&str]) -> bool {
    cells.len() > 1 && cells.len() == cells.iter().collect::<FxHashSet<_>>().len()
}

/// The first rows tell a layout, so that a mistake further down can be pointed out.
fn starts_with_cells(rows: &[&Row], margin: usize, is_cell: impl Fn(&str) -> bool) -> bool {
    rows.iter().take(3).all(|row| row.cells().skip(margin).all(&is_cell))
}

/// Python's and JSON's brackets mean no more than the line ends that they come with.
fn table(text: &str, read: impl FnOnce(&str) -> Result<Table>) -> Result<Table> {
    if !text.trim_start().starts_with('[') {
        return read(text);
    }
    let rows = if text.trim().contains('\n') { text.to_owned() } else { text.replace("],", "\n") };
    read(&rows.replace(['[', ']'], " "))
}

/// Where a matrix stands in a table.
struct Layout<'a> {
    /// None for nodes that are numbered from 0.
    names: Option<Vec<&'a str>>,
    /// 1 if each row starts with its name.
    margin: usize,
    size: usize,
    rows: Vec<&'a Row>,
}

impl<'a> Layout<'a> {
    /// The first layout that the top of the table suggests. Its rows may be too few or too many.
    fn of(table: &'a Table) -> Option<Self> {
        let is_comment = |row: &&Row| row.cell(0).starts_with(['#', '%']);
        let rows: Vec<&Row> = table.rows.iter().filter(|row| !is_comment(row)).collect();
        (0..rows.len().min(MAX_TITLES)).find_map(|top| {
            let (header, below) = (rows[top], &rows[top + 1..]);
            let layout =
                Self::labelled(header, below, table).or_else(|| Self::unlabelled(&rows[top..]))?;
            rows[..top].iter().all(|row| layout.may_follow(row)).then_some(layout)
        })
    }

    /// With names above and beside it.
    fn labelled(header: &'a Row, rows: &[&'a Row], table: &Table) -> Option<Self> {
        let labels: FxHashSet<&str> = rows.iter().map(|row| row.cell(0)).collect();
        let corner = usize::from(!labels.contains(header.cell(0)));
        let names: Vec<&str> = header.cells().skip(corner).collect();
        let is_full = rows.iter().all(|row| row.width() == names.len() + 1);
        // Numbers are names only beside an empty or a missing corner.
        let is_header =
            !header.cells().all(is_cell) || header.cell(0).is_empty() || corner == 0 && is_full;
        let fits = is_header
            && (is_full
                || table.is_delimited()
                || starts_with_cells(rows, 1, |cell| amount(cell).is_some()))
            && are_names(&names)
            && rows.iter().any(|row| row.width() > 1)
            && labels.len() == rows.len()
            && 2 * labels.iter().filter(|label| names.contains(label)).count() > labels.len()
            && starts_with_cells(rows, 1, |cell| {
                is_cell(cell)
                    && (amount(cell).is_some()
                        || header.cells().all(|name| name != cell || name.is_empty()))
            });
        fits.then(|| Self { size: names.len(), names: Some(names), margin: 1, rows: rows.to_vec() })
    }

    /// With names above it, or without any.
    fn unlabelled(rows: &[&'a Row]) -> Option<Self> {
        let (first, below) = rows.split_first()?;
        let size = first.width();
        let is_number = |cell: &str| {
            is_none(cell) || amount(cell).is_some() || cell.eq_ignore_ascii_case("true")
        };
        if size < 2 || below.first()?.width() != size || !starts_with_cells(below, 0, is_number) {
            return None;
        }
        let names: Vec<&str> = first.cells().collect();
        if are_names(&names) && (below.len() == size || !first.cells().any(is_cell)) {
            return Some(Self { names: Some(names), margin: 0, size, rows: below.to_vec() });
        }
        first.cells().all(is_number).then(|| Self {
            names: None,
            margin: 0,
            size,
            rows: rows.to_vec(),
        })
    }

    /// Whether a row above the matrix is a title or its size, and so holds no link.
    fn may_follow(&self, row: &Row) -> bool {
        let is_part = |cell: &str| {
            amount(cell).is_some() || self.names.iter().flatten().any(|name| *name == cell)
        };
        let is_size = row.width() == 2 && self.size > 2 && row.cell(0).parse() == Ok(self.size);
        row.filled() == 1 || is_size || !row.cells().any(is_part)
    }

    fn cell(&self, row: usize, column: usize) -> &'a str {
        self.rows[row].cell(self.margin + column)
    }

    fn cells(&self) -> impl Iterator<Item = (usize, usize, &'a str)> {
        let row = move |i| (0..self.size).map(move |j| (i, j, self.cell(i, j)));
        (0..self.rows.len()).flat_map(row)
    }
}

/// Whether a text is a matrix rather than an edge list or adjacency lists of the same shape.
pub fn is_matrix(text: &str) -> bool {
    let Ok(head) = table(text, |text| Ok(Table::head(text))) else { return false };
    let Some(layout) = Layout::of(&head) else { return false };
    let seen = layout.rows.len().min(layout.size);
    let links = || layout.cells().filter(|&(i, j, cell)| i != j && !is_none(cell));
    if layout.margin == 1 {
        return layout.rows.len() + 1 >= layout.size.min(HEAD_ROWS - MAX_TITLES);
    }
    let is_plain = || layout.cells().all(|(.., cell)| is_none(cell) || is_mark(cell));
    let has_no_loops = || layout.size > 2 && (0..seen).all(|i| is_none(layout.cell(i, i)));
    let is_mirrored =
        || links().all(|(i, j, _)| i >= seen || j >= seen || !is_none(layout.cell(j, i)));
    let is_triangle = || links().all(|(i, j, _)| i < j) || links().all(|(i, j, _)| i > j);
    // Rows of three may be links with a weight; wider ones hardly are, even if some are missing.
    (layout.size > 3 && is_plain())
        || (layout.rows.len() == layout.size || layout.size > 5)
            && has_no_loops()
            && (is_mirrored() || is_triangle())
}

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let table = table(text, |text| Table::parse(text, graph.origin))?;
    let layout =
        Layout::of(&table).ok_or_else(|| graph.error("expected a square matrix of numbers"))?;
    let (size, first) = (layout.size, layout.rows[0].line);
    if layout.rows.len() != size {
        let cause = format!("the matrix has {size} columns, but {} rows", layout.rows.len());
        return Err(graph.error_at(first, cause));
    }
    for column in 0..size {
        let name = layout
            .names
            .as_ref()
            .map_or_else(|| column.to_string(), |names| names[column].to_owned());
        graph.declare(&name, first)?;
    }
    graph.decimal = table.decimal(layout.cells().map(|(.., cell)| cell));
    refuse_amounts_for_all_pairs(&layout, graph)?;
    let titles = table.rows.iter().take_while(|row| row.line < first);
    graph.unit = units::stated_in(titles.map(Row::text)).map(|unit| number::unit(&unit?));
    let has_unit = graph.unit != Ok(None);

    let is_plain = layout.cells().all(|(.., cell)| is_none(cell) || is_mark(cell));
    let mut owners = FxHashMap::default();
    for (position, row) in layout.rows.iter().enumerate() {
        let node = if layout.margin == 0 { position } else { graph.find(row.cell(0), row.line)? };
        let width = row.width() - layout.margin;
        let fault = match owners.insert(node, row.line) {
            Some(line) => Some(format!("{} already has a row on line {line}", quote(row.cell(0)))),
            // Only between delimiters can a cell be empty, but the upper triangle may be left out.
            None if width > size
                || width < size
                    && !table.is_delimited()
                    && !(position..=position + 1).contains(&width) =>
            {
                Some(format!("{width} cells where {size} are expected"))
            }
            None => row
                .cells()
                .skip(layout.margin)
                .find(|cell| !is_cell(cell))
                .map(|cell| format!("{} is not a number", quote(cell))),
        };
        if let Some(cause) = fault {
            return Err(graph.error_at(row.line, cause));
        }
        for (other, cell) in
            row.cells().skip(layout.margin).enumerate().filter(|(_, cell)| !is_none(cell))
        {
            let is_speed = graph.options.capacity_from.is_none()
                && (has_unit || number::evident_rate(cell).is_some());
            let attributes = [(if is_speed { "speed" } else { KEY }, cell)];
            let is_number = amount(cell).is_some()
                && (!is_plain || has_unit || graph.options.capacity_from.is_some());
            graph.connect(
                Edge::new([node, other], Listing::Arcs, row.line),
                &attributes[..usize::from(is_number)],
            )?;
        }
    }
    Ok(())
}

/// Distances and demands come as such matrices too, and would be read as a clique.
fn refuse_amounts_for_all_pairs(layout: &Layout, graph: &Graph) -> Result<()> {
    let pairs = || layout.cells().filter(|(i, j, _)| i != j).map(|(.., cell)| cell);
    let is_amount = |cell| !is_none(cell) && number::evident_rate(cell).is_none();
    let is_said = graph.options.format.is_some() || graph.options.capacity_from.is_some();
    if is_said || !pairs().all(is_amount) || pairs().all(|cell| cell == layout.cell(0, 1)) {
        return Ok(());
    }
    Err(graph.error(format!(
        "this matrix has a number for every pair of nodes, so it may hold distances or traffic; if \
         they are the capacities of links, pass --capacity-from {KEY}"
    )))
}
