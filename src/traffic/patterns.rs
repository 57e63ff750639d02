//! The usual synthetic matrices. Each is within the hose capacities, and fixed by its seed.

use super::ends::Ends;
use super::matrix::summed;
use super::{Demand, Matrix};
use crate::text::{did_you_mean, quote};
use crate::topology::NodeId;
use crate::{Error, Result};

const NAMES: [&str; 3] = ["uniform", "permutation", "ring"];
/// The demands of `uniform` take a gigabyte at this size.
const MOST_UNIFORM_ENDPOINTS: usize = 8192;

/// The pattern that `spec` names. `None` means that it is to be taken for a file.
pub fn from_spec(spec: &str, nodes: &Ends) -> Result<Option<Matrix>> {
    let wrong = |cause: String| Err(Error::input(spec, cause));
    let (name, seed) = spec.split_once(':').unwrap_or((spec, "1"));
    let Some(name) = NAMES.into_iter().find(|known| known.eq_ignore_ascii_case(name)) else {
        return match did_you_mean(name, NAMES) {
            _ if spec.contains(['/', '.']) || spec == "-" => Ok(None),
            hint if hint.is_empty() => wrong(format!(
                "no such file or folder, and none of the patterns {}",
                NAMES.join(", ")
            )),
            hint => wrong(format!("no such file or folder, and no such pattern{hint}")),
        };
    };
    let Ok(seed) = seed.trim().parse() else {
        return wrong(format!("the seed {} is not a whole number", quote(seed)));
    };
    let endpoints = nodes.endpoints();
    let hose = |node: NodeId| nodes.topology.node(node).capacity;
    let at_full_rate = |(from, to)| Demand::new(from, to, hose(from).min(hose(to)));
    let demands = match name {
        _ if endpoints.len() < 2 => return wrong("a pattern needs two endpoints".into()),
        "uniform" if endpoints.len() > MOST_UNIFORM_ENDPOINTS => {
            return wrong(format!("over the limit of {MOST_UNIFORM_ENDPOINTS} endpoints"));
        }
        "uniform" => uniform(&endpoints, hose),
        "ring" => summed(ring(endpoints, seed).into_iter().map(at_full_rate)),
        _ => summed(permutation(endpoints, seed).into_iter().map(at_full_rate)),
    };
    Ok(Some(Matrix { name: spec.to_owned(), demands }))
}

/// Each node spreads its capacity over all nodes, itself included, in proportion to theirs.
fn uniform(endpoints: &[NodeId], hose: impl Fn(NodeId) -> f64) -> Vec<Demand> {
    let total: f64 = endpoints.iter().map(|&node| hose(node)).sum();
    let pairs = endpoints.iter().flat_map(|&from| endpoints.iter().map(move |&to| (from, to)));
    let demand = |(from, to)| Demand::new(from, to, hose(from) * (hose(to) / total));
    pairs.filter(|(from, to)| from != to).map(demand).collect()
}

/// One cycle through all nodes: in a random order, or in their own for the seed 0.
fn ring(mut order: Vec<NodeId>, seed: u64) -> Vec<(NodeId, NodeId)> {
    if seed != 0 {
        fastrand::Rng::with_seed(seed).shuffle(&mut order);
    }
    order.iter().copied().zip(order.iter().copied().cycle().skip(1)).collect()
}

/// A random one among those in which no node sends to itself, which takes e shuffles on average.
fn permutation(sources: Vec<NodeId>, seed: u64) -> Vec<(NodeId, NodeId)> {
    let (mut targets, mut random) = (sources.clone(), fastrand::Rng::with_seed(seed));
    while sources.iter().zip(&targets).any(|(source, target)| source == target) {
        random.shuffle(&mut targets);
    }
    sources.into_iter().zip(targets).collect()
}
