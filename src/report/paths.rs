//! What the page's script needs to show any commodity.
//!
//! One commodity of each orbit is traced. The script maps any other to its representative with the
//! generators of the group and of each root's stabiliser, and maps the trace back.

use serde_json::json;

use crate::graph::orbits::Orbits;
use crate::topology::NodeId;
use crate::{Bundle, Result, Tracer};

/// The shares that a page holds, at about seven bytes each.
const MOST_SHARES: usize = 1_500_000;

pub struct Paths {
    /// Safe within a `<script>` element.
    pub json: String,
    /// Whether every orbit of commodities is in it.
    pub is_complete: bool,
}

impl Paths {
    pub fn of(bundle: &Bundle, orbits: &Orbits) -> Result<Self> {
        let (tracer, network) = (Tracer::new(bundle), &orbits.network);
        let (mut views, mut traced, mut room) = (Vec::new(), 0, MOST_SHARES);
        for view in orbits.endpoint_views() {
            let mut traces = serde_json::Map::new();
            for &destination in &view.destinations {
                if room == 0 {
                    break;
                }
                let found = tracer.trace(NodeId::new(view.root), Some(NodeId::new(destination)))?;
                // Each hop is the step in `from * nodes + to` since the last, and millionths.
                let (mut numbers, mut last) = (Vec::new(), 0);
                for hop in found.iter().flat_map(|trace| &trace.shares) {
                    let pair = hop.from.index() * network.node_count() + hop.to.index();
                    numbers.extend([
                        pair - std::mem::replace(&mut last, pair),
                        (hop.share * 1e6).round() as usize,
                    ]);
                }
                // A walk takes time in proportion to the fabric, however few links it uses.
                room = room.saturating_sub((numbers.len() / 2).max(network.arcs.len() / 16));
                traces.insert(destination.to_string(), numbers.into());
            }
            if !traces.is_empty() {
                traced += traces.len();
                room = room.saturating_sub(view.stabiliser.len() * network.node_count() / 2);
                views.push(
                    json!({ "root": view.root, "stabiliser": view.stabiliser, "traces": traces }),
                );
            }
        }
        let data = json!({
            "names": bundle.topology().nodes().iter().map(|node| &node.name).collect::<Vec<_>>(),
            "endpoints": network.endpoints,
            "generators": orbits.generators,
            "views": views,
        });
        let json = data.to_string().replace('<', "\\u003c");
        Ok(Self { json, is_complete: traced == orbits.commodity_orbits() })
    }
}
