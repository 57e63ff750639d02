//! What `compile` and `verify` both say of a verdict.

use serde_json::{Value, json};
use topo2p4::topology::show_capacity;
use topo2p4::{Bundle, Topology, Verdict};

use super::outcome::figure;

/// A congestion outside this range says less than the rate that it allows. It comes from a file that
/// gives its links in bit/s and no hose capacities.
const TELLING: std::ops::Range<f64> = 1e-3..1e3;

pub fn is_exact(verdict: &Verdict) -> bool {
    verdict.tables_congestion == verdict.tables_congestion_at_least
}

/// The rows below the congestion of the tables.
pub fn rows(bundle: &Bundle, verdict: &Verdict) -> Vec<Vec<String>> {
    let reached = (!is_exact(verdict))
        .then_some(("  some traffic causes", verdict.tables_congestion_at_least));
    let base =
        bundle.summary().base_congestion.map(|base| ("  on switches without the layers", base));
    let mut rows: Vec<_> = reached
        .into_iter()
        .chain(base)
        .map(|(label, value)| vec![label.to_owned(), figure(value)])
        .collect();
    rows.push(vec!["mean hops".into(), format!("{}{:.3}", at_most(verdict), verdict.mean_hops)]);
    rows
}

/// What goes before a figure of the paths.
pub fn at_most(verdict: &Verdict) -> &'static str {
    if verdict.exact { "" } else { "at most " }
}

pub fn sentences(topology: &Topology, verdict: &Verdict) -> String {
    let limit = verdict
        .bottleneck
        .as_ref()
        .map(|bottleneck| format!("\nWhat limits the fabric: {bottleneck}.\n"));
    limit.unwrap_or_default() + &rate(topology, verdict.tables_congestion)
}

/// The rate that every endpoint can send, where all have one capacity and the congestion is extreme.
pub fn rate(topology: &Topology, congestion: f64) -> String {
    let mut hoses = topology.nodes().iter().map(|node| node.capacity).filter(|&hose| hose > 0.0);
    match hoses
        .next()
        .filter(|&first| !TELLING.contains(&congestion) && hoses.all(|hose| hose == first))
    {
        Some(hose) => {
            let rounded = format!("{:.3e}", hose / congestion).parse().unwrap_or(hose / congestion);
            format!("Every endpoint can send and receive {}.\n", show_capacity(rounded))
        }
        None => String::new(),
    }
}

pub fn bottleneck(topology: &Topology, verdict: &Verdict) -> Value {
    let describe = |bottleneck: &topo2p4::Bottleneck| {
        let nodes: Vec<&str> =
            bottleneck.nodes.iter().map(|&node| &*topology.node(node).name).collect();
        json!({ "text": bottleneck.to_string(), "links": bottleneck.links.len(), "nodes": nodes })
    };
    verdict.bottleneck.as_ref().map(describe).into()
}
