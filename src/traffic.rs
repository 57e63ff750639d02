//! Traffic matrices as CSV files.
//!
//! In: a list of `source,destination,demand`, or a matrix with a row per source and a column per
//! destination. Out: the positive demands between different endpoints, each pair once. What
//! [`to_csv`] writes reads back exactly.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::text::number::{self, Decimal};
use crate::text::table::{HEAD_ROWS, Row, Table};
use crate::text::{self, count, did_you_mean, quote, same_key};
use crate::topology::{NodeId, Topology, no_such_node};
use crate::{Error, Result};

/// One cell of a traffic matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Demand {
    /// The sender.
    pub source: NodeId,
    /// The receiver, which is another node.
    pub destination: NodeId,
    /// The rate, in the unit of the capacities.
    pub amount: f64,
}

impl Demand {
    /// A demand between two endpoints.
    pub fn new(source: NodeId, destination: NodeId, amount: f64) -> Self {
        Self { source, destination, amount }
    }
}

/// Reads a list or a matrix of demands from a file, or from standard input for `-`.
///
/// The result is sorted by source and destination. Repeats of a pair are added up, and a node's
/// traffic to itself is left out.
pub fn read(path: &Path, topology: &Topology) -> Result<Vec<Demand>> {
    from_csv(&text::read(path)?, &text::origin(path), topology)
}

/// As [`read`], from the text of a file. `origin` names it in messages.
pub fn from_csv(text: &str, origin: &str, topology: &Topology) -> Result<Vec<Demand>> {
    let table = Table::parse(text, origin)?;
    let names = || topology.node_ids().map(|id| (&*topology.node(id).name, id));
    let index = names().map(|(name, id)| (name.trim(), id)).chain(names()).collect();
    let mut any_case = FxHashMap::default();
    for (name, id) in names() {
        any_case.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(id));
    }
    let sheet = Sheet { origin, topology, index, any_case };
    let is_data =
        |row: &&Row| sheet.find(row.cell(0)).is_some() || row.filled() > 1 && !row.is_decoration();
    let rows: Vec<&Row> = table.rows.iter().filter(is_data).collect();
    let (cells, unit) = sheet.cells(&rows)?;

    let decimal = table.decimal(cells.iter().map(|cell| cell.amount));
    let mut amounts: BTreeMap<(NodeId, NodeId), f64> = BTreeMap::new();
    let mut repeats = 0;
    for cell in cells.iter().filter(|cell| cell.source != cell.destination) {
        let wrong = |cause| Error::at_line(origin, cell.line, cause);
        let rate = number::rate_with(cell.amount, decimal)
            .map_err(|cause| wrong(format!("demand: {cause}")))?;
        let amount = rate.or_in(unit).value;
        if amount > 1e30 {
            return Err(wrong(format!("demand: {} is over the limit of 1e30", quote(cell.amount))));
        } else if amount == 0.0 {
            continue;
        }
        if let Some(transit) = [cell.source, cell.destination]
            .map(|id| topology.node(id))
            .iter()
            .find(|node| node.capacity == 0.0)
        {
            return Err(wrong(format!(
                "{} has no hose capacity, so it neither sends nor receives",
                quote(&transit.name)
            )));
        }
        let sum = amounts.entry((cell.source, cell.destination)).or_default();
        repeats += usize::from(*sum > 0.0);
        *sum += amount;
    }
    if repeats > 0 {
        tracing::warn!(
            "{origin}: {} added to an earlier one of the same pair",
            count(repeats, "demand")
        );
    }
    if amounts.is_empty() {
        return Err(Error::input(origin, "there is no demand above 0 between two different nodes"));
    }
    Ok(amounts
        .into_iter()
        .map(|((source, destination), amount)| Demand { source, destination, amount })
        .collect())
}

/// Writes a list with the header `source,destination,demand`. A name that a spreadsheet would run
/// as a formula gets an apostrophe in front, which [`read`] takes off.
pub fn to_csv(topology: &Topology, demands: &[Demand]) -> String {
    let cell = |id| {
        let name = &topology.node(id).name;
        let text = if needs_apostrophe(name) { format!("'{name}") } else { name.clone() };
        let needs_quotes = text.contains([',', ';', '|', '"']) || text.trim() != text;
        if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
    };
    let row = |demand: &Demand| {
        format!("{},{},{}\n", cell(demand.source), cell(demand.destination), demand.amount)
    };
    "source,destination,demand\n".to_owned() + &demands.iter().map(row).collect::<String>()
}

