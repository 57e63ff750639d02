//! A bundle as a folder: written whole, and never in place of anything else.

use std::fs;
use std::path::Path;

use super::format::{self, FILES, MANIFEST, Parts};
use crate::sys::output;
use crate::{Error, Result};

pub fn read(folder: &Path) -> Result<Parts> {
    fs::read_dir(folder).map_err(Error::io(folder))?;
    if !folder.join(MANIFEST).exists() {
        let cause = format!("not a bundle: it has no {MANIFEST} (`topo2p4 compile` makes bundles)");
        return Err(Error::input(folder.display(), cause));
    }
    format::read(folder)
}

pub fn check_destination(folder: &Path) -> Result<()> {
    output::check_replaceable(folder, only_a_bundle)
}

/// `files` are names and texts.
pub fn write(folder: &Path, files: &[(&str, String)]) -> Result<()> {
    output::write_folder(folder, only_a_bundle, |stage| {
        let write = |(name, text): &(&str, String)| {
            fs::write(stage.join(name), text).map_err(Error::io(&folder.join(name)))
        };
        files.iter().try_for_each(write)
    })
}

/// Accepts a folder that holds a bundle and nothing else.
fn only_a_bundle(folder: &Path) -> Result<(), String> {
    if !format::is_manifest(&fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default()) {
        return Err("this folder is not a bundle".to_owned());
    }
    let entries = fs::read_dir(folder).map_err(|error| error.to_string())?;
    let mut names = entries.flatten().map(|entry| entry.file_name());
    match names.find(|name| !FILES.iter().any(|ours| name == ours)) {
        Some(name) => Err(format!("this folder holds {name:?} beside a bundle")),
        None => Ok(()),
    }
}
