//! `topo2p4 testbed`.

use topo2p4::{Error, Result};

use super::outcome::Outcome;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<Outcome> {
    Err(Error::input("testbed", "this command is not built yet"))
}
