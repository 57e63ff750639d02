//! `topo2p4 status`.

use topo2p4::{Error, Result};

use super::outcome::Outcome;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<Outcome> {
    Err(Error::input("status", "this command is not built yet"))
}
