//! What all test crates share.
#![allow(dead_code, reason = "each test crate uses a part")]

use std::path::{Path, PathBuf};

/// The real binary.
pub fn topo2p4() -> assert_cmd::Command {
    assert_cmd::Command::new(env!("CARGO_BIN_EXE_topo2p4"))
}

/// The folder of published topologies and known answers beside the checkout.
pub fn shared() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared")
}
