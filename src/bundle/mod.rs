//! The compiler's product: a topology and the entries of all its switches, as a folder.

mod budget;
mod folder;
mod format;
mod proof;
mod summary;
pub mod tables;
pub mod target;

use std::sync::OnceLock;

pub(crate) use budget::Limits;
pub use budget::{Budget, Excess, Resource};
pub(crate) use proof::{Lengths, Proof};
pub use summary::{Layout, Scheme, Summary};

use crate::Result;
use crate::topology::{NodeId, Topology};
use format::{Contents, Parts};
use std::path::Path;
use tables::{FabricTables, SwitchTables, Usage};

/// A topology with the entries of every switch.
#[derive(Clone, Debug)]
pub struct Bundle {
    pub(crate) fabric: FabricTables,
    summary: Summary,
    /// The witness of the lower bound.
    pub(crate) proof: Option<Proof>,
    /// It takes serialising the tables, so it is made when it is first wanted.
    fingerprint: OnceLock<u64>,
    usages: OnceLock<Vec<Usage>>,
}

impl Bundle {
    pub(crate) fn new(fabric: FabricTables, summary: Summary) -> Self {
        Self { fabric, summary, proof: None, fingerprint: OnceLock::new(), usages: OnceLock::new() }
    }

    pub(crate) fn proven_by(self, proof: Proof) -> Self {
        Self { proof: Some(proof), ..self }
    }

    /// Reads a bundle and checks that it is whole.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let Parts { fabric, summary, proof, fingerprint } = folder::read(folder.as_ref())?;
        Ok(Self {
            fabric,
            summary,
            proof,
            fingerprint: fingerprint.into(),
            usages: OnceLock::new(),
        })
    }

    /// Fails if [`Bundle::save`] would refuse this folder, so that a caller can ask before compiling.
    pub fn check_destination(folder: impl AsRef<Path>) -> Result<()> {
        folder::check_destination(folder.as_ref())
    }

    /// Writes the bundle atomically. The folder must be absent, empty, or hold only a bundle. A
    /// bundle that was opened keeps its version of the format.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let contents = Contents::of(&self.fabric);
        folder::write(folder.as_ref(), &contents.with(&self.summary, self.proof.as_ref()))
    }

    /// The fabric, with every id, port and address.
    pub fn topology(&self) -> &Topology {
        &self.fabric.topology
    }

    /// What the compiler recorded.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// A hash of the topology and the tables, which `deploy` keeps on each switch.
    pub fn fingerprint(&self) -> u64 {
        *self.fingerprint.get_or_init(|| Contents::of(&self.fabric).fingerprint())
    }

    /// Expands the entries of one switch.
    pub fn tables(&self, switch: NodeId) -> SwitchTables {
        self.fabric.switch(switch)
    }

    /// Counts the entries of one switch without expanding them.
    pub fn usage(&self, switch: NodeId) -> Usage {
        self.usages.get_or_init(|| self.fabric.usages())[switch.index()].clone()
    }
}
