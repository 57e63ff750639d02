//! `topo2p4 completions` and `topo2p4 man`, both made from the same description as `--help`.

use std::path::PathBuf;

use clap::CommandFactory;
use serde_json::json;
use topo2p4::{Result, output};

use super::Cli;
use super::outcome::Outcome;

/// Print completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(topo2p4 completions bash)")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the man page, or write one for every command
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  topo2p4 man | man -l -\n  topo2p4 man -o ~/.local/share/man/man1"
)]
pub struct Man {
    /// The folder to write all pages to
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn completions(args: Completions) -> Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "topo2p4", &mut script);
    let script = String::from_utf8_lossy(&script).into_owned();
    Ok(Outcome::new(script.clone(), json!({ "script": script })))
}

pub fn man(args: Man) -> Result<Outcome> {
    let mut top = Cli::command().disable_help_subcommand(true);
    top.build();
    let render = |command: &clap::Command| {
        let (page, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        page.render(&mut text).expect("writing to memory succeeds");
        (page.get_filename(), String::from_utf8_lossy(&text).into_owned())
    };
    let Some(folder) = args.output else {
        let (_, page) = render(&top);
        return Ok(Outcome::new(page.clone(), json!({ "page": page })));
    };
    let pages: Vec<_> = [&top].into_iter().chain(top.get_subcommands()).map(render).collect();
    pages
        .iter()
        .try_for_each(|(name, page)| output::write_file(&folder.join(name), page.as_bytes()))?;
    let names: Vec<_> = pages.iter().map(|page| &page.0).collect();
    Ok(Outcome::new(
        format!("wrote {} pages to {}\n", pages.len(), folder.display()),
        json!({ "files": names }),
    ))
}
