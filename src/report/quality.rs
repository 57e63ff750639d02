//! The worst case of the tables beside its bound and the usual schemes, and where it occurs.

use std::collections::BTreeMap;

use super::words::{at_most, figure, percent, range};
use crate::graph::load::OVERSHOOT;
use crate::study::compare::baselines;
use crate::traffic::Matrix;
use crate::{Bundle, Contender, Error, Result, Score, Verdict};

/// Within this of the bound a routing is called good, and within the next, which rounds to 0.00%,
/// optimal.
const GOOD_GAP: f64 = 0.05;
const NO_GAP: f64 = 5e-5;
/// k shortest paths have no symmetry, so they are scored only on fabrics up to this size.
const MOST_NODES_FOR_PATHS: usize = 128;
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
    /// A figure, a range or a bound.
    pub congestion: String,
    /// To the congestion of the tables.
    pub ratio: String,
    /// The length of its bar, from 0 to 1.
    pub bar: f64,
    pub mean_hops: String,
}

/// The directions of cables that have one worst-case load.
pub struct Load {
    pub congestion: f64,
    pub directions: usize,
    pub example: String,
}

/// The schemes that the tables are held against.
pub fn others(bundle: &Bundle, traffic: &[Matrix]) -> Result<Vec<Score>> {
    let mut others = vec![Contender::Ecmp, Contender::Vlb];
    if bundle.topology().nodes().len() <= MOST_NODES_FOR_PATHS {
        others.push(Contender::Ksp);
    }
    Ok(baselines(bundle.topology(), others, traffic)?.scores)
}

impl Quality {
    pub fn of(bundle: &Bundle, verdict: &Verdict, others: &[Score]) -> Result<Self> {
        let (bound, ours) = (bundle.summary().lower_bound, verdict.tables_congestion);
        if let Some(better) = others.iter().find(|score| bound > score.congestion * OVERSHOOT) {
            return Err(Error::Unsound(format!(
                "the manifest records a lower bound of {bound}, but {} has a congestion of {}",
                label(better.contender),
                figure(better.congestion)
            )));
        }

        let gap = if bound > 0.0 { ours / bound - 1.0 } else { f64::INFINITY };
        let tuning = bundle.summary().tuning;
        let headline = match gap {
            ..NO_GAP => "Optimal".into(),
            ..GOOD_GAP => format!("Within {} of the optimum", percent(gap)),
            ..f64::INFINITY => format!("Up to {} above the optimum", percent(gap)),
            _ => "No lower bound is known".into(),
        };
        let limit = match ours {
            _ if ours <= OVERSHOOT => "so no admissible traffic overloads a link".into(),
            _ => format!(
                "so traffic is safe up to {} of the hose capacities",
                percent(safe_part(ours))
            ),
        };
        let congestion = range(verdict.tables_congestion_at_least, ours);
        let mut detail = format!("The worst-case congestion is {congestion}, {limit}.");
        if let Some(own) = tuning {
            let gain = percent(1.0 - own.traffic_congestion / own.untuned_congestion);
            detail +=
                &format!(" A slack of {} buys {gain} under the predicted traffic.", own.slack);
        }
        if verdict.bottleneck.is_none() {
            detail += " The bundle holds no proof of its lower bound.";
        }
        let mut loads = loads(bundle, verdict);
        let lighter = loads.drain(LOAD_ROWS.min(loads.len())..).map(|load| load.directions).sum();
        let schemes = schemes(bundle, verdict, others);
        let is_good = gap < GOOD_GAP + tuning.map_or(0.0, |own| own.slack);
        Ok(Self { is_good, headline, detail, schemes, loads, lighter })
    }
}

/// Never rounded up to all of them.
fn safe_part(congestion: f64) -> f64 {
    congestion.recip().min(0.99)
}

pub fn label(contender: Contender) -> &'static str {
    match contender {
        Contender::Ecmp => "ECMP",
        Contender::Vlb => "Valiant load balancing",
        _ => "8 shortest paths",
    }
}

fn schemes(bundle: &Bundle, verdict: &Verdict, others: &[Score]) -> Vec<Scheme> {
    let (summary, ours) = (bundle.summary(), verdict.tables_congestion);
    let longest = others.iter().map(|score| score.congestion).fold(ours, f64::max);
    let scheme = |label, kind, least: f64, most: f64| Scheme {
        label,
        kind,
        congestion: range(least, most),
        ratio: match [least, most].map(|end| format!("{:.2}", end / ours)) {
            [least, most] if least == most => format!("{most}×"),
            [least, most] => format!("{least} to {most}×"),
        },
        bar: most / longest,
        mean_hops: String::new(),
    };
    let hops = |hops: f64, is_exact| format!("{}{hops:.2}", at_most(is_exact));
    let bound = match verdict.bottleneck {
        Some(_) => "Proven lower bound",
        None => "Lower bound, as recorded",
    };
    let mut schemes = vec![
        scheme(bound, "bound", summary.lower_bound, summary.lower_bound),
        Scheme {
            congestion: format!("{}{}", at_most(summary.exact), figure(summary.congestion)),
            ..scheme("Before rounding to weights", "bound", summary.congestion, summary.congestion)
        },
        Scheme {
            mean_hops: hops(verdict.mean_hops, verdict.exact),
            ..scheme("These tables", "ours", verdict.tables_congestion_at_least, ours)
        },
    ];
    schemes.extend(others.iter().map(|score| Scheme {
        mean_hops: hops(score.mean_hops, score.mean_hops_exact),
        ..scheme(label(score.contender), "other", score.congestion_at_least, score.congestion)
    }));
    schemes
}

fn loads(bundle: &Bundle, verdict: &Verdict) -> Vec<Load> {
    let topology = bundle.topology();
    let name = |node| &topology.node(node).name;
    let mut alike = BTreeMap::new();
    for (link, congestion) in verdict.link_loads() {
        let load = alike.entry(figure(congestion)).or_insert_with(|| Load {
            congestion,
            directions: 0,
            example: format!("{} → {}", topology.show_end(link.from, link.port), name(link.to)),
        });
        load.directions += 1;
    }
    let mut loads: Vec<Load> = alike.into_values().collect();
    loads.sort_by(|a, b| b.congestion.total_cmp(&a.congestion));
    loads
}
