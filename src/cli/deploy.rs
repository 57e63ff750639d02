//! `topo2p4 deploy`.

use topo2p4::{Error, Result};

use super::outcome::Outcome;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<Outcome> {
    Err(Error::input("deploy", "this command is not built yet"))
}