fn needs_apostrophe(name: &str) -> bool {
    name.trim_start().starts_with(['=', '+', '-', '@', '\''])
}

/// A demand as it is written.
struct Cell<'a> {
    source: NodeId,
    destination: NodeId,
    amount: &'a str,
    line: usize,
}

/// The demands, and the unit that their heading names.
type Cells<'a> = (Vec<Cell<'a>>, Option<f64>);

struct Sheet<'a> {
    origin: &'a str,
    topology: &'a Topology,
    index: FxHashMap<&'a str, NodeId>,
    /// By name in lower case; `None` where two nodes share it.
    any_case: FxHashMap<String, Option<NodeId>>,
}

fn is_amount(cell: &str) -> bool {
    cell.parse::<f64>().is_ok()
        || [Decimal::Point, Decimal::Comma]
            .iter()
            .any(|&mark| number::rate_with(cell, mark).is_ok())
}

fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-" | "\u{2013}")
}

/// The columns of source, destination and demand, and the demand's unit, if the row names them.
fn list_header(row: &Row) -> Option<([usize; 3], Option<f64>)> {
    const HEADINGS: [&str; 3] = [
        "source src from origin sender ingress",
        "destination dst dest to target receiver egress sink",
        "demand amount traffic rate volume value load size bandwidth bw weight",
    ];
    fn split(heading: &str) -> (&str, &str) {
        let (word, rest) = heading.split_once(['(', '[', '_', ' ']).unwrap_or((heading, ""));
        (word, rest.trim_matches(['(', ')', '[', ']', ' ']))
    }
    let [source, destination, demand] = HEADINGS.map(|words| {
        row.cells().position(|cell| {
            words
                .split(' ')
                .any(|word| same_key(word, split(cell.trim_start_matches(['#', ' '])).0))
        })
    });
    let ends = [source?, destination?];
    let demand =
        demand.or_else(|| (0..3).find(|column| !ends.contains(column) && row.width() == 3))?;
    let unit = number::unit(split(row.cell(demand)).1).or_else(|| number::unit(row.cell(demand)));
    Some(([ends[0], ends[1], demand], unit))
}

/// What is wrong with a header that names one end of a demand, and nearly names the other.
fn mistyped_heading(row: &Row) -> Option<String> {
    const ENDS: [&str; 2] = ["source", "destination"];
    let is_exact = |cell: &&str| ENDS.iter().any(|end| same_key(end, cell));
    row.cells().find(is_exact)?;
    let hints =
        row.cells().filter(|cell| !is_exact(cell)).map(|cell| (cell, did_you_mean(cell, ENDS)));
    let (cell, hint) = hints.take(16).find(|(_, hint)| !hint.is_empty())?;
    Some(format!("unknown heading {}{hint}", quote(cell)))
}

