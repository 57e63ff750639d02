//! Traffic against the hose capacities.

use super::Matrix;
use crate::Topology;
use crate::text::{count, number, quote};

/// A matrix that fills a hose exactly may exceed it by this factor after rounding.
const ROUNDING: f64 = 1.0 + 1e-6;
/// Traffic below this share of every hose is more likely in another unit, Mbit/s for bit/s, than so
/// light.
const IMPLAUSIBLY_LIGHT: f64 = 1e-6;
/// How many nodes a warning names.
const SHOWN: usize = 8;

/// For each node, the most that it sends or receives in any one of the matrices.
pub fn peaks(topology: &Topology, series: &[Matrix]) -> Vec<f64> {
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

/// Warns of traffic that the hose capacities, and so the guarantee, do not cover.
pub fn warn_of_misfit(origin: &str, topology: &Topology, series: &[Matrix]) {
    let peaks =
        topology.nodes().iter().zip(peaks(topology, series)).filter(|(_, peak)| *peak > 0.0);
    let mut shares: Vec<_> = peaks.map(|(node, peak)| (peak / node.capacity, node)).collect();
    shares.sort_by(|a, b| b.0.total_cmp(&a.0));
    let beyond = shares.partition_point(|&(share, _)| share > ROUNDING);
    if beyond > 0 {
        let shown = shares.iter().take(beyond.min(SHOWN)).map(|(share, node)| {
            format!("{} ({share:.2} times its {})", quote(&node.name), number::show(node.capacity))
        });
        let more = (beyond > SHOWN).then(|| format!("and {} more", beyond - SHOWN));
        tracing::warn!(
            "{origin}: the demands exceed the hose capacity of {}: {}; they are used as they are, \
             and the worst case does not cover them (see --hose-from-traffic)",
            count(beyond, "node"),
            shown.chain(more).collect::<Vec<_>>().join(", ")
        );
    } else if shares.first().is_some_and(|&(share, _)| share < IMPLAUSIBLY_LIGHT) {
        tracing::warn!(
            "{origin}: no node uses a millionth of its hose capacity; demands without a unit are \
             in that of the capacities"
        );
    }
}
