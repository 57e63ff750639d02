//! Adjacency lists: a node and its neighbours on each line, or a map from nodes to lists of them.
//!
//! A link may stand under both of its nodes, or under one as NetworkX writes it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::text::scan::lines;
use crate::text::tree::{Item, Value};
use crate::topology::import::{Edge, Graph, Listing};

struct Row<'a> {
    line: usize,
    node: &'a str,
    neighbours: Vec<&'a str>,
    /// Whether a colon or an arrow sets the node apart.
    is_marked: bool,
}

fn rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    lines(text).filter_map(|(line, text)| {
        let text = text.strip_suffix(':').map_or((text, false), |node| (node, true));
        let marked = [": ", ":\t", "->"].iter().find_map(|mark| text.0.split_once(mark));
        let (node, rest) = marked.unwrap_or((text.0, ""));
        let words = [node, rest]
            .into_iter()
            .flat_map(|part| part.split(|c: char| c.is_whitespace() || ",;".contains(c)));
        let mut words = words.map(|word| word.trim_matches('"')).filter(|word| !word.is_empty());
        Some(Row {
            line,
            node: words.next()?,
            neighbours: words.collect(),
            is_marked: text.1 || marked.is_some(),
        })
    })
}

/// The rows, without a first one that only counts them.
fn uncounted(text: &str) -> Vec<Row<'_>> {
    let mut all: Vec<Row> = rows(text).collect();
    if let [first, rest @ ..] = &all[..]
        && first.neighbours.is_empty()
        && first.node.parse() == Ok(rest.len())
        && (rest.iter().any(|row| row.node == first.node)
            || rest.iter().all(|row| !row.neighbours.contains(&first.node)))
    {
        all.remove(0);
    }
    all
}

/// Whether a text is adjacency lists rather than an edge list with numbers after its links.
pub fn is_lists(text: &str) -> bool {
    // Most files fail here, within a few lines.
    let mut seen = FxHashSet::default();
    if !rows(text).skip(1).all(|row| seen.insert(row.node)) {
        return false;
    }
    let all = uncounted(text);
    let nodes: FxHashSet<&str> = all.iter().map(|row| row.node).collect();
    let arcs = || all.iter().flat_map(|row| row.neighbours.iter().map(|&other| (row.node, other)));
    let listed: FxHashSet<(&str, &str)> = arcs().collect();
    if nodes.len() < all.len() || listed.is_empty() || arcs().any(|(a, b)| a == b) {
        return false;
    }
    let has_several = all.iter().any(|row| row.neighbours.len() > 1);
    if has_several && all.iter().all(|row| row.is_marked) {
        // Spines may have no rows of their own, but then several leaves list each.
        let mut mentions: FxHashMap<&str, usize> = FxHashMap::default();
        listed.iter().for_each(|(_, other)| *mentions.entry(other).or_default() += 1);
        let is_name = |name: &str| !name.contains(['[', ']', '{', '}', ':']);
        return mentions
            .iter()
            .all(|(name, &times)| is_name(name) && (times > 1 || nodes.contains(name)));
    }
    let is_mirrored = || arcs().all(|(a, b)| listed.contains(&(b, a)));
    // In NetworkX's form the last node has nothing left to list.
    let is_once = || {
        has_several
            && all.last().is_some_and(|row| row.neighbours.is_empty())
            && arcs().all(|(a, b)| !listed.contains(&(b, a)))
    };
    arcs().all(|(_, b)| nodes.contains(b))
        && all.iter().any(|row| row.neighbours.len() != 1)
        && (is_mirrored() || is_once())
}

/// Whether a document maps each node to a list of others.
pub fn is_map(document: &Item) -> bool {
    let Value::Map(entries) = &document.value else { return false };
    let nodes: FxHashSet<&str> = entries.iter().map(|(node, _)| &**node).collect();
    let neighbours = || entries.iter().flat_map(|(_, list)| list.list()).flatten();
    entries.iter().all(|(_, list)| list.list().is_ok())
        && neighbours().next().is_some()
        && neighbours().all(|other| other.text().is_ok_and(|other| nodes.contains(other)))
}

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    add(&uncounted(text), graph)
}

pub fn read_map(document: &Item, graph: &mut Graph) -> Result<()> {
    let mut rows = Vec::new();
    for (node, list) in document.entries()? {
        let neighbours = list.list()?.iter().map(Item::text).collect::<Result<_>>()?;
        rows.push(Row { line: list.line, node, neighbours, is_marked: true });
    }
    add(&rows, graph)
}

fn add(rows: &[Row], graph: &mut Graph) -> Result<()> {
    rows.iter().try_for_each(|row| graph.declare(row.node, row.line).map(drop))?;
    for (node, row) in rows.iter().enumerate() {
        for neighbour in &row.neighbours {
            let other = graph.mention(neighbour, row.line)?;
            graph.add(Edge::new([node, other], Listing::Arcs, row.line))?;
        }
    }
    Ok(())
}
