//! A hidden folder in which output is put together, and the moves that put it into place.
//!
//! Its process holds a lock on it. So a stage without a lock is that of a process that was killed,
//! and the next one to write in the same folder clears it away. If the kill came between two moves,
//! that also brings back what was moved out, or moves the rest in.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::fs::{CWD, RenameFlags, renameat_with};

const PREFIX: &str = ".topo2p4-";
/// The output.
const NEW: &str = "new";
/// What was moved out of the folder around the stage, and belongs back there.
const OLD: &str = "old";
/// What [`OLD`] is called once all is moved out. From then on, [`NEW`]'s entries belong there.
const REPLACED: &str = "replaced";
/// How often to retry what fails only when another thread or process comes between two steps.
const ATTEMPTS: usize = 100;

/// The stages that exist now. The lock is also held while one is moved into place.
static STAGING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn staging() -> MutexGuard<'static, Vec<PathBuf>> {
    STAGING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes all unfinished output and ends the process: what a program does on Ctrl-C.
pub fn abandon_and_exit(status: i32) -> ! {
    let staging = staging();
    for folder in staging.iter() {
        // Another thread may still be adding files, which fails a removal but not many in a row.
        let _removed = (0..ATTEMPTS).any(|_| fs::remove_dir_all(folder).is_ok());
    }
    std::process::exit(status)
}

/// Clears away the stages that killed processes of this user have left in `place`.
pub fn sweep(place: &Path) {
    let is_part =
        |entry: fs::DirEntry| [NEW, OLD, REPLACED].iter().any(|name| entry.file_name() == *name);
    for entry in fs::read_dir(place).into_iter().flatten().flatten() {
        let is_ours =
            |meta: fs::Metadata| meta.is_dir() && meta.uid() == rustix::process::geteuid().as_raw();
        if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
            && entry.metadata().is_ok_and(is_ours)
            && let Ok(lock) = File::open(entry.path())
            && lock.try_lock().is_ok()
            && fs::read_dir(entry.path()).is_ok_and(|parts| parts.flatten().all(is_part))
        {
            clear(&entry.path(), place);
        }
    }
}

/// Settles a replacement that stopped halfway, and removes the stage unless that fails.
fn clear(stage: &Path, place: &Path) {
    let part = stage.join(if stage.join(REPLACED).exists() { NEW } else { OLD });
    if !part.exists() || move_entries(&part, place).is_ok() {
        let _ = fs::remove_dir_all(stage);
    }
}

/// Moves all entries but stages, and none over one that exists.
fn move_entries(from: &Path, to: &Path) -> io::Result<()> {
    for entry in fs::read_dir(from)?.collect::<io::Result<Vec<_>>>()? {
        let name = entry.file_name();
        if !name.as_encoded_bytes().starts_with(PREFIX.as_bytes())
            && to.join(&name).symlink_metadata().is_err()
        {
            fs::rename(entry.path(), to.join(name))?;
        }
    }
    Ok(())
}

/// Removed when dropped.
pub struct Stage {
    folder: PathBuf,
    place: PathBuf,
    _lock: File,
}

impl Stage {
    pub fn within(place: &Path) -> io::Result<Self> {
        sweep(place);
        let mut staging = staging();
        for _ in 0..ATTEMPTS {
            let mut builder = tempfile::Builder::new();
            let builder = builder.prefix(PREFIX).permissions(fs::Permissions::from_mode(0o700));
            let folder = builder.tempdir_in(place)?.keep();
            // Until it is locked, another process may sweep it away. Where a filesystem has no
            // locks, nothing is swept.
            let Ok(lock) = File::open(&folder) else { continue };
            let _ = lock.lock();
            if folder.exists() {
                staging.push(folder.clone());
                return Ok(Self { folder, place: place.to_owned(), _lock: lock });
            }
        }
        Err(io::Error::other("another program keeps removing the staging folder"))
    }

    /// Where the output is to be written.
    pub fn content(&self) -> PathBuf {
        self.folder.join(NEW)
    }

    pub fn replace_file(&self, destination: &Path) -> io::Result<()> {
        let _moving = staging();
        fs::rename(self.content(), destination)
    }

    /// `destination` is beside the stage.
    pub fn replace_folder(&self, destination: &Path) -> io::Result<()> {
        let _moving = staging();
        let new = self.content();
        if destination.exists() {
            if renameat_with(CWD, &new, CWD, destination, RenameFlags::EXCHANGE).is_ok() {
                return Ok(());
            }
            // Some filesystems (NFS, for one) cannot exchange, and need two renames.
            let old = self.folder.join(OLD);
            fs::create_dir(&old)?;
            fs::rename(destination, old.join(destination.file_name().unwrap_or_default()))?;
        }
        fs::rename(&new, destination)
    }

    /// Replaces all else in the folder around the stage.
    pub fn replace_contents(&self) -> io::Result<()> {
        let _moving = staging();
        let old = self.folder.join(OLD);
        fs::create_dir(&old)?;
        move_entries(&self.place, &old)?;
        fs::rename(old, self.folder.join(REPLACED))?;
        move_entries(&self.content(), &self.place)
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        let mut staging = staging();
        clear(&self.folder, &self.place);
        staging.retain(|folder| *folder != self.folder);
    }
}
