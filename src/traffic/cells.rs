//! What all traffic formats share: finding the nodes, and turning cells of text into demands.

use rustc_hash::FxHashMap;

use super::Demand;
use crate::text::number::{self, Decimal};
use crate::text::quote;
use crate::topology::{NodeId, Topology, no_such_node};
use crate::{Error, Result};

/// As for capacities, so that sums and ratios stay far from the ends of `f64`.
const MAX_AMOUNT: f64 = 1e30;

/// A demand as it is written.
pub struct Cell<'a> {
    pub source: NodeId,
    pub destination: NodeId,
    pub amount: &'a str,
    pub line: usize,
}

/// The cells of one matrix, and what its file calls it.
#[derive(Default)]
pub struct Block<'a> {
    pub label: Option<String>,
    pub cells: Vec<Cell<'a>>,
}

/// The matrices of one file. A pair may repeat, and a matrix may be empty.
pub type Found = Vec<(Option<String>, Vec<Demand>)>;

/// The nodes that a traffic file may name.
pub struct Nodes<'a> {
    pub topology: &'a Topology,
    /// Whether nodes without a hose capacity may send and receive, since they will get one.
    pub all_may_send: bool,
    index: FxHashMap<&'a str, NodeId>,
    /// By name in lower case; `None` where two nodes share it.
    any_case: FxHashMap<String, Option<NodeId>>,
}

impl<'a> Nodes<'a> {
    pub fn of(topology: &'a Topology) -> Self {
        let names = || topology.node_ids().map(|id| (&*topology.node(id).name, id));
        let index = names().map(|(name, id)| (name.trim(), id)).chain(names()).collect();
        let mut any_case = FxHashMap::default();
        for (name, id) in names() {
            any_case.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(id));
        }
        Self { topology, all_may_send: false, index, any_case }
    }

    pub fn find(&self, name: &str) -> Option<NodeId> {
        let bare = name.strip_prefix('\'').and_then(|name| self.index.get(name));
        let exact = bare.or_else(|| self.index.get(name)).copied();
        exact.or_else(|| *self.any_case.get(&name.to_lowercase())?)
    }

    pub fn require(&self, name: &str, origin: &str, line: usize) -> Result<NodeId> {
        let names = || self.topology.nodes().iter().map(|node| &*node.name);
        self.find(name).ok_or_else(|| Error::at_line(origin, line, no_such_node(name, names())))
    }

    pub fn endpoints(&self) -> Vec<NodeId> {
        self.topology.node_ids().filter(|&id| self.topology.node(id).capacity > 0.0).collect()
    }

    /// The cells above 0 between different nodes. `unit` is for those that have none.
    pub fn demands(
        &self,
        cells: &[Cell],
        decimal: Decimal,
        unit: Option<f64>,
        origin: &str,
    ) -> Result<Vec<Demand>> {
        let mut demands = Vec::new();
        for cell in cells.iter().filter(|cell| cell.source != cell.destination) {
            let wrong = |cause| Error::at_line(origin, cell.line, cause);
            let rate = number::rate_with(cell.amount, decimal)
                .map_err(|cause| wrong(format!("demand: {cause}")))?;
            let amount = rate.or_in(unit).value;
            if amount > MAX_AMOUNT {
                let amount = quote(cell.amount);
                return Err(wrong(format!("demand: {amount} is over the limit of {MAX_AMOUNT:e}")));
            } else if amount == 0.0 {
                continue;
            }
            let ends = [cell.source, cell.destination].map(|id| self.topology.node(id));
            if let Some(transit) = ends.iter().find(|end| end.capacity == 0.0 && !self.all_may_send)
            {
                let name = quote(&transit.name);
                return Err(wrong(format!(
                    "{name} has no hose capacity, so it neither sends nor receives"
                )));
            }
            demands.push(Demand::new(cell.source, cell.destination, amount));
        }
        Ok(demands)
    }
}
