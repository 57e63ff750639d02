//! Numbers and names as the page writes them.

use crate::Topology;
use crate::text::natural_order;

/// Four significant digits.
pub fn figure(value: f64) -> String {
    if !(1e-3..1e5).contains(&value) && value != 0.0 {
        return format!("{value:.3e}");
    }
    format!("{value:.3e}").parse::<f64>().unwrap_or(value).to_string()
}

/// `1.498 to 1.5`, or one figure where the two agree in all its digits.
pub fn range(least: f64, most: f64) -> String {
    match [least, most].map(figure) {
        [least, most] if least == most => most,
        [least, most] => format!("{least} to {most}"),
    }
}

/// What goes before a figure that may be an upper bound.
pub fn at_most(is_exact: bool) -> &'static str {
    if is_exact { "" } else { "at most " }
}

/// `28,512`.
pub fn grouped(count: usize) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}

/// `1 node`, `1,728 nodes`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

pub fn percent(fraction: f64) -> String {
    let decimals = if fraction < 0.1 { 2 } else { 0 };
    format!("{:.decimals$}%", 100.0 * fraction.max(0.0))
}

/// `a, b and c`.
pub fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<String> = items.into_iter().collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// For each node, its position in the order of the names, in which `s2` comes before `s10`.
pub fn ranks(topology: &Topology) -> Vec<usize> {
    let mut order: Vec<usize> = (0..topology.nodes().len()).collect();
    order.sort_by_cached_key(|&node| natural_order(&topology.nodes()[node].name));
    let mut ranks = vec![0; order.len()];
    order.into_iter().enumerate().for_each(|(rank, node)| ranks[node] = rank);
    ranks
}

/// `tor0 … tor15`, for nodes in order.
pub fn span(topology: &Topology, nodes: &[usize]) -> String {
    let name = |&node: &usize| topology.nodes()[node].name.clone();
    match nodes {
        [first, _, .., last] => format!("{} … {}", name(first), name(last)),
        few => listed(few.iter().map(name)),
    }
}
