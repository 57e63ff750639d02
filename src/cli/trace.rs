//! `topo2p4 trace`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::net::IpAddr;
use std::path::PathBuf;

use serde_json::{Value, json};
use topo2p4::testbed::{Flow, FlowTracer, Hop};
use topo2p4::topology::{NodeId, Port};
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
    /// Only the commodities from this node, or from those that have this server or address
    #[arg(value_name = "SRC")]
    source: Option<String>,
    /// Only those to this node, server or address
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
    let wanted = wanted(bundle.topology(), &args)?;
    // All commodities of a large fabric would not fit in memory, so each source is printed by itself.
    Ok(Outcome::streamed(move |out, as_json| {
        let mut tracer = Tracer::new(&bundle);
        if let Some((node, port)) = down {
            tracer = tracer.with_down(node, port).map_err(Stopped::Failed)?;
        }
        let mut separator = "{\"commodities\":[";
        let mut add = |out: &mut dyn Write, commodity: Value| {
            write!(out, "{}{commodity}", std::mem::replace(&mut separator, ","))
        };
        for local in &wanted.local {
            if as_json {
                add(out, local.to_json(bundle.topology()))?;
            } else {
                local.print(out, bundle.topology())?;
            }
        }
        for (source, destination) in wanted.commodities {
            for trace in tracer.trace(source, destination).map_err(Stopped::Failed)? {
                if as_json {
                    add(out, to_json(bundle.topology(), &trace))?;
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

/// The nodes that an argument stands for, each with the ports behind which its server or address is.
type Places = BTreeMap<NodeId, BTreeSet<Port>>;

struct Wanted {
    /// Each source, with its one destination or with all.
    commodities: Vec<(NodeId, Option<NodeId>)>,
    local: Vec<Local>,
}

/// Traffic between two ports of one switch.
struct Local {
    switch: NodeId,
    /// Where it comes in, and where it goes out.
    ports: [BTreeSet<Port>; 2],
}

fn wanted(topology: &Topology, args: &Args) -> Result<Wanted> {
    let endpoints = topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0);
    let sources = match &args.source {
        Some(text) => places(topology, text)?,
        None => endpoints.map(|node| (node, BTreeSet::new())).collect(),
    };
    let Some(text) = &args.destination else {
        let commodities = sources.into_keys().map(|source| (source, None)).collect();
        return Ok(Wanted { commodities, local: Vec::new() });
    };
    let destinations = places(topology, text)?;
    let mut wanted = Wanted { commodities: Vec::new(), local: Vec::new() };
    for (switch, entries) in sources {
        // A switch that has an address delivers it itself, wherever else it is.
        match destinations.get(&switch) {
            Some(exits) if entries.is_empty() && exits.is_empty() => {
                let name = &topology.node(switch).name;
                let cause = format!(
                    "`{name}` is both the source and the destination, so no cable is crossed"
                );
                return Err(Error::input(topology.name(), cause));
            }
            Some(exits) => wanted.local.push(Local { switch, ports: [entries, exits.clone()] }),
            None => wanted.commodities.extend(destinations.keys().map(|&to| (switch, Some(to)))),
        }
    }
    Ok(wanted)
}

/// The node of this name, or else the places of this server, or of the longest prefix with this address.
fn places(topology: &Topology, text: &str) -> Result<Places> {
    let unknown = match topology.find(text) {
        Ok(node) => return Ok([(node, BTreeSet::new())].into()),
        Err(unknown) => unknown,
    };
    let all = topology.places_in_use();
    let (hosts, unknown): (Vec<_>, _) = match text.parse::<IpAddr>() {
        Ok(address) => {
            let matching = all.into_iter().filter(|(prefix, _)| prefix.contains(&address));
            let longest = matching.max_by_key(|(prefix, _)| prefix.prefix_len());
            let unknown =
                Error::input(topology.name(), format!("no node has the address {address}"));
            (longest.map(|(_, places)| places).unwrap_or_default(), unknown)
        }
        Err(_) => {
            let named =
                all.into_values().flatten().filter(|(_, host)| host.name.as_deref() == Some(text));
            (named.collect(), unknown)
        }
    };
    let mut places = Places::new();
    for (node, host) in hosts {
        places.entry(node).or_default().insert(host.port);
    }
    if places.is_empty() { Err(unknown) } else { Ok(places) }
}

impl Local {
    fn to_json(&self, topology: &Topology) -> Value {
        let (name, [entries, exits]) = (&topology.node(self.switch).name, &self.ports);
        json!({ "source": name, "destination": name, "shares": [], "in_ports": entries, "out_ports": exits })
    }

    fn print(&self, out: &mut dyn Write, topology: &Topology) -> std::io::Result<()> {
        let name = &topology.node(self.switch).name;
        let [from, to] = self.ports.each_ref().map(|ports| {
            let ends: Vec<String> =
                ports.iter().map(|&port| topology.show_end(self.switch, port)).collect();
            if ends.is_empty() { name.clone() } else { ends.join(" or ") }
        });
        writeln!(out, "{name} to {name}, 0 hops\n  {from} -> {to}, within the switch")
    }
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
