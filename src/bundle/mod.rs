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
pub(crate) use format::Seal;
pub(crate) use proof::{Lengths, Proof, TunedFor};
pub use summary::{Layout, Scheme, Summary, Tuning};

use crate::Result;
use crate::topology::{NodeId, ReadOptions, Topology};
use crate::traffic::Matrix;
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
    /// There is one exactly when the summary has a tuning.
    pub(crate) tuned_for: Option<TunedFor>,
    read_options: Option<ReadOptions>,
    pub(crate) seal: Seal,
    /// It takes serialising the tables, so it is made when it is first wanted.
    fingerprint: OnceLock<u64>,
    usages: OnceLock<Vec<Usage>>,
}

impl Bundle {
    pub(crate) fn new(fabric: FabricTables, summary: Summary) -> Self {
        let (fingerprint, usages) = (OnceLock::new(), OnceLock::new());
        Self {
            fabric,
            summary,
            proof: None,
            tuned_for: None,
            read_options: None,
            seal: Seal::Intact,
            fingerprint,
            usages,
        }
    }

    pub(crate) fn proven_by(self, proof: Proof, tuned_for: Option<TunedFor>) -> Self {
        Self { proof: Some(proof), tuned_for, ..self }
    }

    /// Reads a bundle and checks that it is whole.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let Parts { fabric, summary, proof, tuned_for, read_options, fingerprint, seal } =
            folder::read(folder.as_ref())?;
        Ok(Self {
            fabric,
            summary,
            proof,
            tuned_for,
            read_options,
            seal,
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
        let (proof, tuned_for) = (self.proof.as_ref(), self.tuned_for.as_ref());
        let files =
            contents.with(&self.summary, proof, tuned_for, self.read_options.clone(), self.seal);
        folder::write(folder.as_ref(), &files)
    }

    /// The fabric, with every id, port and address.
    pub fn topology(&self) -> &Topology {
        &self.fabric.topology
    }

    /// Records how the topology was read, from [`Reading::options`](crate::topology::Reading::options).
    pub fn set_read_options(&mut self, options: ReadOptions) {
        self.read_options = Some(options);
    }

    /// What a reading that replaces this bundle's is to have as [`ReadOptions::inherited`].
    pub fn read_options(&self) -> ReadOptions {
        // Without a record, the topology still shows what became of hosts with several cables.
        let routing_hosts = self.topology().nodes().iter().any(|node| !node.routing);
        self.read_options.clone().unwrap_or(ReadOptions { routing_hosts, ..Default::default() })
    }

    /// What the compiler recorded.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The matrices that the tables were tuned for, if any.
    pub fn traffic(&self) -> &[Matrix] {
        self.tuned_for.as_ref().map_or(&[], |own| &own.matrices)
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
