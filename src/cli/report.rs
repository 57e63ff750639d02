//! `topo2p4 report`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;
use topo2p4::{Bundle, Result, output, report};

use super::outcome::Outcome;

/// Write one HTML page that shows how good a bundle's routing is, and whether it fits
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  topo2p4 report out -o report.html
  topo2p4 report out --traffic last-week -o report.html
  topo2p4 testbed out --json > run.json; topo2p4 report out --testbed run.json -o report.html")]
pub struct Args {
    /// The bundle
    #[arg(value_name = "DIR")]
    bundle: PathBuf,
    /// The page to write, or `-` for standard output
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// Add the results of `testbed --json` on this bundle
    #[arg(long, value_name = "FILE")]
    testbed: Option<PathBuf>,
    /// Plot what slack buys under this traffic; may be repeated [default: what the bundle was tuned for]
    #[arg(long, value_name = "FILE")]
    traffic: Vec<String>,
    /// The time for the routings of that plot
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = super::solve::seconds)]
    time_limit: Duration,
    #[command(flatten)]
    files: super::traffic::TrafficFiles,
}

pub fn run(args: Args) -> Result<Outcome> {
    let bundle = Bundle::open(&args.bundle)?;
    let is_printed = args.output.as_os_str() == "-";
    if !is_printed {
        output::check_outside(&args.output, &args.bundle)?;
    }
    let testbed = args.testbed.as_deref().map(report::read_testbed).transpose()?;
    let traffic = args.files.read(&args.traffic, bundle.topology())?;
    let mut options = report::ReportOptions::default();
    (options.testbed, options.traffic, options.time_limit) =
        (testbed.as_ref(), &traffic, args.time_limit);
    let page = report::page(&bundle, &options)?;
    if is_printed {
        let json = json!({ "bytes": page.len(), "content": page });
        return Ok(Outcome::new(page, json));
    }
    output::write_file(&args.output, page.as_bytes())?;
    let path = args.output.display().to_string();
    Ok(Outcome::new(format!("wrote {path}\n"), json!({ "bytes": page.len(), "output": path })))
}
