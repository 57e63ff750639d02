//! Matrices without names: squares of numbers, or a whole matrix on each row.

use super::header::counts_up;
use super::{Layout, Sheet};
use crate::Result;
use crate::text::number;
use crate::text::table::Row;
use crate::traffic::Rows;
use crate::traffic::cells::{Block, Cell, is_amount, is_blank};
use crate::traffic::ends::End;

const TWO_ORDERS: &str = "the matrix has no names, and its rows may be the hosts or the nodes, \
                          which are in different orders";

/// What the rows of a matrix of some size may be. The hosts are left out where they come to the same.
struct Orders {
    nodes: Option<Vec<End>>,
    hosts: Option<Vec<End>>,
}

impl Sheet<'_> {
    fn orders(&self, fits: impl Fn(usize) -> bool) -> Orders {
        let (topology, asked) = (self.nodes.topology, self.nodes.options.rows);
        let is_fit = |ends: &Vec<End>| ends.len() > 1 && fits(ends.len());
        let all = [topology.node_ids().collect(), self.nodes.endpoints()];
        let mut all = all.into_iter().map(|nodes| nodes.into_iter().map(End::from).collect());
        let mut nodes = all.find(is_fit).filter(|_| asked != Some(Rows::Hosts));
        // An edge list meets its numbered nodes in any order.
        let number = |&end: &End| self.nodes.name(end).parse::<u64>().ok();
        if let Some(nodes) =
            nodes.as_mut().filter(|all| all.iter().all(|end| number(end).is_some()))
        {
            nodes.sort_by_key(number);
        }
        let places =
            |ends: &[End]| ends.iter().map(|&end| self.nodes.places(end)).collect::<Vec<_>>();
        let is_other = |hosts: &Vec<End>| nodes.as_deref().map(places) != Some(places(hosts));
        let hosts = Some(self.nodes.hosts()).filter(|_| asked != Some(Rows::Nodes));
        Orders { hosts: hosts.filter(is_fit).filter(is_other), nodes }
    }

    /// Matrices one below the other, if these rows are.
    pub(super) fn squares<'r>(&self, rows: &[&'r Row]) -> Result<Option<Layout<'r>>> {
        let size = rows[0].width();
        let is_square =
            rows.len().is_multiple_of(size) && rows.iter().all(|row| row.width() == size);
        if !is_square || !rows[0].cells().all(is_amount) {
            return Ok(None);
        }
        let order = match self.orders(|count| count == size) {
            Orders { nodes: Some(_), hosts: Some(_) } => {
                return Err(
                    self.error(rows[0], format!("{TWO_ORDERS}; choose with --traffic-rows"))
                );
            }
            Orders { nodes, hosts } => nodes.or(hosts),
        };
        let Some(order) = order else { return Ok(None) };
        match self.may_be_list(rows) {
            true if size == 3 && rows.len() > size => return Ok(None),
            true => {
                let cause =
                    format!("these rows of {size} numbers may be a matrix or a list; add a header");
                return Err(self.error(rows[0], cause));
            }
            false => {}
        }
        let square = |rows: &[&'r Row]| {
            let amounts = rows.iter().flat_map(|row| row.cells().map(|cell| (cell, row.line)));
            Block::unlabelled(cells(amounts, &order))
        };
        Ok(Some(Layout { blocks: rows.chunks(size).map(square).collect(), ..Layout::default() }))
    }

    /// Whether each row starts with two nodes, perhaps after its number. Beyond three columns, an
    /// empty diagonal settles it for the matrix.
    fn may_be_list(&self, rows: &[&Row]) -> bool {
        let size = rows[0].width();
        let is_pair = |row: &Row, at| self.find(row.cell(at)).zip(self.find(row.cell(at + 1)));
        if size <= 3 {
            return size == 3 && rows.iter().all(|row| is_pair(row, 0).is_some());
        }
        let first = usize::from(counts_up(rows.iter().map(|row| row.cell(0))));
        let is_zero =
            |cell| is_blank(cell) || number::rate(cell).is_ok_and(|rate| rate.value == 0.0);
        let has_ends = |at| rows.iter().all(|row| is_pair(row, at).is_some_and(|(a, b)| a != b));
        (0..=first).any(has_ends) && !(0..size).all(|index| is_zero(rows[index].cell(index)))
    }

    /// The size of the matrix that a row of this width would hold, perhaps after its time.
    pub(super) fn flattened_size(&self, width: usize) -> Option<usize> {
        let size = width.isqrt();
        let Orders { nodes, hosts } =
            self.orders(|count| count == size && width - size * size <= 1);
        nodes.or(hosts).map(|_| size)
    }

    /// A whole matrix on each row, source by source. This is the form of YATES, whose rows are hosts.
    pub(super) fn flattened<'r>(&self, rows: &[&'r Row]) -> Result<Option<Layout<'r>>> {
        let width = rows[0].width();
        let is_numbers = rows[0].cells().skip(1).all(is_amount);
        let Some(size) = is_numbers.then(|| self.flattened_size(width)).flatten() else {
            return Ok(None);
        };
        let Orders { nodes, hosts } = self.orders(|count| count == size);
        let assumption = (nodes.is_some() && hosts.is_some())
            .then(|| format!("{TWO_ORDERS}; taken for the hosts (override: --traffic-rows)"));
        let (order, labels) = (hosts.or(nodes).unwrap_or_default(), width - size * size);
        let block = |row: &&'r Row| {
            if row.width() != width {
                let cause = format!("{} cells where the first matrix has {width}", row.width());
                return Err(self.error(row, cause));
            }
            let cells = cells(row.cells().skip(labels).map(|cell| (cell, row.line)), &order);
            Ok(Block { label: (labels > 0).then(|| row.cell(0).to_owned()), cells })
        };
        let blocks = rows.iter().map(block).collect::<Result<_>>()?;
        Ok(Some(Layout { blocks, assumption, ..Layout::default() }))
    }
}

/// The cells of a matrix, from its amounts and their lines, source by source.
fn cells<'r>(amounts: impl Iterator<Item = (&'r str, usize)>, order: &[End]) -> Vec<Cell<'r>> {
    let pairs = order.iter().flat_map(|&source| order.iter().map(move |&to| (source, to)));
    let cells = pairs.zip(amounts).filter(|(_, (amount, _))| !is_blank(amount));
    cells
        .map(|((source, destination), (amount, line))| Cell { source, destination, amount, line })
        .collect()
}
