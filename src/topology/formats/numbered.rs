//! Three formats of simulators that number their nodes: REPETITA, netbench and Slim Fly.
//!
//! Each states its size, and a file that does not match it is refused, as it was cut short or
//! edited by halves.

use rustc_hash::FxHashSet;

use super::counted::{COLUMNS, check_count, declare_range, position, whole};
use crate::Result;
use crate::text::number::{self, Rate};
use crate::text::quote;
use crate::text::scan::{after_word, lines};
use crate::topology::import::{Attribute, Edge, Graph, Listing, Role};

/// `NODES n`, a header and a row per node; then `EDGES m`, a header and a row per direction.
pub fn read_repetita(text: &str, graph: &mut Graph) -> Result<()> {
    let (mut nodes, mut edges) = (None, None);
    let mut columns = vec!["label", "src", "dest", "weight", "bw", "delay"];
    let mut after_count = false;
    for (line, text) in lines(text) {
        let cells: Vec<&str> = text.split_whitespace().collect();
        let count = |word| {
            after_word(text, word).and_then(|rest| Some((line, rest.parse::<usize>().ok()?)))
        };
        let is_header = std::mem::take(&mut after_count) && cells[0].eq_ignore_ascii_case("label");
        if nodes.is_none() {
            nodes = count("NODES");
            after_count = true;
        } else if edges.is_none() && count("EDGES").is_some() {
            (edges, after_count) = (count("EDGES"), true);
        } else if is_header {
            columns = if edges.is_some() { cells } else { columns };
        } else if edges.is_none() {
            let device = graph.declare(&graph.devices.len().to_string(), line)?;
            graph.devices[device].label = Some(cells[0].to_owned());
        } else if let [_, source, target, ..] = cells[..] {
            let ends = [position(graph, line, source, 0)?, position(graph, line, target, 0)?];
            let attributes: Vec<Attribute> = columns.iter().copied().zip(cells).skip(3).collect();
            graph.connect(Edge::new(ends, Listing::Arcs, line), &attributes)?;
        } else {
            return Err(graph.error_at(line, format!("expected {}", columns.join(" "))));
        }
    }
    let (nodes, edges) = nodes
        .zip(edges)
        .ok_or_else(|| graph.error("expected the lines `NODES n` and `EDGES m`"))?;
    check_count(graph, nodes, graph.devices.len(), "nodes")?;
    check_count(graph, edges, graph.edges.len(), "edges")
}

/// `|V|=n`, `|E|=m`, the sets `ToRs`, `Servers` and `Switches`, and a row per direction.
pub fn read_netbench(text: &str, graph: &mut Graph) -> Result<()> {
    let setting = |name| {
        lines(text).find_map(|(line, text)| {
            Some((line, after_word(text, name)?.strip_prefix('=')?.trim()))
        })
    };
    let (line, nodes) = setting("|V|").ok_or_else(|| graph.error("expected a line `|V|=n`"))?;
    declare_range(graph, line, 0, whole(graph, line, nodes)?)?;
    let members = |name| {
        setting(name).map_or(Ok(FxHashSet::default()), |(line, set)| node_set(graph, line, set))
    };
    let (racks, servers) = (members("ToRs")?, members("Servers")?);
    // Servers are either nodes of their own, or the racks stand for them.
    for (number, device) in graph.devices.iter_mut().enumerate() {
        let (is_rack, is_server) = (racks.contains(&number), servers.contains(&number));
        device.role = Some(if is_server && !is_rack { Role::Host } else { Role::Switch });
        let capacity = if is_server { graph.options.hose_capacity.unwrap_or(1.0) } else { 0.0 };
        let rate = Rate { value: capacity, has_unit: false };
        device.capacity = (!servers.is_empty() && servers.is_subset(&racks)).then_some(rate);
    }
    if !servers.is_empty() && servers.is_subset(&racks) && graph.options.hose_capacity.is_none() {
        graph.assume_count(
            servers.len(),
            "rack",
            "taken as endpoints of capacity 1",
            Some("--hose-capacity"),
        );
    }
    for (line, text) in lines(text).filter(|(at, text)| *at > line && !text.contains('=')) {
        let [a, b, ref further @ ..] = text.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(graph.error_at(line, format!("expected two nodes, found {}", quote(text))));
        };
        let ends = [position(graph, line, a, 0)?, position(graph, line, b, 0)?];
        if let Some(stray) = further.iter().find(|cell| number::rate(cell).is_err()) {
            return Err(graph.error_at(line, format!("expected a number, found {}", quote(stray))));
        }
        let attributes: Vec<Attribute> = COLUMNS.into_iter().zip(further.iter().copied()).collect();
        graph.connect(Edge::new(ends, Listing::Arcs, line), &attributes)?;
    }
    let Some((line, edges)) = setting("|E|") else { return Ok(()) };
    check_count(graph, (line, whole(graph, line, edges)?), graph.edges.len(), "edges")
}

