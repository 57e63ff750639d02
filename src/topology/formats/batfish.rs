//! Batfish's `layer1_topology.json`: `edges`, each with a `node1` and a `node2`.
//!
//! A cable may be listed from one end or from both, and host names match in any letter case.

use rustc_hash::FxHashMap;

use crate::Result;
use crate::text::tree::Item;
use crate::topology::import::{Edge, End, Graph, Listing};

pub fn read(document: &Item, graph: &mut Graph) -> Result<()> {
    let mut spellings = FxHashMap::default();
    for edge in document.require("edges")?.list()? {
        let mut end = |side| {
            let end = edge.require(side)?;
            let name = end.require("hostname")?.text()?.trim();
            let device =
                graph.mention(spellings.entry(name.to_lowercase()).or_insert(name), end.line)?;
            let port = Some(end.require("interfaceName")?.text()?.to_owned());
            Ok::<_, crate::Error>(End { device, port, ..End::default() })
        };
        let ends = [end("node1")?, end("node2")?];
        graph.add(Edge::between(ends, Listing::Unknown, edge.line))?;
    }
    Ok(())
}
