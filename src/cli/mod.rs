//! The command line. Each command has a file with its `Args` and a `run` that calls the library.
#![allow(dead_code)]

mod convert;
mod deploy;
mod export;
mod inspect;
mod outcome;
mod process;
mod source;
mod status;
mod testbed;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use topo2p4::Result;

use outcome::Outcome;

/// Compiles a datacenter topology to optimal oblivious routing in verified P4 tables
#[derive(Parser)]
#[command(name = "topo2p4", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object instead of text
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,
    /// Print no progress; warnings and errors still appear
    #[arg(long, short, global = true, help_heading = "Global options")]
    quiet: bool,
    /// Worker threads [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "Global options")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Inspect(inspect::Args),
    Convert(convert::Args),
    Export(export::Args),
    Deploy(deploy::Args),
    Status(status::Args),
    Testbed(testbed::Args),
}

impl Command {
    fn run(self) -> Result<Outcome> {
        match self {
            Self::Inspect(args) => inspect::run(args),
            Self::Convert(args) => convert::run(args),
            Self::Export(args) => export::run(args),
            Self::Deploy(args) => deploy::run(args),
            Self::Status(args) => status::run(args),
            Self::Testbed(args) => testbed::run(args),
        }
    }
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    process::log_to_stderr(cli.quiet);
    process::limit_threads(cli.threads);
    // The testbed must outlive Ctrl-C, to take its network down.
    if !matches!(cli.command, Command::Testbed(_)) {
        process::exit_cleanly_on_signals();
    }
    outcome::finish(cli.command.run(), cli.json)
}
