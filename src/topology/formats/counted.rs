//! What the formats share that number their nodes and announce their size.

use crate::Result;
use crate::text::quote;
use crate::topology::import::{Graph, MAX_DEVICES};

/// The names of the columns after the two nodes of a link.
pub const COLUMNS: [&str; 7] =
    ["column3", "column4", "column5", "column6", "column7", "column8", "column9"];

pub fn whole(graph: &Graph, line: usize, text: &str) -> Result<usize> {
    let wrong = |_| graph.error_at(line, format!("expected a whole number, found {}", quote(text)));
    text.trim().parse().map_err(wrong)
}

/// A node's position, from its number, where the first of `count` nodes has the number `first`.
pub fn position(graph: &Graph, line: usize, text: &str, first: usize) -> Result<usize> {
    let (number, count) = (whole(graph, line, text)?, graph.devices.len());
    number.checked_sub(first).filter(|&position| position < count).ok_or_else(|| {
        graph.error_at(
            line,
            format!("there is no node {number}: the {count} nodes are numbered from {first}"),
        )
    })
}

pub fn declare_range(graph: &mut Graph, line: usize, first: usize, count: usize) -> Result<()> {
    if count > MAX_DEVICES {
        return Err(
            graph.error_at(line, format!("{count} nodes are over the limit of {MAX_DEVICES}"))
        );
    }
    (first..first + count).try_for_each(|number| graph.declare(&number.to_string(), line).map(drop))
}

pub fn check_count(
    graph: &Graph,
    (line, stated): (usize, usize),
    found: usize,
    what: &str,
) -> Result<()> {
    if stated == found {
        return Ok(());
    }
    Err(graph
        .error_at(line, format!("this line announces {stated} {what}, but the file has {found}")))
}
