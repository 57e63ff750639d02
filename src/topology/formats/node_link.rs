//! Node-link JSON, as NetworkX and D3 write it.

use super::scalars::attributes;
use crate::Result;
use crate::text::tree::{Item, Value};
use crate::topology::import::{Edge, Graph, Listing};
use crate::topology::native::boolean;

/// An id as text. NetworkX writes a tuple, such as a place in a grid, as a list.
fn key(id: &Item) -> Result<String> {
    match &id.value {
        Value::List(parts) => Ok(parts.iter().map(key).collect::<Result<Vec<_>>>()?.join("_")),
        // After a simulation, D3 has put the node itself in place of its id.
        Value::Map(_) => key(id
            .get("name")
            .filter(|_| id.get("id").is_none())
            .map_or_else(|| id.require("id"), Ok)?),
        _ => id.text().map(str::to_owned),
    }
}

pub fn read(document: &Item, graph: &mut Graph) -> Result<()> {
    let flag = |name| document.get(name).map(|flag| flag.read(name, boolean)).transpose();
    let listing = match (flag("directed")?, flag("multigraph")?) {
        (Some(true), _) => Listing::Arcs,
        (Some(false), Some(false)) => Listing::Pairs,
        (Some(false), _) => Listing::Cables,
        (None, _) => Listing::Unknown,
    };
    graph.describe_whole(
        &[Some(document), document.get("graph")]
            .into_iter()
            .flatten()
            .flat_map(attributes)
            .collect::<Vec<_>>(),
    );
    let nodes = document.require("nodes")?.list()?;
    for (position, node) in nodes.iter().enumerate() {
        let unnamed =
            matches!(node.value, Value::Map(_)) && node.get("id").or(node.get("name")).is_none();
        let device =
            graph.declare(&if unnamed { position.to_string() } else { key(node)? }, node.line)?;
        graph.describe_labelled(device, &attributes(node))?;
    }
    let links = document.get("edges").map_or_else(|| document.require("links"), Ok)?.list()?;
    let mut keys = Vec::with_capacity(2 * links.len());
    for link in links {
        for (usual, other) in [("source", "from"), ("target", "to")] {
            let end =
                link.get(usual).or(link.get(other)).map_or_else(|| link.require(usual), Ok)?;
            keys.push((key(end)?, end.line));
        }
    }
    // NetworkX 1 and D3 refer to nodes by their place in the list.
    let position = |key: &str| key.parse().ok().filter(|&position: &usize| position < nodes.len());
    let by_position = keys.iter().all(|(key, _)| position(key).is_some())
        && keys.iter().any(|(key, _)| !graph.has(key));
    if by_position {
        graph.assume("links refer to nodes by their place in the list, counted from 0", None);
    }
    for (link, keys) in links.iter().zip(keys.chunks(2)) {
        let end = |(key, line): &(String, usize)| {
            position(key).filter(|_| by_position).map_or_else(|| graph.find(key, *line), Ok)
        };
        let ends = [end(&keys[0])?, end(&keys[1])?];
        graph.connect(Edge::new(ends, listing, link.line), &attributes(link))?;
    }
    Ok(())
}
