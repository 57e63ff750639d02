//! `topo2p4 export`.

use std::path::{Path, PathBuf};

use serde_json::json;
use topo2p4::export::{Exported, Format, Options, export, p4_source};
use topo2p4::p4rt::{Artefacts, Switches};
use topo2p4::{Bundle, Result, output};

use super::outcome::Outcome;

/// Write the pipeline and the entries of a bundle as files, for other tools to load
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 export out -o entries
  topo2p4 export out -o entries --format json --switch s1
  topo2p4 export out -o entries --format binary --tofino build/tofino --switches lab.yaml
  topo2p4 export --p4 -o p4")]
pub struct Args {
    /// The bundle
    #[arg(value_name = "DIR", required_unless_present = "p4")]
    bundle: Option<PathBuf>,
    /// The folder to write: new, empty, or an earlier export
    #[arg(long, short, value_name = "OUT")]
    output: PathBuf,
    /// The form of the entries
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: Format,
    /// Write only this switch (repeatable) [default: all]
    #[arg(long = "switch", value_name = "NAME")]
    only: Vec<String>,
    /// Take profiles, device ids, election ids and port numbers from this switch list
    #[arg(long, value_name = "FILE")]
    switches: Option<PathBuf>,
    /// Instead, write the P4 source, to include the routing in a program of your own; needs no bundle
    #[arg(long, conflicts_with_all = ["format", "only", "switches", "tofino", "bmv2_json"])]
    p4: bool,
    #[command(flatten)]
    artefacts: Artefacts,
}

pub fn run(args: Args) -> Result<Outcome> {
    let Some(bundle) = args.bundle.filter(|_| !args.p4) else { return source(&args.output) };
    output::check_outside(&args.output, &bundle)?;
    let bundle = Bundle::open(bundle)?;
    let mut options = Options::default();
    options.format = args.format;
    options.only = args.only;
    options.switches =
        args.switches.map(|path| super::strict::reading(|| Switches::read(path))).transpose()?;
    options.artefacts = args.artefacts;
    let Exported { switches, updates, files, .. } = export(&bundle, &args.output, &options)?;

    let manifest = args.output.join("manifest.json").display().to_string();
    let text = format!(
        "Wrote the pipeline and {updates} updates for {switches} switch{}: {files} files, listed in \
         {manifest}.\n",
        if switches == 1 { "" } else { "es" }
    );
    let json =
        json!({ "manifest": manifest, "switches": switches, "updates": updates, "files": files });
    Ok(Outcome::new(text, json))
}

fn source(folder: &Path) -> Result<Outcome> {
    let files = p4_source(folder)?;
    let (count, example) = (files.len(), folder.join("example/site.p4"));
    let text =
        format!("Wrote {count} files. {} shows how to include the routing.\n", example.display());
    Ok(Outcome::new(text, json!({ "files": count, "names": files })))
}
