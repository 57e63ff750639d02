//! The `topo2p4` command.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
