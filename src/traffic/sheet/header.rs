//! The header of a list of demands.
//!
//! A column is chosen by its whole heading and by what it holds, never by its position. Where two
//! could be the demand, or none says that it is, the user is asked.

use crate::text::table::Row;
use crate::text::{Heading, did_you_mean, quote, same_key, some_of};
use crate::traffic::cells::is_amount;
use crate::traffic::ends::Ends;

/// A row that is wider is a matrix, and no header of a list.
const MAX_COLUMNS: usize = 256;
/// How many rows show what a column holds.
const SAMPLE_ROWS: usize = 20;

const ENDS: [&str; 2] = [
    "source src from origin sender ingress",
    "destination dst dest to target receiver egress sink",
];
/// What else the heading of an end may have.
const NODES: &str = "node switch router device host server rack tor leaf pop site name id";
/// Words for the demand. One of the first kind settles it whatever stands beside it. The others
/// need a unit, or a heading without foreign words: an `error rate` is no demand.
const DEMANDS: &str = "demand demands traffic";
const RATES: &str = "rate bitrate bandwidth bw throughput load";
const AMOUNTS: &str = "amount volume value size weight bytes bits flow";
const QUALIFIERS: &str =
    "in out of total mean avg average peak max offered requested required data";
/// A heading that ends in one of these tells something about a demand, and not its size.
const LABELS: &str = "id idx index no nr number key name label type class priority unit units";
const MOMENTS: &str = "time timestamp t ts date datetime day hour week matrix tm snapshot step \
                       interval period epoch slot sample scenario phase";
/// With these, a time belongs to one flow and not to a matrix.
const OF_A_FLOW: &str = "start end stop finish arrival completion trip rate size";

pub struct Header {
    /// The columns of source and destination.
    pub ends: [usize; 2],
    pub demand: usize,
    /// The columns that tell the matrices of a series apart.
    pub moments: Vec<usize>,
    /// Whether no heading says which end is the source, so that the first was taken for it.
    pub is_guessed: bool,
}

/// A row that may be a header, and the first rows below it.
pub struct Candidate<'a> {
    row: &'a Row,
    headings: Vec<Heading>,
    sample: &'a [&'a Row],
    nodes: &'a Ends<'a>,
}

