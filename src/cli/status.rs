//! `topo2p4 status`.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Duration;

use serde_json::{Value, json};
use topo2p4::p4rt::{
    self, Count, Finding, Options, Rate, Rates, Report, State, SwitchReport, Switches,
};
use topo2p4::{Bundle, Result, Topology};

use super::fabric::{Fabric, cell, seconds, switch_json, table};
use super::outcome::{Outcome, Stopped, columns, percent};

/// Compare switches with a bundle, and show their counters and the cables that are down
///
/// Only reads, except for --cabling, so it does not disturb a controller. The exit status is 1 unless
/// every switch holds exactly the bundle.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 status out --switches switches.yaml
  topo2p4 status out --switches switches.yaml --json    # with every counter
  topo2p4 status out --switches switches.yaml --cabling
  topo2p4 status out --switches switches.yaml --watch")]
pub struct Args {
    #[command(flatten)]
    fabric: Fabric,
    /// Instead, send a probe through every cable, and say which end elsewhere than planned
    #[arg(long, conflicts_with = "watch")]
    cabling: bool,
    /// Instead, show the rate on every cable, again and again
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[arg(num_args = 0..=1, default_missing_value = "2")]
    watch: Option<Duration>,
}

pub fn run(args: Args) -> Result<Outcome> {
    let (bundle, switches, options) = args.fabric.open()?;
    match args.watch {
        Some(interval) => Ok(watch(bundle, switches, options, interval)),
        None if args.cabling => check_cabling(&bundle, &switches, &options),
        None => compare(&bundle, &switches, &options),
    }
}

fn compare(bundle: &Bundle, switches: &Switches, options: &Options) -> Result<Outcome> {
    let report = p4rt::status(bundle, switches, options)?;
    let down = down(bundle.topology(), &report);
    let differs = |switch: &&SwitchReport| !matches!(switch.state, State::InSync | State::Skipped);
    let failure = report.failure().or_else(|| {
        let (differing, all) =
            (report.switches.iter().filter(differs).count(), report.switches.len());
        let is_bare = report.switches.iter().any(|switch| switch.state == State::NoPipeline);
        let hint = if is_bare { " (a wrong `device_id` also shows as no-pipeline)" } else { "" };
        (differing > 0)
            .then(|| format!("{differing} of {all} switches differ from the bundle{hint}"))
    });
    let json = json!({
        "in_sync": report.in_sync(),
        "left_out": report.left_out,
        "down": down.iter().map(|it| json!({ "ends": it.ends, "marked": it.marked })).collect::<Vec<_>>(),
        "switches": report.switches.iter().map(switch_json).collect::<Vec<_>>(),
    });
    let lines: String = down.iter().map(Down::line).collect();
    let gap = if lines.is_empty() { "" } else { "\n" };
    Ok(Outcome::new(text(&report) + gap + &lines, json).failing(failure))
}

fn text(report: &Report) -> String {
    fn packets<K>(counts: &BTreeMap<K, Count>) -> u64 {
        counts.values().map(|count| count.packets).sum()
    }
    let mut text = table(report, ["drift", "sent", "dropped"], |switch| {
        let counters = switch.counters.as_ref();
        [
            cell(switch.pending.as_ref().map(p4rt::Changes::total)),
            cell(counters.map(|counters| packets(&counters.sent))),
            cell(counters.map(|counters| packets(&counters.dropped))),
        ]
    });

    let mut dropped = BTreeMap::<&str, u64>::new();
    for (reason, count) in report.switches.iter().flat_map(|s| &s.counters).flat_map(|c| &c.dropped)
    {
        *dropped.entry(reason).or_default() += count.packets;
    }
    let reasons: Vec<_> =
        dropped.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
    if !reasons.is_empty() {
        text += &format!("\nDropped: {}.\n", reasons.join(", "));
    }
    for switch in report.switches.iter().filter(|switch| switch.state == State::Drifted) {
        for example in switch.pending.iter().flat_map(|changes| &changes.examples) {
            text += &format!("\n{}: deploy would {example}", switch.name);
        }
        text += "\n";
    }
    text
}

/// A cable, or a port without one, that is marked as down.
struct Down {
    ends: Vec<String>,
    /// The ends that have the mark.
    marked: Vec<String>,
}

fn down(topology: &Topology, report: &Report) -> Vec<Down> {
    let mut all = BTreeMap::<Vec<String>, Vec<String>>::new();
    for (node, switch) in topology.node_ids().zip(&report.switches) {
        for marked in &switch.down {
            let unknown = || format!("{}:{}", switch.name, marked.number);
            let end = marked.port.map_or_else(unknown, |port| topology.show_end(node, port));
            let ends = match marked.port.and_then(|port| topology.link_at(node, port)) {
                Some(link) => link.ends().map(|(node, port)| topology.show_end(node, port)).into(),
                None => vec![end.clone()],
            };
            all.entry(ends).or_default().push(end);
        }
    }
    all.into_iter().map(|(ends, marked)| Down { ends, marked }).collect()
}