impl Sheet<'_> {
    fn find(&self, cell: &str) -> Option<NodeId> {
        let bare = cell.strip_prefix('\'').and_then(|name| self.index.get(name));
        let exact = bare.or_else(|| self.index.get(cell)).copied();
        exact.or_else(|| *self.any_case.get(&cell.to_lowercase())?)
    }

    fn node(&self, row: &Row, column: usize) -> Result<NodeId> {
        let names = || self.topology.nodes().iter().map(|node| &*node.name);
        let unknown =
            || Error::at_line(self.origin, row.line, no_such_node(row.cell(column), names()));
        self.find(row.cell(column)).ok_or_else(unknown)
    }

    /// Finds the layout. Whatever stands above it is a title.
    fn cells<'r>(&self, rows: &[&'r Row]) -> Result<Cells<'r>> {
        let head = || rows.iter().copied().enumerate().take(HEAD_ROWS);
        if let Some((index, (columns, unit))) =
            head().find_map(|(i, row)| Some((i, list_header(row)?)))
        {
            let below = rows[index + 1..].iter().copied().filter(|row| !row.repeats(rows[index]));
            return Ok((self.list(below, columns, rows[index].width())?, unit));
        }
        for (index, row) in head() {
            let known = row.cells().filter(|cell| self.find(cell).is_some()).count();
            let all_numbers = row.cells().all(is_amount);
            let has_corner = self.find(row.cell(0)).is_none() && !is_amount(row.cell(0));
            let is_entry = row.filled() == 3 && row.width() == 3 && is_amount(row.cell(2));
            let cells = if all_numbers && self.is_square(&rows[index..])? {
                self.bare_matrix(&rows[index..])
            } else if is_entry && !(has_corner && known == 2) {
                self.list(rows[index..].iter().copied(), [0, 1, 2], 3)?
            } else if !all_numbers && (known >= 2 || known == 1 && row.cell(0).is_empty()) {
                self.matrix(row, &rows[index + 1..])?
            } else if let Some(hint) = mistyped_heading(row) {
                return Err(Error::at_line(self.origin, row.line, hint));
            } else {
                continue;
            };
            return Ok((cells, None));
        }
        let endpoints = self.endpoints().len();
        let cause = format!(
            "expected a list under the header source,destination,demand, a matrix with node names \
             above and beside it, or {endpoints} rows of {endpoints} numbers"
        );
        Err(Error::input(self.origin, cause))
    }

    fn endpoints(&self) -> Vec<NodeId> {
        self.topology.node_ids().filter(|&id| self.topology.node(id).capacity > 0.0).collect()
    }

    /// Whether these numbers are a matrix over all endpoints or all nodes, without names.
    fn is_square(&self, rows: &[&Row]) -> Result<bool> {
        let size = rows.len();
        let fits = [self.endpoints().len(), self.topology.nodes().len()].contains(&size);
        let is_square = fits && rows.iter().all(|row| row.width() == size);
        let is_list =
            rows.iter().all(|row| (0..2).all(|column| self.find(row.cell(column)).is_some()));
        if is_square && size == 3 && is_list {
            let cause = "three rows of three numbers may be a matrix or a list; add a header";
            return Err(Error::at_line(self.origin, rows[0].line, cause));
        }
        Ok(is_square)
    }

    fn bare_matrix<'r>(&self, rows: &[&'r Row]) -> Vec<Cell<'r>> {
        let all = rows.len() == self.topology.nodes().len();
        let mut nodes = if all { self.topology.node_ids().collect() } else { self.endpoints() };
        // An edge list meets its numbered nodes in any order.
        let number = |&id: &NodeId| self.topology.node(id).name.parse::<u64>().ok();
        if nodes.iter().all(|id| number(id).is_some()) {
            nodes.sort_by_key(number);
        }
        let cells = rows.iter().zip(&nodes).flat_map(|(row, &source)| {
            let cells = row.cells().zip(&nodes).filter(|(amount, _)| !is_blank(amount));
            cells.map(move |(amount, &destination)| Cell {
                source,
                destination,
                amount,
                line: row.line,
            })
        });
        cells.collect()
    }

    fn list<'r>(
        &self,
        rows: impl Iterator<Item = &'r Row>,
        columns: [usize; 3],
        width: usize,
    ) -> Result<Vec<Cell<'r>>> {
        let cell = |row: &'r Row| {
            self.check_width(row, width)?;
            let (source, destination) = (self.node(row, columns[0])?, self.node(row, columns[1])?);
            Ok(Cell { source, destination, amount: row.cell(columns[2]), line: row.line })
        };
        rows.filter(|row| !self.is_total(row.cell(0))).map(cell).collect()
    }

    fn matrix<'r>(&self, header: &Row, rows: &[&'r Row]) -> Result<Vec<Cell<'r>>> {
        // With spaces between the cells, or from R, the header lacks the corner.
        let corner = usize::from(self.find(header.cell(0)).is_none());
        let columns = (corner..header.width()).filter(|&column| {
            let has_demands = || rows.iter().any(|row| is_amount(row.cell(column + 1 - corner)));
            self.find(header.cell(column)).is_some()
                || !self.is_total(header.cell(column)) && has_demands()
        });
        let columns = columns.map(|column| Ok((column + 1 - corner, self.node(header, column)?)));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let mut cells = Vec::new();
        for row in rows.iter().filter(|row| !self.is_total(row.cell(0))) {
            self.check_width(row, header.width() + 1 - corner)?;
            let source = self.node(row, 0)?;
            for &(column, destination) in
                columns.iter().filter(|(column, _)| !is_blank(row.cell(*column)))
            {
                cells.push(Cell { source, destination, amount: row.cell(column), line: row.line });
            }
        }
        Ok(cells)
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
        Err(Error::at_line(self.origin, row.line, cause))
    }
}
