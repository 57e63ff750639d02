//! Demands as a CSV list, which reads back exactly.

use super::Demand;
use crate::Topology;
use crate::output::csv_cell;

/// Writes a list with the header `source,destination,demand`. A name that a spreadsheet would run
/// as a formula gets an apostrophe in front, which [`read`](super::read) takes off.
pub fn to_csv(topology: &Topology, demands: &[Demand]) -> String {
    let cell = |id| csv_cell(&topology.node(id).name);
    let row = |demand: &Demand| {
        format!("{},{},{}\n", cell(demand.source), cell(demand.destination), demand.amount)
    };
    "source,destination,demand\n".to_owned() + &demands.iter().map(row).collect::<String>()
}