impl Down {
    fn line(&self) -> String {
        match (&self.ends[..], &self.marked[..]) {
            ([a, b], [only]) => format!("Down: {a} - {b}, but marked only at {only}.\n"),
            ([a, b], _) => format!("Down: {a} - {b}.\n"),
            _ => format!("Down: {}, where this bundle has no cable.\n", self.ends.concat()),
        }
    }
}

fn check_cabling(bundle: &Bundle, switches: &Switches, options: &Options) -> Result<Outcome> {
    let (topology, cabling) = (bundle.topology(), p4rt::cabling(bundle, switches, options)?);
    let (mut text, mut cables) = (String::new(), Vec::new());
    for (link, finding) in topology.cables().iter().zip(&cabling.cables) {
        let [a, b] = link.ends().map(|(node, port)| topology.show_end(node, port));
        let mut cable = json!({ "ends": [a, b] });
        cable["state"] = match finding {
            Finding::AsPlanned => "as-planned",
            Finding::Miswired { from, expected, found, .. } => {
                text += &format!(
                    "The cable at {from} leads to {found}, and should lead to {expected}.\n"
                );
                (cable["from"], cable["expected"], cable["found"]) =
                    (json!(from), json!(expected), json!(found));
                "miswired"
            }
            Finding::Silent => {
                text += &format!("The cable {a} - {b} does not carry probes both ways.\n");
                "silent"
            }
            _ => "untested",
        }
        .into();
        cables.push(cable);
    }
    let count = |wanted: Finding| cabling.cables.iter().filter(|&found| *found == wanted).count();
    let (all, right, untested) =
        (cables.len(), count(Finding::AsPlanned), count(Finding::Untested));
    text += &format!("{right} of {all} cables are as planned");
    text += &if untested > 0 {
        format!("; {untested} could not be tested.\n")
    } else {
        ".\n".to_owned()
    };
    let wrong = all - right - untested;
    let failed: String =
        cabling.failed.iter().map(|(name, cause)| format!("\n  {name}: {cause}")).collect();
    let failure = match wrong {
        _ if !failed.is_empty() => Some(format!("not every switch could take part:{failed}")),
        0 => None,
        _ if right == 0 && count(Finding::Silent) == wrong => Some(
            "no probe arrived: is `cpu_port` right? BMv2 must be started with --cpu-port"
                .to_owned(),
        ),
        _ => Some(format!("{wrong} of {all} cables are not as planned")),
    };
    let json = json!({ "as_planned": right == all, "cables": cables, "error": failure });
    Ok(Outcome::new(text, json).failing(failure))
}

fn watch(bundle: Bundle, switches: Switches, options: Options, interval: Duration) -> Outcome {
    Outcome::streamed(move |out, as_json| {
        let (report, reports) = mpsc::sync_channel(0);
        let each =
            move |rates| report.send(rates).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        std::thread::scope(|scope| {
            let watcher = scope.spawn(|| p4rt::watch(&bundle, &switches, &options, interval, each));
            for rates in reports {
                let topology = bundle.topology();
                match as_json {
                    true => writeln!(out, "{}", rates_json(topology, &rates))?,
                    false => writeln!(out, "{}", rates_text(topology, &rates))?,
                }
                out.flush()?;
            }
            watcher.join().expect("it does not panic").map_err(Stopped::Failed)
        })
    })
}

fn rates_text(topology: &Topology, rates: &Rates) -> String {
    let mut rows =
        vec![["from", "to", "packets/s", "Mbit/s", "load", ""].map(str::to_owned).into()];
    rows.extend(rates.cables.iter().map(|rate| {
        vec![
            topology.show_end(rate.from.0, rate.from.1),
            topology.show_end(rate.to.0, rate.to.1),
            format!("{:.0}", rate.packets),
            format!("{:.3}", rate.bits / 1e6),
            cell(rate.load.map(percent)),
            if rate.is_down { "down" } else { "" }.to_owned(),
        ]
    }));
    let failed = rates.failed.iter().map(|(name, cause)| format!("{name}: {cause}\n"));
    columns(&rows) + &failed.collect::<String>()
}

fn rates_json(topology: &Topology, rates: &Rates) -> Value {
    let cable = |rate: &Rate| {
        json!({
            "from": topology.show_end(rate.from.0, rate.from.1),
            "to": topology.show_end(rate.to.0, rate.to.1),
            "packets_per_second": rate.packets,
            "bits_per_second": rate.bits,
            "load": rate.load,
            "down": rate.is_down,
        })
    };
    let failed = rates.failed.iter().map(|(name, error)| json!({ "name": name, "error": error }));
    json!({ "cables": rates.cables.iter().map(cable).collect::<Vec<_>>(), "failed": failed.collect::<Vec<_>>() })
}
