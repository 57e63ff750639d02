//! `topo2p4 failures`.

use serde_json::{Value, json};
use topo2p4::{Bundle, Failure, FailureStudy, Part, Result, Topology};

use super::outcome::{Outcome, columns, figure, percent, thousands};
use super::solve::Solving;
use super::source::Source;

/// Fail one link and one switch of each orbit; show the congestion before and after repair
#[derive(clap::Args)]
#[command(after_help = "\
TOPOLOGY may also be a bundle, whose own tables and detours are then judged.
The time limit is for the whole command. All failures are judged first, and the time that is left
goes to repairing the worst.

Examples:
  topo2p4 failures fatclique:4
  topo2p4 failures fabric.yaml --gap 0.01
  topo2p4 failures out")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    solving: Solving,
}

pub fn run(args: Args) -> Result<Outcome> {
    let options = args.solving.options();
    if let Some(folder) = args.source.folder() {
        let bundle = Bundle::open(folder)?;
        let study = topo2p4::bundle_failures(&bundle, &options)?;
        return Ok(outcome(bundle.topology(), &study, "of these tables"));
    }
    let topology = args.source.topology()?;
    Ok(outcome(&topology, &topo2p4::failures(&topology, &options)?, "of the optimal routing"))
}

fn outcome(topology: &Topology, study: &FailureStudy, subject: &str) -> Outcome {
    let headings = ["failure", "alike", "unrepaired", "lost", "repaired", "lower bound"];
    let rows = study.failures.iter().map(|failure| row(topology, failure));
    let rows: Vec<_> = [headings.map(String::from).to_vec()].into_iter().chain(rows).collect();
    let intact = format!("{}{}", at_most(study.exact), figure(study.congestion));
    let mut text = format!("Worst-case congestion {subject}; intact, it is {intact}.\n\n");
    text += &columns(&rows);
    if study.unsolved > 0 {
        let unsolved = thousands(study.unsolved);
        text += &format!(
            "\nThe worst come first; {unsolved} were not solved again. A longer --time-limit repairs more.\n"
        );
    }
    if study.left > 0 {
        let (left, all) = (thousands(study.left), thousands(study.left + study.failures.len()));
        text += &format!(
            "\n{left} of {all} cases, likely the milder ones, are left. A longer --time-limit takes more.\n"
        );
    }
    let failures: Vec<_> = study.failures.iter().map(|failure| json(topology, failure)).collect();
    let json = json!({
        "congestion": study.congestion,
        "exact": study.exact,
        "failures": failures,
        "left": study.left,
        "unsolved": study.unsolved,
    });
    Outcome::new(text, json)
}

fn at_most(is_exact: bool) -> &'static str {
    if is_exact { "" } else { "at most " }
}

fn describe(topology: &Topology, part: Part) -> (&'static str, Vec<&str>) {
    let (kind, nodes) = match part {
        Part::Link(a, b) => ("link", vec![a, b]),
        Part::Switch(node) => ("switch", vec![node]),
    };
    (kind, nodes.into_iter().map(|node| topology.node(node).name.as_str()).collect())
}

fn row(topology: &Topology, failure: &Failure) -> Vec<String> {
    let (kind, nodes) = describe(topology, failure.part);
    let mut name = format!("{kind} {}", nodes.join(","));
    if let (Part::Link(a, b), Some(port)) = (failure.part, failure.port) {
        let links = topology.links().iter();
        if links.filter(|link| [(a, b), (b, a)].contains(&(link.a, link.b))).count() > 1 {
            name += &format!(" ({})", topology.show_end(a, port));
        }
    }
    let without = if failure.cut_off { "cut off" } else { "no time" };
    let (congestion, bound) = (failure.repaired)
        .map_or((without.to_owned(), String::new()), |(a, b)| (figure(a), figure(b)));
    vec![
        name,
        failure.alike.to_string(),
        format!("{}{}", at_most(failure.exact), figure(failure.unrepaired_congestion)),
        format!("{}{}", at_most(failure.exact || failure.lost == 0.0), percent(failure.lost)),
        congestion,
        bound,
    ]
}

fn json(topology: &Topology, failure: &Failure) -> Value {
    let (kind, nodes) = describe(topology, failure.part);
    json!({
        "kind": kind,
        "nodes": nodes,
        "port": failure.port,
        "alike": failure.alike,
        "unrepaired_congestion": failure.unrepaired_congestion,
        "lost": failure.lost,
        "exact": failure.exact,
        "cut_off": failure.cut_off,
        "congestion": failure.repaired.map(|repaired| repaired.0),
        "lower_bound": failure.repaired.map(|repaired| repaired.1),
    })
}
