//! `topo2p4 trace`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;
use topo2p4::topology::NodeId;
use topo2p4::{Bundle, Result, Topology, Trace, Tracer};

use super::outcome::{Outcome, Stopped, columns};

/// Walk the tables and show where commodities go
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 trace out s0 s5
  topo2p4 trace out --json > shares.json")]
pub struct Args {
    /// The bundle
    #[arg(value_name = "DIR")]
    bundle: PathBuf,
    /// Only the commodities from this node
    #[arg(value_name = "SRC")]
    source: Option<String>,
    /// Only the one to this node
    #[arg(value_name = "DST")]
    destination: Option<String>,
}

pub fn run(args: Args) -> Result<Outcome> {
    let bundle = Bundle::open(&args.bundle)?;
    let topology = bundle.topology();
    let destination = args.destination.map(|name| topology.find(&name)).transpose()?;
    let sources: Vec<NodeId> = match args.source {
        Some(name) => vec![topology.find(&name)?],
        None => topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0).collect(),
    };
    // All commodities of a large fabric would not fit in memory, so each source is printed by itself.
    Ok(Outcome::streamed(move |out, as_json| {
        let tracer = Tracer::new(&bundle);
        let mut separator = "{\"commodities\":[";
        for source in sources {
            for trace in tracer.trace(source, destination).map_err(Stopped::Failed)? {
                if as_json {
                    write!(
                        out,
                        "{}{}",
                        std::mem::replace(&mut separator, ","),
                        to_json(bundle.topology(), &trace)
                    )?;
                } else {
                    print(out, bundle.topology(), &trace)?;
                }
            }
        }
        Ok(if as_json { writeln!(out, "]}}") } else { Ok(()) }?)
    }))
}

fn to_json(topology: &Topology, trace: &Trace) -> serde_json::Value {
    let name = |node| &topology.node(node).name;
    let shares = trace
        .shares
        .iter()
        .map(|hop| json!({ "from": name(hop.from), "to": name(hop.to), "share": hop.share }));
    json!({ "source": name(trace.source), "destination": name(trace.destination), "shares": shares.collect::<Vec<_>>() })
}

fn print(out: &mut dyn Write, topology: &Topology, trace: &Trace) -> std::io::Result<()> {
    let name = |node| &topology.node(node).name;
    let hops: f64 = trace.shares.iter().map(|hop| hop.share).sum();
    let rows = trace.shares.iter().map(|hop| {
        vec![format!("  {} -> {}", name(hop.from), name(hop.to)), format!("{:.6}", hop.share)]
    });
    write!(
        out,
        "{} to {}, {hops:.3} hops\n{}",
        name(trace.source),
        name(trace.destination),
        columns(&rows.collect::<Vec<_>>())
    )
}
