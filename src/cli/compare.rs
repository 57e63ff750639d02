//! `topo2p4 compare`.

use std::path::PathBuf;

use serde_json::{Map, json};
use topo2p4::{CompareOptions, Contender, Result, Score, traffic};

use super::outcome::{Outcome, columns, figure};
use super::solve::Solving;
use super::source::{Failures, Source};

/// Score the optimum beside ECMP, Valiant load balancing and other schemes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 compare bcube:4,3
  topo2p4 compare fabric.yaml --traffic monday.csv
  topo2p4 compare slimfly:7 --scheme ksp --paths 16")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Also score under this CSV matrix or list of demands
    #[arg(long, value_name = "FILE")]
    traffic: Option<PathBuf>,
    /// Only this scheme, however long it takes; may be repeated
    #[arg(long, value_enum, value_delimiter = ',')]
    scheme: Vec<Contender>,
    /// The k of k shortest paths
    #[arg(long, short = 'k', value_name = "K", default_value_t = 8)]
    paths: usize,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    failures: Failures,
}

pub fn run(args: Args) -> Result<Outcome> {
    let topology = args.source.damaged(&args.failures, None)?;
    let mut options = CompareOptions::default();
    options.solve = args.solving.options();
    options.only = args.scheme;
    options.paths = args.paths;
    options.traffic = args.traffic.map(|path| traffic::read(&path, &topology)).transpose()?;
    let comparison = topo2p4::compare(&topology, &options)?;

    let best = comparison.scores.iter().map(|score| score.congestion).fold(f64::INFINITY, f64::min);
    let row = |score: &Score| {
        let (name, ratio) =
            (score.contender.key().to_owned(), format!("{:.2}x", score.congestion / best));
        let cells = [
            name,
            figure(score.congestion),
            ratio,
            figure(1.0 / score.congestion),
            format!("{:.3}", score.mean_hops),
        ];
        cells.into_iter().chain(score.traffic_congestion.map(figure)).collect()
    };
    let headings = ["scheme", "congestion", "to best", "throughput", "mean hops"].into_iter();
    let headings = headings
        .chain(options.traffic.is_some().then_some("your traffic"))
        .map(String::from)
        .collect();
    let mut text = columns(
        &[headings].into_iter().chain(comparison.scores.iter().map(row)).collect::<Vec<_>>(),
    );
    text.extend(
        comparison
            .lower_bound
            .map(|bound| format!("\nNo oblivious routing gets below {}.\n", figure(bound))),
    );
    text.extend(
        comparison
            .skipped
            .iter()
            .map(|(contender, reason)| format!("Skipped {}: {reason}.\n", contender.key())),
    );

    let scheme = |score: &Score| {
        let mut scheme = json!({ "congestion": score.congestion, "throughput": 1.0 / score.congestion, "mean_hops": score.mean_hops });
        if let Some(congestion) = score.traffic_congestion {
            scheme["traffic_congestion"] = congestion.into();
        }
        (score.contender.key().to_owned(), scheme)
    };
    let skipped = comparison
        .skipped
        .iter()
        .map(|&(contender, reason)| (contender.key().to_owned(), reason.into()));
    let json = json!({
        "schemes": comparison.scores.iter().map(scheme).collect::<Map<_, _>>(),
        "skipped": skipped.collect::<Map<_, _>>(),
        "lower_bound": comparison.lower_bound,
    });
    Ok(Outcome::new(text, json))
}
