//! `topo2p4 link`.

use serde_json::json;
use topo2p4::Result;
use topo2p4::p4rt::{self, LinkState};

use super::fabric::Fabric;
use super::outcome::Outcome;

/// Turn one cable's detours on or off
///
/// This is one write at each end. The mark stays through deploys, and `status` shows it. The bundle
/// has detours if it was compiled with --protect.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 link out --switches switches.yaml --down leaf1:Ethernet49/1
  topo2p4 link out --switches switches.yaml --up leaf1:Ethernet49/1")]
#[command(group = clap::ArgGroup::new("state").required(true))]
pub struct Args {
    #[command(flatten)]
    fabric: Fabric,
    /// Stop using the cable at this port, or between A,B
    #[arg(long, value_name = "A:PORT", group = "state")]
    down: Option<String>,
    /// Use it again
    #[arg(long, value_name = "A:PORT", group = "state")]
    up: Option<String>,
}

pub fn run(args: Args) -> Result<Outcome> {
    let (bundle, switches, options) = args.fabric.open()?;
    let (cable, state, word) = match (args.down, args.up) {
        (Some(cable), _) => (cable, LinkState::Down, "down"),
        (None, up) => (up.expect("clap asks for one of the two"), LinkState::Up, "up"),
    };
    let (topology, end) = (bundle.topology(), bundle.topology().find_cable(&cable)?);
    let report = p4rt::link(&bundle, &switches, &options, end, state)?;

    let ends = topology.link_at(end.0, end.1).map_or(vec![end], |link| link.ends().into());
    let ends: Vec<_> = ends.iter().map(|&(node, port)| topology.show_end(node, port)).collect();
    let done = report.switches.iter().filter(|switch| switch.error.is_none());
    let done: Vec<_> = done.map(|switch| switch.name.as_str()).collect();
    let (cable, updates, failure) = (ends.join(" - "), report.updates(), report.failure());
    let text = match (&done[..], updates) {
        ([], _) => String::new(),
        ([only], _) if ends.len() > 1 => format!("{cable} is marked as {word} at {only} alone.\n"),
        (_, 0) => format!("{cable} was {word} already.\n"),
        _ => format!("{cable} is {word}.\n"),
    };
    let json = json!({ "updates": updates, "ends": ends, "state": word, "error": failure });
    Ok(Outcome::new(text, json).failing(failure))
}
