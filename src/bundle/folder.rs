//! A bundle on disk. `docs/bundle.md` describes the format.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Bundle, Summary};
use crate::bundle::tables::{FabricTables, Orbit, RouteForm};
use crate::sys::output;
use crate::{Error, Result, Topology};

const FORMAT: &str = "topo2p4-bundle";
const VERSION: u32 = 1;
const MANIFEST: &str = "manifest.json";
const TOPOLOGY: &str = "topology.yaml";
const TABLES: &str = "tables.json";

/// The part of the manifest that every version shares.
#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    #[serde(flatten)]
    header: Header,
    #[serde(flatten)]
    summary: Summary,
    sha256: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TablesFile<'a> {
    generators: Cow<'a, [Vec<u32>]>,
    orbits: Cow<'a, [Orbit]>,
}

/// The text of the two files that fix the entries.
pub(super) struct Contents {
    topology: String,
    tables: String,
}

impl Contents {
    pub(super) fn of(fabric: &FabricTables) -> Self {
        let tables = TablesFile {
            generators: Cow::Borrowed(&fabric.generators),
            orbits: Cow::Borrowed(&fabric.orbits),
        };
        Self {
            topology: fabric.topology.to_yaml(),
            tables: serde_json::to_string(&tables).expect("lists of numbers serialise") + "\n",
        }
    }

    pub(super) fn fingerprint(&self) -> u64 {
        let digest =
            Sha256::new().chain_update(&self.topology).chain_update(&self.tables).finalize();
        digest[..8].iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
    }
}

fn checksum(text: &str) -> String {
    format!("{:x}", Sha256::digest(text))
}

fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T> {
    serde_json::from_str(text)
        .map_err(|error| Error::input(path.display(), format!("the bundle is damaged: {error}")))
}

/// Accepts a folder that holds a bundle and nothing else.
fn only_a_bundle(folder: &Path) -> Result<(), String> {
    let manifest = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    if !serde_json::from_str::<Header>(&manifest).is_ok_and(|header| header.format == FORMAT) {
        return Err("this folder is not a bundle".to_owned());
    }
    let entries = fs::read_dir(folder).map_err(|error| error.to_string())?;
    let mut names = entries.flatten().map(|entry| entry.file_name());
    match names.find(|name| ![MANIFEST, TOPOLOGY, TABLES].iter().any(|ours| name == ours)) {
        Some(name) => Err(format!("this folder holds {name:?} beside a bundle")),
        None => Ok(()),
    }
}

impl Bundle {
    /// Reads a bundle and checks that it is whole.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        fs::read_dir(folder).map_err(Error::io(folder))?;
        let path = folder.join(MANIFEST);
        if !path.exists() {
            let cause =
                format!("not a bundle: it has no {MANIFEST} (`topo2p4 compile` makes bundles)");
            return Err(Error::input(folder.display(), cause));
        }
        let text = fs::read_to_string(&path).map_err(Error::io(&path))?;
        let Header { format, version } = parse(&path, &text)?;
        if format != FORMAT || version != VERSION {
            let cause = format!(
                "this is `{format}` version {version}; this topo2p4 reads `{FORMAT}` version {VERSION}"
            );
            return Err(Error::input(path.display(), cause));
        }
        let manifest: Manifest = parse(&path, &text)?;

        let read = |name: &str| {
            let path = folder.join(name);
            let text = fs::read_to_string(&path).map_err(Error::io(&path))?;
            if manifest.sha256.get(name) == Some(&checksum(&text)) {
                return Ok(text);
            }
            let cause = format!(
                "the bundle is damaged: this file does not match its checksum in {MANIFEST}"
            );
            Err(Error::input(path.display(), cause))
        };
        let contents = Contents { topology: read(TOPOLOGY)?, tables: read(TABLES)? };
        let origin = folder.join(TOPOLOGY).display().to_string();
        let topology = Topology::from_yaml(&contents.topology, &origin)?;
        let path = folder.join(TABLES);
        let TablesFile { generators, orbits } = parse(&path, &contents.tables)?;
        let fabric = FabricTables::new(
            topology,
            generators.into_owned(),
            orbits.into_owned(),
            RouteForm::Listed,
        )
        .map_err(|cause| Error::input(path.display(), format!("the bundle is damaged: {cause}")))?;
        Ok(Self { fabric, summary: manifest.summary, fingerprint: contents.fingerprint() })
    }

    /// Fails if [`Bundle::save`] would refuse this folder, so that a caller can ask before compiling.
    pub fn check_destination(folder: impl AsRef<Path>) -> Result<()> {
        output::check_replaceable(folder.as_ref(), only_a_bundle)
    }

    /// Writes the bundle atomically. The folder must be absent, empty, or hold only a bundle.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let contents = Contents::of(&self.fabric);
        let files = [(TOPOLOGY, &contents.topology), (TABLES, &contents.tables)];
        let manifest = Manifest {
            header: Header { format: FORMAT.to_owned(), version: VERSION },
            summary: self.summary.clone(),
            sha256: files.iter().map(|(name, text)| (name.to_string(), checksum(text))).collect(),
        };
        let manifest =
            serde_json::to_string_pretty(&manifest).expect("plain data serialises") + "\n";
        output::write_folder(folder.as_ref(), only_a_bundle, |stage| {
            (files.into_iter().chain([(MANIFEST, &manifest)])).try_for_each(|(name, text)| {
                fs::write(stage.join(name), text).map_err(Error::io(&folder.as_ref().join(name)))
            })
        })
    }
}
