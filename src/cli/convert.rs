//! `topo2p4 convert`.

use std::path::PathBuf;

use serde_json::json;
use topo2p4::topology::OutputFormat;
use topo2p4::{Error, Result, output};

use super::outcome::Outcome;
use super::source::Source;

/// Write a topology as native YAML, GraphML, DOT or node-link JSON
///
/// The result states every id, port, address and capacity, so it is the place to correct what had
/// to be assumed.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  topo2p4 convert lab.clab.yml -o fabric.yaml
  topo2p4 convert cables.csv --link-capacity 100G -o fabric.yaml
  topo2p4 convert slimfly:5 --format dot | neato -Tsvg > slimfly.svg")]
pub struct Args {
    /// The file to write, or `-` for standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// The format to write [default: by the extension of FILE, else yaml]
    #[arg(long, alias = "output-format")]
    format: Option<OutputFormat>,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: Args) -> Result<Outcome> {
    let extension = args.output.extension().unwrap_or_default();
    if args.format.is_none()
        && ["gml", "csv", "tsv"].iter().any(|other| extension.eq_ignore_ascii_case(other))
    {
        let cause = "that format is only read; write .yaml, .graphml, .dot or .json";
        return Err(Error::input(args.output.display(), cause));
    }
    let topology = args.source.topology()?;
    if let Err(error) = topology.require_connected() {
        tracing::warn!("{error}");
    }
    let content = topology.to_format(args.format.unwrap_or(OutputFormat::of_path(&args.output)));
    let (nodes, links) = (topology.nodes().len(), topology.links().len());
    if args.output.as_os_str() == "-" {
        let json = json!({ "nodes": nodes, "links": links, "content": content });
        return Ok(Outcome::new(content, json));
    }
    output::write_file(&args.output, content.as_bytes())?;
    let path = args.output.display().to_string();
    let text = format!("wrote {path}: {nodes} nodes, {links} links\n");
    Ok(Outcome::new(text, json!({ "nodes": nodes, "links": links, "output": path })))
}
