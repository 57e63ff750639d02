//! The output of p4c's Tofino back end, packed as Stratum and the SDE each want it.
//!
//! The folder holds `NAME.conf`, `bfrt.json`, and per pipeline a folder with `context.json` and the
//! binary. Only names are taken from the paths in the `.conf` file, so the folder can be moved.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use prost::Message;
use serde::Deserialize;

use crate::target::Target;
use crate::{Error, Result};

/// The SDE's driver keeps the names of the program and of the pipeline in buffers of this size.
const MAX_NAME: usize = 100;

pub(super) struct Build {
    pub name: String,
    pub target: Target,
    bfrt: Vec<u8>,
    pipeline: StratumProfile,
}

#[derive(Deserialize)]
struct Conf {
    p4_devices: [ConfDevice; 1],
}

#[derive(Deserialize)]
struct ConfDevice {
    p4_programs: [ConfProgram; 1],
}

#[derive(Deserialize)]
struct ConfProgram {
    #[serde(rename = "program-name")]
    name: String,
    #[serde(rename = "bfrt-config")]
    bfrt: PathBuf,
    p4_pipelines: [ConfPipeline; 1],
}

#[derive(Deserialize)]
struct ConfPipeline {
    p4_pipeline_name: String,
    context: PathBuf,
    config: PathBuf,
    pipe_scope: Vec<u32>,
}

/// Stratum's `BfPipelineConfig`.
#[derive(Message)]
struct StratumConfig {
    #[prost(string, tag = "1")]
    p4_name: String,
    #[prost(bytes, tag = "2")]
    bfruntime_info: Vec<u8>,
    #[prost(message, repeated, tag = "3")]
    profiles: Vec<StratumProfile>,
}

#[derive(Clone, Message)]
struct StratumProfile {
    #[prost(string, tag = "1")]
    profile_name: String,
    #[prost(bytes, tag = "2")]
    context: Vec<u8>,
    #[prost(bytes, tag = "3")]
    binary: Vec<u8>,
    #[prost(uint32, repeated, tag = "4")]
    pipe_scope: Vec<u32>,
}

/// `p4.tmp.P4DeviceConfig`, without which the SDE's server does not find the payload.
#[derive(Message)]
struct SdeConfig {
    #[prost(bytes, tag = "3")]
    device_data: Vec<u8>,
}

impl Build {
    pub fn read(folder: &Path) -> Result<Self> {
        let files = fs::read_dir(folder).map_err(Error::io(folder))?.flatten();
        let is_conf = |path: &PathBuf| path.extension() == Some(OsStr::new("conf"));
        let confs: Vec<PathBuf> = files.map(|file| file.path()).filter(is_conf).collect();
        let [path] = &confs[..] else {
            let cause = format!(
                "not the output of p4c's Tofino back end: it has {} .conf files instead of one",
                confs.len()
            );
            return Err(Error::input(folder.display(), cause));
        };
        let wrong = |cause| Error::input(path.display(), cause);
        let conf = fs::read(path).map_err(Error::io(path))?;
        let Conf { p4_devices: [ConfDevice { p4_programs: [program] }] } =
            serde_json::from_slice(&conf).map_err(|error| {
                wrong(format!("expected one device, program and pipeline: {error}"))
            })?;
        let ConfProgram { name, bfrt, p4_pipelines: [pipeline] } = program;
        let names = [&name, &pipeline.p4_pipeline_name];
        if let Some(name) = names.iter().find(|name| !(1..=MAX_NAME).contains(&name.len())) {
            return Err(wrong(format!("the name {name:?} must have 1 to {MAX_NAME} bytes")));
        }

        // The assembler names the binary after the chip.
        let is_second = pipeline.config.file_stem().is_some_and(|name| name == "tofino2");
        let target = if is_second { Target::Tofino2 } else { Target::Tofino };
        let pipe = folder.join(&pipeline.p4_pipeline_name);
        let pipeline = StratumProfile {
            context: read_part(&pipe, &pipeline.context)?,
            binary: read_part(&pipe, &pipeline.config)?,
            profile_name: pipeline.p4_pipeline_name,
            pipe_scope: pipeline.pipe_scope,
        };
        Ok(Self { name, target, bfrt: read_part(folder, &bfrt)?, pipeline })
    }

    pub fn for_stratum(&self) -> Vec<u8> {
        let (p4_name, bfruntime_info) = (self.name.clone(), self.bfrt.clone());
        StratumConfig { p4_name, bfruntime_info, profiles: vec![self.pipeline.clone()] }
            .encode_to_vec()
    }

    /// Five chunks, each after its length as 32 bits, least significant first.
    pub fn for_sde(&self) -> Vec<u8> {
        let StratumProfile { profile_name, context, binary, .. } = &self.pipeline;
        let mut device_data = Vec::new();
        for chunk in [self.name.as_bytes(), binary, context, profile_name.as_bytes(), &self.bfrt] {
            device_data.extend((chunk.len() as u32).to_le_bytes());
            device_data.extend(chunk);
        }
        SdeConfig { device_data }.encode_to_vec()
    }
}

fn read_part(folder: &Path, recorded: &Path) -> Result<Vec<u8>> {
    let path = folder.join(recorded.file_name().unwrap_or_default());
    let content = fs::read(&path).map_err(Error::io(&path))?;
    if content.is_empty() {
        return Err(Error::input(path.display(), "this file is empty: did the compiler finish?"));
    }
    Ok(content)
}
