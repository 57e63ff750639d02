//! The files of a bundle, in every version of the format. `docs/bundle.md` describes them.
//!
//! The types here are the format. They are private, so the library's own can change and stored
//! bundles still open. A released version's types never change.

mod reading;
mod seal;
mod tables;
mod traffic;
mod v1;
mod v2;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::proof::{Proof, TunedFor};
use super::summary::Summary;
use super::tables::{FabricTables, RouteForm};
use crate::sys::memory;
use crate::topology::ReadOptions;
use crate::{Error, Result, Topology};
use reading::ReadWith;
pub use seal::Seal;
use tables::TablesFile;
use traffic::TrafficFile;

const FORMAT: &str = "topo2p4-bundle";
pub const MANIFEST: &str = "manifest.json";
const TOPOLOGY: &str = "topology.yaml";
const TABLES: &str = "tables.json";
const PROOF: &str = "proof.json";
const TRAFFIC: &str = "traffic.json";
pub const FILES: [&str; 5] = [MANIFEST, TOPOLOGY, TABLES, PROOF, TRAFFIC];

/// Peak memory as measured, rounded up, for a byte of `tables.json`.
const BYTES_PER_BYTE: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One = 1,
    Two = 2,
}

impl Version {
    fn route_form(self) -> RouteForm {
        match self {
            Self::One => RouteForm::Listed,
            Self::Two => RouteForm::Aggregated,
        }
    }
}

/// The part of the manifest that every version shares.
#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Manifest<Body> {
    #[serde(flatten)]
    header: Header,
    #[serde(flatten)]
    body: Body,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    read_with: Option<ReadWith>,
    sha256: BTreeMap<String, String>,
}

impl<Body> Manifest<Body> {
    fn map<New>(self, convert: impl FnOnce(Body) -> New) -> Manifest<New> {
        let Self { header, body, read_with, sha256 } = self;
        Manifest { header, body: convert(body), read_with, sha256 }
    }
}

/// A bundle as it was read.
pub struct Parts {
    pub fabric: FabricTables,
    pub summary: Summary,
    pub proof: Option<Proof>,
    pub tuned_for: Option<TunedFor>,
    pub read_options: Option<ReadOptions>,
    pub fingerprint: u64,
    pub seal: Seal,
}

/// The text of the two files that fix the entries.
pub struct Contents {
    version: Version,
    topology: String,
    tables: String,
}

impl Contents {
    pub fn of(fabric: &FabricTables) -> Self {
        let is_first = fabric.route_form == Version::One.route_form();
        let (topology, tables) =
            rayon::join(|| fabric.topology.to_yaml(), || line(&TablesFile::of(fabric)));
        Self { version: if is_first { Version::One } else { Version::Two }, topology, tables }
    }

    /// The same files give other routes in a later version, so from 2 on the version counts too.
    pub fn fingerprint(&self) -> u64 {
        let mut digest = Sha256::new().chain_update(&self.topology).chain_update(&self.tables);
        if self.version != Version::One {
            digest.update([self.version as u8]);
        }
        digest.finalize()[..8].iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
    }

    /// The names and texts of all files.
    pub fn with(
        self,
        summary: &Summary,
        proof: Option<&Proof>,
        tuned_for: Option<&TunedFor>,
        read_options: Option<ReadOptions>,
        seal: Seal,
    ) -> Vec<(&'static str, String)> {
        let mut files = vec![(TOPOLOGY, self.topology), (TABLES, self.tables)];
        files.extend(proof.map(|proof| (PROOF, line(proof))));
        files.extend(tuned_for.map(|own| (TRAFFIC, line(&TrafficFile::of(own)))));
        let header = Header { format: FORMAT.to_owned(), version: self.version as u32 };
        let sha256 = files.iter().map(|(name, text)| (name.to_string(), checksum(text))).collect();
        let read_with = read_options.map(ReadWith::of);
        let manifest = Manifest { header, body: summary, read_with, sha256 };
        let manifest = match self.version {
            Version::One => serde_json::to_value(manifest.map(v1::Body::of)),
            Version::Two => serde_json::to_value(manifest.map(v2::Body::of)),
        };
        let mut manifest = manifest.expect("plain data serialises");
        seal.put_on(&mut manifest);
        files.push((MANIFEST, page(&manifest)));
        files
    }
}

