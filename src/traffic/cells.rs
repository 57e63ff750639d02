//! What all traffic formats share: turning cells of text into demands.

use rustc_hash::FxHashSet;

use super::Demand;
use super::ends::{End, Ends};
use super::matrix::summed;
use crate::text::number::{self, Decimal, Rate};
use crate::text::quote;
use crate::{Error, Result};

/// As for capacities, so that sums and ratios stay far from the ends of `f64`.
const MAX_AMOUNT: f64 = 1e30;

/// A demand as it is written.
pub struct Cell<'a> {
    pub source: End,
    pub destination: End,
    pub amount: &'a str,
    pub line: usize,
}

/// The cells of one matrix, and what its file calls it.
#[derive(Default)]
pub struct Block<'a> {
    pub label: Option<String>,
    pub cells: Vec<Cell<'a>>,
}

impl<'a> Block<'a> {
    pub fn unlabelled(cells: Vec<Cell<'a>>) -> Self {
        Self { label: None, cells }
    }
}

/// How the numbers of a file are written.
pub struct Notation<'a> {
    pub decimal: Decimal,
    /// The unit that the file states for the bare numbers of a line.
    pub unit: &'a dyn Fn(usize) -> Result<Option<f64>, String>,
}

/// What one file holds.
#[derive(Default)]
pub struct Found {
    /// With their labels. A pair of nodes may repeat, and a matrix may be empty.
    pub matrices: Vec<(Option<String>, Vec<Demand>)>,
    /// The line of a demand that has a unit, if any has.
    pub line_with_unit: Option<usize>,
    /// How many demands were added to an earlier one between the same two servers.
    pub repeats: usize,
    pub assumption: Option<String>,
}

impl Found {
    /// Keeps the cells above 0 between different nodes.
    pub fn new(blocks: Vec<Block>, notation: &Notation, ends: &Ends, origin: &str) -> Result<Self> {
        let (mut found, mut doubtful) = (Self::default(), None);
        for Block { label, cells } in blocks {
            let (mut demands, mut of_servers, mut seen) =
                (Vec::new(), Vec::new(), FxHashSet::default());
            for cell in cells.iter().filter(|cell| cell.source != cell.destination) {
                let wrong = |cause| Error::at_line(origin, cell.line, cause);
                let rate = rate(cell, notation, ends)
                    .map_err(|cause| wrong(format!("demand: {cause}")))?;
                if rate.value == 0.0 {
                    continue;
                }
                require_hoses(cell, ends).map_err(wrong)?;
                found.line_with_unit = found.line_with_unit.or(rate.has_unit.then_some(cell.line));
                doubtful = doubtful.or(rate.lacks_unit().then_some((cell.line, cell.amount)));
                let spread = ends.spread(cell.source, cell.destination, rate.value);
                if ends.is_server(cell.source) || ends.is_server(cell.destination) {
                    found.repeats += usize::from(!seen.insert((cell.source, cell.destination)));
                    of_servers.extend(spread);
                } else {
                    demands.extend(spread);
                }
            }
            // The servers of two racks are no repeat.
            demands.extend(summed(of_servers));
            found.matrices.push((label, demands));
        }
        if let Some(((line, amount), other)) = doubtful.zip(found.line_with_unit) {
            let cause = format!(
                "the demand {} has no unit, but the one on line {other} has; add one, or give it \
                 with --traffic-unit",
                quote(amount)
            );
            return Err(Error::at_line(origin, line, cause));
        }
        Ok(found)
    }
}

fn rate(cell: &Cell, notation: &Notation, ends: &Ends) -> Result<Rate, String> {
    let mut rate = number::rate_with(cell.amount, notation.decimal)?;
    if !rate.has_unit && rate.value > 0.0 {
        rate = rate.or_in((notation.unit)(cell.line)?).or_in(ends.options.unit);
    }
    if rate.value > MAX_AMOUNT {
        return Err(format!("{} is over the limit of {MAX_AMOUNT:e}", quote(cell.amount)));
    }
    Ok(rate)
}

fn require_hoses(cell: &Cell, ends: &Ends) -> Result<(), String> {
    let places = [cell.source, cell.destination].into_iter().flat_map(|end| ends.places(end));
    let mut nodes = places.map(|place| ends.topology.node(place.0));
    match nodes.find(|node| node.capacity == 0.0 && !ends.all_may_send) {
        Some(transit) => Err(format!(
            "{} has no hose capacity, so it neither sends nor receives",
            quote(&transit.name)
        )),
        None => Ok(()),
    }
}

pub fn is_amount(cell: &str) -> bool {
    let marks = [Decimal::Point, Decimal::Comma];
    cell.parse::<f64>().is_ok() || marks.iter().any(|&mark| number::rate_with(cell, mark).is_ok())
}

pub fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-" | "\u{2013}")
}
