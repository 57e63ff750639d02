//! The layout of an export: its manifest, the pipelines' files, and a file name for each switch.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Format, VERSION};
use crate::pipeline::{Profile, Program};
use crate::{Bundle, Result, Topology};

const FORMAT: &str = "topo2p4-export";
const MANIFEST: &str = "manifest.json";
/// Well below the 255 bytes that filesystems allow.
const MAX_STEM: usize = 64;

/// Writes a file under a relative name, and returns that name.
type Write<'a> = &'a dyn Fn(&str, &[u8]) -> Result<String>;

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    format: String,
    version: u32,
    #[serde(skip_deserializing)]
    entries_format: Format,
    entries_version: u8,
    fingerprint: String,
    pipelines: Vec<PipelineFiles>,
    switches: Vec<SwitchFiles>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PipelineFiles {
    pub name: String,
    /// As text, because many JSON readers round numbers of 64 bits.
    cookie: String,
    p4info: String,
    p4info_text: Option<String>,
    device_config: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SwitchFiles {
    pub name: String,
    pub pipeline: String,
    pub updates: usize,
    /// In the order in which to load them.
    pub files: Vec<String>,
}

impl Manifest {
    pub fn new(
        bundle: &Bundle,
        entries_format: Format,
        pipelines: Vec<PipelineFiles>,
        switches: Vec<SwitchFiles>,
    ) -> Self {
        Self {
            format: FORMAT.to_owned(),
            version: 1,
            entries_format,
            entries_version: VERSION,
            fingerprint: format!("{:016x}", bundle.fingerprint()),
            pipelines,
            switches,
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &str> {
        let pipelines = self.pipelines.iter().flat_map(|pipeline| {
            [&pipeline.p4info, &pipeline.device_config].into_iter().chain(&pipeline.p4info_text)
        });
        let switches = self.switches.iter().flat_map(|switch| &switch.files);
        pipelines.chain(switches).map(String::as_str).chain([MANIFEST])
    }

    pub fn write(&self, write: Write) -> Result<()> {
        let text = serde_json::to_string_pretty(self).expect("plain data serialises") + "\n";
        write(MANIFEST, text.as_bytes()).map(drop)
    }
}

impl PipelineFiles {
    /// Gives each program a folder named for its server: `stratum`, then `stratum-2`.
    pub fn write_all<'a>(
        programs: impl Iterator<Item = &'a Arc<Program>>,
        write: Write,
    ) -> Result<Vec<Self>> {
        let mut seen = FxHashMap::<&str, usize>::default();
        let one = |program: &Arc<Program>| {
            let server = program.profile.name();
            let name = match *seen.entry(server).and_modify(|count| *count += 1).or_insert(1) {
                1 => server.to_owned(),
                count => format!("{server}-{count}"),
            };
            let write =
                |suffix, content| write(&format!("pipelines/{name}/topo2p4.{suffix}"), content);
            let suffix = if program.profile == Profile::Bmv2 { "json" } else { "config.bin" };
            let text = program.p4info_text.as_ref();
            Ok(Self {
                cookie: format!("{:016x}", program.cookie()),
                p4info: write("p4info.bin", &program.config.p4info)?,
                p4info_text: text.map(|text| write("p4info.txtpb", text.as_bytes())).transpose()?,
                device_config: write(suffix, &program.config.p4_device_config)?,
                name,
            })
        };
        programs.map(one).collect()
    }
}

/// Accepts a folder that holds an export and nothing else.
pub(super) fn only_an_export(folder: &Path) -> Result<(), String> {
    let manifest = fs::read(folder.join(MANIFEST)).unwrap_or_default();
    let manifest =
        serde_json::from_slice::<Manifest>(&manifest).ok().filter(|m| m.format == FORMAT);
    let manifest = manifest.ok_or("this folder is not an export")?;
    let ours: BTreeSet<PathBuf> = manifest.files().map(|name| folder.join(name)).collect();
    match stranger(folder, &ours).map_err(|error| error.to_string())? {
        Some(path) => Err(format!("this folder holds {path:?} beside an export")),
        None => Ok(()),
    }
}

/// A file in `folder` or below that is not one of `ours`.
pub(super) fn stranger(folder: &Path, ours: &BTreeSet<PathBuf>) -> io::Result<Option<PathBuf>> {
    for entry in fs::read_dir(folder)? {
        let (kind, path) = entry.and_then(|entry| Ok((entry.file_type()?, entry.path())))?;
        let found = match kind.is_dir() {
            true => stranger(&path, ours)?,
            false => Some(path).filter(|path| !ours.contains(path)),
        };
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}

/// A file name for each node: its own where that is harmless in any shell and unique on any
/// filesystem, and otherwise what is harmless of it, `+`, and the node's id.
pub(super) fn stems(topology: &Topology) -> Vec<String> {
    let mut uses = FxHashMap::<String, usize>::default();
    for node in topology.nodes() {
        *uses.entry(node.name.to_ascii_lowercase()).or_default() += 1;
    }
    let harmless = |(position, letter): (usize, char)| match letter {
        '-' | '.' if position > 0 => letter,
        _ if letter.is_ascii_alphanumeric() => letter,
        _ => '_',
    };
    let stem = |node: &crate::topology::Node| {
        let stem: String = node.name.chars().take(MAX_STEM).enumerate().map(harmless).collect();
        let is_own = stem == node.name && !stem.is_empty() && uses[&stem.to_ascii_lowercase()] == 1;
        if is_own { stem } else { format!("{stem}+{}", node.id) }
    };
    topology.nodes().iter().map(stem).collect()
}
