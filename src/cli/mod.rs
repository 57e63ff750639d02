//! The command line. Each command has a file with its `Args` and a `run` that calls the library.

mod allocator;
mod compare;
mod compile;
mod convert;
mod deploy;
mod diff;
mod export;
mod fabric;
mod failures;
mod findings;
mod inspect;
mod link;
mod manual;
mod memory;
mod outcome;
mod process;
mod report;
mod run;
mod solve;
mod source;
mod status;
mod strict;
mod testbed;
mod trace;
mod traffic;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use topo2p4::Result;

use outcome::Outcome;

/// Compiles a datacenter topology to optimal oblivious routing in verified P4 tables
#[derive(Parser)]
#[command(
    name = "topo2p4",
    version,
    after_help = "\
TOPOLOGY is a file or a generator; `topo2p4 solve --help` lists the generators.
Exit status: 0 done, 1 a check failed, 2 bad input or usage.

Examples:
  topo2p4 compare fatclique:4
  topo2p4 compile fabric.yaml -o out && topo2p4 verify out
  topo2p4 deploy out --switches switches.yaml"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object instead of text
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,
    /// Print no progress; warnings and errors still appear
    #[arg(long, short, global = true, help_heading = "Global options")]
    quiet: bool,
    /// Refuse a file that leaves something to be assumed, instead of warning
    #[arg(long, global = true, help_heading = "Global options")]
    strict: bool,
    /// Worker threads [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "Global options")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Inspect(inspect::Args),
    Convert(convert::Args),
    Solve(solve::Args),
    Compare(compare::Args),
    Failures(failures::Args),
    Compile(compile::Args),
    Verify(verify::Args),
    Trace(trace::Args),
    Diff(diff::Args),
    Report(report::Args),
    Export(export::Args),
    Deploy(deploy::Args),
    Status(status::Args),
    Link(link::Args),
    Run(run::Args),
    Testbed(testbed::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    fn run(self) -> Result<Outcome> {
        match self {
            Self::Inspect(args) => inspect::run(args),
            Self::Convert(args) => convert::run(args),
            Self::Solve(args) => solve::run(args),
            Self::Compare(args) => compare::run(args),
            Self::Failures(args) => failures::run(args),
            Self::Compile(args) => compile::run(args),
            Self::Verify(args) => verify::run(args),
            Self::Trace(args) => trace::run(args),
            Self::Diff(args) => diff::run(args),
            Self::Report(args) => report::run(args),
            Self::Export(args) => export::run(args),
            Self::Deploy(args) => deploy::run(args),
            Self::Status(args) => status::run(args),
            Self::Link(args) => link::run(args),
            Self::Run(args) => run::run(args),
            Self::Testbed(args) => testbed::run(args),
            Self::Completions(args) => manual::completions(args),
            Self::Man(args) => manual::man(args),
        }
    }
}

pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) => return outcome::finish_usage(&usage),
    };
    process::log_to_stderr(cli.quiet);
    strict::set(cli.strict);
    outcome::finish(start(cli.command, cli.threads), cli.json)
}

fn start(command: Command, threads: Option<u16>) -> Result<Outcome> {
    process::start_workers(threads)?;
    // The testbed must outlive Ctrl-C, to take its network down, and the controller has its own way.
    if !matches!(command, Command::Testbed(_) | Command::Run(_)) {
        process::exit_cleanly_on_signals()?;
    }
    command.run()
}
