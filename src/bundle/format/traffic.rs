//! `traffic.json`: the matrices that a bundle was tuned for, and the tolls that prove its bound.

use serde::{Deserialize, Serialize};

use crate::bundle::proof::TunedFor;
use crate::graph::index::{ArcId, Id};
use crate::graph::network::Network;
use crate::graph::series::Tolls;
use crate::topology::NodeId;
use crate::traffic::{Demand, Matrix};

type OnArcs = Vec<(u32, f64)>;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TrafficFile {
    matrices: Vec<StoredMatrix>,
    commodity_tolls: Vec<(NodeId, NodeId, OnArcs)>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredMatrix {
    name: String,
    demands: Vec<(NodeId, NodeId, f64)>,
    tolls: OnArcs,
}

impl TrafficFile {
    pub fn of(TunedFor { matrices, tolls }: &TunedFor) -> Self {
        let stored = |matrix: &Matrix| StoredMatrix {
            name: matrix.name.clone(),
            demands: matrix.demands.iter().map(|d| (d.source, d.destination, d.amount)).collect(),
            tolls: Vec::new(),
        };
        let mut matrices: Vec<_> = matrices.iter().map(stored).collect();
        for &(matrix, arc, toll) in &tolls.on_traffic {
            matrices[matrix].tolls.push((arc.position() as u32, toll));
        }
        let on_arcs =
            |own: &[(ArcId, f64)]| own.iter().map(|t| (t.0.position() as u32, t.1)).collect();
        let commodity_tolls =
            tolls.on_commodities.iter().map(|own| (own.0, own.1, on_arcs(&own.2)));
        Self { matrices, commodity_tolls: commodity_tolls.collect() }
    }

    /// Fails, with the cause, unless it is well formed.
    pub fn tuned_for(self, network: &Network) -> Result<TunedFor, &'static str> {
        let is_amount = |amount: f64| amount.is_finite() && amount > 0.0;
        let are_commodities = |pairs: Vec<(NodeId, NodeId)>| {
            let sends =
                |node: NodeId| network.hose.get(node.index()).is_some_and(|&hose| hose > 0.0);
            pairs.is_sorted_by(|a, b| a < b)
                && pairs.iter().all(|&(u, v)| u != v && sends(u) && sends(v))
        };
        let is_sound = |own: &StoredMatrix| {
            !own.demands.is_empty()
                && own.demands.iter().all(|demand| is_amount(demand.2))
                && are_commodities(own.demands.iter().map(|demand| (demand.0, demand.1)).collect())
        };
        if self.matrices.is_empty() || !self.matrices.iter().all(is_sound) {
            return Err("a matrix is empty or out of order, or has a demand that cannot be");
        }
        let mut all_tolls = (self.matrices.iter().flat_map(|own| &own.tolls))
            .chain(self.commodity_tolls.iter().flat_map(|own| &own.2));
        if !all_tolls.all(|&(arc, toll)| (arc as usize) < network.arcs.len() && is_amount(toll))
            || !are_commodities(self.commodity_tolls.iter().map(|own| (own.0, own.1)).collect())
        {
            return Err("a toll is not above 0, or is for an unknown link or commodity");
        }

        let on_arcs =
            |own: OnArcs| own.into_iter().map(|(arc, toll)| (ArcId::at(arc as usize), toll));
        let of_commodity = |own: (NodeId, NodeId, OnArcs)| (own.0, own.1, on_arcs(own.2).collect());
        let on_commodities = self.commodity_tolls.into_iter().map(of_commodity).collect();
        let (mut matrices, mut on_traffic) = (Vec::new(), Vec::new());
        for StoredMatrix { name, demands, tolls } in self.matrices {
            on_traffic.extend(on_arcs(tolls).map(|(arc, toll)| (matrices.len(), arc, toll)));
            let demands = demands.into_iter().map(|(u, v, amount)| Demand::new(u, v, amount));
            matrices.push(Matrix { name, demands: demands.collect() });
        }
        Ok(TunedFor { matrices, tolls: Tolls { on_traffic, on_commodities } })
    }
}
