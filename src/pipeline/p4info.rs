//! Finds the P4Info of a compiled program, in binary or in text.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use prost::Message;
use prost_reflect::DynamicMessage;

use super::wire::{self, info};
use crate::{Error, Result};

const STOCK: &[u8] = include_bytes!("../../p4/bmv2/topo2p4.p4info.bin");
const STOCK_TEXT: &str = include_str!("../../p4/bmv2/topo2p4.p4info.txtpb");

/// The extensions of each form.
const BINARY: &[&str] = &["bin", "binpb", "pb"];
const TEXT: &[&str] = &["txtpb", "txt", "textproto", "pbtxt"];

pub(super) struct P4Info {
    pub origin: String,
    pub binary: Vec<u8>,
    pub text: Option<String>,
}

impl P4Info {
    /// That of the embedded program.
    pub fn stock() -> Self {
        let origin = "the embedded P4Info".to_owned();
        Self { origin, binary: STOCK.to_vec(), text: Some(STOCK_TEXT.to_owned()) }
    }

    /// The same for another `build` of that program, which may be of an earlier release and have
    /// only the objects in `names`. An id is a hash of a name, so it holds for every build.
    pub fn stock_part(names: &BTreeSet<String>, build: &Path) -> Self {
        let whole = info::P4Info::decode(STOCK).expect("p4c wrote it");
        let mut part = whole.clone();
        let is_there =
            |object: &Option<info::Preamble>| object.iter().all(|it| names.contains(&it.name));
        part.tables.retain(|table| is_there(&table.preamble));
        part.actions.retain(|action| is_there(&action.preamble));
        part.action_profiles.retain(|profile| is_there(&profile.preamble));
        part.counters.retain(|counter| is_there(&counter.preamble));
        part.meters.retain(|meter| is_there(&meter.preamble));
        let actions = part.actions.iter().flat_map(|action| &action.preamble);
        let actions: BTreeSet<u32> = actions.map(|preamble| preamble.id).collect();
        for table in &mut part.tables {
            table.action_refs.retain(|action| actions.contains(&action.id));
        }
        if part == whole {
            return Self::stock();
        }
        Self { origin: build.display().to_string(), binary: part.encode_to_vec(), text: None }
    }

    /// One file, whose extension says which form it has.
    pub fn read(path: &Path) -> Result<Self> {
        match path.extension().is_some_and(|found| TEXT.iter().any(|text| found == *text)) {
            true => Self::of(None, Some(path)),
            false => Self::of(Some(path), None),
        }
        .map(|found| found.expect("one file was given"))
    }

    /// `NAME.p4info.*` for `NAME.json`, if there is one.
    pub fn beside(json: &Path) -> Result<Option<Self>> {
        let first = |extensions: &[&str]| {
            let mut paths =
                extensions.iter().map(|end| json.with_extension(format!("p4info.{end}")));
            paths.find(|path| path.is_file())
        };
        Self::of(first(BINARY).as_deref(), first(TEXT).as_deref())
    }

    /// The one in a compiler's output folder.
    pub fn find(folder: &Path) -> Result<Self> {
        let (binary, text) = (only_p4info(folder, BINARY)?, only_p4info(folder, TEXT)?);
        Self::of(binary.as_deref(), text.as_deref())?.ok_or_else(|| {
            let flags = "--p4runtime-files DIR/topo2p4.p4info.bin --p4runtime-force-std-externs";
            Error::input(folder.display(), format!("no P4Info here: compile with {flags}"))
        })
    }

    /// The binary form wins: it needs no translation.
    fn of(binary: Option<&Path>, text_path: Option<&Path>) -> Result<Option<Self>> {
        let text = text_path.map(|path| fs::read_to_string(path).map_err(Error::io(path)));
        let text = text.transpose()?;
        let (path, binary) = match (binary, text_path.zip(text.as_deref())) {
            (Some(path), _) => (path, fs::read(path).map_err(Error::io(path))?),
            (None, Some((path, source))) => (path, translate(source, path)?),
            (None, None) => return Ok(None),
        };
        Ok(Some(Self { origin: path.display().to_string(), binary, text }))
    }
}

fn translate(text: &str, path: &Path) -> Result<Vec<u8>> {
    let descriptor = wire::descriptor("p4.config.v1.P4Info");
    let parsed = DynamicMessage::parse_text_format(descriptor, text).map_err(|error| {
        let advice = "have p4c write the binary form, NAME.p4info.bin";
        Error::input(path.display(), format!("cannot read this P4Info ({error}): {advice}"))
    })?;
    // A dynamic message writes its maps in a new order each time, which would change the cookie.
    // The generated types keep theirs sorted.
    let typed: info::P4Info = parsed.transcode_to().expect("both come from one descriptor");
    Ok(typed.encode_to_vec())
}

fn only_p4info(folder: &Path, extensions: &[&str]) -> Result<Option<PathBuf>> {
    let is_p4info = |name: &str| {
        let (stem, extension) = name.rsplit_once('.').unwrap_or_default();
        stem.to_lowercase().contains("p4info") && extensions.contains(&extension)
    };
    let files = fs::read_dir(folder).map_err(Error::io(folder))?.flatten();
    let mut names: Vec<String> =
        files.filter_map(|file| file.file_name().into_string().ok()).collect();
    names.retain(|name| is_p4info(name));
    names.sort();
    if names.len() > 1 {
        let cause = format!("more than one P4Info here ({}): keep one", names.join(", "));
        return Err(Error::input(folder.display(), cause));
    }
    Ok(names.pop().map(|name| folder.join(name)))
}
