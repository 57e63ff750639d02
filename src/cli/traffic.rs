//! The arguments that name traffic, and what is printed of a tuning.

use serde_json::Value;
use topo2p4::traffic::{self, Matrix, ReadOptions, Rows};
use topo2p4::{Bundle, Result, SolveOptions, Topology, Tuning};

use super::outcome::{figure, percent};
use super::source::parse_unit;
use super::strict;

const HEADING: &str = "Traffic";

#[derive(clap::Args)]
pub struct Traffic {
    /// Matrices to tune the routing for: a file, a folder, or uniform, permutation[:SEED] or
    /// ring[:SEED]; may be repeated
    #[arg(long = "traffic", id = "traffic", value_name = "FILE", help_heading = HEADING)]
    specs: Vec<String>,
    /// The part by which the worst case may then exceed the optimum [default: 0.1]
    #[arg(long, value_name = "S", allow_negative_numbers = true, help_heading = HEADING)]
    slack: Option<f64>,
    /// Take each node's hose capacity from its peak in the matrices
    #[arg(long, requires = "traffic", help_heading = HEADING)]
    hose_from_traffic: bool,
    #[command(flatten)]
    files: TrafficFiles,
}

/// What a traffic file may leave open.
#[derive(clap::Args)]
pub struct TrafficFiles {
    /// The unit of demands that have none, such as G or Mbit/s
    #[arg(long, value_name = "UNIT", value_parser = parse_unit, requires = "traffic", help_heading = HEADING)]
    traffic_unit: Option<f64>,
    /// The heading of the column that holds the demands
    #[arg(long, value_name = "COLUMN", requires = "traffic", help_heading = HEADING)]
    demand_from: Option<String>,
    /// What the rows of a matrix without names are, where both fit
    #[arg(long, value_name = "KIND", requires = "traffic", help_heading = HEADING)]
    traffic_rows: Option<Rows>,
}

impl TrafficFiles {
    pub fn read(&self, specs: &[String], topology: &Topology) -> Result<Vec<Matrix>> {
        let options = self.options();
        let series = specs.iter().map(|spec| options.read_series(spec, topology));
        Ok(strict::reading(|| series.collect::<Result<Vec<_>>>())?.into_iter().flatten().collect())
    }

    fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.unit = self.traffic_unit;
        options.demand_from = self.demand_from.clone();
        options.rows = self.traffic_rows;
        options
    }
}

impl Traffic {
    /// Puts the matrices and the slack in the options, and returns the fabric with its hoses. Those of
    /// `previous` stand in for what is not given.
    pub fn apply(
        &self,
        topology: Topology,
        previous: Option<&Bundle>,
        options: &mut SolveOptions,
    ) -> Result<Topology> {
        let inherited = previous.and_then(|bundle| bundle.summary().tuning);
        options.slack = self.slack.or(inherited.map(|own| own.slack)).unwrap_or(options.slack);
        if self.hose_from_traffic {
            let with_hoses;
            let read = || self.files.options().read_with_hoses(&self.specs, &topology);
            (with_hoses, options.traffic) = strict::reading(read)?;
            return Ok(with_hoses);
        }
        options.traffic = match previous.filter(|_| self.specs.is_empty()) {
            Some(bundle) => traffic::carried(bundle.traffic(), bundle.topology(), &topology),
            None => self.files.read(&self.specs, &topology)?,
        };
        if self.slack.is_some() && options.traffic.is_empty() {
            return Err(topo2p4::Error::input(
                "--slack",
                "name the traffic to spend it on with --traffic",
            ));
        }
        Ok(topology)
    }
}

pub fn rows(tuning: &Tuning) -> Vec<Vec<String>> {
    let Tuning { traffic_congestion: own, untuned_congestion: untuned, .. } = *tuning;
    let row = |label: &str, value: f64, note: String| vec![label.to_owned(), figure(value), note];
    vec![
        row("worst case allowed", tuning.congestion_limit, format!("slack {}", tuning.slack)),
        row("congestion under the traffic", own, format!("{} less", percent(1.0 - own / untuned))),
        row("  without tuning", untuned, String::new()),
        row("  lower bound", tuning.traffic_lower_bound, String::new()),
    ]
}

pub fn add_keys(json: &mut Value, tuning: Option<Tuning>) {
    if let Some(Value::Object(keys)) = tuning.map(|own| serde_json::json!(own)) {
        keys.into_iter().for_each(|(key, value)| json[key] = value);
    }
}
