//! Generates the P4Runtime wire types from `src/pipeline/proto`, without `protoc`.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

const PROTO: &str = "src/pipeline/proto";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={PROTO}");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let mut compiler = protox::Compiler::new([PROTO])?;
    compiler.include_imports(true).open_files(["runtime.proto", "info.proto"])?;
    fs::write(out.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;

    // The library is only a client. The server's side is for the switch in the tests.
    for (side, server) in [("client", false), ("server", true)] {
        fs::create_dir_all(out.join(side))?;
        tonic_prost_build::configure()
            .build_client(true)
            .build_server(server)
            .build_transport(false)
            .btree_map(".")
            .emit_rerun_if_changed(false)
            .include_file("mod.rs")
            .out_dir(out.join(side))
            .compile_fds(compiler.file_descriptor_set())?;
    }
    Ok(())
}
