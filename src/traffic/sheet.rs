//! Traffic in a spreadsheet, or in plain columns of text.
//!
//! One matrix is a list of `source,destination,demand`, or has a row per source and a column per
//! destination. A series is a list with a column for the time, lists or matrices one below the
//! other, or a row per matrix.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{Block, Cell, Found, Nodes};
use crate::text::number::{self, Decimal};
use crate::text::table::{HEAD_ROWS, Row, Table};
use crate::text::{did_you_mean, quote, same_key};
use crate::topology::NodeId;
use crate::{Error, Result};

pub fn read(text: &str, origin: &str, nodes: &Nodes) -> Result<Found> {
    let table = Table::parse(text, origin)?;
    let is_data =
        |row: &&Row| nodes.find(row.cell(0)).is_some() || row.filled() > 1 && !row.is_decoration();
    let rows: Vec<&Row> = table.rows.iter().filter(is_data).collect();
    let (blocks, unit) = Sheet { origin, nodes }.blocks(&rows)?;
    let decimal =
        table.decimal(blocks.iter().flat_map(|block| &block.cells).map(|cell| cell.amount));
    let demands =
        |block: Block| Ok((block.label, nodes.demands(&block.cells, decimal, unit, origin)?));
    blocks.into_iter().map(demands).collect()
}

struct Sheet<'a> {
    origin: &'a str,
    nodes: &'a Nodes<'a>,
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

/// What the header of a list says.
struct ListHeader {
    /// The columns of source, destination and demand.
    columns: [usize; 3],
    /// The columns that tell the matrices of a series apart.
    moments: Vec<usize>,
    unit: Option<f64>,
}

/// `None` unless the row names both ends. The error is for one that then lacks the demand.
fn list_header(row: &Row) -> Option<Result<ListHeader, &'static str>> {
    const MOMENTS: &str = "time timestamp t ts date datetime day hour week matrix tm snapshot step \
                           interval period epoch slot sample scenario phase";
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
    let is_moment =
        |column: &usize| MOMENTS.split(' ').any(|word| same_key(word, split(row.cell(*column)).0));
    let is_left = |column: &usize| row.width() == 3 && !ends.contains(column) && !is_moment(column);
    let Some(demand) = demand.or_else(|| (0..3).find(is_left)) else {
        let is_timed = (0..row.width()).any(|column| is_moment(&column));
        return is_timed.then_some(Err("there is no column for the demand; name it `demand`"));
    };
    let unit = number::unit(split(row.cell(demand)).1).or_else(|| number::unit(row.cell(demand)));
    let columns = [ends[0], ends[1], demand];
    let moments = (0..row.width()).filter(|column| !columns.contains(column) && is_moment(column));
    Some(Ok(ListHeader { columns, moments: moments.collect(), unit }))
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

fn unlabelled(cells: Vec<Cell>) -> Block {
    Block { label: None, cells }
}

/// Lists under repeated headers are the pages of one matrix, unless a pair comes again.
fn join_pages(pages: Vec<Vec<Cell>>) -> Vec<Block> {
    let mut page_of = FxHashMap::default();
    let is_series = pages.iter().enumerate().any(|(page, cells)| {
        cells
            .iter()
            .any(|cell| *page_of.entry((cell.source, cell.destination)).or_insert(page) != page)
    });
    if is_series {
        pages.into_iter().map(unlabelled).collect()
    } else {
        vec![unlabelled(pages.into_iter().flatten().collect())]
    }
}

