//! A solver's multipliers as the witness of a lower bound: a length on each arc for each commodity.

use super::model::Model;
use crate::bundle::{Lengths, Proof};
use crate::graph::index::NodeId;
use crate::solve::progress::Bound;
use crate::solve::symmetry;

/// The best multipliers so far, on the classes of arcs of the model.
#[derive(Default)]
pub struct Witness {
    value: f64,
    /// An orbit of commodities, a class of its arcs, and a length to add there.
    lengths: Vec<(usize, usize, f64)>,
}

impl Witness {
    /// Keeps the lengths if the bound that they prove is the best.
    pub fn offer(&mut self, value: f64, lengths: impl FnOnce() -> Vec<(usize, usize, f64)>) {
        if value > self.value {
            *self = Self { value, lengths: lengths() };
        }
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    /// The same on the arcs of the fabric.
    pub fn into_bound(mut self, model: &Model) -> Bound {
        let orbits = model.orbits;
        self.lengths.sort_by_key(|length| length.0);
        let expand = |own: &[(usize, usize, f64)]| {
            let graph = &model.graphs[own[0].0];
            let mut classes = vec![(0.0, Vec::new()); graph.arcs.len()];
            own.iter().for_each(|&(_, class, length)| classes[class].0 += length);
            for arc in 0..orbits.network.arcs.len() {
                if let Some(class) =
                    graph.class_of(orbits, arc).filter(|&class| classes[class].0 > 0.0)
                {
                    classes[class].1.push(arc as u32);
                }
            }
            classes.retain(|class| class.0 > 0.0);
            let [source, destination] = [graph.source, graph.destination].map(NodeId::new);
            Lengths { source, destination, arcs: classes }
        };
        let commodities = self.lengths.chunk_by(|a, b| a.0 == b.0).map(expand).collect();
        let generators = symmetry::few_generators(orbits);
        Bound { value: self.value, proof: Proof::Orbits { generators, commodities } }
    }
}
