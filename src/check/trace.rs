//! Where single commodities go, by walking the entries.

use super::decode::Entries;
use super::failure::{Detours, Diverted, Down};
use super::refusal::Flaw;
use crate::graph::load::{Fault, Shares, Traffic, Walks};
use crate::graph::series::Series;
use crate::graph::trace::{self, Trace};
use crate::topology::{NodeId, Port};
use crate::traffic::{Demand, Matrix};
use crate::{Bundle, Error, Result};

/// Traces commodities through the tables of a bundle.
pub struct Tracer<'a> {
    entries: Entries<'a>,
    down: Option<Down>,
}

impl<'a> Tracer<'a> {
    /// Indexes the tables.
    pub fn new(bundle: &'a Bundle) -> Self {
        Self { entries: Entries::new(&bundle.fabric), down: None }
    }

    /// The same tables with the cable in this port down, and no other. It must have detours.
    pub fn with_down(self, node: NodeId, port: Port) -> Result<Self> {
        let fabric = self.entries.fabric;
        let (topology, network) = (&fabric.topology, &fabric.network);
        let refuse = |cause| Error::input(topology.show_end(node, port), cause);
        let arc = (network.out(node.index()).find(|&arc| network.arcs[arc].port == port))
            .ok_or_else(|| refuse("this port has no cable to another node"))?;
        let down = Detours::new(fabric).down(arc)?.ok_or_else(|| {
            refuse(
                "this cable has no detours, so its traffic would be dropped; `compile --protect` \
                 adds them wherever there is a way round",
            )
        })?;
        Ok(Self { down: Some(down), ..self })
    }

    /// The commodity from `source` to `destination`, or those to all other endpoints.
    pub fn trace(&self, source: NodeId, destination: Option<NodeId>) -> Result<Vec<Trace>> {
        let (topology, network) = (&self.entries.fabric.topology, &self.entries.fabric.network);
        let destinations = trace::destinations(topology, source, destination)?;
        let mut traces = Vec::new();
        let keep = &mut |destination, shares: &Shares| {
            traces.push(Trace::of(network, source, NodeId::new(destination), &shares.arcs));
        };
        self.walk(|traffic| traffic.shares(source.index(), &destinations, keep))?;
        Ok(traces)
    }

    /// The highest ratio of load to capacity that this traffic causes on any cable.
    pub fn congestion(&self, demands: &[Demand]) -> Result<f64> {
        Ok(self.under([demands])?[0])
    }

    /// The same for each of the matrices, sooner than one by one.
    pub fn congestions(&self, series: &[Matrix]) -> Result<Vec<f64>> {
        self.under(series.iter().map(|matrix| &matrix.demands[..]))
    }

    fn under<'b>(&self, matrices: impl IntoIterator<Item = &'b [Demand]>) -> Result<Vec<f64>> {
        let (topology, network) = (&self.entries.fabric.topology, &self.entries.fabric.network);
        let series = Series::of(topology, network, matrices)?;
        let loads = match self.down {
            Some(_) => self.walk(|traffic| series.loads(network, traffic))?,
            None => super::tuning::loads(&self.entries, &series)?,
        };
        Ok(loads.iter().map(|own| own.most() * network.scale).collect())
    }

    fn walk<T>(&self, job: impl FnOnce(&dyn Traffic) -> Result<T, Fault>) -> Result<T, Flaw> {
        let fabric = self.entries.fabric;
        let walked = match &self.down {
            Some(down) => job(&Diverted(&self.entries, down)),
            None => job(&Walks(&fabric.network, &self.entries)),
        };
        walked.map_err(|fault| Flaw::of(&fabric.topology, fault))
    }
}
