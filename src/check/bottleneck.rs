//! What limits a fabric, in the topology's terms: the links on which the witness puts a price.

use std::fmt;

use crate::bundle::Proof;
use crate::graph::index::{ArcId, PerArc};
use crate::graph::network::Network;
use crate::topology::{NodeId, Port, Topology};

/// Every link is full if none has less than this part of the worst load of the fullest.
const FULL: f64 = 0.97;
/// A price below this part of the highest is what a solver left over.
const LEFT_OVER: f64 = 1e-3;
/// More runs of names than this are counted and not listed.
const MOST_RUNS: usize = 4;

/// The links that keep every routing from doing better. It prints as a phrase.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bottleneck {
    /// One end of each of them.
    pub links: Vec<(NodeId, Port)>,
    /// If they form a cut, the nodes of the side with less hose capacity.
    pub nodes: Vec<NodeId>,
    words: String,
}

impl Bottleneck {
    /// `prices` are those of the witness, and `loads` the worst of the tables.
    pub(super) fn of(
        topology: &Topology,
        network: &Network,
        proof: &Proof,
        prices: &PerArc<f64>,
        loads: &PerArc<f64>,
    ) -> Self {
        let (most, dearest) = (loads.most(), prices.most());
        let all_full = loads.values().iter().all(|&load| load >= FULL * most);
        let is_priced = |arc: ArcId| all_full || prices[arc] > LEFT_OVER * dearest;
        let once = |&arc: &ArcId| {
            is_priced(arc) && (arc < network.reverse(arc) || !is_priced(network.reverse(arc)))
        };
        let arcs: Vec<ArcId> = network.arc_ids().filter(once).collect();
        let nodes = match proof {
            Proof::Cut { nodes } if !all_full => nodes.clone(),
            _ => Vec::new(),
        };
        let is_uplink = |&arc: &ArcId| {
            network.hose_of(network.tail(arc)) > 0.0 && network.hose_of(network.head(arc)) == 0.0
        };
        let links = |kind: &str| match arcs.len() {
            1 => format!("the {kind}"),
            count => format!("the {count} {kind}s"),
        };
        let words = match (&nodes[..], &arcs[..]) {
            _ if all_full => "every link is full".to_owned(),
            ([], _) if arcs.len() == topology.links().len() => "all links together".to_owned(),
            ([], &[first, ..]) => {
                let [a, b] =
                    [network.tail(first), network.head(first)].map(|end| &topology.node(end).name);
                let such = if arcs.len() > 1 { "such as that " } else { "" };
                format!("{} {such}between {a} and {b}", links("link"))
            }
            _ if arcs.iter().all(is_uplink) => {
                format!("{} of {}", links("uplink"), names(topology, &nodes))
            }
            ([_], _) => format!("{} of {}", links("link"), names(topology, &nodes)),
            _ => format!("{} between the rest and {}", links("link"), names(topology, &nodes)),
        };
        let links = arcs.iter().map(|&arc| (network.tail(arc), network.arc(arc).port)).collect();
        Self { links, nodes, words }
    }
}

/// `a0 to a7, b2 and b5`.
fn names(topology: &Topology, nodes: &[NodeId]) -> String {
    let numbered = |&node: &NodeId| {
        let name = topology.node(node).name.as_str();
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        (stem, name[stem.len()..].parse::<u32>().ok().map(u64::from), name)
    };
    let mut sorted: Vec<_> = nodes.iter().map(numbered).collect();
    sorted.sort_unstable();
    let follows = |a: &(&str, Option<u64>, &str), b: &(&str, Option<u64>, &str)| {
        a.0 == b.0 && a.1.zip(b.1).is_some_and(|(a, b)| a + 1 == b)
    };
    let runs = sorted.chunk_by(follows).flat_map(|run| match run {
        [first, _, .., last] => vec![(format!("{} to {}", first.2, last.2), run.len())],
        few => few.iter().map(|node| (node.2.to_owned(), 1)).collect(),
    });
    let (mut listed, counts): (Vec<String>, Vec<usize>) = runs.take(MOST_RUNS).unzip();
    let others = nodes.len() - counts.iter().sum::<usize>();
    listed.extend((others > 0).then(|| format!("{others} more")));
    let last = listed.pop().unwrap_or_default();
    if listed.is_empty() { last } else { format!("{} and {last}", listed.join(", ")) }
}

impl fmt::Display for Bottleneck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words)
    }
}
