//! `topo2p4 compare`.

use serde_json::{Map, Value, json};
use topo2p4::{CompareOptions, Comparison, Contender, Result, Score};

use super::outcome::{Outcome, columns, figure};
use super::solve::Solving;
use super::source::{Failures, Source};
use super::traffic::Traffic;

/// Score the optimum beside ECMP, Valiant load balancing and other schemes
#[derive(clap::Args)]
#[command(
    after_help = "The time limit is for the whole command. With --traffic, every scheme is also scored
under that traffic.

Examples:
  topo2p4 compare bcube:4,3
  topo2p4 compare fabric.yaml --traffic monday.csv
  topo2p4 compare slimfly:7 --scheme ksp --paths 16"
)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Only this scheme, which may then take all the time; may be repeated
    #[arg(long, value_enum, value_delimiter = ',')]
    scheme: Vec<Contender>,
    /// The k of k shortest paths
    #[arg(long, short = 'k', value_name = "K", default_value_t = 8)]
    paths: usize,
    #[command(flatten)]
    traffic: Traffic,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    failures: Failures,
}

pub fn run(args: Args) -> Result<Outcome> {
    let topology = args.source.damaged(&args.failures)?;
    let mut options = CompareOptions::default();
    options.solve = args.solving.options();
    options.only = args.scheme;
    options.paths = args.paths;
    let topology = args.traffic.apply(topology, None, &mut options.solve)?;
    let comparison = topo2p4::compare(&topology, &options)?;
    let has_traffic = !options.solve.traffic.is_empty();
    Ok(Outcome::new(text(&comparison, has_traffic), json(&comparison, has_traffic)))
}

/// One figure where both ends read the same.
fn range(ends: [f64; 2], show: impl Fn(f64) -> String) -> String {
    match ends.map(show) {
        [least, most] if least == most => most,
        [least, most] => format!("{least} to {most}"),
    }
}

fn text(comparison: &Comparison, has_traffic: bool) -> String {
    let scores = &comparison.scores;
    let best = scores.iter().map(|score| score.congestion).fold(f64::INFINITY, f64::min);
    let row = |score: &Score| {
        let (least, most) = (score.congestion_at_least, score.congestion);
        let ratios = [least.max(best) / best, most / best];
        let cells = [
            score.contender.key().to_owned(),
            range([least, most], figure),
            range(ratios, |ratio| format!("{ratio:.2}x")),
            format!("{}{}", if least < most { "at least " } else { "" }, figure(1.0 / most)),
            format!(
                "{}{:.3}",
                if score.mean_hops_exact { "" } else { "at most " },
                score.mean_hops
            ),
        ];
        let traffic = || score.traffic_congestion.map_or("out of time".into(), figure);
        cells.into_iter().chain(has_traffic.then(traffic)).collect()
    };
    let headings = ["scheme", "congestion", "to best", "throughput", "mean hops"].into_iter();
    let headings =
        headings.chain(has_traffic.then_some("your traffic")).map(String::from).collect();
    let mut notes = String::new();
    if let Some(bound) = comparison.lower_bound {
        notes += &format!("No oblivious routing gets below {}.\n", figure(bound));
    }
    if let Some(bound) = comparison.traffic_lower_bound {
        notes += &format!("Under your traffic, no routing gets below {}.\n", figure(bound));
    }
    if scores.iter().any(|score| score.congestion_at_least < score.congestion) {
        notes += "In a range, some traffic causes the first figure and none exceeds the second.\n";
    }
    for (contender, reason) in &comparison.skipped {
        notes += &format!("Skipped {}: {reason}.\n", contender.key());
    }
    let table = columns(&[headings].into_iter().chain(scores.iter().map(row)).collect::<Vec<_>>());
    if notes.is_empty() { table } else { format!("{table}\n{notes}") }
}

fn json(comparison: &Comparison, has_traffic: bool) -> Value {
    let scheme = |score: &Score| {
        let mut scheme = json!({
            "congestion": score.congestion,
            "congestion_at_least": score.congestion_at_least,
            "throughput": 1.0 / score.congestion,
            "mean_hops": score.mean_hops,
            "mean_hops_exact": score.mean_hops_exact,
        });
        if has_traffic {
            scheme["traffic_congestion"] = score.traffic_congestion.into();
        }
        (score.contender.key().to_owned(), scheme)
    };
    let skipped = comparison
        .skipped
        .iter()
        .map(|&(contender, reason)| (contender.key().to_owned(), reason.into()));
    json!({
        "schemes": comparison.scores.iter().map(scheme).collect::<Map<_, _>>(),
        "skipped": skipped.collect::<Map<_, _>>(),
        "lower_bound": comparison.lower_bound,
        "traffic_lower_bound": comparison.traffic_lower_bound,
    })
}
