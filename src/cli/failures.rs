//! `topo2p4 failures`.

use serde_json::json;
use topo2p4::{Failure, Part, Result};

use super::outcome::{Outcome, columns, figure, percent};
use super::solve::Solving;
use super::source::Source;

/// Fail one link and one switch of each orbit; show the congestion before and after repair
#[derive(clap::Args)]
#[command(
    after_help = "The time limit applies to the intact fabric and then, again, to all repairs together.

Examples:
  topo2p4 failures fatclique:4
  topo2p4 failures fabric.yaml --gap 0.01"
)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    solving: Solving,
}

pub fn run(args: Args) -> Result<Outcome> {
    let topology = args.source.topology(None)?;
    let study = topo2p4::failures(&topology, &args.solving.options())?;
    let describe = |part| {
        let (kind, nodes) = match part {
            Part::Link(a, b) => ("link", vec![a, b]),
            Part::Switch(node) => ("switch", vec![node]),
        };
        (kind, nodes.into_iter().map(|node| topology.node(node).name.as_str()).collect::<Vec<_>>())
    };

    let row = |failure: &Failure| {
        let (kind, nodes) = describe(failure.part);
        let (congestion, bound) = failure
            .repaired
            .map_or(("cut off".to_owned(), String::new()), |(a, b)| (figure(a), figure(b)));
        let unrepaired = figure(failure.unrepaired_congestion);
        vec![
            format!("{kind} {}", nodes.join(",")),
            failure.alike.to_string(),
            unrepaired,
            percent(failure.lost),
            congestion,
            bound,
        ]
    };
    let headings = ["failure", "alike", "unrepaired", "lost", "repaired", "lower bound"]
        .map(String::from)
        .to_vec();
    let table =
        columns(&[headings].into_iter().chain(study.failures.iter().map(row)).collect::<Vec<_>>());
    let text =
        format!("Worst-case congestion; intact, it is {}.\n\n{table}", figure(study.congestion));

    let failure = |failure: &Failure| {
        let (kind, nodes) = describe(failure.part);
        json!({
            "kind": kind,
            "nodes": nodes,
            "alike": failure.alike,
            "unrepaired_congestion": failure.unrepaired_congestion,
            "lost": failure.lost,
            "congestion": failure.repaired.map(|repaired| repaired.0),
            "lower_bound": failure.repaired.map(|repaired| repaired.1),
        })
    };
    let json = json!({ "congestion": study.congestion, "failures": study.failures.iter().map(failure).collect::<Vec<_>>() });
    Ok(Outcome::new(text, json))
}