/// `set(1, 4)`, `incl_range(0, 7)` or `excl_range(0, 8)`.
fn node_set(graph: &Graph, line: usize, text: &str) -> Result<FxHashSet<usize>> {
    let (form, list) = text.trim_end_matches(')').split_once('(').unwrap_or_default();
    let list: Vec<&str> = list.split(',').filter(|item| !item.trim().is_empty()).collect();
    let node = |text| position(graph, line, text, 0);
    match (form.trim().to_ascii_lowercase().as_str(), &list[..]) {
        ("set", _) => list.into_iter().map(node).collect(),
        ("incl_range", [first, last]) => Ok((node(first)?..=node(last)?).collect()),
        ("excl_range", [first, end]) => {
            Ok((node(first)?..=position(graph, line, end, 1)?).collect())
        }
        _ => Err(graph.error_at(
            line,
            format!("expected set(...) or incl_range(A,B), found {}", quote(text)),
        )),
    }
}

/// Whether a text is adjacency lists rather than an edge list that starts with its size.
pub fn is_adjacency(text: &str) -> bool {
    let rows = lines(text)
        .map(|(_, text)| text.split_whitespace().map(|word| word.parse().ok()).collect());
    let Some(rows): Option<Vec<Vec<usize>>> = rows.collect() else { return false };
    let Some((&[nodes, links], rows)) = rows.split_first().map(|(first, rest)| (&first[..], rest))
    else {
        return false;
    };
    let first = usize::from(!rows.iter().flatten().any(|&number| number == 0));
    let arcs = || rows.iter().zip(first..).flat_map(|(row, a)| row.iter().map(move |&b| (a, b)));
    if rows.len() == nodes {
        let all: FxHashSet<(usize, usize)> = arcs().collect();
        if arcs().all(|(a, b)| a != b && all.contains(&(b, a))) {
            return true;
        }
    }
    // Damaged lists are still lists, so that their reader can say what is wrong.
    rows.len() != links && rows.iter().any(|row| row.len() > 3)
        || rows.len() != links
            && rows.len() <= nodes
            && !rows.is_empty()
            && rows.iter().all(|row| row.len() == 3)
}

/// `NODES LINKS`, then a row of neighbours for each node, numbered from 0 or from 1.
pub fn read_adjacency(text: &str, graph: &mut Graph) -> Result<()> {
    let mut rows = lines(text);
    let (line, header) = rows.next().unwrap_or((1, ""));
    let [nodes, links] = header.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(graph.error_at(line, "expected the numbers of nodes and of links"));
    };
    let (nodes, links) = (whole(graph, line, nodes)?, whole(graph, line, links)?);
    check_count(graph, (line, nodes), rows.clone().count(), "rows of neighbours")?;
    let mut numbers = rows.clone().flat_map(|(_, row)| row.split_whitespace());
    let first = usize::from(!numbers.any(|number| number.parse() == Ok(0)));
    declare_range(graph, line, first, nodes)?;
    for (node, (line, row)) in rows.enumerate() {
        for neighbour in row.split_whitespace() {
            graph.add(Edge::new(
                [node, position(graph, line, neighbour, first)?],
                Listing::Arcs,
                line,
            ))?;
        }
    }
    // Some files count each link once, and some each direction.
    let listed = graph.edges.len();
    let found = if listed == links { listed } else { listed.div_ceil(2) };
    check_count(graph, (line, links), found, "links")
}
