//! The arguments that name traffic, and what is printed of a tuning.

use serde_json::Value;
use topo2p4::traffic::{self, Matrix};
use topo2p4::{Bundle, Result, SolveOptions, Topology, Tuning};

use super::outcome::{figure, percent};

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
            (with_hoses, options.traffic) = traffic::read_with_hoses(&self.specs, &topology)?;
            return Ok(with_hoses);
        }
        options.traffic = match previous.filter(|_| self.specs.is_empty()) {
            Some(bundle) => traffic::carried(bundle.traffic(), bundle.topology(), &topology),
            None => read(&self.specs, &topology)?,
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

pub fn read(specs: &[String], topology: &Topology) -> Result<Vec<Matrix>> {
    let series = specs.iter().map(|spec| traffic::read_series(spec, topology));
    Ok(series.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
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
