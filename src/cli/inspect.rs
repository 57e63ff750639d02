//! `topo2p4 inspect`.

use serde_json::json;
use topo2p4::Result;
use topo2p4::symmetry::{self, Summary};
use topo2p4::topology::{Assumption, Census, show_capacity};

use super::outcome::{Outcome, thousands};
use super::source::Source;

/// Beyond this, the search for symmetry would take far longer than the reading.
const MOST_CABLES_FOR_SYMMETRY: usize = 50_000;

/// Show what was read from a topology, what was assumed, and its symmetry
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  topo2p4 inspect fatclique:4
  topo2p4 inspect cables.csv --link-capacity 100G --as-host 'node*'
  gunzip -c network.gml.gz | topo2p4 inspect - --json")]
pub struct Args {
    /// Skip the search for symmetry, which can take a few seconds
    #[arg(long)]
    no_symmetry: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: Args) -> Result<Outcome> {
    let reading = args.source.read()?;
    let topology = &reading.topology;
    let connected =
        topology.require_connected().inspect_err(|error| tracing::warn!("{error}")).is_ok();
    let format = reading.format.map_or("generator".into(), |format| format.to_string());
    let census = topology.census();
    let is_searched = !args.no_symmetry && census.cables <= MOST_CABLES_FOR_SYMMETRY;
    let symmetry = is_searched.then(|| symmetry::summary(topology)).flatten();

    let mut text = format!("{} ({format})\n", topology.name());
    let named_ports: usize = topology.nodes().iter().map(|node| node.port_names().len()).sum();
    let shared = topology.places().values().filter(|places| places.len() > 1).count();
    let drained = topology.drained();
    let more = [
        (
            named_ports > 0,
            "ports",
            format!("{named_ports} with a name; `convert` shows their numbers"),
        ),
        (shared > 0, "prefixes", format!("{shared} in several places")),
        (!drained.is_empty(), "drained", drained.join(", ")),
        (true, "symmetry", describe(symmetry)),
    ];
    let more =
        more.into_iter().filter_map(|(is_shown, label, value)| is_shown.then_some((label, value)));
    for (label, value) in rows(&census).into_iter().chain(more) {
        text += &format!("  {label:<10} {value}\n");
    }
    for (title, is_note) in [("assumed", false), ("noted", true)] {
        let kind = reading.assumptions.iter().filter(|assumption| assumption.is_note == is_note);
        let lines: String = kind.map(|assumption| format!("  - {assumption}\n")).collect();
        text.extend((!lines.is_empty()).then(|| format!("{title}\n{lines}")));
    }

    let assumption = |Assumption { text, flag, is_note, .. }: &Assumption| json!({ "text": text, "flag": flag, "warning": !is_note });
    let mut json = json!(census);
    json["name"] = json!(topology.name());
    json["format"] = json!(format);
    json["symmetry"] = json!(symmetry);
    json["named_ports"] = json!(named_ports);
    json["shared_prefixes"] = json!(shared);
    json["drained"] = json!(drained);
    json["connected"] = json!(connected);
    json["assumptions"] = reading.assumptions.iter().map(assumption).collect();
    Ok(Outcome::new(text, json))
}

fn describe(symmetry: Option<Summary>) -> String {
    let Some(Summary { log10_order, node_orbits, link_orbits, commodity_orbits, .. }) = symmetry
    else {
        return "not searched for, or too large to find quickly".into();
    };
    let order = if log10_order < 9.0 {
        thousands(10f64.powf(log10_order).round() as usize)
    } else {
        format!("{:.2}e{}", 10f64.powf(log10_order.fract()), log10_order.trunc())
    };
    let commodities = thousands(commodity_orbits);
    format!(
        "order {order}; orbits: {node_orbits} of nodes, {link_orbits} of links, {commodities} of commodities"
    )
}

fn rows(census: &Census) -> Vec<(&'static str, String)> {
    fn span<T: PartialEq>((least, most): (T, T), show: impl Fn(T) -> String) -> String {
        if least == most { show(least) } else { format!("{} to {}", show(least), show(most)) }
    }
    let Census { nodes, switches, endpoints, cables, switch_links, host_ports, .. } = *census;
    let degree = span(census.degree, |degree| degree.to_string());
    let [speed, hose] =
        [census.link_capacity, census.hose_capacity].map(|range| span(range, show_capacity));
    let others = match nodes - switches {
        0 => String::new(),
        others => format!(", and {others} more that cannot route"),
    };
    vec![
        ("switches", format!("{switches}, with {switch_links} links between them{others}")),
        ("cables", format!("{cables} of capacity {speed}; {degree} at a node")),
        ("endpoints", format!("{endpoints} of hose capacity {hose}; {host_ports} host ports")),
    ]
}
