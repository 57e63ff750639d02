//! Writes files and folders whole or not at all.
//!
//! Output is staged beside its destination, synced, and renamed into place.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// The staging folders that exist now. The lock is also held while one is moved into place.
static STAGING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn staging() -> MutexGuard<'static, Vec<PathBuf>> {
    STAGING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes all unfinished output and ends the process: what a program does on Ctrl-C.
pub fn abandon_and_exit(status: i32) -> ! {
    let staging = staging();
    for folder in staging.iter() {
        // Another thread may still be adding files, which fails a removal but not many in a row.
        let _removed = (0..100).any(|_| fs::remove_dir_all(folder).is_ok());
    }
    std::process::exit(status)
}

/// Replaces the file at `path` with `content`. A device or a pipe is written to directly.
pub fn write_file(path: &Path, content: &[u8]) -> Result<()> {
    let write = || {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|meta| !meta.is_file()) {
            return File::create(path)?.write_all(content);
        }
        let stage = Stage::beside(path)?;
        let mut file = File::create(stage.content())?;
        file.write_all(content)?;
        if let Some(meta) = existing {
            file.set_permissions(meta.permissions())?;
        }
        file.sync_all()?;
        let _moving = staging();
        fs::rename(stage.content(), &stage.destination)
    };
    write().map_err(Error::io(path))
}

/// Fails unless [`write_folder`] may replace `path`: it is absent, empty, or accepted by `ours`,
/// which says what is foreign about a folder that it refuses.
pub(crate) fn check_replaceable(
    path: &Path,
    ours: impl FnOnce(&Path) -> Result<(), String>,
) -> Result<()> {
    let foreign = match fs::read_dir(path).map(|mut entries| entries.next()) {
        Ok(None) => return Ok(()),
        Ok(Some(_)) => ours(path),
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        Err(error) => return Err(Error::io(path)(error)),
    };
    foreign.map_err(|cause| {
        let advice = "it is left as it is: choose a new or empty folder";
        Error::input(path.display(), format!("{cause}; {advice}"))
    })
}

/// Replaces the folder at `path`, if [`check_replaceable`] allows, with one that `fill` writes.
pub(crate) fn write_folder(
    path: &Path,
    ours: impl FnOnce(&Path) -> Result<(), String>,
    fill: impl FnOnce(&Path) -> Result<()>,
) -> Result<()> {
    check_replaceable(path, ours)?;
    let stage = Stage::beside(path).map_err(Error::io(path))?;
    let content = stage.content();
    fs::create_dir(&content).map_err(Error::io(path))?;
    fill(&content)?;
    sync_tree(&content).and_then(|()| stage.swap_folder()).map_err(Error::io(path))
}

fn sync_tree(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            sync_tree(&entry?.path())?;
        }
    }
    File::open(path)?.sync_all()
}

/// A private folder on the destination's filesystem, removed when dropped.
struct Stage {
    folder: tempfile::TempDir,
    destination: PathBuf,
}

impl Stage {
    fn beside(path: &Path) -> io::Result<Self> {
        // Resolving links means that a link's target is replaced, and the link stays.
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let parent = destination.parent().ok_or(io::ErrorKind::InvalidInput)?;
        fs::create_dir_all(parent)?;
        let mut staging = staging();
        let folder = tempfile::Builder::new()
            .prefix(".topo2p4-")
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir_in(parent)?;
        staging.push(folder.path().to_owned());
        Ok(Self { folder, destination })
    }

    fn content(&self) -> PathBuf {
        self.folder.path().join("new")
    }

    fn swap_folder(&self) -> io::Result<()> {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        let _moving = staging();
        let (new, destination) = (self.content(), &self.destination);
        if !destination.exists() {
            return fs::rename(&new, destination);
        }
        if renameat_with(CWD, &new, CWD, destination, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
        // Some filesystems (NFS, for one) cannot exchange, and need two renames.
        let old = self.folder.path().join("old");
        fs::rename(destination, &old)?;
        fs::rename(&new, destination).or_else(|error| fs::rename(&old, destination).and(Err(error)))
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        let mut staging = staging();
        let _ = fs::remove_dir_all(self.folder.path());
        staging.retain(|folder| folder != self.folder.path());
    }
}
