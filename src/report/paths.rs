//! What the page's script needs to show any commodity.
//!
//! One commodity of each orbit is traced. The script maps any other to its representative with the
//! generators of the group and of each root's stabiliser, and maps the trace back. Tables that
//! ignore the source and have no symmetry are smaller than their traces, so the page holds the
//! tables, and the script walks them.

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use crate::check::Entries;
use crate::graph::load::{Forwarder, Leg};
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::study::worst::ignores_sources;
use crate::topology::NodeId;
use crate::{Bundle, Result, Tracer};

/// The shares that a page holds, at about seven bytes each.
const MOST_SHARES: usize = 1_500_000;
/// Once this many show that all would be twice too many, the page keeps only them, as a sample.
const SAMPLE_SHARES: usize = 150_000;
/// The tables of so many nodes take about 5 MB.
const MOST_NODES_FOR_TABLES: usize = 600;

pub struct Paths {
    /// Safe within a `<script>` element.
    pub json: String,
    /// Whether every orbit of commodities is in it.
    pub is_complete: bool,
}

impl Paths {
    pub fn of(bundle: &Bundle, orbits: &Orbits) -> Result<Self> {
        let network = &orbits.network;
        let mut data = json!({
            "names": bundle.topology().nodes().iter().map(|node| &node.name).collect::<Vec<_>>(),
            "endpoints": network.endpoints,
            "generators": orbits.generators,
        });
        let is_small = network.node_count() <= MOST_NODES_FOR_TABLES;
        let is_complete = if orbits.generators.is_empty() && is_small && ignores_sources(bundle) {
            data["tables"] = tables(network, &Entries::new(&bundle.fabric));
            true
        } else {
            let (views, traced) = views(bundle, orbits)?;
            data["views"] = views.into();
            traced == orbits.commodity_orbits()
        };
        Ok(Self { json: data.to_string().replace('<', "\\u003c"), is_complete })
    }
}

/// The traces from each orbit of sources, and how many there are.
fn views(bundle: &Bundle, orbits: &Orbits) -> Result<(Vec<Value>, usize)> {
    let (tracer, network) = (Tracer::new(bundle), &orbits.network);
    let (mut views, mut traced, mut used) = (Vec::new(), 0, 0);
    let all = orbits.commodity_orbits();
    for view in orbits.endpoint_views() {
        let mut traces = serde_json::Map::new();
        for &destination in &view.destinations {
            let is_hopeless = used >= SAMPLE_SHARES && used / traced * all > 2 * MOST_SHARES;
            if used >= MOST_SHARES || is_hopeless {
                break;
            }
            let found = tracer.trace(NodeId::new(view.root), Some(NodeId::new(destination)))?;
            // Each hop is the step in `from * nodes + to` since the last, and millionths.
            let (mut numbers, mut last) = (Vec::new(), 0);
            for hop in found.iter().flat_map(|trace| &trace.shares) {
                let pair = hop.from.index() * network.node_count() + hop.to.index();
                let step = pair - std::mem::replace(&mut last, pair);
                numbers.extend([step, (hop.share * 1e6).round() as usize]);
            }
            // A walk takes time in proportion to the fabric, however few links it uses.
            used += (numbers.len() / 2).max(network.arcs.len() / 16);
            traced += 1;
            traces.insert(destination.to_string(), numbers.into());
        }
        if !traces.is_empty() {
            used += view.stabiliser.len() * network.node_count() / 2;
            views.push(
                json!({ "root": view.root, "stabiliser": view.stabiliser, "traces": traces }),
            );
        }
    }
    Ok((views, traced))
}

/// Each group once, as nodes and billionths in turn, and each node's positions among them: for each
/// waypoint, for each destination, and for its choices. Node -1 in a choice stands for no waypoint.
fn tables(network: &Network, entries: &Entries) -> Value {
    let (mut groups, mut positions) = (Vec::new(), FxHashMap::default());
    let mut position = |group: &mut dyn Iterator<Item = (i64, f64)>| {
        let flat: Vec<i64> =
            group.flat_map(|(node, part)| [node, (part * 1e9).round() as i64]).collect();
        *positions.entry(flat).or_insert_with_key(|flat| {
            groups.push(flat.clone());
            groups.len() - 1
        })
    };
    let switch = |node: usize| {
        let mut rules = |leg: &dyn Fn(usize) -> Leg| -> Vec<usize> {
            let rule = |target| {
                let mut hops = Vec::new();
                entries.split(node, leg(target), &mut hops);
                position(&mut hops.iter().map(|hop| (network.arcs[hop.0].head as i64, hop.1)))
            };
            (0..network.node_count()).map(rule).collect()
        };
        let first = rules(&Leg::Waypoint);
        let second = rules(&|destination| Leg::Destination { source: node, destination });
        let choices = entries.choices(node);
        let all = choices.all.iter().map(|choice| {
            let waypoints = choice.waypoints.iter().map(|&(node, chance)| (node as i64, chance));
            position(&mut waypoints.chain((choice.direct > 0.0).then_some((-1, choice.direct))))
        });
        let all: Vec<usize> = all.collect();
        json!({ "first": first, "second": second, "choices": all, "chosen": choices.by_destination })
    };
    let switches: Vec<Value> = (0..network.node_count()).map(switch).collect();
    json!({ "groups": groups, "switches": switches })
}