impl Sheet<'_> {
    fn find(&self, cell: &str) -> Option<NodeId> {
        self.nodes.find(cell)
    }

    fn node(&self, row: &Row, column: usize) -> Result<NodeId> {
        self.nodes.require(row.cell(column), self.origin, row.line)
    }

    /// Finds the layout, and the unit that a heading names. Whatever stands above it is a title.
    fn blocks<'r>(&self, rows: &[&'r Row]) -> Result<(Vec<Block<'r>>, Option<f64>)> {
        let head = || rows.iter().copied().enumerate().take(HEAD_ROWS);
        if let Some((index, header)) = head().find_map(|(i, row)| Some((i, list_header(row)?))) {
            let header =
                header.map_err(|cause| Error::at_line(self.origin, rows[index].line, cause))?;
            return Ok((self.lists(rows[index], &header, &rows[index + 1..])?, header.unit));
        }
        for (index, row) in head() {
            let (rest, below) = (&rows[index..], &rows[index + 1..]);
            let known = row.cells().filter(|cell| self.find(cell).is_some()).count();
            let all_numbers = row.cells().all(is_amount);
            let has_corner = self.find(row.cell(0)).is_none() && !is_amount(row.cell(0));
            let is_entry = row.filled() == 3 && row.width() == 3 && is_amount(row.cell(2));
            let blocks = if let Some(order) = self.order_of_squares(rest, all_numbers)? {
                let square = |rows: &[&'r Row]| {
                    let cells =
                        rows.iter().flat_map(|row| row.cells().map(|cell| (cell, row.line)));
                    unlabelled(unnamed(cells, &order))
                };
                rest.chunks(order.len()).map(square).collect()
            } else if is_entry && !(has_corner && known == 2) {
                vec![unlabelled(self.list(rest, [0, 1, 2], 3)?)]
            } else if let Some(blocks) = self.flattened(rest)? {
                blocks
            } else if !all_numbers && (known >= 2 || known == 1 && row.cell(0).is_empty()) {
                self.matrices(row, below)?
            } else if let Some(blocks) = self.column_per_pair(row, below)? {
                blocks
            } else if let Some(hint) = mistyped_heading(row) {
                return Err(Error::at_line(self.origin, row.line, hint));
            } else if all_numbers {
                break;
            } else {
                continue;
            };
            return Ok((blocks, None));
        }
        let size = self.nodes.endpoints().len();
        let cause = format!(
            "expected a list under the header source,destination,demand, a matrix with node names \
             above and beside it, {size} rows of {size} numbers, or rows of {} numbers",
            size * size
        );
        Err(Error::input(self.origin, cause))
    }

    /// The nodes that a matrix without names is about: all of them, or the endpoints.
    fn order(&self, fits: impl Fn(usize) -> bool) -> Option<Vec<NodeId>> {
        let topology = self.nodes.topology;
        let mut nodes = [topology.node_ids().collect(), self.nodes.endpoints()]
            .into_iter()
            .find(|nodes| nodes.len() > 1 && fits(nodes.len()))?;
        // An edge list meets its numbered nodes in any order.
        let number = |&id: &NodeId| topology.node(id).name.parse::<u64>().ok();
        if nodes.iter().all(|id| number(id).is_some()) {
            nodes.sort_by_key(number);
        }
        Some(nodes)
    }

    /// The nodes, if these rows are matrices without names, one below the other.
    fn order_of_squares(&self, rows: &[&Row], all_numbers: bool) -> Result<Option<Vec<NodeId>>> {
        let fits = |size| {
            all_numbers
                && rows.len().is_multiple_of(size)
                && rows.iter().all(|row| row.width() == size)
        };
        let Some(order) = self.order(fits) else { return Ok(None) };
        let names_nodes = |row: &&Row| (0..2).all(|column| self.find(row.cell(column)).is_some());
        let may_be_list = order.len() == 3 && rows.iter().all(names_nodes);
        if may_be_list && rows.len() == 3 {
            let cause = "three rows of three numbers may be a matrix or a list; add a header";
            return Err(Error::at_line(self.origin, rows[0].line, cause));
        }
        Ok(Some(order).filter(|_| !may_be_list))
    }

    /// A whole matrix on each row, source by source, perhaps after its time.
    fn flattened<'r>(&self, rows: &[&'r Row]) -> Result<Option<Vec<Block<'r>>>> {
        let width = rows[0].width();
        let order = self.order(|size| (size * size..=size * size + 1).contains(&width));
        let Some(order) = order.filter(|_| rows[0].cells().skip(1).all(is_amount)) else {
            return Ok(None);
        };
        let labels = width - order.len() * order.len();
        let block = |row: &&'r Row| {
            if row.width() != width {
                let cause = format!("{} cells where the first matrix has {width}", row.width());
                return Err(Error::at_line(self.origin, row.line, cause));
            }
            let cells = unnamed(row.cells().skip(labels).map(|cell| (cell, row.line)), &order);
            Ok(Block { label: (labels > 0).then(|| row.cell(0).to_owned()), cells })
        };
        rows.iter().map(block).collect::<Result<_>>().map(Some)
    }

    /// The two nodes of a heading such as `a->b` or `a_b`.
    fn pair(&self, heading: &str) -> Option<(NodeId, NodeId)> {
        let marks = ["->", "\u{2192}", " to ", ">", "_", "-", ":"].into_iter();
        let mut splits = marks.flat_map(|mark| heading.match_indices(mark));
        splits.find_map(|(at, mark)| {
            self.find(heading[..at].trim()).zip(self.find(heading[at + mark.len()..].trim()))
        })
    }

    /// A matrix on each row, under headings that name pairs. The first column may be the time.
    fn column_per_pair<'r>(
        &self,
        header: &Row,
        rows: &[&'r Row],
    ) -> Result<Option<Vec<Block<'r>>>> {
        let pairs: Vec<_> = header.cells().map(|heading| self.pair(heading)).collect();
        if 2 * pairs.iter().flatten().count() < pairs.len() {
            return Ok(None);
        }
        let is_unknown =
            |&column: &usize| pairs[column].is_none() && !self.is_total(header.cell(column));
        if let Some(column) = (1..pairs.len()).find(is_unknown) {
            let cause =
                format!("{} is not a pair of nodes, as in a->b", quote(header.cell(column)));
            return Err(Error::at_line(self.origin, header.line, cause));
        }
        let block = |row: &&'r Row| {
            self.check_width(row, pairs.len())?;
            let cells = pairs.iter().zip(row.cells()).filter(|(_, amount)| !is_blank(amount));
            let cells = cells.filter_map(|(pair, amount)| {
                pair.map(|(source, destination)| Cell {
                    source,
                    destination,
                    amount,
                    line: row.line,
                })
            });
            Ok(Block {
                label: pairs[0].is_none().then(|| row.cell(0).to_owned()),
                cells: cells.collect(),
            })
        };
        let rows = rows.iter().filter(|row| !self.is_total(row.cell(0)) && !row.repeats(header));
        rows.map(block).collect::<Result<_>>().map(Some)
    }

    fn lists<'r>(
        &self,
        headings: &Row,
        header: &ListHeader,
        rows: &[&'r Row],
    ) -> Result<Vec<Block<'r>>> {
        let list = |rows: &[&'r Row]| self.list(rows, header.columns, headings.width());
        if header.moments.is_empty() {
            let pages = rows.split(|row| row.repeats(headings)).map(list);
            return Ok(join_pages(pages.collect::<Result<_>>()?));
        }
        let (mut blocks, mut index) = (Vec::<Block>::new(), FxHashMap::default());
        // A sheet may give each time once, in a cell that spans its rows.
        let mut moment = vec![""; header.moments.len()];
        for &row in rows.iter().filter(|row| !row.repeats(headings) && !self.is_total(row.cell(0)))
        {
            for (part, &column) in moment.iter_mut().zip(&header.moments) {
                *part = Some(row.cell(column)).filter(|cell| !cell.is_empty()).unwrap_or(part);
            }
            let block = *index.entry(moment.join(" ")).or_insert_with_key(|label| {
                blocks.push(Block { label: Some(label.clone()), cells: Vec::new() });
                blocks.len() - 1
            });
            blocks[block].cells.extend(list(&[row])?);
        }
        Ok(blocks)
    }

    fn list<'r>(
        &self,
        rows: &[&'r Row],
        columns: [usize; 3],
        width: usize,
    ) -> Result<Vec<Cell<'r>>> {
        let cell = |row: &&'r Row| {
            self.check_width(row, width)?;
            let (source, destination) = (self.node(row, columns[0])?, self.node(row, columns[1])?);
            Ok(Cell { source, destination, amount: row.cell(columns[2]), line: row.line })
        };
        rows.iter().filter(|row| !self.is_total(row.cell(0))).map(cell).collect()
    }

    /// Matrices with names. The next one starts where a source comes again: after all the others, or
    /// after the header has.
    fn matrices<'r>(&self, header: &Row, rows: &[&'r Row]) -> Result<Vec<Block<'r>>> {
        // With spaces between the cells, or from R, the header lacks the corner.
        let corner = usize::from(self.find(header.cell(0)).is_none());
        let is_header = |row: &Row| {
            (corner == 0 || self.find(row.cell(0)).is_none())
                && row.cells().skip(corner).eq(header.cells().skip(corner))
        };
        let columns = (corner..header.width()).filter(|&column| {
            let has_demands = || rows.iter().any(|row| is_amount(row.cell(column + 1 - corner)));
            self.find(header.cell(column)).is_some()
                || !self.is_total(header.cell(column)) && has_demands()
        });
        let columns = columns.map(|column| Ok((column + 1 - corner, self.node(header, column)?)));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let (mut blocks, mut cells, mut sources) = (Vec::new(), Vec::new(), FxHashSet::default());
        for (page, rows) in rows.split(|row| is_header(row)).enumerate() {
            for row in rows.iter().filter(|row| !self.is_total(row.cell(0))) {
                self.check_width(row, header.width() + 1 - corner)?;
                let source = self.node(row, 0)?;
                if (page > 0 || sources.len() == columns.len()) && sources.contains(&source) {
                    blocks.push(unlabelled(std::mem::take(&mut cells)));
                    sources.clear();
                }
                sources.insert(source);
                let filled = columns.iter().filter(|(column, _)| !is_blank(row.cell(*column)));
                cells.extend(filled.map(|&(column, destination)| Cell {
                    source,
                    destination,
                    amount: row.cell(column),
                    line: row.line,
                }));
            }
        }
        blocks.push(unlabelled(cells));
        Ok(blocks)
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

/// The cells of a matrix without names, from its amounts and their lines, source by source.
fn unnamed<'r>(amounts: impl Iterator<Item = (&'r str, usize)>, order: &[NodeId]) -> Vec<Cell<'r>> {
    let pairs = order.iter().flat_map(|&source| order.iter().map(move |&to| (source, to)));
    let cells = pairs.zip(amounts).filter(|(_, (amount, _))| !is_blank(amount));
    cells
        .map(|((source, destination), (amount, line))| Cell { source, destination, amount, line })
        .collect()
}