impl<'a> Candidate<'a> {
    pub fn new(row: &'a Row, below: &'a [&'a Row], nodes: &'a Ends<'a>) -> Self {
        let headings =
            row.cells().filter(|_| row.width() <= MAX_COLUMNS).map(Heading::new).collect();
        Self { row, headings, sample: &below[..below.len().min(SAMPLE_ROWS)], nodes }
    }

    /// `None` unless the row names both ends, and they stand above nodes.
    pub fn header(&self) -> Option<Result<Header, String>> {
        let ends = [self.end(0)?, self.end(1)?];
        let is_plain = |side: usize| self.headings[ends[side]].has_only(&[ENDS[side], NODES]);
        let is_prose = self.sample.first().is_some_and(|next| next.width() < self.row.width());
        let is_header = ends.iter().any(|&column| self.nodes_in(column) > 0);
        (is_header || (0..2).all(is_plain) && !is_prose).then(|| self.with_ends(ends, false))
    }

    /// For a row that stands where a header would and does not name the ends: they are the only two
    /// columns of nodes beside the demand.
    pub fn unnamed_header(&self) -> Result<Header, String> {
        let demand = self.demand(&[])?;
        let is_end = |&column: &usize| {
            column != demand && self.nodes_in(column) > 0 && !self.is_moment(column)
        };
        match self.columns().filter(is_end).collect::<Vec<_>>()[..] {
            [first, second] => self.with_ends([first, second], true),
            _ => Err("name the columns of the two ends `source` and `destination`".into()),
        }
    }

    fn with_ends(&self, ends: [usize; 2], is_guessed: bool) -> Result<Header, String> {
        let demand = self.demand(&ends)?;
        let others = self.columns().filter(|column| *column != demand && !ends.contains(column));
        let moments = others.filter(|&column| self.is_moment(column)).collect();
        Ok(Header { ends, demand, moments, is_guessed })
    }

    fn columns(&self) -> std::ops::Range<usize> {
        0..self.headings.len()
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.sample.iter().map(move |row| row.cell(column))
    }

    fn nodes_in(&self, column: usize) -> usize {
        self.cells(column).filter(|cell| self.nodes.find(cell).is_some()).count()
    }

    /// Of `src_port`, `src_id` and `src_name`, the one that holds nodes and says so most plainly.
    fn end(&self, side: usize) -> Option<usize> {
        let is_end = |&column: &usize| {
            let heading = &self.headings[column];
            // Above a matrix, `src1` is a node.
            let is_node =
                self.nodes.find(self.row.cell(column)).is_some() && !heading.has_only(&ENDS);
            heading.has(ENDS[side]) && !heading.has(ENDS[1 - side]) && !is_node
        };
        self.columns().rev().filter(is_end).max_by_key(|&column| {
            let heading = &self.headings[column];
            let is_plain = heading.has_only(&[ENDS[side], NODES]);
            (self.nodes_in(column) > 0, is_plain, self.nodes_in(column), !heading.ends_in("id"))
        })
    }

    fn is_moment(&self, column: usize) -> bool {
        self.headings[column].has(MOMENTS) && !self.headings[column].has(OF_A_FLOW)
    }

    fn demand(&self, ends: &[usize]) -> Result<usize, String> {
        let others = || self.columns().filter(|column| !ends.contains(column));
        let names =
            |columns: &[usize]| some_of(columns.iter().map(|&column| self.row.cell(column)));
        if let Some(wanted) = &self.nodes.options.demand_from {
            return others().find(|&column| same_key(self.row.cell(column), wanted)).ok_or_else(
                || {
                    let hint = did_you_mean(wanted, self.row.cells());
                    format!("--demand-from: there is no column {}{hint}", quote(wanted))
                },
            );
        }
        let has_amounts = |column| self.cells(column).any(is_amount);
        let merit = |column| Some((has_amounts(column), self.claim(column)?));
        let best = others().filter_map(merit).max();
        let best: Vec<usize> =
            others().filter(|&column| best.is_some() && merit(column) == best).collect();
        match best[..] {
            [only] => Ok(only),
            [] => {
                let may_be = |&column: &usize| {
                    has_amounts(column)
                        && !self.is_moment(column)
                        && !self.headings[column].ends_in(LABELS)
                };
                Err(match &others().filter(may_be).collect::<Vec<_>>()[..] {
                    [] => "there is no column for the demand; name it `demand`".to_owned(),
                    numbers => format!(
                        "no heading says which column is the demand; name it `demand`, or choose \
                         from {} with --demand-from",
                        names(numbers)
                    ),
                })
            }
            _ => Err(format!(
                "each of {} could be the demand; choose with --demand-from",
                names(&best)
            )),
        }
    }

    /// How strongly a column claims to be the demand, if it does.
    fn claim(&self, column: usize) -> Option<Claim> {
        let heading = &self.headings[column];
        let is_plain = heading.has_only(&[DEMANDS, RATES, AMOUNTS, QUALIFIERS]);
        let has_unit = heading.unit.is_some();
        if heading.ends_in(LABELS) || heading.ends_in(MOMENTS) && !heading.has(DEMANDS) {
            None
        } else if heading.has(DEMANDS) && is_plain && !self.counts_rows(column) {
            Some(Claim::Demand)
        } else if heading.has(DEMANDS)
            || heading.has(RATES) && (is_plain || has_unit)
            || has_unit && is_plain
        {
            Some(Claim::Rate)
        } else {
            (heading.has(AMOUNTS) && (is_plain || has_unit)).then_some(Claim::Amount)
        }
    }

    /// Whether a column holds 1, 2, 3 and so on, as the `demand` of a list that numbers them does.
    fn counts_rows(&self, column: usize) -> bool {
        self.sample.len() > 1 && counts_up(self.cells(column))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Amount,
    Rate,
    Demand,
}

/// Whether the cells count from 0 or from 1.
pub fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<usize>> = cells.map(|cell| cell.parse().ok()).collect();
    numbers.is_some_and(|all| (0..2).any(|first| all.iter().copied().eq(first..first + all.len())))
}

/// What is wrong with a header that names one end of a demand, and nearly names the other.
pub fn mistyped_heading(row: &Row) -> Option<String> {
    const ENDS: [&str; 2] = ["source", "destination"];
    let is_exact = |cell: &&str| ENDS.iter().any(|end| same_key(end, cell));
    row.cells().find(is_exact)?;
    let hints =
        row.cells().filter(|cell| !is_exact(cell)).map(|cell| (cell, did_you_mean(cell, ENDS)));
    let (cell, hint) = hints.take(MAX_COLUMNS).find(|(_, hint)| !hint.is_empty())?;
    Some(format!("unknown heading {}{hint}", quote(cell)))
}
