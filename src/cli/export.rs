//! `topo2p4 export`.

use topo2p4::{Error, Result};

use super::outcome::Outcome;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<Outcome> {
    Err(Error::input("export", "this command is not built yet"))
}
