//! `topo2p4 run`.

use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use serde_json::json;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use topo2p4::p4rt::{Controller, ControllerOptions, Event, Remote, Switches};
use topo2p4::{Bundle, Error, Result};

use super::fabric::{Deploying, Fabric, seconds};
use super::outcome::{Outcome, Stopped};

const HEADING: &str = "Watching the cables";

/// Deploy a bundle, and keep the fabric forwarding through failures
///
/// Probes every cable. When one fails, it turns its detours on, compiles for what is left and deploys
/// that, and goes back once the part works again. It prints each event, with --json as one object to
/// a line. SIGHUP reads DIR and the switch list again. However it ends, the switches go on forwarding.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 run out --switches switches.yaml
  topo2p4 run out --switches switches.yaml --json --metrics 127.0.0.1:9464")]
pub struct Args {
    #[command(flatten)]
    fabric: Fabric,
    #[command(flatten)]
    deploying: Deploying,
    /// Serve figures for Prometheus here, such as 127.0.0.1:9464 [default: nowhere]
    #[arg(long, value_name = "ADDRESS")]
    metrics: Option<SocketAddr>,
    /// An address at which hosts can ping their gateway (repeatable) [default: the usual ones]
    #[arg(long, value_name = "IP")]
    gateway: Vec<IpAddr>,
    /// How often to probe a cable, as far as the budget allows
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "0.05")]
    #[arg(help_heading = HEADING)]
    probe_interval: Duration,
    /// The most probes per second, for the whole fabric
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = ControllerOptions::default().probe_budget)]
    probe_budget: u32,
    /// How many probes in a row a cable must miss to be down
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = ControllerOptions::default().misses)]
    misses: u32,
    /// How long a cable must work before it is used again; doubles each time that it flaps
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "5")]
    #[arg(help_heading = HEADING)]
    hold_down: Duration,
    /// Change nothing while more than this share of the cables fails at once; 1 for never
    #[arg(long, value_name = "SHARE", help_heading = HEADING)]
    #[arg(default_value_t = ControllerOptions::default().doubt_above)]
    doubt_above: f64,
}

pub fn run(args: Args) -> Result<Outcome> {
    // Before anything slow, since a SIGHUP that nobody waits for ends the process.
    let signals = Signals::new([SIGHUP, SIGINT, SIGTERM]);
    let signals =
        signals.map_err(|error| Error::Failed(format!("cannot wait for signals: {error}")))?;
    let (bundle, switches, mut options) = args.fabric.open()?;
    args.deploying.apply(&mut options);
    let mut watch = ControllerOptions::default();
    watch.probe_interval = args.probe_interval;
    watch.probe_budget = args.probe_budget;
    watch.misses = args.misses;
    watch.hold_down = args.hold_down;
    watch.doubt_above = args.doubt_above;
    watch.gateways = args.gateway;
    watch.metrics = args.metrics;
    let controller = Controller::new(bundle, switches.clone(), options, watch);
    let remote = controller.remote();
    std::thread::spawn(move || obey(signals, &remote, &args.fabric, &switches));

    // On a thread of its own, the controller never waits for whoever reads its output.
    let (log, events) = mpsc::channel();
    let running = std::thread::spawn(move || {
        controller.run(|event| _ = log.send((SystemTime::now(), event)))
    });
    Ok(Outcome::streamed(move |out, as_json| {
        let mut is_writable = true;
        for (time, event) in events {
            let printed = print(out, as_json, time, &event);
            if let (true, Err(error)) = (is_writable, &printed) {
                tracing::warn!("standard output: {error}; the controller goes on");
            }
            is_writable = printed.is_ok();
        }
        let ended = running.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        if let (true, Err(error)) = (as_json, &ended) {
            writeln!(out, "{}", json!({ "event": "failed", "error": error.to_string() }))?;
            out.flush()?;
        }
        ended.map_err(Stopped::Failed)
    }))
}

fn obey(mut signals: Signals, remote: &Remote, fabric: &Fabric, first: &Switches) {
    let read = || {
        let is_spent = fabric.switches == Path::new("-");
        let switches = if is_spent { first.clone() } else { fabric.read_list()? };
        Ok((Bundle::open(&fabric.bundle)?, switches))
    };
    for signal in signals.forever() {
        if signal == SIGHUP { remote.reload(read()) } else { remote.stop() }
    }
}

fn print(out: &mut dyn Write, as_json: bool, time: SystemTime, event: &Event) -> io::Result<()> {
    if as_json {
        let mut object = json!(event);
        let since_1970 = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        object["time"] = json!(since_1970.as_millis() as f64 / 1e3);
        writeln!(out, "{object}")?;
    } else {
        let time = prost_types::Timestamp::from(time);
        let (second, millis) =
            (prost_types::Timestamp { nanos: 0, ..time }, time.nanos / 1_000_000);
        writeln!(out, "{}.{millis:03}Z {event}", second.to_string().trim_end_matches('Z'))?;
    }
    out.flush()
}
