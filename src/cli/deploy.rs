//! `topo2p4 deploy`.

use std::time::Duration;

use serde_json::json;
use topo2p4::Result;
use topo2p4::p4rt::{self, Options, Report, SwitchReport};

use super::outcome::Outcome;
use super::status::{Fabric, cell, seconds, switch_json, table};

/// Install a bundle on switches over P4Runtime, without losing packets
///
/// Reads each switch, writes the difference, and reads it back. A new bundle is installed beside
/// the old one, and traffic moves once every switch has it. After any failure, run it again.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 deploy out --switches switches.yaml --dry-run
  topo2p4 deploy out --switches switches.yaml
  topo2p4 deploy out --switches switches.yaml --skip s7
  topo2p4 deploy out --switches lab.yaml --tofino build/tofino

A switch list:
  switches:
    s1: {address: \"127.0.0.1:9559\", device_id: 1}")]
pub struct Args {
    #[command(flatten)]
    fabric: Fabric,
    /// Show what would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Replace another P4 program, which empties that switch's tables
    #[arg(long)]
    replace_pipeline: bool,
    /// Use this election id everywhere; one above another controller's takes over from it
    #[arg(long, value_name = "ID")]
    election_id: Option<std::num::NonZeroU128>,
    /// The longest wait for the old version's packets to leave the fabric
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    drain_timeout: Duration,
}

pub fn run(args: Args) -> Result<Outcome> {
    let (bundle, switches, mut options): (_, _, Options) = args.fabric.open()?;
    options.dry_run = args.dry_run;
    options.replace_pipeline = args.replace_pipeline;
    options.election_id = args.election_id.map(Into::into);
    options.drain_timeout = args.drain_timeout;
    let report = p4rt::deploy(&bundle, &switches, &options)?;

    let pending = report.switches.iter().filter_map(|switch| switch.pending.as_ref());
    let planned: usize = pending.map(p4rt::Changes::total).sum();
    let mut json = json!({
        "updates": report.updates(),
        "dry_run": args.dry_run,
        "in_sync": report.in_sync(),
        "version": report.version,
        "switches": report.switches.iter().map(switch_json).collect::<Vec<_>>(),
    });
    let text = if args.dry_run {
        json["planned"] = planned.into();
        plan(&report, planned)
    } else {
        outcome(&report)
    };
    let failure = report.failure();
    if let Some(failure) = &failure {
        json["error"] = failure.as_str().into();
    }
    Ok(Outcome::new(text, json).failing(failure))
}

fn plan(report: &Report, planned: usize) -> String {
    let changes = |switch: &SwitchReport| {
        let pending = switch.pending.as_ref();
        let load = matches!(switch.state, p4rt::State::NoPipeline | p4rt::State::OtherPipeline);
        [
            cell(pending.map(|_| if load { "load" } else { "keep" })),
            cell(pending.map(|changes| changes.missing)),
            cell(pending.map(|changes| changes.changed)),
            cell(pending.map(|changes| changes.extra)),
        ]
    };
    let version = report.version;
    table(report, ["pipeline", "insert", "modify", "delete"], changes)
        + &format!("\nVersion {version} would take {planned} updates. Nothing was written.\n")
}

fn outcome(report: &Report) -> String {
    let rows = table(report, ["updates"], |switch| [switch.updates.to_string()]);
    let (version, updates) = (report.version, report.updates());
    rows + &match updates {
        _ if report.failure().is_some() => format!("\nStopped after {updates} updates.\n"),
        0 => format!("\nVersion {version} was in place: nothing to write.\n"),
        _ => format!("\nVersion {version} is in place and was read back: {updates} updates.\n"),
    }
}
