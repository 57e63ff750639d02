//! `topo2p4 testbed`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::ValueEnum;
use serde_json::json;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use topo2p4::testbed::{self, Check, Fault, Options, Report};
use topo2p4::{Bundle, Error, Result};

use super::outcome::Outcome;

const EXAMPLES: &str = "Examples:
  sudo topo2p4 testbed out
  sudo topo2p4 testbed out --all
  sudo topo2p4 testbed out --check splits,paths --flows 200000
  sudo topo2p4 testbed out --check repair,heal,cabling
  sudo topo2p4 testbed out --check guarantee --traffic monday.csv
  sudo topo2p4 testbed out --bmv2-json build/site.json
  sudo topo2p4 testbed out --fault wrong-weight
  sudo topo2p4 testbed out --shell --switches switches.yaml";

/// Run a bundle on BMv2 switches in Mininet, and check it with packets
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The bundle
    #[arg(value_name = "DIR")]
    bundle: PathBuf,
    /// Run only these checks [default: up to `guarantee`, and `exits` if there are any]
    #[arg(long, value_name = "CHECK", value_delimiter = ',')]
    check: Vec<Check>,
    /// Run the slower checks too
    #[arg(long, conflicts_with = "check")]
    all: bool,
    /// Scales the flows that each check sends; more give tighter tolerances
    #[arg(long, value_name = "N", default_value_t = Options::default().flows)]
    #[arg(value_parser = clap::value_parser!(u32).range(100..=2_000_000))]
    flows: u32,
    /// Choose other flows
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    seed: u64,
    /// Put a fault into the switches, to see a check fail
    #[arg(long)]
    fault: Option<Fault>,
    /// Also replay this matrix; of several, the one that congests the tables most
    #[arg(long, value_name = "FILE")]
    traffic: Vec<String>,
    #[command(flatten)]
    files: super::traffic::TrafficFiles,
    /// A program of your own that includes the routing, for the switches to run
    #[arg(long, value_name = "FILE")]
    bmv2_json: Option<PathBuf>,
    /// Its P4Info [default: NAME.p4info.bin or NAME.p4info.txtpb beside it]
    #[arg(long, value_name = "FILE", requires = "bmv2_json")]
    p4info: Option<PathBuf>,
    /// How often `run` probes a cable; raise it on a busy machine [default: as for `run`]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    probe_interval: Option<Duration>,
    /// Instead of checking, leave the network up and give the Mininet prompt
    #[arg(long, conflicts_with_all = ["check", "all", "flows", "seed", "fault", "traffic"])]
    shell: bool,
    /// With --shell: where to write the switch list [default: a temporary file]
    #[arg(long, value_name = "FILE", requires = "shell")]
    switches: Option<PathBuf>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("it must be a number of seconds above 0")
}

pub fn run(args: Args) -> Result<Outcome> {
    let bundle = Bundle::open(&args.bundle)?;
    let mut options = Options::default();
    options.program = std::env::current_exe().unwrap_or(options.program);
    (options.flows, options.seed, options.fault) = (args.flows, args.seed, args.fault);
    (options.bmv2_json, options.p4info) = (args.bmv2_json, args.p4info);
    options.probe_interval = args.probe_interval;
    options.checks = if args.check.is_empty() { Check::default_for(&bundle) } else { args.check };
    if args.all {
        options.checks.extend(Check::SLOWER);
    }
    options.traffic = args.files.read(&args.traffic, bundle.topology())?;
    if !options.traffic.is_empty() {
        options.checks.push(Check::Traffic);
    }

    for signal in [SIGINT, SIGTERM, SIGHUP] {
        // At the prompt, Ctrl-C only ends the command that is running.
        let ignored = args.shell && signal == SIGINT;
        let flag = if ignored { Arc::default() } else { Arc::clone(&options.stop) };
        signal_hook::flag::register(signal, flag)
            .map_err(|error| Error::Failed(format!("cannot handle signals: {error}")))?;
    }
    if args.shell {
        testbed::shell(&bundle, &options, args.switches.as_deref())?;
        return Ok(Outcome::new(String::new(), json!({})));
    }
    let report = testbed::run(&bundle, &options)?;
    Ok(Outcome::new(text(&report), json!(report)).failing(failure(&args.bundle, &report)))
}

fn name(check: Check) -> String {
    check.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

fn text(report: &Report) -> String {
    let lines = report.checks.iter().map(|check| {
        let verdict = if check.passed { "pass" } else { "FAIL" };
        format!("{verdict}  {:<9}  {}\n", name(check.name), check.summary)
    });
    lines.collect::<String>() + &format!("{} of {} packets lost\n", report.lost, report.sent)
}

fn failure(bundle: &Path, report: &Report) -> Option<String> {
    let failed = report.checks.iter().filter(|check| !check.passed).map(|check| name(check.name));
    let causes: Vec<String> =
        failed.chain((report.lost > 0).then(|| "lost packets".to_owned())).collect();
    (!report.passed)
        .then(|| format!("{} failed the testbed: {}", bundle.display(), causes.join(", ")))
}