pub fn is_manifest(text: &str) -> bool {
    serde_json::from_str::<Header>(text).is_ok_and(|header| header.format == FORMAT)
}

pub fn read(folder: &Path) -> Result<Parts> {
    let path = folder.join(MANIFEST);
    let text = fs::read_to_string(&path).map_err(Error::io(&path))?;
    let (version, Manifest { body: summary, read_with, sha256, .. }) = read_manifest(&path, &text)?;
    let seal = Seal::of(&parse(&path, &text)?);
    let read_options =
        read_with.map(ReadWith::options).transpose().map_err(|cause| damaged(&path, cause))?;
    let size = fs::metadata(folder.join(TABLES)).map_or(0, |meta| meta.len() as usize);
    memory::require(&folder.display().to_string(), "opening this bundle", BYTES_PER_BYTE * size)?;
    let read = |name: &str| {
        let path = folder.join(name);
        let text = fs::read_to_string(&path).map_err(Error::io(&path))?;
        match sha256.get(name) == Some(&checksum(&text)) {
            true => Ok(text),
            false => {
                Err(damaged(&path, format!("this file does not match its checksum in {MANIFEST}")))
            }
        }
    };
    let contents = Contents { version, topology: read(TOPOLOGY)?, tables: read(TABLES)? };
    let (origin, path) = (folder.join(TOPOLOGY).display().to_string(), folder.join(TABLES));
    let ((topology, fingerprint), tables) = rayon::join(
        || (Topology::from_yaml(&contents.topology, &origin), contents.fingerprint()),
        || parse::<TablesFile>(&path, &contents.tables),
    );
    let (topology, tables) = (topology?, tables?);
    if version == Version::One && tables.has_layers() {
        return Err(damaged(&path, "it has tables that version 1 does not know"));
    }
    let fabric =
        tables.fabric(topology, version.route_form()).map_err(|cause| damaged(&path, cause))?;
    let has_proof = version != Version::One && sha256.contains_key(PROOF);
    let proof = has_proof.then(|| parse(&folder.join(PROOF), &read(PROOF)?)).transpose()?;
    let read_traffic = || {
        let path = folder.join(TRAFFIC);
        let file: TrafficFile = parse(&path, &read(TRAFFIC)?)?;
        file.tuned_for(&fabric.network).map_err(|cause| damaged(&path, cause))
    };
    let tuned_for = summary.tuning.is_some().then(read_traffic).transpose()?;
    Ok(Parts { fabric, summary, proof, tuned_for, read_options, fingerprint, seal })
}

fn read_manifest(path: &Path, text: &str) -> Result<(Version, Manifest<Summary>)> {
    let Header { format, version } = parse(path, text)?;
    match (&*format, version) {
        (FORMAT, 1) => Ok((Version::One, parse::<Manifest<_>>(path, text)?.map(v1::Body::summary))),
        (FORMAT, 2) => Ok((Version::Two, parse::<Manifest<_>>(path, text)?.map(v2::Body::summary))),
        _ => {
            let cause = format!(
                "this is `{format}` version {version}; this topo2p4 reads `{FORMAT}` versions 1 and 2"
            );
            Err(Error::input(path.display(), cause))
        }
    }
}

fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("plain data serialises") + "\n"
}

fn page(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("plain data serialises") + "\n"
}

fn checksum(text: &str) -> String {
    format!("{:x}", Sha256::digest(text))
}

fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| damaged(path, error))
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(path.display(), format!("the bundle is damaged: {cause}"))
}
