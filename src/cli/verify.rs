//! `topo2p4 verify`.

use std::path::PathBuf;

use serde_json::json;
use topo2p4::{Bundle, Result, Tracer, output, traffic};

use super::outcome::{Outcome, columns, figure, thousands};
use super::{findings, memory};

/// A worst case of 0.5 may come out a few bits above it, and is then still not above 0.5.
const ROUNDING: f64 = 1.0 + 1e-12;

/// Check a bundle's tables, independently of the solver
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 verify out
  topo2p4 verify out --max-congestion 0.8
  topo2p4 verify out --worst-case worst.csv
  topo2p4 verify out --traffic monday.csv --traffic tuesday.csv")]
pub struct Args {
    /// The bundle
    #[arg(value_name = "DIR")]
    bundle: PathBuf,
    /// Write a traffic matrix that fills the worst link, as CSV
    #[arg(long, value_name = "FILE")]
    worst_case: Option<PathBuf>,
    /// Also score the tables under this traffic; may be repeated
    #[arg(long, value_name = "FILE")]
    traffic: Vec<String>,
    /// Exit with status 1 if the worst-case congestion of the tables is above this
    #[arg(long, value_name = "X", value_parser = congestion, allow_negative_numbers = true)]
    max_congestion: Option<f64>,
    #[command(flatten)]
    files: super::traffic::TrafficFiles,
}

fn congestion(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value >= 0.0);
    value.ok_or("expected a ratio of load to capacity, such as 0.8")
}

pub fn run(args: Args) -> Result<Outcome> {
    if let Some(path) = &args.worst_case {
        output::check_outside(path, &args.bundle)?;
    }
    let bundle = Bundle::open(&args.bundle)?;
    let topology = bundle.topology();
    let matrices = args.files.read(&args.traffic, topology)?;
    let verdict = topo2p4::verify(&bundle)?;
    let each = (!matrices.is_empty()).then(|| Tracer::new(&bundle).congestions(&matrices));
    let each = each.transpose()?.unwrap_or_default();
    let traffic_congestion = each.iter().copied().reduce(f64::max);
    if let Some(path) = &args.worst_case {
        output::write_file(
            path,
            traffic::to_csv(topology, &verdict.worst_traffic(&bundle)?).as_bytes(),
        )?;
    }
    let link = verdict.worst_link;
    let (from, to) = (&topology.node(link.from).name, &topology.node(link.to).name);
    let at_most = if findings::is_exact(&verdict) { "" } else { "at most " };
    let mut rows = vec![vec![
        "worst-case congestion".into(),
        format!("{at_most}{}", figure(verdict.tables_congestion)),
    ]];
    rows.extend(findings::rows(&bundle, &verdict));
    let (lower_bound, is_checked) = (bundle.summary().lower_bound, verdict.bottleneck.is_some());
    rows.extend([
        vec![
            "longest path, hops".into(),
            format!("{}{}", findings::at_most(&verdict), verdict.longest_path),
        ],
        vec!["worst link".into(), format!("{} to {to}", topology.show_end(link.from, link.port))],
        vec![
            format!("lower bound, {}", if is_checked { "rechecked" } else { "without a proof" }),
            figure(lower_bound),
        ],
    ]);
    rows.extend(
        traffic_congestion.map(|most| vec!["congestion under your traffic".into(), figure(most)]),
    );
    let figures = columns(&rows) + &findings::sentences(topology, &verdict);
    let text = format!(
        "All {} commodities arrive, none loops, and none crosses a node that cannot route.\n\n{figures}\n{}",
        thousands(verdict.commodities),
        columns(&memory::rows(&bundle)),
    );
    let switch = |node| {
        let mut switch = memory::switch(&bundle, node);
        switch["commodities"] = verdict.passing(node).into();
        switch
    };
    let mut json = json!({
        "tables_congestion": verdict.tables_congestion,
        "tables_congestion_at_least": verdict.tables_congestion_at_least,
        "exact": verdict.exact,
        "base_congestion": bundle.summary().base_congestion,
        "lower_bound": lower_bound,
        "lower_bound_checked": is_checked,
        "bottleneck": findings::bottleneck(topology, &verdict),
        "worst_link": { "from": from, "to": to, "port": link.port },
        "mean_hops": verdict.mean_hops,
        "longest_path": verdict.longest_path,
        "commodities": verdict.commodities,
        "walked": verdict.walked,
        "layout": bundle.summary().layout,
        "switches": topology.node_ids().map(switch).collect::<Vec<_>>(),
    });
    findings::add_protection(&mut json, topology, &verdict);
    match traffic_congestion {
        Some(most) => {
            json["traffic_congestion"] = most.into();
            json["traffic_congestions"] = each.into();
        }
        None => super::traffic::add_keys(&mut json, bundle.summary().tuning),
    }
    let worst = verdict.tables_congestion;
    let excess = args.max_congestion.filter(|&most| worst > most * ROUNDING).map(|most| {
        format!("the worst-case congestion, {at_most}{worst}, is above --max-congestion {most}")
    });
    Ok(Outcome::new(text, json).failing(excess))
}
