//! Demands as a CSV list, which reads back exactly.

use super::Demand;
use crate::Topology;

/// Writes a list with the header `source,destination,demand`. A name that a spreadsheet would run
/// as a formula gets an apostrophe in front, which [`read`](super::read) takes off.
pub fn to_csv(topology: &Topology, demands: &[Demand]) -> String {
    let cell = |id| {
        let name = &topology.node(id).name;
        let text = if needs_apostrophe(name) { format!("'{name}") } else { name.clone() };
        let needs_quotes = text.contains([',', ';', '|', '"']) || text.trim() != text;
        if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
    };
    let row = |demand: &Demand| {
        format!("{},{},{}\n", cell(demand.source), cell(demand.destination), demand.amount)
    };
    "source,destination,demand\n".to_owned() + &demands.iter().map(row).collect::<String>()
}

fn needs_apostrophe(name: &str) -> bool {
    name.trim_start().starts_with(['=', '+', '-', '@', '\''])
}
