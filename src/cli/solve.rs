//! `topo2p4 solve`, and the flags that every command that solves shares.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;
use topo2p4::{Method, Result, Solution, SolveOptions, Stop, output};

use super::findings;
use super::outcome::{Outcome, columns, figure, percent};
use super::source::{Failures, Source};
use super::traffic::{self, Traffic};

/// Find the oblivious routing with the lowest worst-case congestion
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 solve slimfly:13
  topo2p4 solve fabric.yaml --without-link s1,s2
  topo2p4 solve jellyfish:60,6 --gap 0.05 --time-limit 20
  topo2p4 solve fabric.yaml --traffic last-week --slack 0.2")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Write each commodity's share of each link, as CSV
    #[arg(long, value_name = "FILE")]
    shares: Option<PathBuf>,
    #[command(flatten)]
    traffic: Traffic,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    failures: Failures,
}

#[derive(clap::Args)]
pub struct Solving {
    /// How to solve
    #[arg(long, value_enum, default_value_t, help_heading = "Solving")]
    method: Method,
    /// Stop when congestion / lower bound - 1 is at most this
    #[arg(long, value_name = "G", default_value = "1e-7", help_heading = "Solving")]
    gap: f64,
    /// Return the best routing found after about this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, help_heading = "Solving")]
    time_limit: Duration,
    /// Ignore the topology's automorphisms
    #[arg(long, help_heading = "Solving")]
    no_symmetry: bool,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds")
}

impl Solving {
    pub fn options(&self) -> SolveOptions {
        let mut options = SolveOptions::default();
        options.method = self.method;
        options.gap = self.gap;
        options.time_limit = self.time_limit;
        options.symmetry = !self.no_symmetry;
        options
    }
}

pub fn run(args: Args) -> Result<Outcome> {
    let (topology, mut options) = (args.source.damaged(&args.failures)?, args.solving.options());
    let topology = args.traffic.apply(topology, None, &mut options)?;
    let solution = topo2p4::solve(&topology, &options)?;
    if !solution.exact {
        tracing::warn!(
            "the exact worst case costs too much here: the congestion and the hops are upper bounds"
        );
    }
    if let Some(path) = &args.shares {
        output::write_file(path, shares_as_csv(&solution)?.as_bytes())?;
    }
    let stop = match solution.stop {
        Stop::Gap => "within the gap",
        Stop::TimeLimit => "at the time limit",
        Stop::SolverFailure => "when HiGHS failed",
        _ => "with no more to gain",
    };
    let mut rows = vec![
        vec!["worst-case congestion".into(), figure(solution.congestion)],
        vec!["lower bound".into(), figure(solution.lower_bound)],
        vec!["gap".into(), percent(solution.gap())],
        vec!["mean hops".into(), format!("{:.3}", solution.mean_hops)],
    ];
    rows.extend(solution.tuning.iter().flat_map(traffic::rows));
    rows.push(vec!["stopped".into(), stop.into()]);
    let text = columns(&rows) + &findings::rate(&topology, solution.congestion);
    let mut json = json!({
        "congestion": solution.congestion,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap(),
        "mean_hops": solution.mean_hops,
        "exact": solution.exact,
        "method": solution.method,
        "finished": solution.finished,
        "stopped": solution.stop,
        "variables": solution.program_size.map(|size| size.0),
        "constraints": solution.program_size.map(|size| size.1),
    });
    traffic::add_keys(&mut json, solution.tuning);
    Ok(Outcome::new(text, json))
}

fn shares_as_csv(solution: &Solution) -> Result<String> {
    let topology = solution.topology();
    let cells: Vec<_> = topology.nodes().iter().map(|node| output::csv_cell(&node.name)).collect();
    let mut csv = String::from("source,destination,from,to,share\n");
    for source in topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0) {
        for trace in solution.shares(source, None)? {
            for hop in &trace.shares {
                let nodes = [source, trace.destination, hop.from, hop.to];
                let nodes = nodes.map(|node| &*cells[node.index()]).join(",");
                csv += &format!("{nodes},{:?}\n", hop.share);
            }
        }
    }
    Ok(csv)
}
