//! The P4 source: the routing as an include, the stock programs, and an example of a user's own.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::folder::stranger;
use crate::sys::output;
use crate::{Error, Result};

macro_rules! embedded {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../p4/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embedded![
    "example/site.p4",
    "example/tna.p4",
    "example/v1model.p4",
    "shared/arrival.p4",
    "shared/label.p4",
    "shared/routing.p4",
    "shared/tables/addresses.p4",
    "shared/tables/cables.p4",
    "shared/tables/paths.p4",
    "shared/undefine.p4",
    "stock/headers.p4",
    "stock/parser.p4",
    "stock/switch.p4",
    "tna/hash.p4",
    "tna/layer_sizes.p4",
    "tna/routing.p4",
    "tna/sizes.p4",
    "tna/topo2p4.p4",
    "v1model/hash.p4",
    "v1model/layer_sizes.p4",
    "v1model/routing.p4",
    "v1model/sizes.p4",
    "v1model/topo2p4.p4",
    "Makefile",
    "strip_sources.py",
];

/// Writes the P4 source to `folder`, and returns the names of its files. The folder must be absent,
/// empty, or hold only these files as they are: people edit them, and build beside them.
pub fn p4_source(folder: impl AsRef<Path>) -> Result<Vec<&'static str>> {
    let folder = folder.as_ref();
    output::write_folder(folder, only_unchanged_source, |stage| {
        FILES.iter().try_for_each(|(name, text)| {
            let path = stage.join(name);
            (fs::create_dir_all(path.parent().unwrap_or(stage)))
                .and_then(|()| fs::write(&path, text))
                .map_err(Error::io(&folder.join(name)))
        })
    })?;
    Ok(FILES.iter().map(|file| file.0).collect())
}

fn only_unchanged_source(folder: &Path) -> Result<(), String> {
    let unchanged = FILES.iter().filter_map(|(name, text)| {
        Some(folder.join(name)).filter(|path| fs::read(path).is_ok_and(|it| it == text.as_bytes()))
    });
    match stranger(folder, &unchanged.collect::<BTreeSet<_>>())
        .map_err(|error| error.to_string())?
    {
        Some(path) => Err(format!("this folder holds {path:?}, which topo2p4 would not write")),
        None => Ok(()),
    }
}
