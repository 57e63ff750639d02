//! Writes files and folders whole or not at all.
//!
//! Output is staged on its destination's filesystem, synced, and renamed into place. A folder is
//! exchanged in one step. One that has to stay, as the current folder and a mount point do, has its
//! contents replaced instead.

mod csv;
mod stage;

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

pub use csv::csv_cell;
use rustix::fs::{Access, AtFlags, CWD, StatxAttributes, StatxFlags};
use stage::Stage;
pub use stage::abandon_and_exit;

use crate::{Error, Result};

/// As many links as Linux follows in one path.
const MAX_LINKS: usize = 40;

/// Fails if writing `output` would change the bundle in `bundle`, which the caller is reading.
pub fn check_outside(output: &Path, bundle: &Path) -> Result<()> {
    let (destination, folder) = (resolve(output).map_err(Error::io(output))?, fs::metadata(bundle));
    let is_bundle = |path: &Path| {
        let both = fs::metadata(path).ok().zip(folder.as_ref().ok());
        both.is_some_and(|(a, b)| (a.dev(), a.ino()) == (b.dev(), b.ino()))
    };
    if destination.ancestors().any(is_bundle) {
        let cause = format!(
            "this is inside the bundle {}, which is being read; write it elsewhere",
            bundle.display()
        );
        return Err(Error::input(output.display(), cause));
    }
    Ok(())
}

/// Replaces the file at `path` with `content`. A device or a pipe is written to directly.
pub fn write_file(path: &Path, content: &[u8]) -> Result<()> {
    let write = || {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|meta| !meta.is_file()) {
            return File::create(path)?.write_all(content);
        }
        let destination = resolve(path)?;
        if existing.is_some() {
            require_writable(&destination)?;
            if is_mount_point(&destination) {
                return File::create(path)?.write_all(content);
            }
        }
        let stage = Stage::within(&created_parent(&destination)?)?;
        let mut file = File::create(stage.content())?;
        file.write_all(content)?;
        file.sync_all()?;
        existing.iter().try_for_each(|old| inherit(&stage.content(), old))?;
        stage.replace_file(&destination)
    };
    write().map_err(Error::io(path))
}

/// Fails unless [`write_folder`] can and may replace `path`: it is absent, empty, or accepted by
/// `ours`, which says what is foreign about a folder that it refuses.
pub(crate) fn check_replaceable(
    path: &Path,
    ours: impl FnOnce(&Path) -> Result<(), String>,
) -> Result<()> {
    let destination = resolve(path).map_err(Error::io(path))?;
    stage::sweep(&destination);
    let foreign = match fs::read_dir(path).map(|mut entries| entries.next()) {
        Ok(None) => Ok(()),
        Ok(Some(_)) => ours(path),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(error) => return Err(Error::io(path)(error)),
    };
    foreign.map_err(|cause| {
        let advice = "it is left as it is: choose a new or empty folder";
        Error::input(path.display(), format!("{cause}; {advice}"))
    })?;
    // Only an attempt tells for certain, and it must leave no new parent folders behind.
    let nearest = destination.ancestors().find(|folder| folder.exists()).unwrap_or(&destination);
    let place = if nearest == destination && !must_stay(nearest) { nearest.parent() } else { None };
    require_writable(nearest)
        .and_then(|()| Stage::within(place.unwrap_or(nearest)).map(drop))
        .map_err(Error::io(path))
}

/// Replaces the folder at `path`, if [`check_replaceable`] allows, with one that `fill` writes.
pub(crate) fn write_folder(
    path: &Path,
    ours: impl FnOnce(&Path) -> Result<(), String>,
    fill: impl FnOnce(&Path) -> Result<()>,
) -> Result<()> {
    check_replaceable(path, ours)?;
    let destination = resolve(path).map_err(Error::io(path))?;
    let existing = fs::metadata(&destination).ok();
    let stays = existing.is_some() && must_stay(&destination);
    let place = if stays { Ok(destination.clone()) } else { created_parent(&destination) };
    let stage = place.and_then(|place| Stage::within(&place)).map_err(Error::io(path))?;
    let content = stage.content();
    fs::create_dir(&content).map_err(Error::io(path))?;
    fill(&content)?;
    let replace = || {
        sync_tree(&content)?;
        if stays {
            return stage.replace_contents();
        }
        existing.iter().try_for_each(|old| inherit(&content, old))?;
        stage.replace_folder(&destination)
    };
    replace().map_err(Error::io(path))
}

/// The absolute path without links, of which the end need not exist. So a link's target is
/// replaced, and the link stays.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    let mut resolved = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => drop(resolved.pop()),
            part => resolved.push(part),
        }
        resolved = fs::canonicalize(&resolved).unwrap_or(resolved);
    }
    Ok(resolved)
}

fn created_parent(destination: &Path) -> io::Result<PathBuf> {
    let parent = destination.parent().ok_or(io::ErrorKind::InvalidInput)?;
    fs::create_dir_all(parent).map(|()| parent.to_owned())
}

fn require_writable(path: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(path, Access::WRITE_OK)?)
}

fn is_mount_point(path: &Path) -> bool {
    let device = |path: &Path| fs::metadata(path).map(|meta| meta.dev()).ok();
    match rustix::fs::statx(CWD, path, AtFlags::empty(), StatxFlags::empty()) {
        Ok(found) if found.stx_attributes_mask.contains(StatxAttributes::MOUNT_ROOT) => {
            found.stx_attributes.contains(StatxAttributes::MOUNT_ROOT)
        }
        // Before Linux 5.8, only a mount of another filesystem shows.
        _ => path.is_dir() && path.parent().and_then(device) != device(path),
    }
}

/// Whether a folder cannot be exchanged, or would leave the user's shell in a deleted one.
fn must_stay(folder: &Path) -> bool {
    std::env::current_dir().is_ok_and(|current| current.starts_with(folder))
        || is_mount_point(folder)
        || folder.parent().is_none_or(|parent| require_writable(parent).is_err())
}

/// Gives `new` the mode of what it replaces, and its owner and group as far as that is allowed.
fn inherit(new: &Path, old: &fs::Metadata) -> io::Result<()> {
    let chown = |owner| std::os::unix::fs::chown(new, owner, Some(old.gid()));
    let _ = chown(Some(old.uid())).or_else(|_| chown(None));
    fs::set_permissions(new, old.permissions())
}

fn sync_tree(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            sync_tree(&entry?.path())?;
        }
    }
    File::open(path)?.sync_all()
}
