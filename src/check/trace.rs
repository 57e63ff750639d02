//! Where single commodities go, by walking the entries.

use super::decode::Entries;
use super::refusal::Flaw;
use crate::graph::load::{self, Walks};
use crate::graph::trace::{self, Trace};
use crate::topology::NodeId;
use crate::traffic::Demand;
use crate::{Bundle, Result};

/// Traces commodities through the tables of a bundle.
pub struct Tracer<'a>(Entries<'a>);

impl<'a> Tracer<'a> {
    /// Indexes the tables.
    pub fn new(bundle: &'a Bundle) -> Self {
        Self(Entries::new(&bundle.fabric))
    }

    /// The commodity from `source` to `destination`, or those to all other endpoints.
    pub fn trace(&self, source: NodeId, destination: Option<NodeId>) -> Result<Vec<Trace>> {
        let (topology, network) = (&self.0.fabric.topology, &self.0.fabric.network);
        let destinations = trace::destinations(topology, source, destination)?;
        let walked = trace::walk(network, &self.0, source, &destinations);
        walked.map_err(|fault| Flaw::of(topology, fault).into())
    }

    /// The highest ratio of load to capacity that this traffic causes on any cable.
    pub fn congestion(&self, demands: &[Demand]) -> Result<f64> {
        let (topology, network) = (&self.0.fabric.topology, &self.0.fabric.network);
        let matrix = trace::matrix(topology, network, demands)?;
        let loads = load::loads_under(network, &Walks(network, &self.0), &matrix);
        Ok(loads.map_err(|fault| Flaw::of(topology, fault))?.most() * network.scale)
    }
}
