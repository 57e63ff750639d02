//! What the solver returns: the routings that it found, and how good the best of them is.

use std::sync::Arc;

use super::Method;
use super::by_target::{ByTarget, Figures};
use super::goal::{Forecast, Goal, Routing, Tuned};
use super::progress::{Bound, Stop};
use super::routing::CommodityRouting;
use crate::Result;
use crate::bundle::Tuning;
use crate::graph::load::Forwarder;
use crate::graph::orbits::Orbits;
use crate::graph::trace::{self, Trace};
use crate::topology::{NodeId, Topology};

/// A routing, and how good it is.
#[non_exhaustive]
pub struct Solution {
    /// The highest ratio of load to capacity that any hose traffic causes on any link.
    pub congestion: f64,
    /// No oblivious routing has a lower congestion.
    pub lower_bound: f64,
    /// The mean over commodities of the expected number of links crossed.
    pub mean_hops: f64,
    /// False for a fabric so large and irregular that the exact worst case costs too much.
    /// `congestion` and `mean_hops` are then upper bounds.
    pub exact: bool,
    /// The method that ran; never [`Method::Auto`].
    pub method: Method,
    /// Whether it came to its end: neither the time limit nor a failure of HiGHS stopped it.
    pub finished: bool,
    /// Why it stopped.
    pub stop: Stop,
    /// The variables and the constraints of that method's linear program, before any are generated.
    pub program_size: Option<(usize, usize)>,
    /// With [`SolveOptions::traffic`](crate::SolveOptions::traffic): how the routing does under it.
    /// `congestion` is then that of the tuned routing, and `lower_bound` still that of any.
    pub tuning: Option<Tuning>,
    pub(crate) topology: Topology,
    pub(crate) orbits: Orbits,
    /// Flows per commodity, with their congestion, if there was time and room to make them.
    pub(crate) commodity: Option<(CommodityRouting, f64)>,
    /// Whether those split evenly wherever they can.
    pub(crate) has_even_flows: bool,
    /// The best two-phase routing, or ECMP where there is none.
    pub(crate) by_target: ByTarget,
    /// The best lower bound that has a witness, in the units of the network.
    pub(crate) proven: Bound,
    /// Which of the two routings is the better, and its figures.
    pub(crate) by_commodity: bool,
    pub(crate) oblivious: Figures,
    pub(crate) tuned: Option<(Goal, Tuned)>,
}

impl Solution {
    /// `congestion / lower_bound - 1`.
    pub fn gap(&self) -> f64 {
        (self.congestion / self.lower_bound - 1.0).max(0.0)
    }

    /// The fabric that was solved.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// Where the commodity from `source` to `destination` goes, or those to all other endpoints,
    /// before any weight is rounded.
    ///
    /// ```
    /// let fabric = topo2p4::topology::load("leafspine:2,4")?;
    /// let solution = topo2p4::solve(&fabric, &Default::default())?;
    /// let traces = solution.shares(fabric.find("leaf0")?, None)?;
    /// assert!(traces[0].shares.iter().all(|hop| (hop.share - 0.25).abs() < 1e-9));
    /// # Ok::<(), topo2p4::Error>(())
    /// ```
    pub fn shares(&self, source: NodeId, destination: Option<NodeId>) -> Result<Vec<Trace>> {
        let destinations = trace::destinations(&self.topology, source, destination)?;
        let network = &self.orbits.network;
        let walked =
            self.forwarding(|forwarder| trace::walk(network, forwarder, source, &destinations));
        Ok(super::routing::sound(walked))
    }

    /// The slack counts from the lower bound, so that it holds whatever the optimum is. Where the
    /// oblivious routing is itself further from that, its own worst case is the limit.
    pub(crate) fn goal(&self, forecast: Arc<Forecast>, slack: f64, gap: f64) -> Goal {
        let least = self.lower_bound / self.orbits.network.scale;
        Goal { forecast, slack, limit: self.oblivious.congestion.max((1.0 + slack) * least), gap }
    }

    /// The solution whose routing is the tuned one.
    pub(crate) fn with(self, goal: Goal, tuned: Tuned) -> Result<Self> {
        let network = &self.orbits.network;
        let stop = if self.finished && tuned.stop != Stop::Gap { tuned.stop } else { self.stop };
        Ok(Self {
            congestion: (tuned.figures.congestion * network.scale).max(self.lower_bound),
            mean_hops: tuned.figures.mean_hops,
            exact: tuned.figures.exact,
            finished: matches!(stop, Stop::Gap | Stop::Stalled),
            stop,
            tuning: Some(tuned.tuning(network, &goal)?),
            tuned: Some((goal, tuned)),
            ..self
        })
    }

    /// Calls `with` with the routing's hop-by-hop decisions.
    pub(crate) fn forwarding<T>(&self, with: impl FnOnce(&dyn Forwarder) -> T) -> T {
        match self.tuned.as_ref().map(|own| &own.1.routing) {
            Some(Routing::Flows(singles, routing)) => with(&routing.traffic(singles)),
            Some(Routing::Choices(routing)) => with(routing),
            Some(Routing::Oblivious) | None => self.oblivious_forwarding(with),
        }
    }

    /// The same for the routing before any tuning.
    pub(crate) fn oblivious_forwarding<T>(&self, with: impl FnOnce(&dyn Forwarder) -> T) -> T {
        match &self.commodity {
            Some((routing, _)) if self.by_commodity => with(&routing.traffic(&self.orbits)),
            _ => self.by_target.forwarding(&self.orbits, with),
        }
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Solution");
        fields.field("congestion", &self.congestion).field("lower_bound", &self.lower_bound);
        fields.field("mean_hops", &self.mean_hops).field("stop", &self.stop).finish_non_exhaustive()
    }
}
