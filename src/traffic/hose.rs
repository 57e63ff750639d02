//! Traffic against the hose capacities.

use super::Matrix;
use crate::text::{count, first_few, number, quote, some_of};
use crate::{Error, Result, Topology};

/// A matrix that fills a hose exactly may exceed it by this factor after rounding.
const ROUNDING: f64 = 1.0 + 1e-6;

/// For each node, the most that it sends or receives in any one of the matrices.
pub fn peaks<'a>(topology: &Topology, series: impl IntoIterator<Item = &'a Matrix>) -> Vec<f64> {
    let mut peaks = vec![0.0f64; topology.nodes().len()];
    for matrix in series {
        let mut totals = vec![(0.0, 0.0); peaks.len()];
        for demand in &matrix.demands {
            totals[demand.source.index()].0 += demand.amount;
            totals[demand.destination.index()].1 += demand.amount;
        }
        for (peak, (sent, received)) in peaks.iter_mut().zip(totals) {
            *peak = peak.max(sent).max(received);
        }
    }
    peaks
}

/// The topology with the peaks of `series` as its hose capacities.
pub fn fitted(topology: &Topology, series: &[Matrix]) -> Result<Topology> {
    let mut hoses = peaks(topology, series);
    let least = hoses.iter().copied().filter(|&peak| peak > 0.0).min_by(f64::total_cmp);
    let least =
        least.ok_or_else(|| Error::input(topology.name(), "hose capacities need some traffic"))?;
    let (mut kept, mut transit) = (Vec::new(), Vec::new());
    for (node, hose) in topology.nodes().iter().zip(&mut hoses) {
        if *hose == 0.0 && node.has_own_hosts() {
            *hose = least;
            kept.push(&*node.name);
        } else if *hose == 0.0 && node.capacity > 0.0 {
            transit.push(&*node.name);
        }
    }
    for (names, fate) in
        [(kept, "with hosts, given the least hose capacity"), (transit, "made transit")]
    {
        if !names.is_empty() {
            let (origin, nodes) = (topology.name(), count(names.len(), "node"));
            tracing::warn!("{origin}: {nodes} without traffic, {fate}: {}", some_of(names));
        }
    }
    topology.with_hoses(&hoses)
}

/// Warns of traffic that the hose capacities, and so the guarantee, do not cover.
pub fn warn_of_misfit(origin: &str, topology: &Topology, series: &[Matrix]) {
    let peaks =
        topology.nodes().iter().zip(peaks(topology, series)).filter(|(_, peak)| *peak > 0.0);
    let mut shares: Vec<_> = peaks.map(|(node, peak)| (peak / node.capacity, node)).collect();
    shares.sort_by(|a, b| b.0.total_cmp(&a.0));
    let beyond = shares.partition_point(|&(share, _)| share > ROUNDING);
    if beyond > 0 {
        let shown = shares.iter().take(beyond).map(|(share, node)| {
            format!("{} ({share:.2} times its {})", quote(&node.name), number::show(node.capacity))
        });
        tracing::warn!(
            "{origin}: the demands exceed the hose capacity of {}: {}; they are used as they are, \
             and the worst case does not cover them (see --hose-from-traffic)",
            count(beyond, "node"),
            first_few(shown)
        );
    }
}
