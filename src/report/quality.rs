//! The worst case of the tables beside its bound and the usual schemes, and where it occurs.

use std::collections::BTreeMap;

use super::{figure, percent};
use crate::{Bundle, CompareOptions, Contender, Result, Verdict};

/// Within this of the bound, a routing is called optimal.
const GOOD_GAP: f64 = 0.05;
/// k shortest paths have no symmetry, so they are scored only on fabrics up to this size.
const MOST_NODES_FOR_PATHS: usize = 128;
/// Valiant spreads each commodity over every cable: this many such pairs take about a gigabyte.
const MOST_CELLS_FOR_VALIANT: usize = 50_000_000;
const LOAD_ROWS: usize = 8;

pub struct Quality {
    pub is_good: bool,
    pub headline: String,
    pub detail: String,
    pub schemes: Vec<Scheme>,
    /// The busiest first.
    pub loads: Vec<Load>,
    /// The directions of cables that `loads` leaves out.
    pub lighter: usize,
}

pub struct Scheme {
    pub label: &'static str,
    /// Its CSS class.
    pub kind: &'static str,
    pub congestion: f64,
    /// To the congestion of the tables.
    pub ratio: f64,
    /// The length of its bar, from 0 to 1.
    pub bar: f64,
    pub mean_hops: Option<f64>,
}

/// The directions of cables that have one worst-case load.
pub struct Load {
    pub congestion: f64,
    pub directions: usize,
    pub example: String,
}

impl Quality {
    pub fn of(bundle: &Bundle, verdict: &Verdict) -> Result<Self> {
        let (summary, ours) = (bundle.summary(), verdict.tables_congestion);
        let mut options = CompareOptions { only: vec![Contender::Ecmp], ..Default::default() };
        if verdict.walked * bundle.topology().links().len() <= MOST_CELLS_FOR_VALIANT {
            options.only.push(Contender::Vlb);
        }
        if bundle.topology().nodes().len() <= MOST_NODES_FOR_PATHS {
            options.only.push(Contender::Ksp);
        }
        tracing::info!("scoring the baselines");
        let baselines = crate::compare(bundle.topology(), &options)?.scores;
        let longest = baselines.iter().map(|score| score.congestion).fold(ours, f64::max);
        let scheme = |label, kind, congestion: f64, mean_hops| Scheme {
            label,
            kind,
            congestion,
            ratio: congestion / ours,
            bar: congestion / longest,
            mean_hops,
        };
        let mut schemes = vec![
            scheme("Proven lower bound", "bound", summary.lower_bound, None),
            scheme("Before rounding to weights", "bound", summary.congestion, None),
            scheme("These tables", "ours", ours, Some(verdict.mean_hops)),
        ];
        schemes.extend(baselines.iter().map(|score| {
            let label = match score.contender {
                Contender::Ecmp => "ECMP",
                Contender::Vlb => "Valiant load balancing",
                _ => "8 shortest paths",
            };
            scheme(label, "other", score.congestion, Some(score.mean_hops))
        }));

        let gap = ours / summary.lower_bound - 1.0;
        let headline = match gap {
            ..5e-5 => "Optimal".into(),
            ..GOOD_GAP => format!("Within {} of the optimum", percent(gap)),
            _ => format!("Up to {} above the optimum", percent(gap)),
        };
        let limit = match ours {
            ..=1.000_001 => "so no admissible traffic overloads a link".into(),
            _ => format!("so traffic is safe up to {} of the hose capacities", percent(1.0 / ours)),
        };
        let detail = format!("The worst-case congestion is {}, {limit}.", figure(ours));
        let mut loads = loads(bundle, verdict);
        let lighter = loads.drain(LOAD_ROWS.min(loads.len())..).map(|load| load.directions).sum();
        Ok(Self { is_good: gap < GOOD_GAP, headline, detail, schemes, loads, lighter })
    }
}

fn loads(bundle: &Bundle, verdict: &Verdict) -> Vec<Load> {
    let name = |node| &bundle.topology().node(node).name;
    let mut alike = BTreeMap::new();
    for (link, congestion) in verdict.link_loads() {
        let load = alike.entry(figure(congestion)).or_insert_with(|| Load {
            congestion,
            directions: 0,
            example: format!("{} port {} → {}", name(link.from), link.port, name(link.to)),
        });
        load.directions += 1;
    }
    let mut loads: Vec<Load> = alike.into_values().collect();
    loads.sort_by(|a, b| b.congestion.total_cmp(&a.congestion));
    loads
}
