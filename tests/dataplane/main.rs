//! The P4 programs, the budgets that follow from them, and the testbed.

#[path = "../common/mod.rs"]
mod common;

mod budgets;
mod flows;
mod launch;
mod operations;
mod programs;
mod prompt;
mod running;
mod testbed;
mod tna_hash;

use std::path::{Path, PathBuf};

use serde_json::Value;

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// Compiles a topology into `folder`, and returns the bundle.
fn compile(folder: &Path, topology: impl AsRef<std::ffi::OsStr>, flags: &[&str]) -> PathBuf {
    let bundle = folder.join("bundle");
    common::topo2p4()
        .arg("compile")
        .arg(topology)
        .arg("-o")
        .arg(&bundle)
        .args(flags)
        .assert()
        .success();
    bundle
}
