//! `topo2p4 deploy`.

use serde_json::json;
use topo2p4::Result;
use topo2p4::p4rt::{self, Report, SwitchReport};

use super::fabric::{Deploying, Fabric, cell, switch_json, table};
use super::outcome::Outcome;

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
    #[command(flatten)]
    deploying: Deploying,
}

pub fn run(args: Args) -> Result<Outcome> {
    let (bundle, switches, mut options) = args.fabric.open()?;
    options.dry_run = args.dry_run;
    args.deploying.apply(&mut options);
    let report = p4rt::deploy(&bundle, &switches, &options)?;

    let pending = report.switches.iter().filter_map(|switch| switch.pending.as_ref());
    let planned: usize = pending.map(p4rt::Changes::total).sum();
    let mut json = json!({
        "updates": report.updates(),
        "dry_run": args.dry_run,
        "in_sync": report.in_sync(),
        "version": report.version,
        "left_out": report.left_out,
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
        [
            cell(pending.map(|_| if switch.needs_program { "load" } else { "keep" })),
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
