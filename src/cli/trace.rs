//! `topo2p4 trace`.

use std::io::Write;
use std::net::IpAddr;
use std::path::PathBuf;

use serde_json::{Value, json};
use topo2p4::testbed::{Flow, FlowTracer, Hop};
use topo2p4::topology::NodeId;
use topo2p4::{Bundle, CableShare, Error, Result, Share, Topology, Trace, Tracer};

use super::outcome::{Outcome, Stopped, columns};

/// Walk the tables and show where commodities go
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 trace out s0 s5
  topo2p4 trace out 10.1.0.1 10.6.0.1 --down s0:2
  topo2p4 trace out --flow 10.1.0.1,10.6.0.1,tcp,40000,443
  topo2p4 trace out --json > shares.json")]
pub struct Args {
    /// The bundle
    #[arg(value_name = "DIR")]
    bundle: PathBuf,
    /// Only the commodities from this node, or from those that have this address
    #[arg(value_name = "SRC")]
    source: Option<String>,
    /// Only those to this node or address
    #[arg(value_name = "DST")]
    destination: Option<String>,
    /// With this cable down and its detours in use: A:PORT or A,B
    #[arg(long, value_name = "CABLE")]
    down: Option<String>,
    /// The one path of a flow on BMv2: SRC_IP,DST_IP,PROTOCOL,SRC_PORT,DST_PORT
    ///
    /// The protocol is a number, `tcp` or `udp`. The path holds for switches that one deploy filled:
    /// after an update, BMv2 may order the members of a group differently.
    #[arg(long, value_name = "FLOW", conflicts_with_all = ["source", "down"])]
    flow: Option<Flow>,
}

pub fn run(args: Args) -> Result<Outcome> {
    let bundle = Bundle::open(&args.bundle)?;
    if let Some(flow) = &args.flow {
        return Ok(path(bundle.topology(), &FlowTracer::new(&bundle).path(flow)?));
    }
    let down = args.down.as_ref().map(|cable| bundle.topology().find_cable(cable)).transpose()?;
    let wanted = commodities(bundle.topology(), &args)?;
    // All commodities of a large fabric would not fit in memory, so each source is printed by itself.
    Ok(Outcome::streamed(move |out, as_json| {
        let mut tracer = Tracer::new(&bundle);
        if let Some((node, port)) = down {
            tracer = tracer.with_down(node, port).map_err(Stopped::Failed)?;
        }
        let mut separator = "{\"commodities\":[";
        for (source, destination) in wanted {
            for trace in tracer.trace(source, destination).map_err(Stopped::Failed)? {
                if as_json {
                    let separator = std::mem::replace(&mut separator, ",");
                    write!(out, "{separator}{}", to_json(bundle.topology(), &trace))?;
                } else {
                    print(out, bundle.topology(), &trace)?;
                }
            }
        }
        Ok(if as_json { writeln!(out, "]}}") } else { Ok(()) }?)
    }))
}

fn path(topology: &Topology, hops: &[Hop]) -> Outcome {
    let row = |hop: &Hop| {
        let node = topology.node(hop.switch);
        vec![node.name.clone(), node.show_port(hop.in_port), node.show_port(hop.out_port)]
    };
    let heading = ["switch", "in", "out"].map(str::to_owned).to_vec();
    let rows: Vec<_> = [heading].into_iter().chain(hops.iter().map(row)).collect();
    let hop = |hop: &Hop| {
        let switch = &topology.node(hop.switch).name;
        json!({ "switch": switch, "in_port": hop.in_port, "out_port": hop.out_port })
    };
    Outcome::new(columns(&rows), json!({ "hops": hops.iter().map(hop).collect::<Value>() }))
}

/// Each source, with its one destination or with all.
fn commodities(topology: &Topology, args: &Args) -> Result<Vec<(NodeId, Option<NodeId>)>> {
    let sources = match &args.source {
        Some(text) => nodes(topology, text)?,
        None => topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0).collect(),
    };
    let Some(text) = &args.destination else {
        return Ok(sources.into_iter().map(|source| (source, None)).collect());
    };
    // A switch that has an address delivers it itself, wherever else it is.
    let destinations = nodes(topology, text)?;
    let pairs: Vec<_> = (sources.iter().filter(|source| !destinations.contains(source)))
        .flat_map(|&source| destinations.iter().map(move |&to| (source, Some(to))))
        .collect();
    if pairs.is_empty() {
        let name = &topology.node(sources[0]).name;
        let cause =
            format!("`{name}` is both the source and the destination, so no cable is crossed");
        return Err(Error::input(topology.name(), cause));
    }
    Ok(pairs)
}

/// The node of this name, or else those that have the longest prefix with this address.
fn nodes(topology: &Topology, text: &str) -> Result<Vec<NodeId>> {
    let address = match (topology.find(text), text.parse::<IpAddr>()) {
        (Err(_), Ok(address)) => address,
        (named, _) => return Ok(vec![named?]),
    };
    let matching =
        topology.places_in_use().into_iter().filter(|(prefix, _)| prefix.contains(&address));
    let (_, places) =
        (matching.max_by_key(|(prefix, _)| prefix.prefix_len())).ok_or_else(|| {
            Error::input(topology.name(), format!("no node has the address {address}"))
        })?;
    let mut nodes: Vec<NodeId> = places.into_iter().map(|place| place.0).collect();
    nodes.dedup();
    Ok(nodes)
}

fn to_json(topology: &Topology, trace: &Trace) -> Value {
    let name = |node| &topology.node(node).name;
    let cable = |cable: &CableShare| json!({ "out_port": cable.port, "in_port": cable.to_port, "share": cable.share });
    let share = |(hop, cables): (&Share, &[CableShare])| {
        let cables: Value = cables.iter().map(cable).collect();
        json!({ "from": name(hop.from), "to": name(hop.to), "share": hop.share, "cables": cables })
    };
    let parallel = trace.cables.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to));
    let shares: Value = trace.shares.iter().zip(parallel).map(share).collect();
    json!({ "source": name(trace.source), "destination": name(trace.destination), "shares": shares })
}

fn print(out: &mut dyn Write, topology: &Topology, trace: &Trace) -> std::io::Result<()> {
    let name = |node| &topology.node(node).name;
    let hops: f64 = trace.shares.iter().map(|hop| hop.share).sum();
    let rows = trace.cables.iter().map(|cable| {
        let from = topology.show_end(cable.from, cable.port);
        let to = topology.show_end(cable.to, cable.to_port);
        vec![format!("  {from} -> {to}"), format!("{:.6}", cable.share)]
    });
    write!(
        out,
        "{} to {}, {hops:.3} hops\n{}",
        name(trace.source),
        name(trace.destination),
        columns(&rows.collect::<Vec<_>>())
    )
}
