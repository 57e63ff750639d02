//! `topo2p4 verify`.

use std::path::PathBuf;

use serde_json::json;
use topo2p4::{Bundle, Result, output, traffic};

use super::memory;
use super::outcome::{Outcome, columns, figure, thousands};

/// Check a bundle's tables, independently of the solver
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 verify out
  topo2p4 verify out --worst-case worst.csv")]
pub struct Args {
    /// The bundle
    #[arg(value_name = "DIR")]
    bundle: PathBuf,
    /// Write a traffic matrix that fills the worst link, as CSV
    #[arg(long, value_name = "FILE")]
    worst_case: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<Outcome> {
    let bundle = Bundle::open(&args.bundle)?;
    let (verdict, topology) = (topo2p4::verify(&bundle)?, bundle.topology());
    if let Some(path) = &args.worst_case {
        output::write_file(
            path,
            traffic::to_csv(topology, &verdict.worst_traffic(&bundle)?).as_bytes(),
        )?;
    }
    let link = verdict.worst_link;
    let (from, to) = (&topology.node(link.from).name, &topology.node(link.to).name);
    let figures = columns(&[
        vec!["worst-case congestion".into(), figure(verdict.tables_congestion)],
        vec!["  on the link".into(), format!("{from} port {} to {to}", link.port)],
        vec!["mean hops".into(), format!("{:.3}", verdict.mean_hops)],
        vec!["longest path, hops".into(), verdict.longest_path.to_string()],
    ]);
    let text = format!(
        "All {} commodities arrive, none loops, and none crosses a node that cannot route.\n\n{figures}\n{}",
        thousands(verdict.commodities),
        columns(&memory::rows(&bundle)),
    );
    let switch = |node| {
        let mut switch = memory::switch(&bundle, node);
        switch["commodities"] = verdict.passing(node).into();
        switch
    };
    let json = json!({
        "tables_congestion": verdict.tables_congestion,
        "worst_link": { "from": from, "to": to, "port": link.port },
        "mean_hops": verdict.mean_hops,
        "longest_path": verdict.longest_path,
        "commodities": verdict.commodities,
        "walked": verdict.walked,
        "layout": bundle.summary().layout,
        "switches": topology.node_ids().map(switch).collect::<Vec<_>>(),
    });
    Ok(Outcome::new(text, json))
}
